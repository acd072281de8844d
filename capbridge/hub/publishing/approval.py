"""Alerts that the plan keeps back until a second originator has seen them."""

from collections.abc import Iterable
from datetime import datetime

from sqlalchemy import Connection

from capbridge.cap.document import parse_document
from capbridge.cap.model import Alert, MsgType, Status
from capbridge.cap.upgrade import upgrade
from capbridge.cap.xml import read_alert
from capbridge.hub.originators import SOURCE_PREFIX
from capbridge.hub.publishing import ledger
from capbridge.hub.publishing.admission import Candidate
from capbridge.hub.records import Ground, Refusal, Submission
from capbridge.hub.store import holds
from capbridge.hub.store.holds import Hold, Kind
from capbridge.hub.store.log import Action
from capbridge.hub.store.overtaking import refuse_if_overtaken
from capbridge.plan.model import Plan

WOULD_BE_HELD = "it would be held"
_LONGEST_SUBJECT = 500


class Held(Refusal):
    def __init__(self, hold: Hold) -> None:
        super().__init__(Ground.HELD, f"NOT published: {hold.reason} (hold {hold.id})")
        self.hold = hold


def approval_needed(plan: Plan, submission: Submission, candidate: Candidate) -> str | None:
    """The reason, if it is. A source has nobody to ask, and a Cancel must never wait."""
    record = candidate.record
    if not plan.approval or submission.approved or record.originator.startswith(SOURCE_PREFIX):
        return None
    if record.status is not Status.ACTUAL or record.msg_type is MsgType.CANCEL:
        return None
    # Of every info block, since a device or a phone may act on any of them.
    codes = {code.upper() for code in read_alert(candidate.xml).event_code_values("SAME")}
    if not (record.channels and (listed := sorted(codes & plan.approval))):
        return None
    return f"{', '.join(listed)} needs a second originator's approval [plan.approval]"


def keep_for_approval(
    connection: Connection, submission: Submission, candidate: Candidate, reason: str, now: datetime
) -> Hold | None:
    """None for what would reach nobody: a repeat, or an alert that has ended. Raises Refusal."""
    receipt, _ = ledger.judge(connection, candidate, now)
    record = receipt.record
    if receipt.repeat or not record.channels:
        return None
    refuse_if_overtaken(connection, candidate.record, now)  # nobody could ever approve it
    earlier = holds.with_fingerprint(connection, record.digest, now)
    if earlier and earlier.decision is None:
        return earlier
    hold = Hold(
        kind=Kind.APPROVAL,
        received=now,
        lapses=record.expires,
        actor=record.originator,
        reason=reason,
        subject=subject_of([read_alert(candidate.xml)]),
        fingerprint=record.digest,
        heard=record.heard,
        warnings=submission.warnings,
        own=submission.own,
        bulletin=submission.bulletin.decode(errors="replace") if submission.bulletin else None,
        by_channel=submission.by_channel,
        record=candidate.record,
    )
    return holds.add(connection, hold, submission.data, Action.HELD)


def read_any_version(data: bytes) -> Alert:
    """CAP is held as it was posted, which may be as 1.0 or 1.1."""
    document = parse_document(data)
    return read_alert(document if document.version == "1.2" else upgrade(document).document)


def subject_of(alerts: Iterable[Alert]) -> str:
    """Enough for whoever decides to see at a glance what would go out."""
    lines = dict.fromkeys(
        f"{alert.status} {info.event} for {', '.join(area.area_desc for area in info.areas)}"
        if info.areas
        else f"{alert.status} {info.event}"
        for alert in alerts
        for info in alert.infos[:1]
    )
    text = " ".join("; ".join(lines).split())
    return text if len(text) <= _LONGEST_SUBJECT else text[: _LONGEST_SUBJECT - 3] + "..."
