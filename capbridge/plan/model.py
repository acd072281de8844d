"""A plan, as its TOML gives it."""

from collections.abc import Iterable
from typing import Annotated, Literal, TypeVar

from pydantic import AfterValidator, Field, StrictBool

from capbridge.eas.codes import NATIONAL_EVENTS
from capbridge.places.names import NATION, covers, overlaps
from capbridge.plan.amber import Amber
from capbridge.plan.calendar import Calendar
from capbridge.plan.part import EventCode, Language, Location, Part, shaped

DEFAULT_PLAN = "default"
# 47 CFR 11.51(m): every participant relays these.
MANDATORY_EVENTS = NATIONAL_EVENTS | {"RMT"}

T = TypeVar("T")


def _not_empty(values: tuple[T, ...]) -> tuple[T, ...]:
    if not values:
        raise ValueError("must name at least one")
    return values


Signal = Literal["two-tone", "1050", "none"]
Scale = Literal["national", "state", "local"]
Org = Literal["PEP", "CIV", "WXR", "EAS"]
Locations = Annotated[tuple[Location, ...], AfterValidator(_not_empty)]
AreaName = Annotated[
    str, shaped("[a-z0-9][a-z0-9-]{0,39}", "up to 40 small letters, digits and dashes")
]
Phrase = Annotated[str, shaped(r"\w+([ -]\w+)*", "plain words, such as 'silver alert'")]


class Authority(Part):
    """What one ORG may originate. None sets no limit."""

    events: frozenset[EventCode] | None = None
    locations: Locations | None = None


class Attention(Part):
    signal: Signal = "two-tone"
    by_event: dict[EventCode, Signal] = Field(default_factory=dict)

    def signal_for(self, event: str) -> Signal:
        return self.by_event.get(event, self.signal)


class Tsunami(Part):
    sounds_once_in: Literal["zone", "location"] = "zone"


class PublicOnly(Part):
    """Programmes that have no event code of their own, and so are known by their words."""

    phrases: frozenset[Phrase] = frozenset()
    unless: frozenset[Phrase] = frozenset()


class Plan(Part):
    name: Annotated[str, shaped(r"[^\x00-\x1f]{1,64}", "a line of 1 to 64 characters")] = (
        DEFAULT_PLAN
    )
    events: frozenset[EventCode] | None = None
    """The codes that air. None is any."""
    locations: Locations | None = None
    """The ground that it serves. None is anywhere."""
    part_digit: StrictBool = True
    """Whether a location may be part of a county."""
    log_only: frozenset[EventCode] = frozenset()
    """The codes that are not relayed when heard off air."""
    approval: frozenset[EventCode] = frozenset()
    """The codes that need a second originator."""
    languages: Annotated[tuple[Language, ...], AfterValidator(_not_empty)] = ("en-US",)
    priority: tuple[Scale, ...] = ()
    originators: dict[Org, Authority] = Field(default_factory=dict)
    splits: dict[Location, Locations] = Field(default_factory=dict)
    """Each former county, and those that it has become."""
    areas: dict[AreaName, Locations] = Field(default_factory=dict)
    """The locations of each operational area."""
    attention: Attention = Attention()
    tsunami: Tsunami = Tsunami()
    public_only: PublicOnly = PublicOnly()
    tests: Calendar = Calendar()
    amber: Amber = Amber()

    def meets(self, ground: Iterable[str], code: str) -> bool:
        """Whether any of a location may lie on this ground."""
        codes = self._with_successors([code])
        return any(overlaps(own, each) for own in self._with_successors(ground) for each in codes)

    def contains(self, ground: Iterable[str], code: str) -> bool:
        """Whether all of a location lies on this ground."""
        outer = self._with_successors(ground)
        ways = ((code,), self.splits.get(code, (code,)))
        return any(all(any(covers(own, each) for own in outer) for each in way) for way in ways)

    def serves(self, code: str) -> bool:
        return self.locations is None or self.meets(self.locations, code)

    def areas_of(self, locations: Iterable[str]) -> set[str]:
        """The operational areas that an alert for these locations reaches."""
        found: set[str] = set()
        for code in set(locations):
            met = {name for name, ground in self.areas.items() if self.meets(ground, code)}
            found |= set(self.areas) if met and is_statewide(code) else met
        return found

    def rank(self, locations: Iterable[str]) -> int:
        """The lowest goes first."""
        codes = set(locations)
        wide = any(map(is_statewide, codes))
        scale = "national" if NATION in codes else "state" if wide else "local"
        return (*self.priority, scale).index(scale)

    def _with_successors(self, codes: Iterable[str]) -> list[str]:
        return [each for code in codes for each in (code, *self.splits.get(f"0{code[1:]}", ()))]


def is_statewide(code: str) -> bool:
    return code[0] == "0" and code[3:] == "000"
