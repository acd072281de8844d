"""Bytes to a tree of CAP elements that know their place, with no judgement on what they hold.

The rules and the EAS translation read this tree, since both must cope with CAP that breaks the
schema. Everything else uses the typed model.
"""

from __future__ import annotations

import re
import threading
from dataclasses import dataclass

from lxml import etree

from capbridge.cap.encoding import decode_xml
from capbridge.cap.node import XML_SPACE as XML_SPACE
from capbridge.cap.node import XMLDSIG as XMLDSIG
from capbridge.cap.node import Node as Node
from capbridge.errors import CapError, LimitError

CAP_1_2 = "urn:oasis:names:tc:emergency:cap:1.2"
VERSIONS = {
    CAP_1_2: "1.2",
    "urn:oasis:names:tc:emergency:cap:1.1": "1.1",
    "http://www.incident.com/cap/1.0": "1.0",
}
XML_DECLARATION = '<?xml version="1.0" encoding="UTF-8"?>\n'

# Two minutes of WAV in each of two languages, in base64, take 14 MB.
MAX_BYTES = 16 * 1024 * 1024
# The largest real alerts have a few thousand elements, five deep (eight in a signature).
MAX_ELEMENTS = 50_000
MAX_ATTRIBUTES = 10_000
MAX_DEPTH = 32
# Of a whole number. The schema sets no bound, and reading a number takes quadratic time.
MAX_DIGITS = 40
MAX_REFERENCES = 10_000
# lxml spells out the namespace in the name of every element that uses it.
MAX_NAMESPACE_NAME = 1_000

_PROLOG = re.compile(rb"(?:\s+|<!--.*?-->|<\?.*?\?>)*+", re.DOTALL)
_ATTRIBUTE = re.compile(rb"""=\s*+["']""")
_LONG_VALUE = re.compile(rb"""=\s*+(?:"[^"<]{%d}|'[^'<]{%d})""" % ((MAX_NAMESPACE_NAME + 1,) * 2))
_TOO_DEEP = etree.XPath("boolean(" + "/*" * (MAX_DEPTH + 1) + ")", regexp=False)
_DEPTH_MESSAGE = f"elements are nested deeper than the limit of {MAX_DEPTH}"


class _Parsers(threading.local):
    """A parser keeps its error log, so threads do not share one."""

    def __init__(self) -> None:
        # huge_tree lifts libxml2's 10 MB cap on one text, which embedded audio can pass.
        self.plain, self.verbatim = (
            etree.XMLParser(
                encoding="utf-8",
                resolve_entities=False,
                no_network=True,
                huge_tree=True,
                remove_comments=remove,
                remove_pis=remove,
            )
            for remove in (True, False)
        )


_PARSERS = _Parsers()


@dataclass(frozen=True, slots=True)
class Document:
    data: bytes
    """The input as well-formed XML: the very bytes, unless blanks preceded the declaration."""
    utf8: bytes
    """The same in UTF-8, with no declaration."""
    version: str
    root: etree._Element
    """Without comments and processing instructions, which would cut an element's text short."""
    alert: Node
    encoding_doubt: str | None

    @property
    def signed(self) -> bool:
        return next(self.root.iter(f"{{{XMLDSIG}}}Signature"), None) is not None


def parse_document(data: bytes) -> Document:
    """Raises CapError unless this is well-formed XML whose root is a CAP alert, or LimitError."""
    if len(data) > MAX_BYTES:
        raise LimitError(f"the message has {len(data):,} bytes; the limit is {MAX_BYTES:,}")
    decoded = decode_xml(data)
    root = parse_xml(decoded.utf8)
    namespace, _, name = str(root.tag).removeprefix("{").rpartition("}")
    if name != "alert" or namespace not in VERSIONS:
        where = f'in namespace "{namespace}"' if namespace else "in no namespace"
        raise CapError(
            f'the root element is <{name}> {where}; CAP 1.2 has <alert xmlns="{CAP_1_2}">',
            line=root.sourceline,
            path=f"/{name}",
        )
    alert = Node(root, name, f"{{{namespace}}}", None)
    return Document(
        decoded.well_formed, decoded.utf8, VERSIONS[namespace], root, alert, decoded.doubt
    )


