"""Keeping a burst from delaying what cannot wait."""

import asyncio
import re
from collections.abc import AsyncIterator, Iterable
from contextlib import asynccontextmanager

# As an event code in CAP, or as a tsunami warning's VTEC. It is looked for before anything is
# parsed, so it may be wrong; that changes only the order.
_URGENT = re.compile(rb">\s{0,20}(?:EAN|TSW)\s{0,20}<|\.TS\.W\.")
_OPENING_BYTES = 64 * 1024


def is_urgent(inputs: Iterable[bytes]) -> bool:
    return any(_URGENT.search(data, 0, _OPENING_BYTES) for data in inputs)


class Lane:
    """Lets a few through at a time, in order, so that no queue beyond it grows long. What is
    urgent passes those that wait."""

    def __init__(self, width: int) -> None:
        self._places = asyncio.Semaphore(width)

    @property
    def is_full(self) -> bool:
        return self._places.locked()

    @asynccontextmanager
    async def place(self, *, urgent: bool) -> AsyncIterator[None]:
        if urgent:
            yield
        else:
            async with self._places:
                yield
