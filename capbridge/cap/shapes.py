"""CAP polygons and circles: WGS 84 decimal degrees, latitude first."""

import re
from collections.abc import Sequence
from itertools import pairwise

Point = tuple[float, float]

MIN_PAIRS = 4
DECIMAL = r"[+-]?+(?:[0-9]++(?:\.[0-9]*+)?+|\.[0-9]++)"

_DECIMAL = re.compile(DECIMAL)
_PAIR = re.compile(f"({DECIMAL}),({DECIMAL})")
# Pairs as nearly everyone writes them, in range by their very digits. One match clears thousands
# of vertices without converting any.
_PLAIN_PAIRS = re.compile(
    r"(?:-?+[1-8]?[0-9]\.[0-9]++,-?+(?:1[0-7]|[1-9])?[0-9]\.[0-9]++(?: |\Z))++"
)


def parse_decimal(text: str) -> float | None:
    """Unlike float(), refuses exponents, nan, inf, underscores and other scripts' digits."""
    return float(text) if _DECIMAL.fullmatch(text) else None


def parse_point(text: str) -> Point | None:
    """None unless this is `latitude,longitude`, both in range."""
    if not (match := _PAIR.fullmatch(text)):
        return None
    latitude, longitude = float(match[1]), float(match[2])
    return (latitude, longitude) if abs(latitude) <= 90 and abs(longitude) <= 180 else None


def bad_pairs(text: str) -> list[str]:
    """The items of a polygon that are no coordinate pairs."""
    plain = _PLAIN_PAIRS.match(text)
    return [pair for pair in text[plain.end() if plain else 0 :].split() if not parse_point(pair)]


def points_of(text: str) -> tuple[Point, ...]:
    """The vertices of a polygon that has no bad pairs."""
    numbers = map(float, text.replace(",", " ").split())
    return tuple(zip(numbers, numbers, strict=True))


def parse_polygon(text: str) -> tuple[Point, ...] | None:
    """(latitude, longitude) vertices, the last equal to the first. None if empty or malformed."""
    points = () if bad_pairs(text) else points_of(text)
    return points if len(points) >= MIN_PAIRS and points[0] == points[-1] else None


def parse_circle(text: str) -> tuple[float, float, float] | None:
    """Latitude, longitude and radius in kilometres. None if malformed, or the radius negative."""
    parts = text.split()
    if len(parts) != 2:
        return None
    centre, radius = parse_point(parts[0]), parse_decimal(parts[1])
    return (*centre, radius) if centre and radius is not None and 0 <= radius < 1e308 else None


def crosses_itself(ring: Sequence[Point]) -> bool:
    """Whether two edges of a closed ring cut through each other; touching does not count.

    A sweep by latitude: about linear on real outlines but quadratic at worst, so callers bound
    the size. shapely could do this, but importing it would take half of a command's start-up.
    """
    edges = sorted([a + b if a < b else b + a for a, b in pairwise(_unwrapped(ring))])
    count = len(edges)
    for at, (y1, x1, y2, x2) in enumerate(edges, 1):
        west, east = (x1, x2) if x1 < x2 else (x2, x1)
        while at < count:
            y3, x3, y4, x4 = edges[at]
            if y3 >= y2:
                break
            at += 1
            if (x3 <= west and x4 <= west) or (x3 >= east and x4 >= east):
                continue
            dy, dx = y2 - y1, x2 - x1
            if (dx * (y3 - y1) - dy * (x3 - x1)) * (dx * (y4 - y1) - dy * (x4 - x1)) < 0:
                dy, dx = y4 - y3, x4 - x3
                if (dx * (y1 - y3) - dy * (x1 - x3)) * (dx * (y2 - y3) - dy * (x2 - x3)) < 0:
                    return True
    return False


def has_area(ring: Sequence[Point]) -> bool:
    """False when the vertices lie on one line."""
    y0, x0 = ring[0]
    spokes = pairwise((y - y0, x - x0) for y, x in ring)
    return any(abs(x1 * y2 - x2 * y1) > 1e-12 for (y1, x1), (y2, x2) in spokes)


def _unwrapped(ring: Sequence[Point]) -> Sequence[Point]:
    """An edge takes the short way round, so a ring over the antimeridian is moved east of it."""
    longitudes = [longitude for _, longitude in ring]
    if max(longitudes) - min(longitudes) > 180 and any(
        180 < abs(a - b) < 360 for a, b in pairwise(longitudes)
    ):
        return [(latitude, longitude % 360) for latitude, longitude in ring]
    return ring
