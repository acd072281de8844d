"""The record of everything that the hub did, and why."""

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
    AUDIO = "audio"
    """Something went wrong with the audio of an alert, which went out all the same."""
    ORIGINATOR = "originator"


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
    query = select(log).order_by(log.c.number)
    if alert_id is not None:
        query = query.where(log.c.alert_id == alert_id)
    return [Entry(*row) for row in connection.execute(query)]
