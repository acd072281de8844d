"""From a segment to CAP as the Weather Service writes it: a message for each P-VTEC line."""

import re
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta

from capbridge.cap.model import (
    DEFAULT_LANGUAGE,
    IPAWS_CODE,
    Alert,
    Area,
    Certainty,
    Info,
    MsgType,
    Pair,
    ResponseType,
    Scope,
    Severity,
    Status,
    Urgency,
)
from capbridge.cap.times import format_time
from capbridge.products.nws.areas import zone_area, zones_of
from capbridge.products.nws.bulletin import Bulletin, Segment
from capbridge.products.nws.coordinates import read_motion, read_polygons
from capbridge.products.nws.events import ZoneNotice
from capbridge.products.nws.hazards import (
    ASHFALL,
    EMERGENCIES,
    FOLLOW_UPS,
    NO_CODE,
    PHENOMENA,
    Hazard,
    hazard_of,
)
from capbridge.products.nws.prose import Prose
from capbridge.products.nws.tags import read_tags
from capbridge.products.nws.uncoded import is_about_ash, uncoded_hazards
from capbridge.products.nws.vtec import ENDING, LIFTING, STARTING, Vtec
from capbridge.products.reading import Context
from capbridge.products.times import MONTH_NAMES

# How long a message stays up when nothing says how long, as the Weather Service's endings do.
_BRIEFLY = timedelta(minutes=16)
_COLUMN_GAP = re.compile(r"  +")
_REVISED = re.compile(r"\.\.\. ?(?:CORRECTED|RESENT)", re.IGNORECASE)
_TORNADO_EMERGENCY = Pair("tornadoDamageThreat", "CATASTROPHIC")


@dataclass(frozen=True, slots=True)
class Issue:
    """What the segments of one product share."""

    bulletin: Bulletin
    category: str
    identifier: str
    overview: Prose
    context: Context


def issuance_key(awips_id: str, issued: datetime) -> str:
    """The series of a product with no VTEC: what its text and its CAP have in common."""
    return f"{awips_id}.{issued.astimezone(UTC):%Y%m%d%H%M}"


def segment_notices(issue: Issue, number: int, warnings: list[str]) -> list[ZoneNotice]:
    bulletin = issue.bulletin
    segment, heading = bulletin.segments[number - 1], bulletin.heading
    fire = issue.category == "RFW" or any(vtec.phenomenon == "FW" for vtec in segment.vtecs)
    zones, unknown = zones_of(segment.ugcs, segment.names, issue.context, fire=fire)
    warnings += unknown
    coded = _coded_part(segment.text)
    unnamed = not segment.names and any(zone.name.startswith(zone.ugc) for zone in zones)
    area = zone_area(
        zones, read_polygons(coded, segment, warnings), segment.area if unnamed else None
    )
    headline = "... ...".join(segment.headlines or issue.overview.headlines)
    parameters = (
        *bulletin.heading_parameters(),
        *([Pair("NWSheadline", headline)] if headline else []),
        *read_motion(coded, segment, bulletin.issued, warnings),
        *read_tags(coded),
    )
    product = (heading and heading.awips_id) or issue.category
    keys = (
        issuance_key(product, bulletin.issued),
        *([product] if issue.category in EMERGENCIES else []),
    )
    revises = bool((heading and heading.bbb) or _REVISED.search(bulletin.masthead.name or ""))
    notices = []
    for line, (vtec, hazard) in enumerate(_events(issue, segment, warnings), 1):
        if vtec and vtec.action == "ROU":
            continue
        expires = _expires(segment, vtec, bulletin.issued, warnings)
        info = _info(issue, segment, vtec, hazard, expires, parameters, area)
        alert = Alert(
            identifier=f"{issue.identifier}.{number}.{line}",
            sender=issue.context.sender,
            sent=bulletin.issued,
            status=Status.TEST if vtec and vtec.is_test else Status.ACTUAL,
            msg_type=MsgType.ALERT,
            scope=Scope.PUBLIC,
            codes=(IPAWS_CODE,),
            infos=(info,),
        )
        series = (vtec.series,) if vtec else keys
        code = None if vtec and vtec.is_experimental else hazard.code
        notices.append(
            ZoneNotice(
                alert=alert, series=series, zones=zones, vtec=vtec, code=code, revises=revises
            )
        )
    return notices


def _coded_part(text: str) -> str:
    """Tags follow the coordinates, or with none the last `&&`. Bullets can look like them."""
    text = text.upper()
    starts = [at for at in (text.find("LAT...LON"), text.find("TIME...MOT...LOC")) if at >= 0]
    if starts:
        return text[min(starts) :]
    return text.rpartition("&&")[2] if "&&" in text else ""


