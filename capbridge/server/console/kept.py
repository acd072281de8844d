"""Forms in which someone has written an alert, and whose words must outlast any mishap."""

from collections.abc import Awaitable, Callable
from dataclasses import dataclass

from aiohttp import web

from capbridge.errors import StoreError
from capbridge.hub.originators import Originator
from capbridge.server.console.frame import Handler, page
from capbridge.server.console.visitor import (
    Form,
    SignInNeeded,
    StaleForm,
    check_csrf,
    signed_in,
    unchecked_form,
)
from capbridge.server.gate import GATE

Step = Callable[[web.Request, Originator, Form], Awaitable[web.Response]]


@dataclass(frozen=True, slots=True)
class Kept:
    words: list[tuple[str, str]]
    """What was typed, by label."""
    address: str
    fields: list[tuple[str, str]]
    """Posted there, they open the form again. That never sends anything."""


def keeping(step: Step, kept_of: Callable[[web.Request, Form], Kept]) -> Handler:
    async def handler(request: web.Request) -> web.Response:
        form = await unchecked_form(request)
        try:
            await check_csrf(request, form.get("csrf", ""))
            originator = await signed_in(request)
            request.app[GATE].pace(originator)
            response = await step(request, originator, form)
        except (SignInNeeded, StaleForm) as problem:
            kept = kept_of(request, form)
            response = await page(request, "kept.html", problem.status, kept=kept, fault=None)
        except StoreError as error:
            again = [pair for pair in form.items() if pair[0] not in ("csrf", "confirm")]
            kept = Kept(kept_of(request, form).words, request.path, again)
            response = await page(request, "kept.html", 503, kept=kept, fault=str(error))
        # With no-store, Back to the answer to a POST is the browser's error page.
        response.headers["Cache-Control"] = "private, no-cache"
        return response

    return handler
