"""The guide's tests of a CAP message (6.5, 6.7). Each reads elements, or raises Refusal."""

import re
from collections.abc import Sequence
from datetime import datetime, timedelta

from capbridge.cap.document import CAP_1_2, MAX_REFERENCES, Document, Node
from capbridge.cap.model import IPAWS_CODE, Reference, Status
from capbridge.cap.node import local_name
from capbridge.cap.times import parse_time
from capbridge.eas.codes import ORIGINATORS, PSEUDO_EVENTS
from capbridge.eas.header import EVENT_CODE, LOCATION_CODE
from capbridge.eas.resources import media_type
from capbridge.eas.translation import Result

# CAP 1.2, 3.2.1: what an identifier and a sender may hold.
NAME = re.compile(r"[^\s,<&]+")

_ENVELOPE = ("identifier", "sender", "sent", "status", "msgType", "scope")
_SPOKEN = ("senderName", "description", "instruction")
_USED_PAIRS = ("same", "fips6", "eas-org", "eastext")
_DEFAULT_ORIGINATOR = "CIV"
_DEFAULT_LIFE = timedelta(hours=1)
_MEDIA_TYPE = re.compile(r"[\w.+-]+/[\w.+-]+", re.ASCII)


class Refusal(Exception):
    """Ends a translation early. It never leaves `to_eas`."""

    def __init__(self, result: Result, reason: str) -> None:
        super().__init__(reason)
        self.result = result
        self.reason = reason


def ignored(reason: str) -> Refusal:
    return Refusal(Result.IGNORED, reason)


def rejected(node: Node, reason: str) -> Refusal:
    return Refusal(Result.REJECTED, f"line {node.line}: {reason}")


def _invalid(node: Node, name: str, value: str, expected: str) -> Refusal:
    return rejected(node, f"{name} is {value[:60]!r}; it must be {expected}")


def _only(parent: Node, name: str) -> Node:
    """A second status or time could say something else, and there is no telling which is meant."""
    found = parent.all(name)
    if not found or not found[0].value:
        raise rejected(parent, f"<{parent.name}> lacks the required <{name}>")
    if len(found) > 1:
        raise rejected(found[1], f"<{name}> may appear only once")
    return found[0]


def _time(node: Node) -> datetime:
    moment = parse_time(node.value)
    if moment is None:
        expected = "a time with its offset, such as 2026-03-01T14:30:00-05:00"
        raise _invalid(node, f"<{node.name}>", node.value, expected)
    return moment


def identity(alert: Node) -> Reference:
    nodes = [_only(alert, name) for name in ("sender", "identifier", "sent")]
    for node in nodes[:2]:
        if not NAME.fullmatch(node.value):
            raise _invalid(node, f"<{node.name}>", node.value, "free of spaces, commas, < and &")
    return Reference(nodes[0].value, nodes[1].value, _time(nodes[2]))


def check_envelope(alert: Node) -> None:
    status = {name: _only(alert, name) for name in _ENVELOPE}["status"]
    if status.value not in tuple(Status):
        raise _invalid(status, "<status>", status.value, "one of " + ", ".join(Status))


def check_no_markup(document: Document) -> None:
    """An element inside a text would cut that text short without a sign."""
    names = (*_ENVELOPE, *_SPOKEN, "value")
    unused: set[object] = set()
    for element in document.root.iter(*(f"{{{CAP_1_2}}}{name}" for name in names)):
        if not len(element):
            continue
        name = local_name(element)
        pair = element.getparent()
        if name == "value" and pair in unused:
            continue
        pair_name = "" if pair is None else pair.findtext(f"{{{CAP_1_2}}}valueName", "")
        if name != "value" or pair_name.strip().lower() in _USED_PAIRS:
            raise Refusal(
                Result.REJECTED,
                f"line {element.sourceline}: <{name}> may hold only text; "
                "escape markup as &lt; and &gt;",
            )
        unused.add(pair)


def claims_profile(alert: Node) -> bool:
    return any(code.value == IPAWS_CODE for code in alert.all("code"))


