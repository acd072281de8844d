"""Times that bulletins write without a month or a year."""

from datetime import UTC, datetime, timedelta, timezone

_MONTHS = "January February March April May June July August September October November December"
MONTH_NAMES = tuple(_MONTHS.split())
MONTHS = tuple(name[:3].upper() for name in MONTH_NAMES)
DAY_NAMES = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")

# An abbreviation fixes the offset. No daylight rule applies: Arizona writes MST in July.
_HOURS = """
UTC 0, GMT 0, AST -4, ADT -3, EST -5, EDT -4, CST -6, CDT -5, MST -7, MDT -6, PST -8, PDT -7,
AKST -9, AKDT -8, HST -10, HDT -9, SST -11, PWT 9, ChST 10, CHUT 10, PONT 11, KOST 11, MHT 12
"""
TIME_ZONES = {
    name.upper(): timezone(timedelta(hours=int(hours)), name)
    for name, hours in map(str.split, _HOURS.split(","))
}
"""By upper-case abbreviation, which `tzname()` gives back."""


def resolve_day_time(ddhhmm: str, near: datetime) -> datetime | None:
    """DDHHMM in UTC, in the month that puts it nearest. None if it is no time. 2400 is a time."""
    if not (len(ddhhmm) == 6 and ddhhmm.isascii() and ddhhmm.isdigit()):
        return None
    day, hour, minute = int(ddhhmm[:2]), int(ddhhmm[2:4]), int(ddhhmm[4:])
    if not 1 <= day <= 31 or minute > 59 or hour * 60 + minute > 24 * 60:
        return None
    near = near.astimezone(UTC)
    if abs(day - near.day) < 13 and day <= 28 and hour < 24:  # the usual case
        return datetime(near.year, near.month, day, hour, minute, tzinfo=UTC)
    clock = timedelta(hours=hour, minutes=minute)
    candidates = []
    for step in (0, -1, 1):
        year, month = divmod(near.year * 12 + near.month - 1 + step, 12)
        try:
            candidates.append(datetime(year, month + 1, day, tzinfo=UTC) + clock)
        except ValueError:  # the month has no such day
            continue
    return min(candidates, key=lambda moment: abs(moment - near))


def resolve_clock_time(hour: int, minute: int, near: datetime) -> datetime | None:
    """A UTC time of day, on the day that puts it nearest. None if it is no time."""
    if not (0 <= minute <= 59 and 0 <= hour * 60 + minute <= 24 * 60):
        return None
    near = near.astimezone(UTC).replace(second=0, microsecond=0)
    ahead = (hour - near.hour) * 60 + minute - near.minute
    return near + timedelta(minutes=(ahead + 720) % 1440 - 720)
