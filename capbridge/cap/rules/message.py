"""What a check is given: a CAP 1.2 tree that may break the schema, and the time if known.

A check passes over what it cannot read, since the schema or another rule reports that.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import datetime

from capbridge.cap.document import MAX_REFERENCES, Document, Node
from capbridge.cap.shapes import MIN_PAIRS, parse_point, scan_pairs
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
    pairs, bad = scan_pairs(text)
    if bad:
        return Outline(text, pairs, bad, False)
    first, last = text.split(None, 1)[0], text.rsplit(None, 1)[-1]
    closed = first == last or parse_point(first) == parse_point(last)
    return Outline(text, pairs, bad, closed)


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
        self.sent = parse_time(sent := alert.get("sent"))
        self.references = alert.get("references").split(None, MAX_REFERENCES)
        """Past the limit, the last item is all the rest."""
        self.infos = alert.all("info")
        self.areas = [area for info in self.infos for area in info.all("area")]
        self.resources = [item for info in self.infos for item in info.all("resource")]
        self.signatures = alert.signatures

        self.times: list[tuple[Node, str, str]] = [(alert, "sent", sent)]
        """The parent, name and value of every date-time."""
        self.starts: list[tuple[Node, str, datetime]] = []
        """Each readable `effective` and `onset`."""
        self.expiries: list[tuple[Node, datetime]] = []
        """Each info block that has a readable `expires`."""
        for info in self.infos:
            for name in ("effective", "onset", "expires"):
                if value := info.get(name):
                    self.times.append((info, name, value))
                    moment = self.sent if value == sent else parse_time(value)
                    if moment and name == "expires":
                        self.expiries.append((info, moment))
                    elif moment:
                        self.starts.append((info, name, moment))

        self.polygons: list[tuple[Node, Outline]] = []
        self.circles: list[tuple[Node, list[str]]] = []
        """Each with its words: a centre and a radius, if it is well formed."""
        self.empty_shapes: list[Node] = []
        self.shapeless_areas: list[Node] = []
        self._find_shapes()

    def _find_shapes(self) -> None:
        outlines: dict[str, Outline] = {}  # each language repeats the same polygons
        for area in self.areas:
            shapeless = True
            for shape in (*area.all("polygon"), *area.all("circle")):
                if not (text := shape.text.strip()):
                    self.empty_shapes.append(shape)
                    continue
                shapeless = False
                if shape.name == "circle":
                    self.circles.append((shape, text.split()))
                else:
                    outline = outlines.get(text) or outlines.setdefault(text, _outline(text))
                    self.polygons.append((shape, outline))
            if shapeless:
                self.shapeless_areas.append(area)

    def parameters(
        self, value_name: str, faulty: Callable[[str], object]
    ) -> Iterator[tuple[Node, str]]:
        """Each parameter of that name, in any info block, whose value is faulty; and the value."""
        for info in self.infos:
            values = info.named_values("parameter", value_name)
            if any(map(faulty, values)):
                for node, value in zip(info.named("parameter", value_name), values, strict=True):
                    if faulty(value):
                        yield node, value


Check = Callable[[Message], Faults]


class Checks(dict[str, Check]):
    """One module's table. `@checks("C1")` enters a function in it."""

    def __call__(self, key: str) -> Callable[[Check], Check]:
        return lambda check: self.setdefault(key, check)


def at(parent: Node, name: str) -> Node:
    """Where to report a fault of an element that may be missing."""
    return parent.first(name) or parent
