"""CAP 1.2 as frozen values. Fields are the standard's elements, in the standard's order.

None is an absent element and "" an empty one. Text is kept as written, padding included. A
signature belongs to the bytes of a message, not to its content, so the model has none.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from enum import StrEnum
from typing import Self

from capbridge.cap.times import format_time, parse_time

IPAWS_CODE = "IPAWSv1.0"
DEFAULT_LANGUAGE = "en-US"
# The resourceDesc of what a device may air.
BROADCAST_CONTENT = "EAS Broadcast Content"


class Status(StrEnum):
    ACTUAL = "Actual"
    EXERCISE = "Exercise"
    SYSTEM = "System"
    TEST = "Test"
    DRAFT = "Draft"


class MsgType(StrEnum):
    ALERT = "Alert"
    UPDATE = "Update"
    CANCEL = "Cancel"
    ACK = "Ack"
    ERROR = "Error"


class Scope(StrEnum):
    PUBLIC = "Public"
    RESTRICTED = "Restricted"
    PRIVATE = "Private"


class Category(StrEnum):
    GEO = "Geo"
    MET = "Met"
    SAFETY = "Safety"
    SECURITY = "Security"
    RESCUE = "Rescue"
    FIRE = "Fire"
    HEALTH = "Health"
    ENV = "Env"
    TRANSPORT = "Transport"
    INFRA = "Infra"
    CBRNE = "CBRNE"
    OTHER = "Other"


class ResponseType(StrEnum):
    SHELTER = "Shelter"
    EVACUATE = "Evacuate"
    PREPARE = "Prepare"
    EXECUTE = "Execute"
    AVOID = "Avoid"
    MONITOR = "Monitor"
    ASSESS = "Assess"
    ALL_CLEAR = "AllClear"
    NONE = "None"


class Urgency(StrEnum):
    IMMEDIATE = "Immediate"
    EXPECTED = "Expected"
    FUTURE = "Future"
    PAST = "Past"
    UNKNOWN = "Unknown"


class Severity(StrEnum):
    EXTREME = "Extreme"
    SEVERE = "Severe"
    MODERATE = "Moderate"
    MINOR = "Minor"
    UNKNOWN = "Unknown"


class Certainty(StrEnum):
    OBSERVED = "Observed"
    LIKELY = "Likely"
    POSSIBLE = "Possible"
    UNLIKELY = "Unlikely"
    UNKNOWN = "Unknown"


@dataclass(frozen=True, slots=True)
class Pair:
    """An eventCode, parameter or geocode."""

    value_name: str
    value: str


def values_named(pairs: Iterable[Pair], value_name: str) -> list[str]:
    """The unpadded values under a name, in order. Real senders differ in the case of names."""
    wanted = value_name.lower()
    return [pair.value.strip() for pair in pairs if pair.value_name.strip().lower() == wanted]


@dataclass(frozen=True, slots=True)
class Reference:
    """The identity of a message. `sent` compares as an instant."""

    sender: str
    identifier: str
    sent: datetime

    @classmethod
    def parse(cls, triple: str) -> Self | None:
        sender, identifier, sent = (*triple.split(",", 2), "", "")[:3]
        moment = parse_time(sent)
        return cls(sender, identifier, moment) if sender and identifier and moment else None

    def __str__(self) -> str:
        return f"{self.sender},{self.identifier},{format_time(self.sent)}"


@dataclass(frozen=True, slots=True, kw_only=True)
class Resource:
    resource_desc: str
    mime_type: str
    size: int | None = None
    uri: str | None = None
    deref_uri: str | None = None
    digest: str | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class Area:
    area_desc: str
    polygons: tuple[str, ...] = ()
    circles: tuple[str, ...] = ()
    geocodes: tuple[Pair, ...] = ()
    altitude: Decimal | None = None
    ceiling: Decimal | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class Info:
    language: str | None = None
    categories: tuple[Category, ...]
    event: str
    response_types: tuple[ResponseType, ...] = ()
    urgency: Urgency
    severity: Severity
    certainty: Certainty
    audience: str | None = None
    event_codes: tuple[Pair, ...] = ()
    effective: datetime | None = None
    onset: datetime | None = None
    expires: datetime | None = None
    sender_name: str | None = None
    headline: str | None = None
    description: str | None = None
    instruction: str | None = None
    web: str | None = None
    contact: str | None = None
    parameters: tuple[Pair, ...] = ()
    resources: tuple[Resource, ...] = ()
    areas: tuple[Area, ...] = ()

    @property
    def language_tag(self) -> str:
        return (self.language or "").strip() or DEFAULT_LANGUAGE


@dataclass(frozen=True, slots=True, kw_only=True)
class Alert:
    identifier: str
    sender: str
    sent: datetime
    status: Status
    msg_type: MsgType
    source: str | None = None
    scope: Scope
    restriction: str | None = None
    addresses: str | None = None
    codes: tuple[str, ...] = ()
    note: str | None = None
    references: str | None = None
    incidents: str | None = None
    infos: tuple[Info, ...] = ()

    @property
    def identity(self) -> Reference:
        return Reference(self.sender.strip(), self.identifier.strip(), self.sent)

    @property
    def referenced(self) -> tuple[Reference, ...]:
        """The well-formed triples of `references`. Rule C6 reports any others."""
        return tuple(filter(None, map(Reference.parse, (self.references or "").split())))

    def parameter_values(self, value_name: str) -> list[str]:
        """From every info block."""
        return [value for info in self.infos for value in values_named(info.parameters, value_name)]

    def event_code_values(self, value_name: str) -> list[str]:
        """From every info block, without repeats."""
        pairs = (pair for info in self.infos for pair in info.event_codes)
        return list(dict.fromkeys(values_named(pairs, value_name)))

    def geocode_values(self, value_name: str) -> list[str]:
        """From every area of every info block, without repeats."""
        pairs = (pair for info in self.infos for area in info.areas for pair in area.geocodes)
        return list(dict.fromkeys(values_named(pairs, value_name)))
