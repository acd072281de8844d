"""When the required tests are due."""

import hashlib
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta, timezone
from typing import Annotated, Literal, get_args
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from pydantic import AfterValidator, Field

from capbridge.eas.codes import NATIONAL_EVENTS
from capbridge.eas.header import DURATION_CODE, MAX_LOCATIONS, period_of, valid_period
from capbridge.places.names import overlaps
from capbridge.plan.part import Location, Part

Weekday = Literal["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"]
RequiredTest = Literal["RWT", "RMT"]

_CAPITAL = "011001"
_MINUTE, _DAY, _WEEK = timedelta(minutes=1), timedelta(days=1), timedelta(weeks=1)
# How long after its time a scheduled message may still go out. Any later, it is missed.
GRACE = timedelta(minutes=5)


def _known_zone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise ValueError(f"{name!r} is not an IANA time zone, such as America/Chicago") from None
    if name in ("localtime", "posixrules"):
        raise ValueError(f"{name!r} depends on the host; name a zone, such as America/Chicago")
    return name


def _standard_step(tttt: str) -> str:
    life = period_of(tttt) if DURATION_CODE.fullmatch(tttt) else None
    if not life or life != valid_period(life):
        raise ValueError('must be "0015", "0030", "0045", "0100", or half hours from there')
    return tttt


def _local_span(span: tuple[time, time]) -> tuple[time, time]:
    if any(each.tzinfo or each.second or each.microsecond for each in span):
        raise ValueError("must be local times in whole minutes, such as [08:30:00, 16:00:00]")
    if span[0] == span[1]:
        raise ValueError("must not open and close at the same time")
    return span


_Duration = Annotated[str, AfterValidator(_standard_step)]
_Window = Annotated[tuple[time, time], AfterValidator(_local_span)]


class Calendar(Part):
    time_zone: Annotated[str, AfterValidator(_known_zone)] = "UTC"
    locations: tuple[Location, ...] = Field(default=(), max_length=MAX_LOCATIONS)
    originator: Literal["EAS", "CIV", "WXR"] = "EAS"
    """The ORG of the tests that we send."""
    rwt_duration: _Duration = "0015"
    rmt_duration: _Duration = "0100"
    rmt_weekday: Weekday = "wednesday"
    """In the month's first full Sunday-to-Saturday week."""
    rmt_odd_months: _Window = (time(8, 30), time(16, 0))
    rmt_even_months: _Window = (time(21, 0), time(8, 30))
    """A window that closes earlier than it opens runs into the next day."""

    @property
    def zone(self) -> ZoneInfo:
        return ZoneInfo(self.time_zone)

    def is_reached_by(self, event: str, locations: Collection[str]) -> bool:
        """A test may be another region's. A national one has gone out under the capital's code."""
        if event in NATIONAL_EVENTS and _CAPITAL in locations:
            return True
        return any(overlaps(ours, code) for ours in self.locations for code in locations)

    def duration(self, event: RequiredTest) -> timedelta:
        return period_of(self.rmt_duration if event == "RMT" else self.rwt_duration)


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

    @property
    def week(self) -> date:
        """Its Sunday."""
        return _sunday_of(self.opens.date())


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


def _sunday_of(day: date) -> date:
    return day - day.isoweekday() % 7 * _DAY


def _sundays(calendar: Calendar, start: datetime, end: datetime) -> Iterator[date]:
    first, last = (each.astimezone(calendar.zone).date() for each in (start, end))
    # From the week before: a Saturday night's window runs into the next week.
    sunday = _sunday_of(first) - _WEEK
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
    minutes = max((closes - opens - GRACE) // _MINUTE, 1)  # so that a delay leaves it inside
    return Slot(event, opens, closes, _local(calendar, opens + draw % minutes * _MINUTE))


def _at(calendar: Calendar, day: date, clock: time = time.min) -> datetime:
    return _local(calendar, datetime.combine(day, clock, calendar.zone))


def _local(calendar: Calendar, moment: datetime) -> datetime:
    # By way of UTC, which settles a time that daylight saving skips.
    local = moment.astimezone(UTC).astimezone(calendar.zone)
    offset = timezone(local.utcoffset() or timedelta(0), local.tzname() or calendar.time_zone)
    return local.replace(tzinfo=offset, fold=0)
