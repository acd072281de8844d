"""FEMA's rules for every public channel, and those of EAS and NWEM."""

import re
from datetime import timedelta
from functools import partial

from capbridge.cap.findings import quoted
from capbridge.cap.rules.area import MAX_VERTICES
from capbridge.cap.rules.ipaws import broadcast_resources
from capbridge.cap.rules.message import Checks, Faults, Message, at
from capbridge.cap.shapes import has_area, points_of
from capbridge.cap.wording import single_spaced

checks = Checks()

_CHANNELS = ("EAS", "NWEM", "CMAS", "PUBLIC", "CAPEXCH")
_MARGIN = timedelta(minutes=5)
_REFUSED = {
    "identifier": re.compile(r"['>{}\\/^~\[\]()|]"),
    "sender": re.compile(r'[">{}\\^~|]'),
}
_MAX_SOURCE = 30
_LINK = re.compile(r"https?://[^\s?]+", re.IGNORECASE)
_MAX_LINK = 2083
_MAX_LOCATIONS = 31
_MAX_TEXT = 1800
_MAX_NWEM_VERTICES = 20


@checks("channel-public")
def for_the_public(message: Message) -> Faults:
    alert = message.alert
    if message.scope in ("Restricted", "Private"):
        yield at(alert, "scope"), f"a {message.scope} message is not broadcast; use Public"
    if message.msg_type in ("Ack", "Error"):
        yield at(alert, "msgType"), f"an {message.msg_type} is not broadcast; use Alert or Update"


@checks("channel-info")
def info_present(message: Message) -> Faults:
    if not message.infos and message.msg_type != "Cancel" and message.scope != "Private":
        yield message.alert, "there is nothing to tell the public; add an <info> block"


@checks("channel-name")
def channel_name(message: Message) -> Faults:
    for node, value in message.parameters(
        "BLOCKCHANNEL", lambda text: text.upper() not in _CHANNELS
    ):
        choices = ", ".join(_CHANNELS)
        yield node, f"{quoted(value)} is no channel; name one of {choices} in each BLOCKCHANNEL"


def blocked(channel: str, message: Message) -> Faults:
    for node, _ in message.parameters("BLOCKCHANNEL", lambda text: text.upper() == channel):
        yield node, f"BLOCKCHANNEL keeps this alert off {channel}; remove it to use the channel"


checks["eas-blocked"] = partial(blocked, "EAS")
checks["nwem-blocked"] = partial(blocked, "NWEM")


@checks("channel-clock")
def clock(message: Message) -> Faults:
    if message.now and message.sent and abs(message.now - message.sent) > _MARGIN:
        side = "ahead of" if message.sent > message.now else "behind"
        yield (
            at(message.alert, "sent"),
            f"<sent> is more than 5 minutes {side} the clock; check the time and its offset",
        )


@checks("channel-duration")
def short_duration(message: Message) -> Faults:
    if message.sent and message.msg_type != "Cancel":
        for info, expires in message.expiries:
            if timedelta() < expires - message.sent < _MARGIN:
                yield at(info, "expires"), "the alert lasts under 5 minutes; give a later <expires>"


def long_duration(hours: float, message: Message) -> Faults:
    for info, expires in message.expiries:
        if message.sent and expires - message.sent > timedelta(hours=hours):
            yield (
                at(info, "expires"),
                f"the channel carries an alert for {hours} hours at most; give an earlier "
                "<expires> and renew it by an Update",
            )


checks["same-duration"] = partial(long_duration, 99.5)


@checks("channel-identity")
def identity(message: Message) -> Faults:
    for name, refused in _REFUSED.items():
        if found := refused.search(message.alert.get(name)):
            yield at(message.alert, name), f"IPAWS may refuse {found[0]!r} in <{name}>; remove it"


@checks("channel-source")
def source(message: Message) -> Faults:
    if not 0 < len(message.alert.get("source")) <= _MAX_SOURCE:
        yield (
            at(message.alert, "source"),
            f"name the operator or system in <source>, in up to {_MAX_SOURCE} characters",
        )


