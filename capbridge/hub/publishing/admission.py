"""The half of publishing that needs no history: validate, verify, authorise, route, sign."""

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import datetime, timedelta

from capbridge.audio.message import recording_warning
from capbridge.cap.compose import blocking, with_audio
from capbridge.cap.document import Document, alert_element, parse_document
from capbridge.cap.findings import Finding, Level
from capbridge.cap.model import Alert, MsgType, Status
from capbridge.cap.signature.sign import sign
from capbridge.cap.signature.verify import SignatureStatus
from capbridge.cap.times import format_time
from capbridge.cap.upgrade import upgrade
from capbridge.cap.validate import validate, validate_each
from capbridge.cap.xml import read_alert, write_alert
from capbridge.eas.codes import TEST_CODES
from capbridge.eas.header import SameHeader
from capbridge.eas.to_eas import to_eas
from capbridge.eas.translation import Result, Translation
from capbridge.errors import CapError, LimitError, SigningError
from capbridge.hub.config import EasSettings
from capbridge.hub.fetch import linked_uris
from capbridge.hub.keyring import Keyring
from capbridge.hub.originators import Originator, permission_faults
from capbridge.hub.publishing import routing
from capbridge.hub.publishing.summary import summarise
from capbridge.hub.publishing.wording import declared_test_in
from capbridge.hub.records import (
    Broadcast,
    Channel,
    Decision,
    Ground,
    Record,
    Refusal,
    Submission,
    identity_key,
)
from capbridge.hub.schedule.agenda import gets_our_speech
from capbridge.plan import rules
from capbridge.plan.model import Plan
from capbridge.products.past import Past

# 47 CFR 11.33(a)(10) lets a header be this far ahead. An alert as far behind draws a warning.
CLOCK_TOLERANCE = timedelta(minutes=15)
# CAP leaves the life of an alert with no `expires` to each recipient.
DEFAULT_LIFE = timedelta(hours=24)


@dataclass(frozen=True, slots=True)
class Candidate:
    """An alert fit to publish, as it would stand if nothing had come before it."""

    record: Record
    originator: Originator
    plan: Plan
    xml: bytes
    element: bytes
    findings: tuple[Finding, ...]
    bulletin: bytes | None
    user: str | None = None
    waited: bool = False


def admit(
    submission: Submission,
    keyring: Keyring,
    eas: EasSettings,
    plan: Plan,
    base_url: str,
    now: datetime,
) -> Candidate:
    """Raises Refusal."""
    originator, heard = submission.originator, submission.heard
    posted, document, notes = _read(submission.data)
    reports = validate_each(document, routing.PROFILE_OF.values())
    if not reports["cap"].valid:
        raise _invalid(reports["cap"].findings)
    alert = read_alert(document)
    signer = _verified_signer(posted, keyring, now) if posted.signed else None
    if faults := permission_faults(originator, alert):
        raise Refusal(Ground.FORBIDDEN, "; ".join(faults), cause=next(iter(faults.values())))
    if alert.sent - now > CLOCK_TOLERANCE and alert.msg_type is not MsgType.CANCEL:
        raise _invalid_at(document, "sent", "sent-ahead", _ahead(alert, now))

    translation = to_eas(document, station=eas.station, languages=plan.languages)
    if heard and translation.header:
        translation = _as_relayed(translation, replace(heard, station=eas.station))
    ruling = rules.judge(plan, document.alert, translation.header, heard=heard is not None)
    decisions = routing.route(alert, originator, reports, translation, ruling)
    carried = [decision.channel for decision in decisions if decision.carried]
    barred = ruling is not None and not ruling.airs
    meant_for_eas = routing.is_meant_for_eas(alert) and not barred
    broken = routing.claims_ipaws(alert) and translation.result is Result.REJECTED
    if meant_for_eas and broken and not submission.by_channel:
        _refuse_unless_urgent_elsewhere(carried, translation, reports["eas"].findings)

    warnings = list(_warnings(alert, posted, translation, decisions, now))
    header = translation.header if Channel.EAS in carried else None
    if header:
        warnings += rules.cautions(plan, document.alert, header)
    record = replace(
        _record(submission, alert, decisions, now),
        signer=signer or keyring.signer.certificate.subject.rfc4514_string(),
        posted_signed=posted.signed,
        broadcast=_broadcast(translation) if header else None,
        reach=rules.reach(header) if header else (),
        warnings=(*submission.warnings, *notes, *warnings),
    )
    # After the digest is taken, so that a repeat is a repeat wherever the server now lives.
    if gets_our_speech(record) and record.broadcast and not translation.scripts[0].audio:
        # A bulletin's EASText is whole and opens with what to do; a relay's only adds to the codes.
        texts = [] if heard else alert.parameter_values("EASText")
        record = replace(record, speech=texts[0] if texts else translation.text)
        alert = with_audio(alert, uri=f"{base_url}/v1/speech/{identity_key(alert.identity)}.mp3")
    if submission.own and barred and Channel.EAS not in routing.blocked_channels(alert):
        alert = blocking(alert, "EAS")  # for a device that finds it on a public feed
    profiles = ["cap", *(routing.PROFILE_OF[channel] for channel in carried)]
    profiles += ["eas"] if meant_for_eas else []
    findings = dict.fromkeys(finding for name in profiles for finding in reports[name].findings)
    xml = posted.data if posted.signed else _signed(alert, keyring, now)
    element = alert_element(posted if posted.signed else parse_document(xml))
    bulletin, user = submission.bulletin, submission.user
    return Candidate(
        record, originator, plan, xml, element, tuple(findings), bulletin, user, submission.waited
    )


