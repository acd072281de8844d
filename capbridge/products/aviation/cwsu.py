"""Center Weather Advisories (CWA) and Meteorological Impact Statements (MIS) that mention ash."""

import re
from datetime import datetime
from functools import partial

from capbridge.cap.model import Alert, Area, Category, Certainty, Pair, Severity, Urgency
from capbridge.products.aviation.batch import Message, check_length, read_each, split_messages
from capbridge.products.aviation.dating import heading_time, issue_time, sent_time
from capbridge.products.aviation.endings import CANCEL_LIFE, Lapse, ending_info
from capbridge.products.aviation.extents import first_layer, kilometres
from capbridge.products.aviation.fixes import FIX, locate_all
from capbridge.products.aviation.mentions import has_ash, named_volcano
from capbridge.products.icao.levels import Levels
from capbridge.products.icao.message import (
    make_alert,
    make_area,
    make_info,
    parameters,
    series_key,
)
from capbridge.products.icao.shapes import Shape, circle, corridor, polygon
from capbridge.products.reading import Context, Notice, ProductError, Reading
from capbridge.products.series import SeriesNotice
from capbridge.products.times import resolve_day_time

EVENTS = {
    "cwa": ("Center Weather Advisory", (Urgency.EXPECTED, Severity.MODERATE, Certainty.LIKELY)),
    "mis": (
        "Meteorological Impact Statement",
        (Urgency.FUTURE, Severity.MODERATE, Certainty.POSSIBLE),
    ),
}
_CATEGORIES = (Category.MET, Category.TRANSPORT)
_HEADS = {
    "cwa": r"(?:\bZ[A-Z]{2}\d CWA (?P<start>\d{6})Z?(?: COR)? )?"
    r"\b(?P<centre>Z[A-Z]{2}) CWA (?P<id>\d{3,4})(?: COR)? VALID UNTIL\b(?: (?P<end>\d{6})Z?\b)?",
    "mis": r"\b(?P<centre>Z[A-Z]{2}) MIS (?P<id>\d{1,3})(?: COR)? VALID\b"
    r"(?: (?P<start>\d{6})Z? ?[-/] ?(?P<end>\d{6})Z?\b)?",
}
_PATTERNS = {
    kind: re.compile(rf"(?<!CANCEL ){head}", re.IGNORECASE | re.ASCII)
    for kind, head in _HEADS.items()
}
_CANCEL = re.compile(r"\b(?:CANCEL|CNCL|CNL) (?:Z[A-Z]{2} )?(?:CWA|MIS) (\d{1,4})\b")
_POINT = rf"(?:[NS] ?\d{{2,6}} ?[EW] ?\d{{2,7}}|\d{{2,6}}[NS] ?\d{{2,7}}[EW]|{FIX})"
_ROUTE = re.compile(rf"(?:FROM |VC |VCNTY |(?=\d))({_POINT}(?:(?: ?- ?| TO ){_POINT}){{0,200}})")
_WIDTH = re.compile(r"\b(\d{1,3}) ?NM WIDE?\b")
_DIAMETER = re.compile(r"\bDIAM(?:ETER)? (\d{1,3}) ?NM|\b(\d{1,3}) ?NM (?:IN )?DIAM")


def read(text: str, context: Context) -> Reading | None:
    for kind, head in _PATTERNS.items():
        if messages := split_messages(text, head):
            headed = heading_time(text, context.received)
            each = partial(_notices, kind=kind, headed=headed, context=context)
            return read_each(kind, messages, each)
    return None


def _notices(
    message: Message, warnings: list[str], kind: str, headed: datetime | None, context: Context
) -> list[Notice]:
    key, number = partial(series_key, kind, message.part("centre")), message.part("id")
    # A CWA's first digit is its phenomenon, and each issuance replaces the last.
    series = key("PHENOMENON", number[0]) if kind == "cwa" else key()
    start = issue_time(message.part("start"), context.received)
    issued = headed or start or context.received.replace(microsecond=0)
    cancel = _CANCEL.search(message.body)
    another = kind == "cwa" and cancel and cancel[1][0] != number[0]
    ash = has_ash(message.body) and (another or not cancel)
    ended = [key(str(int(cancel[1])))] if cancel else [series] if kind == "cwa" and not ash else []
    sent = min(issued, context.received)
    notices: list[Notice] = [Lapse(_ending(kind, message, sent, context), each) for each in ended]
    if ash:
        check_length(message)
        alert = _alert(kind, message, issued, context, warnings)
        notices.append(SeriesNotice(alert, (series, key(str(int(number))), alert.identifier)))
    return notices


def _ending(kind: str, message: Message, sent: datetime, context: Context) -> Alert:
    event, centre = EVENTS[kind][0], message.part("centre")
    info = ending_info(
        event,
        office=f"{centre} CWSU",
        headline=f"{event} from {centre} for volcanic ash is no longer in force",
        text=message.own,
        sent=sent,
        categories=_CATEGORIES,
    )
    return make_alert(f"{kind}-end", message.whole, context, sent=sent, infos=[info])


def _alert(
    kind: str, message: Message, issued: datetime, context: Context, warnings: list[str]
) -> Alert:
    start = resolve_day_time(message.part("start"), issued)
    end = resolve_day_time(message.part("end"), issued)
    if not end or (start and end <= start):
        raise ProductError("it mentions ash, but has no legal validity")
    if end <= issued and not start:  # an old one, with nothing but its end to date it
        issued = end - CANCEL_LIFE
    (event, grade), centre = EVENTS[kind], message.part("centre")
    info = make_info(
        event,
        grade,
        office=f"{centre} CWSU",
        headline=f"{event} {centre} {message.part('id')} for volcanic ash",
        text=message.own,
        onset=start,
        expires=end,
        areas=[_area(kind, message, warnings)],
        parameters=named_volcano(message.body).parameters
        + parameters(NoticeNumber=message.part("id"), ARTCC=centre),
        categories=_CATEGORIES,
    )
    sent, same = sent_time(issued, context, warnings), f"{series_key(end)} {message.own}"
    return make_alert(kind, message.whole, context, sent=sent, infos=[info], identity=same)


def _area(kind: str, message: Message, warnings: list[str]) -> Area:
    body, centre = message.body, message.part("centre")
    route = _ROUTE.match(body) if kind == "cwa" else None
    # A statement covers other weather too, whose levels cannot be told from those of the ash.
    levels = first_layer(body) if kind == "cwa" else Levels()
    points = locate_all(route[1], warnings) if route else []
    if not (route and points):
        if kind == "cwa":
            warnings.append("its area cannot be drawn, so only the centre is named")
        name = f"Part of the {centre} centre's airspace" + (f": {route[1]}" if route else "")
        return make_area(name, Shape(), levels, [Pair("ARTCC", centre)])
    closed = len(points) > 3 and points[0] == points[-1]
    if (width := _WIDTH.search(body)) and len(points) > 1 and not closed:
        shape = corridor(points, kilometres(width[1], "NM"), warnings)
    elif len(points) > 1:
        shape = polygon(points, warnings)
    elif across := _DIAMETER.search(body):
        shape = circle(points[0], kilometres(across[1] or across[2], "NM") / 2)
    else:
        return make_area(f"Near {route[1]} (extent not given)", circle(points[0]), levels)
    return make_area(route[1], shape, levels)
