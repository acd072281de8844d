"""Checking the log's hash chain, and shortening the log so that it can still be checked."""

import hashlib
import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from itertools import islice
from typing import Any, Self

from sqlalchemy import ColumnClause, Connection, column, delete, func, select

from capbridge.hub.store.log import NO_HASH, Action, append, link
from capbridge.hub.store.tables import log

MOST_FAULTS = 100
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
    """Deletes the entries that come before the first one from `before` on, and counts them.

    The anchor is recorded as an entry, so that the chain covers it too.
    """
    kept = connection.scalar(select(func.min(log.c.number)).where(log.c.time >= before))
    query = select(log.c.number, log.c.hash).order_by(log.c.number.desc()).limit(1)
    last = connection.execute(query if kept is None else query.where(log.c.number < kept)).first()
    if last is None:
        return 0
    append(connection, now, actor, Action.PRUNED, f"deleted the entries up to {Link(*last)}")
    return connection.execute(delete(log).where(log.c.number <= last.number)).rowcount


def _anchor(connection: Connection) -> Link:
    query = select(log.c.reason).where(log.c.action == Action.PRUNED)
    reason = connection.scalar(query.order_by(log.c.number.desc()).limit(1))
    return Link.parse(str(reason).rpartition(" ")[2]) or Link()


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


def _breaks(connection: Connection, previous: Link) -> Iterator[str]:
    """Each entry is judged by the stored hash before it, so that one fault hides no other."""
    query = select(*_CHAINED, log.c.input.is_not(None)).order_by(log.c.number)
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
