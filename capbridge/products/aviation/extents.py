"""The rings and circles in the free text of a NOTAM, a TFR or an ASHTAM."""

import re
from dataclasses import dataclass

from capbridge.cap.shapes import Point
from capbridge.products.icao.levels import Levels, find_levels
from capbridge.products.icao.positions import Found, find_positions
from capbridge.products.icao.shapes import KM_PER_NM, Shape, circle, corridor, polygon
from capbridge.products.reading import ProductError

_BORDER = r"BOUNDARY|BORDER|BDRY|COAST(?:LINE)?|ARC"
_JOIN = re.compile(
    r"(?:[ ,;\u2013-]|\([^()]{1,30}\)|TO|THENCE|THEN|ALONG|THE|TERRITORY|NATIONAL|STATE|FIR"
    rf"|{_BORDER})*+"
)
# Words between two dashes name an edge, as in `- ALONG THE RIVER -`.
_NAMED_EDGE = re.compile(r" ?-[^\d.:]{1,60}- ?")
# NOTAM offices wrap at a fixed column, which can fall anywhere in a position.
_BROKEN = re.compile(r"(?<![\d.])(?=\d)(?:\d ?){4}[NS] ?(?:\d ?){5}[EW](?![A-Z])")
_LENGTH = r"(?<![\d.])(\d{1,3}(?:\.\d{1,2})?) ?(NM|KM|NAUTICAL MILES?)"
_RADIUS = re.compile(rf"{_LENGTH}(?:R\b| RADIUS| AROUND)|RADIUS(?: OF|:)? ?{_LENGTH}")
_WITHIN = re.compile(rf"\b(?:WI|WITHIN) {_LENGTH} OF\b")
_WIDTH = re.compile(rf"{_LENGTH} (WIDE?|EITHER SIDE)\b")
_TIME = re.compile(r"\b(?:AT|FCST) (?:\d\d/?)?(\d{4}) ?(?:\(UTC\)|UTC|Z)")
_OWN_POSITION = re.compile(r"(?:PSN|POSITION|VOLCANO)[ :/(]{0,3}$")
# What is left of a vertex: half of it, all of it with a wrong character, or digits with no unit.
_HALF = (
    r"(?:\d{4,7}[NSEW](?![A-Z])|[NSEW] ?\d{4,7}(?![\dA-DF-VX-Z])|[NS]\d[\w?]{5,12}\d"
    r"|\d[\w?]{6,13}[EW]\b)"
)
_SCRAP_AFTER = re.compile(
    rf"{_JOIN.pattern}{_HALF}| ?[\u2013-] ?\d{{1,9}}+(?![/)]|\.\d| ?\(?(?:FT|M|KM|NM|KT|UTC|Z))"
)
_SCRAP_BEFORE = re.compile(rf"\b{_HALF}[\d ]{{0,8}}{_JOIN.pattern}$")
_LINK = re.compile(r"[\u2013-]|\bTO\b")
_OPEN_END = re.compile(rf"{_JOIN.pattern}[\dNSEW ]*+| ?[\u2013-][^\d.:]{{0,60}}[\dNSEW ]*+")
_OPENER = r"\b(?:WI|WITHIN|EXTENT|BOUNDED BY|AREA)[ :]{0,3}"
_HALF_END = re.compile(
    rf"(?:\b[NS] ?\d{{2,6}}(?: ?[EW] ?\d{{0,4}})?|\b\d{{4,6}}[NS] ?\d{{0,7}}|{_OPENER}[NS]?\d+)$"
)
_REACH = 80
"""How many characters may lie between a position and the words that go with it."""


@dataclass(frozen=True, slots=True)
class Extent:
    shape: Shape
    hhmm: str | None
    before: Levels | None
    after: Levels | None
    """The nearest layer on each side of it, short of the next extent."""
    approximate: bool

    @property
    def remark(self) -> str:
        return " (approximate: borders and arcs are drawn straight)" if self.approximate else ""


