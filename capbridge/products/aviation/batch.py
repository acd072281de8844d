"""Files and bulletins that hold many short messages, of which few are about ash.

They give one reading, which is silent on the routine ones, unlike those of icao/bundles.py.
"""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from capbridge.products.icao.message import make_reading
from capbridge.products.reading import Notice, Outcome, ProductError, Reading
from capbridge.products.series import SeriesNotice
from capbridge.products.words import collapsed

MAX_LEAD = 1000
"""Characters before the first message. One that starts later is quoted in something else."""
MAX_MESSAGES = 5000
MAX_ASH_MESSAGES = 500
"""Fewer, since each can name all those before it."""
MAX_ASH_LENGTH = 20_000


@dataclass(frozen=True, slots=True)
class Message:
    head: re.Match[str]
    text: str
    """From its head to the next, single-spaced."""
    lead: str
    """What stands above it, and may mark it as an exercise."""

    @property
    def whole(self) -> str:
        return f"{self.lead} {self.text}"

    @property
    def body(self) -> str:
        """In capitals, after its head and up to any `=`."""
        return self.text[len(self.head[0]) :].partition("=")[0].strip().upper()

    @property
    def own(self) -> str:
        """Up to any `=`, for the description."""
        return self.text.partition("=")[0].strip()

    def part(self, name: str) -> str:
        return (self.head[name] or "").upper()


def split_messages(text: str, head: re.Pattern[str]) -> list[Message]:
    """None at all if the text is of another format."""
    first = head.search(collapsed(text[: 8 * MAX_LEAD])[: 2 * MAX_LEAD])
    if not first or first.start() > MAX_LEAD or "<?xml" in first.string[: first.start()]:
        return []
    flat = collapsed(text)
    heads: list[re.Match[str]] = []
    for match in head.finditer(flat):
        if len(heads) == MAX_MESSAGES:
            raise ProductError(f"the product has more than the limit of {MAX_MESSAGES:,} messages")
        heads.append(match)
    messages, between = [], ""
    for match, end in zip(heads, [*(each.start() for each in heads[1:]), len(flat)], strict=False):
        own = flat[match.start() : end].strip()
        messages.append(Message(match, own, f"{flat[: first.start()]} {between}"))
        between = own.partition("=")[2]  # a mark there could belong to either
    return messages


def read_each(
    kind: str, messages: Sequence[Message], read: Callable[[Message, list[str]], Sequence[Notice]]
) -> Reading | None:
    """`read` raises ProductError for a message about ash that is in doubt, which holds it."""
    if not messages:
        return None
    notices: list[Notice] = []
    warnings: list[str] = []
    doubts, alerting = [], []
    for message in messages:
        try:
            made = read(message, warnings)
        except ProductError as error:
            doubts.append(f"{message.head[0].strip('( ')[:40]}: {error}")
            continue
        notices += made
        if any(isinstance(each, SeriesNotice) and not each.cancels for each in made):
            alerting.append(message.whole)
        if len(alerting) > MAX_ASH_MESSAGES:
            raise ProductError(f"more than the limit of {MAX_ASH_MESSAGES} messages report ash")
    if not (notices or doubts):
        reason = "; ".join(warnings[:5]) or "it reports no volcanic ash"
        return Reading(kind, Outcome.IGNORED, reason, warnings=tuple(warnings))
    reading = make_reading(kind, " ".join(alerting), notices, warnings, doubts)
    return reading if alerting or doubts else replace(reading, reason="it reports no ash in force")


def check_length(message: Message) -> None:
    if len(message.text) > MAX_ASH_LENGTH:
        raise ProductError(f"it is longer than the limit of {MAX_ASH_LENGTH:,} characters")
