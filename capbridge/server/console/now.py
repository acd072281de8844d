"""Now: the alerts in force, most urgent first."""

from aiohttp import web

from capbridge.cap.model import MsgType
from capbridge.hub.duty.ranking import in_force, is_real
from capbridge.hub.records import Channel
from capbridge.hub.store import alerts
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
    active = in_force(newest, now)
    ends = (each for each in newest if each.msg_type is MsgType.CANCEL or each.lifts)
    return await page(
        request,
        "now.html",
        real=[each for each in active[:MOST_SHOWN] if is_real(each)],
        practice=[each for each in active[:MOST_SHOWN] if not is_real(each)],
        left_out=max(0, len(active) - MOST_SHOWN),
        ended=[each for each in ends if each.channels][:MOST_ENDED],
    )


@routes.get("/console/attention")
async def attention_only(request: web.Request) -> web.Response:
    """What keeps the head of every other page current."""
    return await page(request, "base.html")
