"""A SAME header to CAP 1.2 that meets the IPAWS Profile."""

from datetime import datetime
from hashlib import sha256

from capbridge.cap.model import (
    DEFAULT_LANGUAGE,
    IPAWS_CODE,
    Alert,
    Area,
    Category,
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
from capbridge.eas.codes import EVENTS, ORIGINATORS, TEST_CODES, Kind
from capbridge.eas.header import SameHeader
from capbridge.eas.required_text import nationwide_test_text, required_text
from capbridge.eas.steps import NAME
from capbridge.errors import CapError, HeaderError
from capbridge.places.names import NATION, place_name

DEFAULT_SENDER = "capbridge@localhost"
STATION_PARAMETER = "EAS-STN-ID"

_UNKNOWN_LEVELS = (Urgency.UNKNOWN, Severity.UNKNOWN, Certainty.UNKNOWN)
_LEVELS = {
    Kind.EXTREME: (Urgency.IMMEDIATE, Severity.EXTREME, Certainty.LIKELY),
    Kind.WARNING: (Urgency.IMMEDIATE, Severity.SEVERE, Certainty.LIKELY),
    Kind.EMERGENCY: (Urgency.IMMEDIATE, Severity.SEVERE, Certainty.OBSERVED),
    Kind.WATCH: (Urgency.FUTURE, Severity.SEVERE, Certainty.POSSIBLE),
    Kind.STATEMENT: (Urgency.EXPECTED, Severity.MODERATE, Certainty.LIKELY),
    # The guide's advice for tests and NMN (3.9).
    Kind.ROUTINE: (Urgency.UNKNOWN, Severity.MINOR, Certainty.UNKNOWN),
    Kind.TEST: (Urgency.UNKNOWN, Severity.MINOR, Certainty.UNKNOWN),
}
# Only where the code itself is the instruction.
_RESPONSES = {"EVI": (ResponseType.EVACUATE,), "SPW": (ResponseType.SHELTER,)}
_TEST_INSTRUCTION = "This is only a test. No action is required."
_INSTRUCTION = "Listen to local radio or television for details."


def from_eas(header: SameHeader | str, *, now: datetime, sender: str = DEFAULT_SENDER) -> Alert:
    """`now` only settles the year. Raises HeaderError, or CapError for a bad `sender`.

    Copies of one header from different stations differ only in the parameter EAS-STN-ID.
    """
    if isinstance(header, str):
        header = SameHeader.parse(header)
    if not NAME.fullmatch(sender):
        raise CapError(f"the sender {sender!r} must be a name free of spaces, commas, < and &")
    if not header.duration:
        raise HeaderError(
            "the duration (TTTT) is 0000, so the alert expires as it is issued; use 0015 or more"
        )
    issued = header.issued(now)
    digest = sha256(header.key.encode()).hexdigest()[:16]
    return Alert(
        identifier=f"EAS-{header.originator}-{header.event}-{issued:%Y%m%d%H%M}-{digest}",
        sender=sender,
        sent=issued,
        # Tests too: their event code says what they are, and no other status may air (3.9).
        status=Status.ACTUAL,
        msg_type=MsgType.ALERT,
        source="Emergency Alert System",
        scope=Scope.PUBLIC,
        codes=(IPAWS_CODE,),
        infos=(_info(header, issued),),
    )


def _info(header: SameHeader, issued: datetime) -> Info:
    event = EVENTS.get(header.event)
    name = event.name if event else f"Unknown Event ({header.event})"
    urgency, severity, certainty = _LEVELS[event.kind] if event else _UNKNOWN_LEVELS
    description, instruction, on_air = _texts(header, issued)
    originator = ORIGINATORS[header.originator].name
    area = Area(
        area_desc="; ".join(map(place_name, header.locations)),
        geocodes=tuple(Pair("SAME", code) for code in header.locations),
    )
    return Info(
        language=DEFAULT_LANGUAGE,
        categories=(event.category if event else Category.OTHER,),
        event=name,
        response_types=_RESPONSES.get(header.event, ()),
        urgency=urgency,
        severity=severity,
        certainty=certainty,
        event_codes=(Pair("SAME", header.event),),
        expires=issued + header.duration,
        sender_name=originator,
        headline=f"{name} from {originator}",
        description=description,
        instruction=instruction,
        parameters=(
            Pair("EAS-ORG", header.originator),
            Pair(STATION_PARAMETER, header.station.rstrip()),
            Pair("EASText", on_air),
        ),
        areas=(area,),
    )


def _texts(header: SameHeader, issued: datetime) -> tuple[str, str, str]:
    """Description, instruction, and the EASText that keeps a device from saying it all twice."""
    if header.event == "NPT" and NATION in header.locations:
        fixed = nationwide_test_text(header, issued)
        return fixed, _TEST_INSTRUCTION, fixed
    instruction = _TEST_INSTRUCTION if header.event in TEST_CODES else _INSTRUCTION
    return required_text(header, issued), instruction, instruction
