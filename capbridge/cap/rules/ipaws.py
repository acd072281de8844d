"""The OASIS IPAWS Profile v1.0."""

import re
import struct
from base64 import b64decode

from capbridge.cap.document import Node
from capbridge.cap.findings import quoted
from capbridge.cap.model import BROADCAST_CONTENT, IPAWS_CODE
from capbridge.cap.rules.message import Checks, Faults, Message, at

checks = Checks()

_ORIGINATORS = ("EAS", "CIV", "WXR", "PEP")
# Those that may name location 000000, two retired codes among them.
_WHOLE_COUNTRY_EVENTS = frozenset({"EAN", "EAT", "NIC", "NPT"})
_MAX_CMAM_TEXT = 90
_EVENT_CODE = re.compile("[A-Z]{3}")
_LOCATION = re.compile("[0-9]{6}")
_BASE64 = re.compile("(?:[A-Za-z0-9+/]{4})++")
_OFFSET = re.compile(r"[+-]\d\d:\d\d")
_BROADCAST_TYPE = re.compile(r"(audio|video)/x-ipaws-(?:streaming-)?\1(?:-[a-z0-9]+)?", re.I)


@checks("ipaws-version")
def version(message: Message) -> Faults:
    if message.version != "1.2":
        yield message.alert, f"this is CAP {message.version}, and the Profile needs 1.2; upgrade it"


@checks("P1")
def status(message: Message) -> Faults:
    value = message.alert.get("status")
    if value in ("Exercise", "System", "Test", "Draft"):
        yield (
            at(message.alert, "status"),
            f"a message with status {value} never reaches the public; if it should, even as a "
            "public test, use Actual",
        )


@checks("P2")
def code(message: Message) -> Faults:
    if IPAWS_CODE not in message.alert.values("code"):
        yield at(message.alert, "code"), f"the Profile is not named; add <code>{IPAWS_CODE}</code>"


@checks("P3")
def references(message: Message) -> Faults:
    if message.msg_type in ("Update", "Cancel") and not message.alert.get("references"):
        yield (
            at(message.alert, "references"),
            "list in <references> every related message that has not expired",
        )


@checks("P4")
def one_incident(message: Message) -> Faults:
    if len(message.infos) < 2:
        return
    first, *others = message.infos
    categories, codes = set(first.values("category")), _event_codes(first)
    advice = "differs from the first info block's; send another incident as another alert"
    for info in others:
        if set(info.values("category")) != categories:
            yield at(info, "category"), f"<category> {advice}"
        if _event_codes(info) != codes:
            yield at(info, "eventCode"), f"<eventCode> {advice}"


def _event_codes(info: Node) -> set[tuple[str, str]]:
    return {(name.upper(), value) for name, value in info.pairs("eventCode")}


@checks("P5")
def event_code(message: Message) -> Faults:
    for info in message.infos:
        if not info.has("eventCode"):
            yield info, "there is no <eventCode>; add one named SAME, with a code such as CEM"
        for place, value in enumerate(info.named_values("eventCode", "SAME")):
            if place:
                advice = "only one <eventCode> may be named SAME; remove this one"
            elif not _EVENT_CODE.fullmatch(value):
                advice = f"{quoted(value)} is no SAME event code; write three upper-case letters"
            else:
                continue
            yield info.named("eventCode", "SAME")[place], advice
            if place:
                break


@checks("P5/same")
def same_event_code(message: Message) -> Faults:
    for info in message.infos:
        if info.has("eventCode") and not info.named_values("eventCode", "SAME"):
            yield at(info, "eventCode"), "EAS, WEA and NWEM need an <eventCode> named SAME; add one"


@checks("P6")
def effective(message: Message) -> Faults:
    for info, name, start in message.starts:
        if name == "effective" and message.sent and start > message.sent:
            yield (
                at(info, "effective"),
                "a later <effective> is ignored, and the alert takes effect at once; send it when "
                "it should be heard",
            )


@checks("P7")
def expires(message: Message) -> Faults:
    for info in message.infos:
        if not info.has("expires"):
            yield info, "there is no <expires>; add the time at which the alert ends"


@checks("P8")
def texts(message: Message) -> Faults:
    for info in message.infos:
        if missing := [name for name in ("description", "instruction") if not info.get(name)]:
            yield (
                at(info, missing[0]),
                f"there is no text in <{'> or <'.join(missing)}>; say what is happening and what "
                "people should do",
            )


@checks("P9")
def originator(message: Message) -> Faults:
    for node, value in message.parameters("EAS-ORG", lambda text: text not in _ORIGINATORS):
        yield node, f"{quoted(value)} is no originator code; use one of {', '.join(_ORIGINATORS)}"


@checks("P9/missing")
def originator_present(message: Message) -> Faults:
    for info in message.infos:
        if not info.named_values("parameter", "EAS-ORG"):
            yield (
                info,
                "EAS and NWEM need the parameter EAS-ORG; add it (CIV for civil authorities)",
            )


@checks("P9/unblocked")
def originator_unless_blocked(message: Message) -> Faults:
    for info, advice in originator_present(message):
        blocked = {value.upper() for value in info.named_values("parameter", "BLOCKCHANNEL")}
        if not blocked.issuperset(("EAS", "NWEM")):
            yield info, advice


