"""The second half of publishing: what history does to an alert, and the alert to history."""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, replace
from datetime import datetime, timedelta

from capbridge.cap.model import MsgType, Scope, Status
from capbridge.cap.times import format_time
from capbridge.eas.codes import TEST_CODES
from capbridge.hub.originators import Originator
from capbridge.hub.records import Channel, Decision, Ground, Record, Refusal, State
from capbridge.places.names import overlaps

ENDING = {MsgType.UPDATE: State.SUPERSEDED, MsgType.CANCEL: State.CANCELLED}
# FEMA's feeds keep a message this long, and devices poll well within it.
LEAST_CANCEL_LIFE = timedelta(minutes=30)
NEAR_DUPLICATE_SPAN = timedelta(minutes=15)


@dataclass(frozen=True, slots=True)
class History:
    """The stored alerts that bear on a new one."""

    named: tuple[Record, ...] = ()
    """Those that its `references` names."""
    earlier: tuple[Record, ...] = ()
    """Their earlier versions, which it does not name."""
    later: tuple[Record, ...] = ()
    """Their later versions, which it does not name."""
    overtaken_by: tuple[Record, ...] = ()
    """Updates and Cancels that name it, and arrived first."""
    same_header: tuple[Record, ...] = ()
    """Those that reached the EAS feed with its header, or nearly so where either is a relay."""
    same_event: tuple[Record, ...] = ()
    """The latest unexpired ones with its event code."""


@dataclass(frozen=True, slots=True)
class Outcome:
    record: Record
    changed: tuple[Record, ...] = ()
    """Stored alerts that it ends, as they now stand."""
    suppressed: str | None = None
    """Why a sounding was withheld."""


def settle(record: Record, originator: Originator, history: History, now: datetime) -> Outcome:
    """Raises Refusal when this message may not end the alerts that it names."""
    record, targets = _find_targets(record, originator, history, now)
    if record.msg_type is MsgType.CANCEL:
        record = _follow(record, originator, targets, now)
        return Outcome(record, _end(targets, record))

    record, suppressed = _suppress_second_sounding(record, targets, history)
    if record.msg_type is MsgType.UPDATE:
        # Where the Update does not go, its alert stays: else a warning would vanish.
        # One that came too late to go anywhere still ends what it updates.
        record = replace(record, replaces_on=frozenset(record.channels))
    enders = _overtakers(record, history)
    record = _drop_expired(_yield_to(record, enders), now)
    if record.broadcast:
        record = _warn(record, _near_duplicates(record, targets, history, now))
    elif Channel.EAS in record.replaces_on:
        record = _warn(record, _untold(targets, now))
    # A stranger's Cancel went out while nobody could tell whose alert it named.
    pretenders = (
        replace(ender, withdrawn=frozenset(Channel))
        for ender in history.overtaken_by
        if ender.msg_type is MsgType.CANCEL and not _is_entitled(ender, record)
    )
    # The CAP copy of a relay says more, so it takes the relay's place wherever it goes.
    relays = tuple(other for other in history.same_header if other.identity == record.stands_for)
    for ender in (replace(record, replaces_on=frozenset(record.channels)), *enders):
        relays = _end(relays, ender) or relays
    return Outcome(record, (*_end(targets, record), *relays, *pretenders), suppressed)


def _untold(targets: list[Record], now: datetime) -> list[str]:
    return [
        f"it takes alert {target.id} off the EAS feed, but devices that hold it are not told; "
        f"to tell them, send a Cancel that names {target.identity}"
        for target in targets
        if target.is_on(Channel.EAS, now)
    ]


def _is_entitled(ender: Record, target: Record) -> bool:
    return ender.by_supervisor or ender.originator == target.originator


def _may_touch(ender: Record, target: Record) -> bool:
    """A test never updates or cancels an Actual alert, and a draft does nothing at all."""
    if ender.status is Status.DRAFT:
        return target.status is Status.DRAFT
    return ender.status is Status.ACTUAL or target.status is not Status.ACTUAL


