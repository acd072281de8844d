"""CAP 1.2's rules for a resource."""

import binascii
import re

from capbridge.cap.findings import quoted
from capbridge.cap.rules.info import ABSOLUTE_URI
from capbridge.cap.rules.message import Checks, Faults, Message, at

checks = Checks()

_TOKEN = r"[A-Za-z0-9!#$%&'*+.^_`{|}~-]++"
_MIME_TYPE = re.compile(rf"{_TOKEN}/{_TOKEN}(?:\s*+;.*)?", re.DOTALL)
# Twenty bytes, in hexadecimal or base64: the standard does not say which.
_SHA1 = re.compile(r"[0-9A-Fa-f]{40}|[A-Za-z0-9+/]{27}=?")


def decode_base64(text: str) -> bytes | None:
    try:
        return binascii.a2b_base64(text.encode().translate(None, b" \t\r\n"), strict_mode=True)
    except binascii.Error:
        return None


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
        embedded = None
        for node in resource.all("derefUri"):
            if (embedded := decode_base64(node.text)) is None:
                yield node, "<derefUri> is not base64, or is cut short; encode the file again"
        if digest := resource.get("digest"):
            if not _SHA1.fullmatch(digest):
                yield at(resource, "digest"), "<digest> is no SHA-1; give it in hex or base64"
            elif embedded and not _is_digest(digest, embedded):
                yield at(resource, "digest"), "<digest> does not match <derefUri>; compute it again"


def _is_digest(digest: str, embedded: bytes) -> bool:
    from hashlib import sha1  # loads OpenSSL, which few messages need

    found = sha1(embedded, usedforsecurity=False).digest()
    in_base64 = binascii.b2a_base64(found).decode().rstrip("=\n")
    return digest.lower() == found.hex() or digest.rstrip("=") == in_base64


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
