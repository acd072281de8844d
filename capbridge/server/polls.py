"""Watching the device feeds from outside their handlers: who polled, and what they were given."""

import asyncio
import re
from collections.abc import AsyncIterator

from aiohttp import web

from capbridge.hub.hub import Hub
from capbridge.hub.records import Channel
from capbridge.hub.reporting.visits import NOTHING, Visits
from capbridge.server.context import HUB
from capbridge.server.devices import REST

VISITS = web.AppKey("visits", Visits)
_MOST_WRAPPERS = 1024
_PLAIN_PIN = re.compile("(?:pin=([A-Za-z0-9]+))?")


def note_visit(
    visits: Visits, request: web.BaseRequest, area: str, given: frozenset[int], *, poll: bool
) -> None:
    query = request.rel_url.raw_query_string
    if plain := _PLAIN_PIN.fullmatch(query):  # as most are, and parsing a query is slow
        pin = plain[1] or ""
    else:
        pin = request.rel_url.query.get("pin", "")
    agent = request.headers.get("User-Agent", "")
    visits.note(request.remote or "unknown", pin, agent, area, given, poll=poll)


def attach(app: web.Application) -> None:
    hub = app[HUB]
    visits = app[VISITS] = Visits(hub)
    wrappers: dict[str, frozenset[int]] = {}

    def given(request: web.Request, response: web.StreamResponse) -> frozenset[int]:
        if response.status != 200 or request.method != "GET":
            return NOTHING
        if "id" in request.match_info:
            return frozenset([int(request.match_info["id"])])
        if "time" not in request.match_info or not isinstance(response, web.Response):
            return NOTHING
        tag = response.headers.get("ETag")
        if tag is None or not isinstance(response.body, bytes):  # a sandbox has spoilt it
            return NOTHING
        if tag not in wrappers:
            if len(wrappers) >= _MOST_WRAPPERS:
                wrappers.clear()
            wrappers[tag] = _wrapped(response.body, hub)
        return wrappers[tag]

    async def watch(request: web.Request, response: web.StreamResponse) -> None:
        if response.status in (200, 304) and REST in request.path:
            route = request.match_info
            area, alerts = route.get("area", ""), given(request, response)
            note_visit(visits, request, area, alerts, poll="id" not in route)

    async def flushing(app: web.Application) -> AsyncIterator[None]:
        stop = asyncio.Event()
        worker = asyncio.create_task(visits.keep_flushing(stop))
        yield
        stop.set()
        await worker

    app.on_response_prepare.append(watch)
    app.cleanup_ctx.append(flushing)


def _wrapped(body: bytes, hub: Hub) -> frozenset[int]:
    """The EAS alerts in a wrapper, which is stored bytes joined.

    Reading them off the answer keeps the record true to whatever rules chose them.
    """
    now = hub.clock()
    snapshots = (hub.board.snapshot(channel, now) for channel in Channel)
    live = {posting.record.id: posting for each in snapshots for posting in each.postings}
    position, found = body.find(b">", body.find(b":alerts")) + 1, []
    left = sorted(live.items())
    while True:  # ids rise within each of a plan's few priorities, so few passes are needed
        start = position
        for alert_id, posting in left:
            if body.startswith(posting.element, position):
                position += len(posting.element)
                if Channel.EAS in posting.record.channels:
                    found.append(alert_id)
        if position == start:
            return frozenset(found)
