"""The Volcanic Ash Advisory, before and since Amendment 82."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta

from capbridge.cap.model import Area, Certainty, Info, Pair, Severity, Status, Urgency
from capbridge.products.aviation.clouds import movements, read_layers
from capbridge.products.icao import message as icao
from capbridge.products.icao.bundles import pieces, together
from capbridge.products.icao.marks import status_of
from capbridge.products.icao.message import Grade, Volcano
from capbridge.products.icao.positions import read_position
from capbridge.products.reading import Context, Outcome, ProductError, Reading
from capbridge.products.series import SeriesNotice
from capbridge.products.times import resolve_day_time
from capbridge.products.words import collapsed

KIND = "vaa"
EVENT = "Volcanic Ash Advisory"
_HOUR = timedelta(hours=1)
_STEP = 6 * _HOUR
_FINAL: Grade = (Urgency.PAST, Severity.MINOR, Certainty.POSSIBLE)

_TITLE = re.compile(
    r"\b(?:VA|VOLCANIC ASH) ADVISORY\b"
    r"(?=[^:]{0,80}?(?:STATUS ?:|(?<!VA )\bDTG ?:|\b(?:ISSUED|VAAC) ?:))"
)
_HEADING = re.compile(r"\bFV[A-Z]{2}\d\d (?!KGWC)[A-Z]{4} (\d{6})")
_CUT_SHORT = re.compile(rf"{_HEADING.pattern}(?: \w{{3}})?(?: VAA\w{{0,3}})?(?: V.{{0,40}})?")
_QUOTING = re.compile(r"NOTAM|ASHTAM|ERUPTION ALERT")
_LABELS = {
    "status": "STATUS ?:",
    "seen": "(?:OBS|EST) (?:VA|ASH) (?:DTG|DATE/TIME) ?:",
    "cloud": "(?:OBS|EST) (?:VA|ASH) (?:CLD|CLOUD) ?:",
    "forecast": r"FCST (?:VA|ASH) (?:CLD|CLOUD) ?\+? ?(?P<hours>\d\d?) ?H(?:RS?)? ?:?",
    "issued": "(?:DTG|ISSUED) ?:",
    "centre": "VAAC ?:",
    "volcano": "VOLCANO ?:",
    "position": "(?:PSN|LOCATION) ?:",
    "area": "AREA ?:",
    "elevation": "(?:SUMMIT|SOURCE) ELEV(?:ATION)? ?:",
    "number": "ADVISORY (?:NR|NUMBER) ?:",
    "source": "INFO(?:RMATION)? SOURCE ?:",
    "colour": "AVIATION COLOU?R CODE ?:",
    "details": "ERUPTION DETAILS ?:",
    "remark": "(?:RMKS?|REMARKS) ?:",
    "next": "NE?XT ADVISORY ?:",
}
_LABEL = re.compile("|".join(f"(?P<{name}>{label})" for name, label in _LABELS.items()))
_VOLCANO = re.compile(r"(.*?)(?: \(?(\d{6}|\d{4}-\d{2,3}[-=A-Z]?)\)?)?")
_DAY_TIME = re.compile(r"(?<![\d/])(?:\d{6})?(\d\d)/ ?(\d{4})(?![\dM]|FT) ?Z?")
_POINTER = re.compile(r"\bSEE (?:\w+ ){0,3}FV[A-Z]{2}\d\d")
_NEXT_FORMS = ("NO FURTHER", "NO LATER THAN", "WILL BE ISSUED BY")


@dataclass(frozen=True, slots=True)
class _Step:
    """What one info block says."""

    title: str
    grade: Grade
    onset: datetime | None
    expires: datetime
    areas: list[Area]
    movements: tuple[Pair, ...] = ()


def read(text: str, context: Context) -> Reading | None:
    words = collapsed(text).upper()
    starts = [title.start() for title in _TITLE.finditer(words)]
    if not starts:
        if _CUT_SHORT.fullmatch(words):
            return Reading(KIND, Outcome.HELD, "the advisory is cut off before its DTG")
        return None
    if _QUOTING.search(above := words[: starts[0]]):
        return None
    return together([_advisory(above, body, context) for body in pieces(words, starts)])


def _advisory(above: str, body: str, context: Context) -> Reading:
    text = f"{above} {body}"
    fields = _fields(body)
    warnings: list[str] = []
    doubts: list[str] = []
    sent = icao.read_stamp(fields.get("issued", ""))
    # A test may end after its status.
    brief = fields.keys() == {"status"} and status_of(text)[0] is not Status.ACTUAL
    if brief and (heading := _HEADING.search(above)):
        sent = resolve_day_time(heading[1], context.received)
    if not sent:
        return Reading(KIND, Outcome.HELD, "its DTG is missing or no time, so its time is in doubt")

    volcano = _volcano(fields, warnings)
    due = _next_due(fields.get("next", ""), sent, warnings)
    expires = due + _HOUR if due else sent + _STEP
    steps = list(_clouds(fields, volcano, sent, expires, warnings, doubts))
    pointer = not steps and bool(_POINTER.search(fields.get("remark", "")))
    if not brief:
        doubts += _omissions(fields, pointer, body.endswith("="))
    steps = steps or [_no_cloud(fields, volcano, pointer, sent, expires)]
    body = body.rstrip("= ")
    infos = [_info(step, fields, volcano, body) for step in steps]
    identity = f"{icao.series_key(sent)} {body}"
    alert = icao.make_alert(KIND, text, context, sent=sent, infos=infos, identity=identity)
    notice = SeriesNotice(alert, (volcano.key(KIND, fields.get("centre", "")),))
    return icao.make_reading(KIND, text, [notice], warnings, doubts)


def _fields(body: str) -> dict[str, str]:
    """By the names of _LABELS. Clouds are under OBS, EST, and +6 and so on."""
    labels: dict[str, re.Match[str]] = {}
    for label in _LABEL.finditer(body):
        name = label.lastgroup or ""
        if "remark" in labels and name != "next":  # free text can hold anything
            continue
        if name == "forecast":
            name = f"+{int(label['hours'])}"
            if len(labels) > 2 * len(_LABELS):
                raise ProductError("the advisory has far more forecasts than the three it may have")
            while name in labels:  # a mistyped label must not merge two times
                name += " "
        labels.setdefault(label[0][:3] if name == "cloud" else name, label)
    ends = [*(label.start() for label in labels.values()), len(body)][1:]
    pairs = zip(labels.items(), ends, strict=True)
    return {name: body[label.end() : end].strip(" =") for (name, label), end in pairs}


def _volcano(fields: dict[str, str], warnings: list[str]) -> Volcano:
    named = _VOLCANO.fullmatch(fields.get("volcano", ""))
    written = fields.get("position", "")
    position = read_position(written, warnings)
    if not position and not warnings and re.search(r"\d", written):
        warnings.append(f"illegal position {written[:40]} is not used")
    return Volcano(named[1] or None, named[2], position) if named else Volcano()


def _time(text: str, sent: datetime) -> datetime | None:
    match = _DAY_TIME.search(text)
    return resolve_day_time(match[1] + match[2], sent) if match else None


def _next_due(text: str, sent: datetime, warnings: list[str]) -> datetime | None:
    if not text or "NO FURTHER" in text:
        return None
    due = icao.read_stamp(text) or _time(text, sent)
    if due and sent <= due <= sent + 48 * _HOUR:
        return due
    warnings.append("the next advisory has no usable time, so this one lasts 6 hours")
    return None


def _clouds(
    fields: dict[str, str],
    volcano: Volcano,
    sent: datetime,
    expires: datetime,
    warnings: list[str],
    doubts: list[str],
) -> Iterator[_Step]:
    for name, text in fields.items():
        forecast = name.startswith("+")
        if not (forecast or name in ("OBS", "EST")):
            continue
        if not (layers := read_layers(_DAY_TIME.sub(" ", text).strip(), warnings)):
            continue
        if not all(layer.placed for layer in layers):
            warnings.append(f"a layer of the {name} cloud has no outline")
        if not volcano.position and any(layer.radius_km for layer in layers):
            warnings.append("a circle round the volcano is not drawn, since it has no position")
        if not forecast and any(layer.damaged for layer in layers):
            doubts.append("the cloud's outline cannot be read, so its area is in doubt")
        hours = int(name) if forecast else 0
        onset = _time(text if forecast else fields.get("seen", ""), sent)
        earliest = sent - (_STEP if forecast else 4 * _STEP)
        if not (onset and earliest < onset <= sent + hours * _HOUR + _STEP):
            warnings.append(f"the {name} cloud has no usable time, so it has no onset")
            onset = None
        areas = [layer.area(volcano) for layer in layers]
        if forecast:
            certainty = Certainty.LIKELY if hours <= 6 else Certainty.POSSIBLE
            grade = (Urgency.FUTURE, Severity.SEVERE, certainty)
            until = (onset or sent + hours * _HOUR) + _STEP
            yield _Step(f"ash forecast at +{hours} h", grade, onset, until, areas, movements(text))
        elif name == "OBS":
            yield _Step("ash observed", icao.OBSERVED, onset, expires, areas, movements(text))
        else:
            yield _Step("ash estimated", icao.ESTIMATED, onset, expires, areas, movements(text))


def _no_cloud(
    fields: dict[str, str], volcano: Volcano, pointer: bool, sent: datetime, expires: datetime
) -> _Step:
    areas = [volcano.area()]
    if pointer:
        return _Step("see another centre's advisory", icao.UNKNOWN, None, expires, areas)
    if "NO FURTHER" in fields.get("next", ""):  # ash can still be there, hidden by cloud
        return _Step("no further advisories", _FINAL, None, sent + _STEP, areas)
    return _Step("no ash cloud identified", icao.POSSIBLE, None, expires, areas)


def _omissions(fields: dict[str, str], pointer: bool, ended: bool) -> Iterator[str]:
    if not fields.get("volcano"):
        yield "it names no volcano, and may be cut off"
    elif pointer or (ended and "remark" in fields):
        return
    elif "next" not in fields:
        yield "it is cut off before NXT ADVISORY, so its status, area or time is in doubt"
    elif not ended and not _DAY_TIME.search(fields["next"]):
        begun = fields["next"].rstrip("0123456789/ ")
        if begun != "NO FURTHER" and any(form.startswith(begun) for form in _NEXT_FORMS):
            yield "it is cut off in NXT ADVISORY, so its time is in doubt"


def _info(step: _Step, fields: dict[str, str], volcano: Volcano, body: str) -> Info:
    colour = next(iter(fields.get("colour", "").split()), "").rstrip(".")
    centre = fields.get("centre")
    return icao.make_info(
        EVENT,
        step.grade,
        office=centre and f"VAAC {centre}",
        headline=f"{EVENT} for {volcano.name or 'an unknown volcano'}: {step.title}",
        text=body,
        onset=step.onset,
        expires=step.expires,
        areas=step.areas,
        parameters=(
            *volcano.parameters,
            *icao.parameters(
                AviationColourCode=colour if colour in icao.COLOURS else None,
                NoticeNumber=fields.get("number"),
            ),
            *step.movements,
        ),
    )
