"""Alerts of our own writing, for tests to vary."""

from dataclasses import fields, replace
from datetime import datetime, timedelta, timezone

from capbridge.cap.model import (
    Alert,
    Area,
    Category,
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

SENT = datetime(2026, 3, 4, 9, 30, tzinfo=timezone(timedelta(hours=-9)))
HEADER = "ZCZC-CIV-EVI-002122+0100-0631830-CAPBRIDG-"


def area(*locations):
    return Area(area_desc="Test area", geocodes=tuple(Pair("SAME", code) for code in locations))


def info(*, sent=SENT, code="EVI", locations=("002122",), extra=(), **changes):
    """`extra` adds parameters, as (name, value)."""
    block = Info(
        language="en-US",
        categories=(Category.SAFETY,),
        event="Evacuation Immediate",
        urgency=Urgency.IMMEDIATE,
        severity=Severity.EXTREME,
        certainty=Certainty.OBSERVED,
        event_codes=(Pair("SAME", code),),
        expires=sent + timedelta(hours=1),
        sender_name="Example Borough",
        headline="Leave Lowell Point",
        description="A landslide threatens Lowell Point.",
        instruction="Leave now.",
        parameters=(Pair("EAS-ORG", "CIV"), *(Pair(*pair) for pair in extra)),
        areas=(area(*locations),),
    )
    return replace(block, **changes)


def alert(**changes):
    """An evacuation that meets the IPAWS Profile. Takes Alert's fields and `info`'s arguments."""
    own = {field.name: changes.pop(field.name) for field in fields(Alert) if field.name in changes}
    message = Alert(
        identifier="EX-1",
        sender="alerts@example.org",
        sent=SENT,
        status=Status.ACTUAL,
        msg_type=MsgType.ALERT,
        scope=Scope.PUBLIC,
        codes=("IPAWSv1.0",),
        infos=(info(sent=own.get("sent", SENT), **changes),),
    )
    return replace(message, **own)


def cap(**changes):
    """The same as XML, one element to a line."""
    return write_alert(alert(**changes), pretty=True)


REFERENCE = str(alert().identity)
LATER = SENT + timedelta(minutes=2)


def update(references=REFERENCE, **changes):
    given = {"identifier": "EX-U", "sent": LATER} | changes
    return cap(msg_type=MsgType.UPDATE, references=references, **given)


def cancel(references=REFERENCE, **changes):
    """With no info, like real ones."""
    given = {"identifier": "EX-C", "sent": LATER, "infos": ()} | changes
    return cap(msg_type=MsgType.CANCEL, references=references, **given)
