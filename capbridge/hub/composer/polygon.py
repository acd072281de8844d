"""A polygon as a person types it, and whether it lies on the places chosen."""

from collections.abc import Iterator, Sequence

from capbridge.cap.findings import quoted
from capbridge.cap.shapes import crosses_itself, has_area, parse_point, points_of
from capbridge.hub.composer.entry import Remark
from capbridge.places.names import place_name
from capbridge.places.outlines import contains, lands_on, outline

# WEA takes 100 pairs, of which the last repeats the first.
MOST_CORNERS = 99
_EXAMPLE = "60.12, -149.44"


def closed_polygon(typed: str) -> str:
    """As CAP writes it. The digits are kept as they were typed."""
    parts = typed.replace("\N{MINUS SIGN}", "-").replace(";", " ").split(",")
    pairs = ",".join(map(str.strip, parts)).split()
    if pairs and (len(pairs) == 1 or parse_point(pairs[0]) != parse_point(pairs[-1])):
        pairs.append(pairs[0])
    return " ".join([*pairs[:-1], *pairs[:1]])


def polygon_remarks(typed: str, places: Sequence[str]) -> Iterator[Remark]:
    text = closed_polygon(typed)
    if fault := _fault(text):
        yield Remark("polygon", fault)
        return
    ring = points_of(text)
    if unmapped := [code for code in places if outline(code) is None]:
        yield Remark("polygon", f"There is no outline of {_named(unmapped)} to check it by.", False)
    missed = [code for code in places if lands_on(ring, [code]) is False]
    if missed and len(missed) == len(places):
        advice = "Latitude comes first, and a western longitude has a minus sign."
        yield Remark("polygon", f"It lies outside every place chosen. {advice}")
        return
    if missed:
        yield Remark("polygon", f"It misses {_named(missed)}: no phone there is alerted.", False)
    strays = [
        f"{latitude}, {longitude}"
        for latitude, longitude in ring[:-1]
        if not any(contains(code, latitude, longitude) for code in places)
    ]
    if strays and places and not unmapped:
        more = f" (and {len(strays) - 1} more)" if strays[1:] else ""
        yield Remark(
            "polygon", f"The corner {strays[0]}{more} is outside the places chosen.", False
        )


def _fault(text: str) -> str | None:
    pairs = text.split()
    if len(pairs) - 1 > MOST_CORNERS:
        return f"It has {len(pairs) - 1} corners, and phones take {MOST_CORNERS} at most."
    if bad := next((pair for pair in pairs if not parse_point(pair)), None):
        shown = quoted(bad.replace(",", ", "))
        return f"{shown} is no corner. Write latitude, then longitude, as in {_EXAMPLE}"
    if len(pairs) > 3 and crosses_itself(text):
        return "It crosses itself. List the corners in order round the edge."
    if len(pairs) <= 3 or not has_area(points_of(text)):
        return "It encloses nothing. Give three corners or more, not in one line."
    return None


def _named(codes: Sequence[str]) -> str:
    return "; ".join(map(place_name, codes))
