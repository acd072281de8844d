"""CAP polygons and circles: WGS 84 decimal degrees, latitude first."""

import re
from collections.abc import Sequence
from itertools import pairwise

from capbridge.cap._polygon import crosses_itself as crosses_itself
from capbridge.cap._polygon import plain_pairs

Point = tuple[float, float]

MIN_PAIRS = 4
MOST_BAD_PAIRS = 1_000
DECIMAL = r"[+-]?+(?:[0-9]++(?:\.[0-9]*+)?+|\.[0-9]++)"

_DECIMAL = re.compile(DECIMAL)
_PAIR = re.compile(f"({DECIMAL}),({DECIMAL})")
_ITEM = re.compile(r"\S+")


def parse_decimal(text: str) -> float | None:
    """Unlike float(), refuses exponents, nan, inf, underscores and other scripts' digits."""
    return float(text) if _DECIMAL.fullmatch(text) else None


def parse_point(text: str) -> Point | None:
    """None unless this is `latitude,longitude`, both in range."""
    if not (match := _PAIR.fullmatch(text)):
        return None
    latitude, longitude = float(match[1]), float(match[2])
    return (latitude, longitude) if abs(latitude) <= 90 and abs(longitude) <= 180 else None


def scan_pairs(text: str) -> tuple[int, list[str]]:
    """How many items a polygon has, and those that are no coordinate pairs.

    It gives up at MOST_BAD_PAIRS of those.
    """
    count, end = plain_pairs(text) if text.isascii() else (0, 0)  # nearly always all of them
    bad: list[str] = []
    for item in _ITEM.finditer(text, end):
        count += 1
        if not parse_point(item[0]):
            bad.append(item[0])
            if len(bad) == MOST_BAD_PAIRS:
                break
    return count, bad


def points_of(text: str) -> tuple[Point, ...]:
    """The vertices of a polygon that has no bad pairs."""
    numbers = map(float, text.replace(",", " ").split())
    return tuple(zip(numbers, numbers, strict=True))


def parse_polygon(text: str) -> tuple[Point, ...] | None:
    """(latitude, longitude) vertices, the last equal to the first. None if empty or malformed."""
    points = () if scan_pairs(text)[1] else points_of(text)
    return points if len(points) >= MIN_PAIRS and points[0] == points[-1] else None


def parse_circle(text: str) -> tuple[float, float, float] | None:
    """Latitude, longitude and radius in kilometres. None if malformed, or the radius negative."""
    parts = text.split()
    if len(parts) != 2:
        return None
    centre, radius = parse_point(parts[0]), parse_decimal(parts[1])
    return (*centre, radius) if centre and radius is not None and 0 <= radius < 1e308 else None


def has_area(ring: Sequence[Point]) -> bool:
    """False when the vertices lie on one line."""
    y0, x0 = ring[0]
    spokes = pairwise((y - y0, x - x0) for y, x in ring)
    return any(abs(x1 * y2 - x2 * y1) > 1e-12 for (y1, x1), (y2, x2) in spokes)
