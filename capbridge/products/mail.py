"""A bulletin that was saved with the e-mail it came in."""

import re
from collections.abc import Iterator

from capbridge.products.icao.marks import labels_a_test
from capbridge.products.reading import ProductError
from capbridge.textfile import decode_text

_FIELDS = r"(?:[A-Za-z][\w-]{0,70}+:[^\n]*+\n(?:[ \t]++[^\s][^\n]*+\n)*+)++"
_HEADER = re.compile(rf"\s*+(?:From [^\n]*+\n)?({_FIELDS})")
# Bulletins have `NAME: value` lines too, but never two of these.
_MAIL_FIELD = re.compile(
    r"^(?:From|To|Subject|Date|Sent|Received|Return-Path|Message-ID|MIME-Version|Content-Type):",
    re.IGNORECASE | re.MULTILINE,
)
_SUBJECT = re.compile(r"^Subject:(.*)", re.IGNORECASE | re.MULTILINE)
_ENCODED = re.compile(
    r"^Content-(?:Type: *multipart|Transfer-Encoding: *(?:quoted-printable|base64))",
    re.IGNORECASE | re.MULTILINE,
)
_NEXT_IN_MAILBOX = re.compile(r"(?<=\n\n)(?=From \S+ [^\n]{0,60}[0-9]{4}\n[\w-]+:)")
_MAX_PARTS = 100


def bodies(text: str) -> Iterator[tuple[str, int]]:
    """The body of each message, with its first line. Text that is no e-mail is its own body."""
    line = 1
    for message in _NEXT_IN_MAILBOX.split(text) if text.startswith("From ") else (text,):
        header = _HEADER.match(message)
        if header and len(_MAIL_FIELD.findall(header[1])) >= 2:
            body = message[header.end() :]
            if _ENCODED.search(header[1]):
                body = "\n" + _decoded(message[header.start(1) :], line)
            first = line + header[0].count("\n")
            subject = _SUBJECT.search(header[1])
            if subject and labels_a_test(subject[1]):
                body, first = f"{subject[1].strip()}\n{body}", first - 1
            yield body, first
        else:
            yield message, line
        line += message.count("\n")


def _decoded(message: str, line: int) -> str:
    from email import message_from_bytes  # slow to import, and seldom needed

    if message.lower().count("content-type:") > _MAX_PARTS:
        raise ProductError(f"the e-mail has more than {_MAX_PARTS} parts", line)
    texts = [
        decode_text(payload)
        for part in message_from_bytes(message.encode(errors="replace")).walk()
        if part.get_content_type() == "text/plain"
        and isinstance(payload := part.get_payload(decode=True), bytes)
    ]
    if not texts:
        raise ProductError("the e-mail has no plain text part", line)
    return "\n\n".join(texts)
