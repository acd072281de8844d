"""What the scheduler remembers, and the alerts that it looks for."""

from collections.abc import Collection, Mapping
from datetime import datetime, timedelta

from sqlalchemy import ColumnElement, Connection, func, select

from capbridge.hub.records import Record
from capbridge.hub.store import alerts, bookmarks
from capbridge.hub.store.tables import alerts as table

# No source can have this name.
_BOOK = "(schedule)"
# A mark from further ahead was made by a clock that was wrong.
_AHEAD = timedelta(days=1)


def marks(connection: Connection, now: datetime) -> dict[str, datetime]:
    """Under an event code, the time from which it is scheduled; under any other key, the time
    when that was settled."""
    saved = bookmarks.load(connection, _BOOK)
    times = {key: datetime.fromisoformat(text) for key, text in saved.items()}
    return {key: time for key, time in times.items() if time < now + _AHEAD}


def mark(connection: Connection, changes: Mapping[str, datetime | None]) -> None:
    texts = {key: time.isoformat() if time else None for key, time in changes.items()}
    bookmarks.save(connection, _BOOK, texts)


def aired(
    connection: Connection, events: Collection[str], start: datetime, end: datetime
) -> list[Record]:
    during = (table.c.eas_received >= start) & (table.c.eas_received < end)
    return [record for record in _find(connection, events, during) if record.broadcast]


def with_relatives(connection: Connection, event: str, unexpired_at: datetime) -> list[Record]:
    """The alerts with this code, all that they reference and all that ended them, in order."""
    found: dict[int, Record] = {}
    batch = _find(connection, [event], table.c.expires > unexpired_at)
    while batch:
        found |= {record.id: record for record in batch}
        enders = {record.ended_by for record in batch if record.ended_by} - found.keys()
        related = alerts.by_identity(connection, (r for each in batch for r in each.references))
        related += filter(None, (alerts.by_id(connection, number) for number in enders))
        batch = [record for record in related if record.id not in found]
    return [found[number] for number in sorted(found)]


def _find(
    connection: Connection, events: Collection[str], condition: ColumnElement[bool]
) -> list[Record]:
    query = select(table.c.id).where(condition, func.upper(table.c.event_code).in_(events))
    numbers = sorted(connection.scalars(query))
    return list(filter(None, (alerts.by_id(connection, number) for number in numbers)))
