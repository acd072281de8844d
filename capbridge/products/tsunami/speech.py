"""The words for the air: what to do, then why, in about a minute."""

import re
from collections.abc import Iterable, Iterator
from datetime import datetime

from capbridge.products.times import DAY_NAMES
from capbridge.products.tsunami.facts import Facts
from capbridge.products.tsunami.layout import FLAGS, Paragraph, punctuated

# With the sentence that a device puts first, this stays well inside EAS's two minutes.
MAX_CHARACTERS = 1000

_MOST_PLACES = 3
_OWN_ACTION = re.compile(r"IF YOU ARE LOCATED IN THIS COASTAL AREA\b.{5,200}\.$", FLAGS)
_INSTRUCTION = re.compile(r"IF YOU |PERSONS LOCATED |DO NOT |BE ALERT |URGENT ACTION ", FLAGS)
_EXPLANATION = re.compile(r"TSUNAMI [A-Z]{5,13} (?:MEAN|INDICATE)|BASED (?:UP)?ON ", FLAGS)
# These are said from the facts, lead into a table, or tell of other bulletins.
_NOT_SPOKEN = re.compile(
    r"PRELIMINARY MAGNITUDE|(?:LISTED|GIVEN) BELOW|^THIS WILL BE|(?:WILL|WILL BE|ALSO) ISSUE", FLAGS
)


def own_action(paragraphs: list[Paragraph]) -> str | None:
    return next((punctuated(p.text) for p in paragraphs if _OWN_ACTION.match(p.text)), None)


def instructions(paragraphs: list[Paragraph]) -> list[str]:
    return [
        punctuated(each.text)
        for each in paragraphs
        if each.section == "RECOMMENDED ACTIONS" or _INSTRUCTION.match(each.text)
    ]


def explanations(paragraphs: list[Paragraph]) -> list[str]:
    return [
        punctuated(each.text)
        for each in paragraphs
        if (each.section == "EVALUATION" or _EXPLANATION.match(each.text))
        and each.text.endswith(".")
        and not _NOT_SPOKEN.search(each.text)
    ]


def arrival_sentences(facts: Facts, issued: datetime) -> Iterator[str]:
    if facts.first_arrival:
        yield f"The earliest estimated arrival of waves is {_clock(facts.first_arrival, issued)}."
    elif first := sorted(facts.arrivals, key=lambda arrival: arrival.time)[:_MOST_PLACES]:
        places = "; ".join(f"{each.name}, at {_clock(each.time, issued)}" for each in first)
        yield f"The earliest estimated arrival times are: {places}."


def earthquake_sentences(facts: Facts) -> Iterator[str]:
    quake = facts.earthquake
    # A tsunami that no earthquake caused is given a dummy magnitude, such as 1.0.
    if quake.magnitude and quake.magnitude >= 2 and quake.location:
        size = f"a preliminary magnitude of {quake.magnitude:.1f}"
        yield f"The earthquake, {quake.location}, had {size}."


def script(action: str, state: str, details: Iterable[str]) -> str:
    """A detail that does not fit is left out whole, so that nothing is cut in mid-sentence."""
    spoken = f"{action} {state}"
    for detail in dict.fromkeys(details):
        if detail != action and len(spoken) + 1 + len(detail) <= MAX_CHARACTERS:
            spoken += f" {detail}"
    return spoken


def _clock(time: datetime, issued: datetime) -> str:
    if time.tzname() == "UTC":
        clock = f"{time.hour:02}:{time.minute:02} UTC"
    else:
        half = "AM" if time.hour < 12 else "PM"
        clock = f"{time.hour % 12 or 12}:{time.minute:02} {half} {time.tzname()}"
    if time.date() == issued.astimezone(time.tzinfo).date():
        return clock
    return f"{clock} on {DAY_NAMES[time.weekday()]}"
