"""/v1/holds: what waits for an operator."""

from aiohttp import web
from pydantic import BaseModel, ConfigDict, Field

from capbridge.hub.duty.desk import Case
from capbridge.hub.originators import Originator
from capbridge.server.context import DESK, ID
from capbridge.server.gate import GATE
from capbridge.server.problems import Problem, read_json
from capbridge.server.views import timestamp

LONGEST_REMARK = 1000

routes = web.RouteTableDef()


class _Remark(BaseModel):
    model_config = ConfigDict(extra="forbid")

    reason: str = Field(default="", max_length=LONGEST_REMARK)


@routes.get("/v1/holds")
async def list_holds(request: web.Request) -> web.Response:
    cases = await request.app[DESK].waiting(await request.app[GATE].authenticate(request))
    return web.json_response({"holds": list(map(_view, cases))})


@routes.get(f"/v1/holds/{ID}/input")
async def get_input(request: web.Request) -> web.Response:
    case = await find_case(request, await request.app[GATE].authenticate(request))
    return web.Response(body=case.data, content_type="application/octet-stream")


@routes.post(f"/v1/holds/{ID}/release")
async def release(request: web.Request) -> web.Response:
    operator, body = await request.app[GATE].posted(request)
    case, remark = await find_case(request, operator), read_json(_Remark, body)
    released = await request.app[DESK].release(case, operator, remark.reason)
    ids = [str(alert_id) for alert_id in released.ids]
    return web.json_response({"outcome": "released", "alerts": ids, "warnings": released.warnings})


@routes.post(f"/v1/holds/{ID}/discard")
async def discard(request: web.Request) -> web.Response:
    operator, body = await request.app[GATE].posted(request)
    case, remark = await find_case(request, operator), read_json(_Remark, body)
    await request.app[DESK].discard(case, operator, remark.reason)
    return web.json_response({"outcome": "discarded", "alerts": [], "warnings": []})


async def find_case(request: web.Request, reader: Originator) -> Case:
    hold_id = int(request.match_info["id"])
    if case := await request.app[DESK].find(hold_id, reader):
        return case
    raise Problem(404, f"there is no hold {hold_id} that you may see")


def _view(case: Case) -> dict[str, object]:
    hold = case.hold
    return {
        "id": str(hold.id),
        "kind": hold.kind,
        "received": timestamp(hold.received),
        "expires": hold.lapses and timestamp(hold.lapses),
        "originator": hold.actor,
        "reason": hold.reason,
        "subject": hold.subject or None,
        "objection": case.objection,
    }