def _record(
    submission: Submission, alert: Alert, decisions: tuple[Decision, ...], now: datetime
) -> Record:
    originator, past = submission.originator, Past.of(alert, own=submission.own, sounded=False)
    # A limited originator must not be able to speak for an event in other zones.
    speaks_for_series = submission.own or not (originator.areas or originator.event_codes)
    return Record(
        identity=alert.identity,
        digest=hashlib.sha256(write_alert(alert)).hexdigest(),
        originator=originator.name,
        by_supervisor=originator.supervisor,
        own=submission.own,
        heard=str(submission.heard) if submission.heard else None,
        received=now,
        expires=_expires(alert),
        status=alert.status,
        msg_type=alert.msg_type,
        scope=alert.scope,
        references=alert.referenced,
        summary=summarise(alert),
        vtec=past.vtec.text if past.vtec else None,
        series=past.series if speaks_for_series else (),
        decisions=decisions,
    )


def _as_relayed(translation: Translation, header: SameHeader) -> Translation:
    """A relay changes only the station id (47 CFR 11.51(m)), even where TTTT is between steps."""
    if translation.header == header:
        return translation
    warning = f"its TTTT is not a standard step, so devices will derive {translation.header}"
    return replace(translation, header=header, warnings=(*translation.warnings, warning))


def _read(data: bytes) -> tuple[Document, Document, tuple[str, ...]]:
    """The message as posted, the same as CAP 1.2, and what the upgrade changed."""
    try:
        posted = parse_document(data)
        if posted.version == "1.2":
            return posted, posted, ()
        if not (report := validate(posted)).valid:
            raise _invalid(report.findings)
        upgraded = upgrade(posted)
    except LimitError as error:
        raise Refusal(Ground.TOO_LARGE, str(error)) from None
    except CapError as error:
        finding = Finding(error.rule, Level.ERROR, error.line, error.path, error.reason)
        raise _invalid((finding,)) from None
    if posted.signed:
        reason = f"signed CAP {posted.version} cannot be upgraded without breaking its signature"
        raise _invalid_at(posted, "", "C23", f"{reason}; send CAP 1.2")
    return posted, upgraded.document, (f"upgraded from CAP {posted.version}", *upgraded.notes)


def _invalid(findings: tuple[Finding, ...], cause: str = "") -> Refusal:
    first, *others = (finding for finding in findings if finding.level is Level.ERROR)
    more = f" (and {len(others)} more)" if others else ""
    return Refusal(Ground.INVALID, f"{first}{more}", findings, cause=cause)


