"""`LAT...LON` polygons and `TIME...MOT...LOC`: hundredths of a degree, with no signs."""

import re
from collections.abc import Sequence
from datetime import datetime

from capbridge.cap.model import Pair
from capbridge.cap.shapes import MIN_PAIRS, Point, crosses_itself, has_area
from capbridge.cap.times import format_time
from capbridge.products.nws.bulletin import Segment
from capbridge.products.times import resolve_clock_time

MAX_VERTICES = 500
_WIDEST_DEGREES = 20  # a vertex further off than this is a slip of the keys

# A word after a number ends the list. So does a six-digit code for a part of a county.
_NUMBERS = r"((?:\s++(?![0-9]{6}\b)[0-9]++(?!\S))*+)"
_POLYGON = re.compile(rf"LAT\.\.\.LON{_NUMBERS}(\s++(?![0-9]{{6}}\b)\S?[0-9])?")
_MOTION = re.compile(
    r"TIME\.\.\.MOT\.\.\.LOC\s++([0-9]{2})([0-9]{2})?Z?\s++([0-9]{1,3})DEG\s++([0-9]{1,3})KTS?"
    + _NUMBERS
)
_EAST = ("GU", "MP", "PM", "FM", "MH", "PW")
_SOUTH = ("AS", "PS")
_ALASKA = ("AK", "PK")
_NEAR_THE_DATE_LINE = 172


class _BadShape(Exception):
    """Says why coordinates cannot be used. It never leaves this module."""


def read_polygons(coded: str, segment: Segment, warnings: list[str]) -> tuple[str, ...]:
    """As CAP writes them, from upper-case text. A bad one is left out, with a warning."""
    polygons: list[str] = []
    for match in _POLYGON.finditer(coded):
        try:
            if match[2]:  # the list stopped at a damaged number
                raise _BadShape("is garbled")
            ring = _ring(_points(match[1], segment.ugcs))
            text = _text(ring)
            if crosses_itself(text):
                polygons += map(_text, _untangled(ring))
                warnings.append(
                    f"line {segment.line}: the segment's polygon crosses itself; repaired"
                )
            else:
                polygons.append(text)
        except _BadShape as fault:
            warnings.append(
                f"line {segment.line}: the segment's polygon {fault}, "
                "so its zones alone give the area"
            )
            return ()
    return tuple(polygons)


def read_motion(coded: str, segment: Segment, issued: datetime, warnings: list[str]) -> list[Pair]:
    if "TIME...MOT...LOC" not in coded:
        return []
    try:
        match = _MOTION.search(coded)
        time = match and resolve_clock_time(int(match[1]), int(match[2] or 0), issued)
        if not (match and time):
            raise _BadShape("is garbled")
        where = _text(_points(match[5], segment.ugcs))
    except _BadShape as fault:
        warnings.append(f"line {segment.line}: the segment's storm motion {fault}, and is left out")
        return []
    motion = f"{format_time(time)}...storm...{int(match[3]):03}DEG...{int(match[4])}KT...{where}"
    return [Pair("eventMotionDescription", motion)]


def _text(points: Sequence[Point]) -> str:
    return " ".join([f"{latitude:.7g},{longitude:.7g}" for latitude, longitude in points])


def _points(text: str, ugcs: Sequence[str]) -> list[Point]:
    numbers: list[int] = []
    for word in text.split(maxsplit=2 * MAX_VERTICES):
        if len(word) in (8, 9) and not len(numbers) % 2:  # a packed pair drops the hundreds
            longitude = int(word[4:])
            numbers += int(word[:4]), longitude + (10000 if longitude < 4000 else 0)
        elif 3 <= len(word) <= 5:
            numbers.append(int(word))
        else:
            raise _BadShape("is garbled")
    if len(numbers) > 2 * MAX_VERTICES:
        raise _BadShape(f"has more than {MAX_VERTICES} points")
    if not numbers or len(numbers) % 2:
        raise _BadShape("lacks a coordinate")
    latitudes, longitudes = numbers[::2], numbers[1::2]
    spread = max(max(latitudes) - min(latitudes), max(longitudes) - min(longitudes))
    if max(latitudes) > 9000 or max(longitudes) > 19000 or spread > 100 * _WIDEST_DEGREES:
        raise _BadShape("has an impossible point")
    return _signed([(y / 100, x / 100) for y, x in zip(latitudes, longitudes, strict=True)], ugcs)


def _signed(points: list[Point], ugcs: Sequence[str]) -> list[Point]:
    """The zones say which hemisphere is meant."""
    state = ugcs[0][:2]
    west = [(y, -x if x <= 180 else round(360 - x, 2)) for y, x in points]
    if state in _EAST:
        return _mirrored(west)
    if state in _SOUTH:
        return [(-y, x) for y, x in west]
    if len({x > 0 for _, x in west}) > 1:
        raise _BadShape("crosses the 180th meridian")
    if state not in _ALASKA or points[0][1] < _NEAR_THE_DATE_LINE:
        return west
    from capbridge.places.outlines import lands_on  # slow to load

    landing = [each for each in (west, _mirrored(west)) if lands_on(each, ugcs)]
    if len(landing) != 1:
        raise _BadShape("could lie on either side of the 180th meridian")
    return landing[0]


def _mirrored(points: list[Point]) -> list[Point]:
    return [(y, -x) for y, x in points]


def _ring(points: list[Point]) -> list[Point]:
    closed = [*points, points[0]]
    ring = [point for at, point in enumerate(closed) if not at or point != closed[at - 1]]
    if len(ring) < MIN_PAIRS or not has_area(ring):
        raise _BadShape("encloses no area")
    return ring


def _untangled(ring: list[Point]) -> list[list[Point]]:
    """Every loop of a ring that crosses or touches itself, so that no part of the area is lost."""
    import shapely  # slow to import, and seldom needed

    lines = shapely.get_parts(shapely.unary_union(shapely.LinearRing(ring), grid_size=1e-4))
    whole = shapely.unary_union(shapely.get_parts(shapely.polygonize(list(lines))))
    loops = [loop for loop in shapely.get_parts(whole) if loop.area]
    if not loops:
        raise _BadShape("encloses no area")
    return [[(round(y, 4), round(x, 4)) for y, x in loop.exterior.coords] for loop in loops]
