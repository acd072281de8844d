"""The messages that take an alert back: a Cancel of all its versions, and a correction."""

import hashlib
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field, StringConstraints
from sqlalchemy import Connection

from capbridge.cap.compose import cancellation
from capbridge.cap.model import Alert, Area, Category, Info, MsgType, Pair, Reference
from capbridge.cap.xml import read_alert, write_alert
from capbridge.eas.codes import NATIONAL_EVENTS, RETIRED_EVENTS, TEST_CODES
from capbridge.hub.duty.ranking import is_real
from capbridge.hub.originators import Originator
from capbridge.hub.records import Channel, Ground, Receipt, Record, Refusal, State, Submission
from capbridge.hub.schedule.agenda import AMBER_FOLLOW_UP, CORRECTION_MARK
from capbridge.hub.store import alerts, bookmarks, holds
from capbridge.hub.store.versions import chain_of
from capbridge.plan.part import EventCode

# Under the mistaken code, stations that show only the header would repeat the false alarm.
CORRECTION_CODE = "CEM"
LIFE = timedelta(hours=1)
_MINUTE = timedelta(minutes=1)
SHORT_TEXT, LONG_TEXT = 90, 360
_TITLE = {"en-US": "Correction", "es-US": "Corrección"}

_XML_TEXT = r"^[^\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]*$"
Text = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, pattern=_XML_TEXT)]


class Correction(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)

    text: Text = Field(max_length=1500)
    short_text: Text | None = Field(default=None, max_length=SHORT_TEXT)
    spanish_text: Text | None = Field(default=None, max_length=1500)
    spanish_short_text: Text | None = Field(default=None, max_length=SHORT_TEXT)
    event_code: EventCode | None = None


@dataclass(frozen=True, slots=True)
class Mistake:
    versions: list[Record]
    sender: str
    cancel: Submission
    cancelled: Receipt | None
    """The Cancel that has ended it already."""


def mistake(
    connection: Connection, alert_id: int, originator: Originator, our_sender: str, now: datetime
) -> Mistake:
    """Raises Refusal."""
    record = alerts.by_id(connection, alert_id)
    if record is None or not originator.may_end(record.originator):
        reason = f"{originator.name} may not cancel another originator's alert: {alert_id}"
        raise Refusal(Ground.FORBIDDEN, reason)
    if record.msg_type not in (MsgType.ALERT, MsgType.UPDATE):
        raise Refusal(Ground.CONFLICT, f"{record.id} is a {record.msg_type}, and not an alert")
    versions = versions_to_end(connection, record)
    # A supervisor does not speak in another's name.
    theirs = (each for each in versions if each.originator == originator.name and not each.own)
    sender = next((each.identity.sender for each in theirs), our_sender)
    cancel = Submission(
        write_alert(_cancel(versions, sender, now)),
        originator.with_any_sender(),
        warnings=_left_in_force(connection, versions, now),
    )
    ender = alerts.by_id(connection, versions[-1].ended_by or 0)
    done = all(each.ended is State.CANCELLED for each in versions)
    cancelled = Receipt(ender, (), repeat=True) if ender and done else None
    return Mistake(versions, sender, cancel, cancelled)


def versions_to_end(connection: Connection, record: Record) -> list[Record]:
    """Oldest first."""
    chain = chain_of(connection, _original(connection, record))
    return [each for each in chain if each.msg_type is not MsgType.CANCEL]


def corrections_of(connection: Connection, versions: list[Record], now: datetime) -> list[Record]:
    """Those that are still out."""
    starts = tuple(each.identity.identifier + CORRECTION_MARK for each in versions)
    live = (each for each in alerts.unexpired(connection, now) if each.is_live(now))
    return [each for each in live if each.identity.identifier.startswith(starts)]


def _original(connection: Connection, record: Record) -> Record:
    """An AMBER repeat stands for the alert that it repeats."""
    if not (record.own and AMBER_FOLLOW_UP.fullmatch(record.identity.identifier)):
        return record
    named = filter(None, map(Reference.parse, record.summary.incidents.split()))
    return next(iter(alerts.by_identity(connection, named)), record)


def _left_in_force(
    connection: Connection, versions: list[Record], now: datetime
) -> tuple[str, ...]:
    """One bulletin can give several alerts, and only the operator knows whether all are wrong."""
    ids = {each.id for each in versions}
    return tuple(
        f"alert {other.id} ({other.summary.event} for {other.summary.area[:80]}) is of the same "
        "event and STAYS IN FORCE"
        for other in alerts.in_series(connection, [key for v in versions for key in v.series])
        if other.id not in ids and other.msg_type is not MsgType.CANCEL
        if other.status is versions[0].status and other.is_live(now) and not other.lifts
    )


def _cancel(versions: list[Record], sender: str, now: datetime) -> Alert:
    latest = versions[-1]
    cancel = replace(
        cancellation(latest.identity, sender, now),
        status=latest.status,
        references=" ".join(str(each.identity) for each in versions),
    )
    if any(each.channels for each in versions):
        return cancel
    addresses = " ".join(latest.summary.addresses) or sender
    return replace(cancel, scope=latest.scope, addresses=addresses, restriction="as the alert's")


