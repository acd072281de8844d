"""Which event a segment with no VTEC is about. Its product's category says, or else its words."""

import re
from dataclasses import replace

from capbridge.cap.model import ResponseType, Severity, Urgency
from capbridge.products.nws.bulletin import Bulletin, Segment
from capbridge.products.nws.hazards import (
    ASHFALL,
    BY_CATEGORY,
    BY_HEADLINE,
    EMERGENCIES,
    Hazard,
    hazard_named,
)
from capbridge.products.words import collapsed

_OVER = r"(?:CANCELL?ED|LIFTED|RESCINDED|RESTORED|EXPIRED|NO LONGER IN EFFECT)"
_SAYS_OVER = re.compile(rf"\b(?:IS|ARE|HAS|HAVE)(?: NOW)?(?: BEEN)? {_OVER}|\bWILL EXPIRE\b")
_NAMED_OVER = re.compile(r"\bCANCEL(?:L?ED|LATION)?\b")
# What is over must be the alert itself, and not the day's classes.
_THE_ALERT = re.compile(
    r"\b(?:911|ADVISORY|ALERT|EMERGENCY|EVACUATIONS?|MESSAGE|NOTICE|ORDERS?|OUTAGE|SHELTER.IN.PLACE"
    r"|WARNING|WATCH)\b"
)
_ENDS_OVER = re.compile(rf"{_OVER}$")
# With any of these, something may still be in force, and silence could be a missed warning.
_CONDITIONAL = re.compile(r"\b(?:AFTER|AND|DUE|IF|NOT|ONCE|ONLY|PARTS?|SOME|UNLESS|UNTIL|WHEN)\b")
_GOES_ON = re.compile(
    r"\b(?:BUT|EXCEPT|HOWEVER|REMAINS?|STILL|WHILE|NEW|EVACUATE|LEAVE|IMMEDIATELY|MUST|SHELTER NOW"
    r"|TAKE (?:COVER|SHELTER)|(?<!NO LONGER )IN EFFECT)\b"
)
_REQUEST = re.compile(r"\bAT THE REQUEST OF\b")
_ASH = re.compile(r"\bASH ?FALL|VOLCANIC ASH")
_BY_NAME = {hazard.name.upper(): category for category, hazard in BY_CATEGORY.items()}


def category_of(bulletin: Bulletin) -> str | None:
    """By the AWIPS id or, where a copy has lost that, by the product's name."""
    if bulletin.heading and bulletin.heading.category:
        return bulletin.heading.category
    parts = (bulletin.masthead.name or "").upper().split("...")
    return next((_BY_NAME[part] for part in parts if part in _BY_NAME), None)


def uncoded_hazards(bulletin: Bulletin, segment: Segment, category: str) -> list[Hazard]:
    if category in BY_HEADLINE:
        named = [(hazard_named(line), line.upper()) for line in segment.headlines]
        found = [_over(h) if _SAYS_OVER.search(line) else h for h, line in named if h]
        return list({hazard.name: hazard for hazard in found}.values()) or [BY_HEADLINE[category]]
    hazard = BY_CATEGORY[category]
    if category in ("SPS", "MWS") and is_about_ash(segment):
        advisory = category == "MWS" and "ASHFALL ADVISORY" in " ".join(segment.headlines).upper()
        severity = Severity.MODERATE if advisory else Severity.MINOR
        return [replace(hazard, categories=ASHFALL, severity=severity)]
    if _NAMED_OVER.search((bulletin.masthead.name or "").upper()):
        return [_over(hazard)]
    if category in EMERGENCIES:
        said = [*segment.headlines, segment.description, segment.call_to_action]
    else:
        said = list(segment.headlines) if hazard.code and category not in ("SPS", "HLS") else []
    return [_over(hazard) if _says_it_is_over([each for each in said if each]) else hazard]


def _says_it_is_over(texts: list[str]) -> bool:
    """By the headline or the first sentence, if nothing after it takes that back."""
    words = collapsed(". ".join(texts).upper())
    sentences = (each.strip(" .") for each in re.split(r"\.(?: |$)", words))
    lead = next((each for each in sentences if each and not _REQUEST.search(each)), "")
    over = _SAYS_OVER.search(lead) or _ENDS_OVER.search(lead)
    if not (over and _THE_ALERT.search(lead, 0, over.start())):
        return False
    return not (_CONDITIONAL.search(lead) or _GOES_ON.search(words))


def is_about_ash(segment: Segment) -> bool:
    text = segment.text.upper()
    return "VOLCAN" in text and bool(_ASH.search(text))  # wildfires drop ash too


def _over(hazard: Hazard) -> Hazard:
    return replace(
        hazard, response=ResponseType.ALL_CLEAR, urgency=Urgency.PAST, severity=Severity.MINOR
    )
