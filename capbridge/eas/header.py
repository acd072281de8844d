"""The SAME header of 47 CFR 11.31(c): ZCZC-ORG-EEE-PSSCCC+TTTT-JJJHHMM-LLLLLLLL-"""

import calendar
import re
from dataclasses import dataclass
from datetime import MAXYEAR, MINYEAR, UTC, datetime, timedelta
from typing import Self

from capbridge.eas.codes import ORIGINATORS
from capbridge.errors import HeaderError

DEFAULT_STATION = "CAPBRIDG"
MAX_LOCATIONS = 31
MAX_DURATION = timedelta(hours=99, minutes=30)
MAX_AHEAD = timedelta(minutes=15)  # 11.33(a)(10)

EVENT_CODE = re.compile("[A-Z]{3}")
LOCATION_CODE = re.compile("[0-9]{6}")
DURATION_CODE = re.compile("[0-9]{2}[0-5][0-9]")

_FORM = "ZCZC-ORG-EEE-PSSCCC+TTTT-JJJHHMM-LLLLLLLL-"
_STATION_LENGTH = 8
_MINUTE = timedelta(minutes=1)
# Blanks and a byte-order mark from files; the preamble, 0x00 and 0xFF from encoders.
_PADDING = " \t\r\n\xa0\ufeff\xab\x00\xff"


def station_id(text: str) -> str:
    """The LLLLLLLL field for a call sign: padded with spaces, with / for a dash (11.31(b))."""
    if not 1 <= len(text) <= _STATION_LENGTH:
        raise HeaderError(
            f"the station id {_quote(text)} has {len(text)} characters; "
            f"use 1 to {_STATION_LENGTH}, such as KABC/FM"
        )
    if not (text.isascii() and text.isprintable()) or "+" in text:
        raise HeaderError(f"the station id {_quote(text)} may hold only printable ASCII, and no +")
    return text.replace("-", "/").ljust(_STATION_LENGTH)


def period_of(tttt: str) -> timedelta:
    """Takes a match of DURATION_CODE."""
    return timedelta(hours=int(tttt[:2]), minutes=int(tttt[2:]))


