"""The lists of threatened coasts in international messages."""

import re
from collections.abc import Iterator

from capbridge.products.tsunami.facts import Threat
from capbridge.products.tsunami.layout import FLAGS, Paragraph

# Names that a list must not part at their AND.
_JOINED = (
    "ANTIGUA AND BARBUDA",
    "HOWLAND AND BAKER",
    "PUERTO RICO AND VIRGIN ISLANDS",
    "SABA AND SAINT EUSTATIUS",
    "SAINT KITTS AND NEVIS",
    "SAINT VINCENT AND THE GRENADINES",
    "TRINIDAD AND TOBAGO",
    "TURKS AND CAICOS ISLANDS",
    "WALLIS AND FUTUNA",
)
LONG_NAMES = (
    *_JOINED,
    *("BRITISH VIRGIN ISLANDS", "DOMINICAN REPUBLIC", "FRENCH POLYNESIA", "KERMADEC ISLANDS"),
    *("MARSHALL ISLANDS", "NORTHERN MARIANAS", "PAPUA NEW GUINEA", "US VIRGIN ISLANDS"),
)
"""Those that the column of a table cuts short."""

_AND = re.compile(
    "|".join([*(r"\b{} AND {}\b".format(*name.split(" AND ")) for name in _JOINED), "( AND )"])
)
_NUMBER = r"([0-9]{1,2}(?:\.[0-9]{1,2})?)"
_HEIGHTS = (
    (re.compile(rf"(?:MORE|GREATER) THAN {_NUMBER} MET"), ">{} m"),
    (re.compile(rf"LESS THAN {_NUMBER} MET"), "<{} m"),
    (re.compile(rf"{_NUMBER} TO {_NUMBER} MET"), "{}-{} m"),
)
_WAVES = re.compile(r"((?:[A-Z]{1,12} ){0,2}TSUNAMI WAVES .{1,200}? COASTS OF)\b ?(.*)")
_LEVEL = re.compile(r"A TSUNAMI (WARNING|WATCH|ADVISORY) IS IN EFFECT FOR\b ?(.*)")
_WITHIN = re.compile(r"WITHIN ([0-9]{1,4}) KM", FLAGS)
_SEPARATOR = re.compile(r"\.\.\.|[/,]")


def read_threats(paragraphs: list[Paragraph]) -> tuple[Threat, ...]:
    """A sentence gives the level, and the list follows it as a paragraph of its own."""
    texts = [paragraph.text.upper() for paragraph in paragraphs]
    threats = []
    for text, following in zip(texts, [*texts[1:], ""], strict=False):
        if lead := _LEVEL.match(text):
            level = lead[1].lower()
        elif (lead := _WAVES.match(text)) and not text.startswith("NO "):
            level = _height(lead[1]) or ("possible" if "POSSIBLE" in lead[1] else "")
        if not (lead and level):
            continue
        within = _WITHIN.search(lead[1])
        if coasts := tuple(_names(lead[2].strip(".: ") or following)):
            threats.append(Threat(level, coasts, int(within[1]) if within else None))
    return tuple(threats)


def _height(sentence: str) -> str | None:
    found = ((pattern.search(sentence), form) for pattern, form in _HEIGHTS)
    return next((form.format(*match.groups()) for match, form in found if match), None)


def _names(listed: str) -> Iterator[str]:
    *names, last = (name.strip(". ") for name in _SEPARATOR.split(listed.rstrip(". ")))
    if last.startswith("AND "):
        names.append(last.removeprefix("AND "))
    elif "/" in listed:
        names.append(last)
    else:  # NICARAGUA... HONDURAS AND EL SALVADOR
        names += _AND.sub(lambda match: "\n" if match[1] else match[0], last).split("\n")
    return filter(None, names)
