"""The ASHTAM, whose item letters mean other things than a NOTAM's."""

import re
from datetime import datetime, timedelta
from functools import partial

from capbridge.cap.model import Area
from capbridge.products.aviation import notam
from capbridge.products.aviation.batch import Message, check_length, read_each, split_messages
from capbridge.products.aviation.dating import sent_time
from capbridge.products.aviation.extents import first_layer, read_extents
from capbridge.products.aviation.items import split_items, yearless_time
from capbridge.products.aviation.mentions import COLOUR, NUMBER
from capbridge.products.icao.message import (
    COLOURS,
    UNKNOWN,
    Volcano,
    make_alert,
    make_area,
    make_info,
    parameters,
)
from capbridge.products.icao.positions import read_position
from capbridge.products.reading import Context, ProductError, Reading
from capbridge.products.series import SeriesNotice

KIND = "ashtam"
VALIDITY = timedelta(hours=24)
_HEAD = re.compile(
    r"(?:\bVA[A-Z]{2} ?\d{4} (?P<office>[A-Z]{4}) (?P<issued>\d{8})(?: \(?COR\)?)? )?"
    r"(?:\( ?)?\bASHTAM ?(?P<id>\d{1,4}(?:/\d\d)?)(?= (?:- )?A\)| ?$)",
    re.IGNORECASE | re.ASCII,
)
# An exercise directive prints one under a NOTAM's head. Its C) is a name, not a time.
_MISLABELLED = re.compile(r" B\) ?\d{8} C\) ?[A-Z].{0,4000}? [JK]\)")
_EMPTY = ("NIL", "UNKNOWN", "NOT APPLICABLE", "N/A")


def read(text: str, context: Context) -> Reading | None:
    messages = split_messages(text, _HEAD)
    if not messages:
        messages = split_messages(text, notam.HEAD)
        if len(messages) != 1 or not _MISLABELLED.search(messages[0].body[:5000]):
            return None
    return read_each(KIND, messages, partial(_notices, context=context))


def _notices(message: Message, warnings: list[str], context: Context) -> list[SeriesNotice]:
    check_length(message)
    written = split_items(message.text.upper(), "ABCDEFGHIJK")
    closed = message.text.rstrip(" =").endswith(")") and any(map(written.get, "EFGHI"))
    if "C" not in written or not (closed or "J" in written or "K" in written):
        raise ProductError("it is cut off, so its area and status are in doubt")
    items = {letter: value for letter, value in written.items() if value.strip(".") not in _EMPTY}
    erupted = yearless_time(items.get("B", "").partition(" ")[0], context.received)
    issued = _issue_time(message, erupted, context, warnings)
    volcano = _volcano(items, warnings)
    colour, previous = _colours(items.get("E", ""))
    fir, office = items.get("A", ""), (message.head.groupdict().get("office") or "").upper()
    info = make_info(
        "ASHTAM",
        COLOURS.get(colour or "", UNKNOWN),
        office=office or fir or None,
        headline=f"ASHTAM for {volcano.name or 'an unknown volcano'}: {colour or 'no colour code'}",
        text=message.text,
        onset=erupted if erupted and erupted < issued + VALIDITY else None,
        expires=issued + VALIDITY,
        areas=_areas(items.get("F", ""), volcano, warnings),
        parameters=volcano.parameters
        + parameters(
            AviationColourCode=colour,
            PreviousAviationColourCode=previous,
            NoticeNumber=message.part("id"),
            FIR=fir,
            Movement=items.get("G", "").removeprefix("MOV "),
        ),
    )
    sent = sent_time(issued, context, warnings)
    alert = make_alert(KIND, message.whole, context, sent=sent, infos=[info], identity=message.text)
    return [SeriesNotice(alert, (volcano.key(KIND, fir.removesuffix(" FIR") or office),))]


def _issue_time(
    message: Message, erupted: datetime | None, context: Context, warnings: list[str]
) -> datetime:
    if message.head.re is notam.HEAD:
        warnings.append("it is headed as a NOTAM, but has the items of an ASHTAM")
    elif digits := message.part("issued"):
        if issued := yearless_time(digits, context.received - timedelta(days=180)):
            return issued
        raise ProductError(f"the heading's {digits} is no time")
    if erupted and erupted + VALIDITY <= context.received:
        warnings.append("it has no issue time, so the time in B) stands for it")
        return erupted
    warnings.append("it has no issue time, so the time of receipt stands for it")
    return context.received.replace(microsecond=0)


def _volcano(items: dict[str, str], warnings: list[str]) -> Volcano:
    named = items.get("C", "")
    number = re.search(rf"(?<!\d){NUMBER}", named)
    name = re.sub(r"^(?:MT\.?|MOUNT|VOLCANO) ", "", named[: number.start() if number else 60])
    position = read_position(items.get("D", ""), warnings)
    if not position:
        warnings.append("item D) gives no usable latitude and longitude")
    return Volcano(name.strip(" (,/-") or None, number[1] if number else None, position)


def _colours(item: str) -> tuple[str | None, str | None]:
    """Current, then previous."""
    if change := re.search(rf"\bFROM {COLOUR}(?: ALERT)? TO {COLOUR}\b", item):
        return change[2], change[1]
    current, previous, *_ = [*re.findall(rf"\b{COLOUR}\b", item), None, None]
    return current, previous


def _areas(cloud: str, volcano: Volcano, warnings: list[str]) -> list[Area]:
    extents, _ = read_extents(cloud, warnings)
    layer = first_layer(cloud)
    leading = bool(extents and extents[0].before)  # offices put levels on either side
    return [
        make_area(
            f"Ash cloud{f' at {each.hhmm}Z' if each.hhmm else ''}{each.remark}",
            each.shape,
            (each.before if leading else each.after) or layer,
        )
        for each in extents
    ] or [volcano.area(layer)]
