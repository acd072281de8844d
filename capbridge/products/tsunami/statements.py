"""Bulletins with no VTEC: international threat messages, and information statements."""

import re
from collections.abc import Iterator
from dataclasses import replace
from datetime import timedelta

from capbridge.cap.model import Area, Certainty, Severity
from capbridge.products.nws.areas import zone_area
from capbridge.products.reading import Notice
from capbridge.products.series import SeriesNotice
from capbridge.products.tsunami import speech
from capbridge.products.tsunami.facts import Earthquake, Facts, Threat
from capbridge.products.tsunami.history import QuakeNotice
from capbridge.products.tsunami.kinds import INFORMATION, THREAT, THREAT_OVER, Kind
from capbridge.products.tsunami.layout import FLAGS, Paragraph, paragraphs_of
from capbridge.products.tsunami.message import Issuance, Message, compose
from capbridge.products.tsunami.zoned import area_name, expiry

# "In one hour" has meant 76 minutes, and a threat must not lapse between two messages.
_GRACE = timedelta(hours=1)
_MOST_COASTS = 8
_FINAL = re.compile(r"\.\..{0,40}(?:FINAL TSUNAMI|CANCELLATION)", FLAGS)
_LAST = re.compile(r"THIS WILL BE THE FINAL ", FLAGS)
_PASSED = re.compile(r"THREAT .{0,40}PASSED|NO LONGER A TSUNAMI THREAT|NOW CANCELL?ED", FLAGS)
_NO_ACTION = re.compile(r"(?:^|\. )NO ACTION (?:IS )?REQUIRED", FLAGS)
_NO_DANGER = re.compile(r"THERE IS NO TSUNAMI (?:DANGER|THREAT)", FLAGS)
_RESERVATION = re.compile(r"HOWEVER|\bPOSSIB|BEING (?:EVALUATED|ANALY)|\bMAY (?:BE|HAVE)", FLAGS)
_SEVERITIES = {">3 m": Severity.EXTREME, "warning": Severity.EXTREME, "0.3-1 m": Severity.MODERATE}


def is_final(paragraphs: list[Paragraph], facts: Facts) -> bool:
    """A cancellation that leaves a warning standing anywhere is not."""
    texts = [paragraph.text for paragraph in paragraphs]
    worded = any(map(_LAST.match, texts)) and any(map(_PASSED.search, texts))
    return not facts.threatened and (worded or any(map(_FINAL.match, texts)))


def threat_notice(issuance: Issuance, region: str, text: str, facts: Facts) -> Notice:
    paragraphs, issued = paragraphs_of(text), issuance.bulletin.issued
    details = [*speech.earthquake_sentences(facts), *speech.explanations(paragraphs)]
    if is_final(paragraphs, facts):
        kind, state = THREAT_OVER, "This is the final tsunami threat message."
    else:
        kind, state = _threat_kind(facts), _threat_state(facts)
        listed = (each for each in facts.arrivals if each.region in facts.threatened)
        details[:0] = speech.arrival_sentences(replace(facts, arrivals=tuple(listed)), issued)
    message = Message(
        kind=kind,
        state=state,
        text=text,
        facts=facts,
        expires=(facts.next_due or issued + _GRACE) + _GRACE,
        areas=(*_threat_areas(facts), _epicentre(facts.earthquake)),
        details=details,
    )
    return _notice(issuance, region, message)


def information_notice(
    issuance: Issuance, region: str, text: str, facts: Facts, warnings: list[str]
) -> Notice:
    paragraphs, bulletin = paragraphs_of(text), issuance.bulletin
    areas = [
        zone_area(issuance.zones(segment.ugcs, area_name(segment, []), warnings))
        for segment in bulletin.segments
    ]
    quake = facts.earthquake
    about = f" for an earthquake: {quake.location}" if quake.location else ""
    message = Message(
        kind=_information_kind(paragraphs),
        state=f"This is a Tsunami Information Statement{about}.",
        text=text,
        facts=facts,
        expires=expiry(next(iter(bulletin.segments), None), bulletin.issued, warnings),
        # The epicentre would put a statement for Guam on the map of Japan.
        areas=tuple(areas) or (_epicentre(quake),),
        details=speech.explanations(paragraphs),
    )
    return _notice(issuance, region, message)


def _notice(issuance: Issuance, region: str, message: Message) -> Notice:
    alert, facts = compose(issuance, message, 1, 1), message.facts
    if not facts.earthquake.origin:
        return SeriesNotice(alert, (alert.identifier,))
    return QuakeNotice(
        alert=alert,
        audience=f"{issuance.office}.{region}",
        origin=facts.earthquake.origin,
        position=facts.earthquake.position,
        is_first=(facts.number or 1) == 1,
    )


def _information_kind(paragraphs: list[Paragraph]) -> Kind:
    """Only the bulletin can say that nothing need be done: some warn of a local tsunami."""
    said = any(_NO_ACTION.search(each.text) or _NO_DANGER.search(each.text) for each in paragraphs)
    hedged = any(_RESERVATION.search(p.text) for p in paragraphs if p.section == "EVALUATION")
    calm = said and not hedged
    return replace(INFORMATION, action="No action is required.") if calm else INFORMATION


def _threat_kind(facts: Facts) -> Kind:
    levels = [threat.level for threat in facts.threats if threat.hazardous]
    severities = [_SEVERITIES.get(level, Severity.SEVERE) for level in levels]
    gravest = min(severities, key=list(Severity).index, default=Severity.UNKNOWN)
    forecast = bool(set(levels) - {"possible", "watch"})
    certainty = Certainty.LIKELY if forecast else Certainty.POSSIBLE
    return replace(THREAT, severity=gravest, certainty=certainty)


def _threat_state(facts: Facts) -> str:
    if not (coasts := facts.threatened):
        return "This tsunami threat message names no threatened coast."
    if len(coasts) > _MOST_COASTS:
        coasts = (*coasts[: _MOST_COASTS - 1], f"{len(coasts) - _MOST_COASTS + 1} other places")
    listed = f"{', '.join(coasts[:-1])} and {coasts[-1]}" if coasts[1:] else coasts[0]
    return f"Hazardous tsunami waves are possible for some coasts of {listed}."


def _threat_areas(facts: Facts) -> Iterator[Area]:
    for threat in facts.threats:
        if threat.hazardous:
            yield Area(area_desc="; ".join(threat.coasts), circles=_reach(threat, facts.earthquake))


def _reach(threat: Threat, quake: Earthquake) -> tuple[str, ...]:
    if not (threat.within_km and quake.position):
        return ()
    return ("{},{} {}".format(*quake.position, threat.within_km),)


def _epicentre(quake: Earthquake) -> Area:
    circles = ("{},{} 0.0".format(*quake.position),) if quake.position else ()
    return Area(area_desc=quake.location or "The area that the bulletin describes", circles=circles)
