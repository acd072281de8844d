"""What the hub knows of an alert, and what it answers."""

import hashlib
from collections.abc import Collection
from dataclasses import dataclass, replace
from datetime import datetime
from enum import StrEnum
from typing import Literal, Self

from capbridge.cap.findings import Finding
from capbridge.cap.model import MsgType, Reference, Scope, Status
from capbridge.eas.header import SameHeader
from capbridge.errors import CapbridgeError
from capbridge.hub.originators import Originator
from capbridge.products.nws.vtec import LIFTING, TSUNAMI, Vtec
from capbridge.products.past import Past


class Channel(StrEnum):
    """The ways out, named as BLOCKCHANNEL names them. CMAS is WEA."""

    NWEM = "NWEM"
    EAS = "EAS"
    CMAS = "CMAS"
    PUBLIC = "PUBLIC"


class State(StrEnum):
    ACTIVE = "active"
    EXPIRED = "expired"
    SUPERSEDED = "superseded"
    CANCELLED = "cancelled"


class Rule(StrEnum):
    """What decides a channel under any plan. The plan's own rules are PlanRule."""

    FIT = "fit"
    SCOPE = "scope"
    STATUS = "status"
    MSG_TYPE = "msg-type"
    BLOCKCHANNEL = "blockchannel"
    PROFILE = "profile"
    PERMISSION = "permission"
    CANCEL = "cancel"
    SAME_HEADER = "same-header"
    SAME_EVENT = "same-event"
    OVERTAKEN = "overtaken"
    EXPIRED = "expired"


@dataclass(frozen=True, slots=True)
class Submission:
    """CAP on its way in, by any door."""

    data: bytes
    originator: Originator
    heard: SameHeader | None = None
    """The header that the bridge made this CAP from."""
    warnings: tuple[str, ...] = ()
    own: bool = False
    """The bridge wrote this CAP."""
    bulletin: bytes | None = None
    """The product that it wrote it from."""
    by_channel: bool = False
    """Whoever sent it reads each channel's verdict, so a fault on one does not refuse the whole."""
    user: str | None = None
    """The person at the originator, as its software names them. For the log only."""
    approved: bool = False
    """A second originator has released it."""
    waited: bool = False
    """It was held for that, so what it updates may have ended since."""


@dataclass(frozen=True, slots=True)
class Decision:
    """Whether one channel carries an alert, and why."""

    channel: Channel
    carried: bool
    reason: str
    rule: str
    """A Rule or a PlanRule."""
    fault: Literal["forbidden", "invalid"] | None = None
    """Set when the alert was meant for the channel: it may not, or cannot, go there."""

    @property
    def why(self) -> str:
        return f"{self.reason} [{self.rule}]"


@dataclass(frozen=True, slots=True)
class Summary:
    event: str = ""
    event_code: str = ""
    headline: str = ""
    description: str = ""
    sender_name: str = ""
    urgency: str = ""
    severity: str = ""
    certainty: str = ""
    area: str = ""
    locations: tuple[str, ...] = ()
    zones: tuple[str, ...] = ()
    outline: str = ""
    """Its polygons and circles, as WKT."""
    wholly_outlined: bool = False
    volcano: tuple[str, ...] = ()
    """Its name and number."""
    colour: str = ""
    alert_level: str = ""
    codes: tuple[str, ...] = ()
    incidents: str = ""
    blocks_exchange: bool = False
    addresses: tuple[str, ...] = ()


