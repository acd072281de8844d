"""CAP 1.2's rules for a resource."""

import re
import string

from capbridge.cap.findings import quoted
from capbridge.cap.rules.info import ABSOLUTE_URI
from capbridge.cap.rules.message import Checks, Faults, Message, at

checks = Checks()

_BASE64_ALPHABET = (string.ascii_letters + string.digits + "+/").encode()
_TOKEN = r"[A-Za-z0-9!#$%&'*+.^_`{|}~-]++"
_MIME_TYPE = re.compile(rf"{_TOKEN}/{_TOKEN}(?:\s*+;.*)?", re.DOTALL)
# Twenty bytes, in hexadecimal or base64: the standard does not say which.
_SHA1 = re.compile(r"[0-9A-Fa-f]{40}|[A-Za-z0-9+/]{27}=?")


def _is_base64(text: str) -> bool:
    """Without decoding, which for embedded audio would take longer than all the other rules."""
    data = text.encode().rstrip()
    others = data.translate(None, _BASE64_ALPHABET)
    padding = b"".join(others.split())
    return (
        padding in (b"", b"=", b"==")
        and b"".join(data[-64:].split()).endswith(padding)
        and (len(data) - len(others) + len(padding)) % 4 == 0
    )


@checks("C14")
def uri(message: Message) -> Faults:
    for resource in message.resources:
        value = resource.get("uri")
        if value and not ABSOLUTE_URI.match(value) and not resource.get("derefUri"):
            yield (
                at(resource, "uri"),
                f"{quoted(value)} is relative and there is no <derefUri>; give an absolute URI",
            )


@checks("C15")
def content(message: Message) -> Faults:
    for resource in message.resources:
        for node in resource.all("mimeType"):
            if not _MIME_TYPE.fullmatch(node.value):
                yield node, f"{quoted(node.value)} is no MIME type; write type/subtype"
        for node in resource.all("derefUri"):
            if not _is_base64(node.text):
                yield node, "<derefUri> is not base64, or is cut short; encode the file again"
        # Only its form: real senders disagree on whether the file or its base64 is hashed.
        if (digest := resource.get("digest")) and not _SHA1.fullmatch(digest):
            yield at(resource, "digest"), "<digest> is no SHA-1; give it in hex or base64"


@checks("C16")
def size(message: Message) -> Faults:
    for resource in message.resources:
        if resource.get("uri") and not resource.has("size") and not resource.has("derefUri"):
            yield resource, "a linked resource has no <size>; give its size in bytes if known"


@checks("negative/size")
def negative_size(message: Message) -> Faults:
    for resource in message.resources:
        if (value := resource.get("size")).startswith("-") and value.strip("-0"):
            yield at(resource, "size"), "<size> is negative; give the size in bytes, or omit it"
