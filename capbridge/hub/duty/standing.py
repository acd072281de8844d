"""How an alert stands: what it now is, what it missed, and what can still be done about it."""

from dataclasses import dataclass
from datetime import datetime

from capbridge.cap.model import MsgType, Status
from capbridge.hub.records import Channel, Decision, Record, Rule, State
from capbridge.plan.rules import PlanRule

# These take an alert off a channel for which it had been found fit.
_BY_HISTORY = {Rule.SAME_HEADER, Rule.SAME_EVENT, Rule.OVERTAKEN, Rule.EXPIRED, PlanRule.TSUNAMI}


@dataclass(frozen=True, slots=True)
class Standing:
    phase: str
    """A State, or for one that has not ended: draft, cancel, lifts, reply or unpublished."""
    live_on: tuple[Channel, ...]
    missed: tuple[Decision, ...]
    """The channels that it was meant for and did not reach."""
    can_update: bool
    can_cancel: bool
    can_correct: bool
    can_issue: bool


def standing_of(record: Record, now: datetime) -> Standing:
    state, is_draft = record.state(now), record.status is Status.DRAFT
    is_alert = record.msg_type in (MsgType.ALERT, MsgType.UPDATE)
    active = state is State.ACTIVE
    # An Update leaves its alert on the channels that it does not reach itself.
    can_cancel = is_alert and (active or record.is_live(now))
    is_last = state is not State.SUPERSEDED
    return Standing(
        phase=_phase(record, state),
        live_on=tuple(channel for channel in record.channels if record.is_on(channel, now)),
        missed=missed_channels(record),
        can_update=is_alert and active and not is_draft,
        can_cancel=can_cancel,
        can_correct=is_alert and bool(record.channels) and (can_cancel or is_last),
        can_issue=is_draft and active and record.own,
    )


def missed_channels(record: Record) -> tuple[Decision, ...]:
    def was_meant(each: Decision) -> bool:
        barred_from_feeds = each.channel is Channel.PUBLIC and each.rule == Rule.PERMISSION
        return bool(each.fault) or each.rule in _BY_HISTORY or barred_from_feeds

    return tuple(each for each in record.decisions if not each.carried and was_meant(each))


def _phase(record: Record, state: State) -> str:
    if record.status is Status.DRAFT:
        return "draft" if state is State.ACTIVE else state
    if record.msg_type is MsgType.CANCEL:
        return "cancel"
    if record.msg_type in (MsgType.ACK, MsgType.ERROR):
        return "reply"
    if state is not State.ACTIVE:
        return state
    if not record.channels:
        return "unpublished"
    return "lifts" if record.lifts else state
