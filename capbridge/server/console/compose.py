"""Compose: the form, its review, and sending."""

import asyncio
import re
import secrets
from collections.abc import Awaitable, Callable
from dataclasses import replace

from aiohttp import web

from capbridge.cap.times import parse_time
from capbridge.hub.composer.choices import Choices
from capbridge.hub.composer.entry import Entry
from capbridge.hub.composer.message import sent_time
from capbridge.hub.composer.review import (
    REVIEW_LIFE,
    already_sent,
    basis_of,
    is_stale,
    remark_of,
    review,
)
from capbridge.hub.composer.updating import entry_from, why_not_updatable
from capbridge.hub.originators import Originator
from capbridge.hub.publishing.approval import Held
from capbridge.hub.records import Record, Refusal
from capbridge.hub.store import holds
from capbridge.hub.store.holds import Hold
from capbridge.server.console import compose_pages as pages
from capbridge.server.console.frame import Handler, Routes, page, see_other
from capbridge.server.console.kept import keeping
from capbridge.server.console.visitor import Form, is_confirmed_live, posted, signed_in
from capbridge.server.context import HUB, NUMBER
from capbridge.server.problems import Problem

_KEY = re.compile("[0-9a-f]{24}")
_STALE = (
    f"That review was more than {REVIEW_LIFE.seconds // 60} minutes old. "
    "Here it is again, with new times."
)
_CHANGED = "The alert, or where it would go, has changed since that review. Check it again."

Step = Callable[[web.Request, Form, Entry, Choices], Awaitable[web.Response]]

routes = Routes()


@routes.get("/console/compose")
async def compose_page(request: web.Request) -> web.Response:
    choices = await _choices(request, await signed_in(request), request.query.get("update", ""))
    if choices.basis is None:
        entry = choices.start(request.query.get("template", ""))
    elif reason := why_not_updatable(choices.basis, request.app[HUB].clock()):
        raise Problem(409, reason)
    else:
        entry = await asyncio.to_thread(entry_from, choices.basis, choices)
    return await pages.show_form(request, _with_new_key(entry), choices)


def _keeping_what_was_typed(step: Step) -> Handler:
    async def with_entry(request: web.Request, originator: Originator, form: Form) -> web.Response:
        entry = Entry.from_pairs(form.items())
        if not _KEY.fullmatch(entry.key):
            entry = _with_new_key(entry)
        return await step(request, form, entry, await _choices(request, originator, entry.update))

    return keeping(with_entry, pages.kept_of)


@routes.get("/console/compose/state")
async def state_only(request: web.Request) -> web.Response:
    """Tells a review that is reached by Back that it has been sent."""
    hub, originator = request.app[HUB], await signed_in(request)
    entry, now = Entry(key=request.query.get("key", "")), hub.clock()
    earlier = await hub.read(already_sent, entry, now, originator, now)
    is_held = isinstance(earlier, Hold)
    return await page(request, "compose_state.html", earlier=earlier, is_held=is_held)


@routes.post("/console/compose")
@_keeping_what_was_typed
async def next_step(
    request: web.Request, form: Form, entry: Entry, choices: Choices
) -> web.Response:
    if form.get("do") not in ("review", "change"):
        return await pages.show_form(request, entry, choices, query=form.get("query", ""))
    return await _review(request, form, entry, choices)


@routes.post("/console/compose/live")
async def live_parts(request: web.Request) -> web.Response:
    """The counts and the places found, while someone types."""
    originator, form = await posted(request)
    entry = Entry.from_pairs(form.items())
    choices = await _choices(request, originator, entry.update)
    return await pages.show_live_parts(request, entry, choices, form.get("query", ""))


@routes.post("/console/compose/send")
@_keeping_what_was_typed
async def send(request: web.Request, form: Form, entry: Entry, choices: Choices) -> web.Response:
    hub, sent, digest = request.app[HUB], parse_time(form.get("sent", "")), form.get("digest", "")
    now = hub.clock()
    # After `choices` was read: if an update's first click has changed them, it is found here.
    earlier = await hub.read(already_sent, entry, sent or now, choices.originator, now)
    if isinstance(earlier, Record) and earlier.digest == digest:
        return _go_to(earlier)
    if hold := await hub.read(holds.with_fingerprint, digest[:64], now):  # even a discarded one
        return _go_to(hold)
    if earlier or sent is None or is_stale(sent, now):
        return await _review(request, form, entry, choices, notice=_STALE)

    reviewed, remarks = await review(hub, entry, choices, sent)
    if reviewed is None or (reviewed.digest, reviewed.fate) != (digest, form.get("fate")):
        return await _review(request, form, entry, choices, notice=_CHANGED)
    if reviewed.is_live and not is_confirmed_live(form):
        return await pages.show_review(request, entry, choices, reviewed, remarks, missed=True)
    try:
        return _go_to((await hub.publish(reviewed.submission)).record)
    except Held as held:
        return _go_to(held.hold)
    except Refusal as refusal:
        return await pages.show_form(request, entry, choices, [remark_of(refusal)])


async def _review(
    request: web.Request, form: Form, entry: Entry, choices: Choices, *, notice: str = ""
) -> web.Response:
    hub = request.app[HUB]
    sent = sent_time(choices, hub.clock())
    if earlier := await hub.read(already_sent, entry, sent, choices.originator, hub.clock()):
        return await pages.show_form(request, _with_new_key(entry), choices, earlier=earlier)
    reviewed, remarks = await review(hub, entry, choices, sent)
    if reviewed is None or form.get("do") == "change":
        return await pages.show_form(request, entry, choices, remarks, query=form.get("query", ""))
    return await pages.show_review(request, entry, choices, reviewed, remarks, notice=notice)


async def _choices(request: web.Request, originator: Originator, update: str) -> Choices:
    hub = request.app[HUB]
    basis = await hub.read(basis_of, int(update), originator) if NUMBER.fullmatch(update) else None
    if update and basis is None:
        raise Problem(404, f"there is no alert {update[:20]} that you may see")
    return Choices(originator, hub.plan, hub.config.server.sender, basis)


def _with_new_key(entry: Entry) -> Entry:
    return replace(entry, key=secrets.token_hex(12))


def _go_to(result: Record | Hold) -> web.Response:
    if isinstance(result, Hold):
        return see_other(f"/console/holds/{result.id}")
    return see_other(f"/console/alerts/{result.id}?sent")
