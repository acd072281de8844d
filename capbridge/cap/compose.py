"""Small changes to an alert, and small alerts, that the bridge writes itself."""

from base64 import b64encode
from dataclasses import replace
from datetime import datetime

from capbridge.cap.model import (
    BROADCAST_CONTENT,
    IPAWS_CODE,
    Alert,
    MsgType,
    Pair,
    Reference,
    Resource,
    Scope,
    Status,
)


def blocking(alert: Alert, *channels: str) -> Alert:
    blocks = tuple(Pair("BLOCKCHANNEL", channel) for channel in channels)
    infos = (replace(info, parameters=(*info.parameters, *blocks)) for info in alert.infos)
    return replace(alert, infos=tuple(infos))


def with_audio(alert: Alert, *, mp3: bytes | None = None, uri: str | None = None) -> Alert:
    """Gives the first info block its message, embedded or linked."""
    resource = Resource(
        resource_desc=BROADCAST_CONTENT,
        mime_type="audio/x-ipaws-audio-mp3",
        size=len(mp3) if mp3 else None,
        uri=uri,
        deref_uri=b64encode(mp3).decode() if mp3 else None,
    )
    first, *others = alert.infos
    return replace(alert, infos=(replace(first, resources=(resource, *first.resources)), *others))


def cancellation(target: Reference, sender: str, now: datetime) -> Alert:
    return Alert(
        identifier=f"{target.identifier}-CANCEL",
        sender=sender,
        sent=max(now.replace(microsecond=0), target.sent),
        status=Status.ACTUAL,
        msg_type=MsgType.CANCEL,
        scope=Scope.PUBLIC,
        codes=(IPAWS_CODE,),
        references=str(target),
    )
