"""The mass news disseminator (MND) block, and the issue time that its last line helps to settle."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, timezone

from capbridge.products.heading import Heading
from capbridge.products.nws.vtec import Vtec
from capbridge.products.reading import ProductError
from capbridge.products.times import MONTHS, TIME_ZONES, resolve_day_time

_SPANISH_MONTHS = {"ENE": "JAN", "ABR": "APR", "AGO": "AUG", "DIC": "DEC"}
_MONTH_NUMBERS = {name: number for number, name in enumerate(MONTHS, 1)}
_MONTH_NUMBERS |= {spanish: _MONTH_NUMBERS[name] for spanish, name in _SPANISH_MONTHS.items()}
_MONTH = rf"(?:{'|'.join(_MONTH_NUMBERS)})[A-Z]{{0,7}}\.?"
_TIME_LINE = re.compile(
    r"(?P<clock>[0-9]{1,2}:?[0-9]{2}|[0-9]{1,2}|NOON|MIDNIGHT) {0,3}(?P<half>[AP]M)?"
    r"(?: {0,3}(?P<zone>[A-Z]{1,4})\b)??(?: [/(][^\n/)]{1,20}[/)])?"
    r"(?: {1,3}[A-Z\u00c1\u00c9]{3,9},?)?? {1,3}"
    rf"(?:(?P<month>{_MONTH}) {{1,3}}(?P<day>[0-9]{{1,2}}),?"
    rf"|(?P<day_first>[0-9]{{1,2}})(?: DE)? (?P<month_second>{_MONTH})(?: DEL?)?)"
    r" {1,3}(?P<year>(?:19|20)[0-9]{2})(?: {0,3}[/(][^\n]{0,60})?\.?$",
    re.IGNORECASE,
)
_YEAR_AT_LINE_END = re.compile(r" (?:19|20)[0-9]{2}(?: {0,3}[/(][^\n]{0,60})?\.?\n")
_LONGEST_TIME_LINE = 80
_BROADCAST = re.compile(r"(?:BULLETIN|URGENTE?|BOLETIN)(?: *-.*)?$", re.IGNORECASE)
_OFFICE = re.compile(
    r"(?:(ISSUED|RELAYED) BY )?(?:THE )?(?:NATIONAL WEATHER SERVICE|NWS)\b *", re.IGNORECASE
)
_STORM_ID = re.compile(r"(?<! ) ++[A-Z]{2}[0-9]{6}$", re.IGNORECASE)


@dataclass(frozen=True, slots=True)
class TimeLine:
    start: int
    end: int
    local: datetime
    """On the office's own clock, labelled UTC. Noon if only the date is legible."""
    zone: timezone | None
    has_clock: bool


@dataclass(frozen=True, slots=True)
class Masthead:
    text: str = ""
    """The whole block, less its time line. Empty where a product has none."""
    broadcast: str | None = None
    """Such as BULLETIN - EAS ACTIVATION REQUESTED."""
    name: str | None = None
    office: str | None = None
    """What follows "National Weather Service" or "NWS", such as Omaha/Valley NE."""
    agency: str | None = None
    """Who asked for the message, if that is not the Weather Service."""


def find_time_line(text: str) -> TimeLine | None:
    """The first. It is a line of its own, except in a printed copy, whose lines run together."""
    for year in _YEAR_AT_LINE_END.finditer(text):
        end = year.end() - 1
        window = max(0, year.start() - _LONGEST_TIME_LINE)
        start = text.rfind("\n", window, end) + 1 or window
        if not (match := _TIME_LINE.search(text, start, end)):
            continue
        before = text[start : match.start()].strip().upper()
        alone = before in ("", "ISSUED AT", "ISSUED")
        run_together = before.endswith("-") or len(before) > 35 or "WEATHER SERVICE" in before
        if (alone or run_together) and (found := _time_line(match, start if alone else None)):
            return found
    return None


