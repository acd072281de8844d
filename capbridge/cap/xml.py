"""The model to and from CAP 1.2 XML. The model's own fields are the table that drives both."""

import re
from collections.abc import Callable
from dataclasses import MISSING, dataclass, fields, is_dataclass
from datetime import datetime
from decimal import Decimal
from enum import StrEnum
from functools import cache
from typing import Any, get_args, get_origin, get_type_hints

from lxml import etree

from capbridge.cap.document import CAP_1_2, MAX_DIGITS, Document, Node, parse_document
from capbridge.cap.model import Alert, Certainty
from capbridge.cap.shapes import DECIMAL
from capbridge.cap.times import format_time, parse_time
from capbridge.cap.upgrade import upgrade
from capbridge.errors import CapError

_DECLARATION = b'<?xml version="1.0" encoding="UTF-8"?>\n'


@dataclass(frozen=True, slots=True)
class _Element:
    field: str
    tag: str
    kind: type
    repeats: bool
    required: bool


@cache
def _elements(model: type) -> dict[str, _Element]:
    """Field `response_types: tuple[ResponseType, ...]` is the repeating element responseType."""
    hints = get_type_hints(model)
    elements = {}
    for field in fields(model):
        hint = hints[field.name]
        repeats = get_origin(hint) is tuple
        name = re.sub("ies$", "y", field.name).removesuffix("s") if repeats else field.name
        tag = re.sub("_(.)", lambda match: match[1].upper(), name)
        kind = (*get_args(hint), hint)[0]
        elements[tag] = _Element(field.name, tag, kind, repeats, field.default is MISSING)
    return elements


def read_alert(source: bytes | Document) -> Alert:
    """CAP 1.2, or 1.1 and 1.0 upgraded. Raises CapError for what the model cannot hold.

    Order is not checked, nor any rule: that is `validate`'s job.
    """
    document = source if isinstance(source, Document) else parse_document(source)
    alert: Alert = _read(Alert, upgrade(document).document.alert)
    return alert


def _read(model: type, node: Node) -> Any:
    elements = _elements(model)
    for stranger in node.strangers:
        raise _fault(stranger, f"<{stranger.name}> is not in the CAP namespace")
    for child in node.children:
        if child.name not in elements:
            raise _fault(child, f"CAP 1.2 has no <{child.name}> in <{node.name}>")
    values: dict[str, object] = {}
    for element in elements.values():
        found = node.all(element.tag)
        if not found:
            if element.required:
                raise _fault(node, f"<{node.name}> lacks the required <{element.tag}>")
        elif element.repeats:
            values[element.field] = tuple(_value(element.kind, child) for child in found)
        elif len(found) > 1:
            raise _fault(found[1], f"<{element.tag}> may appear only once")
        else:
            values[element.field] = _value(element.kind, found[0])
    return model(**values)


def _number(kind: Callable[[str], object], pattern: str) -> Callable[[str], object]:
    return lambda text: kind(text) if re.fullmatch(pattern, text, re.ASCII) else None


_SCALARS: dict[type, tuple[Callable[[str], object], str]] = {
    datetime: (parse_time, "a time such as 2026-03-01T14:30:00-05:00"),
    int: (_number(int, rf"[+-]?\d{{1,{MAX_DIGITS}}}"), "a whole number"),
    Decimal: (_number(Decimal, DECIMAL), "a decimal number"),
}


def _value(kind: type, node: Node) -> object:
    if is_dataclass(kind):
        return _read(kind, node)
    if len(node.element):
        raise _fault(node, f"<{node.name}> may hold only text; escape markup as &lt; and &gt;")
    if kind is str:
        return node.text
    if issubclass(kind, StrEnum):
        word = node.value
        if kind is Certainty and word == "Very Likely":  # rule C21
            word = "Likely"
        value: object = next((member for member in kind if member == word), None)
        expected = "one of " + ", ".join(kind)
    else:
        parse, expected = _SCALARS[kind]
        value = parse(node.value)
    if value is None:
        raise _fault(node, f"<{node.name}> is {node.value[:60]!r}; it must be {expected}")
    return value


def _fault(node: Node, reason: str) -> CapError:
    return CapError(reason, line=node.line, path=node.path)


def write_alert(alert: Alert, *, pretty: bool = False) -> bytes:
    """CAP 1.2 in UTF-8 with no prefix, the only form that every known device reads."""
    root = etree.Element(f"{{{CAP_1_2}}}alert", nsmap={None: CAP_1_2})
    _write(root, alert)
    return _DECLARATION + etree.tostring(root, encoding="utf-8", pretty_print=pretty)


def _write(parent: etree._Element, item: object) -> None:
    model: type = type(item)
    for element in _elements(model).values():
        value = getattr(item, element.field)
        if value is None:
            continue
        for each in value if element.repeats else (value,):
            child = etree.SubElement(parent, f"{{{CAP_1_2}}}{element.tag}")
            if is_dataclass(each):
                _write(child, each)
                continue
            try:
                child.text = _text(each)
            except ValueError as error:
                raise CapError(f"<{element.tag}> cannot be written: {error}") from None


def _text(value: object) -> str:
    if isinstance(value, datetime):
        return format_time(value)
    return format(value, "f") if isinstance(value, Decimal) else str(value)
