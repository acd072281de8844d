"""One CAP message, taken through the half of publishing that needs no history."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import datetime

from capbridge.cap.document import Document, parse_document
from capbridge.cap.model import Alert, MsgType
from capbridge.cap.upgrade import try_upgrade
from capbridge.cap.validate import Report, validate_each
from capbridge.cap.xml import read_alert, write_alert
from capbridge.eas.header import SameHeader
from capbridge.eas.to_eas import to_eas
from capbridge.eas.translation import Translation
from capbridge.hub.config import Config
from capbridge.hub.keyring import Keyring
from capbridge.hub.originators import Originator
from capbridge.hub.publishing import routing
from capbridge.hub.publishing.admission import admit
from capbridge.hub.publishing.approval import approval_needed
from capbridge.hub.records import Decision, Refusal, Submission
from capbridge.plan import rules
from capbridge.plan.model import Plan
from capbridge.products.reading import Context


@dataclass(frozen=True, slots=True)
class Bench:
    """The server's settings, and who is asking."""

    config: Config
    plan: Plan
    keyring: Keyring
    context: Context
    originator: Originator
    base_url: str

    @property
    def now(self) -> datetime:
        return self.context.received


@dataclass(frozen=True, slots=True)
class Trial:
    translation: Translation
    alert: Alert | None = None
    """None unless it is valid CAP."""
    made: str | None = None
    """The CAP 1.2, if we wrote or upgraded it."""
    decisions: tuple[Decision, ...] = ()
    """By its content. A Cancel has none, since it follows the alerts that it names."""
    refusal: str | None = None
    """Why the server would refuse it from this originator, now."""
    hold: str | None = None
    warnings: tuple[str, ...] = ()
    expired: datetime | None = None
    """When, if it has."""


def try_posted(posted: Document, reports: Mapping[str, Report], bench: Bench) -> Trial:
    document, _ = try_upgrade(posted)
    if not reports["cap"].valid:
        translation = _translated(document, bench)
        return Trial(translation, refusal="it is not valid CAP", warnings=translation.warnings)
    trial = _tried(document, Submission(posted.data, bench.originator), bench)
    if trial.alert is None or document is posted:
        return trial
    return replace(trial, made=write_alert(trial.alert, pretty=True).decode())


def try_own(alert: Alert, bench: Bench, heard: SameHeader | None = None) -> Trial:
    """CAP that we made from a bulletin or from the header `heard`. Raises LimitError."""
    xml = write_alert(alert, pretty=True)
    submission = Submission(xml, bench.originator.with_any_sender(), heard, own=True)
    return replace(_tried(parse_document(xml), submission, bench), made=xml.decode())


def _translated(document: Document, bench: Bench) -> Translation:
    return to_eas(document, station=bench.config.eas.station, languages=bench.plan.languages)


def _tried(document: Document, submission: Submission, bench: Bench) -> Trial:
    alert, translation = read_alert(document), _translated(document, bench)
    eas, plan, heard = bench.config.eas, bench.plan, submission.heard
    if heard and translation.header:
        translation = replace(translation, header=replace(heard, station=eas.station))
    try:
        candidate = admit(submission, bench.keyring, eas, plan, bench.base_url, bench.now)
    except Refusal as refusal:
        # Most real alerts have a signer that this server does not trust. Their routing still shows.
        reports = validate_each(document, routing.PROFILE_OF.values())
        ruling = rules.judge(plan, document.alert, translation.header, heard=heard is not None)
        decisions = routing.route(alert, submission.originator, reports, translation, ruling)
        trial = Trial(translation, alert, None, decisions, str(refusal), None, translation.warnings)
    else:
        record, hold = candidate.record, approval_needed(plan, submission, candidate)
        trial = Trial(translation, alert, None, record.decisions, None, hold, record.warnings)
        if record.expires <= bench.now and alert.msg_type is not MsgType.CANCEL:
            trial = replace(trial, hold=None, expired=record.expires)
    return replace(trial, decisions=()) if alert.msg_type is MsgType.CANCEL else trial
