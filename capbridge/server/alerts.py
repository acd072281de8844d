"""/v1/alerts and /v1/preview."""

import asyncio
from datetime import datetime
from typing import Literal

from aiohttp import web
from pydantic import BaseModel, ConfigDict
from sqlalchemy import Connection

from capbridge.cap.geojson import to_geojson
from capbridge.cap.xml import read_alert
from capbridge.hub.duty.corrections import Correction
from capbridge.hub.duty.drafts import issue_draft
from capbridge.hub.duty.retraction import retract
from capbridge.hub.filters import Filter
from capbridge.hub.originators import Originator
from capbridge.hub.records import Channel, Record, Submission, identity_key
from capbridge.hub.store import alerts, dossier, log
from capbridge.server.context import HUB, ID, base_url, whole_number
from capbridge.server.gate import GATE
from capbridge.server.problems import Problem, read_json
from capbridge.server.views import alert_url, alert_view, has_audio, receipt_view

PAGE, LARGEST_PAGE = 50, 500
# A rare filter must not make one request read the whole store: it gets a short page and a cursor.
MOST_SCANNED = 5000
_PAGING = ("limit", "cursor")

routes = web.RouteTableDef()


@routes.post("/v1/alerts")
async def post_alert(request: web.Request) -> web.Response:
    hub, base = request.app[HUB], base_url(request)
    originator, data = await request.app[GATE].posted(request)
    receipt = await hub.publish(Submission(data, originator))
    return web.json_response(
        receipt_view(receipt, originator, base, hub.clock()),
        status=200 if receipt.repeat else 201,
        headers={"Location": alert_url(receipt.record, base)},
    )


@routes.post("/v1/preview")
async def preview(request: web.Request) -> web.Response:
    hub = request.app[HUB]
    originator, data = await request.app[GATE].posted(request)
    receipt = await hub.preview(Submission(data, originator))
    view = receipt_view(receipt, originator, base_url(request), hub.clock())
    return web.json_response(view if receipt.repeat else view | {"id": None, "links": {}})


@routes.get("/v1/alerts")
async def list_alerts(request: web.Request) -> web.Response:
    hub, base = request.app[HUB], base_url(request)
    reader, now = await request.app[GATE].reader(request), hub.clock()
    wanted = Filter.parse(pair for pair in request.query.items() if pair[0] not in _PAGING)
    limit = whole_number("limit", request.query.get("limit", str(PAGE)))
    if not 1 <= limit <= LARGEST_PAGE:
        raise Problem(400, f"limit must be from 1 to {LARGEST_PAGE}")
    cursor = whole_number("cursor", request.query["cursor"]) if "cursor" in request.query else None
    page, cursor = await hub.read(_page, wanted, reader, cursor, limit, now)
    return web.json_response(
        {
            "alerts": [alert_view(record, reader, base, now) for record in page],
            "cursor": cursor and str(cursor),
            "next": cursor and f"{base}{request.rel_url.update_query(cursor=cursor)}",
        }
    )


