"""What each AMBER alert is owed: its repeats, their withdrawal, and the aired cancellation."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from functools import partial

from capbridge.cap.compose import cancellation
from capbridge.cap.model import Alert, MsgType, Reference, Status
from capbridge.cap.times import format_time
from capbridge.hub.records import Channel, Record, State, identity_key
from capbridge.hub.schedule.agenda import AMBER_FOLLOW_UP, Duty, Item, Note, Outlook, Send
from capbridge.hub.schedule.amber_messages import repeat, spoken_cancellation, why_not_repeated
from capbridge.hub.store.log import Action
from capbridge.plan.amber import AMBER_EVENT, Amber

_MINUTE = timedelta(minutes=1)
_WITHDRAWN = "-WITHDRAWN"

Load = Callable[[Record], Alert]


@dataclass(frozen=True, slots=True)
class Case:
    """One AMBER alert, through all its Updates."""

    original: Record
    """The first version that aired, from which the times are counted."""
    versions: Sequence[Record]
    records: dict[int, Record]
    """All that bear on any case, by id."""

    @property
    def name(self) -> str:
        return f"AMBER-{identity_key(self.original.identity)[:20]}"

    @property
    def latest(self) -> Record:
        return max(self.versions, key=lambda each: (each.identity.sent, each.id))

    def sent(self, kind: str) -> list[Record]:
        """Our repeats, or our spoken cancellations."""
        ours = (r for r in self.records.values() if r.own and r.msg_type is MsgType.ALERT)
        return [r for r in ours if r.identity.identifier.startswith(f"{self.name}-{kind}-")]

    def ender(self, record: Record) -> Record | None:
        return self.records.get(record.ended_by or 0)


def find_cases(records: Sequence[Record]) -> Iterator[Case]:
    """`records` are in order, and hold whatever each references or was ended by."""
    families: dict[Reference, list[Record]] = {}
    for record in records:
        if record.status is not Status.ACTUAL or record.msg_type is MsgType.CANCEL:
            continue
        if not _is_follow_up(record.identity):
            families[record.identity] = [record]
    for (update,) in list(families.values()):
        for named in update.references if update.msg_type is MsgType.UPDATE else ():
            if named in families and families[named] is not families[update.identity]:
                joined = families[named] + families[update.identity]
                families |= {each.identity: joined for each in joined}
    by_id = {record.id: record for record in records}
    for family in {id(each): each for each in families.values()}.values():
        original = min(filter(_aired, family), key=lambda each: each.id, default=None)
        if original and not any(map(_is_follow_up, original.references)):
            yield Case(original, family, by_id)


def amber_due(case: Case, amber: Amber, outlook: Outlook, load: Load) -> Iterator[Item]:
    yield from _withdrawals(case, outlook)
    latest, barred = case.latest, f"{case.name}-BARRED-{case.latest.id}"
    if barred in outlook.settled:
        return
    owed = _cancellation if latest.ended is State.CANCELLED else _repeats
    items = outlook.fresh(owed(case, amber, outlook, load))
    # The document may hold minutes of audio, so it is read only when there is work.
    if any(not isinstance(it, datetime) for it in items) and (
        why := why_not_repeated(load(latest))
    ):
        reason = f"alert {latest.id} gets no AMBER repeats and no aired cancellation: {why}"
        yield Note(barred, Action.SUPPRESSED, reason, latest.id)
    else:
        yield from items


def _is_follow_up(identity: Reference) -> bool:
    return bool(AMBER_FOLLOW_UP.fullmatch(identity.identifier))


def _aired(record: Record) -> bool:
    """Not a relay or a converted bulletin: no Cancel would ever come to stop its repeats.
    But CAP that came just after its own relay did air, as that relay."""
    on_air = record.broadcast is not None or record.stands_for is not None
    return on_air and not record.own and record.summary.event_code.upper() == AMBER_EVENT


def _withdrawals(case: Case, outlook: Outlook) -> Iterator[Send]:
    """Devices know a repeat by our identity, which the originator's messages do not name."""
    for ours in case.sent("REPEAT"):
        key = ours.identity.identifier + _WITHDRAWN
        # An Update from before the repeat is what the repeat says, so that one does not count.
        enders = [
            ender
            for version in case.versions
            if (ender := case.ender(version))
            if ender.id > ours.id or version.ended is State.CANCELLED or version is case.latest
        ]
        if enders and ours.is_on(Channel.EAS, outlook.now) and key not in outlook.settled:
            due = min(ender.received for ender in enders)
            cancel = replace(cancellation(ours.identity, outlook.sender, due), identifier=key)
            duty = Duty(key, f"the Cancel of AMBER repeat {ours.id}", due, ours.id)
            yield Send(duty, cancel, ours.originator)


