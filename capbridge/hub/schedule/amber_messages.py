"""The messages of our own that follow an AMBER alert. They are for EAS devices alone."""

import re
from dataclasses import replace
from datetime import datetime

from capbridge.cap.compose import blocking
from capbridge.cap.model import (
    DEFAULT_LANGUAGE,
    IPAWS_CODE,
    Alert,
    Info,
    MsgType,
    Pair,
    Reference,
    ResponseType,
    Scope,
    Status,
    Urgency,
    values_named,
)
from capbridge.hub.publishing.wording import declared_test_in
from capbridge.hub.schedule.agenda import CORRECTION_MARK
from capbridge.places.spanish import is_spanish
from capbridge.plan.amber import AMBER_EVENT, SHORTEST_LIFE

# How the bridge names a correction that an operator asks for.
_CORRECTION = re.compile(CORRECTION_MARK + "[0-9a-f]{8}$")
# A headline, and what is said. A Cancel does not tell why, so neither do we.
_CANCELLED = {
    "en": (
        "AMBER Alert cancelled",
        "The AMBER Alert issued at {time} is cancelled.{subject} It is no longer in effect.",
        " It was headed: {headline}.",
    ),
    "es": (
        "Alerta AMBER cancelada",
        "Se cancela la Alerta AMBER de las {time}.{subject} Ya no está en vigor.",
        " Su título era: {headline}.",
    ),
}


def why_not_repeated(alert: Alert) -> str | None:
    """What only the document tells."""
    if _CORRECTION.search(alert.identity.identifier):
        return "it is a correction"
    if words := declared_test_in(alert):
        return f'it says "{words}"'
    if any(
        ResponseType.ALL_CLEAR in i.response_types or i.urgency is Urgency.PAST for i in alert.infos
    ):
        return "it says that the emergency is over"
    return None


def repeat(alert: Alert, original: Reference, identity: Reference, lapses: datetime) -> Alert:
    """`alert` is the latest version. Its words, languages, areas and audio are kept as they are."""
    infos = [
        replace(info, effective=None, onset=None, expires=min(info.expires or lapses, lapses))
        for info in _amber_blocks(alert)
        if info.expires is None or info.expires > identity.sent
    ]
    return _follow_up(identity, original, infos, f"A repeat of {alert.identity}")


def spoken_cancellation(alert: Alert, original: Reference, identity: Reference) -> Alert:
    """An Alert, because a Cancel never airs. It has none of the original's audio."""
    blocks = _amber_blocks(alert)
    known = [i for i in blocks if is_spanish(i.language_tag) or i.language_tag.lower()[:2] == "en"]
    known = known or [replace(blocks[0], language=DEFAULT_LANGUAGE, headline=None)]
    infos = [_cancelled(info, original, identity.sent) for info in known]
    return _follow_up(identity, original, infos, f"The cancellation of {alert.identity}")


def _amber_blocks(alert: Alert) -> list[Info]:
    return [info for info in alert.infos if AMBER_EVENT in _codes(info)]


def _codes(info: Info) -> list[str]:
    return [code.upper() for code in values_named(info.event_codes, "SAME")]


def _cancelled(info: Info, original: Reference, sent: datetime) -> Info:
    spanish, issued = is_spanish(info.language_tag), original.sent
    title, script, subject = _CANCELLED["es" if spanish else "en"]
    twelve = f"{issued.hour % 12 or 12}:{issued:%M} {'AM' if issued.hour < 12 else 'PM'}"
    clock = f"{issued:%H:%M}" if spanish else twelve
    headline = " ".join((info.headline or "").split()).rstrip(".")
    words = script.format(
        time=clock if issued.utcoffset() else f"{clock} UTC",
        subject=subject.format(headline=headline) if headline else "",
    )
    originators = [Pair("EAS-ORG", code) for code in values_named(info.parameters, "EAS-ORG")]
    return replace(
        info,
        response_types=(ResponseType.ALL_CLEAR,),
        urgency=Urgency.PAST,
        effective=None,
        onset=None,
        expires=sent + SHORTEST_LIFE,
        headline=title,
        description=words,
        instruction=None,
        parameters=(*originators, Pair("EASText", words)),
        resources=(),
    )


def _follow_up(identity: Reference, original: Reference, infos: list[Info], note: str) -> Alert:
    alert = Alert(
        identifier=identity.identifier,
        sender=identity.sender,
        sent=identity.sent,
        status=Status.ACTUAL,
        msg_type=MsgType.ALERT,
        scope=Scope.PUBLIC,
        codes=(IPAWS_CODE,),
        note=note,
        # A quotation mark would open a quoted name in this list.
        incidents=str(original).replace('"', "%22"),
        infos=tuple(infos),
    )
    # Phones, weather radio and the public feeds have the original, and get its Cancel.
    return blocking(alert, "CMAS", "NWEM", "PUBLIC")
