"""What lies under an alert on its map: land, borders, names, the graticule and the scale."""

import math
import re
from typing import NamedTuple

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from capbridge.places import neighbours
from capbridge.places.coastline import world
from capbridge.places.projection import HEIGHT, MIDDLE, WIDTH, View, clip, parts_of
from capbridge.server.console import map_ink as ink

# The widest views, in km, that get each kind of detail.
_COUNTIES_KM, _FINE_KM, _STATES_KM = 800, 2500, 9000
_LOCATOR_KM = 5000
_LOCATOR_SHRINK = 4
_MOST_NAMES = 7
_INTERVALS = (0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 15, 30, 60, 90)
_COUNTY_WORD = re.compile(" (?:County|Parish|City and Borough|Borough|Census Area|Municipio)$")

Named = list[tuple[str, BaseGeometry]]


class Scale(NamedTuple):
    length: int
    words: str


class Locator(NamedTuple):
    transform: str
    land: str
    box: str


def ground(view: View) -> tuple[dict[str, str], Named]:
    """Path data by class, from the bottom up; and the places that could be named."""
    near = view.width_km <= _FINE_KM
    countries, borders = world("fine" if near else "coarse")
    names = [(name, land) for name, land in countries.items() if view.window.intersects(land)]
    states = neighbours.states_in(view.window) if view.width_km <= _STATES_KM else []
    counties = neighbours.counties_in(view.window) if view.width_km <= _COUNTIES_KM else []
    # Natural Earth's land has no lakes, and from close up its coast is not the counties'.
    seas = neighbours.seas_in(view.window) if states else []
    waters = [sea.shape for sea in seas if counties or sea.state in neighbours.GREAT_LAKES]
    paths = {
        "land": ink.path(view.place([land for _, land in names]), 3500, most_parts=450),
        "water": ink.path(view.place(waters), 1200, most_parts=60),
        "county": ink.path(view.place([each.shape for each in counties]), 3000, most_parts=500),
        "border": ink.path(view.place([borders]), 1000),
    }
    if not counties or len(states) > 1:
        paths["state"] = ink.path(view.place([s.shape for s in states]), 1500, most_parts=60)
    if states:
        names = [each for each in names if each[0] != "United States of America"]
        regions = counties if 0 < len(counties) <= 60 else states
        names += [(_COUNTY_WORD.sub("", each.name), each.shape) for each in regions]
    return {style: data for style, data in paths.items() if data}, names


def write_names(view: View, names: Named, lettering: ink.Lettering) -> list[str]:
    """Those that are large and near the middle come first. Returns the ones that had room."""
    ranked = []
    for name, shape in dict(names).items():
        parts = clip(view.place([shape]), *ink.SHEET.bounds)
        if len(parts) and (size := math.sqrt(shapely.area(parts).sum())) > 25:
            away = shapely.distance(parts, ink.SHEET.centroid).min()
            ranked.append(((away + 100) / size, name, parts))
    written: list[str] = []
    for _, name, parts in sorted(ranked, key=lambda each: each[:2]):
        if len(written) < _MOST_NAMES and lettering.write(name, "name", ink.middles(parts)):
            written.append(name)
    return written


def degrees(value: float, sides: str) -> str:
    """`sides` is NS or EW."""
    value = round((float(value) + 180) % 360 - 180, 2)
    return f"{abs(value):g}°{'' if abs(value) in (0, 180) else sides[value < 0]}"


def graticule(view: View, lettering: ink.Lettering) -> str:
    """Meridians are labelled along the top and parallels down the left, where they get there."""
    west, south, east, north = view.bounds
    lines = []
    for sides, values in (("NS", _ticks(south, north)), ("EW", _ticks(west, east))):
        for value in values:
            if sides == "NS":
                course = np.linspace((west, value), (east, value), 91)
            else:
                course = np.linspace((value, south), (value, north), 2)
            line = shapely.LineString(view.project(course)) & ink.SHEET
            if not line.length:
                continue
            lines.append(line)
            text = degrees(value, sides)
            margin = np.array([ink.half_width(text), ink.LINE_HEIGHT / 2]) + 2
            points = shapely.get_coordinates(line)
            if sides == "NS":
                ends = points[np.argsort(points[:, 0])[:: 4 if view.polar else len(points)]]
            else:
                ends = points[[0 if view.parallel == 90 else -1]]
            places = np.clip(ends, margin, (WIDTH, HEIGHT) - margin)
            # A label that is pushed along the edge would stand beside the wrong place.
            true = [(x, y) for x, y in places if line.distance(shapely.Point(x, y)) < 25]
            lettering.write(text, "degree", true)
    return ink.path(parts_of(lines), 1000)


def _ticks(low: float, high: float) -> list[float]:
    interval = next((each for each in _INTERVALS if (high - low) / each <= 6), _INTERVALS[-1])
    return [n * interval for n in range(math.ceil(low / interval), math.ceil(high / interval))]


def scale_bar(view: View, lettering: ink.Lettering) -> Scale:
    most = view.width_km / 5
    power = 10 ** math.floor(math.log10(most))
    km = max(power * digit for digit in (1, 2, 5) if power * digit <= most)
    words = f"{km:,g} km"
    _, south, _, north = view.bounds
    stretches = [math.cos(math.radians(latitude)) for latitude in (south, view.parallel, north)]
    if not view.polar and min(stretches) < 0.8 * max(stretches):
        words += f" at {degrees(round(view.parallel), 'NS')}"
    length = round(km / view.width_km * WIDTH)
    right = 30 + max(length, 2 * ink.half_width(words))
    lettering.taken.append((0, HEIGHT - 90, right, HEIGHT))
    return Scale(length, words)


def locator(view: View, shown: list[BaseGeometry], lettering: ink.Lettering) -> Locator | None:
    """A wider view, in a corner that the alert leaves free."""
    if view.width_km > _FINE_KM:
        return None
    width, height = WIDTH // _LOCATOR_SHRINK, HEIGHT // _LOCATOR_SHRINK
    parts = view.place(shown)
    for x, y in ((WIDTH - width - 8, HEIGHT - height - 8), (WIDTH - width - 8, 52), (150, 52)):
        box = (x, y, x + width, y + height)
        if lettering.is_free(*box) and not shapely.dwithin(parts, shapely.box(*box), 20).any():
            break
    else:
        return None
    lettering.taken.append(box)
    wide = View.of([shapely.Point(view.middle[::-1])], _LOCATOR_KM)
    land = wide.place([s for s in world("coarse").countries.values() if wide.window.intersects(s)])
    side = max(view.width_km / wide.width_km, 0.06)
    frame = shapely.transform(ink.SHEET, lambda points: (points - MIDDLE) * side + MIDDLE)
    return Locator(
        f"translate({x} {y}) scale({1 / _LOCATOR_SHRINK})",
        ink.path(land, 700, most_parts=70),
        ink.path(parts_of([frame]), 5),
    )
