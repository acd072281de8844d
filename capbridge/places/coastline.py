"""The world's land and borders, from Natural Earth, in (longitude, latitude), cut at 180 degrees.

They are a backdrop for maps. Nothing is routed by them.
"""

import json
import zipfile
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray
from shapely.geometry.base import BaseGeometry

STEPS_PER_DEGREE = 100
TOLERANCES = {"fine": 0.012, "coarse": 0.12}
"""How far a line may stray from the source, in degrees, by the name of the detail."""
BORDERS = "-"
"""The name of the one row that holds lines."""


class World(NamedTuple):
    countries: dict[str, BaseGeometry]
    borders: BaseGeometry


@cache
def world(detail: str) -> World:
    with zipfile.ZipFile(Path(__file__).with_name("coastline.zip")) as archive:
        lines = archive.read(detail).decode().splitlines()
    rows = {name: json.loads(shapes) for name, shapes in (line.split("\t") for line in lines)}
    borders = shapely.MultiLineString([_points(line) for line in rows.pop(BORDERS)])
    return World({name: _land(polygons) for name, polygons in rows.items()}, borders)


def _land(polygons: list[list[list[int]]]) -> BaseGeometry:
    return shapely.MultiPolygon(
        [shapely.Polygon(_points(shell), [*map(_points, holes)]) for shell, *holes in polygons]
    )


def _points(steps: list[int]) -> NDArray[np.float64]:
    points: NDArray[np.float64] = np.reshape(steps, (-1, 2)).cumsum(axis=0) / STEPS_PER_DEGREE
    return points
