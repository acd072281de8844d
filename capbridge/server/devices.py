"""What EAS devices poll: the feeds of IPAWS-OPEN, at its own paths, from memory."""

from bisect import bisect_left
from collections.abc import Callable, Hashable, Iterable
from datetime import UTC, datetime

from aiohttp import web
from lxml import etree

from capbridge.cap.model import Status
from capbridge.hub.board import Posting, Snapshot
from capbridge.hub.records import Channel, Record
from capbridge.hub.store import alerts
from capbridge.plan.model import Plan
from capbridge.server.context import HUB, ID, base_url
from capbridge.server.feeds import ATOM, serialise
from capbridge.server.pages import PAGES, Page
from capbridge.server.problems import Problem
from capbridge.server.views import timestamp

REST = "/IPAWSOPEN_EAS_SERVICE/rest"
AREA = "/areas/{area}"
"""The base under which each operational area has the same routes."""
REPEATABLE = web.RequestKey("repeatable", Page)
"""An answer that stands, whatever the query, until the EAS feed changes."""
_WRAPPER_OPEN = (
    b'<?xml version="1.0" encoding="UTF-8" standalone="yes"?>'
    b'<ns1:alerts xmlns:ns1="http://gov.fema.ipaws.services/feed">'
)
_WRAPPER_CLOSE = b"</ns1:alerts>"
# The name in the path; its channel; and a channel whose alerts it leaves out.
_RECENT = {
    "eas": (Channel.EAS, None),
    "public": (Channel.PUBLIC, None),
    "public_non_eas": (Channel.PUBLIC, Channel.EAS),
    "PublicWEA": (Channel.CMAS, None),
    "nwem": (Channel.NWEM, None),
}


def _snapshot(request: web.Request, channel: Channel, now: datetime) -> Snapshot:
    hub, area = request.app[HUB], request.match_info.get("area")
    if area is None:
        return hub.board.snapshot(channel, now)
    if area not in hub.plan.areas:
        known = ", ".join(hub.plan.areas) or "none"
        raise Problem(404, f"the plan {hub.plan.name} has no area {area[:60]!r}; it has {known}")
    return hub.board.area_snapshot(channel, hub.plan, area, now)


def _by_priority(postings: Iterable[Posting], plan: Plan) -> list[Posting]:
    """The oldest first among equals."""
    return sorted(postings, key=lambda posting: plan.rank(posting.record.reach))


def _answer(
    request: web.Request,
    snapshot: Snapshot,
    key: Hashable,
    render: Callable[[], bytes],
    now: datetime,
) -> web.Response:
    request.app[HUB].metrics.polls.inc()
    page = request.app[PAGES].get(snapshot, key, "application/xml", render)
    if "time" not in request.match_info:
        request[REPEATABLE] = page
    return page.answer(request, now)


async def update(request: web.Request) -> web.Response:
    return _index(request, with_entries=False)


async def feed(request: web.Request) -> web.Response:
    return _index(request, with_entries=True)


def _index(request: web.Request, *, with_entries: bool) -> web.Response:
    hub, server = request.app[HUB], base_url(request)
    now = hub.clock()
    snapshot = _snapshot(request, Channel.EAS, now)

    def render() -> bytes:
        base, updated = server, hub.board.eas_updated
        if area := request.match_info.get("area"):
            base, updated = server + AREA.format(area=area), hub.board.area_updated(hub.plan, area)
        postings = _by_priority(snapshot.postings, hub.plan) if with_entries else ()
        root = ATOM.feed(
            ATOM.title("IPAWS EAS FEED", type="text"),
            ATOM.updated(timestamp(updated)),
            ATOM.id(f"{base}{REST}/feed"),
            *(_entry(posting.record, base) for posting in postings),
        )
        return serialise(root)

    return _answer(request, snapshot, (with_entries, server), render, now)


def _entry(record: Record, base: str) -> etree._Element:
    url, event = f"{base}{REST}/eas/{record.id}", record.summary.event_code
    states = dict.fromkeys(code[1:3] for code in record.summary.locations)
    return ATOM.entry(
        ATOM.title(event, type="text"),
        ATOM.link(href=url),
        ATOM.id(url),
        ATOM.updated(timestamp(record.received)),
        *(ATOM.category(term=state, label="statefips") for state in states),
        ATOM.category(term=event, label="event"),
    )


async def alert(request: web.Request) -> web.Response:
    hub, alert_id = request.app[HUB], int(request.match_info["id"])
    now = hub.clock()
    snapshot, area = _snapshot(request, Channel.EAS, now), request.match_info.get("area")

    def belongs(record: Record) -> bool:
        here = area is None or area in hub.board.areas_of(record.reach, hub.plan)
        return here and Channel.EAS in record.channels

    posting = hub.board.find(alert_id)
    if posting and posting.record.is_on(Channel.EAS, now) and belongs(posting.record):
        return _answer(request, snapshot, alert_id, lambda: posting.xml, now)
    record = posting.record if posting else await hub.read(alerts.by_id, alert_id)
    if record is None or not belongs(record):
        raise Problem(404, f"the EAS feed has no alert {alert_id}")
    if record.is_on(Channel.EAS, now):  # another node's feed can name it a moment before ours
        xml = await hub.read(alerts.document, alert_id)
        return web.Response(body=xml, content_type="application/xml")
    # Clients know this answer as "skip it", which is right for a withdrawn alert too.
    message = f"The message with id {alert_id} has already expired."
    return web.json_response({"status": 403, "error": "Forbidden", "message": message}, status=403)


async def recent(request: web.Request) -> web.Response:
    hub, name = request.app[HUB], request.match_info["name"]
    channel, without = _RECENT[name]
    now = hub.clock()
    snapshot = _snapshot(request, channel, now)
    since = _parse_since(request.match_info["time"])
    first = bisect_left(snapshot.postings, since, key=lambda posting: posting.record.received)

    def render() -> bytes:
        postings = snapshot.postings[first:]
        return _wrap(_by_priority(postings, hub.plan) if name == "eas" else postings, without)

    return _answer(request, snapshot, (name, first), render, now)


def _parse_since(text: str) -> datetime:
    try:
        since = datetime.fromisoformat(text)
    except ValueError:
        raise Problem(400, f"{text!r} is not a time such as 2026-11-15T06:00:00Z") from None
    return since if since.tzinfo else since.replace(tzinfo=UTC)


def _wrap(postings: Iterable[Posting], without: Channel | None) -> bytes:
    """Joins stored bytes, since rewriting an alert would break its signature.

    Some devices air from the public wrapper, so tests and exercises stay out of that too.
    """
    elements = (
        posting.element
        for posting in postings
        if posting.record.status is Status.ACTUAL and without not in posting.record.channels
    )
    return b"".join((_WRAPPER_OPEN, *elements, _WRAPPER_CLOSE))


routes = [
    web.get(f"{base}{REST}/{path}{slash}", handler)
    for base in ("", AREA)
    for path, handler in {
        "update": update,
        "feed": feed,
        f"eas/{ID}": alert,
        f"{{name:{'|'.join(_RECENT)}}}/recent/{{time}}": recent,
    }.items()
    for slash in ("", "/")
]
