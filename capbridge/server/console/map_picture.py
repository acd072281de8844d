"""An alert's layers laid out on a sheet: everything that map.html needs."""

import math
from collections.abc import Iterator
from datetime import tzinfo
from typing import Any, NamedTuple

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from capbridge.places.distance import distance_km
from capbridge.places.projection import HEIGHT, WIDTH, Shapes, View, densified, parts_of
from capbridge.server.console import map_ground as under
from capbridge.server.console import map_ink as ink
from capbridge.server.console.display import local_time
from capbridge.server.console.map_layers import Contents, Layer, Source, Step, shortened

# map.css has a rule for each.
MAX_STEPS, STYLES = 8, 5
MAX_LAYERS = 40

_LEAST_KM, _LEAST_KM_WITH_SOURCE = 20, 220
_MOST_ZOOM_OUT = 5  # to take in the counties or the source as well
_CORNERS = 5000  # for all the layers together
_SMALL = 160  # a label would hide a shape of this size
_COMPASS = ("north", "northeast", "east", "southeast", "south", "southwest", "west", "northwest")


class DrawnLayer(NamedTuple):
    name: str
    levels: str
    style: int
    outline: str
    dots: str


class DrawnStep(NamedTuple):
    title: str
    layers: list[DrawnLayer]
    numbers: list[ink.Label]


class Marker(NamedTuple):
    kind: str
    words: str
    place: tuple[int, int] | None


def picture(contents: Contents, zone: tzinfo) -> dict[str, Any]:
    layers = [layer for step in contents.steps for layer in step.layers]
    shapes = [shape for layer in layers for shape in layer.shapes]
    coded = list(dict.fromkeys(shape for layer in layers for shape in layer.coded))
    sources: list[BaseGeometry] = [shapely.Point(each.position[::-1]) for each in contents.sources]
    view = _view(shapes, coded, sources)
    lettering = ink.Lettering()
    scale = under.scale_bar(view, lettering)
    paths, names = under.ground(view)
    locator = None if "county" in paths else under.locator(view, shapes + sources, lettering)
    graticule = under.graticule(view, lettering)
    markers = [_marker(view, source, lettering) for source in contents.sources]
    steps = list(_steps(view, contents.steps, zone, lettering))
    named = under.write_names(view, names, lettering)
    return {
        "width": WIDTH,
        "height": HEIGHT,
        "ground": paths,
        "graticule": graticule,
        "scale": scale,
        "locator": locator,
        "coded": ink.path(view.place(coded), 2000, most_parts=800),
        "coded_overflows": not all(view.window.covers(shape) for shape in coded),
        "steps": steps,
        "styles": sorted({layer.style for step in steps for layer in step.layers}),
        "markers": markers,
        "labels": lettering.labels,
        "alternative": _alternative(view, layers, contents.sources, named),
    }


def _view(
    shapes: list[BaseGeometry], coded: list[BaseGeometry], sources: list[BaseGeometry]
) -> View:
    """All of the area; and the rest, unless that would shrink the area to a speck."""
    shown = shapes or sources
    least = _LEAST_KM_WITH_SOURCE if sources else _LEAST_KM
    if not any(shape.area for shape in shown):  # a bare point needs more round it
        least *= 3
    view = closest = View.of(shown, least)
    for more in filter(None, (coded, sources)):
        wider = View.of(shown + more, least)
        if wider.width_km <= closest.width_km * _MOST_ZOOM_OUT:
            shown, view = shown + more, wider
    return view


def _marker(view: View, source: Source, lettering: ink.Lettering) -> Marker:
    latitude, longitude = source.position
    position = f"{under.degrees(latitude, 'NS')} {under.degrees(longitude, 'EW')}"
    words = ", ".join(filter(None, (source.name, position)))
    shown = [at for at in view.place([shapely.Point(longitude, latitude)]) if at.within(ink.SHEET)]
    if not shown:
        return Marker(source.kind, f"{words}. Off the map, {_whither(view, source)}.", None)
    x, y = shown[0].x, shown[0].y
    lettering.taken.append((x - 22, y - 22, x + 22, y + 22))
    text = shortened(source.name, 20) if source.kind == "Volcano" and source.name else source.kind
    aside = ink.half_width(text) + 24
    lettering.write(text, "source", [(x, y + 46), (x, y - 46), (x + aside, y), (x - aside, y)])
    return Marker(source.kind, words, (round(x), round(y)))


