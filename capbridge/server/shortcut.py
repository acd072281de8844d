"""A poll that has been answered before, for the same state of the feed, skips the router."""

from collections.abc import Awaitable, Callable
from typing import NamedTuple

from aiohttp import web

from capbridge.hub.board import Snapshot
from capbridge.hub.records import Channel
from capbridge.hub.reporting.visits import NOTHING
from capbridge.server.context import HUB
from capbridge.server.devices import REPEATABLE
from capbridge.server.pages import Page
from capbridge.server.polls import VISITS, note_visit

# Clients choose the Host header.
_MOST_KNOWN = 4096

Handler = Callable[[web.BaseRequest], Awaitable[web.StreamResponse]]


class _Known(NamedTuple):
    page: Page
    area: str
    given: frozenset[int]


def with_shortcut(app: web.Application, routed: Handler) -> Handler:
    hub, visits = app[HUB], app[VISITS]
    known: dict[tuple[str, str | None], _Known] = {}
    valid_for: Snapshot | None = None

    async def handle(request: web.BaseRequest) -> web.StreamResponse:
        nonlocal valid_for
        if request.method != "GET":
            return await routed(request)
        now = hub.clock()
        snapshot = hub.board.snapshot(Channel.EAS, now)
        if snapshot is not valid_for or len(known) > _MOST_KNOWN:
            valid_for = snapshot
            known.clear()
        key = request.rel_url.raw_path, request.headers.get("Host")
        if found := known.get(key):
            hub.metrics.polls.inc()
            note_visit(visits, request, found.area, found.given, poll=not found.given)
            return found.page.answer(request, now)
        response = await routed(request)
        if REPEATABLE in request and snapshot is valid_for and isinstance(request, web.Request):
            route = request.match_info
            given = frozenset([int(route["id"])]) if "id" in route else NOTHING
            known[key] = _Known(request[REPEATABLE], route.get("area", ""), given)
        return response

    return handle
