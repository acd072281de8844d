"""The NOAA Weather Wire Service, Open Interface: products from an XMPP room."""

import asyncio
import ssl
import time
from contextlib import closing

from capbridge.errors import ConfigError
from capbridge.hub.hub import Hub
from capbridge.hub.intake.gateway import Gateway
from capbridge.hub.settings.sources import NwwsSettings
from capbridge.sources.base import SourceError
from capbridge.sources.feeder import Feeder
from capbridge.sources.wire import MAX_GAPS, Tally, WireProduct
from capbridge.sources.xmpp import Room, check_addresses

_TALLY = "tally"


class Nwws(Feeder):
    join_seconds = 30.0
    # How long a gap may wait for the room's history, or a late product, to fill it.
    gap_seconds = 2.0

    def __init__(self, hub: Hub, gateway: Gateway, settings: NwwsSettings) -> None:
        super().__init__(hub, gateway, settings.name)
        check_addresses(settings)
        try:
            self._tls = ssl.create_default_context(cafile=settings.ca)
        except OSError as error:
            raise ConfigError(f"source {self.name}: ca: {settings.ca}: {error}") from None
        self._settings = settings
        self._tally = Tally()
        self._silent = False
        self._rejoined = False

    async def run(self) -> None:
        self._tally, self._rejoined = Tally.load(self.bookmarks.get(_TALLY)), True
        with closing(Room(self._settings, self._tls)) as room:
            await room.join(min(self.join_seconds, max(5, self._settings.silence_seconds)))
            if not self._silent:  # else only a product shows that the wire is back
                self.recovered()
            await self._listen(room.products)

    async def _listen(self, products: asyncio.Queue[WireProduct | SourceError]) -> None:
        patience = self._settings.silence_seconds
        heard = whole = time.monotonic()
        while True:
            gap_due = whole + self.gap_seconds if self._tally.gaps else float("inf")
            try:
                async with asyncio.timeout(min(heard + patience, gap_due) - time.monotonic()):
                    item = await products.get()
            except TimeoutError:
                if self._tally.gaps:
                    await self._report_gaps()
                    continue
                self._silent = True
                raise SourceError(f"no product has come for {patience:g} s") from None
            if isinstance(item, SourceError):
                raise item  # its gaps are kept, for the next replay may fill them
            open_gap = bool(self._tally.gaps)
            await self._take_once(item)
            heard = time.monotonic()
            if item.replayed or not open_gap:
                whole = heard
            overdue = self._tally.gaps and heard > whole + self.gap_seconds
            if overdue or len(self._tally.gaps) >= MAX_GAPS:
                await self._report_gaps()

    async def _take_once(self, product: WireProduct) -> None:
        if self._tally.has(product):
            return
        await self.take(product.text.encode(), product.issued)
        if self._rejoined and self._tally.starts_a_count(product):
            await self.note(
                f"the wire began a new count while we were away ({product.id}), "
                "so whether products were lost is unknown"
            )
        self._tally.add(product)
        self._silent = self._rejoined = False
        await self._save()
        self.recovered()

    async def _report_gaps(self) -> None:
        await self.note(self._tally.describe_gaps())
        await self.insist(lambda: self.mark("gap"))
        self._tally.gaps.clear()
        await self._save()

    async def _save(self) -> None:
        await self.insist(lambda: self.remember({_TALLY: self._tally.dump()}))
