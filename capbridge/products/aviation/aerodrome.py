"""Aerodrome warnings of tsunami and of ash: ICAO's AD WRNG, and Australia's longer form."""

import re
from dataclasses import dataclass
from datetime import UTC, datetime

from capbridge.cap.model import Certainty, Info, ResponseType, Severity, Urgency
from capbridge.products.heading import read_heading
from capbridge.products.icao.aerodromes import Airport, find_airport
from capbridge.products.icao.bundles import one_by_one
from capbridge.products.icao.message import (
    make_alert,
    make_area,
    make_info,
    make_reading,
    parameters,
    series_key,
)
from capbridge.products.icao.shapes import Shape, circle
from capbridge.products.reading import Aerodrome, Context, Outcome, Reading
from capbridge.products.series import SeriesNotice
from capbridge.products.times import resolve_day_time
from capbridge.products.words import collapsed

KIND = "ad-wrng"
RADIUS_KM = 5

_PERIOD = r"([0-9]{6}) ?/ ?([0-9]{6})Z?"
_OPENING = re.compile(r"\b([A-Z]{4}) (CNL )?AD WRNG\b", re.IGNORECASE)
_WARNING = re.compile(rf" ([0-9]{{1,2}}) (?:VALID )?{_PERIOD}(?![0-9])")
_CANCELS = re.compile(rf"\b(?:CNL|CANCEL) AD WRNG ([0-9]{{1,2}}) (?:VALID )?{_PERIOD}(?![0-9])")
_ISSUED = re.compile(r"\bISSUED ([0-9]{6})Z")
_TSUNAMI = re.compile(r"\bTSUNAMI\b")
_ASH = re.compile(r"\b(?:VA|VOLCANIC ASH)\b")
_WORD_CANCELLED = re.compile(r"\bWARNING(?: NUMBER [0-9]+)? (?:IS|HAS BEEN) CANCELL?ED\b")
_WHOLE = re.compile(r"\b(?:OBS|FCST)\b|=|[A-Z]\.(?: |$)")


@dataclass(frozen=True, slots=True)
class Validity:
    """What names one warning."""

    icao: str
    number: int
    begins: datetime
    ends: datetime

    @property
    def key(self) -> str:
        return series_key("ADW", self.icao, str(self.number), self.begins, self.ends)

    @property
    def period(self) -> str:
        return f"{self.begins.astimezone(UTC):%d%H%M}/{self.ends.astimezone(UTC):%d%H%M}"

    def __str__(self) -> str:
        return f"{self.icao} AD WRNG {self.number} VALID {self.period}"


def _read_one(text: str, context: Context) -> Reading | None:
    words = collapsed(text).upper()
    if not (opening := _OPENING.search(words, 0, 400)):
        return None
    icao, rest = opening[1], words[opening.end() :]
    heading, stated = read_heading(text), _ISSUED.search(rest)
    day_time = stated[1] if stated else heading.day_time if heading else ""
    issued = resolve_day_time(day_time, context.received)
    own = _validity(icao, _WARNING.match(rest), issued or context.received)
    if own is None:
        return Reading(KIND, Outcome.HELD, "its number or validity is cut off or illegal")
    # Validity starts when the wave is due, so it says nothing of when this was issued.
    sent = issued or (context.received if context.received < own.ends else own.begins)
    cancelled = own if opening[2] else _validity(icao, _CANCELS.search(rest), sent)
    if cancelled is None and _WORD_CANCELLED.search(rest):
        cancelled = own

    warnings: list[str] = []
    doubts = []
    if cancelled is None and ("CNL" in rest or not _WHOLE.search(rest)):
        doubts.append("it is cut off before it says what it warns of or cancels")
    if not (cancelled or doubts or _TSUNAMI.search(rest) or _ASH.search(rest)):
        return Reading(KIND, Outcome.IGNORED, "an aerodrome warning of neither tsunami nor ash")
    listed = next((each for each in context.aerodromes if each.icao == icao), Aerodrome(icao=icao))
    body = collapsed(text)[opening.start() :] if text.isascii() else words[opening.start() :]
    info = describe(own, listed, body, sent, warnings, cancels=cancelled is not None)
    identity = f"{own.key} {words[opening.start() :].rstrip('= ')}"
    alert = make_alert("ADW", text, context, sent=sent, infos=[info], identity=identity)
    if cancelled:
        notice = SeriesNotice(alert, (alert.identifier,), (cancelled.key,), cancels=True)
    else:
        notice = SeriesNotice(alert, (own.key,))
    return make_reading(KIND, text, [notice], warnings, doubts)


read = one_by_one(_read_one, _OPENING)


def _validity(icao: str, match: re.Match[str] | None, near: datetime) -> Validity | None:
    begins = resolve_day_time(match[2], near) if match else None
    ends = resolve_day_time(match[3], begins) if match and begins else None
    if not (match and begins and ends and begins < ends):
        return None
    return Validity(icao, int(match[1]), begins, ends)


def describe(
    validity: Validity,
    aerodrome: Aerodrome,
    text: str,
    sent: datetime,
    warnings: list[str],
    *,
    cancels: bool = False,
) -> Info:
    icao, words = validity.icao, text.upper()
    airport = Airport(icao, aerodrome.position) if aerodrome.position else None
    airport = airport or find_airport(icao, warnings)
    name = icao if airport is None or airport.name == icao else f"{airport.name} ({icao})"
    certainty = Certainty.OBSERVED if re.search(r"\bOBS\b", words) else Certainty.LIKELY
    response = ResponseType.EXECUTE
    if cancels:
        event, response = "Aerodrome Warning Cancellation", ResponseType.ALL_CLEAR
        grade = (Urgency.PAST, Severity.MINOR, Certainty.OBSERVED)
    elif _TSUNAMI.search(words):
        event, grade = "Aerodrome Tsunami Warning", (Urgency.IMMEDIATE, Severity.EXTREME, certainty)
        response = ResponseType.EVACUATE if aerodrome.evacuate else response
    else:
        event = "Aerodrome Volcanic Ash Warning"
        grade = (Urgency.IMMEDIATE, Severity.SEVERE, certainty)
    return make_info(
        event,
        grade,
        office=icao,
        headline=f"{event} for {name}",
        text=text,
        effective=sent,
        onset=validity.begins,
        expires=validity.ends,
        responses=(response,),
        areas=[make_area(name, circle(airport.position, RADIUS_KM) if airport else Shape())],
        parameters=parameters(Aerodrome=icao, NoticeNumber=str(validity.number)),
    )
