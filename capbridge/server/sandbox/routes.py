"""The controls of a sandbox over HTTP, for tests in any language."""

import json
from base64 import b64encode
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict
from typing import TypeVar

from aiohttp import web

from capbridge.errors import ConfigError
from capbridge.server.context import base_url
from capbridge.server.devices import REST
from capbridge.server.problems import Problem
from capbridge.server.sandbox.control import SANDBOX
from capbridge.server.sandbox.faults import Fault, Order, read_order
from capbridge.server.sandbox.samples import Sample
from capbridge.server.views import timestamp
from capbridge.soap.envelope import PATH as SOAP_PATH

T = TypeVar("T", bound=Order)

routes = web.RouteTableDef()


class _Advance(Order):
    seconds: float


@routes.get("/sandbox/credentials")
async def credentials(request: web.Request) -> web.Response:
    sandbox, base = request.app[SANDBOX], base_url(request)
    cog = sandbox.cog
    return web.json_response(
        {
            "soap_url": base + SOAP_PATH,
            "feed_url": base + REST,
            "token": sandbox.keys.token,
            "ca": sandbox.ca_file.read_text(),
            "cog": {
                "id": cog.id,
                "key": cog.key_file.read_text(),
                "certificate": cog.certificate_file.read_text(),
                "pkcs12": b64encode(cog.pkcs12_file.read_bytes()).decode(),
                "pkcs12_password": cog.pkcs12_password,
            },
        }
    )


@routes.get("/sandbox/clock")
async def clock(request: web.Request) -> web.Response:
    return web.json_response({"now": timestamp(request.app[SANDBOX].now())})


@routes.post("/sandbox/clock")
async def advance(request: web.Request) -> web.StreamResponse:
    order = _order(_Advance, await _body(request))
    with _as_bad_request():
        request.app[SANDBOX].advance(order.seconds)
    return await clock(request)


@routes.post("/sandbox/sample")
async def sample(request: web.Request) -> web.Response:
    return web.Response(body=_sample(request, await _body(request)), content_type="application/xml")


@routes.post("/sandbox/alerts")
async def publish(request: web.Request) -> web.Response:
    data = await _body(request)
    if data.removeprefix(b"\xef\xbb\xbf").lstrip()[:1] in (b"", b"{"):
        data = _sample(request, data)
    published = await request.app[SANDBOX].publish(data, base_url(request))
    return web.json_response(asdict(published) | {"xml": _text(published.xml)}, status=201)


@routes.get("/sandbox/faults")
async def faults(request: web.Request) -> web.Response:
    waiting = request.app[SANDBOX].faults.waiting
    return web.json_response({"faults": [fault.view() for fault in waiting]})


@routes.post("/sandbox/faults")
async def inject(request: web.Request) -> web.StreamResponse:
    fault = _order(Fault, await _body(request))
    with _as_bad_request():
        request.app[SANDBOX].inject(fault)
    return await faults(request)


@routes.delete("/sandbox/faults")
async def clear_faults(request: web.Request) -> web.Response:
    request.app[SANDBOX].clear_faults()
    return web.Response(status=204)


@routes.get("/sandbox/received")
async def received(request: web.Request) -> web.Response:
    views = [
        asdict(each)
        | {"time": timestamp(each.time), "body": _text(each.body), "answer": _text(each.answer)}
        for each in request.app[SANDBOX].received
    ]
    return web.json_response({"received": views})


@routes.delete("/sandbox/received")
async def clear_received(request: web.Request) -> web.Response:
    request.app[SANDBOX].clear_received()
    return web.Response(status=204)


async def _body(request: web.Request) -> bytes:
    limit = request.app[SANDBOX].hub.config.limits.body_bytes
    try:
        return await request.clone(client_max_size=limit + 1).read()
    except web.RequestPayloadError:
        raise Problem(400, "the body is cut short, or is not in its Content-Encoding") from None


def _sample(request: web.Request, data: bytes) -> bytes:
    sandbox = request.app[SANDBOX]
    return sandbox.samples.write(_order(Sample, data), sandbox.now())


def _order(form: type[T], data: bytes) -> T:
    try:
        given = json.loads(data) if data.strip() else {}
    except (ValueError, RecursionError) as error:
        raise Problem(400, f"the body is not JSON: {error}") from None
    if not isinstance(given, dict):
        raise Problem(400, "the body must be a JSON object")
    with _as_bad_request():
        return read_order(form, given)


@contextmanager
def _as_bad_request() -> Iterator[None]:
    try:
        yield
    except ConfigError as error:
        raise Problem(400, str(error)) from None


def _text(data: bytes) -> str:
    return data.decode(errors="replace")
