"""The live alerts, in memory, so that a poll costs no query."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from typing import Self

from capbridge.cap.document import alert_element, parse_document
from capbridge.hub.records import Channel, Record
from capbridge.plan.model import Plan

_NEVER = datetime.max.replace(tzinfo=UTC)


@dataclass(frozen=True, slots=True)
class Posting:
    record: Record
    xml: bytes
    """The stored bytes."""
    element: bytes
    """The same, fit to stand inside a feed."""

    @classmethod
    def of(cls, record: Record, xml: bytes) -> Self:
        return cls(record, xml, alert_element(parse_document(xml)))


@dataclass(frozen=True, eq=False)
class Snapshot:
    """What one channel carries, oldest first. A new one is made only when that changes, so
    whatever is rendered from it can be kept for as long as it is."""

    postings: tuple[Posting, ...]
    changed: datetime
    valid_until: datetime
    by_area: dict[str, "Snapshot"] = field(default_factory=dict)
    """Its share for each operational area, made when a device first asks for one."""


class Board:
    """Used from the event loop only."""

    def __init__(self, postings: Iterable[Posting], eas_updated: datetime) -> None:
        self.eas_updated = eas_updated
        """When the EAS feed last gained an entry. Devices fetch the feed when this moves."""
        self._started_with = eas_updated
        self._gained: dict[str, datetime] = {}
        self._areas_of: dict[str, set[str]] = {}
        self._postings = {posting.record.id: posting for posting in postings}
        self._snapshots: dict[Channel, Snapshot] = {}

    def add(self, posting: Posting, now: datetime) -> None:
        record = posting.record
        if record.channels:
            self._postings[record.id] = posting
        if Channel.EAS in record.channels:
            self.eas_updated = record.received
            self._gained |= dict.fromkeys(record.reach, record.received)
        self._touch(record)
        if record.id % 100 == 0:  # even a server that nobody polls lets go of what has ended
            self._sweep(now)

    def restate(self, changed: Iterable[Record]) -> None:
        for record in changed:
            if record.id in self._postings:
                self._postings[record.id] = replace(self._postings[record.id], record=record)
                self._touch(record)

    def _touch(self, record: Record) -> None:
        for channel in record.channels:
            self._snapshots.pop(channel, None)

    def find(self, alert_id: int) -> Posting | None:
        return self._postings.get(alert_id)

    def snapshot(self, channel: Channel, now: datetime) -> Snapshot:
        snapshot = self._snapshots.get(channel)
        if snapshot is None or now >= snapshot.valid_until:
            self._sweep(now)
            live = tuple(p for p in self._postings.values() if p.record.is_on(channel, now))
            until = min((posting.record.leaves(channel) for posting in live), default=_NEVER)
            snapshot = self._snapshots[channel] = Snapshot(live, now, until)
        return snapshot

    def area_snapshot(self, channel: Channel, plan: Plan, area: str, now: datetime) -> Snapshot:
        whole = self.snapshot(channel, now)
        if not whole.by_area:
            shares: dict[str, list[Posting]] = {name: [] for name in plan.areas}
            for posting in whole.postings:
                for name in self.areas_of(posting.record.locations_on(channel), plan):
                    shares[name].append(posting)
            for name, share in shares.items():
                whole.by_area[name] = Snapshot(tuple(share), whole.changed, whole.valid_until)
        return whole.by_area[area]

    def area_updated(self, plan: Plan, area: str) -> datetime:
        """`eas_updated` for one area. A restart can move it forward, but never back."""
        times = (at for code, at in self._gained.items() if area in self.areas_of([code], plan))
        return max(times, default=self._started_with)

    def areas_of(self, locations: Iterable[str], plan: Plan) -> set[str]:
        found: set[str] = set()
        for code in locations:
            if code not in self._areas_of:
                self._areas_of[code] = plan.areas_of([code])
            found |= self._areas_of[code]
        return found

    def _sweep(self, now: datetime) -> None:
        self._postings = {key: p for key, p in self._postings.items() if p.record.is_live(now)}
