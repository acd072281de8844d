"""What is owed to each target. A settled row stays, so that a Cancel can follow its alert."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import datetime

from sqlalchemy import Connection, func, insert, select, update

from capbridge.hub.store import log
from capbridge.hub.store.tables import deliveries

_WAITING = deliveries.c.due.is_not(None)


@dataclass(frozen=True, slots=True)
class Delivery:
    target: str
    alert_id: int
    due: datetime | None
    """None once it is delivered or given up."""
    failures: int = 0
    reason: str = ""
    """Of the last failure."""


def add(connection: Connection, target: str, alert_id: int, now: datetime) -> None:
    row = {"target": target, "alert_id": alert_id, "due": now, "failures": 0, "reason": ""}
    connection.execute(insert(deliveries), row)


def targets_of(connection: Connection, alert_ids: Collection[int]) -> set[str]:
    """Those that were ever owed one of these alerts."""
    query = select(deliveries.c.target).where(deliveries.c.alert_id.in_(alert_ids))
    return set(connection.scalars(query))


def first(connection: Connection, target: str) -> Delivery | None:
    query = select(deliveries).where(deliveries.c.target == target, _WAITING)
    row = connection.execute(query.order_by(deliveries.c.alert_id).limit(1)).first()
    return Delivery(*row) if row else None


def waiting_for(connection: Connection, alert_id: int) -> list[Delivery]:
    query = select(deliveries).where(deliveries.c.alert_id == alert_id, _WAITING)
    return [Delivery(*row) for row in connection.execute(query.order_by(deliveries.c.target))]


def backlog(connection: Connection) -> dict[str, int]:
    query = select(deliveries.c.target, func.count()).where(_WAITING).group_by(deliveries.c.target)
    return {row[0]: row[1] for row in connection.execute(query)}


def postpone(connection: Connection, delivery: Delivery, due: datetime, reason: str) -> None:
    _change(connection, delivery, due=due, failures=delivery.failures + 1, reason=reason)


def settle(
    connection: Connection, delivery: Delivery, now: datetime, action: log.Action, reason: str
) -> None:
    _change(connection, delivery, due=None)
    log.append(connection, now, delivery.target, action, reason, alert_id=delivery.alert_id)


def _change(connection: Connection, delivery: Delivery, **values: object) -> None:
    this = (deliveries.c.target == delivery.target) & (deliveries.c.alert_id == delivery.alert_id)
    connection.execute(update(deliveries).where(this).values(values))