def _time_line(match: re.Match[str], start: int | None) -> TimeLine | None:
    month = _MONTH_NUMBERS.get((match["month"] or match["month_second"])[:3].upper(), 0)
    try:
        date = datetime(
            int(match["year"]), month, int(match["day"] or match["day_first"]), tzinfo=UTC
        )
    except ValueError:
        return None
    clock = _clock(match["clock"].upper(), (match["half"] or "").upper())
    name = (match["zone"] or "").upper()
    zone = TIME_ZONES.get("UTC" if name in ("Z", "UCT") else name)
    local = date + (timedelta(hours=12) if clock is None else clock)
    start = match.start() if start is None else start
    return TimeLine(start, match.end(), local, zone, clock is not None)


def _clock(digits: str, half: str) -> timedelta | None:
    digits = {"NOON": "1200", "MIDNIGHT": "0000"}.get(digits, digits).replace(":", "")
    if not digits.isdigit():
        return None
    hour, minute = divmod(int(digits), 100) if len(digits) > 2 else (int(digits), 0)
    if minute > 59 or hour > (12 if half else 24):
        return None
    return timedelta(hours=hour % 12 + 12 * (half == "PM") if half else hour, minutes=minute)


def read_masthead(block: str) -> Masthead:
    lines = [line.strip() for line in block.split("\n") if line.strip()]
    broadcast = office = None
    others = []
    for line in lines:
        if not broadcast and _BROADCAST.match(line):
            broadcast = line
        elif named := _OFFICE.search(line):
            office = office or _STORM_ID.sub("", line[named.end() :][:200])
            others.append(line[: named.start()].strip())
        else:
            others.append(line)
    name, *agency = [line for line in others if line] or [""]
    requester = re.sub(r"(?i)^(?:REQUESTED|ISSUED) BY ", "", " ".join(agency))
    return Masthead("\n".join(lines), broadcast, name or None, office or None, requester or None)


def issue_time(
    heading: Heading | None, line: TimeLine | None, vtecs: Sequence[Vtec], received: datetime
) -> tuple[datetime, list[str]]:
    """Day, hour and minute from the heading; year, month and offset from the time line."""
    stated = line and line.local.replace(tzinfo=line.zone or UTC)
    coded = [time for vtec in vtecs for time in (vtec.begins, vtec.ends) if time]
    issued = heading and resolve_day_time(heading.day_time, stated or min(coded, default=received))
    if heading and heading.ttaaii == "TTAA00" and line and line.zone and line.has_clock:
        heading = None  # in these old products it can be the time at which the warning ends
    if not (heading and issued):
        if stated and line and line.zone and line.has_clock:
            return stated, [f"the heading's {heading.day_time} is no time"] if heading else []
        raise ProductError("neither a heading nor a time line says when it was issued")
    warnings = []
    if coded and not _fits(issued, coded):
        # A wrong month or year in the time line, as happens around New Year.
        other = resolve_day_time(heading.day_time, min(coded))
        if other and abs(other - min(coded)) < timedelta(days=5):
            issued = other
            warnings.append("the time line disagrees with the VTEC, which gave the month and year")
    elif not stated and not coded:
        warnings.append("the product has no date, so the time of receipt gave the month and year")
    elif stated and abs(issued - stated) > timedelta(days=1):
        warnings.append("the time line disagrees with the heading, which gave the day and time")
    return issued.astimezone(_zone(line, issued)), warnings


def _fits(issued: datetime, coded: list[datetime]) -> bool:
    return min(coded) - timedelta(days=300) < issued < max(coded) + timedelta(days=20)


def _zone(line: TimeLine | None, issued: datetime) -> timezone:
    if line and not line.zone and line.has_clock:  # the two clocks give the offset
        hours = (line.local - issued) / timedelta(hours=1)
        if abs(hours) <= 12 and abs(hours - round(hours)) <= 1 / 3:
            return timezone(timedelta(hours=round(hours)))
    return (line and line.zone) or UTC
