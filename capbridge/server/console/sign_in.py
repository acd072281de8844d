"""Signing in with an originator's token, and out again."""

import re

from aiohttp import web

from capbridge.hub.store import originators, sessions
from capbridge.server.console.frame import Routes, page, see_other
from capbridge.server.console.visitor import COOKIE, read_form, set_cookie, visitor
from capbridge.server.context import HUB
from capbridge.server.gate import GATE

# Only a page of ours, so that a link cannot send someone elsewhere after sign-in.
_OUR_PAGE = re.compile(r"/console/[\w/.%=&?+:,-]*", re.ASCII)

routes = Routes()


def _destination(asked: str) -> str:
    return asked if _OUR_PAGE.fullmatch(asked) else "/"


async def _form(request: web.Request, destination: str, failed: bool) -> web.Response:
    status = 403 if failed else 200
    response = await page(request, "sign_in.html", status, destination=destination, failed=failed)
    set_cookie(request, response, (await visitor(request)).key)
    return response


@routes.get("/console/sign-in")
async def sign_in_page(request: web.Request) -> web.Response:
    return await _form(request, _destination(request.query.get("next", "")), failed=False)


@routes.post("/console/sign-in")
async def sign_in(request: web.Request) -> web.Response:
    hub, form = request.app[HUB], await read_form(request)
    destination, token = _destination(form.get("next", "")), form.get("token", "").strip()
    # A wrong token must not take the writer's turn from alerts.
    known = await hub.read(originators.originator_with, token)
    key = await hub.write(sessions.begin, token, hub.clock()) if known else None
    if not key:
        reason = "console: the token is unknown or revoked"
        await request.app[GATE].note_refusal(f"({request.remote})", reason)
        return await _form(request, destination, failed=True)
    response = see_other(destination)
    set_cookie(request, response, key)
    return response


@routes.post("/console/sign-out")
async def sign_out(request: web.Request) -> web.Response:
    await read_form(request)
    who = await visitor(request)
    if who.originator:
        await request.app[HUB].write(sessions.end, who.key)
    response = see_other("/")
    response.del_cookie(COOKIE)
    return response
