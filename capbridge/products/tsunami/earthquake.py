"""The earthquake, from a block of parameters or else from the sentence that tells of it."""

import re
from datetime import datetime

from capbridge.products.tsunami.facts import Earthquake, Position
from capbridge.products.tsunami.layout import FLAGS, Paragraph
from capbridge.products.tsunami.stamps import first_moment
from capbridge.products.words import collapsed

_KM_PER_MILE = 1.609344
_FIELD = re.compile(
    r"^(?:[-*\u2022] ){0,2}(MAGNITUDE|ORIGIN TIME|COORDINATES|DEPTH|LOCATION) (?:- )?(.+)", FLAGS
)
_MAGNITUDE = re.compile(r"([0-9]{1,2}\.[0-9])[0-9]?(?: \(?(MOMENT|M[A-Z]{1,2})\b)?", FLAGS)
_POSITION = re.compile(
    r"([0-9]{1,2}(?:\.[0-9]{1,4})?) ?([NS])(?:ORTH|OUTH)?,? "
    r"([0-9]{1,3}(?:\.[0-9]{1,4})?) ?([EW])(?:AST|EST)?\b",
    FLAGS,
)
_DEPTH = re.compile(r"([0-9]{1,3}(?:\.[0-9])?) ?(K|MI)", FLAGS)
_SENTENCE = re.compile(
    r"EARTHQUAKE WITH (?:A )?PRELIMINARY MAGNITUDE (?:OF )?([0-9]{1,2}\.[0-9]) "
    r"OCCURRED (.{1,200}?)(?: AT [0-9]{3,4}\b|\.?$)",
    FLAGS,
)


def read_position(text: str) -> Position | None:
    """From the start of `31.5 SOUTH 72.0 WEST` or `33.0S 71.6W`."""
    match = _POSITION.match(text)
    if not match or float(match[1]) > 90 or float(match[3]) > 180:
        return None
    south, west = match[2].upper() == "S", match[4].upper() == "W"
    # Adding zero turns -0.0 into 0.0.
    return float(match[1]) * (1 - 2 * south) + 0.0, float(match[3]) * (1 - 2 * west) + 0.0


def read_earthquake(text: str, paragraphs: list[Paragraph], issued: datetime) -> Earthquake:
    fields = _fields(text)
    if not (fields.keys() & {"ORIGIN TIME", "COORDINATES"}):
        return _from_sentence(paragraphs, issued)
    magnitude = _MAGNITUDE.match(fields.get("MAGNITUDE", ""))
    scale = magnitude and magnitude[2] and magnitude[2].capitalize()
    depth = _DEPTH.match(fields.get("DEPTH", ""))
    km_per_unit = _KM_PER_MILE if depth and depth[2].upper() == "MI" else 1
    return Earthquake(
        magnitude=float(magnitude[1]) if magnitude else None,
        magnitude_type="Mw" if scale == "Moment" else scale,
        origin=first_moment(fields.get("ORIGIN TIME", ""), issued),
        position=read_position(fields.get("COORDINATES", "")),
        depth_km=round(float(depth[1]) * km_per_unit) if depth else None,
        location=fields.get("LOCATION"),
    )


def _fields(text: str) -> dict[str, str]:
    fields: dict[str, str] = {}
    for line in text.split("\n"):
        if not (field := _FIELD.match(collapsed(line))):
            continue
        name, value = field[1].upper(), field[2]
        # A wrapped sentence, or the head of a table, can begin with the same words.
        if name == "LOCATION":
            is_field = bool(fields) and "COORDINATES" not in value.upper()
        else:
            is_field = value[0].isdigit() and "OCCURRED" not in value.upper()
        if is_field:
            fields.setdefault(name, value)
    return fields


def _from_sentence(paragraphs: list[Paragraph], issued: datetime) -> Earthquake:
    for paragraph in paragraphs:
        if sentence := _SENTENCE.search(paragraph.text):
            origin = first_moment(paragraph.text, issued)
            return Earthquake(magnitude=float(sentence[1]), origin=origin, location=sentence[2])
    return Earthquake()
