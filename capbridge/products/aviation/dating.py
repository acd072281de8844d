"""When a short message was issued, from the day or the clock time that it gives."""

from datetime import datetime, timedelta

from capbridge.products.heading import read_heading
from capbridge.products.reading import Context, ProductError
from capbridge.products.times import resolve_clock_time, resolve_day_time

_CLOCK_ERROR = timedelta(minutes=15)


def issue_time(ddhhmm: str, received: datetime) -> datetime | None:
    """In the nearest month, unless that is days after its receipt."""
    nearest = resolve_day_time(ddhhmm, received)
    if nearest and nearest - received > timedelta(days=1):
        return resolve_day_time(ddhhmm, received - timedelta(days=15))
    return nearest


def heading_time(text: str, received: datetime) -> datetime | None:
    heading = read_heading(text)
    return issue_time(heading.day_time, received) if heading else None


def report_time(hhmm: str, near: datetime) -> datetime:
    """The last time that the clock read so, since a report follows what it reports."""
    moment = resolve_clock_time(int(hhmm[:2]), int(hhmm[2:]), near) if hhmm else None
    if not moment:
        raise ProductError("it reports ash, but has no legal time")
    return moment - timedelta(days=1) if moment - near > timedelta(hours=1) else moment


def sent_time(issued: datetime, context: Context, warnings: list[str]) -> datetime:
    if issued - context.received > _CLOCK_ERROR:
        warnings.append(f"it is dated {issued:%Y-%m-%d %H:%M}Z, which is after its receipt")
    return min(issued, context.received)
