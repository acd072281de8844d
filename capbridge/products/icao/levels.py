"""Flight levels and heights, as CAP's altitude and ceiling in feet."""

import re
from dataclasses import dataclass

from capbridge.products.words import collapsed

UNLIMITED_FT = 99_900
"""A NOTAM's own way to write that there is no upper limit."""
_FEET_PER = {"FT": 1.0, "M": 1 / 0.3048, "KM": 1000 / 0.3048}

_NUMBER = r"\d{1,5}(?:,\d{3}|\.\d{1,2})?"
_HEIGHT = rf"(?:FL ?\d{{2,3}}(?!\d)|{_NUMBER} ?(?:FT|KM|M)\b(?: A?MSL\b)?)"
_ONE = re.compile(
    rf"(?:FL? ?)?(\d{{2,3}})|({_NUMBER}) ?(FT|KM|M)(?: ?A?MSL)?|(SFC|GND)|(UNL(?:TD|IMITED)?)"
)
_TO = r"(?: ?[/-] ?| TO )"
_LEVELS = re.compile(
    r"(?<![A-Z0-9.,])(?:"
    rf"(?P<base>SFC|GND|{_HEIGHT}){_TO}(?P<top>{_HEIGHT}|UNL\b|\d{{3}}(?![\d/]|KT))"
    rf"|(?P<low>\d{{3,5}})/(?P<high>\d{{3,5}}) ?(?P<unit>FT|M)\b"
    rf"|(?P<word>TOPS? (?:ABV |BLW |TO )?|ABV |BLW )(?P<limit>{_HEIGHT})"
    rf"|(?P<only>{_HEIGHT})(?! (?:WID|WIDE|OF|EITHER|RADIUS)\b))",
    re.ASCII,
)


@dataclass(frozen=True, slots=True)
class Levels:
    altitude: int | None = None
    ceiling: int | None = None
    """Never without an altitude. An altitude alone is a single level."""
    text: str = ""
    """As written, for areaDesc: a flight level is a pressure altitude."""


def feet(text: str) -> int | None:
    """Of one limit, such as FL110, F310, 110, SFC, 3000M, 15KM AMSL or UNL. None for AGL."""
    if not (match := _ONE.fullmatch(collapsed(text.upper()))):
        return None
    if match[1]:
        return int(match[1]) * 100
    if match[2]:
        return round(float(match[2].replace(",", "")) * _FEET_PER[match[3]])
    return 0 if match[4] else UNLIMITED_FT


def between(base: str, top: str, text: str = "") -> Levels:
    """From two limits, as in a NOTAM's F) and G). With no usable pair, only the text is kept."""
    low, high, text = feet(base), feet(top), text or f"{base}/{top}"
    if low is None or high is None or low > high or (low, high) == (0, UNLIMITED_FT):
        return Levels(text=text)
    return Levels(low, high, text)


def find_levels(text: str) -> list[tuple[Levels, int, int]]:
    """Each level group, with its start and end, in text that is in capitals and single-spaced."""
    return [(_levels(match), *match.span()) for match in _LEVELS.finditer(text)]


def read_levels(text: str) -> Levels:
    """The first level group. With none, every field is empty."""
    match = _LEVELS.search(collapsed(text.upper()))
    return _levels(match) if match else Levels()


def _levels(match: re.Match[str]) -> Levels:
    text = match[0]
    if match.string.startswith((" AGL", "AGL"), match.end()):
        return Levels(text=f"{text} AGL")
    if match["base"]:
        return between(match["base"], match["top"], text)
    if unit := match["unit"]:
        return between(match["low"] + unit, match["high"] + unit, text)
    if match["only"]:
        return Levels(feet(text), None, text)
    if match["word"] == "ABV ":
        return between(match["limit"], "UNL", text)
    return Levels(text=text) if "ABV" in text else between("SFC", match["limit"], text)
