"""The middleware of a sandbox: it notes each post and poll, and strikes it with faults."""

import asyncio
from collections.abc import Callable
from contextlib import suppress
from functools import partial

from aiohttp import StreamReader, web
from aiohttp.typedefs import Handler
from lxml import etree

from capbridge.cap.document import CAP_1_2, parse_xml
from capbridge.errors import CapbridgeError
from capbridge.server.devices import REST
from capbridge.server.gate import BODY_SECONDS
from capbridge.server.sandbox.control import SANDBOX, Exchange, Sandbox
from capbridge.server.sandbox.faults import (
    Door,
    Fault,
    Kind,
    repeat_entry,
    sign_anew,
    spoil_digests,
)
from capbridge.soap.answers import fault_envelope, post_cap_answer
from capbridge.soap.client import read_post_cap_answer
from capbridge.soap.envelope import PATH as SOAP_PATH
from capbridge.soap.status import item

_POLLED = (f"{REST}/", "/areas/", "/feeds/", "/v1/alerts")
_SPOILERS: tuple[Kind, ...] = ("expired-certificate", "wrong-digest", "duplicate-entry")
_CONDITIONS = ("If-None-Match", "If-Modified-Since")
_VALIDATORS = ("ETag", "Last-Modified")


@web.middleware
async def intercept(request: web.Request, handler: Handler) -> web.StreamResponse:
    door = _door(request)
    if door is None:
        return await handler(request)
    sandbox = request.app[SANDBOX]
    time, faults = sandbox.now(), sandbox.faults
    slow, released = faults.take(door, "slow"), sandbox.released
    struck: list[Kind] = ["slow"] if slow else []
    request, body = await _replayable(request, unconditional=bool(faults.find(door, *_SPOILERS)))

    identifier = _posted_identifier(body) if door == "soap" else None
    kinds: list[Kind] = ["http-status", "soap-fault"]
    kinds += ["status-codes"] if identifier is not None else []
    response: web.StreamResponse
    if fault := faults.take(door, *kinds):
        struck.append(fault.kind)
        response = _stand_in(fault, identifier or "")
    else:
        response = await handler(request)
        if isinstance(response, web.Response):
            struck += _spoil(sandbox, door, response)

    answer = _body_of(response)
    ok = response.status < 400
    if ok and identifier is not None:
        ok = not any(each.error for each in read_post_cap_answer(answer))
    method, path = request.method, request.rel_url.raw_path_qs
    sandbox.note(Exchange(time, door, method, path, body, response.status, answer, ok, (*struck,)))
    if slow:
        # The work is done and only the answer is late: the case in which a retry posts twice.
        with suppress(TimeoutError):
            await asyncio.wait_for(released.wait(), slow.seconds)
    return response


def _door(request: web.Request) -> Door | None:
    if request.method in ("GET", "HEAD"):
        return "poll" if request.path.startswith(_POLLED) else None
    if request.method == "POST" and request.path.startswith(SOAP_PATH):
        return "soap"
    return "rest" if request.method == "POST" and request.path.startswith("/v1/") else None


async def _replayable(request: web.Request, *, unconditional: bool) -> tuple[web.Request, bytes]:
    """The body, and a request from which the handler can read it again, with the same trouble."""
    headers = request.headers.copy()
    if unconditional:  # a 304 would hide the fault
        for name in _CONDITIONS:
            headers.popall(name, None)
    twin = request.clone(headers=headers) if unconditional else request.clone()
    if not request.body_exists:
        return twin, b""
    limit = request.app[SANDBOX].hub.config.limits.body_bytes
    # Its own limit is out of reach, so that it never pauses the connection.
    replay = StreamReader(request.protocol, 2**30, loop=asyncio.get_running_loop())
    body = bytearray()
    try:
        async with asyncio.timeout(BODY_SECONDS):
            while len(body) <= limit and (chunk := await request.content.readany()):
                body += chunk
    except (TimeoutError, ConnectionError, web.RequestPayloadError) as error:
        replay.set_exception(error)
    else:
        replay.feed_data(bytes(body))
        replay.feed_eof()
    twin._payload = replay  # aiohttp has no public way to read a stream twice
    return twin, bytes(body)


def _posted_identifier(envelope: bytes) -> str | None:
    """None unless the request is a postCAP."""
    try:
        post = parse_xml(envelope).find("{*}Body/{*}postCAPRequestTypeDef")
    except CapbridgeError:
        return None
    return None if post is None else post.findtext(f"*/{{{CAP_1_2}}}identifier", "")


def _stand_in(fault: Fault, identifier: str) -> web.Response:
    """The answer in place of the server's. The request is not acted on."""
    if fault.kind == "http-status":
        # What a proxy in front of a service sends, which is neither SOAP nor JSON.
        return web.Response(status=fault.status, text=f"{fault.status} {fault.phrase}\n")
    if fault.kind == "soap-fault":
        status, body = 500, fault_envelope(fault.reason)
    else:
        status, body = 200, post_cap_answer(identifier, map(item, fault.codes))
    return web.Response(status=status, body=body, content_type="text/xml", charset="utf-8")


def _spoil(sandbox: Sandbox, door: Door, response: web.Response) -> list[Kind]:
    """A fault is spent only on an answer that holds something for it to spoil."""
    waiting = [kind for kind in _SPOILERS if sandbox.faults.find(door, kind)]
    if not (waiting and _body_of(response) and response.content_type.endswith("xml")):
        return []
    spoilers: dict[Kind, Callable[[etree._Element], bool]] = {
        "expired-certificate": partial(sign_anew, sign=sandbox.keys.sign_expired),
        "wrong-digest": spoil_digests,
        "duplicate-entry": repeat_entry,
    }
    holder = etree.Element("holder")
    # Our own answer, which may well be larger than any one message is allowed to be.
    parser = etree.XMLParser(huge_tree=True, resolve_entities=False)
    holder.append(etree.fromstring(_body_of(response), parser))
    struck = [kind for kind in waiting if spoilers[kind](holder)]
    for kind in struck:
        sandbox.faults.take(door, kind)
    if struck:
        response.body = etree.tostring(holder[0], xml_declaration=True, encoding="UTF-8")
        for name in _VALIDATORS:  # or the client would keep the spoilt copy for good
            response.headers.popall(name, None)
    return struck


def _body_of(response: web.StreamResponse) -> bytes:
    body = response.body if isinstance(response, web.Response) else None
    return bytes(body) if isinstance(body, bytes | bytearray) else b""
