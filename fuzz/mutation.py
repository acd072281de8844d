"""Changes to XML that mostly leave it well-formed, so that they reach past the parser."""

import base64
from collections.abc import Iterable
from contextlib import suppress
from copy import deepcopy
from random import Random

from lxml import etree

_PARSER = etree.XMLParser(resolve_entities=False, no_network=True)
_XSI = "{http://www.w3.org/2001/XMLSchema-instance}"
_XML = "{http://www.w3.org/XML/1998/namespace}"
_ENCODINGS = ("UTF-16", "UTF-32", "ISO-8859-1", "US-ASCII", "windows-1252", "UTF-7", "Shift_JIS")
_ODD_TEXTS = (
    *("", " ", "\n", "\r", "\xa0", "\u2028", "\x85", "\ufeff", "\u0130", "\u0663", "\U0001f30b"),
    *("0", "-0", "+1", "-1", ".", "1.", ".5", "1e9", "NaN", "9" * 41, "9" * 400, "0" * 5000),
    *("<b>", "&amp;", "]]>", '"', ",", "=", "%", "#", "Z", "T24:00:00", "word " * 400),
    *("0001-01-01T00:00:00+14:00", "0002-01-01T00:00:00+14:00", "9998-12-31T24:00:00-14:00"),
    *("9999-12-31T23:59:59-14:00", "2024-12-31T23:59:59+00:00", "2026-03-04T18:30:00.5Z"),
    *("90,180 -90,-180 90,-180 90,180", "1,179 2,-179 1,-179 2,179 1,179", "90,0 20000"),
    *("Test", "Exercise", "Draft", "Ack", "Error", "Restricted", "Very Likely", "FIPS6"),
    *("000000", "EAN", "NPT", "NWS", "EAS", "es", "this is only a test"),
)
_ODD_ATTRIBUTES = (
    *((name, "body") for name in ("Id", "ID", "id", f"{_XML}id")),
    (f"{_XML}lang", "en"),
    (f"{_XML}base", "a/"),
    (f"{_XSI}nil", "true"),
    (f"{_XSI}type", "Info"),
    ("{relative}name", "\t\n"),
)


def _parsed(data: bytes) -> etree._Element | None:
    try:
        return etree.fromstring(data, _PARSER)
    except etree.XMLSyntaxError:
        return None


def _name(element: etree._Element) -> str:
    return str(element.tag).rpartition("}")[2]


def _mutated(data: bytes, most: int) -> bytes:
    import atheris

    return bytes(atheris.Mutate(data or b" ", most))


class XmlMutator:
    """Takes its names, values and spare parts from the seeds."""

    def __init__(self, seeds: Iterable[bytes]) -> None:
        self._random = Random()
        self._parts: dict[str, list[etree._Element]] = {}
        for root in map(_parsed, seeds):
            for element in () if root is None else root.iter(etree.Element):
                self._parts.setdefault(_name(element), []).append(element)
        self._names = sorted(self._parts)

    def __call__(self, data: bytes, most: int, seed: int) -> bytes:
        random = self._random
        random.seed(seed)
        root = _parsed(data)
        if root is None or random.random() < 0.1:
            return _mutated(data, most)
        changes = (self._text, self._text, self._text, self._shape, self._graft, self._markup)
        element = random.choice(list(root.iter(etree.Element)))
        with suppress(ValueError):  # lxml refuses what XML cannot hold
            random.choice(changes)(element, random.choice(list(root.iter(etree.Element))))
        result = self._written(root)
        return result if len(result) <= most else data

    def _part(self, name: str = "") -> etree._Element:
        choice = self._random.choice
        return choice(self._parts.get(name) or self._parts[choice(self._names)])

    def _changed(self, text: str, known: str) -> str:
        random, odd = self._random, self._random.choice(_ODD_TEXTS)
        match random.randrange(6):
            case 0:
                return odd
            case 1:
                at = random.choice((0, len(text), random.randint(0, len(text))))
                return text[:at] + odd + text[at:]
            case 2 | 3:
                return known
        if len(text) > 40 and " " not in text:  # perhaps a certificate, a key or sound
            with suppress(ValueError):
                raw = base64.b64decode(text)
                return base64.b64encode(_mutated(raw, max(len(raw), 1))).decode()
        return _mutated(text.encode(), len(text.encode()) + 16).decode(errors="ignore")

    def _text(self, element: etree._Element, other: etree._Element) -> None:
        known = self._part(_name(element))
        if element.attrib and self._random.random() < 0.7:
            name = self._random.choice(element.keys())
            element.set(name, self._changed(element.get(name, ""), known.get(name, "")))
        else:
            element.text = self._changed(element.text or "", known.text or other.text or "")

    def _shape(self, element: etree._Element, other: etree._Element) -> None:
        if (parent := element.getparent()) is None:
            return
        match self._random.randrange(6):
            case 0 | 1:
                parent.remove(element)
            case 2:
                for _ in range(self._random.choice((1, 1, 1, 4, 9, 32))):
                    element.addnext(deepcopy(element))
            case 3:
                other.insert(self._random.randint(0, len(other)), element)
            case 4:
                other.append(deepcopy(element))
            case 5:
                element.clear()

    def _graft(self, element: etree._Element, other: etree._Element) -> None:
        """Mostly a child that an element of this name has in some seed, near its place there."""
        donor = self._part(_name(element))
        at = self._random.randrange(len(donor) or 1)
        part = deepcopy(donor[at] if len(donor) and self._random.random() < 0.8 else self._part())
        if self._random.random() < 0.7:
            theirs = str(donor.tag).removesuffix(_name(donor))
            ours = str(element.tag).removesuffix(_name(element))
            for each in part.iter(f"{theirs}*"):
                each.tag = ours + _name(each)
        element.insert(at, part)

    def _markup(self, element: etree._Element, other: etree._Element) -> None:
        random, text = self._random, element.text or ""
        match random.randrange(7):
            case 0:
                element.set(*random.choice(_ODD_ATTRIBUTES))
            case 1:
                element.attrib.clear()
                element.attrib.update(dict(other.items()))
            case 2:
                element.tag = str(element.tag).removesuffix(_name(element)) + _name(self._part())
            case 3:
                element.tag = str(self._part().tag).rpartition("}")[0][:-1] + "2}" + _name(element)
            case 4:
                element.tag = str(self._part().tag)
            case 5:
                at = random.randint(0, len(text))
                inside = random.choice((etree.Comment("<a>"), etree.PI("b"), etree.Element("b")))
                element.text, inside.tail = text[:at], text[at:]
                element.insert(0, inside)
            case 6:
                element.addprevious(random.choice((etree.Comment("c"), etree.PI("d", "e"))))

    def _written(self, root: etree._Element) -> bytes:
        random = self._random
        if random.random() < 0.03:
            prefixes = {random.choice("abc"): etree.QName(self._part()).namespace or "relative"}
            etree.cleanup_namespaces(root, top_nsmap=prefixes, keep_ns_prefixes=list(prefixes))
        text = etree.tostring(root.getroottree(), encoding="unicode")
        if random.random() < 0.97:
            return text.encode()
        declared = random.choice(_ENCODINGS)
        text = f'<?xml version="1.0" encoding="{declared}"?>\n{text}'
        text = random.choice(("", "", "\ufeff", "\n")) + text.replace("\n", "\r\n")
        return text.encode(random.choice((declared, declared, "utf-8")), "xmlcharrefreplace")
