"""What the store no longer needs, and deleting it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta

from sqlalchemy import Connection, delete, func, select

from capbridge.hub.records import Record, identity_key
from capbridge.hub.store import alerts, holds, log, tables
from capbridge.hub.store.tables import alerts as table
from capbridge.products.nws.vtec import Vtec

ACTOR = "retention"
# An alert that is being published waits for one batch at most.
BATCH = 50
# A VTEC event can be taken up again this long after its end; if it gave none, for far longer.
EVENT_GAP, OPEN_EVENT_GAP = timedelta(days=2), timedelta(days=200)

# All that has a row for an alert, but for the log.
_PARTS = (
    tables.documents,
    tables.series,
    tables.endings,
    tables.recordings,
    tables.deliveries,
    tables.fetches,
)


@dataclass(slots=True)
class Sweep:
    """One pass over the alerts, oldest first."""

    before: datetime
    now: datetime
    cursor: int = 0
    _running: dict[str, set[int]] = field(default_factory=dict)

    @classmethod
    def begin(cls, connection: Connection, before: datetime, now: datetime) -> "Sweep":
        """Whatever came after a hold, such as a Cancel, bears on what releasing it does."""
        hold = tables.holds.c
        unlapsed = select(hold.id).where(hold.open, hold.lapses.is_(None) | (hold.lapses > now))
        # Not `holds.held`, which leaves out the very ones that a Cancel has overtaken.
        first = connection.scalar(unlapsed.order_by(hold.id).limit(1))
        oldest = holds.by_id(connection, first) if first else None
        return cls(min(before, oldest[0].received) if oldest else before, now)

    def next_batch(self, connection: Connection) -> list[int] | None:
        """The ids that can go, or None at the end. They must be deleted before the next call."""
        query = select(table.c.id, table.c.received).where(table.c.id > self.cursor)
        rows = connection.execute(query.order_by(table.c.id).limit(BATCH)).all()
        old = [row.id for row in rows if row.received < self.before]
        if not old:
            return None
        self.cursor = old[-1]
        pinned, spent = _pinned(connection, old), list[int]()
        for record in filter(None, (alerts.by_id(connection, n) for n in old if n not in pinned)):
            if self._is_old(record) and not self._is_needed(connection, record, spent):
                spent.append(record.id)
        return spent

    def _is_old(self, record: Record) -> bool:
        return max(record.received, record.expires) < self.before

    def _is_needed(self, connection: Connection, record: Record, spent: list[int]) -> bool:
        # It is the way back to what it ended, and the proof that this has ended.
        changed = connection.scalars(select(table.c.id).where(table.c.revised == record.id))
        if any(number not in spent for number in changed.all()):
            return True
        for named in alerts.by_identity(connection, record.references):
            stays = named.id not in spent if named.id < record.id else not self._is_old(named)
            if stays:
                return True
        # What names it may come again, or be cancelled with all its versions.
        enders = select(table.c.id).join(tables.endings)
        enders = enders.where(tables.endings.c.identity == identity_key(record.identity))
        recent = (table.c.expires >= self.before) | (table.c.received >= self.before)
        if connection.scalar(enders.where(recent).limit(1)):
            return True
        keys = record.series if record.vtec else ()
        return any(record.id in self._still_running(connection, key) for key in keys)

    def _still_running(self, connection: Connection, key: str) -> set[int]:
        """Only its whole history shows where an event has sounded."""
        if key not in self._running:
            self._running[key] = {
                member.id
                for event, lasts in _events(alerts.in_series(connection, [key]))
                if lasts >= self.now or not all(map(self._is_old, event))
                for member in event
            }
        return self._running[key]


def _pinned(connection: Connection, ids: Sequence[int]) -> set[int | None]:
    """Those owed to a target, and those from which ids and the feed's `updated` go on."""
    deliveries = tables.deliveries.c
    owed = select(deliveries.alert_id).where(deliveries.due.is_not(None))
    aired = select(table.c.id).where(table.c.eas_received.is_not(None))
    return {
        *connection.scalars(owed.where(deliveries.alert_id.in_(ids))),
        connection.scalar(aired.order_by(table.c.eas_received.desc()).limit(1)),
        alerts.latest_id(connection),
    }


def _events(series: list[Record]) -> Iterator[tuple[list[Record], datetime]]:
    """Each with the last moment at which it could go on. Numbers start again each year, so one
    series holds several."""
    event: list[Record] = []
    lasts = None
    for record in sorted(series, key=lambda each: each.identity.sent):
        if lasts and record.identity.sent > lasts:
            yield event, lasts
            event = []
        event.append(record)
        lasts = max(filter(None, (lasts, _could_go_on_until(record))))
    if lasts:
        yield event, lasts


def _could_go_on_until(record: Record) -> datetime:
    vtec = Vtec.parse(record.vtec or "")
    is_open = vtec and not vtec.ends and not record.is_tsunami
    end = max(filter(None, (record.identity.sent, record.expires, vtec.ends if vtec else None)))
    # An alert may expire in the year 9999, past which no date can be reckoned.
    return end if end.year > 9000 else end + (OPEN_EVENT_GAP if is_open else EVENT_GAP)


def delete_alerts(connection: Connection, ids: Sequence[int], now: datetime) -> int:
    for part in _PARTS:
        connection.execute(delete(part).where(part.c.alert_id.in_(ids)))
    count = connection.execute(delete(table).where(table.c.id.in_(ids))).rowcount
    if count:
        reason = f"deleted {count} of the alerts from {ids[0]} to {ids[-1]}"
        log.append(connection, now, ACTOR, log.Action.PRUNED, reason)
    return count


def delete_holds(connection: Connection, before: datetime) -> int:
    """A batch of those that lapsed. The newest stays, so that its number is not given again."""
    hold = tables.holds.c
    waiting = hold.open & hold.due.is_not(None)
    newest = select(func.max(hold.id)).scalar_subquery()
    lapsed = select(hold.id).where(hold.lapses < before, ~waiting, hold.id < newest)
    ids = connection.scalars(lapsed.order_by(hold.id).limit(BATCH)).all()
    return connection.execute(delete(tables.holds).where(hold.id.in_(ids))).rowcount
