"""All that the store knows of one alert, as far as one reader may know it."""

from dataclasses import dataclass
from datetime import datetime

from sqlalchemy import Connection, select

from capbridge.cap.model import Reference, Status
from capbridge.hub.originators import Originator
from capbridge.hub.records import Record, issued_identity
from capbridge.hub.store import alerts, deliveries, holds, log, tables
from capbridge.hub.store.deliveries import Delivery
from capbridge.hub.store.versions import chain_of

MOST_ENTRIES = 100


@dataclass(frozen=True, slots=True)
class Dossier:
    record: Record
    versions: list[Record]
    """Oldest first, with the alert itself."""
    issued_as: Record | None
    """What was made of this draft."""
    is_entitled: bool
    """The reader may end it, and so may know its originator, decisions and warnings."""
    entries: list[log.Entry]
    """The latest, oldest first."""
    owed: list[Delivery]
    """Still waiting. The log says what became of the others."""
    held_updates: list[holds.Hold]

    @property
    def ender(self) -> Record | None:
        return next((each for each in self.versions if each.id == self.record.ended_by), None)


def visible(connection: Connection, alert_id: int, reader: Originator | None) -> Record | None:
    record = alerts.by_id(connection, alert_id)
    return record if record and record.is_visible_to(reader) else None


def named(connection: Connection, identity: Reference, reader: Originator | None) -> Record | None:
    found = alerts.by_identity(connection, [identity])
    return next((each for each in found if each.is_visible_to(reader)), None)


def dossier_of(
    connection: Connection, record: Record, reader: Originator | None, now: datetime
) -> Dossier:
    versions = [each for each in chain_of(connection, record) if each.is_visible_to(reader)]
    issued = issued_identity(record.identity)
    issued_as = named(connection, issued, reader) if record.status is Status.DRAFT else None
    if not (reader and reader.may_end(record.originator)):
        return Dossier(record, versions, issued_as, False, [], [], [])
    entries = log.page(connection, log.Filter(alert_id=record.id), count=MOST_ENTRIES)
    owed = deliveries.waiting_for(connection, record.id)
    updates = holds.waiting_updates(connection, versions, now)
    return Dossier(record, versions, issued_as, True, entries[::-1], owed, updates)


def bulletin(connection: Connection, alert_id: int) -> bytes | None:
    query = select(tables.documents.c.bulletin).where(tables.documents.c.alert_id == alert_id)
    data: bytes | None = connection.scalar(query)
    return data
