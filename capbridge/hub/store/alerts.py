"""Storing alerts and finding them again."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import UTC, datetime, timedelta
from functools import lru_cache
from itertools import islice

from pydantic import TypeAdapter
from sqlalchemy import Connection, Select, bindparam, func, insert, select, update

from capbridge.cap.model import Reference
from capbridge.eas.header import SameHeader
from capbridge.errors import StoreError
from capbridge.hub.publishing.endings import ENDING
from capbridge.hub.records import Channel, History, Record, identity_key
from capbridge.hub.store.tables import (
    MILLISECOND,
    alerts,
    documents,
    endings,
    indexable,
    recordings,
    series,
)

# Twelve digits, like the ids of IPAWS.
_FIRST_ID = 100_000_000_001
# Within the limit that databases put on the values in one statement.
_BATCH = 500
_SAME_EVENT_DEPTH = 20
# A hurricane has a segment for each of 100 zones, every six hours for days.
_SERIES_DEPTH = 5000
# A header has no year. Equal headers are sent in the same minute, or a year apart.
_SAME_YEAR = timedelta(days=1)

_JSON = TypeAdapter(Record)
_RECORDS = select(alerts.c.record)
# What every post asks. Building a statement takes longer than running it.
_LATEST = select(alerts.c.id, alerts.c.received).order_by(alerts.c.id.desc()).limit(1)
_BY_KEYS = _RECORDS.where(alerts.c.identity.in_(bindparam("keys")))
_ENDERS = _RECORDS.join(endings).where(endings.c.identity.in_(bindparam("keys")))
_ALIKE = _RECORDS.where(alerts.c.likeness == bindparam("likeness")).order_by(alerts.c.id)
_SAME_EVENT = (
    _RECORDS.where(
        alerts.c.event_code == bindparam("code"),
        alerts.c.expires > bindparam("now"),
        alerts.c.eas_received > bindparam("since"),
    )
    .order_by(alerts.c.eas_received.desc())
    .limit(_SAME_EVENT_DEPTH)
)
_ADD_ALERT, _ADD_DOCUMENT = insert(alerts), insert(documents)


def _records(connection: Connection, query: Select[str], **values: object) -> list[Record]:
    return [_record(text) for text in connection.scalars(query, values).all()]


@lru_cache(maxsize=2 * _SAME_EVENT_DEPTH)
def _record(text: str) -> Record:
    """Each post of a burst reads the same latest ones."""
    return _JSON.validate_json(text)


def _batches(identities: Iterable[Reference]) -> Iterator[list[str]]:
    keys = iter(dict.fromkeys(map(identity_key, identities)))
    while batch := list(islice(keys, _BATCH)):
        yield batch


def next_place(connection: Connection, now: datetime) -> tuple[int, datetime]:
    """The next id and time of receipt. Both always rise, even when the clock steps back, or a
    device that asks "what is new since?" would miss an alert."""
    received = now.astimezone(UTC).replace(microsecond=now.microsecond // 1000 * 1000)
    if row := connection.execute(_LATEST).first():
        return row.id + 1, max(received, row.received + MILLISECOND)
    return _FIRST_ID, received


def add(connection: Connection, record: Record, xml: bytes, bulletin: bytes | None) -> None:
    row = {
        "id": record.id,
        "identity": identity_key(record.identity),
        "received": record.received,
        "expires": record.expires,
        "event_code": record.summary.event_code,
        "likeness": record.header and record.header.likeness,
        "eas_received": record.received if Channel.EAS in record.channels else None,
        "record": _JSON.dump_json(record).decode(),
    }
    connection.execute(_ADD_ALERT, row)
    connection.execute(_ADD_DOCUMENT, {"alert_id": record.id, "xml": xml, "bulletin": bulletin})
    for key in dict.fromkeys(map(indexable, record.series)):
        connection.execute(insert(series), {"key": key, "alert_id": record.id})
    if record.msg_type in ENDING:
        for keys in _batches(record.references):
            rows = [{"identity": key, "alert_id": record.id} for key in keys]
            connection.execute(insert(endings), rows)


def restate(connection: Connection, record: Record, cause: int) -> None:
    """Record that the alert `cause` has ended this one. Its document never changes."""
    values = {"record": _JSON.dump_json(record).decode(), "revised": cause}
    connection.execute(update(alerts).where(alerts.c.id == record.id).values(values))


def by_id(connection: Connection, alert_id: int) -> Record | None:
    return next(iter(_records(connection, _RECORDS.where(alerts.c.id == alert_id))), None)


def by_identity(connection: Connection, identities: Iterable[Reference]) -> list[Record]:
    batches = (_records(connection, _BY_KEYS, keys=keys) for keys in _batches(identities))
    found = (record for batch in batches for record in batch)
    return sorted(found, key=lambda record: record.id)


def by_key(connection: Connection, key: str) -> Record | None:
    return next(iter(_records(connection, _RECORDS.where(alerts.c.identity == key))), None)


def in_series(connection: Connection, keys: Sequence[str]) -> list[Record]:
    """The latest, in the order in which they came."""
    members = select(series.c.alert_id).where(series.c.key.in_([*map(indexable, keys)]))
    query = _RECORDS.where(alerts.c.id.in_(members)).order_by(alerts.c.id.desc())
    return _records(connection, query.limit(_SERIES_DEPTH))[::-1]


def document(connection: Connection, alert_id: int) -> bytes:
    """Raises StoreError if retention has deleted it since its record was read."""
    query = select(documents.c.xml).where(documents.c.alert_id == alert_id)
    xml: bytes | None = connection.scalar(query)
    if xml is None:
        raise StoreError(f"alert {alert_id} is no longer in the store")
    return xml


def unexpired(connection: Connection, now: datetime) -> list[Record]:
    found = _records(connection, _RECORDS.where(alerts.c.expires > now))
    return sorted(found, key=lambda record: record.id)


def before(
    connection: Connection, alert_id: int | None, count: int, unexpired_at: datetime | None
) -> list[Record]:
    """Newest first."""
    query = _RECORDS.order_by(alerts.c.id.desc()).limit(count)
    if alert_id is not None:
        query = query.where(alerts.c.id < alert_id)
    if unexpired_at is not None:
        query = query.where(alerts.c.expires > unexpired_at)
    return _records(connection, query)


def after(connection: Connection, alert_id: int, count: int) -> list[Record]:
    """Oldest first."""
    query = _RECORDS.where(alerts.c.id > alert_id).order_by(alerts.c.id).limit(count)
    return _records(connection, query)


def touched_after(connection: Connection, alert_id: int, now: datetime) -> list[Record]:
    """The unexpired alerts that came after this one, or were changed since; oldest first."""
    touched = (alerts.c.id > alert_id) | (alerts.c.revised > alert_id)
    found = map(_JSON.validate_json, connection.scalars(_RECORDS.where(touched)))
    return sorted((each for each in found if each.expires > now), key=lambda record: record.id)


def latest_id(connection: Connection) -> int:
    return connection.scalar(select(func.max(alerts.c.id))) or 0


def latest_eas_receipt(connection: Connection) -> datetime | None:
    received: datetime | None = connection.scalar(select(func.max(alerts.c.eas_received)))
    return received


def history_of(connection: Connection, record: Record, now: datetime) -> History:
    named = by_identity(connection, record.references) if record.msg_type in ENDING else []
    named_ids = {each.id for each in named}
    # Also of a version that never came, as when it was cancelled while it was held.
    later = _enders_of(connection, [*record.references]) if record.msg_type in ENDING else []
    same_header, same_event = [], []
    if header := record.header:
        same_header = [
            other
            for other in copies_of(connection, header, record.identity.sent)
            # Between two CAP messages only the very same header is a duplicate.
            if record.heard or other.heard or (other.header and other.header.key == header.key)
        ]
        code, since = record.summary.event_code, now - _SAME_YEAR
        same_event = _records(connection, _SAME_EVENT, code=code, now=now, since=since)
    by_event = record.broadcast and record.series and (record.is_tsunami or not record.own)
    return History(
        named=tuple(named),
        earlier=tuple(_earlier_versions(connection, named)),
        later=tuple(each for each in later if each.id not in named_ids),
        overtaken_by=tuple(_enders_of(connection, [record.identity])),
        same_header=tuple(same_header),
        same_event=tuple(same_event),
        same_series=tuple(in_series(connection, record.series) if by_event else ()),
    )


def copies_of(connection: Connection, header: SameHeader, sent: datetime) -> list[Record]:
    """The alerts that reached the EAS feed with this header, or nearly."""
    return [
        other
        for other in _records(connection, _ALIKE, likeness=header.likeness)
        if abs(other.identity.sent - sent) < _SAME_YEAR
        if other.header and other.header.is_copy_of(header)
    ]


def _enders_of(connection: Connection, identities: list[Reference]) -> list[Record]:
    found: dict[int, Record] = {}
    for keys in _batches(identities):
        found |= {record.id: record for record in _records(connection, _ENDERS, keys=keys)}
    return [found[alert_id] for alert_id in sorted(found)]


def _earlier_versions(connection: Connection, named: list[Record]) -> Iterator[Record]:
    """Those that the named alerts superseded, and so on back."""
    seen = {record.id for record in named}
    while named:
        updates = {record.id for record in named}
        references = [reference for record in named for reference in record.references]
        references += [record.stands_for for record in named if record.stands_for]
        named = [
            record
            for record in by_identity(connection, references)
            if record.ended_by in updates and record.id not in seen
        ]
        seen |= {record.id for record in named}
        yield from named


def add_recording(connection: Connection, alert_id: int, uri: str, data: bytes) -> None:
    """The first stands, so that every node plays the same."""
    key = {"alert_id": alert_id, "key": indexable(uri)}
    if connection.scalar(select(recordings.c.key).filter_by(**key)) is None:
        connection.execute(insert(recordings), key | {"uri": uri, "data": data})


def recordings_of(connection: Connection, alert_id: int) -> dict[str, bytes]:
    query = select(recordings.c.uri, recordings.c.data).where(recordings.c.alert_id == alert_id)
    return {row.uri: row.data for row in connection.execute(query)}
