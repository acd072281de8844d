"""Plain text as people save it."""

import codecs

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Each byte that is not UTF-8, as surrogateescape leaves it, to its Windows-1252 character.
_STRAY_BYTES = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", errors="replace") for byte in range(0x80, 0x100)
}


def decode_text(data: bytes) -> str:
    """By its byte-order mark, else as UTF-8, with any other bytes as Windows-1252.

    Line ends are left alone.
    """
    for mark, codec in _MARKS:
        if data.startswith(mark):
            return data.decode(codec, errors="replace")
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError:
        return data.decode("utf-8-sig", errors="surrogateescape").translate(_STRAY_BYTES)


def looks_like_xml(data: bytes) -> bool:
    return decode_text(data[:1024]).lstrip("\ufeff\0 \t\r\n").startswith("<")
