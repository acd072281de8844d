"""All the facts of a bulletin, or of one segment."""

import re
from datetime import datetime, timedelta

from capbridge.products.tsunami.coasts import read_threats
from capbridge.products.tsunami.earthquake import read_earthquake
from capbridge.products.tsunami.facts import Facts
from capbridge.products.tsunami.layout import FLAGS, Paragraph, paragraphs_of
from capbridge.products.tsunami.tables import read_arrivals, read_first_arrival, read_observations

_NUMBER = re.compile(r"\bNUMBER +([0-9]{1,4})\b", FLAGS)
_NEXT = re.compile(
    r"WILL BE (?:ISSUED|UPDATED) (?:HOURLY|(?:WITH)?IN (?:(?:ONE|AN) HOUR|([0-9]{1,3}) MINUTES))",
    FLAGS,
)


def read_facts(text: str, issued: datetime, title: str = "") -> tuple[Facts, list[str]]:
    """The facts, and a warning for each that is stated but cannot be read."""
    warnings: list[str] = []
    paragraphs = paragraphs_of(text)
    threats = read_threats(paragraphs)
    coasts = [coast for threat in threats for coast in threat.coasts]
    quake = read_earthquake(text, paragraphs, issued)
    if "ORIGIN TIME" in text.upper() and not (quake.origin and quake.position):
        warnings.append("the earthquake's origin time or position cannot be read")
    number = _NUMBER.search(title)
    facts = Facts(
        earthquake=quake,
        threats=threats,
        arrivals=read_arrivals(text, issued, coasts, warnings),
        first_arrival=read_first_arrival(paragraphs, issued),
        observations=read_observations(text),
        number=int(number[1]) if number else None,
        next_due=_next_due(paragraphs, issued),
    )
    return facts, warnings


def _next_due(paragraphs: list[Paragraph], issued: datetime) -> datetime | None:
    for paragraph in paragraphs:
        if promise := _NEXT.search(paragraph.text):
            return issued + timedelta(minutes=int(promise[1] or 60))
    return None
