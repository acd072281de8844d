"""Aerodrome warnings of our own, for the listed aerodromes that a tsunami bulletin covers."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta

from capbridge.cap.compose import blocking
from capbridge.cap.model import Alert, MsgType, ResponseType, Status
from capbridge.places.distance import distance_km
from capbridge.products.aviation.aerodrome import Validity, describe
from capbridge.products.icao.aerodromes import find_airport
from capbridge.products.icao.message import series_key
from capbridge.products.nws.events import ZoneNotice
from capbridge.products.nws.vtec import ENDING
from capbridge.products.past import Past
from capbridge.products.reading import Aerodrome, Context, Reading
from capbridge.products.series import NEVER, referring, standing
from capbridge.products.tsunami import reader
from capbridge.products.tsunami.extract import read_facts
from capbridge.products.tsunami.facts import Facts

# No bulletin says when the danger will end. This is as long as Australia's specimen.
LIFE = timedelta(hours=12)
# Bulletins come hourly, so a warning with less left than this is renewed.
_RENEWAL = timedelta(hours=2)
_NEAR_KM = 300
# A centre revises the origin time of one earthquake by less.
_SAME_QUAKE = timedelta(minutes=10)
_VALIDITY = re.compile(r"ADW:(\w{4}):([0-9]+):(\w+):(\w+)")
_CAUSE = re.compile(r"CAUSE:([\w.]+):(\w+)")


@dataclass(frozen=True, slots=True, kw_only=True)
class AerodromeNotice:
    alert: Alert
    """Its identity and status; the info is written once its number is known."""
    aerodrome: Aerodrome
    threatened: bool
    arrival: datetime | None
    cause: str
    """The centre that warns, by its VTEC series or its product."""
    origin: datetime | None

    @property
    def series(self) -> tuple[str, ...]:
        return self._key, self.cause

    @property
    def _key(self) -> str:
        return series_key("AT-RISK", self.aerodrome.icao)

    def messages(self, past: Sequence[Past], context: Context) -> tuple[list[Alert], list[str]]:
        sent, icao = self.alert.sent, self.aerodrome.icao
        ours = [each for each in past if each.own and self._key in each.series]
        bulletins = (each for each in past if not {*each.zones}.isdisjoint(self.aerodrome.zones))
        if any(each.identity.sent > sent for each in (*ours, *bulletins)):
            return [], []
        live = [e for e in standing(ours) if e.expires > sent and self._has_same_cause(e)]
        current = _validity_of(live[-1]) if live else None
        # Warnings are numbered from the start of the UTC day.
        today = (e for e in ours if _day(e.identity.sent) == _day(sent))
        number = max((_validity_of(each).number for each in today), default=0) % 99 + 1
        start = sent.replace(second=0)
        if self.threatened:
            begins = max(self.arrival or start, start)
            if current and max(current.begins, start) == begins and current.ends > sent + _RENEWAL:
                return [], []
            validity = Validity(icao, number, begins, begins + LIFE)
            text = f"{validity} TSUNAMI FCST="
        elif current:
            validity = Validity(icao, number, start, current.ends)
            text = f"{validity} CNL AD WRNG {current.number} {current.period}="
        else:
            return [], []
        warnings: list[str] = []
        info = describe(validity, self.aerodrome, text, sent, warnings, cancels=not self.threatened)
        keys = (self._key, validity.key, series_key("CAUSE", self.cause, self.origin or "ANY"))
        alert = replace(self.alert, incidents=" ".join(keys), infos=(info,))
        alert = referring(alert, MsgType.UPDATE if self.threatened else MsgType.CANCEL, live)
        if alert.status is Status.DRAFT:
            warnings.append(f"the draft {text!r} waits for an operator to issue it")
        return [blocking(alert, "EAS", *NEVER)], warnings

    def _has_same_cause(self, other: Past) -> bool:
        """The end of one threat must not cancel the warning of another."""
        cause, origin = next(filter(None, map(_CAUSE.fullmatch, other.series))).groups()
        if cause != self.cause or "ANY" in (origin, self.origin or "ANY"):
            return cause == self.cause
        theirs = datetime.fromisoformat(origin)
        return self.origin is not None and abs(theirs - self.origin) <= _SAME_QUAKE


def _day(moment: datetime) -> int:
    return moment.astimezone(UTC).toordinal()


def _validity_of(message: Past) -> Validity:
    icao, number, *times = next(filter(None, map(_VALIDITY.fullmatch, message.series))).groups()
    return Validity(icao, int(number), *map(datetime.fromisoformat, times))


def read(text: str, context: Context) -> Reading | None:
    """A tsunami bulletin, with what it means for the aerodromes."""
    reading = reader.read(text, context)
    listed = [each for each in context.aerodromes if not each.national_plan]
    if not (reading and listed and reading.notices) or reading.kind == reader.INFORMATION:
        return reading
    facts, _ = read_facts(text, reading.notices[0].alert.sent)
    derived = (notice for each in listed for notice in _notices(each, reading, facts))
    return replace(reading, notices=(*reading.notices, *derived))


def _notices(aerodrome: Aerodrome, reading: Reading, facts: Facts) -> Iterator[AerodromeNotice]:
    source = reading.notices[0].alert
    status, origin = source.status, None
    if reading.kind == reader.THREAT:
        if not aerodrome.coast:
            return
        final = ResponseType.ALL_CLEAR in source.infos[0].response_types
        if not (final or facts.threats):
            return  # it says nothing either way
        threatened = not final and aerodrome.coast.upper() in map(str.upper, facts.threatened)
        # It only advises governments.
        status = Status.DRAFT if status is Status.ACTUAL else status
        cause = "THREAT." + next(iter(source.parameter_values("AWIPSidentifier")), "PTWC")
        origin = facts.earthquake.origin
    else:
        codes = [
            notice.vtec
            for notice in reading.notices
            if isinstance(notice, ZoneNotice) and notice.vtec
            if any(zone.ugc in aerodrome.zones for zone in notice.zones)
        ]
        if not codes:
            return
        threatened = any(vtec.level == "TS.W" and vtec.action not in ENDING for vtec in codes)
        cause = codes[0].series
    identifier = f"ADW-{aerodrome.icao}-{source.identifier.partition('.')[0]}"
    yield AerodromeNotice(
        alert=replace(source, identifier=identifier, status=status, codes=(), source=None),
        aerodrome=aerodrome,
        threatened=threatened,
        arrival=_arrival(aerodrome, facts),
        cause=cause,
        origin=origin,
    )


def _arrival(aerodrome: Aerodrome, facts: Facts) -> datetime | None:
    """At its own place, else at the nearest, else the first on its coast: never a later guess."""
    arrivals = facts.arrivals
    if place := aerodrome.arrival_place:
        arrivals = tuple(each for each in arrivals if each.place.upper() == place.upper())
        # A place leaves the table once the wave has passed it.
        return min((each.time for each in arrivals), default=facts.first_arrival)
    airport = None if aerodrome.position else find_airport(aerodrome.icao, [])
    if position := aerodrome.position or (airport.position if airport else None):
        placed = [(distance_km(position, e.position), e.time) for e in arrivals if e.position]
        if placed and min(placed)[0] <= _NEAR_KM:
            return min(placed)[1]
    coast = (aerodrome.coast or "").upper()
    own = [each for each in arrivals if (each.region or "").upper() == coast] or arrivals
    return min((each.time for each in own), default=facts.first_arrival)
