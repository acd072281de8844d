"""The volcanic-ash SIGMET, in its ICAO and US forms, and its cancellation."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

from capbridge.cap.model import Alert, Certainty, Info, Pair, Severity, Status, Urgency
from capbridge.cap.times import format_time
from capbridge.products.aviation.clouds import MAX_LAYERS
from capbridge.products.aviation.sigmet_body import Cloud, no_ash_expected, read_body
from capbridge.products.icao import message as icao
from capbridge.products.icao.bundles import pieces, together
from capbridge.products.icao.marks import NO_PROSE, status_of
from capbridge.products.icao.message import Grade, Volcano, series_key
from capbridge.products.icao.positions import find_positions
from capbridge.products.icao.shapes import Shape
from capbridge.products.reading import Context, Outcome, ProductError, Reading
from capbridge.products.series import SeriesNotice
from capbridge.products.times import MONTHS, resolve_day_time
from capbridge.products.words import collapsed

KIND = "sigmet"
EVENT = "Volcanic Ash SIGMET"
_HOUR = timedelta(hours=1)
_DAY = timedelta(days=1)
_LONGEST_TITLE = 300

_SEQUENCE = r"(?:NR )?(?P<sequence>(?:[A-Z]{1,8} ?)?\d{1,3})"
_PERIOD = r"(?P<start>\d{6})Z? ?[/-] ?(?P<end>\d{6})(?!\d)Z?"
_FIRST_LINE = re.compile(
    r"(?<![A-Z])(?<!CNL )(?<!CANCEL )(?<!SEE )(?P<fir>[A-Z]{4}) SIGMET ?(?:COR |AMD )?"
    rf"{_SEQUENCE} ?(?:COR )?VALID:? ?{_PERIOD}(?: (?P<office>[A-Z]{{4}})(?= ?-|[A-Z]{{4}} ))?"
)
_HEADING = re.compile(r"\b(?P<type>[A-Z]{2})[A-Z]{2}\d\d (?P<office>[A-Z]{4}) ?(?P<time>\d{6})")
_CANCEL = re.compile(
    r"(?<![A-Z])(?:CNL|CNCL|CANCEL) (?:[A-Z]{2,4} )?SIGMET\b"
    rf"(?: {_SEQUENCE}\b(?: (?:VALID )?{_PERIOD})?)?"
)
_QUOTING = re.compile(r"NOTAM|ASHTAM|\b(?:CWA|MIS|TAF|VONA|ARS|UUA)\b")
_ASH = re.compile(r"\bVA\b|\bVOLCAN|\bASH\b")
_OTHER_HAZARD = re.compile(r"\b(?:TS|TSGR|TURB|ICE|MTW|DS|SS|TC|RDOACT|CB)\b")
_SIGNATURE = re.compile(rf"\b({'|'.join(MONTHS)}) ((?:19|20)\d\d) AAWU\b")
_LAST_ELEMENT = re.compile(
    r"(?:\b(?:NC|WKN|INTSF|STNR|NO VA EXP|EXERCISE|TEST|EXER)|\d ?(?:KTS?|KMH)|/(?:FL)?\d{3}"
    r"|TOP FL\d{3}|ENTIRE (?:FIR|UIR|CTA)|[A-Z]{2}\.)\.?$"
)
_LONE_MARK = re.compile(NO_PROSE)


@dataclass(frozen=True, slots=True, kw_only=True)
class _Sigmet:
    text: str
    """With what stands above it, where a mark can be too."""
    own: str
    """From its first line on."""
    body: str
    fir: str
    sequence: str
    office: str | None
    sent: datetime
    start: datetime
    end: datetime


def read(text: str, context: Context) -> Reading | None:
    words = collapsed(text).upper()
    starts = [line.start() for line in _FIRST_LINE.finditer(words)] if "SIGMET" in words else []
    above = words[: starts[0] if starts else _LONGEST_TITLE]
    heading = _HEADING.search(above)
    series = heading["type"] if heading else None
    if series not in (None, "WV", "WS", "WC") or _QUOTING.search(above):
        return None
    if starts and len(above) <= _LONGEST_TITLE:
        return together([_message(above, own, context) for own in pieces(words, starts)])
    if series == "WV" and words.rstrip("= ").endswith(" NIL") and not _ASH.search(words):
        return Reading(KIND, Outcome.IGNORED, "a NIL bulletin, which holds no SIGMET")
    if series == "WV" or (re.match(r"[A-Z]{4} SIGMET\b", words) and _ASH.search(words)):
        reason = "no line gives the SIGMET's number and validity: it is cut off or damaged"
        return Reading(KIND, Outcome.HELD, reason)
    return None


def _message(above: str, own: str, context: Context) -> Reading:
    line, heading = _FIRST_LINE.search(own), _HEADING.search(above)
    assert line
    body = own[line.end() :]
    cancel = _CANCEL.search(body)
    other_series = heading and heading["type"] != "WV"
    hazard = _OTHER_HAZARD.search(body)
    ash = _ASH.search(body)
    if (other_series or hazard) and not ash:
        return Reading(KIND, Outcome.IGNORED, f"SIGMET {line['sequence']} is not for volcanic ash")

    near = _reference(own, line["start"], context.received)
    issued = resolve_day_time(heading["time"], near) if heading else None
    start = resolve_day_time(line["start"], issued or near)
    end = start and resolve_day_time(line["end"], start)
    if not (start and end):
        return Reading(KIND, Outcome.HELD, "its validity is no time, so its time is in doubt")
    sigmet = _Sigmet(
        text=f"{above} {own}",
        own=own.rstrip("= "),
        body=body,
        fir=line["fir"],
        sequence=line["sequence"],
        office=line["office"] or (heading["office"] if heading else None),
        # One that is issued ahead of its validity must not be dated in the future.
        sent=issued or min(start, context.received.astimezone(UTC)),
        start=start,
        end=end,
    )
    # A new SIGMET can end by cancelling the last.
    if cancel and not find_positions(body, []):
        return _cancellation(sigmet, cancel, context)
    return _warning(sigmet, cancel, context)


def _reference(text: str, day_time: str, received: datetime) -> datetime:
    """Anchorage signs with the month, which can be a little out at the month's end."""
    if not (signed := _SIGNATURE.search(text)):
        return received
    middle = datetime(int(signed[2]), MONTHS.index(signed[1]) + 1, 16, tzinfo=UTC)
    if abs((resolve_day_time(day_time, received) or received) - middle) < 18 * _DAY:
        return received
    return middle.replace(day=min(max(int(day_time[:2]), 1), 28))


