"""/v1/stream: server-sent events.

Each reader follows the store with a cursor of its own. So resuming is the same as keeping up, and
a reader that stalls holds no queue and delays nobody. The doorway cuts it off in the end.
"""

import asyncio
import json
import logging
from contextlib import suppress

from aiohttp import web

from capbridge.errors import StoreError
from capbridge.hub.filters import Filter
from capbridge.hub.store import alerts
from capbridge.server.context import HUB, base_url, whole_number
from capbridge.server.gate import GATE
from capbridge.server.problems import Problem
from capbridge.server.views import alert_view

logger = logging.getLogger(__name__)

STREAMS = web.AppKey("streams", set[asyncio.Task[object]])
HEARTBEAT_SECONDS = 15
_BATCH = 100

routes = web.RouteTableDef()


@routes.get("/v1/stream", allow_head=False)
async def stream(request: web.Request) -> web.StreamResponse:
    hub, streams, base = request.app[HUB], request.app[STREAMS], base_url(request)
    await request.app[GATE].reader(request)
    wanted = Filter.parse(request.query.items())
    cursor = hub.latest_id
    if last := request.headers.get("Last-Event-ID"):
        # An id from the future, as after a restore from backup, must not hide what comes next.
        cursor = min(cursor, whole_number("Last-Event-ID", last))
    if len(streams) >= hub.config.limits.streams:
        hub.metrics.rate_limited.inc()
        raise Problem(429, f"{len(streams)} streams are open, the limit", {"Retry-After": "30"})

    task = asyncio.current_task()
    assert task is not None
    streams.add(task)
    response = web.StreamResponse(headers={"Cache-Control": "no-store", "X-Accel-Buffering": "no"})
    response.content_type = "text/event-stream"
    try:
        await response.prepare(request)
        await _follow(request, response, wanted, cursor, base)
    except (ConnectionError, Problem):
        pass  # the reader left, stalled or was revoked
    except StoreError as error:
        logger.error("a stream was closed: %s", error)
    finally:
        streams.discard(task)
    response.force_close()
    return response


async def _follow(
    request: web.Request, response: web.StreamResponse, wanted: Filter, cursor: int, base: str
) -> None:
    hub = request.app[HUB]

    async def send(text: str) -> None:
        await response.write(text.encode())

    # With an id, so that a reader who is cut off before the first event misses nothing.
    await send(f"retry: 2000\nid: {cursor}\n\n")
    while True:
        if cursor >= hub.latest_id:
            with suppress(TimeoutError):
                await asyncio.wait_for(hub.news().wait(), HEARTBEAT_SECONDS)
            if cursor >= hub.latest_id:
                await send(": still here\n\n")
                continue
        reader = await request.app[GATE].reader(request)
        for record in await hub.read(alerts.after, cursor, _BATCH):
            cursor, now = record.id, hub.clock()
            # What was never fit for a live feed, such as expired input, is no news either.
            fresh = record.channels or record.received < record.expires
            if fresh and record.is_visible_to(reader) and wanted.matches(record, now):
                data = json.dumps(alert_view(record, reader, base, now))
                await send(f"id: {record.id}\nevent: alert\ndata: {data}\n\n")


async def close_streams(app: web.Application) -> None:
    for task in app[STREAMS]:
        task.cancel()
