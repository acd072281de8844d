"""The operator's desk: who may see what is held, and releasing or discarding it."""

import asyncio
from dataclasses import dataclass, replace
from datetime import datetime

from sqlalchemy import Connection

from capbridge.cap.document import parse_document
from capbridge.cap.model import Alert
from capbridge.cap.times import format_time
from capbridge.cap.upgrade import upgrade
from capbridge.cap.xml import read_alert
from capbridge.eas.header import SameHeader
from capbridge.hub.approval import Held
from capbridge.hub.gateway import Gateway
from capbridge.hub.hub import Hub
from capbridge.hub.originators import SOURCE_PREFIX, Originator, permission_faults
from capbridge.hub.records import Ground, Refusal, Submission
from capbridge.hub.store import holds, log, originators
from capbridge.hub.store.holds import Hold, Kind
from capbridge.hub.store.log import Action
from capbridge.products.reading import Outcome
from capbridge.textfile import decode_text


@dataclass(frozen=True, slots=True)
class Case:
    """A hold, as one originator stands to it."""

    hold: Hold
    data: bytes
    is_open: bool
    objection: str | None
    """Why that originator cannot release it."""

    @property
    def text(self) -> str:
        return decode_text(self.data)


@dataclass(frozen=True, slots=True)
class Released:
    ids: tuple[int, ...]
    warnings: tuple[str, ...]


class Desk:
    def __init__(self, hub: Hub, gateway: Gateway) -> None:
        self._hub = hub
        self._gateway = gateway

    async def waiting(self, reader: Originator) -> list[Case]:
        """Those that the reader posted or could release; for a supervisor, all."""

        def cases(connection: Connection, now: datetime) -> list[Case]:
            found = (_case(connection, hold.id, reader) for hold in holds.held(connection, now))
            return list(filter(None, found))

        return await self._hub.read(cases, self._hub.clock())

    async def find(self, hold_id: int, reader: Originator) -> Case | None:
        return await self._hub.read(_case, hold_id, reader)

    async def alerts_of(self, case: Case) -> list[Alert]:
        """What releasing it would publish, before history is taken into account."""
        if case.hold.kind is not Kind.PRODUCT:
            return [await asyncio.to_thread(_alert, case.data)]
        reading = await self._gateway.reread(case.hold, case.data)
        return [notice.alert for notice in reading.notices]

    async def discard(self, case: Case, operator: Originator, remark: str = "") -> None:
        """Raises Refusal. Doing it again changes nothing."""
        await self._decide(case, operator, Action.DISCARDED, remark)

    async def release(self, case: Case, operator: Originator, remark: str = "") -> Released:
        """Raises Refusal, and the hold then waits as before. Doing it again is a repeat."""
        return await self._hub.finish(self._release(case, operator, remark))

    async def _release(self, case: Case, operator: Originator, remark: str) -> Released:
        hub, hold = self._hub, case.hold
        if case.objection:
            await hub.record_refusal(operator.name, f"hold {hold.id}: {case.objection}")
            raise Refusal(Ground.FORBIDDEN, case.objection)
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
        await hub.write(holds.close, hold.id)
        return released

    async def _publish(self, case: Case, poster: Originator, operator: Originator) -> Released:
        hold = case.hold
        if hold.kind is Kind.PRODUCT:
            taken = await self._gateway.release(hold, case.data, poster, operator)
            if taken.outcome is Outcome.REJECTED:
                raise Refusal(Ground.INVALID, taken.reason or "it was refused")
            return Released(taken.ids, (*filter(None, [taken.reason]), *taken.warnings))
        receipt = await self._hub.publish(
            Submission(
                case.data,
                replace(poster, senders=()) if hold.own else poster,
                heard=SameHeader.parse(hold.heard) if hold.heard else None,
                warnings=hold.warnings,
                own=hold.own,
                bulletin=hold.bulletin.encode() if hold.bulletin else None,
                by_channel=hold.by_channel,
                approved=operator.name != hold.actor,
            )
        )
        return Released((receipt.record.id,), receipt.record.warnings)

    async def _decide(self, case: Case, operator: Originator, action: Action, remark: str) -> None:
        hub, hold = self._hub, case.hold
        reason = f"hold {hold.id} from {hold.actor}: {hold.subject or hold.reason}"
        reason += f"; {remark}" if remark else ""
        if await hub.write(_record_decision, hold.id, operator.name, action, reason, hub.clock()):
            hub.announce(operator.name, action, reason)


def _case(connection: Connection, hold_id: int, reader: Originator) -> Case | None:
    found = holds.by_id(connection, hold_id)
    if found is None or found[0].due:  # one that is due goes out by itself
        return None
    hold, data, is_open = found
    case = Case(hold, data, is_open, _objection(hold, data, reader))
    return case if reader.may_end(hold.actor) or not case.objection else None


def _objection(hold: Hold, data: bytes, operator: Originator) -> str | None:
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
    return "; ".join(permission_faults(replace(operator, senders=()), _alert(data))) or None


def _alert(data: bytes) -> Alert:
    document = parse_document(data)
    return read_alert(document if document.version == "1.2" else upgrade(document).document)


def _poster(connection: Connection, hold: Hold) -> Originator:
    """With its permissions of today."""
    if hold.actor.startswith(SOURCE_PREFIX):
        return Originator(hold.actor)
    for each in originators.list_originators(connection):
        if each.originator.name == hold.actor and not each.revoked:
            return each.originator
    raise Refusal(Ground.FORBIDDEN, f"{hold.actor}, who posted it, has been revoked")


def _record_decision(
    connection: Connection, hold_id: int, actor: str, action: Action, reason: str, now: datetime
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
    holds.restate(connection, replace(hold, decision=action, decided_by=actor))
    if action is Action.DISCARDED:
        holds.close(connection, hold_id)
    log.append(connection, now, actor, action, reason)
    return True
