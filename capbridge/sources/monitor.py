"""A monitor: listens to a station for SAME, and hands what it hears to the relay."""

import asyncio
import io
from collections.abc import Iterator
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from contextlib import AbstractAsyncContextManager, suppress
from functools import partial

import aiohttp
import numpy as np

from capbridge.audio.receiver import Heard
from capbridge.audio.recorder import Reception, Recorder
from capbridge.audio.streams import open_pcm
from capbridge.eas.codes import TEST_CODES
from capbridge.eas.header import SameHeader
from capbridge.errors import AudioError
from capbridge.hub.hub import Hub
from capbridge.hub.intake.relay import Fate, Relay, Verdict
from capbridge.hub.settings.sources import MonitorSettings
from capbridge.sources import inputs
from capbridge.sources.base import Source, SourceError

# Peak to peak. The receiver still decodes at -60 dBFS, which spans about 90.
SILENT_SPAN = 16


class _Bridge(io.RawIOBase):
    """The event loop's bytes as the blocking file that sound libraries need, for a thread."""

    def __init__(self, read: inputs.Read) -> None:
        self._read = read
        self._loop = asyncio.get_running_loop()
        self._left = b""
        self._pending: Future[bytes] | None = None
        self._stopped = False
        self.failure: Exception | None = None
        """Why the input ended, unless it simply did."""

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: memoryview) -> int:  # type: ignore[override]
        if not (self._left or self._stopped):
            self._pending = asyncio.run_coroutine_threadsafe(self._next(), self._loop)
            try:
                self._left = self._pending.result()
            except CancelledError:
                return 0
        count = min(len(buffer), len(self._left))
        buffer[:count], self._left = self._left[:count], self._left[count:]
        return count

    def stop(self) -> None:
        self._stopped = True
        if self._pending:
            self._pending.cancel()

    async def _next(self) -> bytes:
        data = b""
        try:
            data = b"" if self._stopped else await self._read()
        except (SourceError, OSError, aiohttp.ClientError) as error:
            self.failure = error  # to the decoder it is the end, so that what was heard is kept
        self._stopped = not data
        return data


class Monitor(Source):
    # Nothing is heard between runs, so they follow closely.
    first_pause = 0.25
    longest_pause = 5.0

    def __init__(self, hub: Hub, relay: Relay, settings: MonitorSettings) -> None:
        super().__init__(hub, settings.name)
        self._relay = relay
        self._settings = settings
        self._verdict: Verdict | None = None

    async def run(self) -> None:
        async with self._open() as read:
            bridge = _Bridge(partial(self._read_in_time, read))
            listening = asyncio.create_task(self._listen(bridge))
            try:
                await asyncio.shield(listening)
            finally:
                # Even at shutdown the decoder sees an end, so a message under way is kept.
                bridge.stop()
                await asyncio.wait([listening])
        raise bridge.failure or SourceError("the audio ended")

    async def _read_in_time(self, read: inputs.Read) -> bytes:
        patience = self._settings.silence_seconds
        while True:
            with suppress(TimeoutError):
                return await asyncio.wait_for(read(), patience)
            stalled = f"no audio has come for {patience:g} s"
            if not self._settings.pipe:
                raise SourceError(stalled)
            await self.report(stalled)  # closing a pipe would kill a writer that is only quiet

    def _open(self) -> AbstractAsyncContextManager[inputs.Read]:
        if self._settings.pipe:
            return inputs.named_pipe(self._settings.pipe)
        if self._settings.url:
            return inputs.http_stream(self._settings.url)
        return inputs.command_output(self._settings.command)

    async def _listen(self, bridge: _Bridge) -> None:
        steps, loop = self._decode(io.BufferedReader(bridge)), asyncio.get_running_loop()
        thread = ThreadPoolExecutor(1, f"monitor-{self.name}")
        try:
            while step := await loop.run_in_executor(thread, next, steps, None):
                await self._act(*step)
        except AudioError as error:
            bridge.failure = bridge.failure or error
        finally:
            thread.shutdown(wait=False)

    def _decode(self, file: io.BufferedReader) -> Iterator[tuple[list[Heard | Reception], float]]:
        """For each piece of audio: what was heard, and for how long all has been silent."""
        stream = open_pcm(file, raw_rate=self._settings.raw_rate)
        recorder, quiet = Recorder(stream.rate), 0.0
        try:
            for pcm in stream:
                samples = np.frombuffer(pcm, np.int16)
                silent = not len(samples) or int(samples.max()) - int(samples.min()) < SILENT_SPAN
                quiet = quiet + len(samples) / stream.rate if silent else 0.0
                yield recorder.feed(pcm), quiet
        except AudioError:
            yield recorder.flush(), quiet
            raise
        if last := recorder.flush():
            yield last, quiet

    async def _act(self, results: list[Heard | Reception], quiet: float) -> None:
        if quiet >= self._settings.silence_seconds:
            await self.report(f"the audio has been silent for {self._settings.silence_seconds:g} s")
        elif not quiet:
            self.recovered()
            self.last["audio"] = self.hub.clock()
        for result in results:
            if isinstance(result, Heard):
                self._verdict = await self._relay.hear(result, self.originator)
                await self.mark("header")
                valid = self._verdict.fate is not Fate.REFUSED
                if valid and SameHeader.parse(result.text).event in TEST_CODES:
                    await self.mark("test")
            elif self._verdict:
                await self._relay.complete(self._verdict, result)
