"""CAP date-times: exactly YYYY-MM-DDThh:mm:ss±hh:mm."""

import re
from datetime import UTC, datetime, timedelta

_DATE_TIME = re.compile(r"(\d{4}-\d\d-\d\d)T(\d\d:\d\d:\d\d)([+-](?:(?:0\d|1[0-3]):[0-5]\d|14:00))")
# At the very ends of the calendar, converting to UTC or adding a duration would overflow.
BEYOND_THE_YEARS = ("0001-", "9999-", "9998-12-31T24")


def parse_time(text: str) -> datetime | None:
    """None unless the CAP 1.2 schema would take it, and the instant lies in the years 2 to 9998."""
    match = _DATE_TIME.fullmatch(text.strip(" \t\r\n")) if text.isascii() else None
    if not match or match[0].startswith(BEYOND_THE_YEARS):
        return None
    date, clock, offset = match.groups()
    try:
        if clock == "24:00:00":
            return datetime.fromisoformat(f"{date}T00:00:00{offset}") + timedelta(days=1)
        return datetime.fromisoformat(match[0])
    except ValueError:
        return None


def format_time(moment: datetime) -> str:
    """In the moment's own offset. CAP writes UTC as -00:00."""
    offset = moment.utcoffset()
    if offset is None:
        raise ValueError(f"{moment} has no time zone, and a CAP time needs one")
    if offset.seconds % 60 or abs(offset) > timedelta(hours=14):  # CAP cannot write such an offset
        moment = moment.astimezone(UTC)
    return moment.isoformat(timespec="seconds").replace("+00:00", "-00:00")
