"""What every page shares: its template, its headers, and how its errors look."""

import logging
from collections.abc import Awaitable, Callable
from functools import wraps
from http import HTTPStatus
from typing import Any

from aiohttp import web
from yarl import URL

from capbridge.errors import StoreError
from capbridge.hub.records import Refusal
from capbridge.server.console.attention import attention
from capbridge.server.console.rendering import render
from capbridge.server.console.visitor import SignInNeeded, visitor
from capbridge.server.context import DEMO, HUB
from capbridge.server.problems import STATUS_OF, Problem

logger = logging.getLogger(__name__)

Handler = Callable[[web.Request], Awaitable[web.StreamResponse]]

SAFE_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
        "media-src 'self' blob:; connect-src 'self'; form-action 'self'; "
        "base-uri 'none'; frame-ancestors 'none'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Permissions-Policy": "autoplay=()",
    "Cache-Control": "no-store",
}


async def fragment(
    request: web.Request, template: str, status: int = 200, /, **values: Any
) -> web.Response:
    """Templates also get `me` (an Originator or None), `csrf`, `now`, `zone` and `path`."""
    hub, who = request.app[HUB], await visitor(request)
    common = {
        "me": who.originator,
        "csrf": who.csrf,
        "now": hub.clock(),
        "zone": hub.plan.tests.zone,
        "path": request.path,
        "demo": request.app[DEMO],
    }
    html = render(template, common | values)
    return web.Response(
        body=html.encode(errors="replace"),
        status=status,
        content_type="text/html",
        charset="utf-8",
        headers=SAFE_HEADERS,
    )


async def page(
    request: web.Request, template: str, status: int = 200, /, **values: Any
) -> web.Response:
    """For a template that extends base.html."""
    return await fragment(request, template, status, attention=await attention(request), **values)


def see_other(location: str) -> web.Response:
    return web.Response(status=303, headers={"Location": location, **SAFE_HEADERS})


class Routes(web.RouteTableDef):
    """Their errors are pages, and not JSON."""

    def route(self, method: str, path: str, **options: Any) -> Callable[[Any], Any]:
        register = super().route(method, path, **options)
        return lambda handler: register(_showing_errors(handler))


def _showing_errors(handler: Handler) -> Handler:
    @wraps(handler)
    async def answer(request: web.Request) -> web.StreamResponse:
        try:
            return await handler(request)
        except SignInNeeded as problem:
            if request.method == "GET":
                return see_other(str(URL("/console/sign-in").with_query(next=request.path_qs)))
            status, detail = problem.status, str(problem)
        except Problem as problem:
            status, detail = problem.status, str(problem)
        except Refusal as refusal:
            status, detail = STATUS_OF[refusal.ground], str(refusal)
        except StoreError as error:
            logger.error("%s", error)
            status, detail = 503, str(error)
        title = HTTPStatus(status).phrase
        return await page(request, "error.html", status, title=title, detail=detail, code=status)

    return answer
