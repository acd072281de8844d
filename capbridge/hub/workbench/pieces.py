"""The things that an input can hold: alerts, bulletins and headers."""

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime
from typing import ClassVar

from capbridge.audio.receiver import Heard
from capbridge.cap.document import parse_document
from capbridge.cap.encoding import decode_xml
from capbridge.cap.findings import Finding, Level
from capbridge.cap.model import IPAWS_CODE
from capbridge.cap.signature.verify import Verification
from capbridge.cap.validate import PROFILES, Report, validate_each
from capbridge.eas.header import SameHeader
from capbridge.errors import CapError, HeaderError
from capbridge.hub.intake.live_code import pass_live_code_test
from capbridge.hub.intake.relay import cap_of_heard
from capbridge.hub.publishing import routing
from capbridge.hub.workbench.listing import Listing, listing_of
from capbridge.hub.workbench.trial import Bench, Trial, try_own, try_posted
from capbridge.products.convert import Conversion, follow, read_product
from capbridge.products.framing import Product
from capbridge.products.reading import Outcome
from capbridge.textfile import decode_text

_DECLARATION = re.compile(r"\s*<\?xml\s[^<>]*\?>")


@dataclass(frozen=True, slots=True)
class Cap:
    kind: ClassVar = "cap"
    listing: Listing
    reports: Mapping[str, Report]
    """By profile. What cannot be read as CAP at all has only `cap`."""
    profile: str = "cap"
    """The one to show first."""
    version: str | None = None
    signature: Verification | None = None
    trials: tuple[Trial, ...] = ()
    """One at most."""


@dataclass(frozen=True, slots=True)
class Bulletin:
    kind: ClassVar = "bulletin"
    line: int
    length: int
    conversion: Conversion
    trials: tuple[Trial, ...]
    """Of its first alerts. A held product has those that an operator would release."""


@dataclass(frozen=True, slots=True)
class Header:
    kind: ClassVar = "header"
    text: str
    header: SameHeader | None = None
    issued: datetime | None = None
    fault: str | None = None
    """Why it gives no CAP."""
    trials: tuple[Trial, ...] = ()
    """One at most."""
    heard: Heard | None = None
    message_seconds: float | None = None
    recording_fault: str | None = None


def cap_piece(data: bytes, bench: Bench, share: int = 1, shown: str | None = None) -> Cap:
    """`shown` is the text to list, where that is not `data`. Raises LimitError."""
    try:
        document = parse_document(data)
    except CapError as error:
        return unreadable_cap(data, error, share, shown)
    reports = validate_each(document, PROFILES)
    trial = try_posted(document, reports, bench)
    findings = {name: report.findings for name, report in reports.items()}
    claimed = IPAWS_CODE in (code.text.strip() for code in document.alert.all("code"))
    return Cap(
        listing_of(_xml_text(data, shown), findings, share),
        reports,
        _first_profile(reports, trial) if claimed else "cap",
        document.version,
        bench.keyring.verify(document, bench.now),
        (trial,),
    )


def unreadable_cap(data: bytes, error: CapError, share: int = 1, shown: str | None = None) -> Cap:
    findings = (Finding(error.rule, Level.ERROR, error.line, error.path, error.reason),)
    return Cap(
        listing_of(_xml_text(data, shown), {"cap": findings}, share), {"cap": Report(findings)}
    )


def _first_profile(reports: Mapping[str, Report], trial: Trial) -> str:
    """Of those that an IPAWS message is evidently meant for, the first that it fails."""
    meant = ["ipaws"]
    if trial.alert and routing.is_meant_for_eas(trial.alert):
        meant.append("eas")
    if trial.alert and routing.is_meant_for_wea(trial.alert):
        meant.append("wea")
    return next((name for name in ("cap", *meant) if not reports[name].valid), meant[-1])


def _xml_text(data: bytes, shown: str | None) -> str:
    """In the encoding that it declares, if that can be followed, with lines as XML counts them."""
    text = (shown or decode_text(data)).replace("\r\n", "\n").replace("\r", "\n")
    if shown is None and not data.isascii():
        with suppress(CapError):
            body = decode_xml(data).utf8.decode(errors="replace")
            # Decoding leaves only the line ends of the declaration, and of what is before it.
            found = _DECLARATION.match(text[:1024].replace("\0", ""))
            opening = found[0] if found else ""
            return opening + body[opening.count("\n") :]
    return text


def bulletin_piece(product: Product, conversion: Conversion, bench: Bench, most: int) -> Bulletin:
    """Tries `most` of its alerts."""
    if conversion.outcome is Outcome.HELD:
        reading = read_product(product, bench.context)
        reading = pass_live_code_test(reading, bench.config.live_code_tests, bench.now)
        released = follow(replace(reading, outcome=Outcome.CONVERTED), lambda _: (), bench.context)
        held = reading.outcome is Outcome.HELD
        conversion = replace(conversion, alerts=released.alerts) if held else released
    trials = tuple(try_own(alert, bench) for alert in conversion.alerts[:most])
    return Bulletin(product.line, len(product.text), conversion, trials)


def header_piece(text: str, bench: Bench, *, onward: bool = True) -> Header:
    try:
        header = SameHeader.parse(text)
    except HeaderError as error:
        return Header(text, fault=str(error))
    piece = Header(text, header, header.issued(bench.now))
    try:
        alert = cap_of_heard(header, bench.now, bench.config.server.sender)
    except HeaderError as error:
        return replace(piece, fault=str(error))
    trials = (try_own(alert, bench, header),) if onward else ()
    return replace(piece, trials=trials)
