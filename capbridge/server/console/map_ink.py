"""Shapes on the sheet as SVG path data, and labels that keep out of each other's way."""

from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from capbridge.places.projection import HEIGHT, WIDTH, Shapes, clip, densified

SHEET = shapely.box(0, 0, WIDTH, HEIGHT)
# Of the largest type in map.css, which a phone gets.
LETTER_WIDTH, LINE_HEIGHT = 21, 44

_POLYGON = shapely.GeometryType.POLYGON
# In units of the sheet, each about half a pixel.
_FINEST, _ROUGHEST = 0.7, 3.0
_GRAIN, _SPECK = 3, 8


class Label(NamedTuple):
    x: int
    y: int
    text: str
    style: str


def sizes(parts: Shapes) -> Shapes:
    """The longer side of each one's bounds."""
    bounds = shapely.bounds(parts).reshape(-1, 4)
    longer: Shapes = (bounds[:, 2:] - bounds[:, :2]).max(axis=1)
    return longer


def path(parts: Shapes, corners: int, *, most_parts: int | None = None) -> str:
    """Simplified towards so many corners. Only `most_parts` drops anything: the smallest."""
    if most_parts is not None:
        parts = parts[np.sort(np.argsort(-sizes(parts), kind="stable")[:most_parts])]
    kinds = shapely.get_type_id(parts)
    # Wound alike, overlapping polygons do not cancel out.
    rings = shapely.get_rings(shapely.orient_polygons(parts[kinds == _POLYGON]))
    exact = np.concatenate([rings, parts[kinds != _POLYGON]])
    # Thousands of islets must not cost the mainland its corners.
    tiny = sizes(exact) < _GRAIN
    specks = _dotted(exact[tiny], _GRAIN)
    if tiny.all():
        return specks
    points, owners = shapely.get_coordinates(exact[~tiny], return_index=True)
    whole = np.asarray(shapely.linestrings(points, indices=owners))
    tolerance = _FINEST
    lines = shapely.simplify(whole, tolerance, preserve_topology=False)
    while shapely.get_num_coordinates(lines).sum() > corners and tolerance < _ROUGHEST:
        tolerance *= 1.5
        lines = shapely.simplify(lines, tolerance, preserve_topology=False)
    return "".join(dict.fromkeys(map(_stroke, lines))) + specks


def _stroke(line: BaseGeometry) -> str:
    points = np.rint(shapely.get_coordinates(line)).astype(int).tolist()
    moves = [(x - x0, y - y0) for (x0, y0), (x, y) in pairwise(points)]
    steps = " ".join(f"{x} {y}" for x, y in moves if x or y).replace(" -", "-")
    return f"M{points[0][0]} {points[0][1]}l{steps or '0 0'}"


def dots(parts: Shapes) -> str:
    """For the parts that could be overlooked: small, and with nothing larger beside them."""
    small = sizes(parts) < _SPECK
    if not small.any():
        return ""
    reach = 2 * _SPECK
    edges = shapely.get_coordinates(densified(parts[~small], reach)) // reach
    cells = set(map(tuple, np.unique(edges, axis=0).tolist()))
    near = {(x + i, y + j) for x, y in cells for i in (-1, 0, 1) for j in (-1, 0, 1)}
    lone = [tuple(cell) not in near for cell in (_centres(parts[small]) // reach).tolist()]
    return _dotted(parts[small][lone], _SPECK)


def _dotted(parts: Shapes, apart: float) -> str:
    """Dots that would coincide are one."""
    centres = _centres(parts).tolist()
    return "".join({(x // apart, y // apart): f"M{x:.0f} {y:.0f}h0" for x, y in centres}.values())


def _centres(parts: Shapes) -> Shapes:
    bounds = shapely.bounds(parts).reshape(-1, 4)
    centres: Shapes = (bounds[:, :2] + bounds[:, 2:]) / 2
    return centres


def middles(parts: Shapes) -> Iterator[tuple[float, float]]:
    """Places inside the largest part that shows, the most central first."""
    shown = clip(parts, *SHEET.bounds)
    if not len(shown):
        return
    largest = shown[shapely.area(shown).argmax()]
    west, top, east, bottom = largest.bounds
    shares = (0.5, 0.35, 0.65, 0.2, 0.8)
    grid = [(west + (east - west) * i, top + (bottom - top) * j) for i in shares for j in shares]
    for x, y in [*largest.centroid.coords, *grid]:
        if shapely.contains_xy(largest, x, y):
            yield x, y


class Lettering:
    """First come, first placed."""

    def __init__(self, taken: Iterable[tuple[float, float, float, float]] = ()) -> None:
        self.taken = list(taken)
        self.labels: list[Label] = []

    def is_free(self, left: float, top: float, right: float, bottom: float) -> bool:
        if left < 0 or top < 0 or right > WIDTH or bottom > HEIGHT:
            return False
        return not any(
            left < r and x < right and top < b and y < bottom for x, y, r, b in self.taken
        )

    def write(self, text: str, style: str, places: Iterable[tuple[float, float]]) -> bool:
        """Centred on the first of the places that has room."""
        half = half_width(text)
        for x, y in places:
            box = (x - half, y - LINE_HEIGHT / 2, x + half, y + LINE_HEIGHT / 2)
            if self.is_free(*box):
                self.taken.append(box)
                self.labels.append(Label(round(x), round(y), text, style))
                return True
        return False


def half_width(text: str) -> float:
    return (len(text) * LETTER_WIDTH * (1.2 if text.isupper() else 1) + 10) / 2
