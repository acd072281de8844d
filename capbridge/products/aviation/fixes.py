"""Places that US reports give by an identifier, or by a bearing and distance from one."""

import re

from capbridge.cap.shapes import Point
from capbridge.products.icao.aerodromes import find_airport
from capbridge.products.icao.positions import find_positions
from capbridge.products.icao.shapes import KM_PER_NM

_POINTS = "N NNE NE ENE E ESE SE SSE S SSW SW WSW W WNW NW NNW"
COMPASS = {point: index * 22.5 for index, point in enumerate(_POINTS.split())}
_ID = "[A-Z][A-Z0-9]{2,3}|[0-9][A-Z0-9]{2}"
_DIRECTION = "|".join(sorted(COMPASS, key=len, reverse=True))
FIX = rf"(?:\d{{1,3}} ?(?:NM )?(?:{_DIRECTION}) (?:OF )?)?(?:{_ID})\b"
_OFFSET = re.compile(rf"(?:(\d{{1,3}}) ?(?:NM )?({_DIRECTION}) (?:OF )?)?({_ID})")
_RADIAL = re.compile(rf"({_ID}) ?(\d{{3}}) ?(\d{{3}})")


def locate(fix: str, warnings: list[str]) -> Point | None:
    """An identifier is taken for its aerodrome, which can lie some miles from its navaid."""
    if found := find_positions(fix, warnings):
        return found[0].point
    if (match := _RADIAL.fullmatch(fix)) and int(match[2]) <= 360:
        code, bearing, miles = match[1], float(match[2]), int(match[3])
    elif match := _OFFSET.fullmatch(fix):
        code, bearing, miles = match[3], COMPASS.get(match[2], 0), int(match[1] or 0)
    else:
        warnings.append(f"the place {fix[:40]!r} cannot be read")
        return None
    if not (airport := find_airport(code, warnings)):
        return None

    from capbridge.places.geometry import destination

    north, east = destination(airport.position, bearing, miles * KM_PER_NM)
    return round(north, 4), round((east + 180) % 360 - 180, 4)


def locate_all(route: str, warnings: list[str]) -> list[Point]:
    """Empty unless every place is found: with one left out, it would be another area."""
    fixes = re.split(r" ?- ?| TO ", route.strip(" -"))
    points = [locate(fix, warnings) for fix in fixes]
    return [point for point in points if point] if all(points) else []
