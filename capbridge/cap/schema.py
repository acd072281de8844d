"""The check against schemas/, and the explanation of a failure.

libxml2 gives the verdict quickly, but within one parent it stops at the first misplaced element.
So a message that fails is walked against the same schema, to name every fault.
"""

import threading
from bisect import bisect_right
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from functools import cache
from importlib.resources import files

from lxml import etree

from capbridge.cap.document import CAP_1_2, XML_SPACE, XMLDSIG, Document, Node
from capbridge.cap.findings import Finding, Level, quoted

_XS = "{http://www.w3.org/2001/XMLSchema}"
_XSI = "{http://www.w3.org/2001/XMLSchema-instance}"
_XSI_ALLOWED = {_XSI + name for name in ("schemaLocation", "noNamespaceSchemaLocation", "type")}
_SIGNATURE = f"{{{XMLDSIG}}}*"
_EXPECTED = {
    "Time": "a time such as 2026-03-01T14:30:00-05:00, with no fraction and -00:00 for Z",
    "xs:dateTime": "a time such as 2026-03-01T14:30:00-05:00",
    "xs:language": "a language tag such as en-US",
    "xs:anyURI": "a URI, with special characters percent-encoded",
    "xs:integer": "a whole number",
    "xs:decimal": "a decimal number, with no unit",
}
# lxml works out a path for each error by counting siblings, which is quadratic in a huge faulty
# message. Such a message is walked first.
_LARGE = etree.XPath("count(//*) > 2000", regexp=False)
# What the walk leaves to libxml2: xsi:type, and CAP elements inside a signature.
_TOO_ODD = etree.XPath(
    "count(//@xsi:type) + count(/*/ds:*//cap:*) > 1000",
    namespaces={"xsi": _XSI.strip("{}"), "ds": XMLDSIG, "cap": CAP_1_2},
    regexp=False,
)
# More faults than this are not looked for: nobody reads them, and each costs a search for a hint.
_MAX_FAULTS = 1000

_Fault = tuple[Node, str]


@dataclass(frozen=True, slots=True)
class _Slot:
    """One row of an element table."""

    rank: int
    kind: str
    required: bool
    repeats: bool
    has_default: bool


class _Schema:
    def __init__(self, version: str) -> None:
        xsd = etree.fromstring(_source(version))
        self.whole = etree.XMLSchema(xsd)
        self.tables = {
            kind.attrib["name"]: {
                row.get("name") or row.attrib["ref"]: _Slot(
                    rank,
                    row.get("type", "xs:string"),
                    row.get("minOccurs") != "0",
                    row.get("maxOccurs") == "unbounded",
                    "default" in row.attrib,
                )
                for rank, row in enumerate(kind.iter(_XS + "element"))
            }
            for kind in xsd.iter(_XS + "complexType")
        }
        self.words = {
            kind.attrib["name"]: [word.attrib["value"] for word in kind.iter(_XS + "enumeration")]
            for kind in xsd.iter(_XS + "simpleType")
        }
        # One root element for each type, so that libxml2 can judge a value on its own.
        self.namespace = xsd.attrib["targetNamespace"]
        for kind in _EXPECTED:
            if kind.startswith("xs:") or kind in self.words:
                etree.SubElement(xsd, _XS + "element", name=kind.replace(":", "-"), type=kind)
        self.values = etree.XMLSchema(xsd)

    def accepts(self, kind: str, text: str) -> bool:
        probe = etree.Element(f"{{{self.namespace}}}{kind.replace(':', '-')}")
        probe.text = text
        return self.values.validate(probe)


@cache
def _source(version: str) -> bytes:
    return files("capbridge.schemas").joinpath(f"cap-{version}.xsd").read_bytes()


class _Schemas(threading.local):
    """A compiled schema keeps its error log, so threads do not share one."""

    # libxml2 sets up its built-in types on the first compilation, without a lock.
    _compiling = threading.Lock()

    def __init__(self) -> None:
        self._compiled: dict[str, _Schema] = {}

    def __getitem__(self, version: str) -> _Schema:
        if version not in self._compiled:
            with self._compiling:
                self._compiled[version] = _Schema(version)
        return self._compiled[version]


_SCHEMAS = _Schemas()


def check_schema(document: Document) -> list[Finding]:
    """The faults against the schema of the message's own version; none if it is valid."""
    schema = _SCHEMAS[document.version]
    large = len(document.utf8) > 20_000 and _LARGE(document.root)
    if not large and schema.whole.validate(document.root) and _early_signature(document) is None:
        return []
    findings = []
    for node, message in _explain(document, schema):
        findings.append(Finding("schema", Level.ERROR, node.line, node.path, message))
        if len(findings) == _MAX_FAULTS:
            break
    if not findings and _TOO_ODD(document.root):
        advice = "over 1,000 elements have an xsi:type or are CAP inside a signature; remove them"
        return [Finding("limit", Level.ERROR, document.alert.line, "/alert", advice)]
    if findings or schema.whole.validate(document.root):
        return findings
    return [
        Finding("schema", Level.ERROR, error.line, "/alert", error.message[:300])
        for error in schema.whole.error_log
    ]


