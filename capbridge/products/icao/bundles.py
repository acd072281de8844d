"""Bulletins of several messages, each of which is read as a product in its own right.

For files in which most messages are routine, see aviation/batch.py.
"""

import re
from collections.abc import Sequence
from dataclasses import replace

from capbridge.cap.model import Status
from capbridge.products.heading import read_heading
from capbridge.products.icao.marks import status_of
from capbridge.products.reading import Context, Format, Outcome, ProductError, Reading
from capbridge.products.words import collapsed

MAX_MESSAGES = 200
MAX_CHARACTERS = 20_000
"""Of one message. The longest real ones have about 3,000."""


def pieces(words: str, starts: Sequence[int]) -> list[str]:
    """The text of each message, from its start to the next."""
    if len(starts) > MAX_MESSAGES:
        raise ProductError(f"the bulletin has more than the limit of {MAX_MESSAGES} messages")
    texts = [words[a:b].strip() for a, b in zip(starts, [*starts[1:], None], strict=True)]
    if max(starts[0], *map(len, texts)) > MAX_CHARACTERS:
        raise ProductError(f"a message is longer than the limit of {MAX_CHARACTERS:,} characters")
    return texts


def together(readings: Sequence[Reading]) -> Reading:
    """One message in doubt holds the bulletin. Those that are no alerts become warnings."""
    wanted = [each for each in readings if each.outcome is not Outcome.IGNORED]
    if not wanted:
        return readings[0]
    held = [each.reason or "" for each in wanted if each.outcome is Outcome.HELD]
    passed = [each.reason or "" for each in readings if each.outcome is Outcome.IGNORED]
    return Reading(
        wanted[0].kind,
        Outcome.HELD if held else Outcome.CONVERTED,
        "; ".join(dict.fromkeys(held)) or None,
        tuple(notice for each in wanted for notice in each.notices),
        (*(warning for each in wanted for warning in each.warnings), *passed),
    )


def one_by_one(read: Format, opening: re.Pattern[str]) -> Format:
    """For a format that reads one message, when several may stand in a file with no framing."""

    def read_all(text: str, context: Context) -> Reading | None:
        first = read(text, context)
        words = collapsed(text) if first else ""
        starts = [match.start() for match in opening.finditer(words)]
        if len(starts) < 2:
            return first
        heading = read_heading(text)
        lead = f"{heading}\n" if heading else ""
        parts = [read(lead + piece, context) for piece in pieces(words, starts)]
        if first is None or None in parts:
            return first  # the opening was only quoted
        reading = together([part for part in parts if part])
        real = any(notice.alert.status is Status.ACTUAL for notice in reading.notices)
        if real and status_of(text)[0] is not Status.ACTUAL:
            doubt = "it holds several messages, and a mark of a test that may be meant for all"
            return replace(reading, outcome=Outcome.HELD, reason=doubt)
        return reading

    return read_all
