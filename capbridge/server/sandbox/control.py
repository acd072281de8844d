"""A server for other people's tests: its clock, its faults and what it received.

`capbridge.testing` and the routes under /sandbox/ are two faces of this one object. Ordinary
servers never import it.
"""

import asyncio
from collections import deque
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from functools import cached_property
from pathlib import Path

from aiohttp import web

from capbridge.errors import ConfigError
from capbridge.hub.config import Config
from capbridge.hub.folder import CA_FILE
from capbridge.hub.hub import Hub, system_clock
from capbridge.hub.records import Channel, Submission
from capbridge.hub.store import alerts
from capbridge.server.devices import REST
from capbridge.server.sandbox.faults import Door, Fault, Faults
from capbridge.server.sandbox.keys import Cog, keys_for
from capbridge.server.sandbox.samples import Samples
from capbridge.server.views import alert_url

MOST_EXCHANGES = 1000
MOST_BYTES = 64 * 1024 * 1024
MOST_FAULTS = 100
_YEARS = range(1980, 2200)


@dataclass(frozen=True, slots=True)
class Exchange:
    """One request, and what it was answered."""

    time: datetime
    kind: Door
    method: str
    path: str
    """With its query."""
    body: bytes = field(repr=False)
    status: int
    answer: bytes = field(repr=False)
    ok: bool
    """No HTTP error, and no ERROR of Y in a status list."""
    faults: tuple[str, ...]


@dataclass(frozen=True, slots=True)
class Published:
    id: int
    identifier: str
    channels: tuple[str, ...]
    header: str | None
    """Its EAS header, if it is on the device feed."""
    warnings: tuple[str, ...]
    url: str
    xml: bytes = field(repr=False)
    """Signed, as it is served."""


class Sandbox:
    """Apart from `now` and `cog`, used from the event loop only."""

    hub: Hub

    def __init__(self, folder: Path, now: datetime | None = None) -> None:
        """Sets up the empty `folder`. The clock starts at `now`, and runs."""
        if now and (now.utcoffset() is None or now.year not in _YEARS):
            raise ConfigError(f"now is {now}; it needs a UTC offset, and a year from 1980 to 2199")
        self._offset = now.astimezone(UTC) - system_clock() if now else timedelta()
        self._folder = folder
        self.keys = keys_for(self.now().date())
        self.keys.fill(folder)
        self.ca_file = folder / CA_FILE
        self.faults = Faults()
        self.samples = Samples()
        self.received: deque[Exchange] = deque()
        self._received_bytes = 0
        self.released = asyncio.Event()
        """Set to end the wait of the answers that are being kept back."""

    def open_hub(self, config: Config) -> Hub:
        audio = config.audio.model_copy(update={"fetch": False})
        self.hub = Hub.open(self._folder, config.model_copy(update={"audio": audio}), self.now)
        # Speaking each alert ahead of time would take most of a test's time.
        self.hub.studio.rehearse = lambda record: None  # type: ignore[method-assign]
        return self.hub

    def attach(self, app: web.Application) -> None:
        # Both of them import this module.
        from capbridge.server.sandbox import routes, traffic

        async def release(app: web.Application) -> None:
            self.clear_faults()

        app[SANDBOX] = self
        app.middlewares.insert(0, traffic.intercept)  # outermost, to see errors as answered
        app.add_routes(routes.routes)
        app.on_shutdown.append(release)

    @cached_property
    def cog(self) -> Cog:
        return self.keys.write_cog(self._folder)

    def now(self) -> datetime:
        return system_clock() + self._offset

    def advance(self, seconds: float) -> None:
        # The feeds forget what has expired, and the store's order is that of time.
        if not 0 <= seconds <= (_YEARS.stop - self.now().year) * 365 * 86400:
            raise ConfigError(f"the clock moves only forward, to 2200 at most, not by {seconds} s")
        self._offset += timedelta(seconds=seconds)

    async def publish(self, data: bytes, base: str) -> Published:
        record = (await self.hub.publish(Submission(data, self.keys.originator))).record
        on_eas = Channel.EAS in record.channels
        return Published(
            id=record.id,
            identifier=record.identity.identifier,
            channels=tuple(channel.value for channel in record.channels),
            header=record.broadcast.header if record.broadcast else None,
            warnings=record.warnings,
            url=f"{base}{REST}/eas/{record.id}" if on_eas else f"{alert_url(record, base)}/cap.xml",
            xml=await self.hub.read(alerts.document, record.id),
        )

    def inject(self, fault: Fault) -> None:
        if len(self.faults.waiting) >= MOST_FAULTS:
            raise ConfigError(f"{MOST_FAULTS} faults are waiting already; clear them")
        self.faults.waiting.append(fault)

    def clear_faults(self) -> None:
        self.faults.waiting.clear()
        self.released.set()
        self.released = asyncio.Event()

    def note(self, exchange: Exchange) -> None:
        self.received.append(exchange)
        self._received_bytes += len(exchange.body) + len(exchange.answer)
        while len(self.received) > MOST_EXCHANGES or (
            self._received_bytes > MOST_BYTES and len(self.received) > 1
        ):
            oldest = self.received.popleft()
            self._received_bytes -= len(oldest.body) + len(oldest.answer)

    def clear_received(self) -> None:
        self.received.clear()
        self._received_bytes = 0


SANDBOX = web.AppKey("sandbox", Sandbox)
