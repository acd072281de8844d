"""The layers of an ash cloud at one time, as advisories and SIGMETs describe them."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from capbridge.cap.model import Area, Pair
from capbridge.cap.shapes import Point
from capbridge.products.icao.levels import Levels, find_levels
from capbridge.products.icao.message import NO_LEVELS, Volcano, make_area
from capbridge.products.icao.positions import Found, find_positions
from capbridge.products.icao.shapes import KM_PER_NM, Shape, circle, corridor, polygon
from capbridge.products.reading import ProductError

MAX_LAYERS = 40
NO_ASH = re.compile(r"NO (?:VA|ASH) EXP")
_SIDE = r"\b(?:[NS][EW]?|[EW]) OF"
REGION = re.compile(rf"ENTIRE (?:FIR/UIR|FIR|UIR|CTA)|{_SIDE} (?:LINE\b|[NSEW] ?\d{{2,5}})")
"""Areas that only the boundary of the FIR would close."""
_DISTANCE = r"(?<![\d.])(\d{1,4}(?:\.\d)?) ?(KM|NM)"
_LINE = re.compile(rf"{_DISTANCE} (?:(WIDE? LINE)|EITHER SIDE OF)")
_RADIUS = re.compile(rf"{_DISTANCE} (?:RADIUS )?OF (?:CENTRE |CENTER |PSN )?$")
_NEW_OUTLINE = re.compile(r"\b(?:AND|WI|MOV|STNR|LINE|OF)\b")
_HALF_A_VERTEX = re.compile(r"(?<![A-Z])[NSEW] ?\d{3}|[-\u2013] ?[NS] ?\d")
# A vertex that has lost its letters. A height or a speed has a unit or a stroke.
_BARE = r"\d{3,7}[NS]?[ ,/]{1,2}\d{4,7}(?!\d| ?(?:FT|M)\b)"
_STRAY_AFTER = re.compile(
    rf" ?(?:[-\u2013] ?)?{_BARE}| ?[-\u2013] ?\d++(?! ?(?:/|FT|M\b|K[MT]|NM))"
)
_STRAY_BEFORE = re.compile(rf"(?<![\dL/]){_BARE}[EW]? ?[-\u2013]? ?$|(?<![\dL/])\d{{4}}[EW]? ?- ?$")
_ROUND_VOLCANO = re.compile(
    rf"{_DISTANCE} (?:RADIUS )?(?:OF|AROUND) (?:THE )?(?:PSN|CENTRE|CENTER|VOLCANO|SUMMIT)\b"
)
_AND = re.compile(r" AND ")
_NO_CLOUD = re.compile(r"\bWINDS?\b|NOT (?:IDENT|OBS|VIS|DETECT)")
_UNREADABLE = "an outline has a vertex that cannot be read, so it is not drawn"
_TOO_MANY = f"a cloud has more than the limit of {MAX_LAYERS} layers"
_MOVEMENT = re.compile(
    r"\bMOV(?:ING|G)? (?:TO )?([NSEW]{1,3}\b(?: \d{1,3}(?: ?[-/] ?\d{1,3})? ?(?:KT|KMH|MPS))?)"
    r"|\b(STNR)\b"
)


@dataclass(frozen=True, slots=True)
class Layer:
    levels: Levels = NO_LEVELS
    shape: Shape = Shape()  # noqa: RUF009 (it is frozen)
    region: str | None = None
    """The words for an area that needs the boundary of the FIR."""
    damaged: bool = False
    """It has an outline, which cannot be read."""
    radius_km: float | None = None
    """Of a circle round the volcano."""

    @property
    def placed(self) -> bool:
        return bool(self.shape or self.region or self.damaged or self.radius_km)

    def area(self, volcano: Volcano, fir: str | None = None) -> Area:
        ash = f"Ash from {volcano.name}" if volcano.name else "Volcanic ash"
        if self.shape:
            return make_area(ash, self.shape, self.levels)
        if self.radius_km and volcano.position:
            return make_area(ash, circle(volcano.position, self.radius_km), self.levels)
        if self.region or (fir and not volcano.position):
            where = " ".join(filter(None, (fir and f"in {fir} FIR", self.region)))
            where += "" if self.region else " (extent not given)"
            codes = [Pair("FIR", fir)] if fir else []
            return make_area(f"{ash} {where}", Shape(), self.levels, codes)
        return volcano.area(self.levels)


def movements(text: str) -> tuple[Pair, ...]:
    """In the order of the layers."""
    return tuple(Pair("Movement", each[1] or each[2]) for each in _MOVEMENT.finditer(text))


def read_layers(text: str, warnings: list[str]) -> list[Layer]:
    """From text in capitals and single-spaced. Levels can stand before outlines or after them."""
    parts = _parts(text)
    if len(parts) > MAX_LAYERS:
        raise ProductError(_TOO_MANY)
    return [layer for part in parts for layer in _layers(part, warnings)]


def _parts(text: str) -> list[str]:
    """Split at each AND that follows levels, if some area has no outline to mark its place."""
    if not (REGION.search(text) or _ROUND_VOLCANO.search(text)):
        return [text]
    parts: list[str] = []
    levelled = False
    for piece in _AND.split(text):
        if not parts or levelled:
            parts.append(piece)
        else:  # N OF N14 AND W OF W090 is one area
            parts[-1] += f" AND {piece}"
        levelled = bool(find_levels(piece))
    return parts


def _layers(text: str, warnings: list[str]) -> list[Layer]:
    runs = list(_runs(text, find_positions(text, warnings)))
    groups = find_levels(text)
    if max(len(runs), len(groups)) > MAX_LAYERS:
        raise ProductError(_TOO_MANY)
    if not runs and len(groups) < 2 and (radius := _ROUND_VOLCANO.search(text)):
        if _spoilt(text, warnings):
            return [Layer(groups[0][0] if groups else NO_LEVELS, damaged=True)]
        return [Layer(groups[0][0] if groups else NO_LEVELS, radius_km=_kilometres(radius))]
    if region := REGION.search(text):
        last = [*REGION.finditer(text)][-1]
        end = max(last.end(), runs[-1][-1].end if runs else 0)
        if not runs or region.start() < runs[0][0].start:
            warnings.append("an area is given by the boundary of the FIR, so it has no polygon")
            if len(groups) > 1:
                warnings.append("that area has several levels, and only the first are used")
            return [Layer(groups[0][0] if groups else NO_LEVELS, region=text[region.start() : end])]
        warnings.append(f"the bound {region[0]} beside an outline is not drawn")
    leading = bool(groups) and (not runs or groups[0][1] < runs[0][0].start)
    layers: list[Layer] = []
    used = set()
    for at, run in enumerate(runs):
        start = runs[at - 1][-1].end if at else 0
        end = runs[at + 1][0].start if at + 1 < len(runs) else len(text)
        before = [group for group in groups if group[1] < run[0].start]
        after = groups[len(before) :]
        group = before[-1] if leading else next(iter(after), None)
        used.add(group)
        layer = _outline(text, run, start, end, warnings)
        layers.append(replace(layer, levels=group[0]) if group else layer)
    no_cloud = _NO_CLOUD.search(text)
    for group in groups:
        wind = no_cloud and (not runs or no_cloud.start() < group[1])
        if group not in used and not wind and not NO_ASH.match(text, group[2] + 1):
            layers.append(Layer(group[0], damaged=not runs and _spoilt(text, warnings)))
    if not layers and _spoilt(text, warnings):
        layers.append(Layer(damaged=True))
    for layer in layers:
        if "/" in layer.levels.text and layer.levels.altitude is None:
            warnings.append(f"the levels {layer.levels.text} give no altitude and ceiling")
    return layers


def _runs(text: str, positions: Sequence[Found]) -> Iterator[list[Found]]:
    """The positions of each outline."""
    run: list[Found] = []
    for at, found in enumerate(positions):
        gap = text[run[-1].end : found.start] if run else ""
        closed = len(run) > 3 and run[0].point == run[-1].point != found.point
        ahead = {each.point for each in positions[at : at + 3]}
        another = closed and len(ahead) == 3 and "-" not in gap
        if another or _NEW_OUTLINE.search(gap) or find_levels(gap):
            yield run
            run = []
        run.append(found)
    if run:
        yield run


def _outline(text: str, run: list[Found], start: int, end: int, warnings: list[str]) -> Layer:
    lead = text[start : run[0].start]
    gaps = [text[one.end : other.start] for one, other in pairwise(run)]
    points = [each.point for each in run if each.point]
    lost = len(points) < len(run) or any(re.search(r"\d", gap) for gap in gaps)
    stray = _STRAY_AFTER.match(text, run[-1].end, end) or _STRAY_BEFORE.search(lead[-30:])
    if lost or stray or _HALF_A_VERTEX.search(f"{lead[-20:]} | {text[run[-1].end : end][:12]}"):
        warnings.append(_UNREADABLE)
        return Layer(damaged=True)
    return Layer(shape=_drawing(lead, len(points))(points, warnings))


def _drawing(lead: str, count: int) -> Callable[[list[Point], list[str]], Shape]:
    """How to draw the positions that follow these words."""
    if line := _LINE.search(lead):
        width = _kilometres(line) * (1 if line[3] else 2)
        return lambda points, warnings: corridor(points, width, warnings)
    if count == 1 and (radius := _RADIUS.search(lead)):
        return lambda points, _: circle(points[0], _kilometres(radius))
    return polygon


def _kilometres(match: re.Match[str]) -> float:
    return float(match[1]) * (KM_PER_NM if match[2] == "NM" else 1)


def _spoilt(text: str, warnings: list[str]) -> bool:
    if spoilt := bool(_HALF_A_VERTEX.search(text)):
        warnings.append(_UNREADABLE)
    return spoilt