def _warning(sigmet: _Sigmet, cancel: re.Match[str] | None, context: Context) -> Reading:
    warnings: list[str] = []
    volcano, clouds = read_body(sigmet.body.replace("=", " "), sigmet.start, sigmet.end, warnings)
    doubts = list(_doubts(sigmet, clouds))
    if sigmet.end - sigmet.start > 6 * _HOUR:
        warnings.append("it is valid for more than the 6 hours that the standard allows")
    if not all(layer.placed for cloud in clouds for layer in cloud.layers):
        warnings.append("a cloud has no outline, so its extent is not given")
    if not volcano.position and any(each.radius_km for cloud in clouds for each in cloud.layers):
        warnings.append("a circle round the volcano is not drawn, since it has no position")
    if not doubts and "=" not in sigmet.body and _ends_on_vertex(sigmet.body):
        warnings.append("it ends on a vertex with no closing =, so it may be cut off")
    if sum(len(cloud.layers) for cloud in clouds) > MAX_LAYERS:
        raise ProductError(f"the SIGMET has more than the limit of {MAX_LAYERS} layers")
    steps: dict[tuple[str, datetime | None], list[Cloud]] = {}
    for cloud in sorted(clouds, key=lambda cloud: cloud.basis == "FCST"):
        steps.setdefault((cloud.basis, cloud.time), []).append(cloud)
    alert = _alert(sigmet, [_info(sigmet, volcano, step) for step in steps.values()], context)
    keys = [_key(sigmet.fir, sigmet.sequence, sigmet.start, sigmet.end)]
    if volcano.position or volcano.name not in (None, "UNKNOWN", "UNNAMED"):
        keys.append(volcano.key(KIND, sigmet.fir))
    if name := _us_name(sigmet.sequence):  # names come round again, so these keys are dated
        for day in (sigmet.start, sigmet.end):
            keys += (_day_key(sigmet.fir, each, day) for each in (name, sigmet.sequence))
    ends = _target(sigmet, cancel) if cancel else ()
    notice = SeriesNotice(alert, tuple(dict.fromkeys(keys)), ends)
    return icao.make_reading(KIND, sigmet.text, [notice], warnings, doubts)


def _doubts(sigmet: _Sigmet, clouds: list[Cloud]) -> Iterator[str]:
    if not max(sigmet.start, sigmet.sent) < sigmet.end <= sigmet.start + _DAY:
        yield "its validity ends before it is issued or starts, or over a day later"
    elif sigmet.start > sigmet.sent + _DAY and _HEADING.search(sigmet.text):
        yield "its validity starts over a day after it is issued, so its time is in doubt"
    if any(layer.damaged for layer in clouds[0].layers):
        yield "the cloud's outline cannot be read, so its area is in doubt"
    actual = status_of(sigmet.text)[0] is Status.ACTUAL
    if actual and (mark := _LONE_MARK.search(sigmet.text)):
        yield f"it has the word {mark[0]} out of place, so its status is in doubt"
    if not _is_whole(sigmet.body):
        yield "it is cut off, so its status, area or time is in doubt"
    elif actual and not _ASH.search(sigmet.body):
        yield "it names no hazard"


def _ends_on_vertex(body: str) -> bool:
    found = find_positions(body, [])
    return bool(found) and not body[found[-1].end :].strip(". ")


