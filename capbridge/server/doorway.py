"""The listening socket and its connections: how many, for how long, and how they end.

No client can hold a connection for ever, or use up the files that devices and the store need.
"""

import asyncio
import logging
import resource
import socket
import ssl
import struct
from collections import OrderedDict
from collections.abc import Coroutine
from contextlib import suppress
from typing import Any, cast

from aiohttp import web
from aiohttp.http import HttpProcessingError

logger = logging.getLogger(__name__)

# To send a request's headers, counted from the last answer. Load balancers keep theirs for 60 s.
IDLE_SECONDS = 75.0
# To read anything of an answer that is waiting.
STALL_SECONDS = 60.0
HANDSHAKE_SECONDS = 10
DRAIN_SECONDS = 10.0
_BACKLOG = 1024
_WARN_EVERY_SECONDS = 60
_NO_LINGER = struct.pack("ii", 1, 0)


class Doorway:
    def __init__(self, server: web.Server) -> None:
        files = resource.getrlimit(resource.RLIMIT_NOFILE)[0]
        files = 1 << 20 if files == resource.RLIM_INFINITY else files
        # A whole backlog is accepted at once, and a few of them before any connection is closed.
        self._backlog = min(_BACKLOG, files // 16)
        self.most = files - 6 * self._backlog
        self.draining = False
        self._server = server
        self._listener: asyncio.Server | None = None
        self._connections: OrderedDict[_Connection, None] = (
            OrderedDict()
        )  # the longest unused first
        self._next_warning = 0.0

    async def open(self, host: str, port: int, tls: ssl.SSLContext | None) -> tuple[str, int]:
        """Returns the address that it got. Raises OSError."""
        self._listener = await asyncio.get_running_loop().create_server(
            lambda: _Connection(self._server, self),
            host,
            port,
            ssl=tls,
            ssl_handshake_timeout=HANDSHAKE_SECONDS if tls else None,
            backlog=self._backlog,
        )
        host, port = self._listener.sockets[0].getsockname()[:2]
        return host, port

    def close(self) -> None:
        """Takes no new connection, and one more request at most on those that it has."""
        self.draining = True
        if self._listener:
            self._listener.close()

    async def drain(self) -> None:
        """Lets requests finish. aiohttp's own shutdown would stop reading their bodies."""
        with suppress(TimeoutError):
            async with asyncio.timeout(DRAIN_SECONDS):
                while any(each.busy for each in self._connections):
                    await asyncio.sleep(0.01)
        if late := [each for each in self._connections if each.busy]:
            logger.warning("%d requests were cut off after %g s", len(late), DRAIN_SECONDS)
        for each in late:
            each.abort()

    def enter(self, connection: "_Connection") -> None:
        if len(self._connections) >= self.most:
            self._make_room()
        self._connections[connection] = None

    def note_use(self, connection: "_Connection") -> None:
        if connection in self._connections:
            self._connections.move_to_end(connection)

    def leave(self, connection: "_Connection") -> None:
        self._connections.pop(connection, None)

    def _make_room(self) -> None:
        """The newcomer may be a device, so it is never the one that is turned away."""
        for _ in range(min(len(self._connections), _BACKLOG)):
            oldest = next(iter(self._connections))
            if not oldest.busy:
                break
            self.note_use(oldest)
        self.leave(oldest)
        oldest.abort()
        if (now := asyncio.get_running_loop().time()) >= self._next_warning:
            self._next_warning = now + _WARN_EVERY_SECONDS
            logger.warning(
                "%d connections are open, so idle ones are being closed; "
                "for more, raise the limit on open files",
                self.most,
            )


class _Connection(web.RequestHandler):
    __slots__ = ("_doorway", "_stall", "_wire")

    def __init__(self, server: web.Server, doorway: Doorway) -> None:
        loop = asyncio.get_running_loop()
        # No access log: polls would drown everything else. The hub logs each message.
        no_log = cast(logging.Logger, None)
        super().__init__(server, loop=loop, access_log=no_log, keepalive_timeout=IDLE_SECONDS)
        self._doorway = doorway
        self._stall: asyncio.TimerHandle | None = None

    @property
    def busy(self) -> bool:
        return self._request_in_progress

    def abort(self) -> None:
        """`close` would first wait for the client to read what is left."""
        self._wire.abort()

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._wire = cast(asyncio.Transport, transport)
        self._wire.set_write_buffer_limits(high=1, low=0)  # so that we hear of any delay
        self._doorway.enter(self)
        super().connection_made(transport)

    def connection_lost(self, exc: BaseException | None) -> None:
        self._doorway.leave(self)
        self._unwatch()
        super().connection_lost(exc)

    def pause_writing(self) -> None:
        super().pause_writing()
        self._watch(None)

    def resume_writing(self) -> None:
        self._unwatch()
        super().resume_writing()

    def _watch(self, unsent_before: int | None) -> None:
        unsent = self._wire.get_write_buffer_size()
        if unsent_before is None or unsent < unsent_before:
            self._stall = self._loop.call_later(STALL_SECONDS, self._watch, unsent)
            return
        if line := self._wire.get_extra_info("socket"):
            with suppress(OSError):  # or the kernel would go on offering what it holds
                line.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, _NO_LINGER)
        self.abort()

    def _unwatch(self) -> None:
        if self._stall:
            self._stall.cancel()

    def finish_response(
        self, request: web.BaseRequest, resp: web.StreamResponse, start_time: float | None
    ) -> Coroutine[Any, Any, tuple[web.StreamResponse, bool]]:
        self._doorway.note_use(self)
        if self._doorway.draining:
            resp.force_close()
        return super().finish_response(request, resp, start_time)

    def log_exception(self, *args: Any, **kw: Any) -> None:
        """What is not HTTP gets a 400 that says why, and is no fault of ours."""
        if not isinstance(kw.get("exc_info"), HttpProcessingError | web.RequestPayloadError):
            super().log_exception(*args, **kw)
