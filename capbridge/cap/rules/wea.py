"""The rules of Wireless Emergency Alerts, which IPAWS still calls CMAS."""

import re
from functools import partial

from capbridge.cap.document import Node
from capbridge.cap.findings import quoted
from capbridge.cap.model import DEFAULT_LANGUAGE
from capbridge.cap.rules.channels import blocked, long_duration
from capbridge.cap.rules.message import Checks, Faults, Message, at

checks = Checks(
    {"wea-blocked": partial(blocked, "CMAS"), "wea-duration": partial(long_duration, 24)}
)

_IMMINENT = "Imminent Threat"
# 47 CFR 10.400(b)
_THREAT_LEVELS = {
    "urgency": ("Immediate", "Expected"),
    "severity": ("Extreme", "Severe"),
    "certainty": ("Observed", "Likely"),
}
_CIVIL = "AVW BLU CDW CEM EQW EVI FRW HMW LEW NUW RHW SPW VOW"
_EVENTS = {
    _IMMINENT: _CIVIL,
    "Public Safety": _CIVIL + " LAE MEP TOE",
    "Amber": "CAE",
    "WEA Test": "DMO NPT RMT RWT",
    "Presidential": "EAN",
    "Earthquake": "EQW",
}
_MAX_LONG_TEXT = 360
_MAX_SHAPES = 10
_MAX_PAIRS = 100
_REFUSED = re.compile(r"[{}\\^~\[\]|]")
_FIVE_PLACES = re.compile(r"\.[0-9]{5}")


def _handling(info: Node) -> list[str]:
    return info.named_values("parameter", "WEAHandling")


@checks("wea-long-text")
def long_text(message: Message) -> Faults:
    for node, value in message.parameters("CMAMlongtext", lambda text: len(text) > _MAX_LONG_TEXT):
        yield node, f"CMAMlongtext has {len(value)} characters; shorten it to {_MAX_LONG_TEXT}"


@checks("wea-text")
def text(message: Message) -> Faults:
    for info in message.infos:
        if not any(info.named_values("parameter", "CMAMtext")):
            yield info, "there is no text for phones; add the parameter CMAMtext"
    for name in ("CMAMtext", "CMAMlongtext"):
        for node, value in message.parameters(name, _REFUSED.search):
            yield node, f"IPAWS may refuse {_REFUSED.findall(value)[0]!r} in {name}; remove it"


def _threat_levels(imminent: bool, subject: str, message: Message) -> Faults:
    for info in message.infos:
        if (_IMMINENT in _handling(info)) == imminent:
            for name, allowed in _THREAT_LEVELS.items():
                if info.has(name) and info.get(name) not in allowed:
                    yield at(info, name), f"{subject} <{name}> to be {' or '.join(allowed)}"


checks["wea-imminent-threat"] = partial(_threat_levels, True, "an Imminent Threat needs")
checks["wea-levels"] = partial(_threat_levels, False, "IPAWS may require")


@checks("wea-handling")
def handling(message: Message) -> Faults:
    choices = ", ".join(_EVENTS)
    for info in message.infos:
        nodes = info.named("parameter", "WEAHandling")
        if len(nodes) != 1:
            yield (nodes[1] if nodes else info), f"give one WEAHandling parameter: {choices}"
        elif (value := nodes[0].get("value")) not in _EVENTS:
            yield nodes[0], f"WEAHandling is {quoted(value)}; use one of {choices}"


@checks("wea-event")
def event(message: Message) -> Faults:
    for info in message.infos:
        kind = next(iter(_handling(info)), "")
        codes = info.named_values("eventCode", "SAME")
        # The weather service sends its own warnings as imminent threats.
        weather = kind == _IMMINENT and "WXR" in info.named_values("parameter", "EAS-ORG")
        if kind in _EVENTS and codes and not weather and codes[0] not in _EVENTS[kind].split():
            yield (
                info.named("eventCode", "SAME")[0],
                f"{quoted(codes[0])} does not go with WEAHandling {kind}, which takes "
                f"{_EVENTS[kind]}; change one of them",
            )


@checks("wea-language")
def language(message: Message) -> Faults:
    for info in message.infos:
        if (info.get("language") or DEFAULT_LANGUAGE).lower() not in ("en-us", "es-us"):
            yield at(info, "language"), "WEA carries only en-US and es-US; use one of these tags"


@checks("wea-response")
def response(message: Message) -> Faults:
    for info in message.infos:
        for node in info.all("responseType"):
            if node.value in ("Assess", "AllClear", "None"):
                yield node, f"WEA has no response type {node.value}; choose another, or omit it"


@checks("wea-shapes")
def shapes(message: Message) -> Faults:
    for info in message.infos:
        areas = info.all("area")
        nodes = [
            node for area in areas for name in ("polygon", "circle") for node in area.all(name)
        ]
        nodes = [node for node in nodes if node.value]
        pairs = sum(node.text.count(",") for node in nodes)
        if len(nodes) > _MAX_SHAPES or pairs > _MAX_PAIRS:
            yield (
                areas[0],
                f"there are {len(nodes)} shapes with {pairs} coordinate pairs; simplify them to "
                f"{_MAX_SHAPES} shapes and {_MAX_PAIRS} pairs",
            )
        for node in nodes:
            coordinates = node.value if node.name == "polygon" else node.value.partition(" ")[0]
            if _FIVE_PLACES.search(coordinates):
                yield node, "WEA takes 4 decimal places; round the coordinates"


@checks("wea-bypass")
def bypass(message: Message) -> Faults:
    for node, value in message.parameters("DBGFBYPASS", lambda text: text not in ("TRUE", "FALSE")):
        yield node, f"DBGFBYPASS is {quoted(value)}; write TRUE or FALSE"
