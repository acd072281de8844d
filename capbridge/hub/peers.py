"""What a node needs of the others. This one has none; `cluster.py` has the one that has."""

import asyncio
from collections import defaultdict
from collections.abc import AsyncIterator, Callable, Coroutine
from contextlib import asynccontextmanager
from enum import StrEnum
from typing import Any

Work = Callable[[], Coroutine[Any, Any, None]]


class Word(StrEnum):
    """What nodes tell each other. Any may be lost, so none carries state."""

    ALERTS = "alerts"
    HEARD = "heard"
    AUDIO = "audio"


class Turn(StrEnum):
    PRODUCTS = "products"
    RETRACTIONS = "retractions"


class Peers:
    shared = False

    def __init__(self) -> None:
        self.leading = True
        """Whether the sources, the schedule and the deliveries run here."""
        self.fault: str | None = None
        """Why the store is known to be out of reach."""
        self.listeners: dict[Word, list[Callable[[], None]]] = defaultdict(list)
        self._turns = {what: asyncio.Lock() for what in Turn}

    async def keep_running(self, lead: Work) -> None:
        """Runs `lead` whenever this node is the one to."""
        await lead()

    @asynccontextmanager
    async def turn(self, what: Turn) -> AsyncIterator[None]:
        """For work that reads and then publishes, and must see all that the one before it did."""
        async with self._turns[what]:
            yield
