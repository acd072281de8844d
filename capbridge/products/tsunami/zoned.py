"""Warnings, advisories and watches for zones: one notice for each segment and VTEC line."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import datetime, timedelta

from capbridge.cap.model import Pair, ResponseType
from capbridge.places.names import state_names
from capbridge.products.nws.areas import Zone, zone_area
from capbridge.products.nws.bulletin import Segment
from capbridge.products.nws.events import ZoneNotice
from capbridge.products.nws.vtec import ENDING, Vtec
from capbridge.products.tsunami import speech
from capbridge.products.tsunami.extract import read_facts
from capbridge.products.tsunami.facts import Facts, Threat
from capbridge.products.tsunami.kinds import CANCELLATION, INFORMATION, LEVELS, WARNING, WATCH, Kind
from capbridge.products.tsunami.layout import FLAGS, Paragraph, paragraphs_of, punctuated
from capbridge.products.tsunami.message import Issuance, Message, compose
from capbridge.products.words import collapsed

# Each bulletin is renewed within the hour.
_DEFAULT_LIFE = timedelta(hours=1)
_LONGEST_SPOKEN_AREA = 400
_NAMED_AREA = re.compile(
    r"TSUNAMI [A-Z]{5,8} [A-Z ]{1,30}? (?:FOR|INCLUDES?) (.{3,400}?)(?: EFFECTIVE\b|\.*+$)", FLAGS
)
_ANOTHER_STRETCH = re.compile(r"\.? (?=COASTAL AREAS )", FLAGS)
_LANDMARK = re.compile(r" \([^()]{1,60}\)")
_IN_FORCE = re.compile(
    r"TSUNAMI (?:WARNING|ADVISORY|WATCH) (?:IS NOW|REMAINS|CONTINUES) IN EFFECT"
    r"|TSUNAMI (?:WARNING|ADVISORY|WATCH) IS ISSUED",
    FLAGS,
)
_ENDED = re.compile(r"CANCEL|\bENDED\b|EXPIRE|NO LONGER", FLAGS)


@dataclass(frozen=True, slots=True)
class _Part:
    """A segment, read."""

    segment: Segment
    paragraphs: list[Paragraph]
    facts: Facts
    area: str


def zone_notices(issuance: Issuance, warnings: list[str]) -> Iterator[ZoneNotice]:
    bulletin = issuance.bulletin
    in_force = _in_force(bulletin.segments)
    for number, segment in enumerate(bulletin.segments, 1):
        if not segment.vtecs:
            continue
        facts, remarks = read_facts(segment.text, bulletin.issued, issuance.title)
        warnings += remarks
        paragraphs = paragraphs_of(segment.text)
        part = _Part(segment, paragraphs, facts, area_name(segment, paragraphs))
        zones = issuance.zones(segment.ugcs, part.area, warnings)
        expires = expiry(segment, bulletin.issued, warnings)
        for line, vtec in enumerate(segment.vtecs, 1):
            for place, (successor, group) in enumerate(_fates(vtec, zones, in_force).items()):
                message = _message(part, vtec, successor, group, bulletin.issued, expires)
                yield ZoneNotice(
                    # The further fates of one line take the numbers after the last line's.
                    alert=compose(issuance, message, number, line + place * len(segment.vtecs)),
                    series=(vtec.series,),
                    zones=group,
                    vtec=vtec,
                    code=_level(vtec).code,
                )


def contradictions(segments: tuple[Segment, ...]) -> Iterator[str]:
    """Causes to hold. An all-clear is believed only when its words bear it out."""
    in_force = _in_force(segments)
    for segment in segments:
        words = collapsed(segment.text)
        if not segment.vtecs:
            if _IN_FORCE.search(words):
                yield f"line {segment.line}: the words give an alert, but the segment has no VTEC"
        elif unknown := [v.level for v in segment.vtecs if v.level not in LEVELS]:
            if _IN_FORCE.search(words):
                yield f"line {segment.line}: the words give an alert, but {unknown[0]} is none"
        elif not in_force.keys() >= set(segment.ugcs) and not _ENDED.search(words):
            if _IN_FORCE.search(words):
                yield f"line {segment.line}: the VTEC ends the alert, but the words continue it"
            elif not segment.closed:
                yield f"line {segment.line}: it is cut off, and may be a change of level"


def area_name(segment: Segment, paragraphs: list[Paragraph]) -> str:
    """The segment's own; else as its first sentence has it; else by state."""
    if segment.area:
        return _ANOTHER_STRETCH.sub("; ", segment.area).rstrip(".")
    for paragraph in paragraphs[:4]:
        if named := _NAMED_AREA.search(paragraph.text):
            return punctuated(named[1])
    prefixes = dict.fromkeys(ugc[:2] for ugc in segment.ugcs)
    return "; ".join(state_names().get(prefix, f"{prefix} zones") for prefix in prefixes)


