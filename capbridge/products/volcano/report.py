"""What a USGS notice says of one volcano, and the names by which that volcano is known."""

import re
from dataclasses import dataclass
from datetime import datetime
from unicodedata import normalize

from capbridge.cap.model import Pair
from capbridge.products.icao.message import Volcano, parameters, series_key
from capbridge.products.words import collapsed

_GENERIC = re.compile(r"^(?:MOUNT|MT) | VOLCANO$")


def plain(name: str) -> str:
    """Kīlauea, KILAUEA VOLCANO and Kilauea are one volcano; 1101-24- and 1101-24 one number."""
    letters = re.sub(r"[^A-Z0-9 -]", "", normalize("NFKD", name).upper())
    return _GENERIC.sub("", collapsed(letters)).rstrip("-")


@dataclass(frozen=True, slots=True, kw_only=True)
class Report:
    volcano: Volcano
    office: str
    sent: datetime
    level: str
    colour: str | None
    words: str
    previous_level: str | None = None
    previous_colour: str | None = None
    number: str | None = None
    summit_ft: str | None = None
    height: str | None = None
    summary: str = ""

    @property
    def names(self) -> tuple[str, ...]:
        """Its number and its name. Both count: numbers have an older form, and can be missing."""
        given = (self.volcano.number, self.volcano.name)
        return tuple(dict.fromkeys(filter(None, (plain(each or "") for each in given))))

    def keys(self, scope: str) -> tuple[str, ...]:
        return tuple(series_key(scope, name) for name in self.names or ["UNKNOWN"])

    @property
    def parameters(self) -> tuple[Pair, ...]:
        return self.volcano.parameters + parameters(
            VolcanoAlertLevel=self.level,
            PreviousVolcanoAlertLevel=self.previous_level,
            AviationColourCode=self.colour,
            PreviousAviationColourCode=self.previous_colour,
            NoticeNumber=self.number,
            SummitElevationFt=self.summit_ft,
        )
