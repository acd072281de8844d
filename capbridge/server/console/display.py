"""What the templates show things with: times, marks, links and the names of codes."""

import re
from collections.abc import Callable, Mapping
from datetime import datetime, timedelta, tzinfo
from typing import Any, NamedTuple

from markupsafe import Markup, escape

from capbridge.cap.model import Status
from capbridge.eas.codes import EVENTS, ORIGINATORS, TEST_CODES
from capbridge.eas.header import SameHeader
from capbridge.eas.required_text import required_text
from capbridge.places.names import place_name

# What a person types to send a real alert. It is no word that a test's page asks for.
LIVE_PHRASE = "SEND LIVE"

_ADDRESS = re.compile(r"\bhttps?://[^\s<>\"']{1,2000}", re.IGNORECASE)
_CHANNEL_NAMES = {"CMAS": "WEA", "PUBLIC": "Public feeds"}
_LANGUAGE_NAMES = {"en": "English", "es": "Spanish", "fr": "French"}


class Mark(NamedTuple):
    style: str
    """`actual` or `practice`: a class of the style sheet."""
    words: str


def mark(status: str, event_code: str = "") -> Mark:
    if status != Status.ACTUAL:
        return Mark("practice", f"{status}: not a real alert")
    if event_code in TEST_CODES:
        return Mark("practice", "Test for broadcast")
    return Mark("actual", "Actual")


def local_time(moment: datetime, zone: tzinfo) -> datetime:
    try:
        return moment.astimezone(zone)
    except OverflowError:  # CAP allows the last day of the year 9999
        return moment


def when(moment: datetime | None, zone: tzinfo) -> Markup:
    if moment is None:
        return Markup()
    local = local_time(moment, zone)
    text = f"{local:%a} {local.day} {local:%b %Y, %H:%M %Z}"
    return Markup('<time datetime="{}">{}</time>').format(local.isoformat("T", "seconds"), text)


def span(length: timedelta) -> str:
    minutes = max(0, length // timedelta(minutes=1))
    if minutes >= 48 * 60:
        return f"{minutes // (24 * 60)} days"
    return f"{minutes // 60} h {minutes % 60} min" if minutes >= 60 else f"{minutes} min"


def linked(text: str | None) -> Markup:
    """The text, escaped. Only its http and https addresses become links."""
    text, parts, position = text or "", [], 0
    for found in _ADDRESS.finditer(text):
        address = found[0].rstrip(".,;:!?)")
        link = Markup('<a href="{0}" rel="noopener noreferrer nofollow">{0}</a>').format(address)
        parts += [escape(text[position : found.start()]), link]
        position = found.start() + len(address)
    return Markup().join([*parts, escape(text[position:])])


def channel_name(channel: str) -> str:
    return _CHANNEL_NAMES.get(channel, channel)


def event_name(code: str) -> str:
    return EVENTS[code].name if code in EVENTS else "Unknown event code"


def originator_name(code: str) -> str:
    return ORIGINATORS[code].name


def header_sentence(header: SameHeader, sent: datetime) -> str:
    return required_text(header, header.issued(sent).astimezone(sent.tzinfo), "en-US")


def language_name(tag: str) -> str:
    return _LANGUAGE_NAMES.get(tag.partition("-")[0].lower(), tag)


def tttt(duration: timedelta) -> str:
    hours, minutes = divmod(duration // timedelta(minutes=1), 60)
    return f"{hours:02}{minutes:02}"


FILTERS: Mapping[str, Callable[..., Any]] = {
    each.__name__: each
    for each in (
        mark,
        when,
        span,
        linked,
        channel_name,
        event_name,
        header_sentence,
        language_name,
        originator_name,
        place_name,
        tttt,
    )
}
