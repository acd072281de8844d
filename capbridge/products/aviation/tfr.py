"""NOTAMs in the FAA's prose form that are about a volcano, flight restrictions above all."""

import re
from dataclasses import replace
from datetime import datetime
from functools import partial
from itertools import groupby

from capbridge.cap.model import Area, Category
from capbridge.products.aviation import notam
from capbridge.products.aviation.batch import Message, check_length, read_each, split_messages
from capbridge.products.aviation.extents import (
    Extent,
    ends_open,
    first_layer,
    read_extents,
)
from capbridge.products.aviation.items import full_time
from capbridge.products.aviation.mentions import is_volcanic, named_volcano, stated_colour
from capbridge.products.icao.message import (
    OBSERVED,
    Volcano,
    make_alert,
    make_area,
    make_info,
    parameters,
    series_key,
)
from capbridge.products.reading import Context, ProductError, Reading
from capbridge.products.series import SeriesNotice

KIND = "tfr"
EVENT = "Temporary Flight Restriction"
MAX_PARTS = 12
_NUMBER = r"\d{1,2}/\d{3,4}"
_HEAD = re.compile(
    rf"(?:!|^(?=FDC )|(?<= )(?=FDC {_NUMBER} Z[A-Z]{{2}} ))(?P<office>[A-Z0-9]{{3,4}}) "
    rf"(?P<id>{_NUMBER})\b(?:(?: \w{{3,4}})? CANCEL(?: FDC)? (?P<named>{_NUMBER})\b)?",
    re.IGNORECASE | re.ASCII,
)
# As a briefing prints it, with no number.
_BARE = re.compile(
    r"^(?=[^!]{0,200}?\.\. ?TEMPORARY FLIGHT RESTRICTION)(?P<office>)(?P<id>)(?P<named>)", re.I
)
_RESTRICTS = re.compile(r"TEMPORARY FLIGHT RESTRICTION|\b91\.13[78]\b")
_PART = re.compile(r"\bPART (\d{1,2}) OF (\d{1,2})\b")
_PERIOD = re.compile(
    r"(?:\b(\d{10})|\bIMMEDIATELY|\bWIE)(?: UTC)?(?: \([^()]{1,40}\))?(?: ?- ?| UNTIL )"
    r"(?:(\d{10})(?!\d)(EST)?|PERM|UFN|FURTHER NOTICE)"
)


def read(text: str, context: Context) -> Reading | None:
    messages = _joined(split_messages(text, _HEAD) or split_messages(text, _BARE))
    kind = KIND if any(_RESTRICTS.search(each.text.upper()) for each in messages) else notam.KIND
    return read_each(kind, messages, partial(_notices, context=context))


def _joined(messages: list[Message]) -> list[Message]:
    """Each part repeats the number."""
    groups = (list(g) for _, g in groupby(messages, lambda m: (m.part("office"), m.part("id"))))
    return [
        replace(group[0], text=" ".join(dict.fromkeys(each.text for each in group)))
        for group in groups
    ]


def _notices(message: Message, warnings: list[str], context: Context) -> list[SeriesNotice]:
    text, office, number = message.text.upper(), message.part("office"), message.part("id")
    key = partial(series_key, "FAA", office)
    if named := message.part("named"):
        ends = (key(named), *(key(named, str(part + 1)) for part in range(MAX_PARTS)))
        kind = KIND if office == "FDC" else notam.KIND
        return [notam.withdrawal(kind, message, (key(number),), ends, context)]
    if not is_volcanic(text):
        return []
    check_length(message)
    start, end, estimated = _period(text, context)
    if ends_open(text):  # the period can stand before the area
        raise ProductError("it is cut off, so its area is in doubt")
    extents, position = read_extents(text, warnings)
    restricts = bool(_RESTRICTS.search(text))
    kind, event = (KIND, EVENT) if restricts else (notam.KIND, notam.EVENT)
    # The centre of a restriction need not be the volcano.
    volcano = named_volcano(text, None if extents else position)
    name = f"{office} {number}".strip()
    info = make_info(
        event,
        OBSERVED if restricts else notam.grade_of(text),
        office="FAA",
        headline=f"{event} {name} for {volcano.name or 'volcanic activity'}",
        text=message.text,
        effective=start,
        onset=start,
        expires=end,
        areas=_areas(text, extents, volcano, warnings),
        parameters=volcano.parameters
        + parameters(
            AviationColourCode=stated_colour(text),
            NoticeNumber=name,
            ExpiryEstimated="true" if estimated else None,
        ),
    )
    if restricts:
        info = replace(info, categories=(Category.TRANSPORT, Category.SAFETY))
    sent = notam.receipt_time(start, end, context)
    alert = make_alert(kind, message.whole, context, sent=sent, infos=[info], identity=message.text)
    own = key(number, *_lone_part(text, warnings)) if number else alert.identifier
    return [SeriesNotice(alert, (own,))]


def _lone_part(text: str, warnings: list[str]) -> list[str]:
    """Parts that come apart must not replace one another."""
    parts = _PART.findall(text)
    if not parts or len({part for part, _ in parts}) >= int(parts[0][1]):
        return []
    warnings.append(f"not all of its {parts[0][1]} parts are here, so areas may be missing")
    return [str(int(parts[0][0]))]


def _period(text: str, context: Context) -> tuple[datetime, datetime | None, bool]:
    """From the first start to the last end."""
    periods = _PERIOD.findall(text)
    starts = [full_time(start) for start, _, _ in periods if start]
    ends = [full_time(end) for _, end, _ in periods if end]
    if not periods or None in starts or None in ends:
        raise ProductError("it has no legal period, so its end is in doubt; it may be cut off")
    end, now = max(filter(None, ends), default=None), context.received.replace(microsecond=0)
    start = min(filter(None, starts), default=min(now, end or now))
    if end and end < start:
        raise ProductError("it ends before it starts")
    return start, end, any(estimated for _, _, estimated in periods)


def _areas(text: str, extents: list[Extent], volcano: Volcano, warnings: list[str]) -> list[Area]:
    layer = first_layer(text)
    if not extents and not volcano.position:
        warnings.append("it gives no usable position, so its area is only named")
    return [
        make_area(f"Defined airspace{each.remark}", each.shape, each.after or each.before or layer)
        for each in extents
    ] or [volcano.area(layer)]
