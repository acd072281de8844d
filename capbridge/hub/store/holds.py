"""Input that has been taken in, but not published yet."""

from dataclasses import dataclass, replace
from datetime import datetime

from pydantic import TypeAdapter
from sqlalchemy import Connection, func, insert, select, update

from capbridge.hub.store import log
from capbridge.hub.store.tables import holds


@dataclass(frozen=True, slots=True, kw_only=True)
class Hold:
    id: int = 0
    received: datetime
    actor: str
    reason: str
    heard: str | None = None
    """The SAME header, if the input is the CAP made from one."""
    fingerprint: str | None = None
    """Of the bulletin, if the input is one."""
    warnings: tuple[str, ...] = ()
    due: datetime | None = None
    """When it goes out by itself. With none, only an operator can let it out."""
    lapses: datetime | None = None
    """When it would expire, and no longer needs anyone."""


_JSON = TypeAdapter(Hold)


def add(connection: Connection, hold: Hold, data: bytes, action: log.Action) -> Hold:
    hold = replace(hold, id=(connection.scalar(select(func.max(holds.c.id))) or 0) + 1)
    row = {"id": hold.id, "open": True, "due": hold.due, "hold": _JSON.dump_json(hold).decode()}
    connection.execute(insert(holds), row | {"lapses": hold.lapses, "input": data})
    log.append(connection, hold.received, hold.actor, action, hold.reason)
    return hold


def revise(connection: Connection, hold: Hold, data: bytes) -> None:
    values = {"due": hold.due, "hold": _JSON.dump_json(hold).decode(), "input": data}
    connection.execute(update(holds).where(holds.c.id == hold.id, holds.c.open).values(values))


def close(connection: Connection, hold_id: int) -> None:
    connection.execute(update(holds).where(holds.c.id == hold_id).values(open=False))


def due(connection: Connection, now: datetime) -> list[tuple[Hold, bytes]]:
    query = select(holds).where(holds.c.open, holds.c.due <= now).order_by(holds.c.due, holds.c.id)
    return [(_JSON.validate_json(row.hold), row.input) for row in connection.execute(query)]


def next_due(connection: Connection) -> datetime | None:
    soonest: datetime | None = connection.scalar(select(func.min(holds.c.due)).where(holds.c.open))
    return soonest


def held(connection: Connection, now: datetime) -> list[Hold]:
    """Those that wait for an operator."""
    current = holds.c.lapses.is_(None) | (holds.c.lapses > now)
    query = select(holds.c.hold).where(holds.c.open, holds.c.due.is_(None), current)
    return [_JSON.validate_json(text) for text in connection.scalars(query.order_by(holds.c.id))]
