"""NOTAMs in ICAO's form that are about a volcano: new, replacing and cancelling."""

import re
from dataclasses import dataclass
from datetime import datetime
from functools import partial
from itertools import groupby

from capbridge.cap.model import Area, Pair
from capbridge.products.aviation.batch import Message, check_length, read_each, split_messages
from capbridge.products.aviation.endings import ending_info
from capbridge.products.aviation.extents import (
    Extent,
    ends_open,
    find_layers,
    kilometres,
    read_extents,
)
from capbridge.products.aviation.items import full_time, split_items
from capbridge.products.aviation.mentions import has_ash, is_volcanic, named_volcano, stated_colour
from capbridge.products.icao.levels import Levels, between
from capbridge.products.icao.message import (
    COLOURS,
    ESTIMATED,
    POSSIBLE,
    Grade,
    Volcano,
    make_alert,
    make_area,
    make_info,
    parameters,
    series_key,
)
from capbridge.products.icao.positions import read_position
from capbridge.products.icao.shapes import Shape, circle
from capbridge.products.reading import Context, ProductError, Reading
from capbridge.products.series import SeriesNotice
from capbridge.products.times import resolve_clock_time

KIND = "notam"
EVENT = "Volcanic Activity NOTAM"
_NUMBER = r"[A-Z]\d{1,4}/\d\d"
HEAD = re.compile(
    rf"(?:\( ?)?\b(?P<id>{_NUMBER}) NOTAM(?P<type>[NRC])\b(?: (?P<named>{_NUMBER})\b)?",
    re.IGNORECASE | re.ASCII,
)
_END = re.compile(r"(\d{10})(?!\d) ?(EST)?|PERM|UFN")
_NO_RADIUS = "999"


@dataclass(frozen=True, slots=True)
class _Notam:
    message: Message
    items: dict[str, str]
    qualifiers: list[str]
    """The Q-line's eight: FIR, code, traffic, purpose, scope, lower, upper, centre and radius."""

    @property
    def places(self) -> list[str]:
        named = re.findall(r"\b[A-Z]{4}\b", f"{self.qualifiers[0]} {self.items.get('A', '')[:60]}")
        return list(dict.fromkeys(named))

    @property
    def description(self) -> str:
        text = self.message.text.lstrip("( ").rstrip("= ")
        return text.removesuffix(")") if self.bracketed else text

    @property
    def bracketed(self) -> bool:
        return self.message.text.startswith("(")

    def keys(self, number: str) -> tuple[str, ...]:
        """Each state numbers its own, so the place is part of the name."""
        return tuple(series_key(KIND, place, number) for place in self.places or ["?"] if number)


def read(text: str, context: Context) -> Reading | None:
    return read_each(KIND, split_messages(text, HEAD), partial(_notices, context=context))


def grade_of(text: str) -> Grade:
    return COLOURS.get(stated_colour(text) or "") or (ESTIMATED if has_ash(text) else POSSIBLE)


def receipt_time(start: datetime, end: datetime | None, context: Context) -> datetime:
    """A NOTAM has no issue time. One that is over by its receipt is dated by its start."""
    return start if end and end <= context.received else context.received


def withdrawal(
    kind: str, message: Message, keys: tuple[str, ...], ends: tuple[str, ...], context: Context
) -> SeriesNotice:
    info = ending_info(
        EVENT if kind == KIND else "Temporary Flight Restriction",
        office=None,
        headline=f"{kind.upper()} {message.part('named')} is cancelled",
        text=message.text,
        sent=context.received,
    )
    alert = make_alert(
        kind, message.whole, context, sent=context.received, infos=[info], identity=message.text
    )
    return SeriesNotice(alert, keys, ends, cancels=True)


def _notices(message: Message, warnings: list[str], context: Context) -> list[SeriesNotice]:
    items = split_items(message.text.upper(), "QABCDEFG")
    notam = _Notam(message, items, [*items.get("Q", "").replace(" ", "").split("/"), *[""] * 8])
    volcanic = notam.qualifiers[1].startswith("QWW") or is_volcanic(items.get("E", message.body))
    action = message.part("type")
    keys = notam.keys(message.part("id"))
    ends = notam.keys(message.part("named")) if action != "N" else ()
    if volcanic:
        check_length(message)
        if len(code := notam.qualifiers[1]) not in (0, 5):
            warnings.append(f"the Q-code {code[:12]} does not have five letters")
        if action != "N" and not ends:
            warnings.append(f"NOTAM{action} {message.part('id')} names no NOTAM")
    if action == "C" or not volcanic:
        return [withdrawal(KIND, message, keys, ends, context)] if ends else []
    return [_notice(notam, keys, ends, context, warnings)]


