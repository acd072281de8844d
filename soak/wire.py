"""Clients that a library would not let us be, and a reader of the event stream."""

import asyncio
import re
import socket
from contextlib import suppress
from typing import Self

import aiohttp
from yarl import URL

from soak.checks import expect
from soak.node import Node
from soak.rig import Rig

_ESTABLISHED = 1  # Linux's tcpi_state


class Wire:
    """A bare connection to a node. It reads only when told to."""

    def __init__(self, line: socket.socket) -> None:
        self._line = line

    @classmethod
    async def to(cls, rig: Rig, node: Node, first: bytes = b"") -> Self:
        assert node.url
        line = rig.stack.enter_context(socket.socket())
        line.setblocking(False)
        # Small, so that little has to be sent before the server finds that nobody reads.
        line.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
        line.setsockopt(socket.IPPROTO_TCP, socket.TCP_MAXSEG, 1024)
        await asyncio.get_running_loop().sock_connect(line, ("127.0.0.1", URL(node.url).port))
        wire = cls(line)
        await wire.send(first)
        return wire

    @property
    def is_open(self) -> bool:
        """Asked of the kernel, since reading would end a stall."""
        return self._line.getsockopt(socket.IPPROTO_TCP, socket.TCP_INFO, 1)[0] == _ESTABLISHED

    async def send(self, data: bytes) -> None:
        with suppress(ConnectionError):
            await asyncio.get_running_loop().sock_sendall(self._line, data)

    async def read(self, until: bytes, seconds: float) -> bytes:
        """Up to a pattern, the end or the time."""
        data = bytearray()
        with suppress(ConnectionError, TimeoutError):
            async with asyncio.timeout(seconds):
                while chunk := await asyncio.get_running_loop().sock_recv(self._line, 1 << 16):
                    data += chunk
                    if re.search(until, data[-len(chunk) - 4096 :]):
                        break
        return bytes(data)

    def close(self) -> None:
        self._line.close()


def get(path: str) -> bytes:
    return f"GET {path} HTTP/1.1\r\nHost: soak\r\n\r\n".encode()


def post_head(node: Node, length: int) -> bytes:
    fields = f"Host: soak\r\nAuthorization: Bearer {node.token}\r\nContent-Length: {length}"
    return f"POST /v1/alerts HTTP/1.1\r\n{fields}\r\n\r\n".encode()


class Follower:
    """Reads /v1/stream from the first alert, and resumes at any running node when it is cut off."""

    def __init__(self, rig: Rig) -> None:
        self.ids: list[int] = []
        self._rig = rig
        rig.stack.callback(asyncio.create_task(self._follow()).cancel)

    async def _follow(self) -> None:
        async with aiohttp.ClientSession(timeout=aiohttp.ClientTimeout()) as session:
            while True:
                for node in self._rig.nodes:
                    with suppress(aiohttp.ClientError):
                        await self._read(session, node)
                await asyncio.sleep(0.1)

    async def _read(self, session: aiohttp.ClientSession, node: Node) -> None:
        if node.url is None:
            return
        headers = {"Last-Event-ID": str(self.ids[-1] if self.ids else 0)}
        async with session.get(f"{node.url}/v1/stream", headers=headers) as response:
            while (event := await response.content.readuntil(b"\n\n")).endswith(b"\n\n"):
                if found := re.match(rb"id: (\d+)\nevent: alert", event):
                    self.ids.append(int(found[1]))

    async def judge(self) -> None:
        wanted = set(map(int, self._rig.book.acknowledged.values()))
        for _ in range(200):
            if self.ids and self.ids[-1] >= max(wanted):
                break
            await asyncio.sleep(0.05)
        expect(not (skipped := wanted - set(self.ids)), f"the stream skipped {sorted(skipped)[:9]}")
        expect(self.ids == sorted(set(self.ids)), "the stream repeated an alert, or went back")
