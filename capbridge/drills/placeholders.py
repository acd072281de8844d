"""Times in a scenario's texts: {now}, {start-0:05 hhmm}, {now+6:00 ddhhmm}."""

import re
from collections.abc import Callable
from datetime import UTC, datetime

from capbridge.cap.findings import quoted
from capbridge.cap.times import format_time
from capbridge.drills.scenario import SPAN, ScenarioError, parse_span
from capbridge.products.times import DAY_NAMES, MONTH_NAMES


def _utc(pattern: str) -> Callable[[datetime], str]:
    return lambda moment: moment.astimezone(UTC).strftime(pattern)


def _nws(moment: datetime) -> str:
    """In English, whatever the locale."""
    clock = f"{moment.hour % 12 or 12}{moment:%M} {'AM' if moment.hour < 12 else 'PM'}"
    date = f"{DAY_NAMES[moment.weekday()][:3]} {MONTH_NAMES[moment.month - 1][:3]} {moment.day}"
    return f"{clock} {moment.tzname()} {date} {moment.year}"


FORMS: dict[str, Callable[[datetime], str]] = {
    "cap": format_time,
    "nws": _nws,
    "hhmm": _utc("%H%M"),
    "ddhhmm": _utc("%d%H%M"),
    "dd/hhmm": _utc("%d/%H%M"),
    "yymmddhhmm": _utc("%y%m%d%H%M"),
    "dtg": _utc("%Y%m%d/%H%MZ"),
    "vtec": _utc("%y%m%dT%H%MZ"),
    "yy": _utc("%y"),
    "yyyy": _utc("%Y"),
}

_BRACES = re.compile(r"\{\{|\}\}|\{[^{}\n]*\}?")
_PLACEHOLDER = re.compile(
    rf"\{{ *+(?P<base>now|start)(?: *+(?P<sign>[+-]) *+(?P<span>{SPAN}))?"
    r"(?: ++(?P<form>[^ }]+))? *+\}"
)


def fill(text: str, start: datetime, now: datetime) -> str:
    """Local forms are in the zone of `start`. Raises ScenarioError at the first mistake."""

    def mistake(braces: re.Match[str], reason: str) -> ScenarioError:
        line = text.count("\n", 0, braces.start()) + 1
        return ScenarioError([f"line {line}: {quoted(braces[0])} {reason}"])

    def value(braces: re.Match[str]) -> str:
        if braces[0] in ("{{", "}}"):
            return braces[0][0]
        if not (found := _PLACEHOLDER.fullmatch(braces[0])):
            advice = "write one as {now}, {start} or {now+1:30 ddhhmm}, and a brace as {{"
            raise mistake(braces, f"is no placeholder; {advice}")
        if not (form := FORMS.get(found["form"] or "cap")):
            raise mistake(braces, f"has an unknown form; use {', '.join(FORMS)}")
        # In UTC, or an hour would be lost or gained at a change of daylight time.
        moment = (now if found["base"] == "now" else start).astimezone(UTC)
        if found["span"]:
            moment += parse_span(found["span"]) * (-1 if found["sign"] == "-" else 1)
        return form(moment.astimezone(start.tzinfo))

    return _BRACES.sub(value, text)
