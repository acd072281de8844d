"""Words by which a tsunami bulletin declares itself a test."""

import re

from capbridge.cap.wording import declared_test
from capbridge.products.tsunami.layout import FLAGS, Paragraph
from capbridge.products.words import collapsed

# A title names no place, so there the word alone is enough.
_IN_TITLE = re.compile(r"(?<![A-Z])(?:TEST|EXERCISE|DRILL|DUMMY)(?![A-Z])", FLAGS)
_WRAPPED = re.compile(r"\.*+ ?(TEST|EXERCISE)\b.*\b\1[. ]{0,5}$", FLAGS)
_PRACTICE = re.compile(r"\bFOR PRACTIC(?:E|ING) PURPOSES\b|\bTHIS IS AN IMAGINARY\b", FLAGS)


def titled_test(title: str, paragraphs: list[Paragraph]) -> str | None:
    """A declaration in the title or a headline, where the centres put theirs."""
    if word := _IN_TITLE.search(title):
        return word[0]
    for paragraph in paragraphs:
        if wrapped := _WRAPPED.match(paragraph.text):
            return wrapped[1]
        if paragraph.text.startswith("..") and (words := declared_test(paragraph.text)):
            return words
    return None


def worded_test(text: str) -> str | None:
    """A declaration anywhere."""
    practice = _PRACTICE.search(collapsed(text))
    return declared_test(text) or (practice[0] if practice else None)
