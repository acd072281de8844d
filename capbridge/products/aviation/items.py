"""The lettered items of a NOTAM or an ASHTAM, and their dates."""

import re
from datetime import UTC, datetime, timedelta

# As in `A) ZPKM`, but not `(UTC)` or `91.137(A)`. A printed copy puts a list dash before it.
_ITEM = re.compile(r"(?:^| )(?:- )?([A-KQ])\)")
_LIMIT = re.compile(r" ?(?:$|G\)|- G\)|\)|SFC|GND|MSL|UNL|FL ?[0-9]|[0-9]{1,6} ?(?:FT|M)\b)")


def split_items(flat: str, letters: str) -> dict[str, str]:
    """Letters count only in the order given, since free text can hold a list of its own."""
    marks: list[re.Match[str]] = []
    for mark in _ITEM.finditer(flat):
        last = letters.index(marks[-1][1]) if marks else -1
        if letters.find(mark[1]) <= last:
            continue
        if "Q" in letters and mark[1] in "FG" and not _LIMIT.match(flat, mark.end()):
            continue
        marks.append(mark)
    ends = [*(mark.start() for mark in marks[1:]), len(flat)]
    return {
        mark[1]: _unbracketed(flat[mark.end() : end])
        for mark, end in zip(marks, ends, strict=False)
    }


def _unbracketed(value: str) -> str:
    """Without the parenthesis that closes the message, and what a briefing prints after it."""
    value = re.split(r"\b(?:CREATED|SOURCE): ?(?=[0-9]{2} [A-Z]{3} |[A-Z]{8}\b)", value)[0]
    value = value.strip(" =")
    unopened = value.endswith(")") and value.count(")") > value.count("(")
    return value[:-1].strip() if unopened else value


def full_time(digits: str) -> datetime | None:
    """YYMMDDhhmm in UTC. None if it is no time. 2400 is a time."""
    if not re.fullmatch("[0-9]{10}", digits):
        return None
    return _moment(2000 + int(digits[:2]), digits[2:])


def yearless_time(digits: str, near: datetime) -> datetime | None:
    """MMDDhhmm in the year that puts it nearest. Some offices write the year too."""
    if not re.fullmatch("[0-9]{8}", digits):
        return full_time(digits)
    moments = filter(None, (_moment(near.year + step, digits) for step in (0, -1, 1)))
    return min(moments, key=lambda moment: abs(moment - near), default=None)


def _moment(year: int, digits: str) -> datetime | None:
    month, day, hour, minute = (int(digits[at : at + 2]) for at in range(0, 8, 2))
    if minute > 59 or hour * 60 + minute > 24 * 60:
        return None
    try:
        return datetime(year, month, day, tzinfo=UTC) + timedelta(hours=hour, minutes=minute)
    except ValueError:
        return None
