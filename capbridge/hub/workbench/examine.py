"""Telling what kind of thing an input is, and taking it apart."""

import re
from codecs import BOM_UTF16_BE, BOM_UTF16_LE, BOM_UTF32_BE
from dataclasses import dataclass, replace
from enum import StrEnum

from capbridge.audio.framing import MP3_SYNC
from capbridge.audio.recording import MOST_HEADERS, receptions
from capbridge.cap.document import parse_document
from capbridge.cap.encoding import decode_xml
from capbridge.cap.findings import Finding, Level
from capbridge.cap.signature.lift import lift_alerts
from capbridge.errors import AudioError, CapError, LimitError
from capbridge.hub.intake.planned import PlannedConverter
from capbridge.hub.intake.readings import cap_inside
from capbridge.hub.workbench.listing import Listing, listing_of
from capbridge.hub.workbench.pieces import (
    Bulletin,
    Cap,
    Header,
    bulletin_piece,
    cap_piece,
    header_piece,
    unreadable_cap,
)
from capbridge.hub.workbench.trial import Bench
from capbridge.products.framing import split_products
from capbridge.products.reading import Outcome, ProductError
from capbridge.textfile import decode_text, looks_like_xml

# Each has a map, a listing and its texts.
MOST_SHOWN = 10
# Taking alerts out of a feed checks the signature of every one.
MOST_WRAPPED = 200

_SOUND = (b"RIFF", b"RF64", b"OggS", b"fLaC", b"ID3")
_CONTROL = re.compile("[\x02\x04-\x08\x0e-\x1a\x1c-\x1f]")
# Also a header that has lost its start or its capitals, so that it is told what is wrong.
_HEADER = re.compile(
    r"^[^\n]{0,40}?ZCZC-|^\W*[A-Z]{3}-[A-Z]{3}-[0-9]{6}[-+]", re.IGNORECASE | re.ASCII
)
_NO_HEADER = re.compile(r"^(?:EAS: )?(?:NNNN$)?")  # as decoders print them
_DECLARED = re.compile(
    r"""\A([\s\ufeff]*<\?xml\s[^<>]{0,100}?encoding\s*=\s*["'])[^"'<>\n]{1,40}"""
)
_ALERT_END = re.compile(rb"</(?:[\w.-]{1,40}:)?alert\s*>")
_QUOTED = re.compile(r": '([^']+)'$")
_AT_LINE = re.compile(r"line ([0-9]+): (.*)", re.DOTALL)


class Kind(StrEnum):
    CAP = "cap"
    WRAPPER = "wrapper"
    """A feed or a SOAP message."""
    XML = "xml"
    """That cannot be read as CAP."""
    BULLETIN = "bulletin"
    TEXT = "text"
    """That cannot be read as any bulletin."""
    HEADER = "header"
    RECORDING = "recording"
    UNKNOWN = "unknown"


@dataclass(frozen=True, slots=True)
class Examination:
    kind: Kind
    pieces: tuple[Cap | Bulletin | Header, ...] = ()
    total: int = 0
    """How many pieces there are, shown or not."""
    listing: Listing | None = None
    """Of bulletins and headers. Each alert has its own."""
    fault: str | None = None


def examine(given: bytes | str, bench: Bench) -> Examination:
    """A file's bytes, or pasted text. It blocks. Bad input gives a result; raises LimitError."""
    # Pasted text has left its file's encoding behind, whatever it declares.
    pasted = given if isinstance(given, str) else None
    data = _DECLARED.sub(r"\1UTF-8", given).encode() if isinstance(given, str) else given
    opening = decode_text(data[:4096]).replace("\0", "")
    if looks_like_xml(data):
        return _xml(data, pasted, bench)
    binary = not opening or len(_CONTROL.findall(opening)) > 4 + len(opening) // 25
    if data and (binary or data.startswith(_SOUND)):
        heard = _recording(data, bench)
        known = heard.pieces or data.startswith(_SOUND) or MP3_SYNC.match(data)
        return heard if known else replace(heard, kind=Kind.UNKNOWN)
    if _HEADER.match(re.sub(r"\A(?:\s|EAS: |NNNN)+", "", opening)):
        return _headers(_text(data), bench)
    return _bulletins(data, bench)


def _text(data: bytes) -> str:
    """Beside a line feed, a carriage return is a circuit's padding."""
    text = decode_text(data).replace("\0", "")
    return text.replace("\r", "" if "\n" in text else "\n")


def _xml(data: bytes, pasted: str | None, bench: Bench) -> Examination:
    try:
        alerts = _wrapped_alerts(data)
    except CapError as error:
        return Examination(Kind.XML, (unreadable_cap(data, error, shown=pasted),), 1)
    if alerts is None:
        return Examination(Kind.CAP, (cap_piece(data, bench, shown=pasted),), 1)
    shown = alerts[:MOST_SHOWN]
    pieces = tuple(cap_piece(alert, bench, len(shown)) for alert in shown)
    return Examination(
        Kind.WRAPPER, pieces, len(alerts), fault=None if alerts else "it holds no alert"
    )


