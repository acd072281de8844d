"""What a bulletin says of an earthquake and its waves, as values and as CAP parameters.

Parameters have the names and forms of the warning centres' own CAP, wherever that has them.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, datetime

from capbridge.cap.model import Pair
from capbridge.cap.times import format_time

Position = tuple[float, float]
"""Latitude and longitude in degrees, north and east positive."""

_TSUNAMI_PROFILE = '"CAP-TSU:1.0"'


@dataclass(frozen=True, slots=True, kw_only=True)
class Earthquake:
    """None is what the bulletin does not state."""

    magnitude: float | None = None
    magnitude_type: str | None = None
    origin: datetime | None = None
    position: Position | None = None
    depth_km: int | None = None
    location: str | None = None


@dataclass(frozen=True, slots=True)
class Threat:
    level: str
    """A height such as ">3 m", "0.3-1 m" or "<0.3 m"; "possible" before there is a forecast;
    or "warning", "advisory" or "watch"."""
    coasts: tuple[str, ...]
    within_km: int | None = None
    """Where only the coasts this near to the epicentre are meant."""

    @property
    def hazardous(self) -> bool:
        return not self.level.startswith("<")


@dataclass(frozen=True, slots=True)
class Arrival:
    """When the first wave is expected. A place in the table need not be on a threatened coast."""

    place: str
    region: str | None
    time: datetime
    position: Position | None = None

    @property
    def name(self) -> str:
        return f"{self.place}, {self.region}" if self.region else self.place


@dataclass(frozen=True, slots=True)
class Observation:
    gauge: str
    position: Position
    metres: float
    feet: float


@dataclass(frozen=True, slots=True, kw_only=True)
class Facts:
    earthquake: Earthquake = Earthquake()
    threats: tuple[Threat, ...] = ()
    arrivals: tuple[Arrival, ...] = ()
    first_arrival: datetime | None = None
    """The earliest for the whole area, where the bulletin gives that."""
    observations: tuple[Observation, ...] = ()
    number: int | None = None
    next_due: datetime | None = None

    @property
    def threatened(self) -> tuple[str, ...]:
        """The coasts where hazardous waves are possible."""
        coasts = (coast for threat in self.threats if threat.hazardous for coast in threat.coasts)
        return tuple(dict.fromkeys(coasts))

    def parameters(self) -> tuple[Pair, ...]:
        return tuple(Pair(name, value) for name, value in self._values() if value)

    def _values(self) -> Iterator[tuple[str, str | None]]:
        quake = self.earthquake
        yield "EventLocationName", quake.location
        if quake.magnitude is not None:
            yield "EventPreliminaryMagnitude", f"{quake.magnitude:.1f}"
        yield "EventPreliminaryMagnitudeType", quake.magnitude_type
        if quake.origin:
            yield "EventOriginTime", format_time(quake.origin.astimezone(UTC))
        if quake.depth_km is not None:
            yield "EventDepth", f"{quake.depth_km} kilometers"
        if quake.position:
            yield "EventLatLon", "{:.3f},{:.3f} 0.000".format(*quake.position)
        if self.number is not None:
            yield "messageNumber", str(self.number)
        if self.next_due:
            yield "nextMessageTime", format_time(self.next_due)
        for threat in self.threats:
            name = "threatenedCoast" if threat.hazardous else "minorWaveCoast"
            for coast in threat.coasts:
                yield name, f"{_quoted(coast)};{_quoted(threat.level)}"
        if self.first_arrival:
            yield "earliestArrivalTime", format_time(self.first_arrival)
        for each in self.arrivals:
            yield "predictedArrivalTime", _site(each.name, format_time(each.time), each.position)
        for seen in self.observations:
            height = _quoted(f"{seen.metres:.3f}m {seen.feet:.3f}ft")
            yield "observedWaveHeight", _site(seen.gauge, height, seen.position)


def _site(name: str, value: str, position: Position | None) -> str:
    """The centres' six fields. The fifth is the site's zone, which no bulletin states."""
    latitude, longitude = position or ("", "")
    return f"{_quoted(name)};{value};{latitude};{longitude};;{_TSUNAMI_PROFILE}"


def _quoted(text: str) -> str:
    return '"{}"'.format(text.replace('"', "'").replace(";", ","))
