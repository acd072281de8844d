"""CAP 1.2's rules for the envelope: identity, times, scope, references and signature."""

import re

from capbridge.cap.document import MAX_DIGITS, MAX_REFERENCES, XMLDSIG, Node
from capbridge.cap.findings import quoted
from capbridge.cap.model import Reference
from capbridge.cap.rules.message import Checks, Faults, Message, at
from capbridge.cap.shapes import parse_decimal
from capbridge.cap.times import BEYOND_THE_YEARS

checks = Checks()

_NOT_IN_IDENTITY = re.compile(r"[\s,<&]")
_LIST = re.compile(r'(?:(?:"[^"]*+"|[^\s"]++)(?:\s++|\Z))*+')
_ENVELOPED = XMLDSIG + "enveloped-signature"


@checks("C1")
def identity(message: Message) -> Faults:
    for name in ("identifier", "sender"):
        for node in message.alert.all(name):
            if not (text := node.text):
                yield node, f"<{name}> is empty; give it a value"
            elif found := _NOT_IN_IDENTITY.search(text):
                yield node, f"<{name}> holds {found[0]!r}; remove white space, commas, < and &"


@checks("C2")
def utc_offset(message: Message) -> Faults:
    for parent, name, value in message.times:
        if value.endswith("+00:00"):
            yield at(parent, name), "UTC is written as +00:00; CAP 1.2 writes -00:00"


@checks("C3")
def private_addresses(message: Message) -> Faults:
    if message.scope == "Private" and not message.alert.get("addresses"):
        yield at(message.alert, "scope"), "a Private message names no recipient; add <addresses>"


@checks("C4")
def restriction(message: Message) -> Faults:
    alert = message.alert
    if message.scope == "Restricted":
        if not alert.get("restriction"):
            yield at(alert, "scope"), "a Restricted message gives no rule; add <restriction>"
    elif alert.get("restriction"):
        yield (
            at(alert, "restriction"),
            "<restriction> limits nothing in this scope; remove it, or make the scope Restricted",
        )


@checks("C5")
def quoted_lists(message: Message) -> Faults:
    for name in ("addresses", "incidents"):
        if (value := message.alert.get(name)) and not _LIST.fullmatch(value):
            yield (
                at(message.alert, name),
                f"<{name}> has a stray double quote; separate items by spaces, and put quotes "
                "around the whole of an item that holds a space",
            )


@checks("C6")
def reference_form(message: Message) -> Faults:
    items = message.references[:MAX_REFERENCES]
    if bad := [item for item in items if not Reference.parse(item)]:
        more = f" (nor are {len(bad) - 1} more items)" if len(bad) > 1 else ""
        yield (
            at(message.alert, "references"),
            f"{quoted(bad[0])} is not a reference{more}; write sender,identifier,sent with a CAP "
            "time, and separate references by spaces",
        )


@checks("C7")
def references_present(message: Message) -> Faults:
    acts = message.msg_type in ("Update", "Cancel", "Ack", "Error")
    if acts and not message.alert.get("references"):
        yield (
            at(message.alert, "msgType"),
            f"this {message.msg_type} names no message to act on; add <references>",
        )


@checks("C8")
def note(message: Message) -> Faults:
    alert = message.alert
    if alert.get("status") == "Exercise" and not alert.get("note"):
        yield at(alert, "status"), "the exercise is not named; name it in <note>"
    if message.msg_type == "Error" and not alert.get("note"):
        yield at(alert, "msgType"), "the error is not explained; explain it in <note>"


@checks("C23")
def signature_form(message: Message) -> Faults:
    for signature in message.signatures:
        transforms = signature.element.iter(f"{{{XMLDSIG}}}Transform")
        if not any(step.get("Algorithm") == _ENVELOPED for step in transforms) and (
            _signs_something(signature)
        ):
            yield (
                signature,
                "the signature is not enveloped, the only kind that CAP allows; sign the whole "
                "alert with the enveloped-signature transform",
            )


@checks("C23/empty")
def empty_signature(message: Message) -> Faults:
    for signature in message.signatures:
        if not _signs_something(signature):
            yield signature, f"<{signature.name}> signs nothing; remove it, or sign the alert again"


def _signs_something(signature: Node) -> bool:
    return next(signature.element.iter(f"{{{XMLDSIG}}}Reference"), None) is not None


@checks("reference-order")
def reference_order(message: Message) -> Faults:
    alert = message.alert
    if not (message.sent and message.references):
        return
    own = Reference(alert.get("sender"), alert.get("identifier"), message.sent)
    for reference in filter(None, map(Reference.parse, message.references)):
        if reference == own:
            yield at(alert, "references"), "the message refers to itself; name the earlier one"
        elif reference.sent > own.sent:
            yield (
                at(alert, "references"),
                f"the reference to {quoted(reference.identifier)} is later than this message; "
                "check both times",
            )


@checks("limit")
def readable_range(message: Message) -> Faults:
    """The little that the schema allows and that cannot be held, or checked in good time."""
    if len(message.references) > MAX_REFERENCES:
        yield at(message.alert, "references"), f"list {MAX_REFERENCES:,} references at most"
    for parent, name, value in message.times:
        if value.startswith(BEYOND_THE_YEARS):
            yield at(parent, name), f"<{name}> is outside the years 2 to 9998; give a real time"
    for resource in message.resources:
        if len(resource.get("size").lstrip("+-")) > MAX_DIGITS:
            yield at(resource, "size"), f"<size> is longer than {MAX_DIGITS} digits; give bytes"
    lengths = [(circle, parts[1]) for circle, parts in message.circles if len(parts) == 2]
    for area in message.areas:
        lengths += [(node, node.value) for node in (*area.all("altitude"), *area.all("ceiling"))]
    for node, number in lengths:
        if abs(parse_decimal(number) or 0) >= 10.0**MAX_DIGITS:
            yield node, f"<{node.name}> has over {MAX_DIGITS} digits before the point; correct it"