def _is_whole(body: str) -> bool:
    """Many copies lack the closing `=`, so a complete last element counts too."""
    if "=" in body or _SIGNATURE.search(body) or _LAST_ELEMENT.search(body):
        return True
    # Only a forecast, which needs no level, can end with its ring or line.
    last = body.rpartition("FCST")[2] if "FCST" in body else ""
    found = find_positions(last, [])
    if len(found) < 2 or last[found[-1].end :].strip(". "):
        return False
    ring = find_positions(re.split(r"\b(?:AND|WI)\b", last)[-1], [])
    return found[-1].point in (each.point for each in ring[:-3])


def _info(sigmet: _Sigmet, volcano: Volcano, clouds: list[Cloud]) -> Info:
    basis, onset = clouds[0].basis, clouds[0].time
    grade, title = (icao.OBSERVED, "ash observed") if basis == "OBS" else (icao.ESTIMATED, "ash")
    if basis == "FCST":
        onset = onset or sigmet.start
        urgency = Urgency.EXPECTED if onset <= sigmet.sent + _HOUR else Urgency.FUTURE
        grade, title = (urgency, Severity.SEVERE, Certainty.LIKELY), "ash forecast"
    clear = no_ash_expected(sigmet.body, sigmet.start, sigmet.end)
    trend = re.search(r"\b(?:INTSF|WKN|NC)\b", sigmet.body)
    source = f" from {volcano.name}" if volcano.name else ""
    return icao.make_info(
        EVENT,
        grade,
        office=sigmet.office,
        headline=f"{EVENT} {sigmet.sequence} for {sigmet.fir}: {title}{source}",
        text=sigmet.own,
        effective=sigmet.start,
        onset=onset,
        expires=sigmet.end,
        areas=[layer.area(volcano, sigmet.fir) for cloud in clouds for layer in cloud.layers],
        parameters=(
            *volcano.parameters,
            *icao.parameters(FIR=sigmet.fir, NoticeNumber=sigmet.sequence),
            *(movement for cloud in clouds for movement in cloud.movements),
            *icao.parameters(
                Trend=trend and trend[0], NoAshExpected=format_time(clear) if clear else None
            ),
        ),
    )


def _cancellation(sigmet: _Sigmet, cancel: re.Match[str], context: Context) -> Reading:
    if not (ends := _target(sigmet, cancel)):
        return Reading(KIND, Outcome.HELD, "it does not say in full which SIGMET it cancels")
    moved = re.search(r"\bVA MOV TO ([A-Z]{4})", sigmet.body)
    grade: Grade = icao.UNKNOWN if moved else (Urgency.PAST, Severity.MINOR, Certainty.POSSIBLE)
    why = f": the ash has moved to {moved[1]}" if moved else ""
    info = icao.make_info(
        EVENT,
        grade,
        office=sigmet.office,
        headline=f"{EVENT} {cancel['sequence']} for {sigmet.fir} is cancelled{why}",
        text=sigmet.own,
        effective=sigmet.start if sigmet.start < sigmet.end else None,
        expires=sigmet.end if sigmet.end > sigmet.sent else sigmet.sent + _HOUR,
        areas=[icao.make_area(f"{sigmet.fir} FIR", Shape(), geocodes=[Pair("FIR", sigmet.fir)])],
        parameters=icao.parameters(FIR=sigmet.fir, NoticeNumber=sigmet.sequence),
    )
    key = _key(sigmet.fir, sigmet.sequence, sigmet.start, sigmet.end)
    notice = SeriesNotice(_alert(sigmet, [info], context), (key,), ends, cancels=True)
    return icao.make_reading(KIND, sigmet.text, [notice])


def _target(sigmet: _Sigmet, cancel: re.Match[str]) -> tuple[str, ...]:
    """The key of what is cancelled, if enough is written."""
    sequence = cancel["sequence"] or ""
    if _us_name(sequence):
        return (_day_key(sigmet.fir, sequence, sigmet.start),)
    start = resolve_day_time(cancel["start"] or "", sigmet.start)
    end = resolve_day_time(cancel["end"] or "", sigmet.start)
    return (_key(sigmet.fir, sequence, start, end),) if start and end else ()


def _alert(sigmet: _Sigmet, infos: list[Info], context: Context) -> Alert:
    identity = f"{series_key(sigmet.start)} {sigmet.own}"  # a relay can give it another heading
    return icao.make_alert(
        KIND, sigmet.text, context, sent=sigmet.sent, infos=infos, identity=identity
    )


def _us_name(sequence: str) -> str | None:
    name = sequence.rstrip("0123456789 ")
    return name if len(name) > 3 else None


def _plain(sequence: str) -> str:
    """A cancellation can write 04 as 4."""
    return re.sub(r"(?<!\d)0+(?=\d)", "", sequence.replace(" ", ""))


def _key(fir: str, sequence: str, start: datetime, end: datetime) -> str:
    return series_key(KIND, fir, _plain(sequence), start, end)


def _day_key(fir: str, name: str, day: datetime) -> str:
    return series_key(KIND, fir, _plain(name), f"{day:%Y%m%d}")
