"""The operator's desk: who may see what is held, and releasing or discarding it."""

import asyncio
from dataclasses import dataclass, replace
from datetime import datetime

from sqlalchemy import Connection

from capbridge.cap.model import Alert, MsgType
from capbridge.cap.times import format_time
from capbridge.eas.header import SameHeader
from capbridge.hub.hub import Hub
from capbridge.hub.intake.gateway import Gateway
from capbridge.hub.originators import SOURCE_PREFIX, Originator, permission_faults
from capbridge.hub.peers import Turn
from capbridge.hub.publishing.approval import Held, read_any_version
from capbridge.hub.records import Ground, Record, Refusal, Submission
from capbridge.hub.store import holds, log, originators
from capbridge.hub.store.holds import Hold, Kind, Released
from capbridge.hub.store.log import Action
from capbridge.hub.store.overtaking import overtaker, why_too_late
from capbridge.products.reading import Outcome
from capbridge.textfile import decode_text


@dataclass(frozen=True, slots=True)
class Case:
    """A hold, as one originator stands to it."""

    hold: Hold
    data: bytes
    is_open: bool
    bar: str | None
    """Why that originator, unlike some other, cannot release it."""
    overtaken_by: Record | None
    """The Cancel or Update because of which nobody can."""

    @property
    def too_late(self) -> str | None:
        record, ender = self.hold.record, self.overtaken_by
        return why_too_late(record, ender) if record and ender else None

    @property
    def objection(self) -> str | None:
        return self.too_late or self.bar

    @property
    def is_cancelled(self) -> bool:
        return self.overtaken_by is not None and self.overtaken_by.msg_type is MsgType.CANCEL

    @property
    def text(self) -> str:
        return decode_text(self.data)


class Desk:
    def __init__(self, hub: Hub, gateway: Gateway) -> None:
        self._hub = hub
        self._gateway = gateway

    async def waiting(self, reader: Originator) -> list[Case]:
        """Those that the reader posted or could release; for a supervisor, all."""

        def cases(connection: Connection, now: datetime) -> list[Case]:
            waiting = holds.held(connection, now)
            found = (_case(connection, hold.id, reader, now) for hold in waiting)
            return list(filter(None, found))

        return await self._hub.read(cases, self._hub.clock())

    async def find(self, hold_id: int, reader: Originator) -> Case | None:
        return await self._hub.read(_case, hold_id, reader, self._hub.clock())

    async def alerts_of(self, case: Case) -> list[Alert]:
        """What releasing it would publish, before history is taken into account."""
        if case.hold.kind is not Kind.PRODUCT:
            return [await asyncio.to_thread(read_any_version, case.data)]
        reading = await self._gateway.reread(case.hold, case.data)
        return [notice.alert for notice in reading.notices]

    async def submissions(self, case: Case, operator: Originator) -> list[Submission]:
        """What releasing it would publish now, for a preview. Raises Refusal."""
        hub, hold = self._hub, case.hold
        poster = await hub.read(_poster, hold)
        if hold.kind is Kind.PRODUCT:
            return await self._gateway.foresee_release(hold, case.data, poster, operator)
        submission = _cap_submission(hold, case.data, poster, operator)
        return [replace(submission, approved=True) if hold.kind is Kind.APPROVAL else submission]

    async def discard(self, case: Case, operator: Originator, remark: str = "") -> None:
        """Raises Refusal. Doing it again changes nothing."""
        await self._decide(case, operator, Action.DISCARDED, remark)

    async def release(self, case: Case, operator: Originator, remark: str = "") -> Released:
        """Raises Refusal, and the hold then waits as before. Doing it again is a repeat."""
        return await self._hub.finish(self._release_in_turn(case, operator, remark))

    async def _release_in_turn(self, case: Case, operator: Originator, remark: str) -> Released:
        hub, record = self._hub, case.hold.record
        if record is None:
            return await self._release(case, operator, remark)
        # Neither a retraction nor another approval can come between this look and publishing.
        async with hub.peers.turn(Turn.RETRACTIONS):
            ender = await hub.read(overtaker, record, hub.clock())
            return await self._release(replace(case, overtaken_by=ender), operator, remark)

    async def _release(self, case: Case, operator: Originator, remark: str) -> Released:
        hub, hold = self._hub, case.hold
        if case.objection:
            await hub.record_refusal(operator.name, f"hold {hold.id}: {case.objection}")
            raise Refusal(Ground.CONFLICT if case.too_late else Ground.FORBIDDEN, case.objection)
        poster = await hub.read(_poster, hold)
        # Decided first, so that nobody is told "discarded" of what is about to air.
        await self._decide(case, operator, Action.RELEASED, remark)
        try:
            released = await self._publish(case, poster, operator)
        except Held:  # the doubt is settled, and it now waits under another number
            await hub.write(holds.close, hold.id)
            raise
        except Refusal:
            await hub.write(holds.restate, hold)
            raise
        await hub.write(_record_release, hold.id, released)
        return released

    async def _publish(self, case: Case, poster: Originator, operator: Originator) -> Released:
        hold = case.hold
        if hold.kind is Kind.PRODUCT:
            taken = await self._gateway.release(hold, case.data, poster, operator)
            if taken.outcome is Outcome.REJECTED:
                raise Refusal(Ground.INVALID, taken.reason or "it was refused")
            return Released(taken.ids, (*filter(None, [taken.reason]), *taken.warnings))
        receipt = await self._hub.publish(_cap_submission(hold, case.data, poster, operator))
        return Released((receipt.record.id,), receipt.record.warnings)

    async def _decide(self, case: Case, operator: Originator, action: Action, remark: str) -> None:
        hub, hold = self._hub, case.hold
        reason = f"hold {hold.id} from {hold.actor}: {hold.subject or hold.reason}"
        reason += f"; {remark}" if remark else ""
        decision = (operator.name, action, reason, remark)
        if await hub.write(_record_decision, hold.id, *decision, hub.clock()):
            hub.announce(operator.name, action, reason)


