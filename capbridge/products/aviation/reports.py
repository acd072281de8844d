"""Pilot reports (PIREP) and special air-reports (ARS) of ash."""

import re
from datetime import datetime, timedelta
from functools import partial

from capbridge.cap.model import Area, Pair
from capbridge.products.aviation.batch import Message, check_length, read_each, split_messages
from capbridge.products.aviation.dating import heading_time, report_time, sent_time
from capbridge.products.aviation.extents import first_layer
from capbridge.products.aviation.fixes import locate_all
from capbridge.products.aviation.mentions import has_ash, named_volcano, without_denials
from capbridge.products.icao.levels import Levels, between, read_levels
from capbridge.products.icao.message import (
    OBSERVED,
    make_alert,
    make_area,
    make_info,
    parameters,
    series_key,
)
from capbridge.products.icao.positions import find_positions
from capbridge.products.icao.shapes import Shape, circle, corridor
from capbridge.products.reading import Context, Reading
from capbridge.products.series import SeriesNotice

EVENT = "Volcanic Ash Pilot Report"
LIFE = timedelta(hours=2)
RADIUS_KM = 40.0
"""Wide enough for a magnetic bearing read as true, and a navaid taken for its aerodrome."""

_FLAGS = re.IGNORECASE | re.ASCII
_PIREP = re.compile(r"(?:\b(?P<station>[A-Z0-9]{3,4}) )?\b(?P<type>UU?A) ?(?=/ ?OV(?!C\d))", _FLAGS)
_ELEMENT = re.compile(r"/ ?(OV(?!C\d)|TM|FL|TP|SK|WX|TA|WV|TB|IC|RM)")
_IN_REMARK = re.compile(r"\b(?:VA|ASH) (?:TOPS?|BASES?|LAYER|LYR|OBS\w{0,5}|ENCOUNTER\w{0,2})\b")
_TOP = re.compile(
    r"\b(?:VA|ASH|PLUME)(?: (?:CLD|CLOUD|PLUME|TOPS?|EST|ESTD|ESTIMATED|UP|TO|AT)){0,5}"
    r"(?:(?<=TO)|(?<=TOP)|(?<=TOPS)|(?<=EST)) (FL ?\d{3}|\d{4,5} ?FT|\d{3})\b(?! ?(?:AGL|NM|DEG))"
)
_ARS = re.compile(
    r"\b(?:ARS|AIREP SPECIAL) (?P<aircraft>[A-Z0-9-]{2,10}) "
    r"(?=.{0,80}?(?:\d ?(?:[NS]|NORTH|SOUTH) ?\d|\bOBS AT\b|\b[NS]\d\d|\bF\d{3}\b|\bVA\b))",
    _FLAGS,
)
_SPOKEN = re.compile(r"(\d) (N|S)(?:ORTH|OUTH) (\d{3,5}) (E|W)(?:AST|EST)\b")
_ARS_TIME = re.compile(r"\bOBS AT (?:\d\d)?(\d{4}) ?Z|(?<![\w/])(\d{4})Z? (?:FL?|FLIGHT LEVEL) ?\d")
_FLOWN = re.compile(r"\b(?:F|FLIGHT LEVEL )(\d{3})\b")


def read_pireps(text: str, context: Context) -> Reading | None:
    if not (messages := split_messages(text, _PIREP)):
        return None
    near = heading_time(text, context.received) or context.received
    return read_each("pirep", messages, partial(_pirep, near=near, context=context))


def read_air_reports(text: str, context: Context) -> Reading | None:
    if not (messages := split_messages(text, _ARS)):
        return None
    near = heading_time(text, context.received) or context.received
    return read_each("ars", messages, partial(_air_report, near=near, context=context))


def _pirep(
    message: Message, warnings: list[str], near: datetime, context: Context
) -> list[SeriesNotice]:
    coded, _, remark = message.body.partition("/RM")
    pieces = _ELEMENT.split(coded)
    elements = dict(zip(pieces[1::2], map(str.strip, pieces[2::2]), strict=True))
    weather = re.search(r"(?<![A-Z])(?:VC)?VA\b", without_denials(elements.get("WX", "")))
    if not (weather or has_ash(remark) or _IN_REMARK.search(without_denials(remark))):
        return []
    check_length(message)
    clock = re.match(r"[0-9]{4}(?![0-9])", elements.get("TM", ""))
    seen = report_time(clock[0] if clock else "", near)
    place = elements.get("OV", "")
    points = locate_all(place, warnings)
    shape = circle(points[0], RADIUS_KM) if points else Shape()
    if len(set(points)) > 1:
        shape = corridor(points, 2 * RADIUS_KM, warnings)
    area = make_area(f"Near {place} (extent not given)", shape, _ash_levels(remark))
    level = elements.get("FL", "")
    facts = named_volcano(remark).parameters + parameters(
        Aircraft=elements.get("TP"),
        AircraftLevel=f"FL{level}" if level[:1].isdigit() else None,
        ReportType=message.part("type"),
    )
    office = message.part("station") or None
    return [_notice("pirep", message, seen, office, area, facts, context, warnings)]


def _ash_levels(remark: str) -> Levels:
    """`/FL` is the aircraft's level, and other tops in a remark can be those of weather."""
    if top := _TOP.search(remark):
        return between("SFC", top[1], top[0])
    near = re.search(r"\b(?:VA|ASH)(?: CLD| CLOUD| LAYER| LYR)? ((?:SFC|FL).{0,20})", remark)
    return first_layer(near[1] if near else "")


def _air_report(
    message: Message, warnings: list[str], near: datetime, context: Context
) -> list[SeriesNotice]:
    body = _SPOKEN.sub(r"\1\2\3\4", message.body)
    if not (has_ash(body) or re.search(r"\bVA\b(?! EXERCISE)|\bVOLCANIC", without_denials(body))):
        return []
    check_length(message)
    clock = _ARS_TIME.search(body)
    seen = report_time((clock[1] or clock[2]) if clock else "", near)
    found = find_positions(body, warnings)
    point = found[0].point if found else None
    if not point:
        warnings.append("it gives no usable position, so its area is only named")
    place = body[found[0].start : found[0].end] if found else message.part("aircraft")
    # An uplink gives the level of the ash; the recorded form, that of the aircraft.
    levels = read_levels(body[clock.end() :]) if clock and clock[1] else Levels()
    shape = circle(point, RADIUS_KM) if point else Shape()
    area = make_area(f"Near {place} (extent not given)", shape, levels)
    facts = named_volcano(body).parameters + parameters(
        Aircraft=message.part("aircraft"),
        AircraftLevel=" to ".join(f"FL{level}" for level in _FLOWN.findall(body)[:2]),
        ReportType="ARS",
    )
    return [_notice("ars", message, seen, None, area, facts, context, warnings)]


def _notice(
    kind: str,
    message: Message,
    seen: datetime,
    office: str | None,
    area: Area,
    facts: tuple[Pair, ...],
    context: Context,
    warnings: list[str],
) -> SeriesNotice:
    info = make_info(
        EVENT,
        OBSERVED,
        office=office,
        headline=f"{EVENT} at {seen:%H%M}Z: {area.area_desc.partition(' (')[0]}",
        text=message.own,
        onset=seen,
        expires=seen + LIFE,
        areas=[area],
        parameters=facts,
    )
    # One report is sent on in many bulletins, under other stations.
    same = f"{series_key(seen)} {message.body}"
    sent = sent_time(seen, context, warnings)
    alert = make_alert(kind, message.whole, context, sent=sent, infos=[info], identity=same)
    return SeriesNotice(alert, (alert.identifier,))
