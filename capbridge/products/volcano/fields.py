"""Labelled fields and their values. All text here has had its white space collapsed."""

import re
from collections.abc import Collection, Mapping
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from itertools import pairwise

from capbridge.cap.shapes import Point
from capbridge.products.icao.levels import Levels, between, feet
from capbridge.products.icao.message import Volcano, read_stamp
from capbridge.products.icao.positions import read_position
from capbridge.products.times import MONTHS, TIME_ZONES

FLAGS = re.IGNORECASE
TITLE_REACH = 2000
"""How many characters of a page or a letter may stand above a title."""
NOT_GIVEN = ("NIL", "NONE", "UNKNOWN", "NOT", "N/A", "WITHHELD")

_SHORT = 200  # of a field that holds a name, a position or a time
_NUMBER = re.compile(r"(?<![\d-])(\d{6}|\d{4}-\d{2,3}[-=A-Z]?)(?!\d)", re.ASCII)
_NAME_END = re.compile(r"\( ?(?:VNUM|CAVW|#|\d)|\b(?:VNUM|CAVW)\b|#|\d{4}", FLAGS)
_SECONDS = re.compile(r"\b([NSEW]) ?(\d{1,3}) deg (\d{1,2}) min (\d{1,2}) sec", FLAGS)
_AMOUNT = r"\d{1,3}(?:,\d{3})|\d{1,5}(?:\.\d{1,2})?"
_UNITS = {"FEET": "FT", "METERS": "M", "METRES": "M"}
_HEIGHT = re.compile(
    rf"(?:(?:{_AMOUNT}) ?(?:[-\u2013]|to) ?)?({_AMOUNT}) ?(ft|feet|km|m|meters|metres)\b", FLAGS
)
_FROM_THE_GROUND = re.compile(
    r".{0,30}?\b(?:AGL|above (?:the )?(?:vent|crater|summit|ground|volcano|dome|peak))", FLAGS
)
_FROM_THE_SEA = re.compile(r"\b(?:a?msl|a\.?s\.?l|sea level)\b", FLAGS)
_MONTH = rf"(?P<month>{'|'.join(MONTHS)})[a-z]{{0,6}}\.?"
_DAY = r"(?P<day>\d{1,2})(?:st|nd|rd|th|\.)?"
_CLOCK = (
    r",? ?(?P<year>(?:19|20)\d\d),? (?:at )?(?P<hour>\d{1,2}):?(?P<minute>\d\d)(?::\d\d)?(?!\d)"
    r"(?: ?(?P<half>[AP])\.?M\b\.?)?(?: ?(?P<zone>[A-Z]{1,4})\b)?"
)
_DATES = [
    re.compile(rf"\b{date}{_CLOCK}", FLAGS | re.ASCII)
    for date in (f"{_MONTH} {_DAY}", f"{_DAY} ?{_MONTH}")
]
_ZONES = {**TIME_ZONES, "Z": UTC}


class Labels:
    """Splits text at its labels, wherever lines break. A label's second use is only prose."""

    def __init__(self, labels: Mapping[str, str], prefix: str = r"(?<![A-Za-z])") -> None:
        choice = "|".join(f"(?P<{name}>{label})" for name, label in labels.items())
        self._pattern = re.compile(rf"{prefix}(?:{choice}) ?:", FLAGS)

    def split(self, words: str) -> dict[str, str]:
        first: dict[str, tuple[int, int]] = {}
        for match in self._pattern.finditer(words):
            first.setdefault(str(match.lastgroup), match.span())
        spans = pairwise([*first.values(), (len(words), 0)])
        return {
            name: words[this[1] : following[0]].strip()
            for name, (this, following) in zip(first, spans, strict=True)
        }


def code_of(value: str | None, codes: Collection[str]) -> str | None:
    """The colour or level that a value opens with. A notice for a whole range says "all GREEN"."""
    word = re.match(r"\W{0,3}(?:ALL )?([A-Z/]+)", (value or "")[:_SHORT].upper())
    return word[1] if word and word[1] in codes else None


def stated(value: str | None) -> str | None:
    return None if not value or code_of(value, NOT_GIVEN) else value[:_SHORT]


def volcano_of(named: str, located: str | None, warnings: list[str]) -> Volcano:
    """From values such as `Cleveland (VNUM #311240)` and `N 52 deg 49 min W 169 deg 56 min`."""
    named = named[:_SHORT]
    number = _NUMBER.search(named)
    name = _NAME_END.split(named)[0].strip(" ,")
    position = None if located is None else _position(located, warnings)
    if not position:
        warnings.append(f"{name or 'the volcano'} has no position, so its area is only a name")
    return Volcano(name or None, number[1] if number else None, position)


def _position(value: str, warnings: list[str]) -> Point | None:
    return read_position(_SECONDS.sub(r"""\2°\3'\4" \1""", value[:_SHORT]), warnings)


def height_ft(value: str | None) -> int | None:
    """The top of the height or range that a value opens with. Prose quotes other heights."""
    if not (match := _HEIGHT.match(value or "")):
        return None
    ground = _FROM_THE_GROUND.match(match.string, match.end())
    if ground and not _FROM_THE_SEA.search(ground[0]):
        return None
    unit = match[2].upper()
    return feet(match[1] + _UNITS.get(unit, unit))


def summit_ft(value: str | None) -> str | None:
    height = height_ft(value)
    return None if height is None else str(height)


def ash_levels(value: str | None) -> Levels:
    top = height_ft(value)
    return between("SFC", f"{top}FT", f"cloud to {top} ft") if top else Levels()


def times_in(value: str | None, *, alaskan: bool = False) -> list[datetime]:
    """Each date with a time of day, in order. One with no zone counts only if `alaskan`."""
    found = (match for pattern in _DATES for match in pattern.finditer((value or "")[:_SHORT]))
    times = (_time(match, alaskan) for match in sorted(found, key=lambda match: match.start()))
    return [time for time in times if time]


def time_of(value: str | None) -> datetime | None:
    """In UTC. USGS writes local time and then UTC, which wins."""
    times = times_in(value)
    best = next((time for time in times if not time.utcoffset()), times[0] if times else None)
    return read_stamp((value or "")[:_SHORT]) or (best and best.astimezone(UTC))


def _time(match: re.Match[str], alaskan: bool) -> datetime | None:
    hour, month = int(match["hour"]), MONTHS.index(match["month"].upper()) + 1
    if match["half"] and hour <= 12:
        hour = hour % 12 + (12 if match["half"].upper() == "P" else 0)
    parts = (int(match["year"]), month, int(match["day"]), hour, int(match["minute"]))
    try:
        clock = datetime(*parts, tzinfo=UTC)
    except ValueError:
        return None
    zone = _ZONES.get((match["zone"] or "").upper()) or (_alaska(clock) if alaskan else None)
    return clock.replace(tzinfo=zone) if zone else None


def _alaska(clock: datetime) -> tzinfo:
    """By the daylight rule in force since 2007, so that no host's zone files are needed."""

    def sunday(month: int, earliest: int) -> datetime:
        day = clock.replace(month=month, day=earliest, hour=2, minute=0)
        return day + timedelta(days=6 - day.weekday())

    return timezone(timedelta(hours=-8 if sunday(3, 8) <= clock < sunday(11, 1) else -9))
