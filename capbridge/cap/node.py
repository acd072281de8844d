"""A CAP element that knows its place in the message."""

from __future__ import annotations

from collections.abc import Sequence

from lxml import etree

XMLDSIG = "http://www.w3.org/2000/09/xmldsig#"
XML_SPACE = " \t\r\n"


def _text(element: etree._Element) -> str:
    # Markup inside a text breaks the schema, but must not cut a warning short.
    return "".join(element.itertext()) if len(element) else element.text or ""


class Node:
    """One CAP element. `text` is as written; `value` has no padding.

    Children are wrapped only when asked for: most elements of a message are merely read.
    """

    __slots__ = ("_groups", "_nodes", "_pairs", "_place", "_prefix", "element", "name", "parent")

    def __init__(
        self, element: etree._Element, name: str, prefix: str, parent: Node | None, place: int = 0
    ):
        self.element = element
        self.name = name
        self.parent = parent
        self._prefix = prefix
        self._place = place
        self._groups: dict[str, list[etree._Element]] | None = None
        self._nodes: dict[str, list[Node]] = {}
        self._pairs: dict[str, list[tuple[str, str]]] = {}

    def _group(self) -> dict[str, list[etree._Element]]:
        """The child elements in the message's own namespace, by name."""
        groups: dict[str, list[etree._Element]] = {}
        prefix = self._prefix
        for child in self.element:
            name = str(child.tag).removeprefix(prefix)
            if name in groups:
                groups[name].append(child)
            elif name != child.tag:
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
    def path(self) -> str:
        """Such as /alert/info[2]/area/polygon; an index appears only where a name repeats."""
        if self.parent is None:
            return f"/{self.name}"
        index = f"[{self._place}]" if self._place else ""
        return f"{self.parent.path}/{self.name}{index}"

    @property
    def children(self) -> list[Node]:
        """In document order."""
        names = self._groups or self._group()
        nodes = {node.element: node for name in names for node in self.all(name)}
        return [nodes[child] for child in self.element if child in nodes]

    @property
    def strangers(self) -> list[Node]:
        """The children that are not in the message's namespace, but for the alert's signatures."""
        known = (self._prefix,) if self.parent else (self._prefix, f"{{{XMLDSIG}}}")
        return [
            Node(child, str(child.tag).rpartition("}")[2], self._prefix, self)
            for child in self.element
            if not str(child.tag).startswith(known)
        ]

    def has(self, name: str) -> bool:
        return name in (self._groups or self._group())

    def all(self, name: str) -> Sequence[Node]:
        found = (self._groups or self._group()).get(name)
        if not found:
            return ()
        if name not in self._nodes:
            places = enumerate(found, 1 if len(found) > 1 else 0)
            nodes = [Node(child, name, self._prefix, self, place) for place, child in places]
            self._nodes.setdefault(name, nodes)  # if threads race, all get the winner's nodes
        return self._nodes[name]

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
        if pair not in self._pairs:
            tags = (self._prefix + "valueName", self._prefix + "value")
            found = []
            for place, child in enumerate((self._groups or self._group()).get(pair, ())):
                if len(child) == 2 and ((name := child[0]).tag, (value := child[1]).tag) == tags:
                    found.append((_text(name).strip(XML_SPACE), _text(value).strip(XML_SPACE)))
                else:
                    node = self.all(pair)[place]
                    found.append((node.get("valueName"), node.get("value")))
            self._pairs[pair] = found
        return self._pairs[pair]

    def named(self, pair: str, value_name: str) -> list[Node]:
        """The eventCode, parameter or geocode children whose valueName is this, in any case."""
        wanted = value_name.lower()
        places = (at for at, (name, _) in enumerate(self.pairs(pair)) if name.lower() == wanted)
        return [self.all(pair)[at] for at in places]