def parse_xml(utf8: bytes, *, verbatim: bool = False) -> etree._Element:
    """The one XML parser: bounded, with no DTD, entity or network. Takes decode_xml's UTF-8.

    `verbatim` keeps comments and processing instructions, as checking a signature needs.
    """
    start = _root_offset(utf8)
    if start == len(utf8):
        raise CapError("there is no XML here: the input is empty", rule="xml", line=1)
    if utf8.startswith(b"<!", start) and not utf8.startswith(b"<!--", start):
        raise CapError(
            "DTDs and entities are refused; remove the <!DOCTYPE> declaration",
            rule="xml",
            line=utf8.count(b"\n", 0, start) + 1,
        )
    if not utf8.startswith(b"<", start):
        raise CapError(
            f"this is not XML: it starts with {utf8[start : start + 4].decode(errors='replace')!r}"
            ", and a CAP message starts with '<'",
            rule="xml",
            line=utf8.count(b"\n", 0, start) + 1,
        )
    _check_counts(utf8)
    try:
        root = etree.fromstring(utf8, _PARSERS.verbatim if verbatim else _PARSERS.plain)
    except etree.XMLSyntaxError as error:
        if "Excessive depth" in error.msg:
            raise LimitError(_DEPTH_MESSAGE) from None
        raise _not_xml(error) from None
    if _TOO_DEEP(root):
        raise LimitError(_DEPTH_MESSAGE)
    if _LONG_VALUE.search(utf8):  # seldom, which spares most messages the walk
        _check_namespace_names(root)
    return root


def alert_element(document: Document) -> bytes:
    """The alert's own text in UTF-8, cut out rather than rewritten, for joining into a feed."""
    return document.utf8[_root_offset(document.utf8) :].rstrip()


def _root_offset(utf8: bytes) -> int:
    prolog = _PROLOG.match(utf8)
    return prolog.end() if prolog else 0


def _check_counts(utf8: bytes) -> None:
    """Counted on the bytes, so that refusing costs no tree."""
    if len(utf8) <= 4 * MAX_ATTRIBUTES:  # too short to pass either limit
        return
    tags = _count(utf8, b"<")
    if tags > MAX_ELEMENTS and tags - utf8.count(b"</") > MAX_ELEMENTS:
        raise LimitError(f"the message has more elements than the limit of {MAX_ELEMENTS:,}")
    if _count(utf8, b"=") > MAX_ATTRIBUTES and (
        _ATTRIBUTE.subn(b"", utf8, count=MAX_ATTRIBUTES + 1)[1] > MAX_ATTRIBUTES
    ):
        raise LimitError(f"the message has more attributes than the limit of {MAX_ATTRIBUTES:,}")


def _check_namespace_names(root: etree._Element) -> None:
    for _, declaration in etree.iterwalk(root, events=("start-ns",)):
        if declaration and len(declaration[1]) > MAX_NAMESPACE_NAME:
            raise LimitError(f"a namespace is longer than the limit of {MAX_NAMESPACE_NAME:,}")


def _count(utf8: bytes, byte: bytes) -> int:
    """replace() skips through base64 by memchr, several times faster than count()."""
    return len(utf8) - len(utf8.replace(byte, b""))


def _not_xml(error: etree.XMLSyntaxError) -> CapError:
    cause = re.sub(r",? line \d+, column \d+$", "", error.msg).strip()
    if cause.startswith(("Entity ", "EntityRef", "xmlParseEntityRef")):
        cause += "; write the character itself, and &amp; for an ampersand"
    return CapError(f"not well-formed XML: {cause}", rule="xml", line=error.lineno or 1)
