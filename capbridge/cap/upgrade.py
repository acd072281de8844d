"""CAP 1.1 and 1.0 to 1.2. What changes the meaning is noted; what needs a guess is refused."""

import re
from copy import deepcopy
from dataclasses import dataclass

from lxml import etree

from capbridge.cap.document import CAP_1_2, VERSIONS, XML_DECLARATION, XMLDSIG, Document, Node
from capbridge.cap.findings import Finding, Level, quoted
from capbridge.cap.model import Reference
from capbridge.cap.shapes import parse_decimal
from capbridge.cap.times import format_time, parse_time
from capbridge.errors import CapError

_PREFIX = f"{{{CAP_1_2}}}"
_PAIRS = ("eventCode", "parameter", "geocode")
_CONTAINERS = ("info", "resource", "area", *_PAIRS)
_OLD_TIME = re.compile(r"(.{10}T.{8})(?:\.[0-9]+)?(Z|[+-]..:..)?")
ACRONYMS = frozenset({"SAME", "FIPS", "FIPS6", "UGC", "VTEC", "ZIP", "HSAS", "EAS-ORG"})
# libxml2 stores a line that is set by hand in 16 bits.
_LAST_LINE = 65_534


@dataclass(frozen=True, slots=True)
class Upgrade:
    document: Document
    """CAP 1.2. Its nodes keep the line numbers of the original."""
    notes: tuple[str, ...] = ()
    """What was supplied or dropped."""


def upgrade(document: Document) -> Upgrade:
    """Raises CapError for what cannot be carried over. A 1.2 document is returned as it is."""
    upgraded, findings = try_upgrade(document)
    for finding in findings:
        if finding.level is Level.ERROR:
            raise CapError(finding.message, rule=finding.rule, line=finding.line, path=finding.path)
    return Upgrade(upgraded, tuple(dict.fromkeys(finding.message for finding in findings)))


def try_upgrade(document: Document) -> tuple[Document, list[Finding]]:
    """As much as can be upgraded, with every obstacle as an error and every note as a warning."""
    if document.version == "1.2":
        return document, []
    upgrader = _Upgrader(document.version, cancels=document.alert.get("msgType") == "Cancel")
    root = etree.Element(_PREFIX + "alert", nsmap={None: CAP_1_2})
    upgrader.fill(_placed(root, document.alert), document.alert)
    if document.signed:
        upgrader.note(document.alert, "the signature was dropped: no signature survives an upgrade")
    utf8 = etree.tostring(root, encoding="utf-8")
    data = XML_DECLARATION.encode() + utf8
    alert = Node(root, "alert", _PREFIX, None)
    upgraded = Document(data, utf8, VERSIONS[CAP_1_2], root, alert, document.encoding_doubt)
    return upgraded, upgrader.findings


def _add(parent: etree._Element, name: str, text: str | None, origin: Node) -> etree._Element:
    element = etree.SubElement(parent, _PREFIX + name)
    element.text = text
    return _placed(element, origin)


def _placed(element: etree._Element, origin: Node) -> etree._Element:
    element.sourceline = min(origin.line or 0, _LAST_LINE)  # type: ignore[misc]  # it is writable
    return element


