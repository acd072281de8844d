"""The workbench: what the server makes of an input, with nothing kept."""

import asyncio
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from aiohttp import web

from capbridge.errors import LimitError
from capbridge.hub.originators import Originator
from capbridge.server.console.frame import Routes, page
from capbridge.server.console.map import draw_map
from capbridge.server.console.visitor import signed_in
from capbridge.server.console.workbench_form import Entry, read_entry
from capbridge.server.context import GATEWAY, HUB
from capbridge.server.gate import GATE
from capbridge.server.problems import Problem

# A browser takes seconds to lay out more than this in a text box.
LONGEST_ECHO = 500_000
# One thread of its own, so that long recordings cannot use up those that publish alerts.
_WORKER = ThreadPoolExecutor(1, "workbench")

routes = Routes()


@routes.get("/console/workbench")
async def workbench_page(request: web.Request) -> web.Response:
    await signed_in(request)
    return await _show(request, 200, Entry())


@routes.post("/console/workbench")
async def examine_entry(request: web.Request) -> web.Response:
    originator, entry = await signed_in(request), Entry()
    try:
        request.app[GATE].pace(originator)
        entry = await read_entry(request)
        if entry.file is None and not entry.text.strip():
            raise Problem(422, "paste some text, or choose a file")
        results = await asyncio.get_running_loop().run_in_executor(
            _WORKER, _results, entry, request.app, originator
        )
    except LimitError as error:
        return await _show(request, 413, entry, fault=str(error))
    except Problem as problem:
        return await _show(request, problem.status, entry, fault=str(problem))
    return await _show(request, 200, entry, **results)


def _results(entry: Entry, app: web.Application, originator: Originator) -> dict[str, Any]:
    from capbridge.hub.workbench.examine import examine  # not needed for the server to start
    from capbridge.hub.workbench.trial import Bench

    hub, context = app[HUB], app[GATEWAY].context(None)
    bench = Bench(hub.config, hub.plan, hub.keyring, context, originator, hub.base_url)
    found = examine(entry.text if entry.file is None else entry.file, bench)
    zone, maps = hub.plan.tests.zone, {}
    for number, piece in enumerate(found.pieces, 1):
        for part, trial in enumerate(piece.trials, 1):
            if trial.alert:
                name = f"p{number}-{part}"
                maps[name] = draw_map(trial.alert, zone=zone, name=f"{name}-map")
    return {"found": found, "maps": maps}


async def _show(request: web.Request, status: int, entry: Entry, **values: Any) -> web.Response:
    hub = request.app[HUB]
    common = {
        "entry": entry,
        "echo": entry.text if len(entry.text) <= LONGEST_ECHO else None,
        "limit": hub.config.limits.body_bytes,
        "plan": hub.plan.name,
        "fault": None,
        "found": None,
    }
    return await page(request, "workbench.html", status, **common | values)