def _find_targets(
    record: Record, originator: Originator, history: History, now: datetime
) -> tuple[Record, list[Record]]:
    if record.msg_type not in ENDING:
        return record, []
    known = {named.identity for named in history.named}
    unknown = [reference for reference in record.references if reference not in known]
    # Devices act on references themselves, even to an alert that they had from elsewhere.
    foreign = [
        named.identity for named in history.named if not originator.may_end(named.originator)
    ]
    if not originator.supervisor:
        foreign += [each for each in unknown if not originator.may_send_as(each.sender)]
    if foreign:
        reason = f"{originator.name} may not update or cancel another originator's alert"
        raise Refusal(Ground.FORBIDDEN, f"{reason}: {' '.join(map(str, foreign))}")

    targets = [named for named in history.named if _may_touch(record, named)]
    if record.msg_type is MsgType.UPDATE and record.summary.event_code in TEST_CODES:
        for real in targets:
            if real.status is Status.ACTUAL and real.summary.event_code not in TEST_CODES:
                reason = f"a test ({record.summary.event_code}) may not update real alert {real.id}"
                raise Refusal(Ground.INVALID, reason)
    warnings = [f"it names {each}, which this server has not seen" for each in unknown]
    for named in history.named:
        if not _may_touch(record, named):
            warnings.append(f"status {record.status} leaves {named.status} alert {named.id} alone")
        elif named.status is not record.status:
            warnings.append(f"it is {record.status}, but names {named.status} alert {named.id}")
        elif named.ended is State.CANCELLED and record.msg_type is MsgType.UPDATE:
            warnings.append(f"it updates alert {named.id}, which was cancelled")
    if not record.references:
        warnings.append(f"this {record.msg_type} names no alert in references, so it ends none")
    for earlier in history.earlier:
        if earlier.is_live(now) and _may_touch(record, earlier):
            targets.append(earlier)
            if not earlier.heard:
                warnings.append(_unlisted(earlier, "ends with it here, but devices may keep it"))
    warnings += [
        _unlisted(later, "is a later version and STAYS IN FORCE")
        for later in history.later
        if later.msg_type is MsgType.UPDATE and later.state(now) is State.ACTIVE
    ]
    return _warn(record, warnings), targets


def _unlisted(related: Record, consequence: str) -> str:
    return f"P3: references omits {related.identity} (alert {related.id}), which {consequence}"


def _follow(cancel: Record, originator: Originator, targets: list[Record], now: datetime) -> Record:
    """A Cancel goes where its alerts went, for as long as they would have lasted.

    It never sounds, so not even BLOCKCHANNEL keeps it from a device that holds its alert.
    """
    cancel = replace(
        cancel,
        replaces_on=frozenset(Channel),
        expires=max([now + LEAST_CANCEL_LIFE, *(target.expires for target in targets)]),
    )
    if not targets:
        # It need carry no codes, so nothing shows that it lies within its originator's limits.
        limited = originator.areas or originator.event_codes
        return _keep_off(cancel, set(Channel) if limited else (), "it cancels no known alert")
    public = [target for target in targets if target.channels]
    if public and cancel.scope is not Scope.PUBLIC:
        warning = f"scope {cancel.scope} keeps this Cancel from those who have its alert"
        return _warn(cancel, [warning])
    went = {channel: target.id for target in public for channel in target.channels}
    decisions = tuple(
        Decision(channel, True, f"it follows alert {went[channel]}")
        if channel in went
        else Decision(channel, False, "it cancels nothing that this channel carried")
        for channel in Channel
    )
    if not public:
        return replace(cancel, decisions=decisions)
    # It may have no info, yet devices sort entries by state and event.
    locations = (code for each in (*public, cancel) for code in each.summary.locations)
    target = public[-1]
    mark = "" if target.status is cancel.status else f"{target.status.upper()}: "
    borrowed = replace(target.summary, description="", headline=mark + target.summary.headline)
    summary = replace(
        cancel.summary if cancel.summary.event else borrowed,
        event_code=target.summary.event_code,
        locations=tuple(dict.fromkeys(locations)),
    )
    return replace(cancel, summary=summary, decisions=decisions)


def _end(targets: Iterable[Record], ender: Record) -> tuple[Record, ...]:
    changed = []
    for target in targets:
        if target.msg_type is MsgType.CANCEL:
            continue  # devices that have yet to poll still need it
        if target.channels and not ender.replaces_on:
            continue  # the public never sees this Update
        ended = replace(target, withdrawn=target.withdrawn | ender.replaces_on)
        if target.ended is not State.CANCELLED:
            ended = replace(
                ended, ended=ENDING.get(ender.msg_type, State.SUPERSEDED), ended_by=ender.id
            )
        changed.append(ended)
    return tuple(changed)


