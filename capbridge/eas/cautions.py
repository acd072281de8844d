"""What an originator should know about an accepted message: all that will not air as written."""

from collections.abc import Iterable, Iterator, Sequence

from capbridge.cap.document import Node
from capbridge.cap.model import DEFAULT_LANGUAGE
from capbridge.eas.codes import EVENTS, RETIRED_EVENTS
from capbridge.eas.header import MAX_DURATION, MAX_LOCATIONS, SameHeader
from capbridge.eas.languages import block_in, language_of
from capbridge.eas.steps import geocodes
from capbridge.eas.text import message_fields
from capbridge.places.names import covers, is_known


def about_header(header: SameHeader, *, capped: bool) -> Iterator[str]:
    if header.event in RETIRED_EVENTS:
        yield f"the event code {header.event} is no longer authorised; devices may not relay it"
    elif header.event not in EVENTS:
        yield f"the event code {header.event} is unknown to 47 CFR 11.31; devices may not relay it"
    if unknown := [code for code in header.locations if not is_known(code)]:
        yield f"unknown location codes are sent as they are: {_listed(unknown)}"
    if capped:
        hours = MAX_DURATION.total_seconds() / 3600
        yield f"the header ends before the alert expires: its longest period is {hours} hours"


def about_areas(
    header: SameHeader, infos: Sequence[Node], primary: Node, *, ipaws: bool
) -> Iterator[str]:
    """No area is dropped in silence."""

    def codes(areas: Iterable[Node]) -> list[str]:
        return [node.get("value") for area in areas for node in geocodes(area, ipaws=ipaws)]

    def unreached(areas: Iterable[Node]) -> list[str]:
        return [
            code
            for code in dict.fromkeys(codes(areas))
            if code not in first and not any(covers(sent, code) for sent in header.locations)
        ]

    in_first_area = codes(primary.all("area")[:1])
    first = set(in_first_area)
    if beyond := [code for code in in_first_area[MAX_LOCATIONS:] if code not in header.locations]:
        yield (
            f"a header holds {MAX_LOCATIONS} locations and the alert has {len(in_first_area)}; "
            f"left out: {_listed(beyond)}"
        )
    further = unreached(primary.all("area")[1:])
    if further:
        yield f"only the first area is used; left out, from further areas: {_listed(further)}"
    named = set(further)
    elsewhere = unreached(
        area for info in infos if info is not primary for area in info.all("area")
    )
    if elsewhere := [code for code in elsewhere if code not in named]:
        yield f"one info block makes the header; left out, from other blocks: {_listed(elsewhere)}"


def about_blocks(header: SameHeader, infos: Sequence[Node], primary: Node) -> Iterator[str]:
    for kind, name, used in (
        ("eventCode", "SAME", header.event),
        ("parameter", "EAS-ORG", header.originator),
    ):
        values = (pair.get("value") for info in infos for pair in info.named(kind, name)[:1])
        if others := [value for value in values if value != used]:
            yield f"the {name} {kind} is {used} here but {_listed(others)} in other info blocks"
    must_carry = (pair for info in infos for pair in info.named("parameter", "EAS-Must-Carry")[:1])
    if any(pair.get("value").lower() == "true" for pair in must_carry):
        yield "must-carry (EAS-Must-Carry) is set; it is not acted on, as 47 CFR 11.56(a)(2) rules"
    if not message_fields(primary):
        yield (
            f"the {language_of(primary)} block has no description, instruction or EASText; "
            "the text gives only the event, places and times"
        )
    if _spanish_repeats_english(infos):
        yield "the Spanish info block only repeats the English text; translate it or leave it out"


def _spanish_repeats_english(infos: Sequence[Node]) -> bool:
    english, spanish = block_in(infos, DEFAULT_LANGUAGE), block_in(infos, "es-US")
    if english is None or spanish is None:
        return False
    words = [text.casefold() for text in message_fields(spanish).values()]
    return bool(words) and set(words) <= {it.casefold() for it in message_fields(english).values()}


def _listed(codes: Iterable[str]) -> str:
    return ", ".join(code[:20] for code in dict.fromkeys(codes))