class _Upgrader:
    def __init__(self, version: str, *, cancels: bool) -> None:
        self.version = version
        self.cancels = cancels
        self.findings: list[Finding] = []

    def note(self, node: Node, message: str, level: Level = Level.WARNING) -> None:
        self.findings.append(Finding("upgrade", level, node.line, node.path, message))

    def refuse(self, node: Node, reason: str) -> None:
        self.note(node, f"CAP {self.version} cannot be upgraded: {reason}", Level.ERROR)

    def fill(self, element: etree._Element, node: Node) -> None:
        """Copies the children of `node`, converted, into `element`."""
        if node.parent is None and self.version == "1.0" and not node.has("scope"):
            self.refuse(node, "there is no <scope>, and Public is never assumed; add one")
        for child in node.children:
            if child.name == "event" and self.version == "1.0" and not node.has("category"):
                _add(element, "category", "Other", child)
                self.note(node, "there was no <category>; Other was supplied")
            self._copy(element, child)
            if child.name == "resourceDesc" and not node.has("mimeType"):
                _add(element, "mimeType", "application/octet-stream", child)
                self.note(node, "there was no <mimeType>; application/octet-stream was supplied")
        # Kept, so that the result is refused for them just as the original would be.
        for stranger in node.strangers:
            tag = str(stranger.element.tag)
            if tag.startswith(_PREFIX):  # in the result it would be a stranger no longer
                self.refuse(stranger, f"<{stranger.name[:60]}> belongs to CAP 1.2; use one version")
            elif not tag.startswith(f"{{{XMLDSIG}}}"):
                element.append(deepcopy(stranger.element))

    def _copy(self, parent: etree._Element, node: Node) -> None:
        if node.name == "password":
            self.note(node, "the <password> was dropped")
        elif node.name in _CONTAINERS and len(node.element):
            self.fill(_add(parent, node.name, None, node), node)
        elif node.name in _PAIRS and self.version == "1.0":
            self._pair(parent, node)
        elif (text := self._text(node)) is not None:
            _add(parent, node.name, text, node)
            if len(node.element):
                self.note(node, f"the tags inside <{node.name[:60]}> were dropped, its text kept")

    def _text(self, node: Node) -> str | None:
        """None drops the element."""
        match node.name:
            case "sent" | "effective" | "onset" | "expires":
                return self._time(node, node.value)
            case "references":
                return self._references(node)
            case "altitude" | "ceiling":
                return self._height(node)
            case "certainty" if node.value == "Very Likely":
                self.note(node, "the certainty Very Likely became Likely")
                return "Likely"
        return node.text

    def _time(self, node: Node, text: str) -> str:
        if converted := _new_time(text):
            return converted
        self.refuse(
            node,
            f"{quoted(text)} is not a time with an offset from UTC, and no zone is assumed; "
            "write it like 2026-03-01T14:30:00-05:00",
        )
        return text

    def _references(self, node: Node) -> str | None:
        kept: list[str] = []
        dropped: list[str] = []
        for item in node.value.split():
            identity, _, sent = item.rpartition(",")
            triple = f"{identity},{_new_time(sent) or sent}"
            if Reference.parse(triple):
                kept.append(triple)
            else:
                (dropped if self.version == "1.0" else kept).append(item)
        if dropped:
            lack = f"the reference {quoted(' '.join(dropped))} does not give the time it was sent"
            if self.cancels:
                self.refuse(node, f"{lack}, so nothing is cancelled; write sender,identifier,sent")
            else:
                self.note(node, f"{lack} and was dropped")
        return " ".join(kept) if kept or not dropped else None

    def _height(self, node: Node) -> str | None:
        if not node.value:
            self.note(node, f"the empty <{node.name}> was dropped")
            return None
        if parse_decimal(node.value) is None:
            self.refuse(node, f"<{node.name}> is {quoted(node.value)}; write a number of feet")
        return node.value

    def _pair(self, parent: etree._Element, node: Node) -> None:
        name, equals, value = (part.strip() for part in node.value.partition("="))
        if not equals:
            name, value = "", name
            self.note(node, f"a <{node.name}> is not name=value; an empty valueName was supplied")
        pair = _add(parent, node.name, None, node)
        _add(pair, "valueName", name.upper() if name.upper() in ACRONYMS else name, node)
        _add(pair, "value", value, node)


def _new_time(text: str) -> str | None:
    match = _OLD_TIME.fullmatch(text)
    moment = parse_time(match[1] + match[2].replace("Z", "-00:00")) if match and match[2] else None
    return format_time(moment) if moment else None