def _notice(
    notam: _Notam,
    keys: tuple[str, ...],
    ends: tuple[str, ...],
    context: Context,
    warnings: list[str],
) -> SeriesNotice:
    start, end, estimated = _validity(notam, context)
    message, text = notam.message, _whole_text(notam)
    extents, position = read_extents(text, warnings)
    volcano = named_volcano(text, position)
    office = next(iter(notam.places), None)
    facts = volcano.parameters + parameters(
        AviationColourCode=stated_colour(text),
        NoticeNumber=message.part("id"),
        FIR=notam.qualifiers[0],
        NOTAMCode=notam.qualifiers[1],
        Schedule=notam.items.get("D"),
        ExpiryEstimated="true" if estimated else None,
    )
    steps = _steps(notam, extents, start) or [(start, [_fallback(notam, volcano, warnings)])]
    infos = [
        make_info(
            EVENT,
            grade_of(text),
            office=office,
            headline=f"{EVENT} {message.part('id')} for {volcano.name or office or 'a volcano'}",
            text=notam.description,
            effective=start,
            onset=onset,
            expires=end,
            areas=areas,
            parameters=facts,
        )
        for onset, areas in steps
    ]
    sent, same = receipt_time(start, end, context), notam.description.rstrip(") ")
    alert = make_alert(KIND, message.whole, context, sent=sent, infos=infos, identity=same)
    return SeriesNotice(alert, keys, ends)


def _validity(notam: _Notam, context: Context) -> tuple[datetime, datetime | None, bool]:
    first, last = notam.items.get("B", ""), _END.match(notam.items.get("C", ""))
    end = full_time(last[1]) if last and last[1] else None
    if not last or (last[1] and not end):
        raise ProductError("item C) is missing or is no time, so its end is in doubt")
    start = full_time(first.partition(" ")[0])
    if first == "WIE":  # with immediate effect
        start = min(context.received.replace(microsecond=0), end or context.received)
    if not start:
        raise ProductError("item B) is missing or is no time")
    if end and end < start:
        raise ProductError("it ends before it starts")
    return start, end, bool(last[2])


def _whole_text(notam: _Notam) -> str:
    """Item E), unless the message stops inside it."""
    text = notam.items.get("E", "")
    # The parenthesis that closes it is no pair's and no item's, and a footer may follow it.
    rest = re.sub(r"\([^()]*+\)| \w\)(?=.)", "", notam.message.text[1:].rstrip(" ="))
    unclosed = notam.bracketed and ")" not in rest
    dangling = re.search(r"(?:-|:|- ?[NS][\dE ]{0,9}|- ?TERRITORY|BOUNDARY)$", text[-20:])
    ended = ")" in rest or "=" in notam.message.text
    cut = unclosed or dangling or (not ended and ends_open(text))
    if not text or ("F" not in notam.items and cut):
        raise ProductError("it is cut off, so its area and status are in doubt")
    return text


def _levels(notam: _Notam, stated: Levels | None) -> Levels:
    """F) and G) win over the text, and both over the Q-line, which is often left at 000/999."""
    if notam.items.get("G"):
        base, top = (_limit(notam.items.get(letter) or "SFC") for letter in "FG")
        return between(base, top)
    lower, upper = notam.qualifiers[5:7]
    if stated or not (lower.isdigit() and upper.isdigit()) or (lower, upper) == ("000", "999"):
        return stated or Levels()
    return between(lower, upper, f"FL{lower}/{upper}")


def _limit(item: str) -> str:
    match = re.match(r"FL ?\d+|\d+ ?(?:FT|M)\b(?: ?(?:A?MSL|AGL|SFC))?|\w+", item)
    return match[0] if match else item


def _steps(
    notam: _Notam, extents: list[Extent], start: datetime
) -> list[tuple[datetime, list[Area]]]:
    steps, onset = [], start
    for hhmm, group in groupby(extents, lambda extent: extent.hhmm):
        if hhmm:
            onset = resolve_clock_time(int(hhmm[:2]), int(hhmm[2:]), onset) or onset
        name = f"Extent at {hhmm}Z" if hhmm else "Area of the NOTAM"
        areas = [
            make_area(name + each.remark, each.shape, _levels(notam, each.before or each.after))
            for each in group
        ]
        steps.append((onset, areas))
    return steps


def _fallback(notam: _Notam, volcano: Volcano, warnings: list[str]) -> Area:
    levels = _levels(notam, next(iter(find_layers(notam.items["E"])), None))
    written = notam.qualifiers[7]
    centre, radius = read_position(written, warnings), written[11:]
    if centre and re.fullmatch("[0-9]{3}", radius) and radius not in ("000", _NO_RADIUS):
        around = f"Within {int(radius)} NM of {written[:11]}"
        return make_area(around, circle(centre, kilometres(radius, "NM")), levels)
    if volcano.position:
        return volcano.area(levels)
    if centre:
        warnings.append(f"the Q-line's centre {written[:11]} has no usable radius, and is not used")
    warnings.append("it gives no usable position, so its area is only named")
    codes = [
        Pair("FIR" if place == notam.qualifiers[0] else "ICAO", place)
        for place in notam.places[-1:]
    ]
    return make_area(
        f"{notam.items.get('A') or 'Unknown'} (extent not given)", Shape(), levels, codes
    )
