"""The SOAP door: who is calling, and then the same hub as REST."""

import asyncio
from datetime import datetime
from importlib.resources import files

from aiohttp import web
from lxml import etree

from capbridge.cap.document import CAP_1_2
from capbridge.cap.signature.certificates import cog_of
from capbridge.cap.signature.lift import lift_alerts
from capbridge.errors import CapError, LimitError, StoreError
from capbridge.hub.hub import Hub
from capbridge.hub.keyring import Keyring
from capbridge.hub.originators import Originator
from capbridge.hub.publishing.approval import Held
from capbridge.hub.records import Ground, Refusal, Submission
from capbridge.hub.store.originators import originator_of_cog
from capbridge.server.context import HUB, base_url
from capbridge.server.gate import GATE
from capbridge.server.problems import Problem
from capbridge.server.soap import queries, status
from capbridge.soap.answers import fault_envelope, post_cap_answer
from capbridge.soap.envelope import PATH, Envelope, SoapFault, read_envelope, text_of
from capbridge.soap.requests import operation_of, read_query
from capbridge.soap.security import Caller, authenticate
from capbridge.soap.status import HELD, StatusItem, item

routes = web.RouteTableDef()


def _xml(body: bytes, status: int = 200) -> web.Response:
    return web.Response(body=body, status=status, content_type="text/xml", charset="utf-8")


@routes.get(PATH)
async def wsdl(request: web.Request) -> web.Response:
    """The CAP schema is put in here, so that there is one copy and clients fetch nothing more."""
    schemas = files("capbridge.schemas")
    root = etree.fromstring(schemas.joinpath("ipaws.wsdl").read_bytes())
    root[0].insert(0, etree.fromstring(schemas.joinpath("cap-1.2.xsd").read_bytes()))
    next(root.iter("{*}address")).set("location", base_url(request) + PATH)
    return _xml(etree.tostring(root, xml_declaration=True, encoding="UTF-8"))


@routes.post(PATH)
async def service(request: web.Request) -> web.Response:
    hub, gate = request.app[HUB], request.app[GATE]
    actor = f"({request.remote})"
    try:
        data = await gate.body(request)
        envelope, caller = await asyncio.to_thread(_verified, data, hub.keyring, hub.clock())
        originator = await hub.read(originator_of_cog, caller.certificate)
        if originator is None:
            raise SoapFault(f"the certificate is not registered to COG {caller.cog}, or is revoked")
        gate.pace(originator)
    except (Problem, SoapFault) as error:
        await gate.note_refusal(actor, f"SOAP: {error}")
        return _xml(fault_envelope(str(error)), error.status if isinstance(error, Problem) else 500)
    except StoreError as error:
        return _xml(fault_envelope(str(error), "unavailable"), 500)
    try:
        return _xml(await _answer(hub, envelope, data, originator, caller))
    except (SoapFault, CapError, LimitError) as error:
        await hub.record_refusal(originator.name, f"SOAP: {error}", data)
        return _xml(fault_envelope(str(error), "request"), 500)
    except (Refusal, StoreError) as error:
        return _xml(fault_envelope(f"{error}; it is safe to try again", "unavailable"), 500)


def _verified(data: bytes, keyring: Keyring, now: datetime) -> tuple[Envelope, Caller]:
    envelope = read_envelope(data)
    caller = authenticate(envelope, now, allow_sha1=keyring.allow_sha1)
    if fault := keyring.certificate_fault(caller.certificate, now):
        raise SoapFault(f"SOAPMessage signed with invalid certificate: {fault}")
    # It is an xsd:int, so it may have a sign and zeros before it.
    if caller.cog.removeprefix("+").lstrip("0") != cog_of(caller.certificate):
        raise SoapFault(f"the certificate is not that of logonCogId {caller.cog[:20]!r}")
    return envelope, caller


async def _answer(
    hub: Hub, envelope: Envelope, data: bytes, originator: Originator, caller: Caller
) -> bytes:
    operation, element = operation_of(envelope.body)
    if operation != "postCAP":
        ask = queries.get_request if operation == "getRequest" else queries.get_message
        return await hub.read(ask, originator, read_query(element), hub.clock())
    alerts = await asyncio.to_thread(lift_alerts, data)
    if len(alerts) != 1:
        raise SoapFault(f"a postCAP holds one alert, and this has {len(alerts)}")
    identifier = text_of(element.find(f"*/{{{CAP_1_2}}}identifier"))
    kind, named = (text_of(element.find(f"*/{{{CAP_1_2}}}{n}")) for n in ("msgType", "references"))
    if kind in ("Update", "Cancel", "Ack", "Error") and not named:
        await hub.record_refusal(originator.name, f"SOAP: this {kind} has no references", data)
        return post_cap_answer(identifier, [item(207), item(221)])
    try:
        receipt = await hub.publish(
            Submission(alerts[0], originator, by_channel=True, user=caller.user or None)
        )
    except Held as held:  # as an error, or software would show it as sent
        return post_cap_answer(identifier, [StatusItem("CAPEXCH", HELD, True, str(held))])
    except Refusal as refusal:
        if refusal.ground is Ground.UNAVAILABLE:  # a status list would say not to try again
            raise
        return post_cap_answer(identifier, status.refused(refusal))
    return post_cap_answer(identifier, status.accepted(receipt.record))