def _early_signature(document: Document) -> etree._Element | None:
    """libxml2 lets a signature stand before <info>, which the schema forbids."""
    signature = next(document.root.iterchildren(_SIGNATURE), None)
    if signature is None:
        return None
    own = str(document.root.tag).removesuffix("alert") + "*"
    return None if next(signature.itersiblings(own), None) is None else signature


def _explain(document: Document, schema: _Schema) -> Iterator[_Fault]:
    alert = document.alert
    yield from _container(alert, "Alert", schema)
    signature = next(document.root.iterchildren(_SIGNATURE), None)
    if signature is not None:
        node = Node(signature, etree.QName(signature).localname, "", alert)
        if document.version != "1.2":
            yield node, f"the CAP {document.version} schema has no signature; send CAP 1.2"
        elif _early_signature(document) is not None:
            yield node, f"<{node.name}> is out of order; move it to the end of <alert>"


def _container(node: Node, kind: str, schema: _Schema) -> Iterator[_Fault]:
    table = schema.tables[kind]
    yield from _attributes(node)
    loose = (node.element.text or "") + "".join([child.tail or "" for child in node.element])
    if loose.strip(XML_SPACE):
        yield node, f"<{node.name}> holds loose text; put it in one of <{'>, <'.join(table)}>"
    children = node.children
    if len(children) < len(node.element):
        for stranger in node.strangers:
            advice = f"remove it, or put it in {schema.namespace}"
            yield stranger, f"<{stranger.name}> is not in the CAP namespace; {advice}"
    for name, slot in table.items():
        if slot.required and not node.has(name):
            yield node, f"<{node.name}> lacks the required <{name}>; add it {_place(name, table)}"
    known = []
    for child in children:
        row = table.get(child.name)
        if row is None:
            guess = get_close_matches(child.name[:40].lower(), table, n=1, cutoff=0.7)
            advice = f"did you mean <{guess[0]}>?" if guess else "remove it"
            yield child, f"<{node.name}> has no element <{child.name[:60]}>; {advice}"
            continue
        if row.repeats or child is node.first(child.name):
            known.append(child)
        else:
            yield child, f"<{child.name}> may appear only once in <{node.name}>; remove this one"
        if row.kind in schema.tables:
            yield from _container(child, row.kind, schema)
        elif row.kind != "xs:string" or len(child.element) or child.element.keys():
            yield from _leaf(child, row, schema)
    for at in _out_of_order([table[child.name].rank for child in known]):
        name = known[at].name
        yield known[at], f"<{name}> is out of order; move it {_place(name, table, node)}"


def _place(name: str, table: Mapping[str, _Slot], parent: Node | None = None) -> str:
    """Where an element belongs, by the nearest one before it that is required or present."""
    before = [
        other
        for other, slot in list(table.items())[: table[name].rank]
        if (parent.has(other) if parent else slot.required)
    ]
    return f"after <{before[-1]}>" if before else "to the start" if parent else "at the start"


def _out_of_order(ranks: Sequence[int]) -> list[int]:
    """The fewest places to move: all but a longest run that never descends."""
    if sorted(ranks) == ranks:
        return []
    tails: list[int] = []
    lengths = []
    for rank in ranks:
        length = bisect_right(tails, rank)
        tails[length : length + 1] = [rank]
        lengths.append(length)
    moved, wanted = [], len(tails) - 1
    for at in reversed(range(len(ranks))):
        if lengths[at] == wanted:
            wanted -= 1
        else:
            moved.append(at)
    return moved[::-1]


def _attributes(node: Node) -> list[_Fault]:
    names = [name for name, _ in node.element.items() if name not in _XSI_ALLOWED]
    if not names:
        return []
    return [(node, f"<{node.name}> takes no attributes; remove {quoted(', '.join(names))}")]


def _leaf(node: Node, slot: _Slot, schema: _Schema) -> list[_Fault]:
    faults = _attributes(node)
    if len(node.element):
        faults.append((node, f"<{node.name}> may hold only text; write < as &lt; or drop the tags"))
    elif slot.kind != "xs:string" and (expected := _expected(node.text, slot, schema)):
        faults.append((node, f"<{node.name}> is {quoted(node.text)}; it must be {expected}"))
    return faults


def _expected(text: str, slot: _Slot, schema: _Schema) -> str | None:
    """None when the text is a value of the slot's type."""
    if words := schema.words.get(slot.kind):
        return None if text in words else f"exactly one of {', '.join(words)}"
    if (slot.has_default and not text) or schema.accepts(slot.kind, text):
        return None
    return _EXPECTED[slot.kind]
