"""Finding a SAME location by its name."""

import re
import unicodedata
from collections.abc import Iterator
from functools import cache

from capbridge.places.names import NATION, is_known, places, state_names

_LONGEST_QUERY = 200
_SHORT_FORMS = {"saint": "st", "sainte": "ste"}


def find_places(query: str) -> Iterator[str]:
    """The locations that have a word beginning with each word asked for, the closest first.

    Case, accents and punctuation do not count. Six digits find that code, which may be a part of a
    county or a marine zone. The nation is never found.
    """
    asked = _words(query[:_LONGEST_QUERY])
    if len(asked) == 1 and asked[0] != NATION and is_known(asked[0]):
        yield asked[0]
    elif asked:
        found = [
            (not all(word in own for word in asked), not _begin(asked[:1], own[:1]), own, code)
            for code, own, state in _index()
            # A state's name narrows a search, but alone it would find each of its counties.
            if _begin(asked, own + state) and any(_begin([word], own) for word in asked)
        ]
        yield from (code for *_, code in sorted(found))


def _begin(beginnings: list[str], words: list[str]) -> bool:
    return all(any(word.startswith(each) for word in words) for each in beginnings)


def _words(text: str) -> list[str]:
    letters = unicodedata.normalize("NFKD", text.casefold())
    bare = re.sub("[\u0300-\u036f'.\u2019\u02bb]", "", letters)
    return list(dict.fromkeys(_SHORT_FORMS.get(word, word) for word in re.findall(r"\w+", bare)))


@cache
def _index() -> list[tuple[str, list[str], list[str]]]:
    states = {state: _words(f"{state} {name}") for state, name in state_names().items()}
    return [
        (f"0{code}", _words(place.name), states.get(place.state, []))
        for code, place in places().items()
    ]
