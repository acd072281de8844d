"""The aviation colour code and the ground alert level. The two are independent."""

from datetime import timedelta
from typing import NamedTuple

from capbridge.cap.model import ResponseType
from capbridge.products.icao.message import COLOURS, Grade


class Step(NamedTuple):
    grade: Grade
    life: timedelta
    """A notice states no end. This is how long one at this step usually waits for the next."""


_DAYS = {"RED": 1, "ORANGE": 7, "YELLOW": 16, "GREEN": 1, "UNASSIGNED": 1}
BY_COLOUR = {colour: Step(COLOURS[colour], timedelta(days)) for colour, days in _DAYS.items()}
BY_LEVEL = {
    "WARNING": BY_COLOUR["RED"],
    "WATCH": BY_COLOUR["ORANGE"],
    "ADVISORY": BY_COLOUR["YELLOW"],
    "NORMAL": BY_COLOUR["GREEN"],
    "UNASSIGNED": BY_COLOUR["UNASSIGNED"],
}
BELOW_WARNING = ("WATCH", "ADVISORY", "NORMAL")
"""UNASSIGNED is not among them: it means that nobody can tell."""
_RAISED = ("RED", "ORANGE", "YELLOW", "WARNING", "WATCH", "ADVISORY")


def responses(current: str | None, previous: str | None) -> tuple[ResponseType, ...]:
    cleared = current in ("GREEN", "NORMAL") and previous in _RAISED
    return (ResponseType.ALL_CLEAR,) if cleared else ()
