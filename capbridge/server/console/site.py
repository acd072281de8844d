"""Every page of the console, and its files."""

from importlib.resources import files

from aiohttp import web

from capbridge.server.console import alert, compose, holds, now, record, sign_in, workbench
from capbridge.server.console.frame import SAFE_HEADERS

_MEDIA = {"css": "text/css", "js": "text/javascript", "svg": "image/svg+xml"}


def attach(app: web.Application) -> None:
    for module in (now, sign_in, holds, alert, compose, workbench, record):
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


_FILES = {each.name: each for each in (files(__package__) / "static").iterdir()}
