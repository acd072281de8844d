"""From a file, as a circuit sends it or a person saves it, to the products in it."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from math import gcd
from unicodedata import normalize

from capbridge.errors import LimitError
from capbridge.products.heading import AWIPS_ID, MAX_TITLE_LINES, WMO_HEADING, read_heading
from capbridge.products.icao.marks import labels_a_test
from capbridge.products.mail import bodies
from capbridge.products.reading import ProductError
from capbridge.textfile import decode_text

MAX_BYTES = 16 * 1024 * 1024
MAX_PRODUCTS = 10_000

_FLAGS = re.IGNORECASE | re.MULTILINE | re.ASCII
_LINE_ENDS = re.compile(r"[\r\n]+")
# What XML cannot hold, or a terminal would obey. SOH and ETX are framing, and go later.
_CONTROL = re.compile("[\x02\x04-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\ufeff\ufffe\uffff]")
_COLOUR = re.compile(r"\x1b\[[0-9;]{0,20}m")  # from a captured terminal
_PLAIN = bytes([1, 3, 9, 10, *range(0x20, 0x7F)])
# ZCZC with a hyphen after it is a SAME header, and no frame.
_TELEX = re.compile(r"\n *+(?:ZCZC(?: [^\n]*+)?|NNNN) *+$", _FLAGS)
_HEADING_TAIL = re.compile(r" [0-9]{6}(?:[ A-Za-z0-9]{0,16})$", re.MULTILINE)
_HEADING_LINE = re.compile(rf"{WMO_HEADING}(?: +{AWIPS_ID}| *$)", _FLAGS)
_AWIPS_LINE = re.compile(rf"\n{{1,3}} *{AWIPS_ID}", _FLAGS)
_SEQUENCE = re.compile(r"\s*+[0-9]{3,5} *+\n")
_ENDS_A_PRODUCT = re.compile(r"(?:^|[0-9]{3}|\$\$|=)$")
_CODED = re.compile(r"\b[0-9]{6}\b|[0-9]{4}Z|/TM ", _FLAGS)
_XML = re.compile(r"<\?xml |<(?:\w{1,20}:)?alert[ >]")
_XML_MESSAGE = re.compile(r"<(?:\w{1,20}:)?alert[ >].*?(?:</(?:\w{1,20}:)?alert>|\Z)", re.DOTALL)
_FEEDS = re.compile(r"\n+")
_LONGEST_WIRE_LINE = 100


@dataclass(frozen=True, slots=True)
class Product:
    text: str
    """Each line ends in LF, with no blank before it. There are no control characters."""
    line: int
    """Its first line in the file."""


def split_products(data: bytes) -> list[Product]:
    """Never empty. Text with neither framing nor a heading stays whole.

    Raises ProductError for empty or binary input, and LimitError.
    """
    if len(data) > MAX_BYTES:
        raise LimitError(f"the input is larger than the limit of {MAX_BYTES:,} bytes")
    products: list[Product] = []
    for body, line in bodies(_with_line_feeds(decode_text(data))):
        pieces: list[Product] = []
        for count, (text, first) in enumerate(_pieces(_readable(body), line)):
            if len(products) + len(pieces) >= MAX_PRODUCTS and text.strip():
                raise LimitError(f"the input has more than the limit of {MAX_PRODUCTS:,} products")
            if count > 4 * MAX_PRODUCTS:
                raise LimitError(f"the input has more than {4 * MAX_PRODUCTS:,} frame marks")
            if piece := _tidied(text, first):
                pieces.append(piece)
        products += _without_titles(pieces) if len(pieces) > 1 else pieces
    if not products:
        raise ProductError("the input is empty")
    return products


def _with_line_feeds(text: str) -> str:
    text = text.replace("\0", "")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n")
    if "\r" in text:  # beside a line feed it is padding; alone it ends a line
        text = _LINE_ENDS.sub(lambda run: "\n" * (run[0].count("\n") or len(run[0])), text)
    return text


def _readable(text: str) -> str:
    if text.isascii() and not text.encode().translate(None, _PLAIN):
        return text
    text, controls = _CONTROL.subn("", _COLOUR.sub("", _with_line_feeds(text)))
    if controls > 4 + len(text) // 25:
        raise ProductError("the input is binary data, not text")
    return text if _XML.search(text) else normalize("NFC", text)


def _pieces(text: str, line: int) -> Iterator[tuple[str, int]]:
    for frame in text.replace("\x03", "\x01").split("\x01"):
        if "<" in frame and _XML.search(frame):
            parts = [f"\n{frame}"]  # what looks like framing is then the message's own text
        else:
            parts = _TELEX.split(f"\n{frame}")
        line -= 1
        for part in parts:
            start = 0
            for end, resume in _cuts(part):
                yield part[start:end], line
                line += part.count("\n", start, resume)
                start = resume
            yield part[start:], line
            line += part.count("\n", start) + 1
        line -= 1


def _cuts(text: str) -> Iterator[tuple[int, int]]:
    """Where one product ends, and where the heading of the next begins."""
    done = 0
    for tail in _HEADING_TAIL.finditer(_XML_MESSAGE.sub(_blanked, text) if "<" in text else text):
        heading = _HEADING_LINE.search(text, max(done, tail.start() - 16), tail.end())
        if not heading:
            continue
        start = heading.start()
        above, _, before = text[max(done, start - 200) : start].rpartition("\n")
        named = bool(heading[5] or _AWIPS_LINE.match(text, heading.end()))
        if before.strip():  # files joined with no line end between them, or a heading in a sentence
            opens = named and not before.endswith(" ")
        else:  # a remark can quote a heading, and wrapping can leave that alone on a line
            opens = named or bool(_ENDS_A_PRODUCT.search(above.rpartition("\n")[2].strip()))
            opens = opens or (not done and text.count("\n", 0, start) <= 3)
        if opens:
            rest, _, last = text[done:start].rstrip().rpartition("\n")
            numbered = _SEQUENCE.fullmatch(f"{last}\n")
            yield done + len(rest) if numbered else start, start
        done = tail.end()


def _blanked(message: re.Match[str]) -> str:
    """CAP can quote a whole product, heading and all."""
    return "x" * len(message[0])


def _tidied(text: str, line: int) -> Product | None:
    if sequence := _SEQUENCE.match(text):
        line += sequence[0].count("\n")
        text = text[sequence.end() :]
    if not (stripped := text.lstrip()):
        return None
    line += text.count("\n", 0, len(text) - len(stripped))
    text = stripped.rstrip()
    if not ("<" in text and _XML.search(text)):
        text = text.replace("\t", " ").replace("\xa0", " ")
        text = "\n".join(map(str.rstrip, text.split("\n")))
    return Product(_single_spaced(text) + "\n", line)


def _single_spaced(text: str) -> str:
    """NWWS-OI doubles each line feed, and so does reading CR CR LF as two line ends."""
    first = text.find("\n")
    if not text.startswith("\n\n", first):
        return text
    runs = set(map(len, _FEEDS.findall(text)))
    factor = gcd(*runs)
    # A printed copy has whole paragraphs for lines, with one blank line between them.
    if len(runs) == 1 and max(map(len, text.split("\n"))) > _LONGEST_WIRE_LINE:
        return text
    return text.replace("\n" * factor, "\n")


def _without_titles(pieces: list[Product]) -> Iterator[Product]:
    """A few lines of words beside a product with a heading are a title or a footer."""
    headed = [read_heading(piece.text) is not None for piece in pieces]
    any_headed = any(headed)
    label = None
    for piece, has_heading, next_has in zip(pieces, headed, [*headed[1:], False], strict=True):
        if label:
            yield Product(label.text + piece.text, piece.line - label.text.count("\n"))
            label = None
        elif has_heading or not any_headed or not _is_title(piece.text):
            yield piece
        elif next_has and labels_a_test(piece.text):
            label = piece


def _is_title(text: str) -> bool:
    lines = sum(1 for line in text.split("\n") if line)
    return lines <= MAX_TITLE_LINES and not _CODED.search(text) and not _XML.search(text)
