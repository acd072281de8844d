"""Taking an alert back: a Cancel of all its versions, and a correction to those whom it reached."""

import hashlib
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field, StringConstraints
from sqlalchemy import Connection

from capbridge.cap.compose import cancellation
from capbridge.cap.model import Alert, Area, Category, Info, MsgType, Pair, Reference, Status
from capbridge.cap.xml import read_alert, write_alert
from capbridge.eas.codes import TEST_CODES
from capbridge.hub.agenda import AMBER_FOLLOW_UP
from capbridge.hub.approval import Held
from capbridge.hub.hub import Hub
from capbridge.hub.originators import Originator
from capbridge.hub.records import Channel, Ground, Receipt, Record, Refusal, State, Submission
from capbridge.hub.store import alerts, bookmarks, holds
from capbridge.hub.store.holds import Hold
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
class Retraction:
    cancel: Receipt
    correction: Receipt | None = None
    hold: Hold | None = None
    """The correction, if it waits for approval."""


async def retract(
    hub: Hub, record: Record, originator: Originator, correction: Correction | None = None
) -> Retraction:
    """Raises Refusal. The Cancel stands even if the correction is refused; a retry is safe."""
    if not originator.may_end(record.originator):
        reason = f"{originator.name} may not cancel another originator's alert: {record.id}"
        await hub.record_refusal(originator.name, reason)
        raise Refusal(Ground.FORBIDDEN, reason)
    if record.msg_type not in (MsgType.ALERT, MsgType.UPDATE):
        raise Refusal(Ground.CONFLICT, f"{record.id} is a {record.msg_type}, and not an alert")
    record = await hub.read(_original, record)
    chain = await hub.read(chain_of, record)
    versions = [each for each in chain if each.msg_type is not MsgType.CANCEL]
    # A supervisor does not speak in another's name.
    ours = record.originator == originator.name and not record.own
    sender = record.identity.sender if ours else hub.config.server.sender
    author = replace(originator, senders=())

    standing = [each for each in versions if each.ended is not State.CANCELLED]
    earlier = next((each for each in chain if each.id == versions[-1].ended_by), None)
    if earlier and earlier.msg_type is MsgType.CANCEL and not standing:
        cancel = Receipt(earlier, (), repeat=True)
    else:
        message = _cancel(versions, sender, hub.clock())
        warnings = await hub.read(left_in_force, versions, hub.clock())
        cancel = await hub.publish(Submission(write_alert(message), author, warnings=warnings))
    if correction is None:
        return Retraction(cancel)
    try:
        message = await hub.write(_correction, versions, correction, sender, hub.clock())
        return Retraction(cancel, await hub.publish(Submission(write_alert(message), author)))
    except Held as held:
        return Retraction(cancel, hold=held.hold)
    except Refusal as refusal:
        reason = f"alert {record.id} is cancelled, but its correction was NOT sent: {refusal}"
        raise Refusal(refusal.ground, reason, refusal.findings) from None


def _original(connection: Connection, record: Record) -> Record:
    """An AMBER repeat stands for the alert that it repeats."""
    if not (record.own and AMBER_FOLLOW_UP.fullmatch(record.identity.identifier)):
        return record
    named = filter(None, map(Reference.parse, record.summary.incidents.split()))
    return next(iter(alerts.by_identity(connection, named)), record)


def left_in_force(connection: Connection, versions: list[Record], now: datetime) -> tuple[str, ...]:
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


def _correction(
    connection: Connection, versions: list[Record], words: Correction, sender: str, now: datetime
) -> Alert:
    reached = [each for each in versions if each.channels]
    if not reached:
        raise Refusal(Ground.CONFLICT, "no channel carried it, so there is nobody to tell")
    latest = reached[-1]
    messages = [read_alert(alerts.document(connection, each.id)) for each in reached]
    if not messages[-1].infos:
        raise Refusal(Ground.CONFLICT, "it has no info block, and so no area")
    mark = hashlib.sha256(words.model_dump_json().encode()).hexdigest()[:8]
    identifier = f"{latest.identity.identifier}-CORRECTION-{mark}"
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
    base = _coded(base, latest, words.event_code, channels)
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
    now, key = correction.sent, f"correction:{correction.sender},{correction.identifier}"
    if noted := bookmarks.load(connection, key).get("sent"):
        sent = datetime.fromisoformat(noted)
        waiting = any(hold.lapses == sent + LIFE for hold in holds.held(connection, now))
        stored = alerts.by_identity(connection, [replace(correction, sent=sent)])
        if stored or waiting or now < sent + _MINUTE:
            return sent
    # In the alert's own minute it could have the alert's header, and devices would drop it.
    sent = max(now.replace(microsecond=0), mistaken.identity.sent.replace(second=0) + _MINUTE)
    bookmarks.save(connection, key, {"sent": sent.isoformat()})
    return sent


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


def _coded(info: Info, mistaken: Record, code: str | None, channels: set[Channel]) -> Info:
    old = mistaken.summary.event_code
    is_real = mistaken.status is Status.ACTUAL and old not in TEST_CODES
    code = code or (CORRECTION_CODE if old and is_real else old)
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
