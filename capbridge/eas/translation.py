"""What translating one CAP message to EAS gives."""

from dataclasses import dataclass
from datetime import datetime
from enum import StrEnum

from capbridge.cap.model import Reference, Resource
from capbridge.eas.header import SameHeader


class Result(StrEnum):
    """The states of section 6.6 of the ECIG guide."""

    ACCEPTED = "accepted"
    IGNORED = "ignored"
    """Not meant for EAS, or lacking what EAS needs."""
    REJECTED = "rejected"
    """Broken as CAP, or an element that EAS needs is invalid."""


@dataclass(frozen=True, slots=True)
class Script:
    """The message in one language: play `audio` if there is one and it works, else speak `text`."""

    language: str
    text: str
    audio: Resource | None = None
    """Has `deref_uri`, an http(s) `uri`, or both. Any other kind of `uri` has been removed."""


@dataclass(frozen=True, slots=True)
class Translation:
    result: Result
    reason: str | None = None
    """Why the message does not air; None when it does."""
    header: SameHeader | None = None
    """Only an accepted Alert or Update has one."""
    text: str | None = None
    """The text of the first script."""
    warnings: tuple[str, ...] = ()
    airs: bool = False
    """Accepted, not a Cancel, not blocked from EAS, and current if a time was given."""
    expires: datetime | None = None
    """CAP's own, or the non-IPAWS default; the header's period is rounded from it."""
    references: tuple[Reference, ...] = ()
    """What an accepted Update or Cancel withdraws."""
    scripts: tuple[Script, ...] = ()
    """The primary language first."""
    fallback: Script | None = None
    """The English block, where it is not among `scripts`: for when none of them gives audio."""
    identity: Reference | None = None
    """The message's own sender, identifier and sent, when they are valid."""
