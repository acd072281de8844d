"""Durable deliveries: each target gets its alerts in order, at least once, until they expire."""

import asyncio
import logging
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import TYPE_CHECKING, Protocol

from sqlalchemy import Connection

from capbridge.cap.model import MsgType
from capbridge.cap.times import format_time
from capbridge.errors import CapbridgeError, ConfigError, StoreError
from capbridge.hub.publishing.lifecycle import Outcome
from capbridge.hub.records import Record
from capbridge.hub.store import alerts, deliveries
from capbridge.hub.store.deliveries import Delivery
from capbridge.hub.store.log import Action

if TYPE_CHECKING:
    from capbridge.hub.hub import Hub

logger = logging.getLogger(__name__)

FIRST_PAUSE = timedelta(seconds=2)
# A target that has come back must not wait long for a warning.
LONGEST_PAUSE = timedelta(seconds=60)
# The clock may be a test's, so it is looked at and not slept on.
TICK_SECONDS = 0.1
MAX_REASON = 4000
# Each alert wakes every target. Publishing uses the same threads, and must not queue behind them.
STORE_CALLS_AT_ONCE = 2


class DeliveryError(CapbridgeError):
    """A permanent one is not tried again. The reason is logged, so it must hold no secret."""

    def __init__(self, reason: str, permanent: bool = False) -> None:
        super().__init__(reason)
        self.reason = reason
        self.permanent = permanent


class Target(Protocol):
    @property
    def name(self) -> str:
        """Its key in the store and its actor in the log, such as `upstream:state`."""

    def wants(self, record: Record) -> bool:
        """Asked in a thread while the alert is being stored, so it must be quick. Whatever it
        answers, it is given a published Cancel of an alert that it wanted."""

    async def deliver(self, record: Record, xml: bytes) -> str:
        """Takes the record as it stands now. Returns words for the log; raises DeliveryError."""


@dataclass(slots=True)
class _Lane:
    target: Target
    follows: frozenset[MsgType]
    turn: asyncio.Lock = field(default_factory=asyncio.Lock)


