"""/v1/eas: a SAME header, or a recording of one."""

import asyncio

from aiohttp import web

from capbridge.audio.recorder import Reception
from capbridge.audio.recording import receptions
from capbridge.errors import AudioError, LimitError
from capbridge.hub.intake.relay import Fate, Verdict
from capbridge.hub.records import Channel, Ground, Refusal
from capbridge.server.context import HUB, RELAY
from capbridge.server.gate import GATE
from capbridge.textfile import decode_text

# The longest header, saved as UTF-32, is shorter; the briefest recording of one is far longer.
_LONGEST_TEXT = 1100
# The first that any header has decides the status of the answer.
_STATUS_OF = {
    Fate.RELAYED: 201,
    Fate.WAITING: 202,
    Fate.HELD: 202,
    Fate.DUPLICATE: 200,
    Fate.LOGGED: 200,
}

routes = web.RouteTableDef()


@routes.post("/v1/eas")
async def post_eas(request: web.Request) -> web.Response:
    originator, data = await request.app[GATE].posted(request)
    if not originator.may_use(Channel.EAS):
        reason = f"{originator.name} may not use EAS"
        await request.app[HUB].record_refusal(originator.name, reason, data)
        raise Refusal(Ground.FORBIDDEN, reason)
    heard: list[Reception | str] = []
    try:
        if len(data) <= _LONGEST_TEXT:
            heard.append(decode_text(data).strip())
        else:
            heard += await asyncio.to_thread(lambda: list(receptions(data)))
    except (AudioError, LimitError) as error:
        await request.app[HUB].record_refusal(originator.name, str(error), data)
        ground = Ground.TOO_LARGE if isinstance(error, LimitError) else Ground.INVALID
        raise Refusal(ground, str(error)) from None
    verdicts = [await request.app[RELAY].hear(each, originator) for each in heard]
    fates = {verdict.fate for verdict in verdicts}
    if fates == {Fate.REFUSED}:
        reasons = "; ".join(verdict.reason for verdict in verdicts)
        raise Refusal(verdicts[0].ground or Ground.INVALID, reasons)
    return web.json_response(
        {"headers": list(map(_view, heard, verdicts))},
        status=next(status for fate, status in _STATUS_OF.items() if fate in fates),
    )


def _view(heard: Reception | str, verdict: Verdict) -> dict[str, object]:
    view: dict[str, object] = {
        "header": heard,
        "outcome": verdict.fate,
        "reason": verdict.reason,
        "id": verdict.alert_id and str(verdict.alert_id),
    }
    if isinstance(heard, str):
        return view
    header = heard.header
    quality = {"bursts": header.bursts, "exact_bursts": header.exact_bursts}
    return view | {"header": header.text, **quality, "confidence": header.confidence}
