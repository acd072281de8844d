"""Aerodrome forecasts (TAF) with the weather word VA."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from functools import partial

from capbridge.cap.model import Alert, Area, Certainty, Pair, Severity, Urgency
from capbridge.products.aviation.batch import Message, check_length, read_each, split_messages
from capbridge.products.aviation.dating import heading_time, issue_time, sent_time
from capbridge.products.aviation.endings import Lapse, ending_info
from capbridge.products.icao.aerodromes import find_airport
from capbridge.products.icao.message import make_alert, make_area, make_info, parameters, series_key
from capbridge.products.icao.shapes import Shape, circle
from capbridge.products.reading import Context, Notice, ProductError, Reading
from capbridge.products.series import SeriesNotice
from capbridge.products.times import resolve_day_time

KIND = "taf"
EVENT = "Volcanic Ash Aerodrome Forecast"
RADIUS_KM = 8.0
_SOON_SECONDS = 3600

# US bulletins write TAF once, or not at all. What sets it apart from a METAR is the period.
_HEAD = re.compile(
    r"(?P<word>\bTAF (?:(?:AMD|COR|RTD) ){0,2})?\b(?!PROB|INTE)(?P<place>[A-Z][A-Z0-9]{3}) "
    r"(?:(?P<issued>\d{6})Z (?:AMD |COR )?|(?(word)|(?!)))"
    r"(?:(?P<start>\d{4})/(?P<end>\d{4})\b|(?(word)NIL\b|(?!)))",
    re.IGNORECASE | re.ASCII,
)
_CHANGE = re.compile(
    r"\b(?:FM ?(?P<at>\d{4,6})Z?|(?P<word>BECMG|TEMPO|INTER|PROB\d\d(?: TEMPO| INTER)?)"
    r"(?: (?P<start>\d{4})/(?P<end>\d{4}))?)\b"
)
_ASH = re.compile(r"(?<!\S)(?:[+-]|VC)?VA(?!\S)(?! EXERCISE)")
# A BECMG group that names no weather leaves it as it was.
_WEATHER = re.compile(
    r"(?<!\S)(?:NSW|CAVOK|[+-]?(?:VC|MI|BC|PR|DR|BL|SH|TS|FZ|DZ|RA|SN|SG|PL|GR|GS|UP|BR|FG|FU"
    r"|VA|DU|SA|HZ|PO|SQ|FC|SS|DS){1,4})(?!\S)"
)

_SKY = r"(?:(?:FEW|SCT|BKN|OVC|VV)(?:\d{3}|///)(?:CB|TCU)?|SKC|NSC|CLR|CAVOK)"
_VISIBILITY = re.compile(r"(?<!\S)(?:\d{4}|[PM]?[\d/]{1,4}SM|CAVOK)(?!\S)")
# Cloud follows weather, so a group that gets as far as its cloud has lost no VA.
_LAST_GROUP = re.compile(
    rf" {_SKY}(?: (?:T[XN]M?\d\d/\d{{4}}Z|QNH\d{{4}}INS|WS\d{{3}}/\d{{5,6}}KT)){{0,6}}"
    r"(?: AMD (?:NOT SKED|LTD TO)\b.{0,80})?$"
)


@dataclass(frozen=True, slots=True)
class _Spell:
    start: datetime
    end: datetime
    certainty: Certainty


def read(text: str, context: Context) -> Reading | None:
    if not (messages := split_messages(text, _HEAD)):
        return None
    headed = heading_time(text, context.received)
    return read_each(KIND, messages, partial(_notices, headed=headed, context=context))


def _notices(
    message: Message, warnings: list[str], headed: datetime | None, context: Context
) -> list[Notice]:
    if not message.part("start"):  # NIL: a missing forecast says nothing of ash
        return []
    place, forecast = message.part("place"), message.body.partition(" RMK ")[0]
    issued = issue_time(message.part("issued"), context.received) or headed
    issued = issued or issue_time(f"{message.part('start')}00", context.received)
    key = series_key(KIND, place)
    if not _ASH.search(forecast):
        if "=" not in message.text and (headed or not _looks_whole(forecast)):
            warnings.append(f"the TAF for {place} may be cut off, so it ends no ash alert")
            return []
        return [Lapse(_ending(message, issued, context), key)] if issued else []
    check_length(message)
    if not issued:
        raise ProductError("it forecasts ash, but has no legal issue time")
    area = _area(place, warnings)
    infos = [
        make_info(
            EVENT,
            (_urgency(spell.start, issued), Severity.MODERATE, spell.certainty),
            office=place,
            headline=f"Volcanic ash is forecast at {place}",
            text=message.own,
            onset=spell.start,
            expires=spell.end,
            areas=[area],
            parameters=parameters(Aerodrome=place),
        )
        for spell in sorted(_spells(message, forecast, issued), key=lambda spell: spell.start)
    ]
    sent, same = sent_time(issued, context, warnings), f"{series_key(issued)} {place} {forecast}"
    alert = make_alert(KIND, message.whole, context, sent=sent, infos=infos, identity=same)
    return [SeriesNotice(alert, (key, alert.identifier))]


def _looks_whole(forecast: str) -> bool:
    """For one with no `=`, which may have lost its ash."""
    return forecast == "CNL" or bool(_VISIBILITY.search(forecast) and _LAST_GROUP.search(forecast))


def _urgency(onset: datetime, issued: datetime) -> Urgency:
    return Urgency.EXPECTED if (onset - issued).total_seconds() <= _SOON_SECONDS else Urgency.FUTURE


def _spells(message: Message, forecast: str, issued: datetime) -> Iterator[_Spell]:
    def moment(digits: str | None) -> datetime:
        if time := resolve_day_time(digits or "", issued):
            return time
        raise ProductError("it forecasts ash, but a group has no legal time")

    def period(match: re.Match[str]) -> tuple[datetime, datetime]:
        start, end = moment(f"{match['start']}00"), moment(f"{match['end']}00")
        if end < start:
            raise ProductError("it forecasts ash, but a period ends before it starts")
        return start, end

    first, last = period(message.head)
    changes = list(_CHANGE.finditer(forecast))
    ends = [*(change.start() for change in changes), len(forecast)]
    since = first if _ASH.search(forecast[: ends[0]]) else None
    for change, stop in zip(changes, ends[1:], strict=True):
        group = forecast[change.end() : stop]
        ash = _ASH.search(group)
        if change["word"] not in (None, "BECMG"):
            if ash:
                yield _Spell(*period(change), Certainty.POSSIBLE)
        elif ash and not since:
            since = moment(change["at"]) if change["at"] else period(change)[0]
        elif since and not ash and (change["at"] or _WEATHER.search(group)):
            until = moment(change["at"]) if change["at"] else period(change)[1]
            yield _Spell(since, max(since, until), Certainty.LIKELY)
            since = None
    if since:
        yield _Spell(since, max(since, last), Certainty.LIKELY)


def _area(place: str, warnings: list[str]) -> Area:
    if airport := find_airport(place, warnings):
        return make_area(f"{airport.name} ({place})", circle(airport.position, RADIUS_KM))
    return make_area(place, Shape(), geocodes=[Pair("ICAO", place)])


def _ending(message: Message, issued: datetime, context: Context) -> Alert:
    place, sent = message.part("place"), min(issued, context.received)
    info = ending_info(
        EVENT,
        office=place,
        headline=f"The forecast for {place} no longer has volcanic ash",
        text=message.own,
        sent=sent,
    )
    return make_alert(KIND, message.whole, context, sent=sent, infos=[info])
