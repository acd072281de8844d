"""P-VTEC: /k.aaa.cccc.pp.s.nnnn.yymmddThhmmZ-yymmddThhmmZ/"""

import re
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Self

from capbridge.cap.model import Alert

_TIME = r"[0-9]{6}T[0-9]{4}Z"
P_VTEC = re.compile(
    r"/([A-Z])\.([A-Z]{3})\.([A-Z0-9]{4})\.([A-Z]{2})\.([A-Z])\.([0-9]{4})"
    rf"\.({_TIME})-({_TIME})/",
    re.IGNORECASE | re.ASCII,
)

TSUNAMI = "TS"
STARTING = frozenset({"NEW", "EXA", "EXB"})
"""Actions that bring the event to the segment's zones."""
LIFTING = frozenset({"CAN", "UPG"})
"""Those that end it there before its time."""
ENDING = LIFTING | {"EXP"}


@dataclass(frozen=True, slots=True)
class Vtec:
    text: str
    product_class: str
    action: str
    office: str
    phenomenon: str
    significance: str
    number: int
    begins: datetime | None
    """None when it has begun already."""
    ends: datetime | None
    """None for "until further notice"."""

    @classmethod
    def parse(cls, text: str) -> Self | None:
        """The first in the text. None if there is none, or a time in it is impossible."""
        if not (match := P_VTEC.search(text)):
            return None
        kind, action, office, phenomenon, significance, number, *times = (
            part.upper() for part in match.groups()
        )
        try:
            begins, ends = map(_time, times)
        except ValueError:
            return None
        line = match[0].upper()
        return cls(line, kind, action, office, phenomenon, significance, int(number), begins, ends)

    @property
    def level(self) -> str:
        """Such as TO.W."""
        return f"{self.phenomenon}.{self.significance}"

    @property
    def is_test(self) -> bool:
        return self.product_class == "T"

    @property
    def is_experimental(self) -> bool:
        return self.product_class == "E"

    @property
    def continues(self) -> bool:
        """It keeps the event going. A COR does not say: it hides the action that it corrects."""
        return self.action not in STARTING and self.action not in ENDING and self.action != "COR"

    @property
    def series(self) -> str:
        """A tsunami changes level, and sometimes number, and is still one history."""
        if self.phenomenon == TSUNAMI:
            return f"{self.office}.{TSUNAMI}"
        return f"{self.office}.{self.level}.{self.number:04}"


def _time(text: str) -> datetime | None:
    if text[:6] in ("000000", "700101"):  # the epoch has been sent by mistake for "none"
        return None
    year, month, day, hour, minute = (int(text[at : at + 2]) for at in (0, 2, 4, 7, 9))
    return datetime(year + (1900 if year >= 90 else 2000), month, day, hour, minute, tzinfo=UTC)


def vtec_of(alert: Alert) -> Vtec | None:
    """Where one message has several, as for a change of level, the one that is in force."""
    found = [vtec for vtec in map(Vtec.parse, alert.parameter_values("VTEC")) if vtec]
    return min(found, key=lambda vtec: vtec.action in ENDING, default=None)