@dataclass(frozen=True, slots=True)
class Broadcast:
    """The EAS form of an alert that reached the EAS feed."""

    header: str
    text: str
    expires: datetime
    """Of the info block that airs, which other blocks may outlast."""
    links_audio: bool = False
    """Whether it has audio to download."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Record:
    id: int = 0
    """The server's own number, rising in the order of commits; 0 until stored."""
    identity: Reference
    digest: str
    """Of the content alone: encoding, prefixes and signature do not count."""
    originator: str
    signer: str = ""
    posted_signed: bool = False
    received: datetime
    expires: datetime
    status: Status
    msg_type: MsgType
    scope: Scope
    references: tuple[Reference, ...]
    summary: Summary
    decisions: tuple[Decision, ...]
    broadcast: Broadcast | None = None
    reach: tuple[str, ...] = ()
    """The locations whose devices need it: its header's, and those of the alerts that it ends."""
    inherited: tuple[str, ...] = ()
    """All the locations of the alerts that it ends, on whatever channel."""
    warnings: tuple[str, ...] = ()
    own: bool = False
    """The bridge wrote it."""
    speech: str | None = None
    """What is said at the address that it gives for its audio, if that is ours."""
    vtec: str | None = None
    series: tuple[str, ...] = ()
    sounded_as_copy: bool = False
    """It was kept off the EAS feed only because a copy of it was there."""
    shares_header_with: int | None = None
    """That copy, if it was another alert with the same header."""
    heard: str | None = None
    """The header as it came over the air, if this is a relay."""
    stands_for: Reference | None = None
    """The relay of this same alert, which aired first."""
    replaces_on: frozenset[Channel] = frozenset()
    """The channels from which this Update or Cancel takes the alerts that it names."""
    by_supervisor: bool = False
    withdrawn: frozenset[Channel] = frozenset()
    replaced_zones: frozenset[str] = frozenset()
    lifted_zones: frozenset[str] = frozenset()
    """Where later messages with VTEC have spoken for it, and where they have ended it."""
    ended: State | None = None
    ended_by: int | None = None

    @property
    def channels(self) -> tuple[Channel, ...]:
        """Where it was published."""
        return tuple(decision.channel for decision in self.decisions if decision.carried)

    @property
    def header(self) -> SameHeader | None:
        return SameHeader.parse(self.broadcast.header) if self.broadcast else None

    @property
    def lifts(self) -> bool:
        """Its VTEC ends the event in its zones, whatever its msgType."""
        vtec = Vtec.parse(self.vtec or "")
        return vtec is not None and vtec.action in LIFTING

    @property
    def is_tsunami(self) -> bool:
        vtec = Vtec.parse(self.vtec or "")
        return vtec is not None and vtec.phenomenon == TSUNAMI

    @property
    def past(self) -> Past:
        return Past(
            identity=self.identity,
            status=self.status,
            msg_type=self.msg_type,
            expires=self.expires,
            references=self.references,
            zones=self.summary.zones,
            locations=self.summary.locations,
            vtec=Vtec.parse(self.vtec or ""),
            series=self.series,
            own=self.own,
            sounded=self.broadcast is not None or self.sounded_as_copy,
        )

    def warned(self, *warnings: str) -> Self:
        return replace(self, warnings=(*self.warnings, *warnings))

    def kept_off(self, channels: Collection[Channel], reason: str, rule: str) -> Self:
        decisions = tuple(
            Decision(each.channel, False, reason, rule)
            if each.carried and each.channel in channels
            else each
            for each in self.decisions
        )
        broadcast = None if Channel.EAS in channels else self.broadcast
        return replace(self, decisions=decisions, broadcast=broadcast)

    def decision(self, channel: Channel) -> Decision:
        return next(each for each in self.decisions if each.channel is channel)

    def locations_on(self, channel: Channel) -> tuple[str, ...]:
        """What decides the operational areas whose feeds have it."""
        others = () if channel is Channel.EAS else (*self.summary.locations, *self.inherited)
        return (*self.reach, *others)

    def leaves(self, channel: Channel) -> datetime:
        return self.broadcast.expires if self.broadcast and channel is Channel.EAS else self.expires

    def is_on(self, channel: Channel, now: datetime) -> bool:
        return (
            channel in self.channels
            and channel not in self.withdrawn
            and now < self.leaves(channel)
        )

    def is_live(self, now: datetime) -> bool:
        return any(self.is_on(channel, now) for channel in self.channels)

    def state(self, now: datetime) -> State:
        return self.ended or (State.ACTIVE if now < self.expires else State.EXPIRED)

    def is_visible_to(self, reader: Originator | None) -> bool:
        """Anyone may read what a channel carried; only Public alerts are ever carried."""
        if self.channels or reader is None:
            return bool(self.channels)
        return reader.may_end(self.originator) or reader.name in self.summary.addresses


def issued_identity(draft: Reference) -> Reference:
    """What a draft is called once it has been issued."""
    return replace(draft, identifier=f"{draft.identifier}-ISSUED")


def identity_key(identity: Reference) -> str:
    """Hashed, because CAP does not bound an identifier, and indexes and addresses do."""
    text = f"{identity.sender},{identity.identifier},{int(identity.sent.timestamp())}"
    return hashlib.sha256(text.encode()).hexdigest()


@dataclass(frozen=True, slots=True)
class History:
    """The stored alerts that bear on a new one."""

    named: tuple[Record, ...] = ()
    """Those that its `references` names."""
    earlier: tuple[Record, ...] = ()
    """Their earlier versions, which it does not name."""
    later: tuple[Record, ...] = ()
    """Their later versions, which it does not name."""
    overtaken_by: tuple[Record, ...] = ()
    """Updates and Cancels that name it, and arrived first."""
    same_header: tuple[Record, ...] = ()
    """Those that reached the EAS feed with its header, or nearly so where either is a relay."""
    same_event: tuple[Record, ...] = ()
    """The latest unexpired ones with its event code."""
    same_series: tuple[Record, ...] = ()
    """Those of its VTEC event, if it would sound and is another sender's or a tsunami's."""


@dataclass(frozen=True, slots=True)
class Receipt:
    """The answer to a post that was not refused."""

    record: Record
    findings: tuple[Finding, ...]
    repeat: bool = False


class Ground(StrEnum):
    """Why input was refused. Each door turns these into its own status codes."""

    INVALID = "invalid"
    FORBIDDEN = "forbidden"
    CONFLICT = "conflict"
    TOO_LARGE = "too-large"
    UNAVAILABLE = "unavailable"
    HELD = "held"
    """Kept, but not published until someone releases it."""


class Refusal(CapbridgeError):
    def __init__(
        self, ground: Ground, reason: str, findings: tuple[Finding, ...] = (), *, cause: str = ""
    ) -> None:
        """`cause` is one of: signature, sender, event, area, test-only, references, ahead."""
        super().__init__(reason)
        self.cause = cause
        self.ground = ground
        self.findings = findings
