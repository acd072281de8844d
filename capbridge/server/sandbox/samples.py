"""Invented alerts that reach the device feed, for tests that do not care to write CAP."""

import uuid
from datetime import datetime, timedelta
from typing import Annotated, Self

from pydantic import Field, model_validator

from capbridge.cap.model import Area, Pair
from capbridge.cap.xml import write_alert
from capbridge.eas.codes import EVENTS
from capbridge.server.invented import actual_alert, harmless_info
from capbridge.server.sandbox.faults import PRINTABLE, Order

_MINUTE = timedelta(minutes=1)


class Sample(Order):
    event: str = "RWT"
    locations: tuple[Annotated[str, Field(pattern=r"^[0-9]{6}$")], ...] = Field(
        default=("002122",), min_length=1, max_length=31
    )
    minutes: int = Field(default=60, ge=1, le=99 * 60)
    headline: str = Field(default="Sample alert", max_length=160, pattern=PRINTABLE)

    @model_validator(mode="after")
    def _is_an_event(self) -> Self:
        if self.event not in EVENTS:
            raise ValueError(f"event: {self.event!r} is not an EAS event code, such as RWT")
        return self


class Samples:
    def __init__(self) -> None:
        self._headers: set[tuple[str, frozenset[str], datetime]] = set()

    def write(self, sample: Sample, now: datetime) -> bytes:
        now = now.replace(microsecond=0)
        geocodes = tuple(Pair("SAME", code) for code in sample.locations)
        info = harmless_info(
            sample.event,
            Area(area_desc="Sample area", geocodes=geocodes),
            now + sample.minutes * _MINUTE,
            author="capbridge sandbox",
            headline=sample.headline,
            description="This alert was made up by a capbridge sandbox. There is no danger.",
        )
        identifier, sent = f"sample-{uuid.uuid4().hex}", self._free_minute(sample, now)
        return write_alert(actual_alert(identifier, "sandbox@example.org", sent, info))

    def _free_minute(self, sample: Sample, sent: datetime) -> datetime:
        """Two like samples of one minute would share a header, and the second would not air."""
        what = (sample.event, frozenset(sample.locations))
        while (header := (*what, sent.replace(second=0))) in self._headers:
            sent -= _MINUTE
        self._headers.add(header)
        return sent
