"""What a check is given: a CAP 1.2 tree that may break the schema, and the time if known.

A check passes over what it cannot read, since the schema or another rule reports that.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from datetime import datetime

from capbridge.cap.document import Document, Node
from capbridge.cap.shapes import MIN_PAIRS, bad_pairs, parse_point
from capbridge.cap.times import parse_time

Fault = tuple[Node, str]
"""The element, and what is wrong with it and what to do."""
Faults = Iterator[Fault]


@dataclass(slots=True)
class Outline:
    """What the text of a polygon holds, short of its coordinates."""

    text: str
    pairs: int
    bad: list[str]
    closed: bool

    @property
    def sound(self) -> bool:
        return self.closed and self.pairs >= MIN_PAIRS and not self.bad


def _outline(text: str) -> Outline:
    if bad := bad_pairs(text):
        return Outline(text, len(text.split()), bad, False)
    first, last = text.split(None, 1)[0], text.rsplit(None, 1)[-1]
    closed = first == last or parse_point(first) == parse_point(last)
    return Outline(text, text.count(","), bad, closed)


class Message:
    """The parts that many checks need, found once."""

    def __init__(self, document: Document, now: datetime | None, version: str) -> None:
        self.document = document
        self.version = version
        """As received, before any upgrade."""
        self.now = now
        self.alert = alert = document.alert
        self.msg_type = alert.get("msgType")
        self.scope = alert.get("scope")
        self.sent = parse_time(alert.get("sent"))
        self.infos = alert.all("info")
        self.areas = [area for info in self.infos for area in info.all("area")]
        self.resources = [item for info in self.infos for item in info.all("resource")]
        self.circles = [circle for area in self.areas for circle in area.all("circle")]

        self.times: list[tuple[Node, str, str]] = [(alert, "sent", alert.get("sent"))]
        """The parent, name and value of every date-time."""
        self.expiries: list[tuple[Node, datetime]] = []
        """Each info block that has a readable `expires`."""
        for info in self.infos:
            for name in ("effective", "onset", "expires"):
                if value := info.get(name):
                    self.times.append((info, name, value))
                    if name == "expires" and (moment := parse_time(value)):
                        self.expiries.append((info, moment))

        self.polygons: list[tuple[Node, Outline]] = []
        self.empty_polygons: list[Node] = []
        outlines: dict[str, Outline] = {}  # each language repeats the same polygons
        for area in self.areas:
            for polygon in area.all("polygon"):
                if text := polygon.text.strip():
                    outline = outlines.get(text) or outlines.setdefault(text, _outline(text))
                    self.polygons.append((polygon, outline))
                else:
                    self.empty_polygons.append(polygon)

    def parameters(self, value_name: str) -> Iterator[tuple[Node, str]]:
        """Each parameter of that name in any info block, and its value."""
        for info in self.infos:
            for parameter in info.named("parameter", value_name):
                yield parameter, parameter.get("value")


Check = Callable[[Message], Iterable[Fault]]


class Checks(dict[str, Check]):
    """One module's table. `@checks("C1")` enters a function in it."""

    def __call__(self, key: str) -> Callable[[Check], Check]:
        return lambda check: self.setdefault(key, check)


def at(parent: Node, name: str) -> Node:
    """Where to report a fault of an element that may be missing."""
    return parent.first(name) or parent


def values_of(node: Node, pair: str, value_name: str) -> list[str]:
    wanted = value_name.lower()
    return [value for name, value in node.pairs(pair) if name.lower() == wanted]


def has_shape(area: Node) -> bool:
    return any(area.values("polygon")) or any(area.values("circle"))
