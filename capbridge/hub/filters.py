"""The filters that the JSON list, the event stream, the public feeds and subscriptions share."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import datetime
from enum import StrEnum
from typing import Self

import shapely

from capbridge.cap.model import MsgType, Severity, Status
from capbridge.errors import CapbridgeError
from capbridge.hub.records import Channel, Record, State
from capbridge.places.names import overlaps
from capbridge.places.outlines import contains, outline
from capbridge.places.zones import ZoneTable
from capbridge.products.icao.message import COLOURS

_ALERT_LEVELS = ("WARNING", "WATCH", "ADVISORY", "NORMAL", "UNASSIGNED")


class FilterError(CapbridgeError):
    """A filter that does not exist, or a value that could match nothing."""


@dataclass(frozen=True, slots=True)
class _Field:
    form: str
    expected: str
    matches: Callable[[Record, str, datetime], bool]
    """Given the value in lower case."""
    separator: str = ","


def _one_of(
    kind: Iterable[str] | type[StrEnum], values: Callable[[Record, datetime], Iterable[str]]
) -> _Field:
    return _Field(
        "|".join(kind),
        "one of " + ", ".join(kind),
        lambda record, wanted, now: wanted in map(str.lower, values(record, now)),
    )


def _is_for_zone(record: Record, wanted: str, now: datetime) -> bool:
    """An alert that names zones of this kind is taken at its word; others go by their counties."""
    ugc, summary = wanted.upper(), record.summary
    if alike := [zone for zone in summary.zones if zone[2] == ugc[2]]:
        return any(zone in (ugc, f"{ugc[:3]}000", f"{ugc[:3]}ALL") for zone in alike)
    locations = ZoneTable().locations(ugc) or ()
    return any(overlaps(code, own) for code in locations for own in summary.locations)


def _covers_point(record: Record, wanted: str, now: datetime) -> bool:
    """By the finest description that the alert has: shapes, else zones, else counties."""
    latitude, longitude = map(float, wanted.split(","))
    summary = record.summary
    if summary.outline:
        inside = shapely.from_wkt(summary.outline).intersects(shapely.Point(longitude, latitude))
        if inside or summary.wholly_outlined:
            return inside
    # Fire-weather zones reuse the numbers of public ones for other areas.
    zoned = summary.zones and ".FW." not in (record.vtec or "")
    codes = summary.zones if zoned and all(map(outline, summary.zones)) else summary.locations
    return any(contains(code, latitude, longitude) for code in codes)


FIELDS = {
    "state": _one_of(State, lambda record, now: [record.state(now)]),
    "status": _one_of(Status, lambda record, _: [record.status]),
    "msg_type": _one_of(MsgType, lambda record, _: [record.msg_type]),
    "severity": _one_of(Severity, lambda record, _: [record.summary.severity]),
    "channel": _one_of(Channel, lambda record, _: record.channels),
    "sender": _Field(
        ".+", "a CAP sender", lambda record, wanted, _: wanted == record.identity.sender.lower()
    ),
    "event": _Field(
        ".+",
        "a SAME event code or the name of an event",
        lambda record, wanted, _: (
            wanted in (record.summary.event_code.lower(), record.summary.event.lower())
        ),
    ),
    "location": _Field(
        "[0-9]{6}",
        "a six-digit SAME location",
        lambda record, wanted, _: any(overlaps(wanted, own) for own in record.summary.locations),
    ),
    "volcano": _Field(
        ".+",
        "a volcano's name or number",
        lambda record, wanted, _: wanted in map(str.lower, record.summary.volcano),
    ),
    "colour": _one_of(COLOURS, lambda record, _: [record.summary.colour]),
    "alert_level": _one_of(_ALERT_LEVELS, lambda record, _: [record.summary.alert_level]),
    "zone": _Field("[A-Z]{2}[CZ][0-9]{3}", "a UGC, such as AKZ121 or IAC035", _is_for_zone),
    "point": _Field(
        r"[+-]?(90|[1-8]?[0-9])(\.[0-9]+)?, ?[+-]?(180|(1[0-7]|[1-9])?[0-9])(\.[0-9]+)?",
        "latitude,longitude in decimal degrees",
        _covers_point,
        separator=";",
    ),
}


def _field(name: str) -> _Field:
    if name not in FIELDS:
        raise FilterError(f"there is no filter {name!r}; use {', '.join(FIELDS)}")
    return FIELDS[name]


@dataclass(frozen=True, slots=True)
class Filter:
    """An alert must match every field, and within a field any one value."""

    wanted: tuple[tuple[str, frozenset[str]], ...] = ()

    @classmethod
    def parse(cls, pairs: Iterable[tuple[str, str]]) -> Self:
        """A mistake is an error, because a filter that silently matches nothing hides warnings."""
        return cls.of(
            (name, value) for name, text in pairs for value in text.split(_field(name).separator)
        )

    @classmethod
    def of(cls, pairs: Iterable[tuple[str, str]]) -> Self:
        """Like `parse`, but each pair has one value, which may hold a comma."""
        wanted: dict[str, set[str]] = {}
        for name, text in pairs:
            field, value = _field(name), text.strip()
            if not re.fullmatch(field.form, value, re.IGNORECASE):
                raise FilterError(f"{name} is {value!r}; it must be {field.expected}")
            wanted.setdefault(name, set()).add(value.lower())
        return cls(tuple((name, frozenset(wanted[name])) for name in sorted(wanted)))

    @property
    def only_active(self) -> bool:
        return ("state", frozenset({State.ACTIVE.value})) in self.wanted

    def matches(self, record: Record, now: datetime) -> bool:
        return all(
            any(FIELDS[name].matches(record, value, now) for value in values)
            for name, values in self.wanted
        )