def read_extents(text: str, warnings: list[str]) -> tuple[list[Extent], Point | None]:
    """The areas, and the position that stands alone, which is the volcano's."""
    text = _mended(text)
    runs = _runs(text, find_positions(text, warnings))
    extents, lone, hhmm = [], [], None
    starts = [0, *(run[-1].end for run in runs)]
    ends = [*(run[0].start for run in runs[1:]), len(text)]
    for run, start, end in zip(runs, starts, ends, strict=False):
        before, after = text[start : run[0].start], text[run[-1].end : end]
        _check_vertices(run, before[-_REACH:], after[:_REACH])
        points = [found.point for found in run if found.point]
        if len(run) == 1:
            lone.append(run[0].point)
            # A radius just before the next position is that one's.
            shape = _circle(points, before[-_REACH:], after[:_REACH] if end == len(text) else "")
        elif width := _WIDTH.search(before[-_REACH:]):
            sides = 2 if width[3] == "EITHER SIDE" else 1
            shape = corridor(points, sides * kilometres(width[1], width[2]), warnings)
        else:
            shape = polygon(points, warnings)
        if shape:
            hhmm = [hhmm, *_TIME.findall(before[-_REACH:])][-1] if len(run) > 1 else None
            bent = bool(re.search(rf"{_BORDER}|ALONG", text[run[0].start : run[-1].end]))
            layers = [None, *find_layers(before)][-1], [*find_layers(after), None][0]
            extents.append(Extent(shape, hhmm, *layers, bent))
    if len(lone) > 1 + sum(bool(extent.shape.circles) for extent in extents) and len({*lone}) > 1:
        warnings.append("some positions in the text make no ring or circle, and are not drawn")
    return extents, lone[0] if lone else None


def ends_open(text: str) -> bool:
    """Whether it stops in half a position, or in a ring that could have gone on."""
    text = _mended(text)
    runs = _runs(text, find_positions(text, []))
    run = runs[-1] if runs else []
    tail = text[run[-1].end :] if run else text
    if _HALF_END.search(tail[-_REACH:]):
        return True
    if not run or not _OPEN_END.fullmatch(tail) or re.search("ORIGIN|BEGINNING", tail):
        return False
    if len(run) == 1:
        opened = re.search(rf"{_OPENER}$", text[: run[0].start][-_REACH:])
        return bool(opened or not run[0].point or _LINK.search(tail))
    return len(run) < 4 or run[0].point != run[-1].point


def find_layers(text: str) -> list[Levels]:
    """Not single heights, which in prose are as often a summit's."""
    found = (levels for levels, _, _ in find_levels(text))
    return [each for each in found if each.altitude is None or each.ceiling is not None]


def first_layer(text: str) -> Levels:
    return next(iter(find_layers(text)), Levels())


def kilometres(number: str, unit: str) -> float:
    return round(float(number) * (1 if unit == "KM" else KM_PER_NM), 3)


def _mended(text: str) -> str:
    return _BROKEN.sub(lambda position: position[0].replace(" ", ""), text)


def _check_vertices(run: list[Found], before: str, after: str) -> None:
    """The vertices that are left would draw another area."""
    ring = len(run) > 1
    for scrap in (_SCRAP_BEFORE.search(before), _SCRAP_AFTER.match(after)):
        # A lone position may be a ring's, if it is linked to what can only be a vertex.
        if scrap and (ring or (_LINK.search(scrap[0]) and re.search(_HALF, scrap[0]))):
            near = scrap[0].strip(" ,-")
            raise ProductError(f"a vertex is damaged at {near}, so its area is in doubt")
    for number, found in enumerate(run, 1):
        if ring and not found.point:
            raise ProductError(f"vertex {number} of a ring is illegal, so its area is in doubt")


def _runs(text: str, positions: list[Found]) -> list[list[Found]]:
    runs: list[list[Found]] = []
    closed = True
    for found in positions:
        gap = text[runs[-1][-1].end : found.start] if runs else ""
        if not closed and (_JOIN.fullmatch(gap) or _NAMED_EDGE.fullmatch(gap)):
            runs[-1].append(found)
        else:
            runs.append([found])
            closed = bool(_OWN_POSITION.search(text, max(0, found.start - 12), found.start))
    return runs


def _circle(points: list[Point], before: str, after: str) -> Shape:
    radius = _RADIUS.search(before) or _WITHIN.search(before) or _RADIUS.search(after)
    size = kilometres(*filter(None, radius.groups())) if radius else 0
    return circle(points[0], size) if points and size else Shape()
