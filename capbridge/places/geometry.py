"""Shapes on the globe, as shapely geometries in (longitude, latitude)."""

import math
from collections.abc import Sequence

import antimeridian
import shapely
from shapely.geometry.base import BaseGeometry

from capbridge.places.distance import EARTH_RADIUS_KM

_CIRCLE_VERTICES = 72

LatLon = tuple[float, float]


def polygon_shape(ring: Sequence[LatLon]) -> BaseGeometry:
    """Cut at 180 degrees and wound as RFC 7946 asks. An edge takes the shorter way round."""
    flat = shapely.Polygon([(longitude, latitude) for latitude, longitude in ring])
    drawn: BaseGeometry = flat
    longitudes = [longitude for _, longitude in ring]
    if max(longitudes) - min(longitudes) > 180:
        try:
            drawn = antimeridian.fix_polygon(flat, fix_winding=True, great_circle=False)
        except ValueError:  # it crosses itself too
            unrolled = [(lon % 360, lat) for lat, lon in ring]
            whole = shapely.make_valid(shapely.Polygon(unrolled))
            west = shapely.clip_by_rect(whole, 180, -90, 360, 90)
            drawn = shapely.union(
                shapely.clip_by_rect(whole, 0, -90, 180, 90),
                shapely.transform(west, lambda points: points - (360, 0)),
            )
    return shapely.orient_polygons(shapely.make_valid(drawn))


def circle_shape(centre: LatLon, radius_km: float) -> BaseGeometry:
    if radius_km <= 0:
        return shapely.Point(centre[1], centre[0])
    if radius_km >= EARTH_RADIUS_KM * math.pi / 2:  # no ring says which half of the globe is meant
        return shapely.box(-180, -90, 180, 90)
    centre = (max(-89.999, min(89.999, centre[0])), centre[1])  # a pole has no bearings
    bearings = (-360 * step / _CIRCLE_VERTICES for step in range(_CIRCLE_VERTICES))
    return polygon_shape([destination(centre, bearing, radius_km) for bearing in bearings])


def destination(start: LatLon, bearing: float, distance_km: float) -> LatLon:
    """Along a great circle."""
    latitude, heading = math.radians(start[0]), math.radians(bearing)
    arc = distance_km / EARTH_RADIUS_KM
    sine = math.sin(latitude) * math.cos(arc)
    sine += math.cos(latitude) * math.sin(arc) * math.cos(heading)
    turn = math.atan2(
        math.sin(heading) * math.sin(arc) * math.cos(latitude),
        math.cos(arc) - math.sin(latitude) * sine,
    )
    longitude = (start[1] + math.degrees(turn) + 180) % 360 - 180
    return round(math.degrees(math.asin(max(-1, min(1, sine)))), 5), round(longitude, 5)
