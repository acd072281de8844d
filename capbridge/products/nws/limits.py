"""How much one product may ask for. Each VTEC line becomes a message, with its own copy of the
text, and is compared with every other line for the same event."""

from collections import Counter
from collections.abc import Sequence
from operator import mul
from typing import Protocol

from capbridge.products.nws.vtec import Vtec
from capbridge.products.reading import ProductError

MAX_MESSAGES = 2_000
MAX_MENTIONS = 100
"""Of one event in one zone."""
MAX_TEXT = 32_000_000
"""Characters, in all its messages together."""


class Part(Protocol):
    ugcs: tuple[str, ...]
    vtecs: list[Vtec]
    text: str
    area: str


def check_limits(parts: Sequence[Part], shared: int) -> None:
    """`shared` is the length of the text above the segments."""
    counts = [len(part.vtecs) or 1 for part in parts]
    if (messages := sum(counts)) > MAX_MESSAGES:
        raise ProductError(f"the product gives more than the limit of {MAX_MESSAGES:,} messages")
    own = [len(part.text) + len(part.area) for part in parts]
    shared += sum(own[:1])  # the first segment can be the overview
    if messages * shared + sum(map(mul, counts, own)) > MAX_TEXT:
        raise ProductError(f"its messages pass the limit of {MAX_TEXT:,} characters in all")
    if messages > MAX_MENTIONS:
        mentions = Counter(
            (vtec.series, ugc)
            for part in parts
            for vtec in part.vtecs
            if vtec.action != "ROU"
            for ugc in part.ugcs
        )
        for (series, ugc), count in mentions.most_common(1):
            if count > MAX_MENTIONS:
                raise ProductError(
                    f"{ugc} has {series} more than the limit of {MAX_MENTIONS} times"
                )
