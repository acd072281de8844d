"""Invented alerts that reach the device feed, for tests that do not care to write CAP."""

import uuid
from datetime import datetime, timedelta
from typing import Annotated, Self

from pydantic import Field, model_validator

from capbridge.cap.model import (
    IPAWS_CODE,
    Alert,
    Area,
    Category,
    Certainty,
    Info,
    MsgType,
    Pair,
    Scope,
    Severity,
    Status,
    Urgency,
)
from capbridge.cap.xml import write_alert
from capbridge.eas.codes import EVENTS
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
        info = Info(
            language="en-US",
            categories=(Category.SAFETY,),
            event=EVENTS[sample.event].name,
            urgency=Urgency.UNKNOWN,
            severity=Severity.MINOR,
            certainty=Certainty.UNKNOWN,
            event_codes=(Pair("SAME", sample.event),),
            expires=now + sample.minutes * _MINUTE,
            sender_name="capbridge sandbox",
            headline=sample.headline,
            description="This alert was made up by a capbridge sandbox. There is no danger.",
            instruction="No action is needed.",
            parameters=(Pair("EAS-ORG", "CIV"),),
            areas=(
                Area(
                    area_desc="Sample area",
                    geocodes=tuple(Pair("SAME", code) for code in sample.locations),
                ),
            ),
        )
        alert = Alert(
            identifier=f"sample-{uuid.uuid4().hex}",
            sender="sandbox@example.org",
            sent=self._free_minute(sample, now),
            status=Status.ACTUAL,
            msg_type=MsgType.ALERT,
            scope=Scope.PUBLIC,
            codes=(IPAWS_CODE,),
            infos=(info,),
        )
        return write_alert(alert)

    def _free_minute(self, sample: Sample, sent: datetime) -> datetime:
        """Two like samples of one minute would share a header, and the second would not air."""
        what = (sample.event, frozenset(sample.locations))
        while (header := (*what, sent.replace(second=0))) in self._headers:
            sent -= _MINUTE
        self._headers.add(header)
        return sent