@checks("P10")
def must_carry(message: Message) -> Faults:
    for node, value in message.parameters(
        "EAS-Must-Carry", lambda text: text.upper() not in ("TRUE", "FALSE")
    ):
        yield node, f"EAS-Must-Carry is {quoted(value)}; write TRUE, or remove the parameter"


@checks("P11")
def cmam_text(message: Message) -> Faults:
    for node, value in message.parameters("CMAMtext", lambda text: len(text) > _MAX_CMAM_TEXT):
        yield node, f"CMAMtext has {len(value)} characters; shorten it to {_MAX_CMAM_TEXT}"


@checks("P12")
def broadcast_description(message: Message) -> Faults:
    for resource in message.resources:
        description = resource.get("resourceDesc")
        if description != BROADCAST_CONTENT and (
            description.lower() == BROADCAST_CONTENT.lower()
            or "/x-ipaws-" in resource.get("mimeType").lower()
        ):
            yield (
                at(resource, "resourceDesc"),
                f"devices air a resource only if it is described as {BROADCAST_CONTENT!r}; write "
                "exactly that",
            )


def broadcast_resources(message: Message) -> list[Node]:
    return [item for item in message.resources if item.get("resourceDesc") == BROADCAST_CONTENT]


@checks("P13")
def broadcast_type(message: Message) -> Faults:
    for resource in broadcast_resources(message):
        for node in resource.all("mimeType"):
            if not _BROADCAST_TYPE.fullmatch(node.value):
                yield (
                    node,
                    f"{quoted(node.value)} is no type of broadcast content; use audio/x-ipaws-audio"
                    "-mp3, audio/x-ipaws-audio-wav, audio/x-ipaws-streaming-audio or a video form",
                )


@checks("P14")
def area_present(message: Message) -> Faults:
    for info in message.infos:
        if not info.has("area"):
            yield info, "there is no <area>; add the place that the alert is for"


@checks("P15")
def same_geocode(message: Message) -> Faults:
    for info in message.infos:
        areas = info.all("area")
        if areas and not any(area.named_values("geocode", "SAME") for area in areas):
            yield areas[0], "no <geocode> is named SAME; add one for each county, as six digits"
    for area in message.areas:
        for place, (name, value) in enumerate(area.pairs("geocode")):
            if name.upper() == "SAME" and not _LOCATION.fullmatch(value):
                advice = "is no SAME location; write six digits (PSSCCC), one to a <geocode>"
                yield area.all("geocode")[place], f"{quoted(value)} {advice}"


@checks("P16")
def whole_country(message: Message) -> Faults:
    for info in message.infos:
        if _WHOLE_COUNTRY_EVENTS.isdisjoint(info.named_values("eventCode", "SAME")):
            for area in info.all("area"):
                if "000000" in area.named_values("geocode", "SAME"):
                    yield (
                        area,
                        "location 000000 is the whole United States, but the event is not a "
                        "national one; name the states or counties",
                    )


@checks("P17")
def shapes(message: Message) -> Faults:
    for area in message.shapeless_areas:
        yield area, "the area has no shape; add a polygon or circle if you can"


@checks("P18")
def offsets(message: Message) -> Faults:
    for parent, name, value in message.times:
        if name in ("sent", "expires") and value and not _OFFSET.fullmatch(value[-6:]):
            yield at(parent, name), f"<{name}> must end in its offset from UTC, such as -05:00"


@checks("P21")
def audio_format(message: Message) -> Faults:
    for resource in broadcast_resources(message):
        if resource.get("mimeType").lower().startswith("audio/"):
            opening = _BASE64.match("".join(resource.get("derefUri")[:4096].split()))
            if opening and (fault := _audio_fault(b64decode(opening[0]))):
                yield (
                    at(resource, "derefUri"),
                    f"the audio is {fault}; use MP3 (mono, 64 kbit/s, 22.05 or 44.1 kHz) or WAV "
                    "(mono, 16 bit, 22.05 kHz)",
                )


def _audio_fault(head: bytes) -> str | None:
    """Judged by the opening of the file. None also when the format lies beyond that."""
    if head.startswith(b"RIFF"):
        chunk = head.partition(b"fmt ")[2]
        if len(chunk) < 20:
            return None
        channels, rate, bits = struct.unpack_from("<6xHI6xH", chunk)
        if (channels, rate, bits) == (1, 22050, 16):
            return None
        return f"WAV with {channels} channel(s) of {bits} bits at {rate} Hz"
    if head.startswith(b"ID3"):
        size = sum(byte << 7 * place for place, byte in enumerate(reversed(head[6:10])))
        head = head[10 + size :].lstrip(b"\0")
    if len(head) < 4:
        return None
    if head[0] != 0xFF or head[1] & 0xE6 != 0xE2:
        return "neither MP3 nor WAV"
    # Rate index 0 is 44.1 kHz in MPEG-1 and 22.05 kHz in MPEG-2. The bit rate is not judged: the
    # first frame is often an encoder's own header, at another one.
    if head[3] >> 6 != 3:
        return "MP3 in stereo"
    return None if head[1] & 0x10 and not head[2] & 0x0C else "MP3 at another sample rate"
