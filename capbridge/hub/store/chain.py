"""Checking the log's hash chain, and shortening the log so that it can still be checked."""

import hashlib
import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from itertools import islice
from typing import Any, Self

from sqlalchemy import ColumnClause, Connection, column, delete, func, select

from capbridge.errors import StoreError
from capbridge.hub.store.log import NO_HASH, Action, append, link
from capbridge.hub.store.tables import log

MOST_FAULTS = 100
# An alert that is being published waits for one batch at most.
BATCH_ENTRIES, BATCH_BYTES = 500, 4 * 1024 * 1024
_PRUNED_UP_TO = "deleted the entries up to "
_LINK = re.compile("([0-9]{1,18}):([0-9a-f]{64})")
# With no types, so that a value of the wrong one is a fault in the chain and not a crash.
_CHAINED: list[ColumnClause[Any]] = [column(each.name) for each in log.c if each is not log.c.input]
_INPUT: ColumnClause[Any] = column("input")


@dataclass(frozen=True, slots=True)
class Link:
    """An entry's number and hash, which vouch for it and for all before it."""

    number: int = 0
    hash: str = NO_HASH

    @classmethod
    def parse(cls, text: str) -> Self | None:
        found = _LINK.fullmatch(text.strip().lower())
        return cls(int(found[1]), found[2]) if found else None

    def __str__(self) -> str:
        return f"{self.number}:{self.hash}"


@dataclass(frozen=True, slots=True)
class Verification:
    anchor: Link
    """What the oldest entry follows. Its number is 0 unless the log has been pruned."""
    head: Link
    faults: tuple[str, ...]
    """The first MOST_FAULTS."""


def verify(connection: Connection, noted: Link | None = None) -> Verification:
    """`noted` is a head from an earlier check, which the log must still hold."""
    anchor = _anchor(connection)
    newest = select(log.c.number, log.c.hash).order_by(log.c.number.desc()).limit(1)
    head = Link(*connection.execute(newest).first() or ())
    faults = [*_lost(connection, noted, anchor, head)] if noted else []
    faults += islice(_breaks(connection, anchor), MOST_FAULTS - len(faults))
    return Verification(anchor, head, tuple(faults))


def prune(connection: Connection, before: datetime, actor: str, now: datetime) -> int:
    """Deletes a batch of the entries that come before the first one from `before` on, and counts
    them. Raises StoreError if they were altered, since deleting them would hide that.

    The anchor is recorded as an entry, so that the chain covers it too.
    """
    last = _end_of_batch(connection, before)
    if last is None:
        return 0
    if faults := list(_breaks(connection, _anchor(connection), last.number)):
        raise StoreError(f"the log is not pruned, because {faults[0]}")
    append(connection, now, actor, Action.PRUNED, f"{_PRUNED_UP_TO}{last}")
    return connection.execute(delete(log).where(log.c.number <= last.number)).rowcount


def _end_of_batch(connection: Connection, before: datetime) -> Link | None:
    size = func.coalesce(func.length(log.c.input), 0)
    query = select(log.c.number, log.c.hash, log.c.time < before, size).order_by(log.c.number)
    last, room = None, BATCH_BYTES
    for number, stored, is_old, length in connection.execute(query.limit(BATCH_ENTRIES)).all():
        if not is_old or room <= 0:
            break
        last, room = Link(number, stored), room - length
    return last


def _anchor(connection: Connection) -> Link:
    if connection.scalar(select(func.min(log.c.number))) == 1:  # spares a search of the whole log
        return Link()
    marks = (log.c.action == Action.PRUNED) & log.c.reason.startswith(_PRUNED_UP_TO)
    query = select(log.c.reason).where(marks).order_by(log.c.number.desc()).limit(1)
    return Link.parse(str(connection.scalar(query)).removeprefix(_PRUNED_UP_TO)) or Link()


def _lost(connection: Connection, noted: Link, anchor: Link, head: Link) -> Iterator[str]:
    stored = connection.scalar(select(log.c.hash).where(log.c.number == noted.number))
    if noted in (anchor, Link()) or stored == noted.hash:
        return
    if noted.number < anchor.number:
        yield f"the noted head, entry {noted.number}, has been pruned, so it cannot be checked"
    elif stored is None and noted.number > _whole(head.number):
        yield f"the log ends at entry {head.number}, before the noted head, entry {noted.number}"
    else:
        yield f"entry {noted.number} is not the noted head: it, or one before it, was changed"


def _whole(number: object) -> int:
    return number if isinstance(number, int) else 0


def _breaks(connection: Connection, previous: Link, last: int | None = None) -> Iterator[str]:
    """Each entry is judged by the stored hash before it, so that one fault hides no other."""
    query = select(*_CHAINED, log.c.input.is_not(None)).order_by(log.c.number)
    if last is not None:
        query = query.where(log.c.number <= last)
    with connection.execute(query.execution_options(yield_per=100)) as rows:
        for *fields, stored, has_input in rows:
            number, digest, expected = fields[0], fields[-1], previous.number + 1
            if _whole(number) < expected:
                yield f"entry {number!r} was inserted: the chain has no such place"
                continue
            if number == expected + 1:
                yield f"entry {expected} was removed"
            elif number > expected:
                yield f"entries {expected} to {number - 1} were removed"
            elif link(previous.hash, fields) != stored:
                yield f"entry {number} does not match its hash: it was edited, inserted or moved"
            if digest != (_digest(connection, number) if has_input else None):
                yield f"the input of entry {number} was changed"
            previous = Link(number, stored)


def _digest(connection: Connection, number: int) -> str:
    """One at a time, since an input may be megabytes."""
    data = connection.scalar(select(_INPUT).select_from(log).where(log.c.number == number))
    return hashlib.sha256(data).hexdigest() if isinstance(data, bytes | memoryview) else "not bytes"