@checks("channel-polygon")
def polygons(message: Message) -> Faults:
    for polygon, outline in message.polygons:
        if polygon.text != single_spaced(outline.text):
            yield polygon, "the polygon is padded; put one space between pairs and none around them"
        if outline.pairs > MAX_VERTICES:
            yield polygon, f"the polygon has over {MAX_VERTICES} vertices; simplify it"
        elif outline.sound:
            ring = points_of(outline.text)
            if not has_area(ring):
                yield polygon, "the polygon encloses nothing; give it three corners or more"
            elif len(set(ring)) < len(ring) - 1:
                yield polygon, "the polygon repeats a vertex; only the first may come again"


@checks("channel-link")
def links(message: Message) -> Faults:
    audio = [item for item in broadcast_resources(message) if not item.has("derefUri")]
    for parent, name in [(info, "web") for info in message.infos] + [(a, "uri") for a in audio]:
        value = parent.get(name)
        if value and (len(value) > _MAX_LINK or not _LINK.fullmatch(value)):
            yield (
                at(parent, name),
                f"IPAWS may refuse this <{name}>; use an http or https address of up to "
                f"{_MAX_LINK} characters, with no space or '?'",
            )


@checks("same-description")
def description(message: Message) -> Faults:
    for info in message.infos:
        if not info.get("description"):
            yield at(info, "description"), "IPAWS may refuse this; add a <description>"


@checks("same-locations")
def locations(message: Message) -> Faults:
    for area in message.areas:
        if dropped := area.named_values("geocode", "SAME")[_MAX_LOCATIONS:]:
            yield (
                area.named("geocode", "SAME")[_MAX_LOCATIONS],
                f"a SAME header holds {_MAX_LOCATIONS} locations, which leaves out {len(dropped)} "
                f"({quoted(' '.join(dropped))}); send those in a second alert",
            )


@checks("same-text")
def text_length(message: Message) -> Faults:
    for info in message.infos:
        own = info.named_values("parameter", "EASText")[:1]
        text = " ".join(own or (info.get("description"), info.get("instruction")))
        if (length := len(single_spaced(text))) > _MAX_TEXT:
            yield (
                info.named("parameter", "EASText")[0] if own else at(info, "description"),
                f"the text has {length} characters and will be cut to {_MAX_TEXT}; shorten it",
            )


@checks("eas-first-area")
def first_area(message: Message) -> Faults:
    for info in message.infos:
        codes = [area.named_values("geocode", "SAME") for area in info.all("area")]
        if any(codes) and not codes[0]:
            yield at(info, "area"), "EAS reads only the first <area>; move the SAME geocodes here"


@checks("eas-other-areas")
def other_areas(message: Message) -> Faults:
    for info in message.infos:
        areas = info.all("area")
        used = set(areas[0].named_values("geocode", "SAME")) if areas else None
        for area in areas[1:]:
            if used and not used.issuperset(area.named_values("geocode", "SAME")):
                yield area, "EAS reads only the first <area>; move these SAME geocodes there"


@checks("nwem-shapes")
def nwem_shapes(message: Message) -> Faults:
    for circle, _ in message.circles:
        yield circle, "NWEM takes no circles; use a polygon"
    for polygon, outline in message.polygons:
        if outline.pairs > _MAX_NWEM_VERTICES:
            yield polygon, f"NWEM takes {_MAX_NWEM_VERTICES} vertices at most; simplify the polygon"


@checks("nwem-sender-name")
def nwem_sender_name(message: Message) -> Faults:
    for info in message.infos:
        parts = [part.strip() for part in info.get("senderName").split(",", 2)]
        if len(parts) < 3 or not all(parts) or not parts[0].isdigit():
            yield at(info, "senderName"), "write <senderName> as COG id,COG name,requesting agency"
