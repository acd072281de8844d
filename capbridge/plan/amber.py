"""When an AMBER alert is repeated, and whether its cancellation airs."""

from datetime import datetime, timedelta
from itertools import pairwise
from typing import Annotated

from pydantic import AfterValidator, Field

from capbridge.plan.part import Part

AMBER_EVENT = "CAE"
# The shortest valid period that a header can have.
SHORTEST_LIFE = timedelta(minutes=15)
_LEAST_GAP_MINUTES, _MOST_MINUTES = 5, 7 * 24 * 60


def _spaced(minutes: tuple[int, ...]) -> tuple[int, ...]:
    if any(later - earlier < _LEAST_GAP_MINUTES for earlier, later in pairwise((0, *minutes))):
        raise ValueError(f"must rise by {_LEAST_GAP_MINUTES} or more each time, as in [30, 60, 90]")
    return minutes


_Minutes = Annotated[int, Field(strict=True, ge=0, le=_MOST_MINUTES)]


class Amber(Part):
    repeat_minutes: Annotated[tuple[_Minutes, ...], AfterValidator(_spaced)] = ()
    """After the original."""
    air_cancellation_minutes: _Minutes = 0
    """How long after the original a cancellation still airs. With 0, none does."""

    @property
    def span(self) -> timedelta:
        """After this, nothing more is due for an alert."""
        return timedelta(minutes=max((self.air_cancellation_minutes, *self.repeat_minutes)))

    def repeats(self, sent: datetime) -> list[tuple[datetime, datetime]]:
        """When each is due, and when it lapses: as the next comes, so that a device that was
        away finds only one."""
        times = [sent + timedelta(minutes=minutes) for minutes in self.repeat_minutes]
        return list(pairwise([*times, times[-1] + SHORTEST_LIFE])) if times else []

    def airs_cancellation(self, sent: datetime, cancelled: datetime) -> bool:
        limit = timedelta(minutes=self.air_cancellation_minutes)
        return bool(limit) and cancelled - sent <= limit
