"""Write capbridge/places/coastline.zip from Natural Earth's countries at 1:10 million.

    npm pack world-atlas@2.0.2 && python scripts/derive_coastline.py world-atlas-2.0.2.tgz

Natural Earth is in the public domain. docs/places.md gives the method and the format.
"""

import json
import sys
import tarfile
import zipfile
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray
from shapely.affinity import translate
from shapely.geometry.base import BaseGeometry

from capbridge.places.coastline import BORDERS, STEPS_PER_DEGREE, TOLERANCES

TARGET = Path(__file__).parent.parent / "capbridge" / "places" / "coastline.zip"
STEP = 1 / STEPS_PER_DEGREE
GLOBE = shapely.box(-180, -90, 180, 90)

Points = NDArray[np.float64]


def unrolled(points: Points) -> Points:
    """The source is spherical: an edge may jump from 180 to -180."""
    return np.column_stack([np.unwrap(points[:, 0], period=360), points[:, 1]])


def cut(shape: BaseGeometry) -> list[BaseGeometry]:
    return [translate(shape, turn) & GLOBE for turn in (-360, 0, 360)]


def simplified(arc: Points, tolerance: float) -> Points:
    """Arc by arc, so that neighbours keep one border."""
    line = shapely.simplify(shapely.LineString(unrolled(arc)), tolerance)
    return shapely.get_coordinates(line)


def enclosed(ring: list[int], arcs: list[Points]) -> BaseGeometry:
    points = unrolled(np.concatenate([arcs[i] if i >= 0 else arcs[~i][::-1] for i in ring]))
    if abs(points[0, 0] - points[-1, 0]) > 180:  # Antarctica goes round the pole
        points = np.concatenate([points, [(points[-1, 0], -90), (points[0, 0], -90)]])
    whole = shapely.make_valid(shapely.Polygon([*points, points[0]]), method="structure")
    return shapely.union_all([part for part in cut(whole) if part.area])


def land(polygons: list[list[list[int]]], arcs: list[Points]) -> Iterator[BaseGeometry]:
    for rings in polygons:
        # Antarctica's coast is given as a hole in a ring that hugs the pole.
        shell, *holes = sorted((enclosed(ring, arcs) for ring in rings), key=lambda s: -s.area)
        shape = shell - shapely.union_all([hole for hole in holes if hole.bounds[1] > -90])
        snapped = shapely.set_precision(shape, STEP)
        if snapped.is_empty:  # many a volcano is an islet
            first = rings[0][0]
            x, y = np.floor(arcs[max(first, ~first)][0] * STEPS_PER_DEGREE) / STEPS_PER_DEGREE
            snapped = shapely.box(x, y, x + STEP, y + STEP) & GLOBE
        yield from (part for part in shapely.get_parts(snapped) if part.area)


def encode(line: BaseGeometry) -> list[int]:
    steps = np.rint(shapely.get_coordinates(line) * STEPS_PER_DEGREE).astype(int)
    return [int(each) for each in np.diff(steps, axis=0, prepend=0).ravel()]


def row(name: str, shapes: object) -> str:
    return f"{name}\t{json.dumps(shapes, separators=(',', ':'))}\n"


def rows(countries: list[dict[str, Any]], arcs: list[Points]) -> Iterator[str]:
    owners = defaultdict(set)
    for country in countries:
        name = country["properties"]["name"]
        polygons = [country["arcs"]] if country["type"] == "Polygon" else country["arcs"]
        for index in (index for rings in polygons for ring in rings for index in ring):
            owners[max(index, ~index)].add(name)
        parts = land(polygons, arcs)
        yield row(name, [[encode(ring)[:-2] for ring in shapely.get_rings(p)] for p in parts])
    shared = [shapely.LineString(arcs[i]) for i, names in sorted(owners.items()) if len(names) > 1]
    lines = shapely.get_parts([piece for line in shared for piece in cut(line)])
    yield row(BORDERS, [encode(line) for line in lines if line.length])


def main(package: str) -> None:
    with tarfile.open(package) as archive:
        member = archive.extractfile("package/countries-10m.json")
        assert member is not None
        topology = json.load(member)
    scale, shift = topology["transform"]["scale"], topology["transform"]["translate"]
    arcs = [np.cumsum(arc, axis=0) * scale + shift for arc in topology["arcs"]]
    countries = topology["objects"]["countries"]["geometries"]
    with zipfile.ZipFile(TARGET, "w") as target:
        for detail, tolerance in TOLERANCES.items():
            text = "".join(rows(countries, [simplified(arc, tolerance) for arc in arcs]))
            # A ZipInfo has a fixed date, so that the same input gives the same bytes.
            target.writestr(zipfile.ZipInfo(detail), text, zipfile.ZIP_DEFLATED, 9)


if __name__ == "__main__":
    if len(sys.argv) != 2:
        raise SystemExit(__doc__)
    main(sys.argv[1])
