"""What the made-up alerts of the demonstration and of the sandbox have in common."""

from datetime import datetime

from capbridge.cap.model import (
    IPAWS_CODE,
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
from capbridge.eas.codes import EVENTS


def harmless_info(
    event_code: str, area: Area, expires: datetime, *, author: str, headline: str, description: str
) -> Info:
    """With all that the device feed asks for."""
    return Info(
        language="en-US",
        categories=(Category.SAFETY,),
        event=EVENTS[event_code].name,
        urgency=Urgency.UNKNOWN,
        severity=Severity.MINOR,
        certainty=Certainty.UNKNOWN,
        event_codes=(Pair("SAME", event_code),),
        expires=expires,
        sender_name=author,
        headline=headline,
        description=description,
        instruction="No action is needed.",
        parameters=(Pair("EAS-ORG", "CIV"),),
        areas=(area,),
    )


def actual_alert(identifier: str, sender: str, sent: datetime, *infos: Info) -> Alert:
    """The device feed takes no other status."""
    return Alert(
        identifier=identifier,
        sender=sender,
        sent=sent,
        status=Status.ACTUAL,
        msg_type=MsgType.ALERT,
        scope=Scope.PUBLIC,
        codes=(IPAWS_CODE,),
        infos=infos,
    )
