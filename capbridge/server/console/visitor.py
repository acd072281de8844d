"""Who is asking, and whether a form really comes from one of our pages."""

import hmac
import secrets
from dataclasses import dataclass
from urllib.parse import parse_qsl

from aiohttp import web
from multidict import MultiDict

from capbridge.errors import StoreError
from capbridge.hub.originators import Originator
from capbridge.hub.store import sessions
from capbridge.server.console.display import LIVE_PHRASE
from capbridge.server.context import HUB, base_url
from capbridge.server.gate import GATE
from capbridge.server.problems import Problem

COOKIE = "capbridge"
MOST_FIELDS = 1000
_OUT_OF_DATE = "this form is out of date; go back, reload it and try again"

Form = MultiDict[str]


class SignInNeeded(Problem):
    def __init__(self) -> None:
        super().__init__(401, "sign in first; nothing was sent")


class StaleForm(Problem):
    """Its token is not this session's, as after signing out or in on another tab."""

    def __init__(self) -> None:
        super().__init__(403, _OUT_OF_DATE)


@dataclass(frozen=True, slots=True)
class Visitor:
    key: str
    """The cookie. Before sign-in it is a random value that only makes the form's token."""
    originator: Originator | None = None
    store_fault: str | None = None
    """Why it cannot be told who this is."""

    @property
    def csrf(self) -> str:
        return hmac.new(self.key.encode(), b"form", "sha256").hexdigest()


_VISITOR = web.RequestKey("visitor", Visitor)


async def visitor(request: web.Request) -> Visitor:
    if _VISITOR not in request:
        request[_VISITOR] = await _identify(request)
    return request[_VISITOR]


async def _identify(request: web.Request) -> Visitor:
    hub, key = request.app[HUB], request.cookies.get(COOKIE, "")
    if not (key and key.isascii()):
        return Visitor(secrets.token_urlsafe(32))
    try:
        return Visitor(key, await hub.read(sessions.holder, key, hub.clock()))
    except StoreError as error:  # public alerts are in memory, and still show
        return Visitor(key, store_fault=str(error))


async def signed_in(request: web.Request) -> Originator:
    """Raises SignInNeeded."""
    who = await visitor(request)
    if who.store_fault:
        raise StoreError(who.store_fault)
    if who.originator is None:
        raise SignInNeeded
    return who.originator


async def check_csrf(request: web.Request, token: str) -> None:
    # Another port of this host can set our cookie, but cannot make a browser lie about this.
    foreign = request.headers.get("Sec-Fetch-Site", "same-origin") not in ("same-origin", "none")
    expected = (await visitor(request)).csrf
    if foreign:
        raise Problem(403, _OUT_OF_DATE)
    if not hmac.compare_digest(token.encode(errors="replace"), expected.encode()):
        raise StaleForm


async def read_form(request: web.Request) -> Form:
    """Anyone's URL-encoded form, once its token is checked."""
    form = await unchecked_form(request)
    await check_csrf(request, form.get("csrf", ""))
    return form


async def unchecked_form(request: web.Request) -> Form:
    body = await request.app[GATE].body(request)
    try:
        pairs = parse_qsl(body.decode(errors="replace"), True, max_num_fields=MOST_FIELDS)
    except ValueError:
        raise Problem(413, f"the form has more than {MOST_FIELDS} fields") from None
    return MultiDict((name, value.replace("\r\n", "\n")) for name, value in pairs)


async def posted(request: web.Request) -> tuple[Originator, Form]:
    originator = await signed_in(request)
    request.app[GATE].pace(originator)
    return originator, await read_form(request)


def is_confirmed_live(form: Form) -> bool:
    return form.get("confirm", "").upper().split() == LIVE_PHRASE.split()


def set_cookie(request: web.Request, response: web.StreamResponse, key: str) -> None:
    secure = base_url(request).startswith("https:")
    response.set_cookie(COOKIE, key, httponly=True, samesite="Lax", secure=secure)
