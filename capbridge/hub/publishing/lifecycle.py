"""The second half of publishing: what history does to an alert, and the alert to history."""

from dataclasses import dataclass, replace
from datetime import datetime

from capbridge.cap.model import MsgType
from capbridge.cap.times import format_time
from capbridge.hub.originators import Originator
from capbridge.hub.publishing import endings, soundings
from capbridge.hub.records import Channel, History, Record, Rule
from capbridge.plan.model import Plan


@dataclass(frozen=True, slots=True)
class Outcome:
    record: Record
    changed: tuple[Record, ...] = ()
    """Stored alerts that it ends, as they now stand."""
    suppressed: str | None = None
    """Why a sounding was withheld."""


def settle(
    record: Record, originator: Originator, history: History, plan: Plan, now: datetime
) -> Outcome:
    """Raises Refusal when this message may not end the alerts that it names."""
    record, targets = endings.find_targets(record, originator, history, now)
    record = endings.reaching(record, targets)
    if record.msg_type is MsgType.CANCEL:
        record = endings.follow(record, originator, targets, now)
        return Outcome(record, endings.end(targets, record))

    record, suppressed = soundings.suppress_second_sounding(record, targets, history, plan)
    if record.msg_type is MsgType.UPDATE:
        # Where the Update does not go, its alert stays: else a warning would vanish.
        # One that came too late to go anywhere still ends what it updates.
        record = replace(record, replaces_on=frozenset(record.channels))
    enders = endings.overtakers(record, history)
    record = _drop_expired(endings.yield_to(record, enders), now)
    if record.broadcast:
        record = record.warned(*soundings.near_duplicates(record, targets, history, now))
    elif Channel.EAS in record.replaces_on:
        record = record.warned(*_untold(targets, now))
    # A stranger's Cancel went out while nobody could tell whose alert it named.
    pretenders = (
        replace(ender, withdrawn=frozenset(Channel))
        for ender in history.overtaken_by
        if ender.msg_type is MsgType.CANCEL and not endings.is_entitled(ender, record)
    )
    # The CAP copy of a relay says more, so it takes the relay's place wherever it goes.
    relays = tuple(other for other in history.same_header if other.identity == record.stands_for)
    for ender in (replace(record, replaces_on=frozenset(record.channels)), *enders):
        relays = endings.end(relays, ender) or relays
    return Outcome(record, (*endings.end(targets, record), *relays, *pretenders), suppressed)


def _untold(targets: list[Record], now: datetime) -> list[str]:
    return [
        f"it takes alert {target.id} off the EAS feed, but devices that hold it are not told; "
        f"to tell them, send a Cancel that names {target.identity}"
        for target in targets
        if target.is_on(Channel.EAS, now)
    ]


def _drop_expired(record: Record, now: datetime) -> Record:
    expired = [channel for channel in record.channels if record.leaves(channel) <= now]
    if not expired:
        return record
    reason = f"it expired at {format_time(record.leaves(expired[0]))}"
    warning = f"{reason}, so it is recorded but NOT published on {', '.join(expired)}"
    return record.kept_off(expired, reason, Rule.EXPIRED).warned(warning)