def _whither(view: View, source: Source) -> str:
    """From the middle of the map. The direction is that on a flat map, not a pilot's heading."""
    latitude, longitude = view.middle
    east = (source.position[1] - longitude + 180) % 360 - 180
    east *= math.cos(math.radians(latitude + source.position[0]) / 2)
    eighths = round(math.degrees(math.atan2(east, source.position[0] - latitude)) / 45)
    km = round(distance_km((latitude, longitude), source.position), -2)
    return f"about {km:,.0f} km to the {_COMPASS[eighths % 8]}"


def _steps(
    view: View, steps: list[Step], zone: tzinfo, lettering: ink.Lettering
) -> Iterator[DrawnStep]:
    titled = [(_title(step, zone), step.layers) for step in steps]
    if len(titled) > MAX_STEPS:
        rest = [layer for _, layers in titled[MAX_STEPS - 1 :] for layer in layers]
        titled[MAX_STEPS - 1 :] = [(f"{titled[MAX_STEPS - 1][0]} and later", rest)]
    corners = _CORNERS // max(1, sum(min(len(layers), MAX_LAYERS) for _, layers in titled))
    kinds: dict[tuple[str, str], int] = {}
    taken, small = list(lettering.taken), []
    for title, layers in titled:
        numbering, drawn = ink.Lettering(taken), []
        for number, layer in enumerate(_at_most(layers), 1):
            parts = _joined(view, layer.shapes)
            style = kinds.setdefault(layer.kind, len(kinds) % STYLES)
            outline, dots = ink.path(parts, corners), ink.dots(parts)
            drawn.append(DrawnLayer(layer.name, layer.levels, style, outline, dots))
            small += shapely.bounds(parts[ink.sizes(parts) < _SMALL])[:100].tolist()
            if len(layers) > 1:
                places = _for_number(parts, stacked=bool(layer.levels))
                numbering.write(str(number), f"number style-{style}", places)
        lettering.taken += numbering.taken[len(taken) :]
        yield DrawnStep(title, drawn, numbering.labels)
    lettering.taken += small


def _at_most(layers: list[Layer]) -> list[Layer]:
    if len(layers) <= MAX_LAYERS:
        return layers
    rest = layers[MAX_LAYERS - 1 :]
    shapes = list(dict.fromkeys(shape for layer in rest for shape in layer.shapes))
    return [*layers[: MAX_LAYERS - 1], Layer(f"{len(rest)} more areas", "", ("", ""), shapes, [])]


def _joined(view: View, shapes: list[BaseGeometry]) -> Shapes:
    """On the sheet, with no line where 180 degrees cut a shape in two."""
    parts = parts_of(shapes)
    cut = (abs(shapely.bounds(parts)[:, ::2]) == 180).any(axis=1)
    if not 0 < cut.sum() <= 50:
        return view.place(shapes)
    halves = shapely.transform(view.place(list(parts[cut])), lambda points: points.round(3))
    whole = shapely.union_all(shapely.make_valid(halves))
    return np.concatenate([view.place(list(parts[~cut])), parts_of([whole])])


def _for_number(parts: Shapes, *, stacked: bool) -> Iterator[tuple[float, float]]:
    """Beside a small shape. On the edge of a stacked one, whose middle may lie in another."""
    if not len(parts):
        return
    largest = parts[ink.sizes(parts).argmax()]
    if ink.sizes(parts).max() < _SMALL:
        largest = largest.convex_hull.buffer(ink.LINE_HEIGHT / 2)
    elif not stacked:
        yield from ink.middles(parts)
    points = shapely.get_coordinates(densified(parts_of([largest]), max(40, largest.length / 30)))
    middle = points.mean(axis=0)
    yield from sorted(points.tolist(), key=lambda point: -math.dist(point, middle))[:60]


def _title(step: Step, zone: tzinfo) -> str:
    if step.onset is None:
        return f"{step.word}, time not given" if step.word else "Time not given"
    local = local_time(step.onset, zone)
    day, time = f"{local.day}\xa0{local:%b}", f"{local:%H:%M}\xa0{local:%Z}"
    return f"{step.word} {day}, {time}".strip()


def _alternative(view: View, layers: list[Layer], sources: list[Source], named: list[str]) -> str:
    subjects = list(dict.fromkeys(layer.name for layer in layers)) or [s.kind for s in sources]
    latitude, longitude = view.middle
    words = f"Map of {shortened('; '.join(subjects), 200).rstrip('.')}. "
    words += f"It is about {float(f'{view.width_km:.2g}'):,.0f} km across, centred on "
    words += f"{under.degrees(latitude, 'NS')} {under.degrees(longitude, 'EW')}."
    return f"{words} Places shown: {', '.join(named)}." if named else words