def valid_period(life: timedelta) -> timedelta:
    """Rounded up to a TTTT that encoders offer: quarter hours to 0100, then half hours to 9930."""
    step = timedelta(minutes=15 if life <= timedelta(hours=1) else 30)
    return min(-(-life // step) * step, MAX_DURATION)


def period_fault(issued: datetime, duration: timedelta, now: datetime) -> str | None:
    """Why a decoder would refuse a header with this valid period (11.33(a)(10)), if it would."""
    if issued - now > MAX_AHEAD:
        return f"the issue time, {_utc(issued)}, is more than 15 minutes ahead of the clock"
    if now - issued >= duration:
        return f"the header expired at {_utc(issued + duration)}"
    return None


@dataclass(frozen=True, slots=True)
class SameHeader:
    """Raises HeaderError unless the fields make a header. Day, hour and minute are in UTC."""

    originator: str
    event: str
    locations: tuple[str, ...]
    duration: timedelta
    day: int
    hour: int
    minute: int
    station: str = DEFAULT_STATION

    def __post_init__(self) -> None:
        self._check_codes()
        self._check_times()
        object.__setattr__(self, "locations", tuple(self.locations))
        object.__setattr__(self, "station", station_id(self.station))

    def _check_codes(self) -> None:
        if self.originator not in ORIGINATORS:
            raise HeaderError(
                f"the originator (ORG) is {_quote(self.originator)}; "
                f"use one of {', '.join(ORIGINATORS)}"
            )
        if not EVENT_CODE.fullmatch(self.event):
            raise HeaderError(
                f"the event (EEE) is {_quote(self.event)}; use three capital letters, such as RWT"
            )
        if not 1 <= len(self.locations) <= MAX_LOCATIONS:
            raise HeaderError(
                f"there are {len(self.locations)} locations (PSSCCC); give 1 to {MAX_LOCATIONS}"
            )
        for number, code in enumerate(self.locations, 1):
            if not LOCATION_CODE.fullmatch(code):
                raise HeaderError(
                    f"location {number} (PSSCCC) is {_quote(code)}; use six digits: "
                    "0 for a whole county, then its five-digit FIPS code"
                )

    def _check_times(self) -> None:
        if not timedelta(0) <= self.duration <= MAX_DURATION or self.duration % _MINUTE:
            raise HeaderError(
                f"the duration (TTTT) is {self.duration / _MINUTE:g} minutes; "
                "use whole minutes, up to 99 hours 30 minutes (9930)"
            )
        for name, value, low, high in (
            ("day of the year (JJJ)", self.day, 1, 366),
            ("hour (HH)", self.hour, 0, 23),
            ("minute (MM)", self.minute, 0, 59),
        ):
            if not low <= value <= high:
                raise HeaderError(f"the issue time's {name} is {value}; use {low} to {high}")

    @classmethod
    def parse(cls, text: str) -> Self:
        """Takes what real encoders send: padding, a short station id, a TTTT between the steps."""
        text = text.strip(_PADDING)
        if not text.startswith("ZCZC-"):
            raise HeaderError(f"{_quote(text)} does not start with ZCZC-; a header is {_FORM}")
        codes, plus, tail = text.partition("+")
        if not plus:
            raise HeaderError(f"no + and duration (TTTT) follow the locations; a header is {_FORM}")
        _, originator, event, *locations = codes.split("-") + [""] * (2 - codes.count("-"))
        duration, issue, station = (*tail.split("-", 2), "", "")[:3]
        if not DURATION_CODE.fullmatch(duration):
            raise HeaderError(
                f"the duration (TTTT) is {_quote(duration)}; "
                "use two digits of hours and two of minutes, such as 0130 for 90 minutes"
            )
        if not re.fullmatch("[0-9]{7}", issue):
            raise HeaderError(
                f"the issue time (JJJHHMM) is {_quote(issue)}; "
                "use seven digits: day of the year, hour and minute in UTC"
            )
        if not station.endswith("-") or "-" in station[:-1]:
            raise HeaderError(
                f"the header ends with {_quote(station)}; it must end with the station id "
                "(LLLLLLLL) and one dash, and a dash in a call sign is written as /"
            )
        life = period_of(duration)
        day, hour, minute = int(issue[:3]), int(issue[3:5]), int(issue[5:])
        return cls(originator, event, tuple(locations), life, day, hour, minute, station[:-1])

    @property
    def key(self) -> str:
        """The header less its station. Headers with equal keys are EAS duplicates."""
        hours, minutes = divmod(self.duration // _MINUTE, 60)
        return (
            f"ZCZC-{self.originator}-{self.event}-{'-'.join(self.locations)}"
            f"+{hours:02}{minutes:02}-{self.day:03}{self.hour:02}{self.minute:02}-"
        )

    @property
    def likeness(self) -> str:
        """What every copy of an alert has in common, whoever rounded its duration."""
        places = "-".join(sorted(set(self.locations)))
        return (
            f"{self.originator}-{self.event}-{places}-{self.day:03}{self.hour:02}{self.minute:02}"
        )

    def is_copy_of(self, other: "SameHeader") -> bool:
        """The looser duplicate of 11.55(c)(2)(iii), which gives no tolerance: ours is one step."""
        close = abs(self.duration - other.duration) <= timedelta(minutes=30)
        return close and self.likeness == other.likeness

    def __str__(self) -> str:
        return f"{self.key}{self.station}-"

    def issued(self, near: datetime) -> datetime:
        """The issue time in UTC. A header has no year: this takes the nearest that has its day."""
        into_year = timedelta(days=self.day - 1, hours=self.hour, minutes=self.minute)
        # Leap years can be eight years apart. The calendar's end years leave no room for a TTTT.
        years = range(max(near.year - 8, MINYEAR + 1), min(near.year + 9, MAXYEAR))
        candidates = (
            datetime(year, 1, 1, tzinfo=UTC) + into_year
            for year in years
            if self.day < 366 or calendar.isleap(year)
        )
        return min(candidates, key=lambda moment: abs(moment - near))

    def time_fault(self, now: datetime) -> str | None:
        """Why the header is not valid at this moment (11.33(a)(10)); None when it is."""
        return period_fault(self.issued(now), self.duration, now)


def _quote(text: str) -> str:
    return repr(text if len(text) <= 24 else text[:24] + "...")


def _utc(moment: datetime) -> str:
    return f"{moment.astimezone(UTC):%Y-%m-%d %H:%M} UTC"
