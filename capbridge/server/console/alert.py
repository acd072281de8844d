"""One alert: its page, its files, and issuing it if it is a draft."""

import asyncio
import json
from typing import Any

from aiohttp import web

from capbridge.cap.geojson import to_geojson
from capbridge.cap.xml import read_alert
from capbridge.errors import CapError
from capbridge.hub.duty.drafts import issue_draft
from capbridge.hub.duty.retraction import foresee_issue
from capbridge.hub.duty.standing import missed_channels, standing_of
from capbridge.hub.originators import Originator
from capbridge.hub.publishing.approval import Held
from capbridge.hub.records import Record
from capbridge.hub.store import alerts, dossier
from capbridge.server.alerts import find_alert
from capbridge.server.console import cancel
from capbridge.server.console.alert_papers import read_papers
from capbridge.server.console.download import attachment
from capbridge.server.console.frame import Routes, page, see_other
from capbridge.server.console.visitor import is_confirmed_live, posted, signed_in, visitor
from capbridge.server.context import HUB, ID
from capbridge.server.problems import Problem
from capbridge.server.views import has_audio

routes = Routes()


@routes.get(f"/console/alerts/{ID}")
async def alert_page(request: web.Request) -> web.Response:
    hub, (record, reader) = request.app[HUB], await _find(request)
    xml = await hub.read(alerts.document, record.id)
    bulletin = await hub.read(dossier.bulletin, record.id)
    zone = hub.plan.tests.zone
    try:
        papers = await asyncio.to_thread(read_papers, record, xml, bulletin, hub.keyring, zone)
    except CapError as error:
        raise Problem(500, f"the stored CAP of alert {record.id} is damaged: {error}") from None
    return await page(
        request,
        "alert.html",
        papers=papers,
        corrected=papers.corrects and await hub.read(dossier.named, papers.corrects, reader),
        sent="sent" in request.query,
        **await _changing(request, record, reader),
    )


@routes.get(f"/console/alerts/{ID}/state")
async def state_only(request: web.Request) -> web.Response:
    """What keeps the page current, without reading, verifying and drawing the CAP again."""
    return await page(
        request, "alert_state.html", **await _changing(request, *await _find(request))
    )


@routes.get(f"/console/alerts/{ID}/cap.xml")
async def cap_file(request: web.Request) -> web.Response:
    record, _ = await _find(request)
    xml = await request.app[HUB].read(alerts.document, record.id)
    return web.Response(body=xml, headers=attachment(f"{record.id}.xml", "application/cap+xml"))


@routes.get(f"/console/alerts/{ID}/area.geojson")
async def area_file(request: web.Request) -> web.Response:
    record, _ = await _find(request)
    xml = await request.app[HUB].read(alerts.document, record.id)
    body = await asyncio.to_thread(lambda: json.dumps(to_geojson(read_alert(xml))).encode())
    return web.Response(
        body=body, headers=attachment(f"{record.id}.geojson", "application/geo+json")
    )


@routes.get(f"/console/alerts/{ID}/issue")
async def issue_page(request: web.Request) -> web.Response:
    operator = await signed_in(request)
    draft = await cancel.find_own(request, operator)
    return await _ask_to_issue(request, draft, operator, unconfirmed=False)


@routes.post(f"/console/alerts/{ID}/issue")
async def issue(request: web.Request) -> web.Response:
    operator, form = await posted(request)
    draft = await cancel.find_own(request, operator)
    if not is_confirmed_live(form):
        return await _ask_to_issue(request, draft, operator, unconfirmed=True)
    try:
        receipt = await issue_draft(request.app[HUB], draft, operator)
    except Held as held:
        return see_other(f"/console/holds/{held.hold.id}")
    return see_other(f"/console/alerts/{receipt.record.id}?sent")


async def _ask_to_issue(
    request: web.Request, draft: Record, operator: Originator, *, unconfirmed: bool
) -> web.Response:
    foreseen = await foresee_issue(request.app[HUB], draft, operator)
    if foreseen.repeat:
        return see_other(f"/console/alerts/{foreseen.record.id}")
    return await page(
        request,
        "alert_issue.html",
        422 if unconfirmed else 200,
        record=draft,
        foreseen=foreseen,
        missed=missed_channels(foreseen.record),
        unconfirmed=unconfirmed,
    )


async def _find(request: web.Request) -> tuple[Record, Originator | None]:
    reader = (await visitor(request)).originator
    return await find_alert(request, reader), reader


async def _changing(
    request: web.Request, record: Record, reader: Originator | None
) -> dict[str, Any]:
    hub = request.app[HUB]
    now = hub.clock()
    return {
        "record": record,
        "dossier": await hub.read(dossier.dossier_of, record, reader, now),
        "standing": standing_of(record, now),
        "has_audio": has_audio(record, now),
    }
