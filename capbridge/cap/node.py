"""A CAP element that knows its place in the message."""

from __future__ import annotations

import weakref
from collections.abc import Sequence

from lxml import etree

XMLDSIG = "http://www.w3.org/2000/09/xmldsig#"
XML_SPACE = " \t\r\n"

# Names and values in order, and the values by lower-case name and place.
_Pairs = tuple[list[tuple[str, str]], dict[str, dict[int, str]]]


def local_name(element: etree._Element) -> str:
    return str(element.tag).rpartition("}")[2]


def _text(element: etree._Element) -> str:
    # Markup inside a text breaks the schema, but must not cut a warning short.
    return "".join(element.itertext()) if len(element) else element.text or ""


class Node:
    """One CAP element. `text` is as written; `value` has no padding.

    Children are wrapped only when asked for: most elements of a message are merely read.
    """

    __slots__ = (
        "__weakref__", "_groups", "_nodes", "_pairs", "_parent", "_prefix",
        "element", "name", "path",
    )  # fmt: skip

    def __init__(
        self, element: etree._Element, name: str, prefix: str, parent: Node | None, place: int = 0
    ):
        self.element = element
        self.name = name
        step = f"{name[:60]}[{place}]" if place else name[:60]
        self.path: str = f"{parent.path}/{step}" if parent else f"/{step}"
        """Such as /alert/info[2]/area/polygon; an index appears only where a name repeats."""
        # Weak, so that a tree with megabytes of audio is freed at once and not by the collector.
        self._parent = weakref.ref(parent) if parent else None
        self._prefix = prefix
        self._groups: dict[str, list[etree._Element]] | None = None
        self._nodes: dict[str, list[Node]] = {}
        self._pairs: dict[str, _Pairs] = {}

    def _group(self) -> dict[str, list[etree._Element]]:
        """The child elements in the message's own namespace, by name."""
        groups: dict[str, list[etree._Element]] = {}
        prefix = self._prefix
        for child in self.element[:]:
            tag: str = child.tag  # type: ignore[assignment]  # the parser drops comments
            if (name := tag.removeprefix(prefix)) in groups:
                groups[name].append(child)
            elif name != tag:
                groups[name] = [child]
        self._groups = groups
        return groups

    @property
    def text(self) -> str:
        return _text(self.element)

    @property
    def value(self) -> str:
        return _text(self.element).strip(XML_SPACE)

    @property
    def line(self) -> int | None:
        return self.element.sourceline

    @property
    def parent(self) -> Node | None:
        """None for the alert, and once the document has been let go."""
        return self._parent() if self._parent else None

    @property
    def children(self) -> list[Node]:
        """In document order."""
        if not len(self.element):
            return []
        names = self._groups or self._group()
        nodes = {node.element: node for name in names for node in self.all(name)}
        return [nodes[child] for child in self.element[:] if child in nodes]

    @property
    def strangers(self) -> list[Node]:
        """The children that are not in the message's namespace, but for the alert's signatures."""
        known = (self._prefix,) if self._parent else (self._prefix, f"{{{XMLDSIG}}}")
        return [
            Node(child, local_name(child), self._prefix, self)
            for child in self.element
            if not str(child.tag).startswith(known)
        ]

    @property
    def signatures(self) -> list[Node]:
        """The children in the XML signature namespace."""
        return [
            Node(child, local_name(child), self._prefix, self)
            for child in self.element.iterchildren(f"{{{XMLDSIG}}}*")
        ]

    def has(self, name: str) -> bool:
        return name in (self._groups or self._group())

    def all(self, name: str) -> Sequence[Node]:
        found = (self._groups or self._group()).get(name)
        if not found:
            return ()
        if name in self._nodes:
            return self._nodes[name]
        if len(found) == 1:
            nodes = [Node(found[0], name, self._prefix, self)]
        else:
            nodes = [Node(child, name, self._prefix, self, n) for n, child in enumerate(found, 1)]
        return self._nodes.setdefault(name, nodes)  # if threads race, all get the winner's nodes

    def first(self, name: str) -> Node | None:
        found = self.all(name)
        return found[0] if found else None

    def get(self, name: str) -> str:
        """The value of the first such child; empty when there is none."""
        found = (self._groups or self._group()).get(name)
        return _text(found[0]).strip(XML_SPACE) if found else ""

    def values(self, name: str) -> list[str]:
        """The value of every such child."""
        found = (self._groups or self._group()).get(name, ())
        return [_text(child).strip(XML_SPACE) for child in found]

    def pairs(self, pair: str) -> Sequence[tuple[str, str]]:
        """The valueName and value of every eventCode, parameter or geocode child."""
        return (self._pairs.get(pair) or self._read_pairs(pair))[0]

    def named(self, pair: str, value_name: str) -> list[Node]:
        """The eventCode, parameter or geocode children whose valueName is this, in any case."""
        places = (self._pairs.get(pair) or self._read_pairs(pair))[1].get(value_name.lower())
        return [self.all(pair)[place] for place in places] if places else []

    def named_values(self, pair: str, value_name: str) -> list[str]:
        """The values of those that `named` gives."""
        places = (self._pairs.get(pair) or self._read_pairs(pair))[1].get(value_name.lower())
        return [*places.values()] if places else []

    def _read_pairs(self, pair: str) -> _Pairs:
        name_tag, value_tag = self._prefix + "valueName", self._prefix + "value"
        found: list[tuple[str, str]] = []
        by_name: dict[str, dict[int, str]] = {}
        for place, child in enumerate((self._groups or self._group()).get(pair, ())):
            parts = child[:]
            if len(parts) == 2 and parts[0].tag == name_tag and parts[1].tag == value_tag:
                name, value = _text(parts[0]).strip(XML_SPACE), _text(parts[1]).strip(XML_SPACE)
            else:
                node = self.all(pair)[place]
                name, value = node.get("valueName"), node.get("value")
            found.append((name, value))
            by_name.setdefault(name.lower(), {})[place] = value
        return self._pairs.setdefault(pair, (found, by_name))
