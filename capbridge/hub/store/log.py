"""The record of everything that the hub did, and why."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from enum import StrEnum

from sqlalchemy import Connection, func, insert, select

from capbridge.hub.store.tables import log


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
    input: bytes | None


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
    number = (connection.scalar(select(func.max(log.c.number))) or 0) + 1
    row = {"number": number, "time": now, "actor": actor, "action": action}
    connection.execute(insert(log), row | {"alert_id": alert_id, "reason": reason, "input": data})


def entries(connection: Connection, *, alert_id: int | None = None) -> list[Entry]:
    return list(scan(connection, alert_id=alert_id))


def scan(
    connection: Connection, *, alert_id: int | None = None, actions: Sequence[str] = ()
) -> Iterator[Entry]:
    """Oldest first, without holding the whole log in memory."""
    query = select(log).order_by(log.c.number).execution_options(yield_per=100)
    if alert_id is not None:
        query = query.where(log.c.alert_id == alert_id)
    if actions:
        query = query.where(log.c.action.in_(actions))
    return (Entry(*row) for row in connection.execute(query))
