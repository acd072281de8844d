"""What all sources share: being restarted, saying how they are, and remembering their place."""

import asyncio
import logging
import time
from abc import ABC, abstractmethod
from collections.abc import Mapping
from datetime import datetime

import aiohttp

from capbridge.errors import CapbridgeError
from capbridge.hub.hub import Hub
from capbridge.hub.originators import SOURCE_PREFIX, Originator
from capbridge.hub.store import bookmarks
from capbridge.hub.store.log import Action

logger = logging.getLogger(__name__)

_LAST = "last:"


class SourceError(CapbridgeError):
    """A source has stopped, for the reason given, and will be started again."""


class Source(ABC):
    # Seconds before a restart. The pause doubles for as long as runs fail sooner than the longest.
    first_pause = 1.0
    longest_pause = 30.0

    def __init__(self, hub: Hub, name: str) -> None:
        self.hub = hub
        self.name = name
        self.originator = Originator(SOURCE_PREFIX + name)
        self.problem: str | None = "starting"
        self.last: dict[str, datetime] = {}
        """When it last had each kind of thing, such as a test."""
        self.bookmarks: dict[str, str] = {}
        self._logged: str | None = None

    @abstractmethod
    async def run(self) -> None:
        """Work until cancelled. Returning or raising leads to a restart."""

    async def keep_running(self) -> None:
        pause = self.first_pause
        while True:
            began = time.monotonic()
            try:
                await self._load()
                await self.run()
                problem = "it ended"
            except (CapbridgeError, OSError, aiohttp.ClientError) as error:
                problem = str(error) or type(error).__name__
            except Exception as error:  # a bug of ours must not end the source for good
                logger.exception("source %s failed", self.name)
                problem = f"a fault in capbridge: {error!r}"
            if time.monotonic() - began > self.longest_pause:
                pause, self._logged = self.first_pause, None
            await self.report(problem)
            await asyncio.sleep(pause)
            pause = min(2 * pause, self.longest_pause)

    async def report(self, problem: str) -> None:
        """Shown until `recovered`. One that keeps coming back is logged once."""
        self.problem = problem
        if problem != self._logged:
            self._logged = problem
            await self.hub.record(self.originator.name, Action.SOURCE, problem)

    def recovered(self) -> None:
        self.problem = None

    async def remember(self, changes: Mapping[str, str | None]) -> None:
        """Durably sets bookmarks; None forgets one."""
        await self.hub.write(bookmarks.save, self.name, changes)
        for name, value in changes.items():
            if value is None:
                self.bookmarks.pop(name, None)
            else:
                self.bookmarks[name] = value

    async def mark(self, what: str) -> None:
        """Note for good that it has just had one of these."""
        self.last[what] = self.hub.clock()
        await self.remember({_LAST + what: self.last[what].isoformat()})

    async def _load(self) -> None:
        self.bookmarks = await self.hub.read(bookmarks.load, self.name)
        for name, value in self.bookmarks.items():
            if name.startswith(_LAST):
                self.last[name.removeprefix(_LAST)] = datetime.fromisoformat(value)
