"""The words of a segment: headlines, description and call to action, free of coded lines."""

import re
from dataclasses import dataclass

from capbridge.products.words import collapsed

_FLAGS = re.IGNORECASE | re.ASCII
_DIVIDER = re.compile(r"\n *+&& *+(?=\n)")
_ACTIONS = re.compile(r"\n *+PRECAUTIONARY ?/ ?PREPAREDNESS ACTIONS?[.:]*+", _FLAGS)
# From here to the end of the part there are only coordinates and tags.
_COORDINATES = re.compile(r"\n *+(?:LAT\.\.\.LON|TIME\.\.\.MOT\.\.\.LOC)", _FLAGS)
_CODED_LINE = re.compile(r"[ 0-9]*$|.*\.\.\.(?:LON|LOC)\b|[A-Z ]{3,40}\.\.\.\S", _FLAGS)
_TABLE_ROW = re.compile(r"\S  ++\S++  ++\S++ ++\S")
_TABLE_HINT = re.compile(r"  [0-9]")
# Pago Pago repeats the whole product in Samoan.
_TRANSLATION = re.compile(r"OFISA O LE TAU", _FLAGS)
_STOCK = re.compile(
    r"THE FOLLOWING MESSAGE IS (?:BEING )?TRANSMITTED AT THE REQUEST OF[^.]{0,200}\.\s*$", _FLAGS
)
_BLANK_LINES = re.compile(r"\n\n+")
_UNDERLINE = re.compile(r"\n-{3,}+$", re.MULTILINE)
_HEADLINE_END = re.compile(r"\.\.\.\n(?=\.\.\.)")


@dataclass(frozen=True, slots=True)
class Prose:
    headlines: tuple[str, ...]
    """Unwrapped, without their outer dots."""
    description: str
    call_to_action: str


def read_prose(text: str) -> Prose:
    """Indents go and line breaks stay, as in the Weather Service's own CAP."""
    if not text:
        return Prose((), "", "")
    headlines: list[str] = []
    described: list[str] = []
    actions: list[str] = []
    for place, part in enumerate(_DIVIDER.split(f"\n{text}\n")):
        if not part.strip():
            continue
        if place and _TRANSLATION.search(part):
            break
        if coded := _COORDINATES.search(part):
            part = part[: coded.start()] + _after_codes(part[coded.end() :])
        part, *calls = _ACTIONS.split(part)
        for call in calls:
            actions += _paragraphs(call)
        if place and (_is_table(part) or _is_tags(part)):
            continue
        for paragraph in _paragraphs(part):
            if not described and paragraph.startswith("..."):
                found, paragraph = _headlines(paragraph)
                headlines += found
            if paragraph and not _STOCK.match(paragraph):
                described.append(paragraph)
    return Prose(tuple(headlines), "\n\n".join(described), "\n\n".join(actions))


def _paragraphs(text: str) -> list[str]:
    text = "\n".join(map(str.strip, text.split("\n"))).strip()
    if "\n---" in text:
        text = _UNDERLINE.sub("", text)
    return _BLANK_LINES.split(text) if text else []


def _headlines(paragraph: str) -> tuple[list[str], str]:
    """Those that open the paragraph, and what is left of it."""
    rest = ""
    if not paragraph.endswith(".."):
        end = paragraph.rfind("...\n")
        if end > 0:
            paragraph, rest = paragraph[:end], paragraph[end + 4 :]
    lines = (collapsed(each.strip(". ")) for each in _HEADLINE_END.split(paragraph))
    return [line for line in lines if line], rest


def _after_codes(text: str) -> str:
    """Older products go on in words after their coordinates."""
    paragraphs = _BLANK_LINES.split(text)[1:]
    return "".join(f"\n\n{each}" for each in paragraphs if not _CODED_LINE.match(each.strip()))


def _is_table(part: str) -> bool:
    return bool(_TABLE_HINT.search(part) and _TABLE_ROW.search(part))


def _is_tags(part: str) -> bool:
    return all(_CODED_LINE.match(line) for line in part.split("\n"))
