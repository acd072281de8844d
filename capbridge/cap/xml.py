"""The model to and from CAP 1.2 XML. The model's own fields are the table that drives both."""

import re
from collections.abc import Callable
from dataclasses import MISSING, dataclass, fields, is_dataclass
from datetime import datetime
from decimal import Decimal
from enum import StrEnum
from functools import cache
from typing import Any, get_args, get_origin, get_type_hints

from capbridge.cap.document import (
    CAP_1_2,
    MAX_DIGITS,
    XML_DECLARATION,
    Document,
    Node,
    parse_document,
)
from capbridge.cap.model import Alert, Certainty, Pair
from capbridge.cap.shapes import DECIMAL
from capbridge.cap.times import format_time, parse_time
from capbridge.cap.upgrade import upgrade
from capbridge.errors import CapError

_NOT_XML = r"\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff"
ILLEGAL_CHARACTER = re.compile(f"[{_NOT_XML}]")
_SPECIAL = re.compile(f"[&<>\r{_NOT_XML}]")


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


def as_document(source: bytes | Document | Alert, *, pretty: bool = False) -> Document:
    """`pretty` gives each element of an Alert its own line. Raises CapError or LimitError."""
    if isinstance(source, Alert):
        source = write_alert(source, pretty=pretty)
    return source if isinstance(source, Document) else parse_document(source)


def read_alert(source: bytes | Document) -> Alert:
    """CAP 1.2, or 1.1 and 1.0 upgraded. Raises CapError for what the model cannot hold.

    Order is not checked, nor any rule: that is `validate`'s job.
    """
    alert: Alert = _read(Alert, upgrade(as_document(source)).document.alert)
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
    parts = [f'{XML_DECLARATION}<alert xmlns="{CAP_1_2}">']
    _write(parts, alert, "\n  " if pretty else "")
    parts.append("\n</alert>\n" if pretty else "</alert>")
    return "".join(parts).encode()


@cache
def _layout(model: type, margin: str) -> list[tuple[str, bool, bool, str, str]]:
    """For each element: its field, whether it repeats, whether it nests, and its two tags."""
    return [
        (
            element.field,
            element.repeats,
            nests := is_dataclass(element.kind),
            f"{margin}<{element.tag}>",
            f"{margin if nests else ''}</{element.tag}>",
        )
        for element in _elements(model).values()
    ]


def _write(parts: list[str], item: object, margin: str) -> None:
    """Tags come only from the model, and all text is escaped. This is far quicker than a tree."""
    model: type = type(item)
    inner = margin and f"{margin}  "
    for field, repeats, nests, start, end in _layout(model, margin):
        value = getattr(item, field)
        if value is None:
            continue
        for each in value if repeats else (value,):
            # Most elements are pairs, and most pairs need no escaping.
            if type(each) is Pair and not _SPECIAL.search(each.value_name + each.value):
                parts.append(
                    f"{start}{inner}<valueName>{each.value_name}</valueName>"
                    f"{inner}<value>{each.value}</value>{end}"
                )
                continue
            parts.append(start)
            if nests:
                _write(parts, each, inner)
            else:
                try:
                    text = each if isinstance(each, str) else _text(each)
                    parts.append(_escaped(text) if _SPECIAL.search(text) else text)
                except ValueError as error:
                    raise CapError(f"{start.strip()} cannot be written: {error}") from None
            parts.append(end)


def _escaped(text: str) -> str:
    if illegal := ILLEGAL_CHARACTER.search(text):
        raise ValueError(f"XML cannot hold the character U+{ord(illegal[0]):04X}")
    text = text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
    return text.replace("\r", "&#13;")


def _text(value: object) -> str:
    if isinstance(value, datetime):
        return format_time(value)
    return format(value, "f") if isinstance(value, Decimal) else str(value)
