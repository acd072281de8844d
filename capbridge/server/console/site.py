"""Every page of the console, and its files."""

from importlib.resources import files

from aiohttp import web

from capbridge.server.console import (
    alert,
    cancel,
    compose,
    compose_speech,
    holds,
    now,
    record_log,
    record_report,
    sign_in,
    workbench,
)
from capbridge.server.console.frame import SAFE_HEADERS

_MEDIA = {"css": "text/css", "js": "text/javascript", "svg": "image/svg+xml"}
_FILES = {each.name: each for each in (files(__package__) / "static").iterdir()}
_PAGES = (
    now,
    sign_in,
    holds,
    alert,
    cancel,
    compose,
    compose_speech,
    workbench,
    record_log,
    record_report,
)


def attach(app: web.Application) -> None:
    for module in _PAGES:
        app.add_routes(module.routes)
    app.router.add_get("/console/static/{name}", _static)


async def _static(request: web.Request) -> web.Response:
    name = request.match_info["name"]
    if name not in _FILES:
        raise web.HTTPNotFound
    media = _MEDIA[name.rpartition(".")[2]]
    return web.Response(
        body=_FILES[name].read_bytes(), content_type=media, charset="utf-8", headers=SAFE_HEADERS
    )