def _invalid_at(document: Document, element: str, rule: str, message: str) -> Refusal:
    node = document.alert.first(element) or document.alert
    finding = Finding(rule, Level.ERROR, node.line, node.path, message)
    return _invalid((finding,), "signature" if rule == "C23" else "ahead")


def _verified_signer(posted: Document, keyring: Keyring, now: datetime) -> str:
    result = keyring.verify(posted, now)
    if result.status is not SignatureStatus.VALID:
        raise _invalid_at(posted, "", "C23", f"the signature is {result.status}: {result.reason}")
    # Feeds carry the element alone, so a signature that also covers what lies outside it is lost.
    if b"<?" in posted.utf8:
        alone = keyring.verify(alert_element(posted), now)
        if alone.status is not SignatureStatus.VALID:
            reason = "the signature covers a processing instruction outside <alert>"
            raise _invalid_at(posted, "", "C23", f"{reason}, so it would fail inside a feed")
    return result.signer or "unnamed"


def _signed(alert: Alert, keyring: Keyring, now: datetime) -> bytes:
    if fault := keyring.signing_fault(now):
        raise Refusal(Ground.UNAVAILABLE, f"this server cannot sign: {fault}")
    try:
        return sign(alert, keyring.signer, now=now)
    except LimitError as error:
        raise Refusal(Ground.TOO_LARGE, f"with its signature, {error}") from None
    except SigningError as error:
        raise Refusal(Ground.UNAVAILABLE, f"this server cannot sign: {error}") from None


def _refuse_unless_urgent_elsewhere(
    carried: list[Channel], translation: Translation, findings: tuple[Finding, ...]
) -> None:
    """Success would let a program believe that it aired. But phones are not made to wait."""
    if Channel.CMAS not in carried:
        reason = (
            f"it is meant for EAS, but devices would reject it: {translation.reason}. "
            "Correct it, or add BLOCKCHANNEL=EAS to publish it without EAS"
        )
        raise Refusal(Ground.INVALID, reason, findings)


def _ahead(alert: Alert, now: datetime) -> str:
    return (
        f"sent is {format_time(alert.sent)}, more than 15 minutes ahead of this server's "
        f"{format_time(now)}; check the clock and the UTC offset"
    )


def _expires(alert: Alert) -> datetime:
    default = alert.sent + DEFAULT_LIFE
    return max((info.expires or default for info in alert.infos), default=default)


def _broadcast(translation: Translation) -> Broadcast:
    assert translation.text is not None and translation.expires is not None
    links = bool(linked_uris(translation))
    return Broadcast(str(translation.header), translation.text, translation.expires, links)


def _warnings(
    alert: Alert,
    posted: Document,
    translation: Translation,
    decisions: tuple[Decision, ...],
    now: datetime,
) -> Iterator[str]:
    refused = {each.channel: each.why for each in decisions if not each.carried}
    if Channel.EAS in refused and routing.is_meant_for_eas(alert):
        yield f"NOT on the EAS feed: {refused[Channel.EAS]}"
    if Channel.CMAS in refused and routing.is_meant_for_wea(alert):
        yield f"NOT on the WEA feed: {refused[Channel.CMAS]}"
    yield from translation.warnings
    if Channel.EAS not in refused:
        for script in translation.scripts:
            if script.audio and (fault := recording_warning(script.audio)):
                yield f"{script.language}: {fault}"
    if words := _test_wording(alert):
        yield f'status is Actual, but the text says "{words}"; it is published as real'
    if alert.sent - now > CLOCK_TOLERANCE:
        yield _ahead(alert, now)
    elif now - alert.sent > CLOCK_TOLERANCE and now < _expires(alert):
        yield f"it is old: sent {(now - alert.sent) // timedelta(minutes=1)} minutes ago"
    if posted.signed and posted.root.prefix:
        yield f"it is signed as <{posted.root.prefix}:alert>; some devices see only a plain <alert>"


def _test_wording(alert: Alert) -> str | None:
    if alert.status is not Status.ACTUAL or TEST_CODES & set(alert.event_code_values("SAME")):
        return None
    return declared_test_in(alert)
