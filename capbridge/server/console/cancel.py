"""Cancelling an alert, with or without a correction."""

from dataclasses import dataclass
from typing import Any

from aiohttp import web

from capbridge.cap.model import MsgType
from capbridge.errors import StoreError
from capbridge.hub.composer.choices import Choices
from capbridge.hub.composer.entry import Entry
from capbridge.hub.duty.corrections import (
    SHORT_TEXT,
    Correction,
    code_fault,
    corrections_of,
    versions_to_end,
)
from capbridge.hub.duty.ranking import is_real
from capbridge.hub.duty.retraction import Foreseen, foresee_cancel, foresee_correction, retract
from capbridge.hub.duty.standing import missed_channels
from capbridge.hub.originators import Originator
from capbridge.hub.records import Channel, Record, Refusal
from capbridge.hub.store import dossier
from capbridge.server.console.cancel_form import blame, kept_of, read_correction, typed_words
from capbridge.server.console.frame import Routes, page, see_other
from capbridge.server.console.kept import keeping
from capbridge.server.console.visitor import Form, is_confirmed_live, signed_in
from capbridge.server.context import HUB, ID
from capbridge.server.problems import STATUS_OF, Problem

routes = Routes()


@dataclass(frozen=True, slots=True)
class _Subject:
    """What is to be taken back, and by whom."""

    record: Record
    operator: Originator
    versions: list[Record]

    @property
    def is_real(self) -> bool:
        return any(map(is_real, self.versions))


async def find_own(request: web.Request, operator: Originator) -> Record:
    alert_id = int(request.match_info["id"])
    record = await request.app[HUB].read(dossier.visible, alert_id, operator)
    if record and operator.may_end(record.originator):
        return record
    raise Problem(404, f"there is no alert {alert_id} that you may change")


@routes.get(f"/console/alerts/{ID}/cancel")
async def cancel_page(request: web.Request) -> web.Response:
    subject = await _subject(request, await signed_in(request))
    if "correct" in request.query:
        return await _edit(request, subject, typed_words({}))
    return await _show(request, subject, "cancel.html")


async def _step(request: web.Request, operator: Originator, form: Form) -> web.Response:
    """`step` is ask or cancel, or for a correction one of edit, review and send."""
    subject, words = await _subject(request, operator), typed_words(form)
    match form.get("step"):
        case "cancel":
            if _is_stale(form, subject):
                return await _show(request, subject, "cancel.html", 409, stale=True)
            await retract(request.app[HUB], subject.record, operator, None)
            return see_other(f"/console/alerts/{subject.versions[-1].id}")
        case "ask":
            return await _show(request, subject, "cancel.html")
        case "edit":
            return await _edit(request, subject, words)
        case "review" | "send":
            return await _correct(request, subject, form)
    raise Problem(400, "the form does not say what to do; nothing was sent")


routes.post(f"/console/alerts/{ID}/cancel")(keeping(_step, kept_of))


async def _correct(request: web.Request, subject: _Subject, form: Form) -> web.Response:
    hub, words = request.app[HUB], typed_words(form)
    correction, mistakes = read_correction(words)
    if correction is None:
        return await _edit(request, subject, words, 422, mistakes=mistakes)
    try:
        foreseen = await foresee_correction(hub, subject.record, subject.operator, correction)
    except Refusal as refusal:
        status = STATUS_OF[refusal.ground]
        return await _edit(request, subject, words, status, mistakes=blame(refusal), fault=refusal)
    sending, is_live = form["step"] == "send", subject.is_real or is_real(foreseen.record)
    stale = sending and _is_stale(form, subject)
    unconfirmed = sending and is_live and not is_confirmed_live(form)
    if sending and not (stale or unconfirmed):
        return await _send_correction(request, subject, correction, words)
    return await _show(
        request,
        subject,
        "cancel_review.html",
        409 if stale else 422 if unconfirmed else 200,
        words=words,
        foreseen=foreseen,
        warnings=_warnings(foreseen, subject),
        missed=missed_channels(foreseen.record),
        is_live=is_live,
        stale=stale,
        unconfirmed=unconfirmed,
    )


async def _send_correction(
    request: web.Request, subject: _Subject, correction: Correction, words: dict[str, str]
) -> web.Response:
    try:
        done = await retract(request.app[HUB], subject.record, subject.operator, correction)
    except (Refusal, StoreError) as fault:
        # The Cancel may be out, so the page needs the alert as it now stands.
        subject = await _subject(request, subject.operator)
        status = STATUS_OF[fault.ground] if isinstance(fault, Refusal) else 503
        return await _edit(request, subject, words, status, fault=fault)
    if done.correction:
        return see_other(f"/console/alerts/{done.correction.record.id}?sent")
    return await page(request, "cancel_held.html", 202, record=subject.record, hold=done.hold)


async def _subject(request: web.Request, operator: Originator) -> _Subject:
    record = await find_own(request, operator)
    if record.msg_type not in (MsgType.ALERT, MsgType.UPDATE):
        raise Problem(409, f"message {record.id} is no alert, so it cannot be cancelled")
    versions = await request.app[HUB].read(versions_to_end, record)
    return _Subject(record, operator, [each for each in versions if each.is_visible_to(operator)])


async def _edit(
    request: web.Request, subject: _Subject, words: dict[str, str], status: int = 200, **values: Any
) -> web.Response:
    hub = request.app[HUB]
    events = Choices(subject.operator, hub.plan, hub.config.server.sender).events(Entry())
    defaults = {
        "words": words,
        "mistakes": {},
        "fault": None,
        "codes": sorted(code for code in events if not code_fault(subject.versions, code)),
        "phones": any(Channel.CMAS in each.channels for each in subject.versions),
        "short": SHORT_TEXT,
    }
    return await _show(request, subject, "cancel_correct.html", status, **defaults | values)


async def _show(
    request: web.Request, subject: _Subject, template: str, status: int = 200, **values: Any
) -> web.Response:
    hub = request.app[HUB]
    cancel, obstacle = None, None
    try:
        cancel = await foresee_cancel(hub, subject.record, subject.operator)
    except Refusal as refusal:
        if request.method == "GET":
            raise
        obstacle = refusal  # an error page would lose what was typed
    common = {
        "record": subject.record,
        "versions": subject.versions,
        "is_real": subject.is_real,
        "cancel": cancel,
        "obstacle": obstacle,
        "earlier": await hub.read(corrections_of, subject.versions, hub.clock()),
        "stale": False,
    }
    return await page(request, template, status, **common | values)


def _is_stale(form: Form, subject: _Subject) -> bool:
    """An Update has come since the page was made, and whoever confirms has not seen it."""
    return form.get("latest") != str(subject.versions[-1].id)


def _warnings(foreseen: Foreseen, subject: _Subject) -> list[str]:
    """It was judged beside the alert that it corrects, which will be gone by then."""
    moot = tuple(f"near-duplicate of alert {each.id} " for each in subject.versions)
    return [each for each in foreseen.record.warnings if not each.startswith(moot)]
