"""Settling an admitted alert against the store, inside one transaction."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import datetime

from sqlalchemy import Connection

from capbridge.eas.header import SameHeader
from capbridge.hub.publishing.admission import Candidate
from capbridge.hub.publishing.lifecycle import Outcome, settle
from capbridge.hub.records import Ground, Receipt, Refusal
from capbridge.hub.store import alerts, holds, log
from capbridge.hub.store.log import Action
from capbridge.hub.store.overtaking import refuse_if_overtaken

Entered = tuple[Receipt, Outcome | None] | Refusal


def judge(
    connection: Connection, candidate: Candidate, now: datetime
) -> tuple[Receipt, Outcome | None]:
    """What publishing would do; no Outcome for a repeat. Writes nothing. Raises Refusal."""
    record = candidate.record
    for stored in alerts.by_identity(connection, [record.identity]):
        # Two stations relay one alert with different recordings.
        if stored.digest != record.digest and not (stored.heard and record.heard):
            reason = (
                f"{record.identity} was already posted with other content; "
                "send a change as an Update, under a new identifier"
            )
            raise Refusal(Ground.CONFLICT, reason)
        return Receipt(stored, candidate.findings, repeat=True), None
    alert_id, received = alerts.next_place(connection, now)
    record = replace(record, id=alert_id, received=received)
    history = alerts.history_of(connection, record, now)
    outcome = settle(record, candidate.originator, history, candidate.plan, now)
    return Receipt(outcome.record, candidate.findings), outcome


def enter_all(
    connection: Connection,
    candidates: Sequence[Candidate],
    now: datetime,
    enqueue: Callable[[Connection, Outcome, datetime], None],
) -> list[Entered]:
    """One that is refused has written nothing, so the others stand."""
    results: list[Entered] = []
    for candidate in candidates:
        try:
            receipt, outcome = _enter(connection, candidate, now)
        except Refusal as refusal:
            results.append(refusal)
        else:
            results.append((receipt, outcome))
            if outcome:  # never for a repeat, which is what ends a loop between bridges
                enqueue(connection, outcome, now)
    return results


def _enter(
    connection: Connection, candidate: Candidate, now: datetime
) -> tuple[Receipt, Outcome | None]:
    """Judge the alert, and write down the result."""
    if candidate.waited:
        refuse_if_overtaken(connection, candidate.record, now)
    receipt, outcome = judge(connection, candidate, now)
    record = receipt.record

    def note(action: Action, reason: str) -> None:
        if candidate.user:
            reason += f"; logonUser {candidate.user!r}"
        log.append(connection, now, candidate.originator.name, action, reason, alert_id=record.id)

    if outcome is None:
        note(Action.REPEATED, "the same content under the same identity")
        return receipt, None
    alerts.add(connection, record, candidate.xml, candidate.bulletin)
    for ended in outcome.changed:
        alerts.restate(connection, ended, record.id)
    if header := record.header:  # a doubtful copy of what has now aired needs nobody
        for hold in holds.held(connection, now):
            if hold.heard and SameHeader.parse(hold.heard).is_copy_of(header):
                holds.close(connection, hold.id)
    reasons = (
        f"{each.channel}: {'carried' if each.carried else each.reason} [{each.rule}]"
        for each in record.decisions
    )
    note(action_of(receipt), "; ".join(reasons))
    if outcome.suppressed:
        note(Action.SUPPRESSED, outcome.suppressed)
    return receipt, outcome


def action_of(receipt: Receipt) -> Action:
    if receipt.repeat:
        return Action.REPEATED
    return Action.PUBLISHED if receipt.record.channels else Action.RECORDED
