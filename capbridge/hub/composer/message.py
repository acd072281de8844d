"""An entry as CAP, and the text that EAS makes of it."""

from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta, timezone

from capbridge.cap.document import parse_document
from capbridge.cap.model import (
    IPAWS_CODE,
    Alert,
    Area,
    Certainty,
    Info,
    MsgType,
    Pair,
    Scope,
    Severity,
    Status,
    Urgency,
)
from capbridge.cap.xml import write_alert
from capbridge.eas.codes import EVENTS, TEST_CODES
from capbridge.eas.from_eas import from_eas
from capbridge.eas.header import SameHeader, valid_period
from capbridge.eas.required_text import required_text
from capbridge.eas.text import alert_text, collapse, message_fields
from capbridge.hub.composer.choices import Choices
from capbridge.hub.composer.entry import LANGUAGES, UNCHANGED, Entry, Words
from capbridge.hub.composer.polygon import closed_polygon
from capbridge.hub.records import Channel
from capbridge.places.names import place_name
from capbridge.places.spanish import is_spanish

_NEVER_IMMINENT = ("LAE", "MEP", "TOE")


@dataclass(frozen=True, slots=True)
class AirText:
    language: str
    sentence: str
    """All that a station which reads only the header will show."""
    text: str
    length: int
    """Before any cut."""


def identifier_of(entry: Entry) -> str:
    return f"CONSOLE-{entry.key}"


def sent_time(choices: Choices, now: datetime) -> datetime:
    """In the plan's local time, which is what stations will read out."""
    sent = now.replace(microsecond=0)
    if choices.basis:  # in its alert's own minute it could have the same header, and be dropped
        earlier = choices.basis.latest.identity.sent
        sent = max(sent, earlier.replace(second=0) + timedelta(minutes=1))
    offset = sent.astimezone(choices.plan.tests.zone).utcoffset() or timedelta()
    return sent.astimezone(timezone(offset))


def expiry(entry: Entry, choices: Choices, sent: datetime) -> datetime:
    if entry.minutes == UNCHANGED and choices.basis:
        return choices.basis.latest.expires
    return sent + timedelta(minutes=int(entry.minutes))


def to_alert(entry: Entry, choices: Choices, sent: datetime) -> Alert:
    """Of an entry that has no fault. The same arguments always give the same alert."""
    basis, common = choices.basis, _common(entry, choices, sent)
    return Alert(
        identifier=identifier_of(entry),
        sender=entry.sender,
        sent=sent,
        status=Status(entry.status),
        msg_type=MsgType.UPDATE if basis else MsgType.ALERT,
        source="capbridge",  # IPAWS wants one, and the public is not to know the originator
        scope=Scope.PUBLIC,
        codes=(IPAWS_CODE,),
        references=" ".join(str(each.identity) for each in basis.versions) if basis else None,
        incidents=basis.alert.incidents if basis else None,
        infos=tuple(
            _worded(common, entry, words, LANGUAGES[prefix])
            for prefix, words in entry.wordings.items()
        ),
    )


def air_texts(entry: Entry, choices: Choices, sent: datetime) -> dict[str, AirText]:
    """By prefix. Whatever the status, so that an exercise can be rehearsed word for word."""
    header, issued = _header(entry, choices, sent), sent.replace(second=0)
    alert = to_alert(entry, choices, sent)
    full, bare = (
        parse_document(write_alert(replace(alert, infos=infos)))
        for infos in (
            alert.infos,
            tuple(replace(info, description=None, instruction=None) for info in alert.infos),
        )
    )
    texts = {}
    blocks = zip(entry.wordings, full.alert.all("info"), bare.alert.all("info"), strict=True)
    for prefix, info, wordless in blocks:
        language = LANGUAGES[prefix]
        text, _ = alert_text(header, issued, info, language)
        opening, _ = alert_text(header, issued, wordless, language)
        own = " ".join(message_fields(info).values())
        length = len(text) if text.endswith(own) else len(f"{opening} {own}")
        texts[prefix] = AirText(language, required_text(header, issued, language), text, length)
    return texts


def area_name(places: tuple[str, ...], language: str) -> str:
    return "; ".join(place_name(code, language) for code in places)


def _header(entry: Entry, choices: Choices, sent: datetime) -> SameHeader:
    utc = sent.astimezone(UTC).timetuple()
    period = valid_period(expiry(entry, choices, sent) - sent)
    time = (utc.tm_yday, utc.tm_hour, utc.tm_min)
    return SameHeader(choices.org(entry.event), entry.event, entry.places, period, *time)


def _common(entry: Entry, choices: Choices, sent: datetime) -> Info:
    """What both languages share. What is not asked for is as is usual for the event code."""
    usual = from_eas(_header(entry, choices, sent), now=sent).infos[0]
    if (basis := choices.basis) and basis.latest.summary.event_code == entry.event:
        old = basis.alert.infos[0]
        usual = replace(
            usual, event=old.event, categories=old.categories, response_types=old.response_types
        )
    info = replace(
        usual,
        urgency=Urgency(entry.urgency or usual.urgency),
        severity=Severity(entry.severity or usual.severity),
        certainty=Certainty(entry.certainty or usual.certainty),
        expires=expiry(entry, choices, sent),
        sender_name=entry.sender_name or None,
        web=entry.web or None,
    )
    parameters = [Pair("EAS-ORG", choices.org(entry.event))]
    parameters += [Pair("BLOCKCHANNEL", each) for each in Channel if each not in entry.channels]
    if entry.is_for_phones:
        parameters.append(Pair("WEAHandling", _handling(entry.event, info)))
    return replace(info, parameters=tuple(parameters))


def _handling(event: str, info: Info) -> str:
    """The class of 47 CFR 10.400."""
    if event in TEST_CODES:
        return "WEA Test"
    if event == "CAE":
        return "Amber"
    imminent = (
        event not in _NEVER_IMMINENT
        and info.urgency in (Urgency.IMMEDIATE, Urgency.EXPECTED)
        and info.severity in (Severity.EXTREME, Severity.SEVERE)
        and info.certainty in (Certainty.OBSERVED, Certainty.LIKELY)
    )
    return "Imminent Threat" if imminent else "Public Safety"


def _worded(common: Info, entry: Entry, words: Words, language: str) -> Info:
    spanish = EVENTS[entry.event].spanish.partition(" ")[2]
    phones = {"CMAMtext": words.short, "CMAMlongtext": words.long} if entry.is_for_phones else {}
    area = Area(
        area_desc=words.area or area_name(entry.places, language),
        polygons=(closed_polygon(entry.polygon),) if entry.polygon else (),
        geocodes=tuple(Pair("SAME", code) for code in entry.places),
    )
    return replace(
        common,
        language=language,
        event=spanish[0].upper() + spanish[1:] if is_spanish(language) else common.event,
        headline=collapse(words.headline) or None,
        description=words.description or None,
        instruction=words.instruction or None,
        parameters=(*common.parameters, *(Pair(*each) for each in phones.items() if each[1])),
        areas=(area,),
    )