def _case(connection: Connection, hold_id: int, reader: Originator, now: datetime) -> Case | None:
    found = holds.by_id(connection, hold_id)
    if found is None or found[0].due:  # one that is due goes out by itself
        return None
    hold, data, is_open = found
    bar = _bar(hold, data, reader)
    if bar and not reader.may_end(hold.actor):
        return None
    ender = overtaker(connection, hold.record, now) if hold.record else None
    return Case(hold, data, is_open, bar, ender)


def _bar(hold: Hold, data: bytes, operator: Originator) -> str | None:
    if hold.kind is Kind.APPROVAL:
        if operator.name == hold.actor:
            return "a second originator must approve it"
    elif not operator.supervisor:
        return "only a supervisor may release what is in doubt"
    if not hold.subject:
        return "no alert can be made of it; discard it, and post a corrected copy"
    if hold.kind is Kind.PRODUCT:
        return None  # the gateway holds its alerts to the operator's limits
    # Whoever approves an alert must be one who could have sent it, under some name.
    faults = permission_faults(operator.with_any_sender(), read_any_version(data))
    return "; ".join(faults) or None


def _poster(connection: Connection, hold: Hold) -> Originator:
    """With its permissions of today."""
    if hold.actor.startswith(SOURCE_PREFIX):
        return Originator(hold.actor)
    for each in originators.list_originators(connection):
        if each.originator.name == hold.actor and not each.revoked:
            return each.originator
    raise Refusal(Ground.FORBIDDEN, f"{hold.actor}, who posted it, has been revoked")


def _cap_submission(
    hold: Hold, data: bytes, poster: Originator, operator: Originator
) -> Submission:
    return Submission(
        data,
        poster.with_any_sender() if hold.own else poster,
        heard=SameHeader.parse(hold.heard) if hold.heard else None,
        warnings=hold.warnings,
        own=hold.own,
        bulletin=hold.bulletin.encode() if hold.bulletin else None,
        by_channel=hold.by_channel,
        approved=operator.name != hold.actor,
        waited=hold.kind is Kind.APPROVAL,
    )


def _record_release(connection: Connection, hold_id: int, released: Released) -> None:
    found = holds.by_id(connection, hold_id)
    if found and found[0].released is None:
        holds.restate(connection, replace(found[0], released=released))
    holds.close(connection, hold_id)


def _record_decision(
    connection: Connection,
    hold_id: int,
    actor: str,
    action: Action,
    reason: str,
    remark: str,
    now: datetime,
) -> bool:
    """False if it was so decided before. Raises Refusal."""
    found = holds.by_id(connection, hold_id)
    assert found is not None  # holds are never deleted while they last
    hold, _, is_open = found
    if hold.decision is action:
        return False
    if hold.decision:
        raise Refusal(Ground.CONFLICT, f"{hold.decided_by} has {hold.decision} hold {hold_id}")
    if not is_open:
        raise Refusal(Ground.CONFLICT, f"a copy of hold {hold_id} has gone out since")
    if action is Action.RELEASED and hold.lapses and hold.lapses <= now:
        raise Refusal(Ground.CONFLICT, f"hold {hold_id} expired at {format_time(hold.lapses)}")
    hold = replace(hold, decision=action, decided_by=actor, decided=now, remark=remark)
    holds.restate(connection, hold)
    if action is Action.DISCARDED:
        holds.close(connection, hold_id)
    log.append(connection, now, actor, action, reason)
    return True
