"""PEM as it arrives from editors, e-mail and environment variables, made regular."""

import re
from base64 import b64decode, encodebytes
from dataclasses import dataclass

from capbridge.errors import SigningError

_BOUNDARY = re.compile(r"-----(BEGIN|END) ([A-Z0-9 ]{1,40})-----", re.IGNORECASE)
# OpenSSL's traditional encrypted keys name their cipher ahead of the base64.
_CIPHER = re.compile(r"\s*+Proc-Type:\s*+4,ENCRYPTED\s*+DEK-Info:\s*+([\w-]++,[0-9A-Fa-f]++)")


@dataclass(frozen=True, slots=True)
class Block:
    kind: str
    """Such as CERTIFICATE or RSA PRIVATE KEY."""
    line: int
    der: bytes
    cipher: str | None

    def pem(self) -> bytes:
        headers = f"Proc-Type: 4,ENCRYPTED\nDEK-Info: {self.cipher}\n\n" if self.cipher else ""
        body = encodebytes(self.der).decode()
        return f"-----BEGIN {self.kind}-----\n{headers}{body}-----END {self.kind}-----\n".encode()


def read_blocks(data: bytes) -> list[Block]:
    """Empty when this is not PEM. A damaged block is an error, never skipped."""
    # PEM is ASCII, so without its zero bytes UTF-16 and UTF-32 read like any other encoding.
    text = data.replace(b"\0", b"").decode("ascii", "ignore")
    blocks = []
    line, counted = 1, 0
    boundaries = _BOUNDARY.finditer(text)
    for begin in boundaries:
        line += text.count("\n", counted, begin.start())
        counted = begin.start()
        kind, end = begin[2].upper(), next(boundaries, None)
        if begin[1].upper() == "END":
            raise SigningError(f"line {line}: the {kind} block has no BEGIN line")
        if end is None or (end[1].upper(), end[2].upper()) != ("END", kind):
            raise SigningError(f"line {line}: the {kind} block is cut off: it has no END line")
        body = text[begin.end() : end.start()].replace("\\r", "").replace("\\n", "\n")
        cipher = _CIPHER.match(body)
        der = decode_base64(body[cipher.end() :] if cipher else body)
        if not der:
            raise SigningError(f"line {line}: the {kind} block is damaged: it is not base64")
        blocks.append(Block(kind, line, der, cipher[1] if cipher else None))
    return blocks


def decode_base64(text: str) -> bytes | None:
    try:
        return b64decode("".join(text.split()), validate=True)
    except ValueError:
        return None
