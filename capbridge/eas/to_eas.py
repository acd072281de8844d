"""CAP to EAS by the ECIG CAP EAS Implementation Guide, version 1.0.

The guide asks for no schema validity, so this reads the tree of nodes and not the typed model.
docs/eas.md gives the order of the steps, and our readings where the guide is silent.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime

from capbridge.cap.document import Document, Node
from capbridge.cap.model import DEFAULT_LANGUAGE, IPAWS_CODE, Alert, MsgType, Reference, Scope
from capbridge.cap.times import format_time
from capbridge.cap.upgrade import try_upgrade
from capbridge.cap.xml import as_document
from capbridge.eas import cautions, steps
from capbridge.eas.codes import PSEUDO_EVENTS
from capbridge.eas.header import (
    DEFAULT_STATION,
    MAX_DURATION,
    MAX_LOCATIONS,
    SameHeader,
    period_fault,
    station_id,
    valid_period,
)
from capbridge.eas.languages import block_in, choose_blocks, language_of
from capbridge.eas.resources import choose_audio
from capbridge.eas.steps import Refusal, ignored, rejected
from capbridge.eas.text import alert_text
from capbridge.eas.translation import Result, Script, Translation
from capbridge.errors import CapError, LimitError


@dataclass(frozen=True, slots=True)
class _Device:
    station: str
    languages: Sequence[str]
    strict_resources: bool
    now: datetime | None


def to_eas(
    source: bytes | Document | Alert,
    *,
    station: str = DEFAULT_STATION,
    languages: Sequence[str] = (DEFAULT_LANGUAGE,),
    non_ipaws: bool = False,
    strict_resources: bool = False,
    now: datetime | None = None,
) -> Translation:
    """Translate one message. Bad CAP gives a result, never an exception; a bad station raises.

    `languages` has the primary first. `non_ipaws` gives the guide's defaults to a message that
    does not claim the IPAWS Profile. `strict_resources` refuses a message over a faulty resource.
    The clock is consulted only if `now` is given, and changes only `airs` and `reason`.
    """
    wanted = (languages,) if isinstance(languages, str) else languages
    device = _Device(station_id(station), wanted, strict_resources, now)
    identity = None
    try:
        alert, ipaws, notes = _open(source, non_ipaws)
        identity = steps.identity(alert)
        translation = _translate(alert, identity.sent, device, ipaws)
    except Refusal as refusal:
        return Translation(refusal.result, refusal.reason, identity=identity)
    except (CapError, LimitError) as error:
        return Translation(Result.REJECTED, str(error))
    return replace(translation, identity=identity, warnings=(*notes, *translation.warnings))


def _open(source: bytes | Document | Alert, non_ipaws: bool) -> tuple[Node, bool, list[str]]:
    """The alert as CAP 1.2, whether IPAWS mode applies to it, and warnings about the reading."""
    document = as_document(source, pretty=True)
    notes = [document.encoding_doubt] if document.encoding_doubt else []
    ipaws = not non_ipaws or (document.version == "1.2" and steps.claims_profile(document.alert))
    if document.version != "1.2":
        if ipaws:
            reason = f"this is CAP {document.version}; only non-IPAWS mode takes any but 1.2"
            raise rejected(document.alert, reason)
        # What cannot be upgraded stays as written, and matters only if a step reads it.
        document, findings = try_upgrade(document)
        notes += [finding.message for finding in findings if "/references" in finding.path]
    steps.check_no_markup(document)
    return document.alert, ipaws, notes


def _translate(alert: Node, sent: datetime, device: _Device, ipaws: bool) -> Translation:
    steps.check_envelope(alert)
    kind = alert.get("msgType")
    if kind == MsgType.CANCEL:
        return _cancel(alert)
    if kind not in (MsgType.ALERT, MsgType.UPDATE):
        raise ignored(f"the msgType is {kind[:60]}; only Alert, Update and Cancel reach EAS")
    infos = alert.all("info")
    if not infos:
        raise ignored("there is no info block")
    blocks, warnings = choose_blocks(infos, device.languages)
    header, expires = _header(alert, blocks[0], sent, device.station, ipaws)
    if device.strict_resources:
        steps.check_resources(blocks)

    warnings += cautions.about_header(header, capped=expires - sent > MAX_DURATION)
    warnings += cautions.about_areas(header, infos, blocks[0], ipaws=ipaws)
    warnings += cautions.about_blocks(header, infos, blocks[0])
    references: tuple[Reference, ...] = ()
    if kind == MsgType.UPDATE:
        references = _withdrawn(alert, warnings)
        if not references:
            warnings.append("this Update references no message, so it withdraws nothing")

    issued = sent.replace(second=0)
    scripts = tuple(_script(header, issued, block, warnings) for block in blocks)
    english = block_in(infos, DEFAULT_LANGUAGE)
    fallback = _script(header, issued, english, []) if english and english not in blocks else None
    reason = _block_fault(infos) or _clock_fault(header, issued, expires, device.now)
    return Translation(
        Result.ACCEPTED,
        reason,
        header,
        scripts[0].text,
        tuple(warnings),
        airs=reason is None,
        expires=expires,
        references=references,
        scripts=scripts,
        fallback=fallback,
    )


def _cancel(alert: Node) -> Translation:
    """The guide acts on a Cancel before it looks at anything else. We add only the status."""
    steps.check_actual(alert)
    warnings: list[str] = []
    references = _withdrawn(alert, warnings)
    if not references:
        if warnings:
            raise rejected(alert.all("references")[0], warnings[0])
        raise ignored("this Cancel references no message")
    reason = "a Cancel never airs; it withdraws the messages that it references"
    return Translation(Result.ACCEPTED, reason, warnings=tuple(warnings), references=references)


def _withdrawn(alert: Node, warnings: list[str]) -> tuple[Reference, ...]:
    references, malformed = steps.references(alert)
    if malformed:
        more = f" and {len(malformed) - 1} more" if malformed[1:] else ""
        warnings.append(
            f"<references> has {malformed[0][:100]!r}{more}, not of the form "
            "sender,identifier,sent; that withdraws nothing"
        )
    return references


def _header(
    alert: Node, info: Node, sent: datetime, station: str, ipaws: bool
) -> tuple[SameHeader, datetime]:
    """In the order of the guide's figures 7 and 1: the first step that fails decides."""
    steps.check_present(info, ipaws=ipaws)
    if ipaws and not steps.claims_profile(alert):
        reason = f"there is no <code>{IPAWS_CODE}</code>; add it, or translate in non-IPAWS mode"
        raise rejected(alert, reason)
    expires = steps.expires(info, sent, ipaws=ipaws)
    originator = steps.originator(info, ipaws=ipaws)
    if (scope := alert.get("scope")) != Scope.PUBLIC:
        raise ignored(f"the scope is {scope[:60]}; only Public messages reach EAS")
    steps.check_actual(alert)
    event = steps.event(info)
    locations = tuple(steps.locations(info, ipaws=ipaws)[:MAX_LOCATIONS])
    if event in PSEUDO_EVENTS:
        raise ignored(steps.pseudo_event(event))
    if expires <= sent:
        raise ignored(f"it expires at {format_time(expires)}, no later than it was sent")
    utc = sent.astimezone(UTC).timetuple()
    period = valid_period(expires - sent)
    time = (utc.tm_yday, utc.tm_hour, utc.tm_min)
    return SameHeader(originator, event, locations, period, *time, station), expires


def _script(header: SameHeader, issued: datetime, info: Node, warnings: list[str]) -> Script:
    language = language_of(info)
    text, cuts = alert_text(header, issued, info, language)
    audio, faults = choose_audio(info)
    warnings += cuts + faults
    return Script(language, text, audio)


def _block_fault(infos: Sequence[Node]) -> str | None:
    for info in infos:
        for parameter in info.named("parameter", "BLOCKCHANNEL"):
            if "EAS" in re.findall("[A-Z]+", parameter.get("value").upper()):
                return "BLOCKCHANNEL keeps it off EAS"
    return None


def _clock_fault(
    header: SameHeader, issued: datetime, expires: datetime, now: datetime | None
) -> str | None:
    """By the real date: the header has no year, and last year's alert would pass its test."""
    if now is None:
        return None
    if expires <= now:
        return f"the alert expired at {format_time(expires)}"
    return period_fault(issued, header.duration, now)
