"""Input that has been taken in, but not published yet."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import datetime
from enum import StrEnum

from pydantic import TypeAdapter
from sqlalchemy import Connection, bindparam, func, insert, select, update

from capbridge.cap.model import MsgType
from capbridge.hub.records import Record
from capbridge.hub.store import log
from capbridge.hub.store.overtaking import overtaker
from capbridge.hub.store.tables import holds


class Kind(StrEnum):
    PRODUCT = "product"
    """A bulletin whose status, area or time is in doubt."""
    HEADER = "header"
    """The CAP made from a SAME header."""
    APPROVAL = "approval"
    """CAP that the plan wants a second originator to see."""


@dataclass(frozen=True, slots=True)
class Released:
    ids: tuple[int, ...]
    warnings: tuple[str, ...]


@dataclass(frozen=True, slots=True, kw_only=True)
class Hold:
    id: int = 0
    kind: Kind
    received: datetime
    actor: str
    reason: str
    subject: str = ""
    """What releasing it would publish. Empty if nothing can be made of it."""
    heard: str | None = None
    """The SAME header, if the input is the CAP made from one."""
    fingerprint: str | None = None
    """By which a copy of the input is known."""
    warnings: tuple[str, ...] = ()
    own: bool = False
    """The bridge wrote the CAP, from `heard` or `bulletin`."""
    bulletin: str | None = None
    by_channel: bool = False
    record: Record | None = None
    """The alert that waits for approval, as it would stand if nothing had come before it."""
    due: datetime | None = None
    """When it goes out by itself. With none, only an operator can let it out."""
    lapses: datetime | None = None
    """When it would expire, and no longer needs anyone."""
    decision: log.Action | None = None
    """RELEASED or DISCARDED. A released one stays open until it has been published."""
    decided_by: str | None = None
    decided: datetime | None = None
    remark: str = ""
    """Why it was so decided."""
    released: Released | None = None


_JSON = TypeAdapter(Hold)
_CURRENT = holds.c.lapses.is_(None) | (holds.c.lapses > bindparam("now"))
_HELD = (
    select(holds.c.hold).where(holds.c.open, holds.c.due.is_(None), _CURRENT).order_by(holds.c.id)
)


def add(connection: Connection, hold: Hold, data: bytes, action: log.Action) -> Hold:
    hold = replace(hold, id=(connection.scalar(select(func.max(holds.c.id))) or 0) + 1)
    row = {"id": hold.id, "open": True, "due": hold.due, "hold": _JSON.dump_json(hold).decode()}
    connection.execute(insert(holds), row | {"lapses": hold.lapses, "input": data})
    reason = f"{hold.reason} (hold {hold.id})" if action is log.Action.HELD else hold.reason
    log.append(connection, hold.received, hold.actor, action, reason)
    return hold


def revise(connection: Connection, hold: Hold, data: bytes) -> None:
    values = {"due": hold.due, "hold": _JSON.dump_json(hold).decode(), "input": data}
    connection.execute(update(holds).where(holds.c.id == hold.id, holds.c.open).values(values))


def restate(connection: Connection, hold: Hold) -> None:
    text = _JSON.dump_json(hold).decode()
    connection.execute(update(holds).where(holds.c.id == hold.id).values(hold=text))


def close(connection: Connection, hold_id: int) -> None:
    connection.execute(update(holds).where(holds.c.id == hold_id).values(open=False))


def by_id(connection: Connection, hold_id: int) -> tuple[Hold, bytes, bool] | None:
    """Also its input, and whether it is open."""
    row = connection.execute(select(holds).where(holds.c.id == hold_id)).first()
    return (_JSON.validate_json(row.hold), row.input, row.open) if row else None


def with_fingerprint(connection: Connection, fingerprint: str, now: datetime) -> Hold | None:
    """The latest that has not lapsed, decided or not."""
    likely = (holds.c.lapses > now) & holds.c.hold.contains(fingerprint, autoescape=True)
    query = select(holds.c.hold).where(likely).order_by(holds.c.id.desc())
    found = map(_JSON.validate_json, connection.scalars(query).all())
    return next((hold for hold in found if hold.fingerprint == fingerprint), None)


def due(connection: Connection, now: datetime) -> list[tuple[Hold, bytes]]:
    query = select(holds).where(holds.c.open, holds.c.due <= now).order_by(holds.c.due, holds.c.id)
    return [(_JSON.validate_json(row.hold), row.input) for row in connection.execute(query)]


def next_due(connection: Connection) -> datetime | None:
    soonest: datetime | None = connection.scalar(select(func.min(holds.c.due)).where(holds.c.open))
    return soonest


def held(connection: Connection, now: datetime) -> list[Hold]:
    """Those that wait for an operator. One that has been cancelled meanwhile needs nobody."""
    found = map(_JSON.validate_json, connection.scalars(_HELD, {"now": now}).all())
    return [hold for hold in found if not _is_cancelled(connection, hold, now)]


def waiting_updates(
    connection: Connection, versions: Iterable[Record], now: datetime
) -> list[Hold]:
    """The held Updates that name any of these."""
    identities = {each.identity for each in versions}
    return [
        hold
        for hold in held(connection, now)
        if hold.record and hold.record.msg_type is MsgType.UPDATE
        if identities.intersection(hold.record.references)
    ]


def _is_cancelled(connection: Connection, hold: Hold, now: datetime) -> bool:
    ender = overtaker(connection, hold.record, now) if hold.record else None
    return ender is not None and ender.msg_type is MsgType.CANCEL
