"""Holds and approvals."""

import asyncio
from typing import Any

from aiohttp import web

from capbridge.hub.duty.desk import Case
from capbridge.hub.duty.retraction import foresee
from capbridge.hub.duty.standing import missed_channels
from capbridge.hub.publishing.approval import Held
from capbridge.hub.records import Refusal
from capbridge.server.console.frame import Routes, page, see_other
from capbridge.server.console.map import draw_map
from capbridge.server.console.visitor import is_confirmed_live, posted, signed_in
from capbridge.server.context import DESK, HUB, ID
from capbridge.server.holds import LONGEST_REMARK, find_case

MOST_ALERTS = 10

routes = Routes()


@routes.get("/console/holds")
async def holds_page(request: web.Request) -> web.Response:
    cases = await request.app[DESK].waiting(await signed_in(request))
    return await page(request, "holds.html", cases=cases)


@routes.get(f"/console/holds/{ID}")
async def hold_page(request: web.Request) -> web.Response:
    return await _show(request, await _find(request), unconfirmed=False)


@routes.get(f"/console/holds/{ID}/state")
async def state_only(request: web.Request) -> web.Response:
    return await page(request, "hold_state.html", **_state(request, await _find(request)))


@routes.post(f"/console/holds/{ID}/release")
async def release(request: web.Request) -> web.Response:
    operator, form = await posted(request)
    case = await _find(request)
    if not is_confirmed_live(form):
        return await _show(request, case, unconfirmed=True)
    try:
        remark = form.get("reason", "")[:LONGEST_REMARK]
        await request.app[DESK].release(case, operator, remark)
    except Held as held:
        return see_other(f"/console/holds/{held.hold.id}")
    return see_other(f"/console/holds/{case.hold.id}")


@routes.post(f"/console/holds/{ID}/discard")
async def discard(request: web.Request) -> web.Response:
    operator, form = await posted(request)
    case = await _find(request)
    await request.app[DESK].discard(case, operator, form.get("reason", "")[:LONGEST_REMARK])
    return see_other(f"/console/holds/{case.hold.id}")


async def _find(request: web.Request) -> Case:
    return await find_case(request, await signed_in(request))


def _state(request: web.Request, case: Case) -> dict[str, Any]:
    hold = case.hold
    lapsed = hold.lapses is not None and hold.lapses <= request.app[HUB].clock()
    waits = case.is_open and not (lapsed or case.is_cancelled)
    return {"case": case, "hold": hold, "lapsed": lapsed, "waits": waits}


async def _show(request: web.Request, case: Case, *, unconfirmed: bool) -> web.Response:
    values = _state(request, case) | {"previews": [], "faults": [], "count": 0}
    if values["waits"] and case.hold.subject and not case.too_late:
        values |= await _preview(request, case)
    alerts = [] if values["previews"] else await request.app[DESK].alerts_of(case)
    status = 422 if unconfirmed else 200
    return await page(
        request, "hold.html", status, **values, alerts=alerts[:MOST_ALERTS], unconfirmed=unconfirmed
    )


async def _preview(request: web.Request, case: Case) -> dict[str, Any]:
    hub, previews, faults = request.app[HUB], [], []
    try:
        submissions = await request.app[DESK].submissions(case, await signed_in(request))
    except Refusal as refusal:
        return {"faults": [str(refusal)]}
    for number, submission in enumerate(submissions[:MOST_ALERTS]):
        try:
            foreseen = await foresee(hub, submission)
        except Refusal as refusal:
            faults.append(str(refusal))
            continue
        drawn = await asyncio.to_thread(
            draw_map, foreseen.alert, zone=hub.plan.tests.zone, name=f"map{number}"
        )
        previews.append((foreseen, missed_channels(foreseen.record), drawn))
    return {"previews": previews, "faults": faults, "count": len(submissions)}
