"""The WMO abbreviated heading, `TTAAii CCCC DDHHMM [BBB]`, and the AWIPS id under it."""

import re
from dataclasses import dataclass

MAX_TITLE_LINES = 12
"""How many lines of text may stand above a heading."""

WMO_HEADING = (
    r"([A-Z]{4}[0-9]{1,2}) {1,3}([A-Z][A-Z0-9]{3}) {1,3}([0-9]{6})Z?"
    r"(?: {1,3}((?:AA|CC|RR|P[A-Z])[A-Z]|COR|AMD|RTD))?(?![^ \n])"
)
AWIPS_ID = r"(?!TEST\b)([A-Z][A-Z0-9]{3,5}) *$"
# Printed copies run the id, or the whole text, on after the heading.
_HEADING = re.compile(
    rf"(?:\s*+[^\n]++\n){{0,{MAX_TITLE_LINES}}}?\s*+({WMO_HEADING})(?:\s++{AWIPS_ID})?",
    re.IGNORECASE | re.MULTILINE | re.ASCII,
)


@dataclass(frozen=True, slots=True)
class Heading:
    """All in upper case."""

    ttaaii: str
    office: str
    day_time: str
    """DDHHMM in UTC: see `resolve_day_time`."""
    bbb: str | None
    awips_id: str | None
    end: int
    """Where the text goes on, after the heading and the id."""

    def __str__(self) -> str:
        return " ".join(filter(None, (self.ttaaii, self.office, self.day_time, self.bbb)))

    @property
    def category(self) -> str | None:
        """Such as TOR."""
        return self.awips_id and self.awips_id[:3]

    @property
    def corrects(self) -> bool:
        return (self.bbb or "").startswith(("CC", "COR"))


def title_of(text: str) -> str:
    """What stands above the heading."""
    return text[: match.start(1)].strip() if (match := _HEADING.match(text)) else ""


def read_heading(text: str) -> Heading | None:
    """The heading that opens a product, perhaps under a title."""
    if not (match := _HEADING.match(text)):
        return None
    ttaaii, office, day_time, bbb, awips_id = (part and part.upper() for part in match.groups()[1:])
    return Heading(ttaaii, office, day_time, bbb, awips_id, match.end())
