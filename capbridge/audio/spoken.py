"""The spoken form of an alert's text."""

import re
from collections.abc import Mapping


def spoken_form(text: str, language: str, lexicon: Mapping[str, str]) -> list[str]:
    """The passages to say, with a pause between each and the next."""
    return [" ".join(passage.lower().split()) for passage in re.split(r"\*{3,}", text)]
