"""The US Air Force's Volcanic Ash Eruption Alert. It has no polygon, and defers to the VAAC."""

import re
from datetime import datetime, timedelta

from capbridge.products.heading import WMO_HEADING
from capbridge.products.icao.levels import Levels, between, read_levels
from capbridge.products.icao.message import (
    OBSERVED,
    make_alert,
    make_info,
    make_reading,
    parameters,
)
from capbridge.products.reading import Context, Outcome, Reading
from capbridge.products.series import SeriesNotice
from capbridge.products.times import resolve_day_time
from capbridge.products.volcano import fields as f
from capbridge.products.words import collapsed

KIND = "fvaw"
EVENT = "Volcanic Ash Eruption Alert"
DEFAULT_LIFE = timedelta(hours=6)

_TITLE = re.compile(r"VOLCANIC ASH ERUPTION ALERT(?=.{0,80}?VOLCANO ?:)", f.FLAGS)
_HEADING = re.compile(WMO_HEADING, f.FLAGS)
_LABELS = f.Labels(
    {
        "volcano": "VOLCANO",
        "position": "LOCATION",
        "area": "AREA",
        "summit": "SUMMIT ELEVATION",
        "source": r"(?:\d\. ?)?DETECTION SOURCE",
        "details": r"(?:\d\. ?)?ERUPTION DETAILS",
        "trajectory": "TRAJECTORY",
        "remarks": r"(?:\d\. ?)?REMARKS",
    }
)
_PROMISE = re.compile(r"UPDATED BY (.{1,40})", f.FLAGS)
_SEEN = re.compile(r"\b(\d\d)/(\d{4})Z")
_TOP = re.compile(r"\bTO (FL ?\d{2,3}|\d{1,2},?\d{3} ?FT)\b")
_MOVING = re.compile(r"\bMOVING ([NSEW]{1,3})\b(?: AT (\d{1,3}(?: ?- ?\d{1,3})?) ?KT)?")


def read(text: str, context: Context) -> Reading | None:
    words = collapsed(text)
    if not (title := _TITLE.search(words, 0, f.TITLE_REACH)):
        return None
    heading, words = _HEADING.search(words[: title.start()]), words[title.start() :]
    fields = _LABELS.split(words)
    details = f"{fields.get('details', '')} {fields.get('trajectory', '')}".upper()
    promise, seen = _PROMISE.search(words), _SEEN.search(details)
    due = f.time_of(promise[1]) if promise else None
    # Only the promise of an update gives the month and the year.
    near = due or context.received
    observed = resolve_day_time(seen[1] + seen[2], near) if seen else None
    sent = resolve_day_time(heading[3], near) if heading else observed
    if not sent:
        return Reading(KIND, Outcome.HELD, "the alert has no readable time of issue")
    warnings = [] if heading else ["it has no heading, so the time of the report stands in"]
    volcano = f.volcano_of(fields.get("volcano", ""), fields.get("position"), warnings)
    doubts = [] if "remarks" in fields or due else ["the alert is cut off before its remarks"]
    info = make_info(
        EVENT,
        OBSERVED,
        office="US Air Force",
        headline=f"{EVENT} for {volcano.name or 'an unknown volcano'}",
        text=words,
        onset=observed,
        expires=_expiry(sent, due, warnings),
        areas=[volcano.area(_levels(details))],
        parameters=volcano.parameters
        + parameters(
            SummitElevationFt=f.summit_ft(fields.get("summit")), Movement=_movement(details)
        ),
    )
    identity = f"{sent.isoformat()} {words}"
    alert = make_alert(KIND, text, context, sent=sent, infos=[info], identity=identity)
    return make_reading(KIND, text, [SeriesNotice(alert, (volcano.key(KIND),))], warnings, doubts)


def _expiry(sent: datetime, due: datetime | None, warnings: list[str]) -> datetime:
    if due and due > sent:
        return due
    warnings.append("it promises no later update, so it lasts six hours")
    return sent + DEFAULT_LIFE


def _levels(details: str) -> Levels:
    """With layers that drift apart, the area reaches to the highest."""
    tops = (between("SFC", top, f"ash to {top}") for top in _TOP.findall(details))
    stated = read_levels(details)
    layers = [*([stated] if stated.ceiling else []), *tops]
    return max(layers, key=lambda layer: layer.ceiling or 0, default=Levels())


def _movement(details: str) -> str | None:
    moves = _MOVING.findall(details)[:5]
    return ", ".join(f"{way} {speed.replace(' ', '')}KT" if speed else way for way, speed in moves)
