"""Bulletins that hold several messages of one kind."""

from collections.abc import Sequence

from capbridge.products.reading import Outcome, ProductError, Reading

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
