"""Outlines of counties, zones, states and seas, in (longitude, latitude), cut at 180 degrees."""

import json
import math
import re
import zipfile
from collections.abc import Iterable, Sequence
from functools import cache, lru_cache
from pathlib import Path

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from capbridge.places.distance import EARTH_RADIUS_KM
from capbridge.places.geometry import LatLon, polygon_shape
from capbridge.places.names import NATION
from capbridge.places.zones import is_marine, is_ugc, state_numbers

STEPS_PER_DEGREE = 100
# Rounding moves a border by up to 0.8 km, and drops spits and islets. A missed warning is worse
# than one for the next county.
MARGIN_KM = 3.0

_MARGIN_DEGREES = math.degrees(MARGIN_KM / EARTH_RADIUS_KM)
_SAME = re.compile("[0-9]{6}")
_NATION_KEY = "USZ000"


def outline(code: str, *, fire: bool = False) -> BaseGeometry | None:
    """Of a UGC or a SAME location. Part of a county gives all of it: no part has a border."""
    key = _key(code)
    if key is None:
        return None
    first, second = ("fire", "public") if fire else ("public", "fire")
    return _shape(key, first) or _shape(key, second)


def contains(code: str, latitude: float, longitude: float) -> bool:
    """Within MARGIN_KM of the outline. The nation includes its marine zones."""
    if not (abs(latitude) <= 90 and abs(longitude) <= 180):
        return False
    codes = [code]
    if code == NATION:
        codes += [f"{state}Z000" for state in state_numbers() if is_marine(state)]
    around = _around(latitude, longitude)
    return any(shape.intersects(around) for shape in map(outline, codes) if shape)


def lands_on(ring: Sequence[LatLon], ugcs: Iterable[str]) -> bool | None:
    """Whether the polygon comes near any of the zones; None if none of them has an outline."""
    shapes = {shape for ugc in ugcs for fire in (False, True) if (shape := outline(ugc, fire=fire))}
    if not shapes:
        return None
    if len(set(ring)) < 3:
        drawn: BaseGeometry = shapely.MultiPoint([(x, y) for y, x in ring])
    else:
        drawn = polygon_shape(ring)
    return any(shapely.dwithin(shape, drawn, _MARGIN_DEGREES) for shape in shapes)


def _around(latitude: float, longitude: float) -> BaseGeometry:
    """A disc on the ground, with its copy on the other side of 180 degrees."""
    stretch = 1 / max(math.cos(math.radians(latitude)), 0.01)
    disc = shapely.get_coordinates(shapely.Point(0, 0).buffer(_MARGIN_DEGREES, quad_segs=4))
    centres = (longitude, longitude - math.copysign(360, longitude))
    return shapely.MultiPolygon(
        [shapely.Polygon(np.add(disc * (stretch, 1), (x, latitude))) for x in centres]
    )


def _key(code: str) -> str | None:
    """The UGC under which the outline is stored."""
    if code == NATION:
        return _NATION_KEY
    if _SAME.fullmatch(code):
        state = _states_by_number().get(code[1:3], "")
        code = f"{state}{'Z' if is_marine(state) else 'C'}{code[3:]}"
    code = code.upper()
    if not is_ugc(code) or code[:2] not in state_numbers():
        return None
    return f"{code[:2]}Z000" if code[3:] in ("000", "ALL") else code


@cache
def _states_by_number() -> dict[str, str]:
    return {number: state for state, number in state_numbers().items()}


@lru_cache(maxsize=4)
def _rows(state: str) -> bytes:
    with zipfile.ZipFile(Path(__file__).with_name("outlines.zip")) as archive:
        return b"\n" + archive.read(state) if state in archive.namelist() else b""


@lru_cache(maxsize=1024)
def _shape(ugc: str, kind: str) -> BaseGeometry | None:
    rows, label = _rows(ugc[:2]), f"\n{ugc}\t{kind}\t".encode()
    start = rows.find(label)
    if start < 0:
        return None
    polygons = []
    for rings in json.loads(rows[start + len(label) : rows.index(b"\n", start + 1)]):
        shell, *holes = (np.reshape(r, (-1, 2)).cumsum(axis=0) / STEPS_PER_DEGREE for r in rings)
        polygons.append(shapely.Polygon(shell, holes))
    return polygons[0] if len(polygons) == 1 else shapely.MultiPolygon(polygons)
