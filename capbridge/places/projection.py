"""A part of the globe laid flat on a sheet, with y running down as in SVG.

Most views are equirectangular about their own centre, so 180 degrees is a meridian like any other.
Near a pole they are azimuthal equidistant. In both, distance north and south is true everywhere.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import shapely
from numpy.typing import NDArray
from shapely.geometry.base import BaseGeometry

from capbridge.places.distance import EARTH_RADIUS_KM

WIDTH, HEIGHT = 1200, 840
MIDDLE = np.array([WIDTH / 2, HEIGHT / 2])
KM_PER_DEGREE = math.radians(EARTH_RADIUS_KM)

_MARGIN = 1.3
_BLEED = 20  # beyond the sheet, where the edges that clipping makes are not seen
_POLAR_FROM, _POLAR_DOWN_TO = 80, 30  # degrees of latitude
_TURNS = (-360, 0, 360)

Points = NDArray[np.float64]
Shapes = NDArray[Any]


@dataclass(frozen=True)
class View:
    meridian: float
    """The one that runs straight up the sheet."""
    parallel: float
    """Where distance east and west is true. 90 or -90 makes the view polar."""
    centre: tuple[float, float] = (0, 0)
    """On the plane, in degrees of latitude."""
    scale: float = 1
    """Units of the sheet to a degree of latitude."""

    @classmethod
    def of(cls, shapes: Sequence[BaseGeometry], least_km: float) -> Self:
        """The closest view of them all that is at least so high."""
        parts = parts_of(shapes)
        bounds = shapely.bounds(parts)
        west, east = _longitudes(bounds)
        south, north = bounds[:, 1].min(), bounds[:, 3].max()
        plane = cls((west + east) / 2, (south + north) / 2)
        nearest, farthest = sorted((abs(south), abs(north)))
        if south * north > 0 and farthest > _POLAR_FROM and nearest > _POLAR_DOWN_TO:
            plane = cls(plane.meridian, math.copysign(90, north))
            corners = plane.project(shapely.get_coordinates(densified(parts, 5)))
        else:
            corners = plane.project(np.array([(west, south), (east, north)]))
        low, high = corners.min(axis=0), corners.max(axis=0)
        across, down = (high - low) * _MARGIN
        height = max(down, across * HEIGHT / WIDTH, least_km / KM_PER_DEGREE)
        if not plane.polar:
            height = min(height, 360 * plane._squeeze * HEIGHT / WIDTH)
            height = max(height, north - south)
        x, y = (low + high) / 2 - MIDDLE
        return replace(plane, centre=(x, y), scale=HEIGHT / height)

    @property
    def polar(self) -> bool:
        return abs(self.parallel) == 90

    @property
    def width_km(self) -> float:
        return WIDTH / self.scale * KM_PER_DEGREE

    @property
    def _squeeze(self) -> float:
        return math.cos(math.radians(self.parallel))

    def project(self, points: Points) -> Points:
        """(longitude, latitude) to the sheet. Longitudes are taken as they are, even past 180."""
        east, latitude = points[:, 0] - self.meridian, points[:, 1]
        if self.polar:
            radius, angle = abs(self.parallel - latitude), np.radians(east)
            x, y = radius * np.sin(angle), radius * np.cos(angle) * self.parallel / 90
        else:
            x, y = east * self._squeeze, -latitude
        placed: Points = (np.column_stack([x, y]) - self.centre) * self.scale + MIDDLE
        return placed

    def unproject(self, points: Points) -> Points:
        plane: Points = (points - MIDDLE) / self.scale + self.centre
        x, y = plane.T
        if not self.polar:
            return np.column_stack([self.meridian + x / self._squeeze, -y])
        sign = self.parallel / 90
        east = np.degrees(np.arctan2(x, y * sign))
        return np.column_stack([self.meridian + east, sign * (90 - np.hypot(x, y))])

    @property
    def middle(self) -> tuple[float, float]:
        """(latitude, longitude)."""
        longitude, latitude = self.unproject(np.array([MIDDLE]))[0].tolist()
        return latitude, (longitude + 180) % 360 - 180

    @cached_property
    def bounds(self) -> tuple[float, float, float, float]:
        """West, south, east and north. West is less than east, so either may lie past 180."""
        sheet = shapely.box(-_BLEED, -_BLEED, WIDTH + _BLEED, HEIGHT + _BLEED)
        edge = self.unproject(shapely.get_coordinates(sheet.segmentize(_BLEED)))
        (west, south), (east, north) = edge.min(axis=0), edge.max(axis=0)
        pole = shapely.Point(self.project(np.array([(0, self.parallel)]))[0])
        if self.polar and sheet.intersects(pole):
            west, east = -180, 180
            south, north = min(south, self.parallel), max(north, self.parallel)
        return west, max(south, -90), east, min(north, 90)

    @cached_property
    def window(self) -> BaseGeometry:
        """The bounds, cut at 180 degrees."""
        west, south, east, north = self.bounds
        boxes = [shapely.box(west + turn, south, east + turn, north) for turn in _TURNS]
        window = shapely.union_all(boxes)
        shapely.prepare(window)
        return window

    def place(self, shapes: Sequence[BaseGeometry]) -> Shapes:
        """The polygons, lines and points that show, on the sheet."""
        parts, shown = parts_of(shapes), []
        west, south, east, north = self.bounds
        left, bottom, right, top = shapely.bounds(parts).T
        for turn in (0,) if (west, east) == (-180, 180) else _TURNS:
            near = (right + turn >= west) & (left + turn <= east)
            near &= (top >= south) & (bottom <= north)
            moved = shapely.transform(parts[near], np.array([turn, 0]).__add__)
            # Clipping drops what lies on the edge, and a point can lie on the pole.
            box = (west - 1e-9, south - 1e-9, east + 1e-9, north + 1e-9)
            shown += list(clip(moved, *box))
        clipped = np.array(shown, dtype=object)
        if self.polar:  # where a straight edge bends
            clipped = densified(clipped, min(2, (east - west) / 30))
        return shapely.transform(clipped, self.project)


def parts_of(shapes: Sequence[BaseGeometry] | Shapes) -> Shapes:
    """Single and not empty. Twice, since a collection can hold a multipolygon."""
    parts = shapely.get_parts(shapely.get_parts(np.array(shapes, dtype=object)))
    return parts[~shapely.is_empty(parts)]


def densified(parts: Shapes, longest: float) -> Shapes:
    """Ring by ring: shapely's own would mend a polygon that crosses itself by dropping a lobe."""

    def dense(part: BaseGeometry) -> BaseGeometry:
        if not part.length:
            return part
        if not isinstance(part, shapely.Polygon):
            return part.segmentize(longest)
        shell, *holes = shapely.segmentize(shapely.get_rings(part), longest)
        return shapely.Polygon(shell, holes)

    return np.array([dense(part) for part in parts], dtype=object)


def clip(parts: Shapes, west: float, south: float, east: float, north: float) -> Shapes:
    try:
        return parts_of(shapely.clip_by_rect(parts, west, south, east, north))
    except shapely.errors.GEOSException:  # the quick way fails on a ring that a pole has pinched
        box = shapely.box(west, south, east, north)
        return parts_of(shapely.intersection(shapely.make_valid(parts), box))


def _longitudes(bounds: Points) -> tuple[float, float]:
    """West and east of the shortest arc that holds them all: all but the widest gap."""
    order = np.argsort(bounds[:, 0])
    wests, reach = bounds[order, 0], np.maximum.accumulate(bounds[order, 2])
    gaps = wests - np.roll(reach, 1)
    gaps[0] += 360
    widest = int(gaps.argmax())
    return wests[widest], reach[widest - 1] + (360 if widest else 0)
