"""Holds and approvals."""

from aiohttp import web

from capbridge.hub.approval import Held
from capbridge.hub.desk import Case
from capbridge.server.console.frame import Routes, page, see_other
from capbridge.server.console.visitor import is_confirmed_live, posted, signed_in
from capbridge.server.context import DESK, ID
from capbridge.server.problems import Problem

LONGEST_REMARK = 1000

routes = Routes()


@routes.get("/console/holds")
async def holds_page(request: web.Request) -> web.Response:
    cases = await request.app[DESK].waiting(await signed_in(request))
    return await page(request, "holds.html", cases=cases)


@routes.get(f"/console/holds/{ID}")
async def hold_page(request: web.Request) -> web.Response:
    return await _show(request, await _find(request), unconfirmed=False)


@routes.post(f"/console/holds/{ID}/release")
async def release(request: web.Request) -> web.Response:
    operator, form = await posted(request)
    case = await _find(request)
    if not is_confirmed_live(form):
        return await _show(request, case, unconfirmed=True)
    try:
        remark = form.get("reason", "")[:LONGEST_REMARK]
        released = await request.app[DESK].release(case, operator, remark)
    except Held as held:
        return see_other(f"/console/holds/{held.hold.id}")
    return await page(request, "released.html", hold=case.hold, released=released)


@routes.post(f"/console/holds/{ID}/discard")
async def discard(request: web.Request) -> web.Response:
    operator, form = await posted(request)
    case = await _find(request)
    await request.app[DESK].discard(case, operator, form.get("reason", "")[:LONGEST_REMARK])
    return see_other(f"/console/holds/{case.hold.id}")


async def _find(request: web.Request) -> Case:
    hold_id = int(request.match_info["id"])
    if case := await request.app[DESK].find(hold_id, await signed_in(request)):
        return case
    raise Problem(404, f"there is no hold {hold_id} that you may see")


async def _show(request: web.Request, case: Case, *, unconfirmed: bool) -> web.Response:
    return await page(
        request,
        "hold.html",
        422 if unconfirmed else 200,
        case=case,
        hold=case.hold,
        alerts=await request.app[DESK].alerts_of(case),
        unconfirmed=unconfirmed,
    )
