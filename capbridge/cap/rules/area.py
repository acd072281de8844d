"""CAP 1.2's rules for an area."""

from capbridge.cap.findings import quoted
from capbridge.cap.rules.message import Checks, Faults, Message, at
from capbridge.cap.shapes import (
    MIN_PAIRS,
    MOST_BAD_PAIRS,
    crosses_itself,
    parse_decimal,
    parse_point,
)

checks = Checks()

# FEMA's cap on one polygon. The search for a crossing can be quadratic, so it stops there too,
# and after so many vertices in one message.
MAX_VERTICES = 200
_MAX_SEARCHED = 2000


def _not_a_pair(text: str) -> str:
    swapped = parse_point(",".join(reversed(text.split(",", 2))))
    advice = (
        "latitude comes first, so swap the two"
        if swapped
        else "write latitude,longitude in decimal degrees, within 90 and 180, with no space"
    )
    return f"{quoted(text)} is not a coordinate pair; {advice}"


@checks("C9")
def coordinates(message: Message) -> Faults:
    for polygon, outline in message.polygons:
        if outline.bad:
            others = len(outline.bad) - 1
            least = "at least " if len(outline.bad) == MOST_BAD_PAIRS else ""
            more = f" ({least}{others} more in this polygon)" if others else ""
            yield polygon, _not_a_pair(outline.bad[0]) + more
    for circle, parts in message.circles:
        if len(parts) == 2 and not parse_point(parts[0]):
            yield circle, _not_a_pair(parts[0])


@checks("C10")
def polygon_form(message: Message) -> Faults:
    for polygon, outline in message.polygons:
        if outline.pairs < MIN_PAIRS:
            yield (
                polygon,
                f"a polygon needs {MIN_PAIRS} pairs or more, separated by spaces, the last equal "
                f"to the first; this has {outline.pairs}",
            )
        elif not outline.closed and not outline.bad:
            yield polygon, "the polygon is not closed; repeat its first pair at the end"


@checks("C10/empty")
def empty_polygon(message: Message) -> Faults:
    return _empty("polygon", message)


def _empty(name: str, message: Message) -> Faults:
    for shape in message.empty_shapes:
        if shape.name == name:
            yield shape, f"an empty <{name}> counts as absent; remove it"


@checks("C11")
def circle_form(message: Message) -> Faults:
    for circle, parts in message.circles:
        if len(parts) != 2 or parse_decimal(parts[1]) is None:
            yield (
                circle,
                f"{quoted(circle.value)} is not a circle; write latitude,longitude, a space, and "
                "the radius in kilometres with no unit",
            )


@checks("C11/empty")
def empty_circle(message: Message) -> Faults:
    return _empty("circle", message)


@checks("C12")
def ceiling_alone(message: Message) -> Faults:
    for area in message.areas:
        if area.has("ceiling") and not area.has("altitude"):
            yield at(area, "ceiling"), "<ceiling> has no lower bound; add <altitude> before it"


@checks("C19")
def geocode_alone(message: Message) -> Faults:
    for area in message.shapeless_areas:
        if area.has("geocode"):
            yield area, "the area is given by geocode only; add a polygon or circle if you can"


@checks("ceiling-order")
def ceiling_order(message: Message) -> Faults:
    for area in message.areas:
        if area.has("ceiling"):
            low, high = parse_decimal(area.get("altitude")), parse_decimal(area.get("ceiling"))
            if low is not None and high is not None and high < low:
                yield at(area, "ceiling"), "<ceiling> is below <altitude>; swap them"


@checks("negative/radius")
def negative_radius(message: Message) -> Faults:
    for circle, parts in message.circles:
        if len(parts) == 2 and (parse_decimal(parts[1]) or 0) < 0:
            yield circle, "the radius is negative, so the circle covers nothing; correct it"


@checks("self-crossing")
def self_crossing(message: Message) -> Faults:
    crossing: dict[str, bool] = {}
    searched = 0
    for polygon, outline in message.polygons:
        if outline.text not in crossing:
            if not outline.sound or outline.pairs > MAX_VERTICES or searched >= _MAX_SEARCHED:
                continue
            searched += outline.pairs
            crossing[outline.text] = crosses_itself(outline.text)
        if crossing[outline.text]:
            yield polygon, "the polygon crosses itself; list its vertices in order round the edge"