def check_actual(alert: Node) -> None:
    if (status := alert.get("status")) != Status.ACTUAL:
        raise ignored(f"the status is {status}; only Actual messages reach EAS")


def references(alert: Node) -> tuple[tuple[Reference, ...], list[str]]:
    """The well-formed triples, and the others."""
    triples = " ".join(alert.values("references")).split(None, MAX_REFERENCES)
    if len(triples) > MAX_REFERENCES:
        raise rejected(alert.all("references")[0], f"list {MAX_REFERENCES:,} references at most")
    parsed = {triple: Reference.parse(triple) for triple in triples}
    malformed = [triple for triple, reference in parsed.items() if reference is None]
    return tuple(dict.fromkeys(filter(None, parsed.values()))), malformed


def geocodes(area: Node, *, ipaws: bool) -> list[Node]:
    """In document order."""
    names = ("same",) if ipaws else ("same", "fips6")
    return [node for node in area.all("geocode") if node.get("valueName").lower() in names]


def check_present(info: Node, *, ipaws: bool) -> None:
    if not info.named("eventCode", "SAME"):
        raise ignored("there is no eventCode named SAME")
    area = info.first("area")
    if area is None:
        raise ignored("there is no area")
    if not geocodes(area, ipaws=ipaws):
        hint = "; FIPS6 counts only in non-IPAWS mode" if geocodes(area, ipaws=False) else ""
        raise ignored(f"the first area has no geocode named SAME{hint}")


def expires(info: Node, sent: datetime, *, ipaws: bool) -> datetime:
    if not ipaws and not info.get("expires"):
        return sent + _DEFAULT_LIFE
    return _time(_only(info, "expires"))


def originator(info: Node, *, ipaws: bool) -> str:
    parameters = info.named("parameter", "EAS-ORG")
    expected = "one of " + ", ".join(ORIGINATORS)
    if not parameters:
        if not ipaws:
            return _DEFAULT_ORIGINATOR
        reason = f"the parameter EAS-ORG is missing; it must be {expected}"
        if (code := info.named("eventCode", "SAME")[0].get("value")) in PSEUDO_EVENTS:
            reason += f" (and {pseudo_event(code)})"
        raise rejected(info, reason)
    if (value := parameters[0].get("value")) not in ORIGINATORS:
        raise _invalid(parameters[0], "EAS-ORG", value, expected)
    return value


def pseudo_event(code: str) -> str:
    return f"the event code {code} is NWS's mark for a product that is not for EAS"


def event(info: Node) -> str:
    first, *others = info.named("eventCode", "SAME")
    if others:
        raise rejected(others[0], "there is a second eventCode named SAME; give exactly one")
    if not EVENT_CODE.fullmatch(code := first.get("value")):
        raise _invalid(first, "the SAME eventCode", code, "three capital letters")
    return code


def locations(info: Node, *, ipaws: bool) -> list[str]:
    """All those of the first area, however many."""
    nodes = geocodes(info.all("area")[0], ipaws=ipaws)
    for node in nodes:
        if not LOCATION_CODE.fullmatch(node.get("value")):
            raise _invalid(node, "a SAME geocode", node.get("value"), "six digits, PSSCCC")
    return [node.get("value") for node in nodes]


def check_resources(infos: Sequence[Node]) -> None:
    """The letter of the guide's table, which real IPAWS alerts with embedded audio fail."""
    resources = [resource for info in infos for resource in info.all("resource")]
    for resource in resources:
        for name in ("resourceDesc", "mimeType", "uri"):
            if not resource.get(name):
                raise ignored(f"the resource at line {resource.line} has no <{name}>")
    for resource in resources:
        if not _MEDIA_TYPE.fullmatch(kind := media_type(resource)):
            raise _invalid(resource, "<mimeType>", kind, "a type such as audio/x-ipaws-audio-mp3")
        if re.search(r'[\s<>"]', uri := resource.get("uri")):
            raise _invalid(resource, "<uri>", uri, "a URI, with no spaces")
