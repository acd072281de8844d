"""What a person has entered, as typed. Nothing here is checked, so that nothing is lost."""

from collections.abc import Iterable, Iterator
from dataclasses import asdict, dataclass, fields
from typing import Any, NamedTuple, Self

# The prefix of each language's fields, and its tag.
LANGUAGES = {"en": "en-US", "es": "es-US"}
# As a duration: an Update ends when its alert would have.
UNCHANGED = "unchanged"

_LISTS = ("places", "channels")


class Remark(NamedTuple):
    field: str
    """Empty when it is about the whole."""
    text: str
    stops: bool = True
    """Whether it must be put right before anything is sent."""


@dataclass(frozen=True, slots=True)
class Words:
    headline: str = ""
    description: str = ""
    instruction: str = ""
    short: str = ""
    """CMAMtext."""
    long: str = ""
    """CMAMlongtext."""
    area: str = ""
    """areaDesc, where the places' own names will not do."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Entry:
    key: str = ""
    """Random, and given when the form opens. It becomes the identifier."""
    template: str = ""
    update: str = ""
    """The id of the alert that it updates."""
    status: str = ""
    event: str = ""
    sender: str = ""
    sender_name: str = ""
    minutes: str = "60"
    urgency: str = ""
    severity: str = ""
    certainty: str = ""
    web: str = ""
    polygon: str = ""
    spanish: str = ""
    """Not empty if the Spanish words are to be sent."""
    places: tuple[str, ...] = ()
    channels: tuple[str, ...] = ()
    en: Words = Words()
    es: Words = Words()

    @classmethod
    def from_pairs(cls, pairs: Iterable[tuple[str, str]]) -> Self:
        typed = [(name, _plain(value)) for name, value in pairs]
        given = dict(typed)
        values: dict[str, Any] = {each.name: given.get(each.name, "") for each in fields(cls)}
        for wanted in _LISTS:
            values[wanted] = tuple(dict.fromkeys(value for name, value in typed if name == wanted))
        for prefix in LANGUAGES:
            values[prefix] = Words(*(given.get(f"{prefix}_{it.name}", "") for it in fields(Words)))
        return cls(**values)

    def pairs(self) -> Iterator[tuple[str, str]]:
        for name, value in asdict(self).items():
            if name in _LISTS:
                yield from ((name, each) for each in value)
            elif name in LANGUAGES:
                yield from ((f"{name}_{part}", text) for part, text in value.items())
            else:
                yield name, value

    @property
    def wordings(self) -> dict[str, Words]:
        """Those that are to be sent, by prefix."""
        return {"en": self.en, "es": self.es} if self.spanish else {"en": self.en}

    @property
    def is_for_phones(self) -> bool:
        return "CMAS" in self.channels

    def texts(self) -> dict[str, str]:
        """All the prose that is to be sent, by field."""
        found = {"sender_name": self.sender_name, "web": self.web}
        for prefix, words in self.wordings.items():
            for name, text in asdict(words).items():
                if self.is_for_phones or name not in ("short", "long"):
                    found[f"{prefix}_{name}"] = text
        return found


def _plain(text: str) -> str:
    """A browser rewrites line ends each time that it sends a form, which must change nothing."""
    return text.replace("\r\n", "\n").replace("\r", "\n").strip()
