"""When each device last polled, and what it fetched. Pollers are anonymous, so all has bounds."""

import hmac
import secrets
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import NamedTuple

from sqlalchemy import BigInteger, Connection, Table, delete, func, select, type_coerce
from sqlalchemy.dialects import postgresql, sqlite

from capbridge.hub.store.tables import MILLISECOND, bookmarks, devices, fetches, storable

MOST_DEVICES = 100_000
MOST_FETCHES = 2_000_000
MOST_CHARACTERS = 100
PIN_PREFIX = "pin:"
FORGET_AFTER = timedelta(days=400)
# One that called for no longer than this, and not since as long ago, was only passing.
PASSING = timedelta(hours=1)
# No source can have this name.
_KEY_PLACE = {"source": "(devices)", "name": "pin key"}


class Visit(NamedTuple):
    """A device's latest request."""

    address: str
    pin: str
    agent: str
    area: str
    time: datetime
    polled: datetime | None
    """Fetching one alert by its id is no poll."""
    fetched: dict[int, datetime]


@dataclass(frozen=True, slots=True)
class Device:
    name: str
    """Its address, or a digest of its pin."""
    address: str
    agent: str
    area: str
    polled: datetime | None
    fetched: tuple[int, ...]


def note(connection: Connection, visits: Sequence[Visit]) -> int:
    """Several nodes may do this at once and in any order. Returns how many found no room."""
    key = _pin_key(connection) if any(visit.pin for visit in visits) else b""
    named = {_name(visit, key): visit for visit in visits}
    known = connection.scalars(select(devices.c.name).where(devices.c.name.in_(named)))
    new = sorted(named.keys() - set(known))
    turned_away = new[max(MOST_DEVICES - _count(connection), 0) :] if new else []
    # In one order on every node, so that their row locks cannot deadlock.
    kept = [(name, named[name]) for name in sorted(named.keys() - turned_away)]
    if kept:
        _upsert(connection, kept)
    fetched = sorted((alert, name, t) for name, visit in kept for alert, t in visit.fetched.items())
    if fetched:
        insert = _insert(connection, fetches)
        first = insert.on_conflict_do_update(
            index_elements=fetches.primary_key,
            set_={"time": insert.excluded.time},
            where=insert.excluded.time < fetches.c.time,
        )
        connection.execute(first, [{"alert_id": a, "device": d, "time": t} for a, d, t in fetched])
    return len(turned_away)


def tidy(connection: Connection, now: datetime) -> None:
    """A device that has polled for long is never pushed out by newcomers."""
    last = func.coalesce(devices.c.polled, devices.c.first_seen)
    gone = last < now - FORGET_AFTER
    if _count(connection) >= MOST_DEVICES:
        stay = type_coerce(last, BigInteger) - type_coerce(devices.c.first_seen, BigInteger)
        gone |= (last < now - PASSING) & (stay <= PASSING // MILLISECOND)
    if connection.execute(delete(devices).where(gone)).rowcount:
        connection.execute(delete(fetches).where(fetches.c.device.not_in(select(devices.c.name))))
    newest_first = select(fetches.c.alert_id).order_by(fetches.c.alert_id.desc())
    if excess := connection.scalar(newest_first.offset(MOST_FETCHES).limit(1)):
        connection.execute(delete(fetches).where(fetches.c.alert_id <= excess))


def known(connection: Connection, start: datetime, end: datetime) -> list[Device]:
    """Those first seen before `end`, each with what it fetched from `start` up to then."""
    rows = connection.execute(
        select(devices).where(devices.c.first_seen < end).order_by(devices.c.name)
    ).all()
    pins_at = defaultdict(list)
    for row in rows:
        if row.name.startswith(PIN_PREFIX):
            pins_at[row.address].append(row.name)
    # An entry's link has no pin, so a device with one fetches under its bare address.
    aliases = {
        row.name: pins_at[row.name][0]
        for row in rows
        if row.polled is None and len(pins_at.get(row.name, ())) == 1
    }
    fetched = defaultdict(set)
    query = select(fetches.c.device, fetches.c.alert_id)
    during = query.where(fetches.c.time >= start, fetches.c.time < end)
    for name, alert_id in connection.execute(during):
        fetched[aliases.get(name, name)].add(alert_id)
    return [
        Device(
            row.name, row.address, row.agent, row.area, row.polled, (*sorted(fetched[row.name]),)
        )
        for row in rows
        if row.name not in aliases
    ]


def _insert(connection: Connection, table: Table) -> postgresql.Insert | sqlite.Insert:
    """Both have ON CONFLICT, but SQLAlchemy has no common name for it."""
    if connection.dialect.name == "postgresql":
        return postgresql.insert(table)
    return sqlite.insert(table)


def _upsert(connection: Connection, visits: Sequence[tuple[str, Visit]]) -> None:
    insert = _insert(connection, devices)
    latest = insert.on_conflict_do_update(
        index_elements=devices.primary_key,
        set_={name: insert.excluded[name] for name in ("address", "agent", "area", "polled")},
        where=devices.c.polled.is_(None) | (insert.excluded.polled > devices.c.polled),
    )
    rows = [
        {
            "name": name,
            "address": visit.address,
            "agent": storable(visit.agent),
            "area": storable(visit.area),
            "first_seen": visit.time,
            "polled": visit.polled,
        }
        for name, visit in visits
    ]
    connection.execute(latest, rows)


def _count(connection: Connection) -> int:
    return connection.scalar(select(func.count()).select_from(devices)) or 0


def _name(visit: Visit, key: bytes) -> str:
    """A pin may be a secret elsewhere. The key keeps a report's readers from guessing it."""
    if not visit.pin:
        return visit.address
    return PIN_PREFIX + hmac.digest(key, storable(visit.pin).encode(), "sha256").hex()[:16]


def _pin_key(connection: Connection) -> bytes:
    insert = _insert(connection, bookmarks).on_conflict_do_nothing()
    connection.execute(insert, _KEY_PLACE | {"value": secrets.token_hex(32)})
    query = select(bookmarks.c.value).filter_by(**_KEY_PLACE)
    return bytes.fromhex(connection.execute(query).scalar_one())