def _wrapped_alerts(data: bytes) -> list[bytes] | None:
    """None for an alert that stands alone."""
    try:
        parse_document(data)
    except CapError as error:
        if error.path in ("/", "/alert"):
            raise
        if _ALERT_END.subn(b"", decode_xml(data).utf8, MOST_WRAPPED + 1)[1] > MOST_WRAPPED:
            raise LimitError(f"it holds more alerts than the limit of {MOST_WRAPPED}") from None
        return lift_alerts(data)
    return None


def _bulletins(data: bytes, bench: Bench) -> Examination:
    try:
        products = split_products(data)
    except ProductError as error:
        return Examination(Kind.UNKNOWN, fault=str(error))
    shown = products[:MOST_SHOWN]
    conversions = PlannedConverter(bench.context, bench.plan).convert(data)
    pieces: list[Cap | Bulletin] = []
    text = _text(data)
    findings, room = _guessed_encoding(data), MOST_SHOWN
    for product, conversion in zip(shown, conversions, strict=False):
        if cap := cap_inside(product):
            pieces.append(cap_piece(cap, bench, len(shown)))
            continue
        piece = bulletin_piece(product, conversion, bench, max(room, 1))
        room -= len(piece.trials)
        pieces.append(piece)
        findings += _findings(piece, text)
    if all(isinstance(piece, Cap) for piece in pieces):
        return Examination(Kind.WRAPPER, tuple(pieces), len(products))
    listing = listing_of(text, {"text": findings})
    unread = all(isinstance(p, Bulletin) and p.conversion.kind == "unknown" for p in pieces)
    return Examination(
        Kind.TEXT if unread else Kind.BULLETIN, tuple(pieces), len(products), listing
    )


def _guessed_encoding(data: bytes) -> list[Finding]:
    try:
        data.decode()
    except UnicodeDecodeError as error:
        if not data.startswith((BOM_UTF16_LE, BOM_UTF16_BE, BOM_UTF32_BE)):
            line = _text(data[: error.start]).count("\n") + 1
            words = "this is not UTF-8, so it is read as Windows-1252; check its accents"
            return [Finding("encoding", Level.WARNING, line, "", words)]
    return []


def _findings(piece: Bulletin, text: str) -> list[Finding]:
    """What names no line of its own stands at the product's first."""
    conversion = piece.conversion
    findings = [Finding("", Level.WARNING, piece.line, "", each) for each in conversion.warnings]
    if conversion.outcome in (Outcome.HELD, Outcome.REJECTED):
        reason = conversion.reason or ""
        placed = _AT_LINE.fullmatch(reason) if conversion.outcome is Outcome.REJECTED else None
        line, reason = (int(placed[1]), placed[2]) if placed else (piece.line, reason)
        if not placed and (quoted := _QUOTED.search(reason)):
            line = _line_with(quoted[1], text, piece)
        findings.append(Finding("", Level.ERROR, line, "", reason))
    return findings


def _line_with(words: str, text: str, piece: Bulletin) -> int:
    """The first from the product's start. Words that a line end divides are not found."""
    rest = text.split("\n", piece.line - 1)[-1][: piece.length]
    return piece.line + rest.count("\n", 0, max(0, rest.find(words)))


def _headers(text: str, bench: Bench) -> Examination:
    # Three bursts and three end codes of each, with blank lines between them.
    if text.rstrip().count("\n") >= (most := 12 * MOST_HEADERS):
        raise LimitError(f"there are more lines of headers than the limit of {most}")
    pieces: dict[str, Header] = {}
    findings = []
    for number, line in enumerate(text.rstrip().split("\n"), 1):
        if header := _NO_HEADER.sub("", line.strip()[:1000]):
            if header not in pieces:
                pieces[header] = header_piece(header, bench, onward=len(pieces) < MOST_SHOWN)
            if fault := pieces[header].fault:
                findings.append(Finding("", Level.ERROR, number, "", fault))
    shown = tuple(pieces.values())[:MOST_SHOWN]
    return Examination(Kind.HEADER, shown, len(pieces), listing_of(text, {"text": findings}))


def _recording(data: bytes, bench: Bench) -> Examination:
    pieces: list[Header] = []
    fault = None
    try:
        for each in receptions(data):
            piece = header_piece(each.header.text, bench, onward=len(pieces) < MOST_SHOWN)
            seconds = each.message.seconds if each.message else None
            pieces.append(
                replace(
                    piece, heard=each.header, message_seconds=seconds, recording_fault=each.fault
                )
            )
    except AudioError as error:
        fault = str(error)
    return Examination(Kind.RECORDING, tuple(pieces), len(pieces), fault=fault)
