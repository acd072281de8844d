"""Positions as aviation and volcano products write them: in degrees and minutes."""

import re
from dataclasses import dataclass

from capbridge.cap.shapes import Point
from capbridge.products.words import collapsed

# A line can break after the hemisphere letter, and in a NOTAM inside the digits.
_LEADING = re.compile(
    r"(?:(?<![A-Z])|(?<=\bWI)|(?<=PSN))(?P<ns>[NS])\s?(?P<lat>\d{1,8}+(?:\s\d{1,3}+)?)[\s,/]{0,3}"
    r"(?P<ew>[EW])\s?(?P<lon>\d++(?:\.\d++(?=\s))?)"
    r"(?=(?:\s(?P<rest>\d{1,4})(?![\w/]|\.\d| (?:KM|NM|KT|FT|M)\b))?)",
    re.ASCII,
)
_TRAILING = re.compile(
    r"(?<![\d.])(?P<lat>\d{6}[.,]\d{1,4}|\d{4}\.\d{1,4}|\d{2,8})(?P<ns>[NS])[\s,/]{0,3}"
    r"(?P<lon>\d{7}[.,]\d{1,4}|\d{5}\.\d{1,4}|\d{2,9})(?P<ew>[EW])",
    re.ASCII,
)
_SPELT = r"(\d{1,3}) ?deg\.? (\d{1,2}(?:\.\d{1,4})?) ?min\.?".replace(" ", r"\s")
_WORDS = re.compile(rf"\b([NS])\s?{_SPELT}[\s,]{{0,3}}([EW])\s?{_SPELT}", re.IGNORECASE)
_MARKED = (
    r"(\d{1,3})\s?[°º]\s?(\d{1,2}(?:\.\d{1,4})?)\s?['\u2019\u2032]"
    r"(?:\s?(\d{1,2}(?:\.\d{1,4})?)\s?(?:[\"\u201d\u2033]|''))?\s?"
)
_SIGNS = re.compile(rf"(?<![\d.]){_MARKED}([NS])[\s,]{{0,3}}{_MARKED}([EW])\b")
_DECIMAL = re.compile(
    r"(?<![\d.])(\d{1,3}\.\d{1,6})\s?°?\s?(N(?:ORTH)?|S(?:OUTH)?)[\s,]{0,3}"
    r"(\d{1,3}\.\d{1,6})\s?°?\s?(E(?:AST)?|W(?:EST)?)\b",
    re.IGNORECASE,
)


@dataclass(frozen=True, slots=True)
class Found:
    point: Point | None
    """Latitude and longitude. None if what is written is illegal."""
    start: int
    end: int


def find_positions(text: str, warnings: list[str], *, decimals: bool = False) -> list[Found]:
    """Every position, in order. Each illegal one adds a warning.

    `decimals` admits `33.0S 71.6W`. It is for tsunami messages: elsewhere the digits after
    such a point can be minutes. Collapse the text's white space first.
    """
    found = [*map(_leading, _LEADING.finditer(text)), *map(_trailing, _TRAILING.finditer(text))]
    for m in _WORDS.finditer(text):
        found.append(_found(m, _angle(m[1], m[2], m[3]), _angle(m[4], m[5], m[6])))
    for m in _SIGNS.finditer(text):
        found.append(_found(m, _angle(m[4], m[1], m[2], m[3]), _angle(m[8], m[5], m[6], m[7])))
    for m in _DECIMAL.finditer(text) if decimals else ():
        found.append(_found(m, _angle(m[2][0], m[1]), _angle(m[4][0], m[3])))
    kept: list[Found] = []
    for each in sorted(found, key=lambda each: each.start):
        if not kept or each.start >= kept[-1].end:
            kept.append(each)
            if each.point is None:
                written = collapsed(text[each.start : each.end])[:40]
                warnings.append(f"illegal position {written} is not used")
    return kept


def read_position(text: str, warnings: list[str], *, decimals: bool = False) -> Point | None:
    """The first position in the text. None if there is none, or it is illegal."""
    found = find_positions(text, warnings, decimals=decimals)
    return found[0].point if found else None


def _leading(match: re.Match[str]) -> Found:
    latitude, longitude, end = "".join(match["lat"].split()), match["lon"], match.end()
    if match["rest"] and len(latitude) == 4 and len(longitude + match["rest"]) == 5:
        longitude, end = longitude + match["rest"], match.end("rest")
    north, east = _packed(match["ns"], latitude), _packed(match["ew"], longitude)
    return Found(_found(match, north, east).point, match.start(), end)


def _trailing(match: re.Match[str]) -> Found:
    lat, lon = (match[name].replace(",", ".") for name in ("lat", "lon"))
    if (len(lat.partition(".")[0]), len(lon.partition(".")[0])) == (6, 7):
        north = _angle(match["ns"], lat[:2], lat[2:4], lat[4:])
        return _found(match, north, _angle(match["ew"], lon[:3], lon[3:5], lon[5:]))
    return _found(match, _packed(match["ns"], lat), _packed(match["ew"], lon))


def _found(match: re.Match[str], north: float | None, east: float | None) -> Found:
    return Found(None if north is None or east is None else (north, east), *match.span())


def _packed(side: str, digits: str) -> float | None:
    width = 2 if side in "NS" else 3
    if not digits.isdigit() or len(digits) not in (width, width + 2):
        return None
    return _angle(side, digits[:width], digits[width:])


def _angle(side: str, degrees: str, minutes: str = "", seconds: str | None = None) -> float | None:
    """Sixty minutes are legal: Anchorage rounds up to them."""
    side, parts = side.upper(), (float(minutes or 0), float(seconds or 0))
    value = float(degrees) + parts[0] / 60 + parts[1] / 3600
    if max(parts) > 60 or value > (90 if side in "NS" else 180):
        return None
    return round(-value if side in "SW" else value, 4) + 0.0
