"""What is wrong with an entry, field by field, all at once."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime
from typing import NamedTuple

from capbridge.cap.model import Status
from capbridge.cap.xml import ILLEGAL_CHARACTER
from capbridge.eas.codes import EVENTS
from capbridge.eas.header import MAX_LOCATIONS
from capbridge.eas.text import MAX_TEXT
from capbridge.hub.composer.choices import LEVELS, Choices
from capbridge.hub.composer.entry import UNCHANGED, Entry, Remark, Words
from capbridge.hub.composer.message import air_texts, expiry
from capbridge.hub.composer.polygon import polygon_remarks
from capbridge.hub.composer.templates import BLANK
from capbridge.hub.composer.updating import entry_from
from capbridge.hub.duty.corrections import LONG_TEXT, SHORT_TEXT
from capbridge.places.names import NATION, is_known, place_name

LONGEST_FIELD = 10_000
_LONGEST_NAME = 200  # EAS cuts a longer one


class Count(NamedTuple):
    length: int
    limit: int


def counts(entry: Entry, choices: Choices, sent: datetime) -> dict[str, Count]:
    """By field, however unfinished the entry. The whole EAS text is counted at the instruction."""
    found = {}
    for prefix, air in air_texts(_stand_in(entry, choices, sent), choices, sent).items():
        words: Words = getattr(entry, prefix)
        unread = sum(len(text[LONGEST_FIELD:]) for text in (words.description, words.instruction))
        found[f"{prefix}_instruction"] = Count(air.length + unread, MAX_TEXT)
        found[f"{prefix}_short"] = Count(len(words.short), SHORT_TEXT)
        found[f"{prefix}_long"] = Count(len(words.long), LONG_TEXT)
    return found


def _stand_in(entry: Entry, choices: Choices, sent: datetime) -> Entry:
    """For counting only: what makes the EAS text, with something for whatever is missing."""

    def clean(text: str) -> str:
        return ILLEGAL_CHARACTER.sub(" ", text[:LONGEST_FIELD])

    en, es = (Words("", clean(w.description), clean(w.instruction)) for w in (entry.en, entry.es))
    places = tuple(code for code in entry.places if is_known(code) or code in choices.plan.splits)
    plain = Entry(status=Status.DRAFT, spanish="yes", en=en, es=es)
    return replace(
        plain,
        event=entry.event if entry.event in EVENTS else "CEM",
        sender_name=clean(entry.sender_name),
        minutes=plain.minutes if _duration_fault(entry, choices, sent) else entry.minutes,
        places=places[:MAX_LOCATIONS] or (NATION,),
    )


def remarks_on(entry: Entry, choices: Choices, sent: datetime) -> list[Remark]:
    return [
        *_about_choices(entry, choices, sent),
        *_about_area(entry, choices),
        *_about_words(entry),
        *_about_lengths(entry, counts(entry, choices, sent)),
    ]


def _about_choices(entry: Entry, choices: Choices, sent: datetime) -> Iterator[Remark]:
    if entry.event not in choices.events(entry):
        yield Remark("event", "Choose an event from the list.")
    if entry.status not in choices.statuses:
        yield Remark("status", "Choose one of these.")
    if fault := _duration_fault(entry, choices, sent):
        yield Remark("minutes", fault)
    if not entry.channels or not set(entry.channels) <= set(choices.channels):
        yield Remark("channels", "Choose at least one of these.")
    if entry.sender not in choices.senders:
        yield Remark("sender", "Choose a sender from the list.")
    for name, levels in LEVELS.items():
        if getattr(entry, name) not in ("", *levels):
            yield Remark(name, "Choose one from the list.")


def _duration_fault(entry: Entry, choices: Choices, sent: datetime) -> str | None:
    if entry.minutes not in choices.durations:
        return "Choose how long it lasts."
    if entry.minutes == UNCHANGED and expiry(entry, choices, sent) <= sent:
        return "That time is past, or less than a minute away. Choose how long it lasts."
    return None


def _about_area(entry: Entry, choices: Choices) -> Iterator[Remark]:
    allowed = [code for code in entry.places if choices.may_alert(code, entry.event)]
    if not entry.places:
        yield Remark("places", "Find a place by its name, and tick it.")
    if barred := [place_name(code[:20]) for code in entry.places if code not in allowed]:
        yield Remark("places", f"You may not alert {'; '.join(barred)}.")
    if beyond := "; ".join(map(place_name, allowed[MAX_LOCATIONS:])):
        text = f"An alert holds {MAX_LOCATIONS} places. Untick these, and send a second: {beyond}."
        yield Remark("places", text)
    if (basis := choices.basis) and set(entry.places) != set(basis.alert.geocode_values("SAME")):
        before = entry_from(basis, choices)
        for prefix, words in entry.wordings.items():
            if words.area and words.area == getattr(before, prefix).area:
                yield Remark(f"{prefix}_area", "The places have changed, but this has not.", False)
    if len(entry.polygon) > LONGEST_FIELD:
        yield Remark("polygon", f"It has more than {LONGEST_FIELD:,} characters.")
    elif entry.polygon:
        yield from polygon_remarks(entry.polygon, allowed[:MAX_LOCATIONS])


def _about_words(entry: Entry) -> Iterator[Remark]:
    for field, text in entry.texts().items():
        limit = _LONGEST_NAME if field == "sender_name" else LONGEST_FIELD
        if len(text) > limit:
            yield Remark(field, f"It has more than {limit:,} characters.")
        elif found := ILLEGAL_CHARACTER.search(text):
            place = f"U+{ord(found[0]):04X}, at character {found.start() + 1}"
            yield Remark(field, f"It has an unseen control code ({place}). Type that part again.")
        elif marks := list(dict.fromkeys(BLANK.findall(text))):
            blanks = ", ".join([mark for mark in marks if len(mark) > 1][:10])
            advice = "Square brackets mark blanks. Remove them, or use round ones."
            yield Remark(field, f"Fill in {blanks}, without the brackets." if blanks else advice)
        elif not text and field.endswith("_description"):
            yield Remark(field, "Say what is happening.")
        elif not text and field.endswith("_short"):
            yield Remark(field, "Write it, or untick Phones.")


def _about_lengths(entry: Entry, counted: dict[str, Count]) -> Iterator[Remark]:
    sent = entry.texts()
    for field, (length, limit) in counted.items():
        is_whole = limit == MAX_TEXT
        if length > limit and field in sent and (not is_whole or "EAS" in entry.channels):
            subject = "The whole text for radio and TV" if is_whole else "It"
            yield Remark(field, f"{subject} has {length} characters. Shorten it to {limit}.")