def correction(connection: Connection, wrong: Mistake, words: Correction, now: datetime) -> Alert:
    """Raises Refusal."""
    sender, reached = wrong.sender, [each for each in wrong.versions if each.channels]
    if not reached:
        raise Refusal(Ground.CONFLICT, "no channel carried it, so there is nobody to tell")
    latest = reached[-1]
    messages = [read_alert(alerts.document(connection, each.id)) for each in reached]
    if not messages[-1].infos:
        raise Refusal(Ground.CONFLICT, "it has no info block, and so no area")
    mark = hashlib.sha256(words.model_dump_json().encode()).hexdigest()[:8]
    identifier = f"{latest.identity.identifier}{CORRECTION_MARK}{mark}"
    sent = _sent(connection, Reference(sender, identifier, now), latest)
    channels = {channel for each in reached for channel in each.channels}
    first = messages[-1].infos[0]
    areas = (
        area
        for message in messages
        for info in message.infos
        if info.language_tag == message.infos[0].language_tag
        for area in info.areas
    )
    base = replace(
        first,
        areas=_merged(list(areas)),
        effective=None,
        onset=None,
        expires=sent + LIFE,
        response_types=(),
        instruction=None,
        web=None,
        resources=(),
    )
    base = _coded(base, latest, _code(reached, words.event_code), channels)
    texts = {
        "en-US": (words.text, words.short_text),
        "es-US": (words.spanish_text, words.spanish_short_text),
    }
    return Alert(
        identifier=identifier,
        sender=sender,
        sent=sent,
        status=latest.status,
        msg_type=MsgType.ALERT,
        scope=latest.scope,
        codes=messages[-1].codes,
        note=f"Corrects {latest.identity}",
        infos=tuple(
            _worded(base, language, text, short, Channel.CMAS in channels)
            for language, (text, short) in texts.items()
            if text
        ),
    )


def _sent(connection: Connection, correction: Reference, mistaken: Record) -> datetime:
    """The same as at an earlier call whose correction is stored or may be held, so that this one
    is a repeat."""
    now = correction.sent.astimezone(mistaken.identity.sent.tzinfo)
    if noted := bookmarks.load(connection, _book(correction)).get("sent"):
        sent = datetime.fromisoformat(noted)
        waiting = any(hold.lapses == sent + LIFE for hold in holds.held(connection, now))
        stored = alerts.by_identity(connection, [replace(correction, sent=sent)])
        if stored or waiting:
            return sent
    # In the alert's own minute it could have the alert's header, and devices would drop it.
    return max(now.replace(microsecond=0), mistaken.identity.sent.replace(second=0) + _MINUTE)


def remember(connection: Connection, correction: Reference) -> None:
    bookmarks.save(connection, _book(correction), {"sent": correction.sent.isoformat()})


def _book(correction: Reference) -> str:
    return f"correction:{correction.sender},{correction.identifier}"


def _merged(areas: list[Area]) -> tuple[Area, ...]:
    """One area, since a header takes only the first. Shapes would shut out a part that has none."""
    shaped = areas if all(area.polygons or area.circles for area in areas) else []
    merged = Area(
        area_desc="; ".join(dict.fromkeys(area.area_desc for area in areas)),
        polygons=tuple(dict.fromkeys(each for area in shaped for each in area.polygons)),
        circles=tuple(dict.fromkeys(each for area in shaped for each in area.circles)),
        geocodes=tuple(dict.fromkeys(each for area in areas for each in area.geocodes)),
    )
    if shaped or all(area.geocodes for area in areas):
        return (merged,) if areas else ()
    return (merged, *dict.fromkeys(area for area in areas if not area.geocodes))


def code_fault(versions: list[Record], code: str) -> str | None:
    """Why a correction of these may not go out under this event code."""
    if code in NATIONAL_EVENTS | RETIRED_EVENTS:
        return f"the event code {code} is a national one, and never a correction's"
    if code in TEST_CODES and any(map(is_real, versions)):
        return f"the event code {code} is a test's, and cannot correct a real alert"
    return None


def _code(reached: list[Record], asked: str | None) -> str:
    """Raises Refusal."""
    old = reached[-1].summary.event_code
    code = asked or (CORRECTION_CODE if old and any(map(is_real, reached)) else old)
    if fault := code_fault(reached, code):
        raise Refusal(Ground.INVALID, f"{fault}; choose another", cause="event")
    return code


def _coded(info: Info, mistaken: Record, code: str, channels: set[Channel]) -> Info:
    old = mistaken.summary.event_code
    blocks = tuple(Pair("BLOCKCHANNEL", channel) for channel in Channel if channel not in channels)
    if code == old:
        kept = ("eas-org", "weahandling")
        parameters = [each for each in info.parameters if each.value_name.strip().lower() in kept]
        return replace(info, parameters=(*parameters, *blocks))
    handling = [Pair("WEAHandling", "Public Safety")] if Channel.CMAS in channels else []
    return replace(
        info,
        categories=(Category.SAFETY,),
        event_codes=(Pair("SAME", code),),
        parameters=(Pair("EAS-ORG", "CIV"), *handling, *blocks),
    )


def _worded(info: Info, language: str, text: str, short: str | None, phones: bool) -> Info:
    parameters = list(info.parameters)
    if phones:
        if short is None and len(text) > SHORT_TEXT:
            reason = f"it reached phones, which need a short text of {SHORT_TEXT} characters"
            raise Refusal(Ground.INVALID, f"{reason} at most ({language})")
        parameters.append(Pair("CMAMtext", short or text))
        if len(text) <= LONG_TEXT:
            parameters.append(Pair("CMAMlongtext", text))
    title = _TITLE[language]
    return replace(
        info,
        language=language,
        event=title,
        headline=short or title,
        description=text,
        parameters=tuple(parameters),
    )
