"""The validator's findings, each at the field that it comes from."""

from collections.abc import Iterator

from capbridge.cap.document import Node, parse_document
from capbridge.cap.findings import Level
from capbridge.cap.validate import validate
from capbridge.hub.composer.entry import Entry, Remark
from capbridge.hub.publishing.routing import PROFILE_OF
from capbridge.hub.records import Channel

# They only say that the status is not Actual, or that there is no polygon, as the review does.
_AS_CHOSEN = ("P1", "P17", "C19")
# By element, or by a parameter's name. {} is the language's prefix.
_FIELDS = {
    "sender": "sender",
    "status": "status",
    "eventCode": "event",
    "urgency": "urgency",
    "severity": "severity",
    "certainty": "certainty",
    "expires": "minutes",
    "senderName": "sender_name",
    "web": "web",
    "headline": "{}_headline",
    "description": "{}_description",
    "instruction": "{}_instruction",
    "CMAMtext": "{}_short",
    "CMAMlongtext": "{}_long",
    "area": "places",
    "areaDesc": "{}_area",
    "polygon": "polygon",
}


def findings_on(xml: bytes, entry: Entry) -> list[Remark]:
    """By the rules of each channel chosen, even where the status will keep it off them."""
    document = parse_document(xml)
    fields = dict(_fields_under(document.alert, ("sender", "status"), ""))
    for prefix, info in zip(entry.wordings, document.alert.all("info"), strict=True):
        fields |= _fields_under(info, ("parameter", *_FIELDS), prefix)
        fields |= _fields_under(info.all("area")[0], ("areaDesc", "polygon"), prefix)
        fields[info.path] = "" if entry.wordings[prefix].instruction else f"{prefix}_instruction"
    profiles = ["cap", *(PROFILE_OF[Channel(each)] for each in entry.channels)]
    remarks = (
        Remark(
            fields.get(each.path, ""),
            f"{each.message[:1].upper()}{each.message[1:]} ({each.rule}).",
            each.level is Level.ERROR,
        )
        for each in validate(document, profiles).findings
        if each.rule not in _AS_CHOSEN
    )
    return list(dict.fromkeys(remarks))


def _fields_under(parent: Node, names: tuple[str, ...], prefix: str) -> Iterator[tuple[str, str]]:
    for node in (node for name in names for node in parent.all(name)):
        key = node.get("valueName") if node.name == "parameter" else node.name
        yield node.path, _FIELDS.get(key, "").format(prefix)
