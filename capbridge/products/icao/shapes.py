"""Rings, corridors and circles as CAP shapes, none of which crosses 180 degrees."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import groupby, pairwise
from typing import TYPE_CHECKING

from capbridge.cap.shapes import Point, crosses_itself, has_area
from capbridge.products.reading import ProductError

if TYPE_CHECKING:
    from shapely.geometry.base import BaseGeometry

KM_PER_NM = 1.852
DEFAULT_RADIUS_KM = 20.0
MAX_VERTICES = 200
_KM_PER_DEGREE = 111.195


@dataclass(frozen=True, slots=True)
class Shape:
    """False when it is empty."""

    polygons: tuple[str, ...] = ()
    circles: tuple[str, ...] = ()

    def __bool__(self) -> bool:
        return bool(self.polygons or self.circles)

    def __add__(self, other: "Shape") -> "Shape":
        return Shape(self.polygons + other.polygons, self.circles + other.circles)


def circle(centre: Point, radius_km: float = DEFAULT_RADIUS_KM) -> Shape:
    return Shape(circles=(f"{_pair(centre)} {_number(radius_km)}",))


def polygon(vertices: Sequence[Point], warnings: list[str]) -> Shape:
    """From a ring, open or closed. Any change to its outline adds a warning."""
    if not (points := _unwrapped(vertices)):
        warnings.append("an area has no legal vertex, so it is not drawn")
        return Shape()
    ring = _unwrapped([*points, points[0]])
    if abs(ring[-1][1] - ring[0][1]) > 180:
        warnings.append("an area goes round a pole, and is drawn up to it")
        pole = math.copysign(90, ring[0][0])
        ring += [(pole, ring[-1][1]), (pole, ring[0][1]), ring[0]]
    if len(set(ring)) < 3 or not has_area(ring):
        warnings.append("an area's vertices enclose nothing, so a circle round them is drawn")
        return _enclosing(points)
    # Moved clear of 180 degrees, since the test takes only legal pairs.
    middle = (min(lon for _, lon in ring) + max(lon for _, lon in ring)) / 2
    crossed = crosses_itself(_ring((lat, lon - round(middle)) for lat, lon in ring))
    if not crossed and all(abs(longitude) <= 180 for _, longitude in ring):
        return Shape((" ".join(map(_pair, ring)),))

    import shapely

    drawn: BaseGeometry = shapely.Polygon([point[::-1] for point in ring])
    if crossed or not drawn.is_valid:
        warnings.append("an area's outline crosses itself, so its convex hull is drawn")
        drawn = drawn.convex_hull
    return _cut(drawn)


def corridor(line: Sequence[Point], width_km: float, warnings: list[str]) -> Shape:
    """All within half of the total width from a line."""
    points = _unwrapped(line)
    if len(points) < 2 or width_km <= 0:
        warnings.append("a line has no length or no width, so a circle round it is drawn")
        return _enclosing(points, max(width_km / 2, DEFAULT_RADIUS_KM)) if points else Shape()

    import shapely

    discs = [_disc(point, width_km / 2) for point in points]
    legs = [shapely.MultiPoint(one + other).convex_hull for one, other in pairwise(discs)]
    whole = shapely.union_all(legs)
    if shapely.get_num_interior_rings(whole):
        warnings.append("a line closes on itself, and what it surrounds is included")
    return _cut(whole)


def _disc(centre: Point, radius_km: float) -> list[tuple[float, float]]:
    """As (longitude, latitude), running on past 180 degrees."""
    from capbridge.places.geometry import destination

    rim = (destination(centre, bearing, radius_km) for bearing in range(0, 360, 15))
    return [(_beside(longitude, centre[1]), latitude) for latitude, longitude in rim]


def _enclosing(points: Sequence[Point], least_km: float = DEFAULT_RADIUS_KM) -> Shape:
    north, east = ((min(axis) + max(axis)) / 2 for axis in zip(*points, strict=True))
    reach = max(
        math.hypot(lat - north, (lon - east) * math.cos(math.radians(min(abs(lat), abs(north)))))
        for lat, lon in points
    )
    return circle((north, _beside(east, 0)), max(least_km, math.ceil(reach * _KM_PER_DEGREE)))


def _unwrapped(vertices: Sequence[Point]) -> list[Point]:
    """Without consecutive repeats, and with each edge going the shorter way round."""
    if len(vertices) > MAX_VERTICES:
        raise ProductError(f"an area has more than the limit of {MAX_VERTICES} vertices")
    points = list(vertices[:1])
    for latitude, longitude in vertices[1:]:
        points.append((latitude, _beside(longitude, points[-1][1])))
    return [point for point, _ in groupby(points)]


def _beside(longitude: float, other: float) -> float:
    return round(longitude + 360 * round((other - longitude) / 360), 5)


def _cut(drawn: "BaseGeometry") -> Shape:
    import shapely

    west, _, east, _ = drawn.bounds
    # An edge of more than 180 degrees would be read as crossing, so a shape that wide is split.
    step = 180 if east - west > 180 else 360
    rings = []
    for edge in range(math.floor((west + 180) / step) * step - 180, math.ceil(east), step):
        shift = (edge + 180) // 360 * 360
        for part in shapely.get_parts(drawn & shapely.box(edge, -90, edge + step, 90)):
            if isinstance(part, shapely.Polygon) and part.area:
                rings.append(_ring((y, x - shift) for x, y in part.exterior.coords))
    return Shape(tuple(ring for ring in rings if ring.count(" ") >= 3))


def _ring(points: Iterable[Point]) -> str:
    return " ".join(pair for pair, _ in groupby(map(_pair, points)))


def _pair(point: Point) -> str:
    return f"{_number(point[0])},{_number(point[1])}"


def _number(value: float) -> str:
    return f"{round(value, 4) + 0.0:.4f}".rstrip("0").rstrip(".")
