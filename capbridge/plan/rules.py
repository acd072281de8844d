"""What a plan makes of one message, on its content alone."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from enum import StrEnum

from capbridge.cap.document import Node
from capbridge.eas.codes import NATIONAL_EVENTS
from capbridge.eas.header import SameHeader
from capbridge.places.names import NATION
from capbridge.plan.model import MANDATORY_EVENTS, Plan

_OPENING_CHARACTERS = 300


class PlanRule(StrEnum):
    AIRS = "plan.airs"
    MANDATORY = "plan.mandatory"
    LOG_ONLY = "plan.log-only"
    PUBLIC_ONLY = "plan.public-only"
    EVENTS = "plan.events"
    LOCATIONS = "plan.locations"
    PART_DIGIT = "plan.part-digit"
    ORIGINATORS = "plan.originators"
    TSUNAMI = "plan.tsunami"


@dataclass(frozen=True, slots=True)
class Ruling:
    rule: PlanRule
    reason: str
    bars: frozenset[str] = frozenset({"EAS"})
    """The channels that it closes, as BLOCKCHANNEL names them."""

    @property
    def airs(self) -> bool:
        return "EAS" not in self.bars

    def __str__(self) -> str:
        return f"{self.reason} [{self.rule}]"


def judge(
    plan: Plan, alert: Node, header: SameHeader | None, *, heard: bool = False
) -> Ruling | None:
    """None if the message has no header, and the plan nothing to say of it."""
    name = f"the plan {plan.name}"
    if header and header.event in MANDATORY_EVENTS:
        return Ruling(PlanRule.MANDATORY, f"{header.event} airs under any plan", frozenset())
    if header and heard and header.event in plan.log_only:
        reason = f"under {name}, {header.event} heard off air is logged and not relayed"
        return Ruling(PlanRule.LOG_ONLY, reason, frozenset({"EAS", "NWEM", "CMAS", "PUBLIC"}))
    if phrase := _programme(plan, alert):
        reason = f'under {name}, "{phrase}" goes to the public feeds only'
        return Ruling(PlanRule.PUBLIC_ONLY, reason, frozenset({"EAS", "NWEM", "CMAS"}))
    if header is None:
        return None
    airs = Ruling(PlanRule.AIRS, f"{name} airs {header.event}", frozenset())
    return next(objections(plan, header), airs)


def objections(plan: Plan, header: SameHeader) -> Iterator[Ruling]:
    name, event, org = f"the plan {plan.name}", header.event, header.originator
    if plan.events is not None and event not in plan.events:
        yield Ruling(PlanRule.EVENTS, f"{name} does not air {event}")
    # One alert can be for several states. The others' locations are their own plans' business.
    served = [code for code in header.locations if plan.serves(code)]
    if not served:
        yield Ruling(PlanRule.LOCATIONS, f"{name} serves none of {', '.join(header.locations)}")
    if not plan.part_digit and (parts := [code for code in served if code[0] != "0"]):
        reason = f"{name} takes no part of a location: begin {', '.join(parts)} with 0"
        yield Ruling(PlanRule.PART_DIGIT, reason)
    for own in (authority for each, authority in plan.originators.items() if each == org):
        if own.events is not None and event not in own.events:
            yield Ruling(PlanRule.ORIGINATORS, f"under {name}, {org} may not originate {event}")
        beyond = [
            c for c in header.locations if own.locations and not plan.contains(own.locations, c)
        ]
        if beyond:
            reason = f"under {name}, {org} may not alert {', '.join(beyond)}"
            yield Ruling(PlanRule.ORIGINATORS, reason)


def _programme(plan: Plan, alert: Node) -> str | None:
    """The phrase by which a message calls itself one of the public-only kind. A mention further
    down does not count, since a warning must not be lost for naming another alert."""
    wanted = plan.public_only
    if not wanted.phrases:
        return None
    titles: list[str] = []
    openings: list[str] = []
    for info in alert.all("info"):
        titles += [info.get("event"), info.get("headline")]
        openings += map(_opening, _texts(info))
        if len(info.get("event").split()) == 1:
            titles.append(f"{info.get('event')} alert")
    for texts in (titles, openings):
        if _said(wanted.unless, texts):
            return None
        if phrase := _said(wanted.phrases, texts):
            return phrase
    return None


def _texts(info: Node) -> list[str]:
    pairs = (pair for name in ("EASText", "CMAMtext") for pair in info.named("parameter", name))
    return [info.get("description"), *(pair.get("value") for pair in pairs)]


def _opening(text: str) -> str:
    return re.split(r"(?<=\w\w[.!?])\s|\n\s*\n", text[:_OPENING_CHARACTERS], maxsplit=1)[0]


def _said(phrases: Iterable[str], texts: Iterable[str]) -> str | None:
    """As whole words, in any case, with nothing but blanks or dashes between them."""
    whole = " | ".join(texts)
    for phrase in sorted(phrases):
        words = r"[\s-]+".join(re.split("[ -]", phrase))
        if re.search(rf"\b{words}\b", whole, re.IGNORECASE):
            return phrase
    return None


def reach(header: SameHeader) -> tuple[str, ...]:
    """Where it must be heard. A national message has been sent under one city's code."""
    return (NATION,) if header.event in NATIONAL_EVENTS else header.locations


def cautions(plan: Plan, alert: Node, header: SameHeader) -> Iterator[str]:
    """About a message that airs."""
    name = f"the plan {plan.name}"
    if plan.areas and (
        lost := [code for code in reach(header) if plan.serves(code) and not plan.areas_of([code])]
    ):
        yield f"no operational area of {name} has {', '.join(lost)}: only the main feed serves it"
    for test in ("RWT", "RMT"):
        key = f"{test.lower()}_duration"
        stated = header.event == test and key in plan.tests.model_fields_set
        if stated and f"+{(period := getattr(plan.tests, key))}-" not in header.key:
            yield f"under {name}, {test} has the duration {period}; this one airs as it is"
    if plan.public_only.phrases:
        texts = (
            text for info in alert.all("info") for text in (info.get("headline"), *_texts(info))
        )
        if phrase := _said(plan.public_only.phrases, texts):
            yield f'it airs, but mentions "{phrase}", which {name} keeps to the public feeds'
