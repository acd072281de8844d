"""Where a monitor's bytes come from: a command's output, an HTTP stream, or a pipe."""

import asyncio
import os
import signal
import stat
from collections.abc import AsyncIterator, Awaitable, Callable, Sequence
from contextlib import asynccontextmanager, suppress
from functools import partial
from pathlib import Path

import aiohttp

from capbridge.sources.base import SourceError

Read = Callable[[], Awaitable[bytes]]
"""Gives what has arrived, or nothing at the end."""

_CHUNK = 65536
_CONNECT_SECONDS = 15
_EXIT_SECONDS = 1


@asynccontextmanager
async def command_output(command: Sequence[str]) -> AsyncIterator[Read]:
    """Its standard error goes to ours. Reading raises SourceError once it has exited."""
    try:
        # In a session of its own, so that all of a shell pipeline can be stopped.
        process = await asyncio.create_subprocess_exec(
            *command,
            stdin=asyncio.subprocess.DEVNULL,
            stdout=asyncio.subprocess.PIPE,
            start_new_session=True,
        )
    except OSError as error:
        raise SourceError(f"cannot run {command[0]}: {error.strerror}") from None
    output = process.stdout
    assert output is not None

    async def read() -> bytes:
        data = await output.read(_CHUNK)
        if not data:
            with suppress(TimeoutError):
                await asyncio.wait_for(process.wait(), _EXIT_SECONDS)
            raise SourceError(f"{command[0]} ended with status {process.returncode}")
        return data

    try:
        yield read
    finally:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        with suppress(TimeoutError):
            await asyncio.wait_for(process.communicate(), _EXIT_SECONDS)


@asynccontextmanager
async def http_stream(url: str) -> AsyncIterator[Read]:
    timeout = aiohttp.ClientTimeout(connect=_CONNECT_SECONDS)
    async with aiohttp.ClientSession(timeout=timeout) as session:
        async with asyncio.timeout(_CONNECT_SECONDS):
            response = await session.get(url, headers={"User-Agent": "capbridge"})
        async with response:
            if response.status != 200:
                raise SourceError(f"the stream's server answered {response.status}")
            yield response.content.readany


@asynccontextmanager
async def named_pipe(path: Path) -> AsyncIterator[Read]:
    try:
        if not stat.S_ISFIFO(path.stat().st_mode):
            raise SourceError(f"{path} is not a pipe; make one with mkfifo")
        # Without waiting for a writer.
        file = os.fdopen(os.open(path, os.O_RDONLY | os.O_NONBLOCK), "rb", buffering=0)
    except OSError as error:
        raise SourceError(f"cannot open {path}: {error.strerror}") from None
    reader = asyncio.StreamReader()
    protocol = asyncio.StreamReaderProtocol(reader)
    transport, _ = await asyncio.get_running_loop().connect_read_pipe(lambda: protocol, file)
    try:
        yield partial(reader.read, _CHUNK)
    finally:
        transport.close()
