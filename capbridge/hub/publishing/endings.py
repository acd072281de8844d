"""Updates and Cancels: which alerts they end, on which channels, and where a Cancel goes."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from datetime import datetime, timedelta

from capbridge.cap.model import MsgType, Scope, Status
from capbridge.eas.codes import TEST_CODES
from capbridge.hub.originators import SOURCE_PREFIX, Originator
from capbridge.hub.records import Channel, Decision, Ground, History, Record, Refusal, Rule, State

ENDING = {MsgType.UPDATE: State.SUPERSEDED, MsgType.CANCEL: State.CANCELLED}
# FEMA's feeds keep a message this long, and devices poll well within it.
LEAST_CANCEL_LIFE = timedelta(minutes=30)


def is_entitled(ender: Record, target: Record) -> bool:
    if ender.by_supervisor or ender.originator == target.originator:
        return True
    # One sender's alert can come by one source, and its Cancel by another.
    sourced = all(each.originator.startswith(SOURCE_PREFIX) for each in (ender, target))
    return sourced and ender.identity.sender == target.identity.sender


def _may_touch(ender: Record, target: Record) -> bool:
    """A test never updates or cancels an Actual alert, and a draft does nothing at all."""
    if ender.status is Status.DRAFT:
        return target.status is Status.DRAFT
    return ender.status is Status.ACTUAL or target.status is not Status.ACTUAL


def _goes_by_zone(ender: Record, target: Record) -> bool:
    """A message with VTEC speaks only for its own zones, whatever it references."""
    return bool(ender.vtec and ender.summary.zones and target.summary.zones)


def _covers(ender: Record, target: Record) -> bool:
    return not _goes_by_zone(ender, target) or {*target.summary.zones} <= {*ender.summary.zones}


def find_targets(
    record: Record, originator: Originator, history: History, now: datetime
) -> tuple[Record, list[Record]]:
    """Raises Refusal when this message may not end the alerts that it names."""
    if record.msg_type not in ENDING:
        return record, []
    known = {named.identity for named in history.named}
    unknown = [reference for reference in record.references if reference not in known]
    # Devices act on references themselves, even to an alert that they had from elsewhere.
    foreign = [named.identity for named in history.named if not is_entitled(record, named)]
    if not originator.supervisor:
        foreign += [each for each in unknown if not originator.may_send_as(each.sender)]
    if foreign:
        reason = f"{originator.name} may not update or cancel another originator's alert"
        raise Refusal(
            Ground.FORBIDDEN, f"{reason}: {' '.join(map(str, foreign))}", cause="references"
        )

    targets = [named for named in history.named if _may_touch(record, named)]
    if record.msg_type is MsgType.UPDATE and record.summary.event_code in TEST_CODES:
        for real in targets:
            if real.status is Status.ACTUAL and real.summary.event_code not in TEST_CODES:
                reason = f"a test ({record.summary.event_code}) may not update real alert {real.id}"
                raise Refusal(Ground.INVALID, reason, cause="references")
    earlier = [each for each in history.earlier if each.is_live(now) and _may_touch(record, each)]
    warnings = [f"it names {each}, which this server has not seen" for each in unknown]
    warnings += _cautions(record, history, earlier, now)
    return record.warned(*warnings), targets + earlier


def _cautions(
    record: Record, history: History, earlier: list[Record], now: datetime
) -> Iterator[str]:
    for named in history.named:
        if not _may_touch(record, named):
            yield f"status {record.status} leaves {named.status} alert {named.id} alone"
        elif named.status is not record.status:
            yield f"it is {record.status}, but names {named.status} alert {named.id}"
        elif named.ended is State.CANCELLED and record.msg_type is MsgType.UPDATE:
            yield f"it updates alert {named.id}, which was cancelled"
    if not record.references:
        yield f"this {record.msg_type} names no alert in references, so it ends none"
    if record.vtec:
        return  # its relatives for other zones are rightly left out
    for each in earlier:
        if not each.heard:
            yield _unlisted(each, "ends with it here, but devices may keep it")
    for later in history.later:
        if later.msg_type is MsgType.UPDATE and later.state(now) is State.ACTIVE:
            yield _unlisted(later, "is a later version and STAYS IN FORCE")


def _unlisted(related: Record, consequence: str) -> str:
    return f"P3: references omits {related.identity} (alert {related.id}), which {consequence}"


def reaching(ender: Record, targets: list[Record]) -> Record:
    """It must reach every operational area that holds an alert which it ends."""
    aired = (code for each in targets if Channel.EAS in each.channels for code in each.reach)
    named = (code for each in targets for code in each.locations_on(Channel.PUBLIC))
    reach = dict.fromkeys((*ender.reach, *aired))
    return replace(ender, reach=tuple(reach), inherited=tuple(dict.fromkeys(named)))


def follow(cancel: Record, originator: Originator, targets: list[Record], now: datetime) -> Record:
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
        off = set(Channel) if limited else ()
        return cancel.kept_off(off, "it cancels no known alert", Rule.CANCEL)
    public = [target for target in targets if target.channels]
    if public and cancel.scope is not Scope.PUBLIC:
        return cancel.warned(
            f"scope {cancel.scope} keeps this Cancel from those who have its alert"
        )
    went = {channel: target.id for target in public for channel in target.channels}
    cancel = replace(
        cancel,
        decisions=tuple(
            Decision(channel, True, f"it follows alert {went[channel]}", Rule.CANCEL)
            if channel in went
            else Decision(
                channel, False, "it cancels nothing that this channel carried", Rule.CANCEL
            )
            for channel in Channel
        ),
    )
    aired = [target for target in public if Channel.EAS in target.channels]
    if any(each.ended is not State.CANCELLED for each in end(aired, cancel) if each.broadcast):
        # A device would drop the whole alert.
        cancel = cancel.kept_off([Channel.EAS], "it cancels only some of the zones", Rule.CANCEL)
    return _described(cancel, public, (aired or public)[-1]) if public else cancel


def _described(cancel: Record, targets: list[Record], target: Record) -> Record:
    """It may have no info, yet devices sort entries by state and event."""
    partial = cancel.vtec and Channel.EAS not in cancel.channels
    concerned = (cancel,) if partial else (*targets, cancel)
    locations = (code for each in concerned for code in each.summary.locations)
    mark = "" if target.status is cancel.status else f"{target.status.upper()}: "
    borrowed = replace(target.summary, description="", headline=mark + target.summary.headline)
    summary = replace(
        cancel.summary if cancel.summary.event else borrowed,
        event_code=target.summary.event_code,
        locations=tuple(dict.fromkeys(locations)),
    )
    return replace(cancel, summary=summary)


def end(targets: Iterable[Record], ender: Record) -> tuple[Record, ...]:
    """The targets as they then stand, but for those that it leaves alone."""
    changed = []
    for target in targets:
        if target.msg_type is MsgType.CANCEL:
            continue  # devices that have yet to poll still need it
        if _goes_by_zone(ender, target):
            changed.append(_end_zones(target, ender))
        elif ender.replaces_on or not target.channels:  # else the public never sees this Update
            state = ENDING.get(ender.msg_type, State.SUPERSEDED)
            changed.append(_ended(target, ender, state, ender.replaces_on))
    return tuple(changed)


def _end_zones(target: Record, ender: Record) -> Record:
    """An alert stays until later messages, between them, have spoken for all its zones."""
    zones = frozenset(target.summary.zones)
    named = zones.intersection(ender.summary.zones)
    cancels = ender.msg_type is MsgType.CANCEL
    target = replace(
        target,
        replaced_zones=target.replaced_zones | named
        if ender.replaces_on
        else target.replaced_zones,
        lifted_zones=target.lifted_zones | named if cancels or ender.lifts else target.lifted_zones,
    )
    if target.lifted_zones == zones:
        return _ended(target, ender, ENDING[ender.msg_type], frozenset(Channel))
    if target.replaced_zones == zones:
        # Devices keep the alert while any of it is in force, unless one Update brings them all.
        whole = named == zones and not cancels
        channels = ender.replaces_on if whole else ender.replaces_on - {Channel.EAS}
        return _ended(target, ender, State.SUPERSEDED, channels)
    return target


def _ended(target: Record, ender: Record, state: State, channels: frozenset[Channel]) -> Record:
    target = replace(target, withdrawn=target.withdrawn | channels)
    if target.ended is State.CANCELLED:
        return target
    return replace(target, ended=state, ended_by=ender.id)


def overtakers(record: Record, history: History) -> list[Record]:
    """The Updates and Cancels that overtook this alert on the way here."""
    # An Update that was under way when its alert was cancelled must not bring the alert back.
    cancels = (
        later
        for later in history.later
        if later.msg_type is MsgType.CANCEL and later.identity.sent > record.identity.sent
    )
    return [
        ender
        for ender in (*history.overtaken_by, *cancels)
        if is_entitled(ender, record) and _may_touch(ender, record) and _covers(ender, record)
    ]


def yield_to(record: Record, enders: list[Record]) -> Record:
    for ender in enders:
        if record.ended is State.CANCELLED:
            break
        cancelled = State.CANCELLED in (ENDING[ender.msg_type], ender.ended)
        if record.channels and not (cancelled or ender.replaces_on):
            continue
        state = State.CANCELLED if cancelled else State.SUPERSEDED
        reason = f"it was already {state} when it arrived (see alert {ender.id})"
        off = set(Channel) if cancelled else ender.replaces_on
        record = record.kept_off(off, reason, Rule.OVERTAKEN)
        record = replace(record, ended=state, ended_by=ender.id).warned(reason)
    return record