def _events(
    issue: Issue, segment: Segment, warnings: list[str]
) -> list[tuple[Vtec | None, Hazard]]:
    if not segment.vtecs:
        hazards = uncoded_hazards(issue.bulletin, segment, issue.category)
        if any(hazard.response is ResponseType.ALL_CLEAR for hazard in hazards):
            warnings.append(f"line {segment.line}: its words end the event, so it does not sound")
        return [(None, hazard) for hazard in hazards]
    events: list[tuple[Vtec | None, Hazard]] = []
    for vtec in segment.vtecs:
        hazard = hazard_of(vtec.level, issue.category)
        if vtec.phenomenon not in PHENOMENA:
            warnings.append(f"{vtec.level} is no VTEC event that we know, so it does not sound")
        if vtec.is_experimental:
            warnings.append(f"{vtec.text} is an experimental product, so it does not sound")
        if vtec.phenomenon == "MA" and is_about_ash(segment):
            hazard = replace(hazard, categories=ASHFALL)
        if vtec.action in LIFTING:
            hazard = replace(hazard, urgency=Urgency.PAST, certainty=Certainty.OBSERVED)
            if vtec.action == "UPG" or _gives_way(vtec, segment.vtecs):
                hazard = replace(hazard, response=ResponseType.MONITOR)
            else:
                hazard = replace(hazard, response=ResponseType.ALL_CLEAR, severity=Severity.MINOR)
        events.append((vtec, hazard))
    return events


def _gives_way(cancelled: Vtec, vtecs: tuple[Vtec, ...]) -> bool:
    return any(
        other.action in STARTING
        or (other.phenomenon == cancelled.phenomenon and other.action not in ENDING)
        for other in vtecs
    )


def _expires(segment: Segment, vtec: Vtec | None, sent: datetime, warnings: list[str]) -> datetime:
    if segment.purge and segment.purge > sent:
        return segment.purge
    fault = f"line {segment.line}: the UGC gives no purge time after the issue time"
    if vtec and vtec.ends and vtec.ends > sent and vtec.action not in LIFTING:
        warnings.append(f"{fault}, so the message expires as the event ends")
        return vtec.ends.astimezone(sent.tzinfo)
    warnings.append(f"{fault}, so the message expires in {_BRIEFLY.seconds // 60} minutes")
    return sent + _BRIEFLY


def _info(
    issue: Issue,
    segment: Segment,
    vtec: Vtec | None,
    hazard: Hazard,
    expires: datetime,
    shared: tuple[Pair, ...],
    area: Area,
) -> Info:
    sent = issue.bulletin.issued
    same = hazard.code or NO_CODE
    # The statement that makes a tornado warning an emergency keeps the warning's code.
    if hazard.code and issue.category in FOLLOW_UPS and _TORNADO_EMERGENCY not in shared:
        same = issue.category
    parameters = list(shared)
    if hazard.code:
        parameters.append(Pair("EAS-ORG", "CIV" if hazard.code in EMERGENCIES else "WXR"))
    ends = vtec.ends.astimezone(sent.tzinfo) if vtec and vtec.ends else None
    if vtec:
        parameters.append(Pair("VTEC", vtec.text))
        parameters += (Pair("HVTEC", hvtec) for hvtec in segment.hvtecs[:1])
    if ends:
        parameters.append(Pair("eventEndingTime", format_time(ends)))
    sender_name = _sender_name(issue, vtec)
    headline, description, instruction = _words(issue, segment, vtec, hazard, ends, sender_name)
    own_code = vtec.phenomenon + vtec.significance if vtec else issue.category
    return Info(
        language=DEFAULT_LANGUAGE,
        categories=hazard.categories,
        event=hazard.name,
        response_types=(hazard.response,),
        urgency=hazard.urgency,
        severity=hazard.severity,
        certainty=hazard.certainty,
        event_codes=(Pair("SAME", same), Pair("NationalWeatherService", own_code)),
        effective=sent,
        onset=vtec.begins.astimezone(sent.tzinfo) if vtec and vtec.begins else sent,
        expires=expires,
        sender_name=sender_name,
        headline=f"TEST {headline}" if vtec and vtec.is_test else headline,
        description=description,
        instruction=instruction or None,
        parameters=tuple(parameters),
        areas=(area,),
    )


def _sender_name(issue: Issue, vtec: Vtec | None) -> str:
    masthead, heading = issue.bulletin.masthead, issue.bulletin.heading
    if issue.category in EMERGENCIES and masthead.agency:
        return masthead.agency
    office = masthead.office or (heading.office if heading else vtec.office if vtec else "")
    return f"NWS {office}".strip()


def _words(
    issue: Issue,
    segment: Segment,
    vtec: Vtec | None,
    hazard: Hazard,
    ends: datetime | None,
    sender_name: str,
) -> tuple[str, str, str]:
    """Headline, description and instruction."""
    instruction = segment.call_to_action or issue.overview.call_to_action
    if vtec and vtec.action in LIFTING:
        # The segment's own words may be about the event that takes this one's place.
        if hazard.response is ResponseType.ALL_CLEAR:
            headline = f"The {hazard.name} has been cancelled."
            return headline, f"{headline} It is no longer in effect for this area.", ""
        headline = f"The {hazard.name} has been replaced."
        return headline, f"{headline} Follow the newer message from {sender_name}.", instruction
    until = f" until {_moment(ends)}" if ends else ""
    headline = f"{hazard.name} issued {_moment(issue.bulletin.issued)}{until} by {sender_name}"
    description = segment.description
    if issue.category == "WCN":  # its counties stand in columns
        description = _COLUMN_GAP.sub(", ", description)
    description = description or "\n".join(f"{line}." for line in segment.headlines)
    return headline, description or issue.overview.description or headline, instruction


def _moment(time: datetime) -> str:
    clock = f"{time.hour % 12 or 12}:{time.minute:02}{'AM' if time.hour < 12 else 'PM'}"
    return f"{MONTH_NAMES[time.month - 1]} {time.day} at {clock} {time.tzname()}"
