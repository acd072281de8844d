"""What an alert gives a map to draw, and what it gives that cannot be drawn."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from decimal import Decimal
from typing import NamedTuple

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from capbridge.cap.model import Alert, Area, Certainty, Info, Urgency, values_named
from capbridge.cap.shapes import Point, parse_circle, parse_point, parse_polygon
from capbridge.places.geometry import circle_shape, polygon_shape
from capbridge.places.outlines import outline

MAX_AREAS = 500
MAX_SHAPES = 1000
MAX_CODES = 5000
MAX_SOURCES = 10
MAX_CORNERS = 25_000
MAX_OUTLINE_CORNERS = 500_000  # enough for every county at once
MAX_TANGLED_CORNERS = 80  # cutting a tangle at 180 degrees takes time by their square

_NAMED_CODES = 100


class Source(NamedTuple):
    kind: str
    """Volcano or Epicentre."""
    name: str
    position: Point


class Layer(NamedTuple):
    name: str
    levels: str
    kind: tuple[str, str]
    """Layers of one kind look alike at every time step."""
    shapes: list[BaseGeometry]
    coded: list[BaseGeometry]
    """The counties or zones that it also names, where they are not its shapes."""


class Step(NamedTuple):
    onset: datetime | None
    word: str
    layers: list[Layer]


@dataclass
class Contents:
    steps: list[Step] = field(default_factory=list)
    sources: list[Source] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)
    """Shapes and codes that are not drawn as written."""
    remarks: list[str] = field(default_factory=list)
    """Worth saying only beside a picture."""


def contents_of(alert: Alert) -> Contents:
    reader = _Reader(fire=any(".FW." in vtec for vtec in alert.parameter_values("VTEC")))
    # Each language repeats the areas.
    areas: dict[object, tuple[Info, Area]] = {}
    for info in alert.infos:
        reader.read_sources(info)
        for area in info.areas:
            where = (area.polygons, area.circles, area.geocodes)
            if not any(where) and info.language_tag != alert.infos[0].language_tag:
                continue
            key = (info.onset, where if any(where) else area, area.altitude, area.ceiling)
            areas.setdefault(key, (info, area))
    steps: dict[datetime | None, Step] = {}
    for info, area in list(areas.values())[:MAX_AREAS]:
        if layer := reader.layer(info, area):
            steps.setdefault(info.onset, Step(info.onset, _word(info), [])).layers.append(layer)
    reader.left_out["areas"] = max(0, len(areas) - MAX_AREAS)
    return reader.finish(sorted(steps.values(), key=lambda step: step.onset or alert.sent))


def shortened(text: str, length: int) -> str:
    text = " ".join(text[: 4 * length].split())
    return text if len(text) <= length else f"{text[: length - 1].rstrip()}…"


def _word(info: Info) -> str:
    if info.certainty == Certainty.OBSERVED:
        return "Observed"
    return "Forecast" if info.urgency == Urgency.FUTURE else ""


def _levels(area: Area) -> str:
    def feet(height: Decimal) -> str:
        return f"{float(height):,.10g} ft"

    low, high = area.altitude, area.ceiling
    if high is None:
        return "" if low is None else f"At {feet(low)}"
    if low is None:
        return f"Up to {feet(high)}"
    return f"{feet(low) if low else 'Surface'} to {feet(high)}"


def _listed(codes: Iterable[str]) -> str:
    names = [shortened(code, 40) or "(empty)" for code in sorted(codes)]
    more = f" and {len(names) - _NAMED_CODES:,} more" if len(names) > _NAMED_CODES else ""
    return ", ".join(names[:_NAMED_CODES]) + more


def _unlike(counties: list[BaseGeometry], zones: list[BaseGeometry]) -> list[BaseGeometry]:
    """Many a zone is its county, traced a little differently."""
    bounds, areas = shapely.bounds(zones), shapely.area(zones)

    def is_zone(county: BaseGeometry) -> bool:
        alike = (abs(bounds - county.bounds) < 0.025).all(axis=1)
        return bool((alike & (abs(areas - county.area) < 0.05 * county.area)).any())

    return [county for county in counties if not is_zone(county)]


def _tangled(ring: Sequence[Point]) -> bool:
    latitudes, longitudes = np.transpose(ring)
    return not shapely.LineString(np.c_[np.unwrap(longitudes, period=360), latitudes]).is_simple


class _Reader:
    """Keeps count across areas, so that no alert can make a map slow."""

    def __init__(self, *, fire: bool) -> None:
        self.fire = fire
        self.found = Contents()
        self.unknown: dict[str, None] = {}
        self.room = {
            "shapes": MAX_SHAPES,
            "codes": MAX_CODES,
            "corners": MAX_CORNERS,
            "outline corners": MAX_OUTLINE_CORNERS,
            "tangled corners": MAX_TANGLED_CORNERS,
        }
        self.left_out = {"areas": 0, "shapes": 0, "codes": 0, "volcanoes or epicentres": 0}

    def finish(self, steps: list[Step]) -> Contents:
        first = [f"No outline is known for {_listed(self.unknown)}."] if self.unknown else []
        if over := [f"{count:,} {what}" for what, count in self.left_out.items() if count]:
            first.insert(0, f"Too much for one map. Not drawn: {', '.join(over)}.")
        faults = list(dict.fromkeys(first + self.found.faults))
        return Contents(steps, self.found.sources, faults, list(dict.fromkeys(self.found.remarks)))

    def read_sources(self, info: Info) -> None:
        for kind, position, title in (
            ("Volcano", "VolcanoPosition", "VolcanoName"),
            ("Epicentre", "EventLatLon", "EventLocationName"),
        ):
            for text in values_named(info.parameters, position)[:1]:
                point = parse_point(text.partition(" ")[0])
                name = shortened("".join(values_named(info.parameters, title)[:1]), 60)
                if point is None:
                    self._fault(f"{position} “{shortened(text, 40)}” is not a position.")
                elif point not in (each.position for each in self.found.sources):
                    if len(self.found.sources) < MAX_SOURCES:
                        self.found.sources.append(Source(kind, name, point))
                    else:
                        self.left_out["volcanoes or epicentres"] += 1

    def layer(self, info: Info, area: Area) -> Layer | None:
        """Its own shapes, else the outlines of its zones, else those of its counties."""
        name = shortened(area.area_desc, 160) or "Unnamed area"
        same = values_named(area.geocodes, "SAME") or values_named(area.geocodes, "FIPS6")
        ugcs = values_named(area.geocodes, "UGC")
        zones, counties = self._outlines(ugcs), self._outlines(same)
        own = self._shapes(area, shortened(name, 50))
        shapes = own or zones or counties
        if not shapes:
            if not area.geocodes:
                self.found.remarks.append(f"Not drawn, since it has no shape or code: {name}")
            elif not (same or ugcs):
                self.unknown |= {f"{p.value_name} {p.value}": None for p in area.geocodes}
            return None
        if any(code[:1] != "0" and code not in self.unknown for code in same):
            self.found.remarks.append("A part of a county or state is drawn as the whole of it.")
        coded = (counties or zones) if own else _unlike(counties, shapes)
        return Layer(name, _levels(area), (info.event, _levels(area)), shapes, coded)

    def _take(self, what: str, count: int = 1) -> bool:
        if count > self.room[what]:
            return False
        self.room[what] -= count
        return True

    def _fault(self, words: str) -> None:
        self.found.faults.append(words)

    def _outlines(self, codes: list[str]) -> list[BaseGeometry]:
        shapes = []
        for code in sorted(set(codes), key=lambda code: (code[1:], code)):  # state by state
            if not self._take("codes"):
                self.left_out["codes"] += 1
            elif not (shape := outline(code, fire=self.fire)):
                self.unknown[code] = None
            elif self._take("outline corners", int(shapely.get_num_coordinates(shape))):
                shapes.append(shape)
            else:
                self.left_out["codes"] += 1
        return list(dict.fromkeys(shapes))

    def _shapes(self, area: Area, name: str) -> list[BaseGeometry]:
        shapes = []
        for kind, texts, read in (
            ("Polygon", area.polygons, self._polygon),
            ("Circle", area.circles, self._circle),
        ):
            for number, text in enumerate(texts, 1):
                if not text.strip():  # NWS sends an empty element for none
                    continue
                if not (self._take("shapes") and self._take("corners", text.count(","))):
                    self.left_out["shapes"] += 1
                elif shape := read(text, f"{kind} {number} of “{name}”"):
                    shapes.append(shape)
        return shapes

    def _polygon(self, text: str, title: str) -> BaseGeometry | None:
        ring = parse_polygon(text)
        if ring is None:
            self._fault(f"{title} is not drawn: it is not a closed ring of four or more positions.")
            return None
        if len(set(ring)) < 3:
            self._fault(f"{title} encloses nothing.")
            return shapely.MultiPoint([(x, y) for y, x in set(ring)])
        if _tangled(ring):
            flat = shapely.Polygon([(x, y) for y, x in ring])
            west, _, east, _ = flat.bounds
            uncut = east - west <= 180 and max(-west, east) < 180
            if not (uncut or self._take("tangled corners", len(ring))):
                self._fault(f"{title} is not drawn: it crosses itself.")
                return None
            self._fault(f"{title} crosses itself, so what it encloses is in doubt.")
            if uncut:  # SVG fills a tangle as it is
                return flat
        shape = polygon_shape(ring)
        if shape.is_empty:
            self._fault(f"{title} is not drawn: it encloses nothing.")
        return shape

    def _circle(self, text: str, title: str) -> BaseGeometry | None:
        circle = parse_circle(text)
        if circle is None:
            self._fault(f"{title} is not drawn: it is not a position and a radius.")
            return None
        latitude, longitude, radius = circle
        centre = (latitude, longitude)
        return circle_shape(centre, radius) or circle_shape(centre, 0)
