"""The feeds of IPAWS-OPEN, or of another bridge: the Atom index, or a `recent` wrapper."""

import asyncio
import re
import time
from dataclasses import replace
from datetime import UTC, datetime, timedelta

from yarl import URL

from capbridge.cap.document import parse_document, parse_xml
from capbridge.cap.encoding import decode_xml
from capbridge.errors import CapError, LimitError
from capbridge.hub.hub import Hub
from capbridge.hub.intake.gateway import Gateway, Taken
from capbridge.hub.intake.relay import TICK_SECONDS, Relay
from capbridge.hub.originators import Originator
from capbridge.hub.records import Channel
from capbridge.hub.settings.sources import IpawsSettings
from capbridge.hub.store.log import Action
from capbridge.products.reading import Outcome
from capbridge.sources.entries import items_on
from capbridge.sources.feeder import digest
from capbridge.sources.polling import Item, Poller
from capbridge.sources.web import FetchError, Page, Web, shown

REST = "/IPAWSOPEN_EAS_SERVICE/rest"
# 47 CFR 11.55(c)(2): look for the CAP of a header at once, and again after this long.
SECOND_LOOK = timedelta(seconds=10)
# In case /update fails to move, the index is read at least once in so many polls.
INDEX_EVERY = 10
FIRST_LOOK_BACK = timedelta(days=7)
# The other clock differs from ours, and may be compared with `sent` in place of receipt.
OVERLAP = timedelta(minutes=20)

_XML = "application/xml, */*;q=0.1"
_ENDPOINT = re.compile(r"/(?:feed|update)$")


class Ipaws(Poller):
    def __init__(self, hub: Hub, gateway: Gateway, relay: Relay, settings: IpawsSettings) -> None:
        super().__init__(hub, gateway, settings, elsewhere=hub.config.audio.allow_networks)
        self._base = _ENDPOINT.sub("", self.url.path.rstrip("/")) or REST
        self._recent = settings.recent
        self._place = "since:" + digest(str(self._address("")), settings.recent or "")
        self._page: Page | None = None
        self._items: list[Item] = []
        self._silent: set[str] = set()
        """The items of a wrapper that the other server keeps off its own EAS feed."""
        self._updated: str | None = None
        self._spared = 0
        self._looks: set[datetime] = set()
        self._heard = False
        relay.listeners.append(self._header_heard)

    def _header_heard(self) -> None:
        self._heard = True
        self._looks.add(self.hub.clock() + SECOND_LOOK)

    async def rest(self, seconds: float) -> None:
        end = time.monotonic() + seconds
        while (left := end - time.monotonic()) > 0 and not self._is_urgent():
            await asyncio.sleep(min(left, TICK_SECONDS))

    def _is_urgent(self) -> bool:
        return self._heard or any(look <= self.hub.clock() for look in self._looks)

    async def poll(self, web: Web) -> float:
        urgent, began = self._is_urgent(), self.hub.clock()
        if urgent:
            self._looks = {look for look in self._looks if look > began}
            self._heard, self._updated = False, None
        if self._recent:
            since = self._since(began).replace(tzinfo=None).isoformat(timespec="seconds")
            await self._read_list(web, self._address(f"{self._recent}/recent/{since}Z"))
            if self._recent != "eas" and not all(map(self.is_taken, self._items)):
                url = self._address(f"eas/recent/{since}Z")
                aired = await items_on(await web.get(url, _XML), url, wrapped=True)
                self._silent = {item.key for item in self._items} - {item.key for item in aired}
        else:
            await self._read_index(web)
        await self.take_new(web, self._items)
        await self.forget_unlisted({item.key for item in self._items})
        # The place stays behind whatever is owed another try.
        if self._recent and all(map(self.is_taken, self._items)):
            place = _step_before(began - OVERLAP).isoformat()
            if place != self.bookmarks.get(self._place):
                await self.remember({self._place: place})
        return self._interval

    async def take_cap(self, data: bytes, warnings: tuple[str, ...] = ()) -> Taken:
        """The hub verifies a signature, but would give its own to CAP that has none."""
        if (await asyncio.to_thread(parse_document, data)).signed:
            return await super().take_cap(data, warnings)
        reason = "it is unsigned, and every alert on an IPAWS feed must be signed"
        await self.hub.record_refusal(self.originator.name, reason, data)
        return Taken("cap", Outcome.REJECTED, reason)

    def poster_of(self, data: bytes) -> Originator:
        """Its plan or its poster's permissions may be what kept it off EAS there."""
        if digest(data) not in self._silent:
            return self.originator
        return replace(self.originator, channels=(Channel.CMAS, Channel.PUBLIC))

    async def has_expired(self, web: Web, item: Item, error: FetchError) -> bool:
        """A firewall or a wrong PIN gives 403 too, and skipping that would lose a warning."""
        link = item.content
        if not (isinstance(link, URL) and str(error).endswith("answered 403")):
            return False
        if b"already expired" not in (await web.why_forbidden(link)).lower():
            return False
        await self.hub.record(self.originator.name, Action.IGNORED, f"{shown(link)} has expired")
        return True

    def _address(self, path: str) -> URL:
        return self.url.with_path(f"{self._base}/{path}", keep_query=True)

    def _since(self, now: datetime) -> datetime:
        place = self.bookmarks.get(self._place)
        since = datetime.fromisoformat(place) if place else now - FIRST_LOOK_BACK
        return _step_before(min(since, now - OVERLAP))

    async def _read_index(self, web: Web) -> None:
        """/update is read first, so an alert that comes between the two is not overlooked."""
        try:
            page = await web.get(self._address("update"), _XML, limit=1024 * 1024)
            updated = parse_xml(decode_xml(page.body).utf8).findtext("{*}updated")
        except FetchError as error:
            if error.retry_after is not None:
                raise
            updated = None  # it only saves work, so the index may do without it
        except (CapError, LimitError):
            updated = None
        self._spared += 1
        if not updated or updated != self._updated or self._spared >= INDEX_EVERY:
            await self._read_list(web, self._address("feed"))
            self._updated, self._spared = updated, 0

    async def _read_list(self, web: Web, url: URL) -> None:
        known = self._page if self._page and self._page.url == url else None
        page = await web.get(url, _XML, known=known)
        if not self._page or page.body != self._page.body:
            self._items = await items_on(page, url, wrapped=bool(self._recent))
        self._page = page


def _step_before(moment: datetime) -> datetime:
    """In steps of ten minutes, so that the address lasts and can be asked conditionally."""
    moment = moment.astimezone(UTC)
    return moment.replace(minute=moment.minute // 10 * 10, second=0, microsecond=0)
