"""Reviewing an entry, and sending exactly what was reviewed, once.

The server keeps nothing in between, so any node can take either step. The identifier comes with the
entry and the time with the review, which makes a second send a repeat like any other.
"""

import asyncio
import hashlib
from dataclasses import dataclass
from datetime import datetime, timedelta

from sqlalchemy import Connection

from capbridge.cap.model import Alert, MsgType, Reference, Status
from capbridge.cap.xml import read_alert, write_alert
from capbridge.eas.codes import TEST_CODES
from capbridge.hub.composer.checks import remarks_on
from capbridge.hub.composer.choices import Basis, Choices
from capbridge.hub.composer.entry import Entry, Remark
from capbridge.hub.composer.findings import findings_on
from capbridge.hub.composer.message import AirText, air_texts, identifier_of, to_alert
from capbridge.hub.composer.updating import why_not_updatable
from capbridge.hub.hub import Hub
from capbridge.hub.originators import Originator
from capbridge.hub.publishing.admission import CLOCK_TOLERANCE
from capbridge.hub.records import Ground, Record, Refusal, Submission
from capbridge.hub.store import alerts, holds
from capbridge.hub.store.holds import Hold
from capbridge.hub.store.versions import chain_of

# IPAWS refuses a message whose time is further behind.
REVIEW_LIFE = timedelta(minutes=5)

_FIELD_OF_CAUSE = {"sender": "sender", "event": "event", "area": "places", "test-only": "status"}


@dataclass(frozen=True, slots=True)
class Review:
    alert: Alert
    submission: Submission
    record: Record
    """As it would stand."""
    air: dict[str, AirText]
    needs_approval: bool
    held_updates: list[Hold]
    """Of the same alert. None of them can be approved once this is out."""

    @property
    def is_live(self) -> bool:
        return self.alert.status is Status.ACTUAL and self.event not in TEST_CODES

    @property
    def event(self) -> str:
        return self.record.summary.event_code

    @property
    def digest(self) -> str:
        return hashlib.sha256(self.submission.data).hexdigest()

    @property
    def fate(self) -> str:
        """Where it would go. Another alert can change that, though this one stays the same."""
        return " ".join([*self.record.channels, *(["held"] if self.needs_approval else [])])


def is_stale(sent: datetime, now: datetime) -> bool:
    """Whether a review of this time must be made again."""
    return not -CLOCK_TOLERANCE <= now - sent <= REVIEW_LIFE


def basis_of(connection: Connection, alert_id: int, originator: Originator) -> Basis | None:
    """None if there is no such alert for this originator to see. Raises Refusal."""
    record = alerts.by_id(connection, alert_id)
    if record is None or not record.is_visible_to(originator):
        return None
    chain = chain_of(connection, record)
    versions = [each for each in chain if each.msg_type is not MsgType.CANCEL] or [record]
    if not all(originator.may_end(each.originator) for each in versions):
        reason = f"{originator.name} may not update another originator's alert: {alert_id}"
        raise Refusal(Ground.FORBIDDEN, reason)
    return Basis(tuple(versions), read_alert(alerts.document(connection, versions[-1].id)))


async def review(
    hub: Hub, entry: Entry, choices: Choices, sent: datetime
) -> tuple[Review | None, list[Remark]]:
    """None if any remark stops it. Nothing is stored."""
    if choices.basis and (reason := why_not_updatable(choices.basis, hub.clock())):
        return None, [_sentence("", reason)]
    remarks, made = await asyncio.to_thread(_examine, entry, choices, sent)
    if made is None:
        return None, remarks
    alert, xml, air = made
    submission = Submission(xml, choices.originator)
    try:
        record = (await hub.preview(submission)).record
    except Refusal as refusal:
        return None, [remark_of(refusal), *remarks]
    held = alert.status is Status.ACTUAL and entry.event in hub.plan.approval and record.channels
    versions = choices.basis.versions if choices.basis else ()
    updates = await hub.read(holds.waiting_updates, versions, hub.clock()) if versions else []
    return Review(alert, submission, record, air, bool(held), updates), remarks


def remark_of(refusal: Refusal) -> Remark:
    return _sentence(_FIELD_OF_CAUSE.get(refusal.cause, ""), str(refusal))


def already_sent(
    connection: Connection, entry: Entry, sent: datetime, originator: Originator, now: datetime
) -> Record | Hold | None:
    """What this form has sent, whether by the review of this time or by another."""
    identifier = identifier_of(entry)
    exact = alerts.by_identity(connection, [Reference(entry.sender, identifier, sent)])
    for record in exact or alerts.unexpired(connection, now):
        if record.identity.identifier == identifier and record.originator == originator.name:
            return record
    for hold in holds.held(connection, now):
        found = holds.by_id(connection, hold.id) if hold.actor == originator.name else None
        if found and f">{identifier}<".encode() in found[1]:
            return hold
    return None


def _examine(
    entry: Entry, choices: Choices, sent: datetime
) -> tuple[list[Remark], tuple[Alert, bytes, dict[str, AirText]] | None]:
    remarks = remarks_on(entry, choices, sent)
    if any(each.stops for each in remarks):
        return remarks, None
    alert = to_alert(entry, choices, sent)
    xml = write_alert(alert)
    remarks += findings_on(xml, entry)
    if any(each.stops for each in remarks):
        return remarks, None
    return remarks, (alert, xml, air_texts(entry, choices, sent))


def _sentence(field: str, reason: str) -> Remark:
    return Remark(field, f"{reason[:1].upper()}{reason[1:]}.")
