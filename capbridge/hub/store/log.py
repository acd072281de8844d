"""The record of everything that the hub did, and why."""

import hashlib
import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from enum import StrEnum
from typing import Any

from sqlalchemy import ColumnElement, Connection, Select, insert, select, true

from capbridge.hub.store.tables import log, milliseconds, storable

# What the first entry follows.
NO_HASH = "0" * 64


class Action(StrEnum):
    PUBLISHED = "published"
    RECORDED = "recorded"
    """Stored, but on no channel."""
    REPEATED = "repeated"
    SUPPRESSED = "suppressed"
    REFUSED = "refused"
    HEARD = "heard"
    """A SAME header came in; a later entry says what became of it."""
    HELD = "held"
    RELEASED = "released"
    DISCARDED = "discarded"
    MISSED = "missed"
    """A scheduled message was not sent in its time."""
    IGNORED = "ignored"
    """A routine product, which is no alert."""
    SOURCE = "source"
    """A source failed or lost something."""
    AUDIO = "audio"
    """Something went wrong with the audio of an alert, which went out all the same."""
    DELIVERED = "delivered"
    UNDELIVERED = "undelivered"
    """A target refused an alert, or could not be reached while it lasted."""
    ORIGINATOR = "originator"
    PRUNED = "pruned"
    """Old alerts or entries were deleted. For entries it names the last, where the chain starts."""


TROUBLE = frozenset(
    {Action.REFUSED, Action.HELD, Action.SOURCE, Action.AUDIO, Action.UNDELIVERED, Action.MISSED}
)


@dataclass(frozen=True, slots=True)
class Entry:
    number: int
    time: datetime
    actor: str
    action: str
    alert_id: int | None
    reason: str
    input_digest: str | None
    hash: str
    input: bytes | None = None
    """Only `entries` reads it."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Filter:
    """An entry must meet every part that is given."""

    since: datetime | None = None
    until: datetime | None = None
    """The first moment that is left out."""
    actors: Sequence[str] = ()
    actions: Sequence[str] = ()
    alert_id: int | None = None
    words: str = ""
    """Each must be in the reason, in either case."""


_HEAD = select(log.c.number, log.c.hash).order_by(log.c.number.desc()).limit(1)
_INSERT = insert(log)
EVERYTHING = true()
_WITHOUT_INPUT = select(*(column for column in log.c if column is not log.c.input))


def link(previous: object, fields: Sequence[object]) -> str:
    """An entry's hash, from the hash before it and its columns in the table's order.

    It takes any value, because a tampered store may hold any, and must not stop publishing.
    """
    text = json.dumps([previous, *fields], separators=(",", ":"), default=lambda odd: [repr(odd)])
    return hashlib.sha256(text.encode()).hexdigest()


def append(
    connection: Connection,
    now: datetime,
    actor: str,
    action: Action,
    reason: str,
    *,
    alert_id: int | None = None,
    data: bytes | None = None,
) -> None:
    """The transaction must exclude other writers, or two entries would follow the same one."""
    last, previous = connection.execute(_HEAD).first() or (0, NO_HASH)
    fields = {
        "number": last + 1,
        "time": milliseconds(now),
        "actor": storable(actor),
        "action": str(action),
        "alert_id": alert_id,
        "reason": storable(reason),
        "input_digest": None if data is None else hashlib.sha256(data).hexdigest(),
    }
    rest = {"time": now, "hash": link(previous, [*fields.values()]), "input": data}
    connection.execute(_INSERT, fields | rest)


def entries(connection: Connection, *, alert_id: int | None = None) -> list[Entry]:
    """Oldest first, and with their input."""
    query = _narrowed(select(log), Filter(alert_id=alert_id))
    return list(_stream(connection, query.order_by(log.c.number)))


def search(
    connection: Connection,
    wanted: Filter,
    *,
    after: int = 0,
    count: int | None = None,
    within: ColumnElement[bool] = EVERYTHING,
) -> Iterator[Entry]:
    """Oldest first, from the entry after that number, in constant memory."""
    query = _narrowed(_WITHOUT_INPUT, wanted).where(within)
    if after:
        query = query.where(log.c.number > after)
    return _stream(connection, query.order_by(log.c.number).limit(count))


def page(
    connection: Connection,
    wanted: Filter,
    *,
    before: int | None = None,
    count: int = 100,
    within: ColumnElement[bool] = EVERYTHING,
) -> list[Entry]:
    """Newest first. The next page is the one `before` the number of this one's last entry."""
    query = _narrowed(_WITHOUT_INPUT, wanted).where(within)
    if before is not None:
        query = query.where(log.c.number < before)
    return list(_stream(connection, query.order_by(log.c.number.desc()).limit(count)))


def input_of(
    connection: Connection, number: int, *, within: ColumnElement[bool] = EVERYTHING
) -> bytes | None:
    query = select(log.c.input).where(log.c.number == number, within)
    data: bytes | None = connection.scalar(query)
    return data


def began(connection: Connection) -> datetime | None:
    """The time of the oldest entry that is kept."""
    time: datetime | None = connection.scalar(select(log.c.time).order_by(log.c.number).limit(1))
    return time


def _stream(connection: Connection, query: Select[*tuple[Any, ...]]) -> Iterator[Entry]:
    return (Entry(*row) for row in connection.execute(query.execution_options(yield_per=100)))


def _narrowed(query: Select[*tuple[Any, ...]], wanted: Filter) -> Select[*tuple[Any, ...]]:
    if wanted.since:
        query = query.where(log.c.time >= wanted.since)
    if wanted.until:
        query = query.where(log.c.time < wanted.until)
    if wanted.actors:
        query = query.where(log.c.actor.in_([storable(actor) for actor in wanted.actors]))
    if wanted.actions:
        query = query.where(log.c.action.in_([storable(action) for action in wanted.actions]))
    if wanted.alert_id is not None:
        query = query.where(log.c.alert_id == wanted.alert_id)
    for word in storable(wanted.words).split():
        query = query.where(log.c.reason.icontains(word, autoescape=True))
    return query
