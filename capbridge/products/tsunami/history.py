"""Links the messages about one earthquake, although its time and place get revised.

A message's `incidents` has three words: the hour of the origin, under which it is found; the name
of its series, which the first message gives; and its own reading of the origin.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta

from capbridge.cap.model import Alert, MsgType, ResponseType
from capbridge.places.distance import distance_km
from capbridge.products.past import Past
from capbridge.products.reading import Context
from capbridge.products.series import SeriesNotice
from capbridge.products.tsunami.facts import Position

_NEAR_KM = 300
_SMALL_REVISION = timedelta(minutes=2)
_LARGE_REVISION = timedelta(minutes=10)
_READING = re.compile(r"origin=([0-9T:-]{16})Z(?:/(-?[0-9.]+)/(-?[0-9.]+))?")


@dataclass(frozen=True, slots=True, kw_only=True)
class QuakeNotice:
    """A threat message or an information statement. It never sounds."""

    alert: Alert
    audience: str
    """The centre and the region that it writes for, such as PHEB.PAC. Each has its own series."""
    origin: datetime
    position: Position | None
    is_first: bool
    """Its number does not say that it follows another."""

    @property
    def series(self) -> tuple[str, ...]:
        times = (self.origin, self.origin - _LARGE_REVISION, self.origin + _LARGE_REVISION)
        keys = (f"{self.audience}.{time.astimezone(UTC):%Y%m%dT%H}" for time in times)
        return tuple(dict.fromkeys(keys))

    def messages(self, past: Sequence[Past], context: Context) -> tuple[list[Alert], list[str]]:
        fits = [(gap, each) for each in past if (gap := self._gap(each)) is not None]
        origin = self.origin.astimezone(UTC)
        reading = f"origin={origin:%Y-%m-%dT%H:%M}Z"
        name = f"{self.audience}.{origin:%Y%m%dT%H%MZ}"
        if self.position:
            place = "/{}/{}".format(*self.position)
            reading, name = reading + place, name + place
        if fits:
            name = min(fits, key=lambda fit: fit[0])[1].series[1]
        earlier = [each for each in past if each.own and name in each.series]
        # What follows a final message starts afresh. What was issued before it is still late.
        for at, each in reversed(list(enumerate(earlier))):
            if each.msg_type is MsgType.CANCEL and each.identity.sent <= self.alert.sent:
                earlier = earlier[at + 1 :]
                break
        notice = SeriesNotice(self.alert, (self.series[0], name, reading))
        (alert,), warnings = notice.messages(earlier, context)
        if alert.references and ResponseType.ALL_CLEAR in alert.infos[0].response_types:
            alert = replace(alert, msg_type=MsgType.CANCEL)
        return [alert], warnings

    def _gap(self, other: Past) -> tuple[float, timedelta] | None:
        """How far the other's earthquake is from this one. None if it is a different one."""
        if not (other.own and (reading := _READING.fullmatch(other.series[-1]))):
            return None
        apart = abs(datetime.fromisoformat(reading[1]).replace(tzinfo=UTC) - self.origin)
        km = 0.0
        if self.position and reading[2]:
            km = distance_km(self.position, (float(reading[2]), float(reading[3])))
        follows = not self.is_first
        if km <= _NEAR_KM:
            same = apart <= (_LARGE_REVISION if follows else _SMALL_REVISION)
        else:  # a second statement has corrected east to west
            same = follows and not apart
        return (km // _NEAR_KM, apart) if same else None
