"""An alert's areas as GeoJSON (RFC 7946)."""

from collections.abc import Iterator
from typing import Any

import shapely
from shapely.geometry import mapping
from shapely.geometry.base import BaseGeometry

from capbridge.cap.model import Alert, Area, Info, values_named
from capbridge.cap.shapes import parse_circle, parse_polygon
from capbridge.cap.times import format_time
from capbridge.places.geometry import circle_shape, polygon_shape
from capbridge.places.outlines import outline


def area_shapes(area: Area) -> Iterator[BaseGeometry]:
    yield from map(polygon_shape, filter(None, map(parse_polygon, area.polygons)))
    for latitude, longitude, radius in filter(None, map(parse_circle, area.circles)):
        yield circle_shape((latitude, longitude), radius)


def to_geojson(alert: Alert) -> dict[str, Any]:
    """A feature for each shape. An area that cannot be drawn is a feature with no geometry."""
    features = []
    for info in alert.infos:
        for area in info.areas:
            feature = {"type": "Feature", "geometry": None, "properties": _properties(info, area)}
            shapes = [feature | {"geometry": mapping(shape)} for shape in _drawn(area)]
            features += shapes or [feature]
    return {"type": "FeatureCollection", "features": features}


def _drawn(area: Area) -> list[BaseGeometry]:
    """Its own shapes, else the outlines of its zones, else those of its counties."""
    if shapes := list(area_shapes(area)):
        return shapes
    for name in ("UGC", "SAME"):
        outlines = [outline(code) for code in dict.fromkeys(values_named(area.geocodes, name))]
        if outlines and (all(outlines) or name == "SAME"):
            return [shapely.orient_polygons(each) for each in outlines if each]
    return []


def _properties(info: Info, area: Area) -> dict[str, Any]:
    geocodes: dict[str, list[str]] = {}
    for pair in area.geocodes:
        geocodes.setdefault(pair.value_name.strip(), []).append(pair.value.strip())
    return {
        "areaDesc": area.area_desc.strip(),
        "event": info.event.strip(),
        "language": info.language_tag,
        "onset": info.onset and format_time(info.onset),
        "expires": info.expires and format_time(info.expires),
        "altitude": None if area.altitude is None else float(area.altitude),
        "ceiling": None if area.ceiling is None else float(area.ceiling),
        "geocodes": geocodes,
    }
