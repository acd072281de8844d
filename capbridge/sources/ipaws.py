"""The feeds of IPAWS-OPEN, or of another bridge: the Atom index, or a `recent` wrapper."""

import asyncio
import re
import time
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import aiohttp
from yarl import URL

from capbridge.cap.document import parse_document, parse_xml
from capbridge.cap.encoding import decode_xml
from capbridge.cap.signature.lift import lift_alerts
from capbridge.errors import CapError, LimitError
from capbridge.hub.hub import Hub
from capbridge.hub.intake.gateway import Gateway, Taken
from capbridge.hub.intake.relay import TICK_SECONDS, Relay
from capbridge.hub.originators import Originator
from capbridge.hub.records import Channel
from capbridge.hub.settings.sources import IpawsSettings
from capbridge.hub.store.log import Action
from capbridge.products.reading import Outcome
from capbridge.sources.entries import MAX_ENTRIES, read_feed
from capbridge.sources.feeder import digest
from capbridge.sources.polling import Item, Poller, back_off
from capbridge.sources.stamps import read_stamp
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


class _IpawsWeb(Web):
    async def says_expired(self, url: URL) -> bool:
        """A firewall or a wrong PIN gives 403 too, and skipping that would lose a warning."""
        with suppress(FetchError, aiohttp.ClientError, OSError):
            async with (
                asyncio.timeout(self.seconds),
                self._session_for(url).get(url, allow_redirects=False) as response,
            ):
                try:
                    words = await response.content.readexactly(4096)
                except asyncio.IncompleteReadError as short:
                    words = short.partial
                return response.status == 403 and b"already expired" in words.lower()
        return False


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

    async def run(self) -> None:
        failures = 0
        async with _IpawsWeb(self.url, self._agent, self._elsewhere, self.hub.clock) as self._web:
            while True:
                if self._is_urgent():
                    now = self.hub.clock()
                    self._looks = {look for look in self._looks if look > now}
                    self._heard, self._updated = False, None
                try:
                    pause, problems, failures = await self.poll(self._web), [], 0
                    self.last["poll"] = self.hub.clock()
                except FetchError as error:
                    failures += 1
                    pause = back_off(self._interval, failures, error.retry_after)
                    problems = [str(error)]
                await self.show(problems + [each.reason for each in self._failures.values()])
                end = time.monotonic() + pause
                while (left := end - time.monotonic()) > 0 and not self._is_urgent():
                    await asyncio.sleep(min(left, TICK_SECONDS))

    def _is_urgent(self) -> bool:
        return self._heard or any(look <= self.hub.clock() for look in self._looks)

    async def poll(self, web: Web) -> float:
        began = self.hub.clock()
        if self._recent:
            since = self._since(began).replace(tzinfo=None).isoformat(timespec="seconds")
            await self._read_list(web, self._address(f"{self._recent}/recent/{since}Z"))
            if self._recent != "eas" and not all(map(self.is_taken, self._items)):
                aired = await _fetch_wrapper(web, self._address(f"eas/recent/{since}Z"))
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

    async def _take_item(self, item: Item, download: asyncio.Task[bytes]) -> None:
        await asyncio.wait([download])
        forbidden = str(download.exception()).endswith("answered 403")
        link = item.content
        if not (forbidden and isinstance(link, URL) and await self._web.says_expired(link)):
            return await super()._take_item(item, download)
        await self.hub.record(self.originator.name, Action.IGNORED, f"{shown(link)} has expired")
        self._failures.pop(item.key, None)
        return await self.remember({f"taken:{item.key}": ""})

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
            try:
                self._items = await (
                    asyncio.to_thread(_read_wrapper, page.body)
                    if self._recent
                    else asyncio.to_thread(read_feed, page.body, page.url)
                )
            except (CapError, LimitError) as error:
                raise FetchError(f"{shown(url)} is no usable feed: {error}") from None
        self._page = page


def _step_before(moment: datetime) -> datetime:
    """In steps of ten minutes, so that the address lasts and can be asked conditionally."""
    moment = moment.astimezone(UTC)
    return moment.replace(minute=moment.minute // 10 * 10, second=0, microsecond=0)


async def _fetch_wrapper(web: Web, url: URL) -> list[Item]:
    try:
        return await asyncio.to_thread(_read_wrapper, (await web.get(url, _XML)).body)
    except (CapError, LimitError) as error:
        raise FetchError(f"{shown(url)} is no usable feed: {error}") from None


def _read_wrapper(data: bytes) -> list[Item]:
    root = parse_xml(decode_xml(data).utf8)
    if (name := str(root.tag).rpartition("}")[2]) != "alerts":
        raise CapError(f"<{name[:40]}> is not the wrapper <alerts>")
    found = [a for a in root.iter("{*}alert") if not list(a.iterancestors("{*}alert"))]
    if len(found) > MAX_ENTRIES:
        raise LimitError(f"it has {len(found):,} alerts; the limit is {MAX_ENTRIES:,}")
    return [
        Item(
            digest(xml),
            f"alert {(alert.findtext('{*}identifier') or '')[:80]!r}",
            read_stamp(alert.findtext("{*}sent")),
            xml,
        )
        for alert, xml in zip(found, lift_alerts(data) if found else (), strict=True)
    ]
