"""api.weather.gov: its active alerts, and the Cancels that only its history lists."""

import asyncio
import json
import re
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta

from yarl import URL

from capbridge.hub.hub import Hub
from capbridge.hub.intake.gateway import Gateway
from capbridge.hub.settings.sources import NwsApiSettings
from capbridge.sources.feeder import digest
from capbridge.sources.polling import Item, Poller
from capbridge.sources.stamps import read_stamp
from capbridge.sources.vanished import Vanished
from capbridge.sources.web import FetchError, Page, Web, shown

MAX_PAGES = 20
MAX_ALERTS = 10_000
PAGE_SIZE = 500
# A Cancel can be listed well after it was sent.
OVERLAP = timedelta(hours=1)
LONGEST_LOOK_BACK = timedelta(days=7)

_ID = re.compile(r"\w[\w:.-]{0,199}", re.ASCII)
_ACTIVE_PATH = re.compile(r"(?:/alerts(?:/active)?)?/?$")
_SCOPE = "scope"
_CANCELS_SINCE = "cancels-since"


@dataclass(slots=True)
class _Listing:
    items: list[Item] = field(default_factory=list)
    replaces: dict[str, set[str]] = field(default_factory=dict)
    """By an item's key, the keys of those that it references."""
    pages: dict[URL, Page] = field(default_factory=dict)
    unreadable: int = 0
    error: FetchError | None = None
    """Why it is not whole."""


class NwsApi(Poller):
    def __init__(self, hub: Hub, gateway: Gateway, settings: NwsApiSettings) -> None:
        super().__init__(hub, gateway, settings, elsewhere=None, contact=settings.contact)
        self._alerts = self.url.with_path(_ACTIVE_PATH.sub("", self.url.path)) / "alerts"
        self._query = {**self.url.query, **settings.query}
        self._pages: dict[URL, Page] = {}
        self._vanished = Vanished(self)

    async def poll(self, web: Web) -> float:
        now, active_url = self.hub.clock(), (self._alerts / "active").with_query(self._query)
        if self.bookmarks.get(_SCOPE) != (scope := digest(str(active_url))):
            # What only an earlier query listed has not vanished.
            await self.forget(self.taken())
            await self.remember({_SCOPE: scope})
        active, cancels = await asyncio.gather(
            self._list(web, active_url), self._list(web, self._cancels_url(now))
        )
        self._pages = active.pages | cancels.pages
        if active.error and active.error.retry_after is not None:
            raise active.error
        items = [*reversed(active.items), *reversed(cancels.items)]
        await self.take_new(web, items)
        if cancels.error and cancels.error.retry_after is not None:
            raise cancels.error
        if active.error:
            raise active.error
        if cancels.error:  # no cause to ask less often for warnings
            self.problems.append(f"Cancels cannot be listed: {cancels.error}")
        elif all(map(self.is_settled, cancels.items)):
            await self._note_cancels_known(now)
        if unreadable := active.unreadable + cancels.unreadable:
            self.problems.append(f"{unreadable} of the listed alerts have no usable id")
        listed = {item.key for item in items}
        # An alert whose successor is yet to be had is better than none.
        awaited = (active.replaces[item.key] for item in active.items if not self.is_taken(item))
        missing = await self._vanished.review(
            {item.key for item in active.items}, set().union(*awaited), sure=not active.unreadable
        )
        await self.forget_unlisted(listed | missing)
        return active.pages[active_url].fresh_seconds

    def _cancels_url(self, now: datetime) -> URL:
        since = min(read_stamp(self.bookmarks.get(_CANCELS_SINCE)) or now, now)
        start = _hour_of(max(since - OVERLAP, now - LONGEST_LOOK_BACK))
        query = {"message_type": "cancel", "start": f"{start:%Y-%m-%dT%H:%M:%SZ}"}
        return self._alerts.with_query(self._query | query | {"limit": str(PAGE_SIZE)})

    async def _note_cancels_known(self, now: datetime) -> None:
        if self.bookmarks.get(_CANCELS_SINCE) != (hour := _hour_of(now).isoformat()):
            await self.remember({_CANCELS_SINCE: hour})

    async def _list(self, web: Web, first: URL) -> _Listing:
        listing = _Listing()
        url: URL | None = first
        try:
            while url:
                if url in listing.pages or len(listing.pages) >= MAX_PAGES:
                    raise FetchError(f"{shown(first)}: its pages do not end within {MAX_PAGES}")
                page = await web.get(url, "application/geo+json", known=self._pages.get(url))
                features, following = await asyncio.to_thread(_read_page, page)
                if len(listing.items) + len(features) > MAX_ALERTS:
                    raise FetchError(f"{shown(first)}: it lists over {MAX_ALERTS:,} alerts")
                listing.pages[url], url = page, following
                for feature in features:
                    self._add(listing, feature)
        except FetchError as error:
            listing.error = error
        return listing

    def _add(self, listing: _Listing, feature: object) -> None:
        match feature:
            case {"properties": {"id": str(name)} as alert} if _ID.fullmatch(name):
                keep_alive = "KEEPALIVE" in name or alert.get("event") == "Test Message"
                if keep_alive and alert.get("status") != "Actual":
                    return
                # Its own `@id` could name any host.
                item = Item(digest(name), name, read_stamp(alert.get("sent")), self._alerts / name)
                listing.items.append(item)
                named = alert.get("references")
                listing.replaces[item.key] = {
                    digest(str(each.get("identifier")))
                    for each in (named if isinstance(named, list) else ())
                    if isinstance(each, dict)
                }
            case _:
                listing.unreadable += 1


def _hour_of(moment: datetime) -> datetime:
    """An address that stays the same can be asked conditionally."""
    return moment.astimezone(UTC).replace(minute=0, second=0, microsecond=0)


def _read_page(page: Page) -> tuple[list[object], URL | None]:
    """Its features, and the next page. The last page with any can still name an empty one."""
    try:
        match json.loads(page.body):
            case {"features": [_, *_] as features, "pagination": {"next": str(link)}} if link:
                return list(features), page.url.join(URL(link))
            case {"features": list(features)}:
                return features, None
    except (ValueError, RecursionError):
        pass
    raise FetchError(f"{shown(page.url)}: the answer is not a GeoJSON list of alerts")