def _suppress_second_sounding(
    record: Record, targets: list[Record], history: History
) -> tuple[Record, str | None]:
    if not (record.broadcast and history.same_header):
        return record, None
    advice = "issue it again with a sent time in a later minute"
    for other in history.same_header:
        if record.heard:
            reason = f"{record.heard} is a copy of alert {other.id}, which went out already"
            return _keep_off(record, set(Channel), reason), reason
        if other.heard:
            reason = f"it was heard off air, and went out already as alert {other.id}"
            record = _keep_off(record, [Channel.EAS], reason)
            if not other.ended:  # any later one with this header is another alert
                record = replace(record, stands_for=other.identity)
            return _warn(record, [f"NOT on the EAS feed: {reason}"]), reason
        if not (other in targets or _is_correction(record, other)):
            reason = f"alert {other.id} already went out with the same EAS header"
            warning = f"NOT on the EAS feed: {reason}; to air this one too, {advice}"
            return _warn(_keep_off(record, [Channel.EAS], reason), [warning]), reason
    # The feed still has one copy. Devices that have yet to air it need the corrected one.
    warning = (
        f"it replaces alert {history.same_header[-1].id} under the same EAS header, so devices "
        f"that have aired that one will NOT air this; to reach them, {advice}"
    )
    return _warn(record, [warning]), None


def _is_correction(record: Record, withdrawn: Record) -> bool:
    return (
        Channel.EAS in withdrawn.withdrawn
        and withdrawn.originator == record.originator
        and withdrawn.identity.sender == record.identity.sender
        and withdrawn.identity.sent <= record.identity.sent
    )


def _overtakers(record: Record, history: History) -> list[Record]:
    """The Updates and Cancels that overtook this alert on the way here."""
    # An Update that was under way when its alert was cancelled must not bring the alert back.
    cancels = (
        later
        for later in history.later
        if later.msg_type is MsgType.CANCEL and later.identity.sent > record.identity.sent
    )
    enders = (*history.overtaken_by, *cancels)
    return [ender for ender in enders if _is_entitled(ender, record) and _may_touch(ender, record)]


def _yield_to(record: Record, enders: list[Record]) -> Record:
    for ender in enders:
        if record.ended is State.CANCELLED:
            break
        cancelled = State.CANCELLED in (ENDING[ender.msg_type], ender.ended)
        if record.channels and not (cancelled or ender.replaces_on):
            continue
        state = State.CANCELLED if cancelled else State.SUPERSEDED
        reason = f"it was already {state} when it arrived (see alert {ender.id})"
        record = _keep_off(record, set(Channel) if cancelled else ender.replaces_on, reason)
        record = _warn(replace(record, ended=state, ended_by=ender.id), [reason])
    return record


def _drop_expired(record: Record, now: datetime) -> Record:
    expired = [channel for channel in record.channels if record.leaves(channel) <= now]
    if not expired:
        return record
    reason = f"it expired at {format_time(record.leaves(expired[0]))}"
    warning = f"{reason}, so it is recorded but NOT published on {', '.join(expired)}"
    return _warn(_keep_off(record, expired, reason), [warning])


def _near_duplicates(
    record: Record, targets: list[Record], history: History, now: datetime
) -> Iterator[str]:
    own = set(record.summary.locations)
    ending = {target.id for target in targets}
    for other in history.same_event:
        if other.id in ending or not (other.broadcast and other.is_on(Channel.EAS, now)):
            continue
        theirs = set(other.summary.locations)
        close = abs(other.identity.sent - record.identity.sent) <= NEAR_DUPLICATE_SPAN
        if own == theirs or (close and _share_ground(own, theirs)):
            yield (
                f"near-duplicate of alert {other.id} ({other.broadcast.header}); "
                "the headers differ, so both will air"
            )
            return


def _share_ground(own: set[str], theirs: set[str]) -> bool:
    # A header holds 31 locations, which also bounds the pairs to try.
    return any(overlaps(a, b) for a in sorted(own)[:31] for b in sorted(theirs)[:31])


def _keep_off(record: Record, channels: Collection[Channel], reason: str) -> Record:
    decisions = tuple(
        Decision(each.channel, False, reason) if each.carried and each.channel in channels else each
        for each in record.decisions
    )
    broadcast = None if Channel.EAS in channels else record.broadcast
    return replace(record, decisions=decisions, broadcast=broadcast)


def _warn(record: Record, warnings: Iterable[str]) -> Record:
    return replace(record, warnings=(*record.warnings, *warnings))
