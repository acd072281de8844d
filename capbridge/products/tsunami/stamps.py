"""The many ways in which the centres write a time, often with no year and sometimes no date."""

import re
from collections.abc import Iterator
from datetime import datetime, timedelta, timezone

from capbridge.products.times import MONTHS, TIME_ZONES
from capbridge.products.tsunami.layout import FLAGS

# Canada's east coast appears in tables of arrival times, though no office issues from there.
_ZONES = TIME_ZONES | {
    "Z": TIME_ZONES["UTC"],
    "NST": timezone(timedelta(hours=-3.5), "NST"),
    "NDT": timezone(timedelta(hours=-2.5), "NDT"),
}
_REGIONS = {"ALASKA": "AK", "PACIFIC": "P", "MOUNTAIN": "M", "CENTRAL": "C", "EASTERN": "E"}
_REGIONS |= {"ATLANTIC": "A", "HAWAII": "H", "SAMOA": "S", "CHAMORRO": "CH"}
_MONTH = rf"(?:{'|'.join(MONTHS)})[A-Z]{{0,6}}"

# 2254 UTC SEP 16 2015; 2015Z 12 APR 2014; 0435 PM HST THU 04 MAR 2021; 155 PM. AKDT. October 19;
# 1255 PM Alaska Daylight Time on October 19; 541 AM 02/10; 311AM HST
STAMP = re.compile(
    r"(?<![0-9.])(?P<hour>[0-9]{1,2}):?(?P<minute>[0-9]{2})(?: ?(?P<half>[AP]M)\.?)?"
    rf"(?: ?(?P<zone>{'|'.join(_ZONES)})\b\.?"
    rf"| (?P<region>{'|'.join(_REGIONS)}) (?P<season>STANDARD|DAYLIGHT) TIME)?"
    r"(?: ON)?(?: (?:MON|TUE|WED|THU|FRI|SAT|SUN)[A-Z]{0,6},?)?"
    rf"(?: (?:(?P<month>{_MONTH}) (?P<day>[0-9]{{1,2}})|(?P<day2>[0-9]{{1,2}}) (?P<month2>{_MONTH})"
    r"|(?P<month3>[0-9]{2})/(?P<day3>[0-9]{2}))\b(?:,? (?P<year>(?:19|20)[0-9]{2})\b)?)?(?!\w)",
    FLAGS,
)


def zone_named(name: str) -> timezone | None:
    return _ZONES.get(name.upper())


def moment(stamp: re.Match[str], near: datetime, zone: timezone | None = None) -> datetime | None:
    """None if it is no time, or its zone is unknown. `zone` serves where the stamp has none."""
    if stamp["region"]:
        zone = zone_named(f"{_REGIONS[stamp['region'].upper()]}{stamp['season'][0]}T")
    elif stamp["zone"]:
        zone = zone_named(stamp["zone"])
    hour, minute, half = int(stamp["hour"]), int(stamp["minute"]), (stamp["half"] or "").upper()
    if not zone or minute > 59 or hour > (12 if half else 23):
        return None
    clock = timedelta(hours=hour % 12 + 12 * (half == "PM") if half else hour, minutes=minute)
    if not (stamp["day"] or stamp["day2"] or stamp["day3"]):
        # Only arrivals come with no date: at most a few hours past, and up to a day ahead.
        earliest = (near - timedelta(hours=6)).astimezone(zone)
        time = earliest.replace(hour=0, minute=0, second=0, microsecond=0) + clock
        return time if time >= earliest else time + timedelta(days=1)
    times = (date + clock for date in _dates(stamp, near, zone))
    return min(times, key=lambda time: abs(time - near), default=None)


def _dates(stamp: re.Match[str], near: datetime, zone: timezone) -> Iterator[datetime]:
    name = stamp["month"] or stamp["month2"]
    month = MONTHS.index(name[:3].upper()) + 1 if name else int(stamp["month3"])
    day = int(stamp["day"] or stamp["day2"] or stamp["day3"])
    for year in [int(stamp["year"])] if stamp["year"] else range(near.year - 1, near.year + 2):
        try:
            yield datetime(year, month, day, tzinfo=zone)
        except ValueError:  # that year has no such day
            continue


def first_moment(text: str, near: datetime) -> datetime | None:
    """The first time in the text that states its zone. White space must be single blanks."""
    return next(filter(None, (moment(stamp, near) for stamp in STAMP.finditer(text))), None)
