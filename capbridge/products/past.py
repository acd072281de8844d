"""What is remembered of each message, so that later products can follow it."""

from dataclasses import dataclass
from datetime import datetime
from typing import Self

from capbridge.cap.model import Alert, MsgType, Reference, Status
from capbridge.products.nws.vtec import Vtec, vtec_of


@dataclass(frozen=True, slots=True, kw_only=True)
class Past:
    identity: Reference
    status: Status
    msg_type: MsgType
    expires: datetime
    references: tuple[Reference, ...] = ()
    zones: tuple[str, ...]
    locations: tuple[str, ...]
    vtec: Vtec | None
    series: tuple[str, ...]
    own: bool
    """The bridge wrote it. Others count for what has sounded, but are never updated."""
    sounded: bool
    """Its header reached the EAS feed."""

    @classmethod
    def of(cls, alert: Alert, *, own: bool, sounded: bool) -> Self:
        vtec = vtec_of(alert)
        foreign = (vtec.series,) if vtec else ()
        return cls(
            identity=alert.identity,
            status=alert.status,
            msg_type=alert.msg_type,
            expires=max((info.expires or alert.sent for info in alert.infos), default=alert.sent),
            references=alert.referenced,
            zones=tuple(alert.geocode_values("UGC")),
            locations=tuple(alert.geocode_values("SAME")),
            vtec=vtec,
            # The bridge writes an alert's series into the alert itself.
            series=tuple((alert.incidents or "").split()) if own else foreign,
            own=own,
            sounded=sounded,
        )
