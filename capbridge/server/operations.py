"""Health, metrics and the OpenAPI description."""

import asyncio
from contextlib import suppress
from importlib.resources import files

from aiohttp import web
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest

from capbridge.errors import StoreError
from capbridge.hub.records import Channel
from capbridge.hub.store import holds
from capbridge.server.context import HUB, KEYWATCH, SOURCES
from capbridge.server.stream import STREAMS
from capbridge.server.views import timestamp
from capbridge.sources.base import Source

routes = web.RouteTableDef()


@routes.get("/healthz")
async def healthz(request: web.Request) -> web.Response:
    return web.json_response({"status": "ok"})


@routes.get("/readyz")
async def readyz(request: web.Request) -> web.Response:
    """Ready means that a post would be accepted."""
    hub = request.app[HUB]
    checks = {"store": "ok"}
    try:
        await asyncio.to_thread(hub.database.check)
    except StoreError as error:
        checks["store"] = str(error)
    checks["signer"] = hub.keyring.signing_fault(hub.clock()) or "ok"
    ready = set(checks.values()) == {"ok"}
    # A dead source is shown, but must not take the feeds out of a load balancer.
    sources = {source.name: _source_view(source) for source in request.app[SOURCES]}
    keys = request.app[KEYWATCH].warnings()
    sound = not keys and all(view["status"] == "ok" for view in sources.values())
    status = "failing" if not ready else "ok" if sound else "degraded"
    body: dict[str, object] = {
        "status": status,
        "checks": checks,
        "sources": sources,
        "certificates": keys,
        "leader": hub.peers.leading,
    }
    return web.json_response(body, status=200 if ready else 503)


def _source_view(source: Source) -> dict[str, str]:
    last = {f"last_{what}": timestamp(moment) for what, moment in source.last.items()}
    return {"status": source.problem or "ok", **last}


@routes.get("/metrics")
async def metrics(request: web.Request) -> web.Response:
    hub = request.app[HUB]
    for channel in Channel:
        live = hub.board.snapshot(channel, hub.clock()).postings
        hub.metrics.live_alerts.labels(channel).set(len(live))
    for source in request.app[SOURCES]:
        hub.metrics.source_up.labels(source.name).set(source.problem is None)
        for what, moment in source.last.items():
            hub.metrics.source_last.labels(source.name, what).set(moment.timestamp())
    with suppress(StoreError):
        hub.metrics.held.set(len(await hub.read(holds.held, hub.clock())))
    hub.metrics.streams.set(len(request.app[STREAMS]))
    hub.metrics.expiry.clear()
    for role, name, serial, time in request.app[KEYWATCH].expiries():
        hub.metrics.expiry.labels(role, name, serial).set(time.timestamp())
    body = generate_latest(hub.metrics.registry)
    return web.Response(body=body, headers={"Content-Type": CONTENT_TYPE_LATEST})


@routes.get("/openapi.json")
async def openapi(request: web.Request) -> web.Response:
    description = files("capbridge.schemas").joinpath("openapi.json").read_bytes()
    return web.Response(body=description, content_type="application/json")
