"""XML bytes in any encoding to UTF-8, by XML 1.0 appendix F.

libxml2 could do most of this, but its set of encodings depends on the build and its messages do
not name a wrong declaration.
"""

import codecs
import re
from dataclasses import dataclass

from capbridge.errors import CapError

# How a document can begin, and the encoding that proves. UTF-32 comes first: its little-endian
# mark starts with that of UTF-16.
_OPENINGS = (
    (re.compile(rb"\xff\xfe\0\0|[<\s]\0\0\0"), "utf-32-le"),
    (re.compile(rb"\0\0\xfe\xff|\0\0\0[<\s]"), "utf-32-be"),
    (re.compile(rb"\xff\xfe|[<\s]\0"), "utf-16-le"),
    (re.compile(rb"\xfe\xff|\0[<\s]"), "utf-16-be"),
    (re.compile(rb"\xef\xbb\xbf"), "utf-8"),
)
_EBCDIC_OPENING = "<?xm".encode("cp037")
_BLANK = "\ufeff \t\r\n"
_DECLARATION = re.compile(r"<\?xml\s[^<>]{0,200}\?>")
# What XML allows there. The declaration is cut off before parsing, so nothing else checks it.
_WELL_FORMED = re.compile(
    r"""<\?xml\s+version\s*=\s*(["'])1\.\d+\1"""
    r"""(?:\s+encoding\s*=\s*(["'])[A-Za-z][\w.-]*\2)?"""
    r"""(?:\s+standalone\s*=\s*(["'])(?:yes|no)\3)?\s*\?>""",
    re.ASCII,
)
# The declaration of nearly every message. What follows it needs no conversion.
_USUAL = re.compile(
    rb"""<\?xml version=(["'])1\.0\1(?: encoding=\1(?i:UTF-8)\1)?"""
    rb"""(?: standalone=\1(?:yes|no)\1)? ?\?>|(?=<[A-Za-z])"""
)
_ENCODING = re.compile(r"""encoding\s*=\s*["']([^"']*)["']""")
# Registered names that Python does not know.
_ALIASES = {"iso-10646-ucs-2": "utf-16", "ucs-2": "utf-16", "iso-10646-ucs-4": "utf-32",
            "ucs-4": "utf-32", "windows-31j": "cp932", "windows-874": "cp874"}  # fmt: skip
# Python codecs that are no character sets.
_NOT_CHARSETS = {"idna", "punycode", "raw-unicode-escape", "undefined", "unicode-escape"}


@dataclass(frozen=True, slots=True)
class Decoded:
    utf8: bytes
    """The document without its declaration. Every element is still on its own line number."""
    well_formed: bytes
    """The bytes given, less any blanks before the declaration, which XML forbids."""
    doubt: str | None
    """Why a declaration that could be followed is probably wrong."""


def decode_xml(data: bytes) -> Decoded:
    """Raises CapError, naming the declaration, when the bytes contradict it."""
    if (usual := _USUAL.match(data)) and _is_utf8(data):
        return Decoded(_with_line_feeds(data[usual.end() :]), data, None)
    return _convert(data)


def _convert(data: bytes) -> Decoded:
    openings = () if data.startswith(b"<?") else _OPENINGS
    proven = next((name for opening, name in openings if opening.match(data)), None)
    if proven:
        codec = proven
        text = _decode(data, proven, f"the file starts as {proven.upper()}")
        declared = _declared_name(text)
        if declared and not proven.startswith(_codec(declared).removesuffix("-sig")):
            raise _wrong(declared, f"the file is saved as {proven.upper()}")
    else:
        sketch = "cp037" if data.startswith(_EBCDIC_OPENING) else "latin-1"
        declared = _declared_name(data.lstrip()[:256].decode(sketch))
        codec = _codec(declared or "UTF-8")
        if declared and codec.startswith(("utf-16", "utf-32")):
            raise _wrong(declared, "the file has one byte to a character, as in UTF-8")
        claim = f'declares encoding="{declared}"' if declared else "declares no encoding (so UTF-8)"
        text = _decode(data, codec, f"the file {claim}")
        if declared and codec != "utf-8" and _declared_name(text) != declared:
            raise _wrong(declared, "the declaration itself is not written in that encoding")

    body = text.lstrip(_BLANK)
    blanks = text[: len(text) - len(body)]
    declaration = _DECLARATION.match(body)
    well_formed = data
    padding = blanks.removeprefix("\ufeff")
    if padding and (declaration or "\ufeff" in padding):
        well_formed = (("\ufeff" if blanks[0] == "\ufeff" else "") + body).encode(codec, "replace")
    if declaration:
        if not _WELL_FORMED.fullmatch(declaration[0]):
            raise CapError(
                'the XML declaration is malformed; write <?xml version="1.0" encoding="UTF-8"?>',
                rule="xml",
                line=_line_ends(blanks) + 1,
            )
        blanks += declaration[0]
        body = body[declaration.end() :]
    utf8 = ("\n" * _line_ends(blanks) + body).encode(errors="surrogatepass")
    return Decoded(_with_line_feeds(utf8), well_formed, _doubt(data, declared, codec))


def _is_utf8(data: bytes) -> bool:
    try:
        return data.isascii() or bool(data.decode())
    except UnicodeDecodeError:
        return False


def _with_line_feeds(utf8: bytes) -> bytes:
    """XML 1.0 section 2.11; libxml2 would not count a bare CR as a line."""
    return utf8.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in utf8 else utf8


def _line_ends(text: str) -> int:
    return text.count("\n") + text.count("\r") - text.count("\r\n")


def _declared_name(text: str) -> str | None:
    declaration = _DECLARATION.match(text.lstrip(_BLANK))
    name = _ENCODING.search(declaration[0]) if declaration else None
    return name[1] if name else None


def _codec(declared: str) -> str:
    try:
        name = codecs.lookup(_ALIASES.get(declared.lower(), declared)).name
        if name not in _NOT_CHARSETS and "<".encode(name):
            return name
    except (LookupError, ValueError):
        pass
    raise _wrong(declared, "no such encoding is known")


def _decode(data: bytes, codec: str, claim: str) -> str:
    try:
        return data.decode(codec)
    except UnicodeDecodeError as error:
        raise CapError(
            f"{claim}, but byte 0x{data[error.start]:02X} is not valid there; save the file as "
            "UTF-8, or declare the encoding that it really has (often windows-1252)",
            rule="encoding",
            line=_line_ends(data[: error.start].decode(codec, "replace")) + 1,
        ) from None


def _wrong(declared: str, fact: str) -> CapError:
    return CapError(
        f'the file declares encoding="{declared}", but {fact}; correct the declaration',
        rule="encoding",
        line=1,
    )


def _doubt(data: bytes, declared: str | None, codec: str) -> str | None:
    """A one-byte encoding takes any bytes, so a wrong declaration garbles text without failing."""
    if codec.startswith("utf") or data.isascii():
        return None
    if _is_utf8(data):
        real = "UTF-8"
    elif codec.startswith("iso8859") and re.search(rb"[\x80-\x9f]", data):
        real = "windows-1252"
    else:
        return None
    return (
        f'the file declares encoding="{declared}", but its bytes look like {real}, so accents '
        "and quotation marks will be garbled; correct the declaration"
    )
