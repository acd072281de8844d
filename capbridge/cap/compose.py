"""Small changes to an alert, and small alerts, that the bridge writes itself."""

from dataclasses import replace
from datetime import datetime

from capbridge.cap.model import IPAWS_CODE, Alert, MsgType, Pair, Reference, Scope, Status


def blocking(alert: Alert, *channels: str) -> Alert:
    blocks = tuple(Pair("BLOCKCHANNEL", channel) for channel in channels)
    infos = (replace(info, parameters=(*info.parameters, *blocks)) for info in alert.infos)
    return replace(alert, infos=tuple(infos))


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