class Courier:
    attempt_seconds = 30.0

    def __init__(self, hub: "Hub") -> None:
        self._hub = hub
        self._lanes: dict[str, _Lane] = {}
        self._started = False
        self._store_turn = asyncio.Semaphore(STORE_CALLS_AT_ONCE)

    def register(self, target: Target, *, follows_updates: bool = False) -> None:
        """With `follows_updates`, an Update follows its alert to the target as a Cancel does."""
        if self._started:
            raise RuntimeError("targets are registered before the hub serves")
        if target.name in self._lanes:
            raise ConfigError(f"two targets are named {target.name}")
        follows = {MsgType.CANCEL, MsgType.UPDATE} if follows_updates else {MsgType.CANCEL}
        self._lanes[target.name] = _Lane(target, frozenset(follows))
        self._hub.metrics.deliveries_waiting.labels(target.name).set(0)
        for outcome in (Action.DELIVERED, Action.UNDELIVERED, "postponed"):
            self._hub.metrics.deliveries.labels(target.name, outcome)

    def enqueue(self, connection: Connection, outcome: Outcome, now: datetime) -> None:
        """Part of the transaction that stores the alert."""
        record, had_its_alert = outcome.record, set()
        if self._lanes and outcome.changed and record.channels:
            had_its_alert = deliveries.targets_of(connection, [r.id for r in outcome.changed])
        for name, lane in self._lanes.items():
            follows = name in had_its_alert and record.msg_type in lane.follows
            if follows or _wants(lane.target, record):
                deliveries.add(connection, name, record.id, now)

    async def keep_running(self) -> None:
        self._started = True
        async with asyncio.TaskGroup() as workers:
            workers.create_task(self._abandon_strays())
            for lane in self._lanes.values():
                workers.create_task(self._work(lane))

    async def deliver_due(self) -> None:
        """What the workers would do next, for a caller that has moved the clock."""
        await asyncio.gather(*map(self._drain, self._lanes.values()))

    async def _work(self, lane: _Lane) -> None:
        hub = self._hub
        while True:
            news = hub.news()
            try:
                due = await self._drain(lane)
            except StoreError as error:
                logger.error("deliveries to %s will be tried again: %s", lane.target.name, error)
                due = hub.clock() + FIRST_PAUSE
            if due is None:
                await news.wait()
            while due and _is_early(due, hub.clock()) and not news.is_set():
                await asyncio.sleep(TICK_SECONDS)

    async def _drain(self, lane: _Lane) -> datetime | None:
        """Returns when the first that is left comes due."""
        hub, name = self._hub, lane.target.name
        async with lane.turn:
            while True:
                async with self._store_turn:
                    waiting, delivery = await hub.read(_queue, name)
                hub.metrics.deliveries_waiting.labels(name).set(waiting)
                if delivery is None or delivery.due is None:
                    return None
                if delivery.failures and _is_early(delivery.due, hub.clock()):
                    return delivery.due
                await self._attempt(lane.target, delivery)

    async def _attempt(self, target: Target, delivery: Delivery) -> None:
        hub = self._hub
        async with self._store_turn:
            record, xml = await hub.read(_parcel, delivery.alert_id)
        if hub.clock() >= record.expires:
            reason = f"it expired at {format_time(record.expires)} before it could be delivered"
            if delivery.failures:
                reason += f"; attempts: {delivery.failures}, the last: {delivery.reason}"
            return await self._settle(delivery, Action.UNDELIVERED, reason)
        try:
            answer = await self._hand_over(target, record, xml)
        except DeliveryError as error:
            if error.permanent:
                return await self._settle(delivery, Action.UNDELIVERED, error.reason)
            reason = error.reason[:MAX_REASON]
            pause = min(FIRST_PAUSE * 2 ** min(delivery.failures, 10), LONGEST_PAUSE)
            due = min(hub.clock() + pause, record.expires)
            await hub.finish(self._postpone(delivery, due, reason))
            logger.warning("alert %s has yet to reach %s: %r", record.id, target.name, reason)
            return hub.metrics.deliveries.labels(target.name, "postponed").inc()
        return await self._settle(delivery, Action.DELIVERED, answer)

    async def _hand_over(self, target: Target, record: Record, xml: bytes) -> str:
        try:
            async with asyncio.timeout(self.attempt_seconds):
                return await target.deliver(record, xml)
        except DeliveryError:
            raise
        except TimeoutError:
            raise DeliveryError(f"no answer came within {self.attempt_seconds:g} s") from None
        except (OSError, StoreError) as error:
            raise DeliveryError(str(error) or type(error).__name__) from None
        except Exception as error:  # one alert that trips a bug must not block all behind it
            logger.exception("delivery to %s failed", target.name)
            raise DeliveryError(f"a fault in capbridge: {error!r}", permanent=True) from None

    async def _settle(self, delivery: Delivery, action: Action, reason: str) -> None:
        hub, reason = self._hub, reason[:MAX_REASON]
        await hub.finish(self._close(delivery, action, reason))
        hub.announce(delivery.target, action, f"alert {delivery.alert_id}: {reason}")
        hub.metrics.deliveries.labels(delivery.target, action).inc()

    async def _postpone(self, delivery: Delivery, due: datetime, reason: str) -> None:
        async with self._store_turn:
            await self._hub.write(deliveries.postpone, delivery, due, reason)

    async def _close(self, delivery: Delivery, action: Action, reason: str) -> None:
        async with self._store_turn:
            await self._hub.write(deliveries.settle, delivery, self._hub.clock(), action, reason)

    async def _abandon_strays(self) -> None:
        hub, reason = self._hub, "its target is no longer configured"
        try:
            for name in (await hub.read(deliveries.backlog)).keys() - self._lanes.keys():
                while delivery := await hub.read(deliveries.first, name):
                    await self._settle(delivery, Action.UNDELIVERED, reason)
        except StoreError as error:
            logger.error("deliveries to former targets stay until the next start: %s", error)


def _is_early(due: datetime, now: datetime) -> bool:
    """A longer wait than any that we set means that the clock has stepped back."""
    return now < due <= now + LONGEST_PAUSE


def _wants(target: Target, record: Record) -> bool:
    try:
        return target.wants(record)
    except Exception:  # a bug in an extra must not block the alert
        logger.exception("%s could not judge alert %s, and will not get it", target.name, record.id)
        return False


def _queue(connection: Connection, name: str) -> tuple[int, Delivery | None]:
    return deliveries.backlog(connection).get(name, 0), deliveries.first(connection, name)


def _parcel(connection: Connection, alert_id: int) -> tuple[Record, bytes]:
    record = alerts.by_id(connection, alert_id)
    assert record is not None  # a foreign key says so
    return record, alerts.document(connection, alert_id)
