"""The CAP conventions that volcano and aviation products share."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from decimal import Decimal

from capbridge.cap.model import (
    Alert,
    Area,
    Category,
    Certainty,
    Info,
    MsgType,
    Pair,
    ResponseType,
    Scope,
    Severity,
    Status,
    Urgency,
)
from capbridge.cap.shapes import Point
from capbridge.cap.wording import declared_test
from capbridge.products.icao.levels import Levels
from capbridge.products.icao.marks import hint_of, status_of
from capbridge.products.icao.shapes import Shape, circle
from capbridge.products.reading import Context, Notice, Outcome, Reading, fingerprint
from capbridge.products.words import collapsed

Grade = tuple[Urgency, Severity, Certainty]

OBSERVED: Grade = (Urgency.IMMEDIATE, Severity.SEVERE, Certainty.OBSERVED)
ESTIMATED: Grade = (Urgency.IMMEDIATE, Severity.SEVERE, Certainty.LIKELY)
POSSIBLE: Grade = (Urgency.EXPECTED, Severity.MODERATE, Certainty.POSSIBLE)
UNKNOWN: Grade = (Urgency.UNKNOWN, Severity.UNKNOWN, Certainty.UNKNOWN)
COLOURS: dict[str, Grade] = {
    "RED": (Urgency.IMMEDIATE, Severity.EXTREME, Certainty.LIKELY),
    "ORANGE": (Urgency.EXPECTED, Severity.SEVERE, Certainty.POSSIBLE),
    "YELLOW": (Urgency.FUTURE, Severity.MODERATE, Certainty.POSSIBLE),
    "GREEN": (Urgency.PAST, Severity.MINOR, Certainty.UNLIKELY),
    "UNASSIGNED": UNKNOWN,
}
_IN_CAPITALS = ("AviationColourCode", "PreviousAviationColourCode", "VolcanoAlertLevel")
_NAMELESS = ("", "UNKNOWN", "UNNAMED")
_HEADLINE_LENGTH = 160
_STAMP = re.compile(r"(?<!\d)((?:19|20)\d\d)(\d\d)(\d\d) ?/ ?(\d\d)(\d\d)(?!\d)", re.ASCII)
NO_LEVELS = Levels()
CATEGORIES = (Category.GEO, Category.TRANSPORT)


@dataclass(frozen=True, slots=True)
class Volcano:
    name: str | None = None
    number: str | None = None
    position: Point | None = None

    def key(self, *scope: str) -> str:
        """Of a series, within a scope such as a kind and an office. Names vary, numbers do not."""
        name = (self.name or "").upper()
        if name in _NAMELESS:  # the number of an unknown volcano is shared
            place = "{:.1f},{:.1f}".format(*self.position) if self.position else "UNKNOWN"
            return series_key(*scope, place)
        return series_key(*scope, (self.number or name).rstrip("-"))

    @property
    def parameters(self) -> tuple[Pair, ...]:
        place = self.position and "{:.4f},{:.4f}".format(*self.position)
        return parameters(VolcanoName=self.name, VolcanoNumber=self.number, VolcanoPosition=place)

    def area(self, levels: Levels = NO_LEVELS) -> Area:
        """The area of last resort: a circle round it, or its name alone if it has no position."""
        name = self.name or "Unknown volcano"
        if not self.position:
            return make_area(f"{name} (position and extent not given)", Shape(), levels)
        return make_area(f"Near {name} (extent not given)", circle(self.position), levels)


def series_key(*parts: str | datetime) -> str:
    """In capitals, with times in full, and with no white space or `"`, which divide CAP's lists."""
    texts = (f"{p.astimezone(UTC):%Y%m%dT%H%MZ}" if isinstance(p, datetime) else p for p in parts)
    return ":".join("_".join(text.upper().replace('"', "").split()) for text in texts)


def read_stamp(text: str) -> datetime | None:
    """The first `yyyymmdd/hhmm`, in UTC. None if there is none, or it is no time."""
    if not (match := _STAMP.search(text)):
        return None
    year, month, day, hour, minute = map(int, match.groups())
    try:
        return datetime(year, month, day, hour, minute, tzinfo=UTC)
    except ValueError:
        return None


def parameters(**values: str | None) -> tuple[Pair, ...]:
    """Those that have a value, as in `parameters(FIR="PAZA", Movement=None)`."""
    return tuple(
        Pair(name, collapsed(value.upper() if name in _IN_CAPITALS else value))
        for name, value in values.items()
        if value
    )


def make_area(
    description: str, shape: Shape, levels: Levels = NO_LEVELS, geocodes: Iterable[Pair] = ()
) -> Area:
    return Area(
        area_desc=", ".join(filter(None, (description, levels.text))),
        polygons=shape.polygons,
        circles=shape.circles,
        geocodes=tuple(geocodes),
        altitude=None if levels.altitude is None else Decimal(levels.altitude),
        ceiling=None if levels.ceiling is None else Decimal(levels.ceiling),
    )


def make_info(
    event: str,
    grade: Grade,
    *,
    office: str | None,
    headline: str,
    text: str,
    expires: datetime | None,
    areas: Iterable[Area],
    parameters: Iterable[Pair] = (),
    onset: datetime | None = None,
    effective: datetime | None = None,
    categories: tuple[Category, ...] = CATEGORIES,
    responses: tuple[ResponseType, ...] = (),
) -> Info:
    """`text` becomes the description, on one line."""
    return Info(
        categories=categories,
        event=event,
        response_types=responses,
        urgency=grade[0],
        severity=grade[1],
        certainty=grade[2],
        effective=effective,
        onset=onset,
        expires=expires,
        sender_name=office,
        headline=collapsed(headline)[:_HEADLINE_LENGTH],
        description=collapsed(text),
        parameters=tuple(parameters),
        areas=tuple(areas),
    )


def make_alert(
    kind: str,
    text: str,
    context: Context,
    *,
    sent: datetime,
    infos: Iterable[Info],
    identity: str | None = None,
    number: int | None = None,
) -> Alert:
    """`text` is the whole product, whose marks decide the status.

    `identity` is what a repeat has in common with it; by default, the text and `sent`.
    `number` tells apart several notices of one product.
    """
    status, note = status_of(text)
    same = f"{series_key(sent)} {text}" if identity is None else identity
    identifier = f"{kind.upper()}-{fingerprint(f'{status} {same}')}"
    return Alert(
        identifier=identifier if number is None else f"{identifier}.{number}.1",
        sender=context.sender,
        sent=sent.replace(microsecond=0),
        status=status,
        msg_type=MsgType.ALERT,
        scope=Scope.PUBLIC,
        note=note,
        infos=tuple(infos),
    )


def make_reading(
    kind: str,
    text: str,
    notices: Sequence[Notice],
    warnings: Iterable[str] = (),
    doubts: Iterable[str] = (),
) -> Reading:
    """Held if anything is in doubt, or if words that are no known mark declare a test."""
    reasons = list(dict.fromkeys(doubts))
    actual = [notice.alert for notice in notices if notice.alert.status is Status.ACTUAL]
    # A marked exercise casts no doubt on a real message in the same briefing.
    own = (info.description or "" for alert in actual for info in alert.infos)
    hints = filter(None, map(hint_of, [text] if len(actual) == len(notices) else own))
    if actual and (words := declared_test(collapsed(text)) or next(hints, None)):
        reasons.append(f'it has no mark of a test, but says "{words}"')
    outcome = Outcome.HELD if reasons else Outcome.CONVERTED
    reason = "; ".join(reasons[:5]) or None
    return Reading(kind, outcome, reason, tuple(notices), tuple(dict.fromkeys(warnings)))
