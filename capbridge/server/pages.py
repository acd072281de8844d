"""Feed bodies, rendered once for each state of a channel, and answered conditionally."""

import hashlib
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from email.utils import format_datetime
from weakref import WeakKeyDictionary

from aiohttp import web

from capbridge.hub.board import Snapshot

# Clients choose the keys, by their filters and times, so what is kept has bounds.
_MOST_PAGES = 256
_MOST_BYTES = 32 * 1024 * 1024
_SECOND = timedelta(seconds=1)


def http_date(moment: datetime) -> str:
    return format_datetime(moment.astimezone(UTC), usegmt=True)


@dataclass(frozen=True, slots=True)
class Page:
    body: bytes
    etag: str
    headers: dict[str, str]
    settled: datetime
    """The first whole second after the change. HTTP dates are no finer, so an earlier one
    could hide a second alert that came within the same second."""
    by_date: bool

    def answer(self, request: web.BaseRequest, now: datetime) -> web.Response:
        headers = self.headers
        if now < self.settled:
            headers = headers | {"Last-Modified": http_date(self.settled - _SECOND)}
        if self._is_known(request, now):
            return web.Response(status=304, headers=headers)
        return web.Response(body=self.body, headers=headers)

    def _is_known(self, request: web.BaseRequest, now: datetime) -> bool:
        if tags := request.headers.get("If-None-Match"):
            return self.etag in tags or tags == "*"
        if not self.by_date or "If-Modified-Since" not in request.headers:
            return False
        since = request.if_modified_since
        return since is not None and self.settled <= since <= now


class Pages:
    def __init__(self, *, by_date: bool) -> None:
        """Nodes change at different moments, so among several only a tag can say "not modified"."""
        self._by_date = by_date
        self._pages: WeakKeyDictionary[Snapshot, dict[Hashable, Page]] = WeakKeyDictionary()

    def get(
        self, snapshot: Snapshot, key: Hashable, media: str, render: Callable[[], bytes]
    ) -> Page:
        pages = self._pages.get(snapshot)
        if pages is None:
            pages = self._pages[snapshot] = {}
        page = pages.get(key)
        if page is None:
            if len(pages) >= _MOST_PAGES or sum(len(p.body) for p in pages.values()) > _MOST_BYTES:
                pages.clear()
            page = pages[key] = _page(render(), media, snapshot.changed, self._by_date)
        return page


def _page(body: bytes, media: str, changed: datetime, by_date: bool) -> Page:
    etag = f'"{hashlib.sha256(body).hexdigest()[:24]}"'
    settled = changed.replace(microsecond=0) + _SECOND
    headers = {
        "Content-Type": media,
        "ETag": etag,
        "Last-Modified": http_date(settled),
        "Cache-Control": "no-cache",
    }
    return Page(body, etag, headers, settled, by_date)


PAGES = web.AppKey("pages", Pages)
