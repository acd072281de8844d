"""When the required tests are due."""

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta, timezone
from typing import Literal, get_args
from zoneinfo import ZoneInfo

from capbridge.plan.part import Location, Part

Weekday = Literal["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"]
RequiredTest = Literal["RWT", "RMT"]

_MINUTE, _DAY, _WEEK = timedelta(minutes=1), timedelta(days=1), timedelta(weeks=1)
# A test is not due in the last minutes of its slot, so that a short delay leaves it inside.
GRACE = timedelta(minutes=5)


class Calendar(Part):
    time_zone: str = "UTC"
    locations: tuple[Location, ...] = ()
    rwt_duration: str = "0015"
    rmt_duration: str = "0100"
    rmt_weekday: Weekday = "wednesday"
    """In the month's first full Sunday-to-Saturday week."""
    rmt_odd_months: tuple[time, time] = (time(8, 30), time(16, 0))
    rmt_even_months: tuple[time, time] = (time(21, 0), time(8, 30))
    """A window that closes earlier than it opens runs into the next day."""

    @property
    def zone(self) -> ZoneInfo:
        return ZoneInfo(self.time_zone)


@dataclass(frozen=True, slots=True)
class Slot:
    """One required test. Its times are local, each with a fixed UTC offset, because Python
    subtracts and compares two times of one zone by the wall clock."""

    event: RequiredTest
    opens: datetime
    closes: datetime
    """The first moment after the RMT's window, or after the RWT's Sunday-to-Saturday week."""
    due: datetime
    """When we send it: a whole minute that looks random, and that the seed fixes."""


def slots(calendar: Calendar, start: datetime, end: datetime, seed: str = "") -> list[Slot]:
    """Every slot that is open at some time from `start` up to `end`, in order: one a week.

    A week that straddles two months is therefore in both; pick by `opens` to count it once.
    """
    every = (_slot(calendar, sunday, seed) for sunday in _sundays(calendar, start, end))
    return [slot for slot in every if slot.opens < end and start < slot.closes]


def month_of(calendar: Calendar, moment: datetime) -> tuple[datetime, datetime]:
    """The start of its month in the plan's time zone, and the start of the next."""
    first = moment.astimezone(calendar.zone).date().replace(day=1)
    following = (first + 31 * _DAY).replace(day=1)
    return _at(calendar, first), _at(calendar, following)


def _sundays(calendar: Calendar, start: datetime, end: datetime) -> Iterator[date]:
    first, last = (each.astimezone(calendar.zone).date() for each in (start, end))
    # From the week before: a Saturday night's window runs into the next week.
    sunday = first - first.isoweekday() % 7 * _DAY - _WEEK
    while sunday <= last:
        yield sunday
        sunday += _WEEK


def _slot(calendar: Calendar, sunday: date, seed: str) -> Slot:
    event: RequiredTest
    if sunday.day <= 7:  # the month's first Sunday opens its first full week
        day = sunday + (get_args(Weekday).index(calendar.rmt_weekday) + 1) % 7 * _DAY
        since, until = calendar.rmt_odd_months if day.month % 2 else calendar.rmt_even_months
        last_day = day if since < until else day + _DAY
        event, opens, closes = "RMT", _at(calendar, day, since), _at(calendar, last_day, until)
    else:
        event, opens, closes = "RWT", _at(calendar, sunday), _at(calendar, sunday + _WEEK)
    # A hash, because `random` does not promise the same numbers in every version of Python.
    draw = int.from_bytes(hashlib.sha256(f"{seed} {event} {sunday}".encode()).digest()[:8], "big")
    minutes = max((closes - opens - GRACE) // _MINUTE, 1)
    return Slot(event, opens, closes, _local(calendar, opens + draw % minutes * _MINUTE))


def _at(calendar: Calendar, day: date, clock: time = time.min) -> datetime:
    return _local(calendar, datetime.combine(day, clock, calendar.zone))


def _local(calendar: Calendar, moment: datetime) -> datetime:
    # By way of UTC, which settles a time that daylight saving skips.
    local = moment.astimezone(UTC).astimezone(calendar.zone)
    offset = timezone(local.utcoffset() or timedelta(0), local.tzname() or calendar.time_zone)
    return local.replace(tzinfo=offset, fold=0)