def _why_stopped(case: Case) -> str | None:
    versions = {each.id for each in case.versions}
    for ours in case.sent("REPEAT"):
        ender = case.ender(ours)
        if ender and ender.id not in versions and not _is_follow_up(ender.identity):
            return f"its repeat {ours.id} was {ours.ended} by alert {ender.id}"
    for version in case.versions:
        if version.ended is State.CANCELLED:
            return f"its earlier version {version.id} was cancelled"
    if case.latest.ended or not _aired(case.latest):
        return "its latest version is not a CAE on the EAS feed"
    return None


def _repeats(case: Case, amber: Amber, outlook: Outlook, load: Load) -> Iterator[Item]:
    original, latest = case.original, case.latest
    expires = latest.leaves(Channel.EAS)
    for number, (due, lapses) in enumerate(amber.repeats(original.identity.sent), 1):
        name = f"AMBER repeat {number} of alert {original.id}"
        duty = Duty(f"{case.name}-REPEAT-{number}", name, due, original.id)
        if due <= latest.received or not outlook.owes(duty):
            continue
        why = _why_stopped(case)
        if why or due >= expires:
            why = why or f"it expires at {format_time(expires)}; an Update can extend it"
            reason = f"alert {latest.id} is not repeated from {format_time(due)} on: {why}"
            yield Note(f"{case.name}-STOPPED-{latest.id}", Action.SUPPRESSED, reason, latest.id)
            return

        def write(identity: Reference, until: datetime) -> Alert:
            return repeat(load(latest), original.identity, identity, until)

        yield from _on_air(case, "REPEAT", duty, outlook, partial(write, until=lapses), expires)


def _cancellation(case: Case, amber: Amber, outlook: Outlook, load: Load) -> Iterator[Item]:
    original, cancel = case.original.identity, case.ender(case.latest)
    if cancel is None or not amber.air_cancellation_minutes:
        return
    due = cancel.received.astimezone(original.sent.tzinfo).replace(microsecond=0)
    name = f"the cancellation of AMBER alert {case.original.id}"
    duty = Duty(f"{case.name}-CANCELLED", name, max(due, original.sent), case.original.id)
    if not outlook.owes(replace(duty, due=cancel.received)):
        return
    if not amber.airs_cancellation(original.sent, due):
        reason = f"{name} does not air: it came after {amber.air_cancellation_minutes} minutes"
        yield Note(duty.key, Action.SUPPRESSED, reason, duty.alert_id)
        return

    def write(identity: Reference) -> Alert:
        # The areas are those of the last version that listeners heard.
        heard = max(filter(_aired, case.versions), key=lambda each: each.id)
        return spoken_cancellation(load(heard), original, identity)

    yield from _on_air(case, "CANCELLED", replace(duty, due=due), outlook, write)


def _on_air(
    case: Case,
    kind: str,
    duty: Duty,
    outlook: Outlook,
    write: Callable[[Reference], Alert],
    expires: datetime | None = None,
) -> Iterator[Item]:
    """Two alerts' messages may fall in one minute and share a header. The second then goes a
    minute later, or it would never be heard."""
    stored = {record.identity.identifier: record for record in case.sent(kind)}
    sent = duty.due
    while True:
        minutes = max((sent - case.original.identity.sent) // _MINUTE, 0)
        identity = Reference(outlook.sender, f"{case.name}-{kind}-{minutes}", sent)
        if (record := stored.get(identity.identifier)) is None:
            break
        if record.shares_header_with is None:
            return
        sent += _MINUTE
    if outlook.is_too_late(duty):
        yield duty.missed()
    elif expires and max(sent, outlook.now) >= expires:
        yield duty.missed("the alert had expired")
    elif outlook.now < sent:
        yield sent
    else:
        yield Send(duty, write(identity), case.latest.originator)
