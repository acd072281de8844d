"""What the sources of bulletins and CAP share: the way into the gateway."""

import asyncio
import hashlib
import logging
from collections.abc import Awaitable, Callable
from datetime import datetime
from typing import TypeVar

from capbridge.errors import StoreError
from capbridge.hub.hub import Hub
from capbridge.hub.intake.gateway import Gateway, Taken
from capbridge.hub.originators import Originator
from capbridge.hub.store.log import Action
from capbridge.products.reading import Outcome
from capbridge.sources.base import Source

logger = logging.getLogger(__name__)

T = TypeVar("T")


def digest(*parts: str | bytes) -> str:
    """A short name for a bookmark, whatever it stands for."""
    encoded = (p.encode(errors="surrogatepass") if isinstance(p, str) else p for p in parts)
    return hashlib.sha256(b"\0".join(encoded)).hexdigest()[:20]


class Feeder(Source):
    def __init__(self, hub: Hub, gateway: Gateway, name: str) -> None:
        super().__init__(hub, name)
        self._gateway = gateway
        self._noted: set[str] = set()

    async def take(self, data: bytes, received: datetime | None) -> None:
        """Bulletins or CAP. Returns once what became of them is stored."""
        await self._hand_over(
            data, lambda: self._gateway.take(data, self.originator, received=received)
        )
        self.last["product"] = self.hub.clock()

    async def take_cap(self, data: bytes, warnings: tuple[str, ...] = ()) -> Taken:
        poster = self.poster_of(data)
        taken = await self._hand_over(
            data, lambda: self._gateway.take_cap(data, poster, warnings=warnings)
        )
        return taken or Taken("cap", Outcome.REJECTED, "a fault in capbridge")

    def poster_of(self, data: bytes) -> Originator:
        """With the permissions under which this CAP is published."""
        return self.originator

    async def note(self, event: str) -> None:
        """For the log: something was lost, though the source works."""
        await self.hub.record(self.originator.name, Action.SOURCE, event)

    async def show(self, problems: list[str]) -> None:
        """All that is wrong now. Each is logged once for as long as it lasts."""
        for problem in problems:
            if problem not in self._noted:
                await self.note(problem)
        self._noted, self._logged = set(problems), None
        more = f" (and {len(problems) - 1} more)" if len(problems) > 1 else ""
        self.problem = problems[0] + more if problems else None

    async def insist(self, work: Callable[[], Awaitable[T]]) -> T:
        """Outwaits a failing store, so that nothing in hand is lost or overtaken."""
        pause, before = self.first_pause, self.problem
        while True:
            try:
                result = await work()
            except StoreError as error:
                await self.report(str(error))
                await asyncio.sleep(pause)
                pause = min(2 * pause, self.longest_pause)
            else:
                self.problem = before
                return result

    async def _hand_over(self, data: bytes, work: Callable[[], Awaitable[T]]) -> T | None:
        try:
            return await self.insist(work)
        except Exception as error:  # one input that trips a bug must not block all behind it
            logger.exception("source %s failed on one input", self.name)
            reason = f"a fault in capbridge: {error!r}"
            await self.hub.record_refusal(self.originator.name, reason, data)
            return None