def expiry(segment: Segment | None, issued: datetime, warnings: list[str]) -> datetime:
    if segment and segment.purge and segment.purge > issued:
        return segment.purge
    if segment:
        warnings.append(f"line {segment.line}: the UGC gives no later time, so it lasts one hour")
    return issued + _DEFAULT_LIFE


def _level(vtec: Vtec) -> Kind:
    return LEVELS.get(vtec.level, INFORMATION)


def _in_force(segments: tuple[Segment, ...]) -> dict[str, Kind]:
    """The gravest level that the bulletin leaves standing in each zone."""
    return {
        ugc: kind
        for level, kind in reversed(LEVELS.items())
        for segment in segments
        for vtec in segment.vtecs
        if vtec.level == level and vtec.action not in ENDING
        for ugc in segment.ugcs
    }


def _fates(
    vtec: Vtec, zones: tuple[Zone, ...], in_force: dict[str, Kind]
) -> dict[Kind | None, tuple[Zone, ...]]:
    """The zones of an ending line, by the level that takes its place. Of any other, all as one."""
    fates: dict[Kind | None, list[Zone]] = {}
    for zone in zones:
        fates.setdefault(in_force.get(zone.ugc) if vtec.action in ENDING else None, []).append(zone)
    return {successor: tuple(group) for successor, group in fates.items()}


def _message(
    part: _Part,
    vtec: Vtec,
    successor: Kind | None,
    zones: tuple[Zone, ...],
    issued: datetime,
    expires: datetime,
) -> Message:
    level, facts, text = _level(vtec), part.facts, part.segment.text
    where = _spoken_area(part.area)
    details = [*speech.earthquake_sentences(facts), *speech.explanations(part.paragraphs)]
    if vtec.action not in ENDING:
        kind = replace(level, action=speech.own_action(part.paragraphs) or level.action)
        state = f"A {level.event} is in effect for {where}."
        facts = replace(facts, threats=(Threat(level.event.split()[1].lower(), (part.area,)),))
        told = speech.instructions(part.paragraphs)
        details = [*speech.arrival_sentences(facts, issued), *details[:2], *told, *details[2:]]
    elif successor or vtec.action == "UPG":
        kind, state = _giving_way(level, successor, where, len(zones) < len(set(part.segment.ugcs)))
        # The words are the new level's, or are an all-clear that is not meant for these zones.
        text, details = "", []
    else:
        # Nobody was told to leave the coast for a watch.
        kind = replace(CANCELLATION, action=INFORMATION.action) if level is WATCH else CANCELLATION
        ended = "is cancelled" if vtec.action == "CAN" else "is ending"
        state = f"The {level.event} {ended} for {where}."
    return Message(
        kind=kind,
        state=state,
        text=text,
        facts=facts,
        expires=expires,
        areas=(zone_area(zones),),
        details=details,
        onset=vtec.begins.astimezone(issued.tzinfo) if vtec.begins else None,
        event_codes=(Pair("NationalWeatherService", vtec.phenomenon + vtec.significance),),
        parameters=(Pair("VTEC", vtec.text),),
    )


def _giving_way(level: Kind, successor: Kind | None, where: str, partly: bool) -> tuple[Kind, str]:
    """As the Weather Service writes an upgrade: past, but no all-clear."""
    if not successor:  # an upgrade, whose new level is in another bulletin
        action, change = WARNING.action, "is upgraded"
    elif successor is level:
        action, change = level.action, "stays in effect under another message"
    else:
        action, change = successor.action, f"is replaced by a {successor.event}"
    kind = replace(
        level, action=action, code=None, response=ResponseType.MONITOR, urgency=CANCELLATION.urgency
    )
    return kind, f"The {level.event} {change} for {'part of ' if partly else ''}{where}."


def _spoken_area(area: str) -> str:
    """Without the distances in brackets, which the description still has."""
    area = _LANDMARK.sub("", area)
    if len(area) > _LONGEST_SPOKEN_AREA:
        return "the coastal areas named in this message"
    return area[0].lower() + area[1:] if area.startswith("Coastal ") else area