def _page(
    connection: Connection,
    wanted: Filter,
    reader: Originator | None,
    cursor: int | None,
    limit: int,
    now: datetime,
) -> tuple[list[Record], int | None]:
    page: list[Record] = []
    step = max(limit + 1, 100)
    for _ in range(MOST_SCANNED // step):
        batch = alerts.before(connection, cursor, step, now if wanted.only_active else None)
        for record in batch:
            if record.is_visible_to(reader) and wanted.matches(record, now):
                if len(page) == limit:
                    return page, cursor
                page.append(record)
            cursor = record.id
        if len(batch) < step:
            return page, None
    return page, cursor


async def find_alert(request: web.Request, reader: Originator | None) -> Record:
    """The one that the address names. One that is hidden looks like one that does not exist."""
    alert_id = int(request.match_info["id"])
    if record := await request.app[HUB].read(dossier.visible, alert_id, reader):
        return record
    raise Problem(404, f"there is no alert {alert_id} that you may read")


async def _find(request: web.Request) -> tuple[Record, Originator | None]:
    reader = await request.app[GATE].reader(request)
    return await find_alert(request, reader), reader


@routes.get(f"/v1/alerts/{ID}")
async def get_alert(request: web.Request) -> web.Response:
    hub = request.app[HUB]
    record, reader = await _find(request)
    view = alert_view(record, reader, base_url(request), hub.clock())
    if "warnings" in view:
        entries = await hub.read(log.entries, alert_id=record.id)
        view["warnings"] += [each.reason for each in entries if each.action == log.Action.AUDIO]
    return web.json_response(view)


@routes.post(f"/v1/alerts/{ID}/issue")
async def issue(request: web.Request) -> web.Response:
    hub = request.app[HUB]
    originator, _ = await request.app[GATE].posted(request)
    receipt = await issue_draft(hub, await find_alert(request, originator), originator)
    view = receipt_view(receipt, originator, base_url(request), hub.clock())
    return web.json_response(view, status=200 if receipt.repeat else 201)


class _Cancellation(BaseModel):
    model_config = ConfigDict(extra="forbid")

    correction: Correction | None = None


@routes.post(f"/v1/alerts/{ID}/cancel")
async def cancel(request: web.Request) -> web.Response:
    hub, base = request.app[HUB], base_url(request)
    originator, body = await request.app[GATE].posted(request)
    record = await find_alert(request, originator)
    done = await retract(hub, record, originator, read_json(_Cancellation, body).correction)
    receipts = {"cancel": done.cancel, "correction": done.correction}
    views = {
        name: receipt and receipt_view(receipt, originator, base, hub.clock())
        for name, receipt in receipts.items()
    }
    repeat = all(receipt.repeat for receipt in filter(None, receipts.values()))
    return web.json_response(
        {**views, "hold": done.hold and str(done.hold.id)},
        status=202 if done.hold else 200 if repeat else 201,
    )


@routes.get(f"/v1/alerts/{ID}/cap.xml")
async def get_cap(request: web.Request) -> web.Response:
    record, _ = await _find(request)
    xml = await request.app[HUB].read(alerts.document, record.id)
    return web.Response(body=xml, content_type="application/cap+xml")


@routes.get(f"/v1/alerts/{ID}/area.geojson")
async def get_area(request: web.Request) -> web.Response:
    record, _ = await _find(request)
    xml = await request.app[HUB].read(alerts.document, record.id)
    areas = await asyncio.to_thread(lambda: to_geojson(read_alert(xml)))
    return web.json_response(areas, content_type="application/geo+json")


@routes.get(f"/v1/alerts/{ID}/audio.wav")
async def get_wav(request: web.Request) -> web.Response:
    return await _audio(request, "wav", "audio/wav")


@routes.get(f"/v1/alerts/{ID}/audio.mp3")
async def get_mp3(request: web.Request) -> web.Response:
    return await _audio(request, "mp3", "audio/mpeg")


@routes.get("/v1/speech/{key:[0-9a-f]{64}}.mp3")
async def get_speech(request: web.Request) -> web.Response:
    """What CAP of our own writing links to. It is signed before it has an id, hence the key."""
    hub, key = request.app[HUB], request.match_info["key"]
    live = (each.record for each in hub.board.snapshot(Channel.EAS, hub.clock()).postings)
    record = next((each for each in live if identity_key(each.identity) == key), None)
    record = record or await hub.read(alerts.by_key, key)  # another node may be ahead
    if record is None or not (record.speech and has_audio(record, hub.clock())):
        raise Problem(404, "no alert on the EAS feed has this speech")
    if mp3 := await hub.studio.message(record):
        return web.Response(body=mp3, content_type="audio/mpeg")
    raise Problem(503, "speech failed; speak the alert's text instead")


async def _audio(request: web.Request, form: Literal["wav", "mp3"], media: str) -> web.Response:
    record, _ = await _find(request)
    if record.broadcast is None:
        eas = next(each for each in record.decisions if each.channel is Channel.EAS)
        why = "a Cancel never sounds" if eas.carried else eas.reason
        raise Problem(404, f"alert {record.id} has no SAME audio: {why}")
    now = request.app[HUB].clock()
    if not has_audio(record, now):
        raise Problem(
            410, f"alert {record.id} may no longer air: it is {record.ended or 'expired'}"
        )
    # As an attachment, because a browser would play it at once, and the tones are real.
    return web.Response(
        body=await request.app[HUB].studio.activation(record, form),
        content_type=media,
        headers={"Content-Disposition": f'attachment; filename="{record.id}.{form}"'},
    )
