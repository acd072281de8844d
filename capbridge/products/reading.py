"""What every product format is given, and what it gives back."""

import hashlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from enum import StrEnum
from typing import Protocol

from capbridge.cap.model import Alert
from capbridge.eas.from_eas import DEFAULT_SENDER
from capbridge.errors import CapbridgeError
from capbridge.places.zones import ZoneTable
from capbridge.products.past import Past


class Outcome(StrEnum):
    CONVERTED = "converted"
    IGNORED = "ignored"
    """Routine: no alert."""
    HELD = "held"
    """Readable, but its status, area or time is in doubt. An operator must decide."""
    REJECTED = "rejected"


class ProductError(CapbridgeError):
    """The product cannot be read. `line` counts from the product's own first line."""

    def __init__(self, reason: str, line: int = 1) -> None:
        super().__init__(reason)
        self.line = line


@dataclass(frozen=True, slots=True, kw_only=True)
class Aerodrome:
    """One that the operator lists as at risk from a tsunami."""

    icao: str
    zones: tuple[str, ...] = ()
    """The UGC zones whose warning covers it."""
    coast: str | None = None
    """Its country or coast, as threat messages name it."""
    arrival_place: str | None = None
    """The place in the tables of arrival times that stands for it."""
    position: tuple[float, float] | None = None
    evacuate: bool = False
    national_plan: bool = False


@dataclass(frozen=True, slots=True, kw_only=True)
class Context:
    received: datetime
    """Settles a month or year that the text lacks, and nothing else."""
    sender: str = DEFAULT_SENDER
    zones: ZoneTable = field(default_factory=ZoneTable)
    eas: bool = True
    """Whether anything may sound."""
    volcanoes: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    """The SAME locations that a volcano's WARNING is for, by its number or its name in capitals."""
    aerodromes: tuple[Aerodrome, ...] = ()


class Notice(Protocol):
    """One thing that a product says, before history is taken into account."""

    @property
    def alert(self) -> Alert:
        """As it would stand alone: msgType Alert, with no references and no BLOCKCHANNEL."""

    @property
    def series(self) -> tuple[str, ...]:
        """The keys, free of white space, under which related messages are found. At least one."""

    def messages(self, past: Sequence[Past], context: Context) -> tuple[list[Alert], list[str]]:
        """The CAP to publish, and warnings. `past` is its series, of like status, oldest first.

        Each identifier is the alert's own, or that with a full stop and a number after it.
        """


@dataclass(frozen=True, slots=True)
class Reading:
    kind: str
    outcome: Outcome
    reason: str | None = None
    notices: tuple[Notice, ...] = ()
    """A held product has those that an operator would release, as far as they can be made."""
    warnings: tuple[str, ...] = ()
    held_for_words: bool = False
    """The only doubt is that its codes say real and its words say test."""


Format = Callable[[str, Context], Reading | None]
"""Reads one product, with LF line ends; None if it is of another format. Raises ProductError."""


def fingerprint(text: str) -> str:
    """For identifiers: the same however the text is spaced, wrapped or cased."""
    return hashlib.sha256("".join(text.upper().split()).encode(errors="replace")).hexdigest()[:24]
