"""Now: the alerts in force, most urgent first."""

from datetime import datetime

from aiohttp import web

from capbridge.cap.model import MsgType, Severity, Urgency
from capbridge.hub.records import Channel, Record, State
from capbridge.hub.store import alerts
from capbridge.server.console.display import mark
from capbridge.server.console.frame import Routes, page
from capbridge.server.console.visitor import visitor
from capbridge.server.context import HUB

MOST_SHOWN = 300
MOST_ENDED = 10

routes = Routes()


@routes.get("/")
async def now_page(request: web.Request) -> web.Response:
    hub, reader = request.app[HUB], (await visitor(request)).originator
    now = hub.clock()
    postings = (p for channel in Channel for p in hub.board.snapshot(channel, now).postings)
    records = {posting.record.id: posting.record for posting in postings}
    if reader:  # drafts, and what is for addressees only
        unseen = await hub.read(alerts.unexpired, now)
        records |= {each.id: each for each in unseen if each.is_visible_to(reader)}
    newest = sorted(records.values(), key=lambda each: -each.id)
    active = sorted((each for each in newest if _is_in_force(each, now)), key=_urgency)
    ends = (each for each in newest if each.msg_type is MsgType.CANCEL or each.lifts)
    return await page(
        request,
        "now.html",
        real=[each for each in active[:MOST_SHOWN] if not _is_practice(each)],
        practice=[each for each in active[:MOST_SHOWN] if _is_practice(each)],
        left_out=max(0, len(active) - MOST_SHOWN),
        ended=[each for each in ends if each.channels][:MOST_ENDED],
    )


@routes.get("/console/attention")
async def attention_only(request: web.Request) -> web.Response:
    """What keeps the head of every other page current."""
    return await page(request, "base.html")


def _is_in_force(record: Record, now: datetime) -> bool:
    warns = record.msg_type in (MsgType.ALERT, MsgType.UPDATE) and not record.lifts
    return warns and record.state(now) is State.ACTIVE


def _is_practice(record: Record) -> bool:
    return mark(record.status, record.summary.event_code).style == "practice"


def _urgency(record: Record) -> tuple[bool | int, ...]:
    summary = record.summary
    return (
        _is_practice(record),
        summary.event_code != "EAN",
        [*Severity, summary.severity].index(summary.severity),
        [*Urgency, summary.urgency].index(summary.urgency),
    )
