"""A watched folder, as LDM or EMWIN fill it. Nothing in it is ever moved or changed."""

import asyncio
import json
import os
import time
from dataclasses import dataclass
from datetime import UTC, datetime

from capbridge.errors import ConfigError, LimitError
from capbridge.hub.hub import Hub
from capbridge.hub.intake.gateway import Gateway
from capbridge.hub.settings.sources import FolderSettings
from capbridge.sources.base import SourceError
from capbridge.sources.feeder import Feeder, digest
from capbridge.sources.spool import Place, Quiet, Stamp, read_on, scan

# A file that looks unfinished is given this many times `settle_seconds`.
PATIENCE = 10
_FILE = "file:"


@dataclass(slots=True)
class _Watch:
    stamp: Stamp
    changed: float
    """When it was last seen to change."""
    waiting: float | None
    """Since when it has had something unread; None once it has all been taken."""
    tried: Quiet | None = None
    problem: str | None = None


class Folder(Feeder):
    longest_pause = 5.0
    scan_seconds = 0.25

    def __init__(self, hub: Hub, gateway: Gateway, settings: FolderSettings) -> None:
        super().__init__(hub, gateway, settings.name)
        self._root, self._settle = settings.path, settings.settle_seconds
        # Refused input is kept in the log.
        if hub.config.signing.key.resolve().is_relative_to(self._root.resolve()):
            raise ConfigError(f"source {self.name}: path holds the signing key; choose another")
        self._watches: dict[str, _Watch] = {}

    async def run(self) -> None:
        self._watches, first = {}, True
        while True:
            began = time.monotonic()
            try:
                files, faults = await asyncio.to_thread(scan, self._root)
            except OSError as error:
                raise SourceError(f"the folder cannot be read: {error.strerror}") from None
            now = time.monotonic()
            gone = first or not self._watches.keys() <= files.keys()
            self._watches = {name: self._watch(name, stamp, now) for name, stamp in files.items()}
            waiting = (name for name, watch in self._watches.items() if watch.waiting is not None)
            for name in sorted(waiting, key=lambda name: (files[name].modified_ns, name)):
                await self._visit(name, self._watches[name], now)
            if gone:
                await self._forget_the_gone(keep=bool(faults))
            faults |= {name: each.problem for name, each in self._watches.items() if each.problem}
            await self.show([f"{_shown(name)}: {fault}" for name, fault in faults.items()])
            first = False
            # A folder of very many files must not take a whole core.
            await asyncio.sleep(max(self.scan_seconds, min(2 * (now - began), 5)))

    def _watch(self, name: str, stamp: Stamp, now: float) -> _Watch:
        if not (watch := self._watches.get(name)):
            return _Watch(stamp, now, None if self._recall(name)[1] == stamp else now)
        if watch.stamp == stamp:
            return watch
        return _Watch(stamp, now, watch.waiting or now, problem=watch.problem)

    def _recall(self, name: str) -> tuple[Place, Stamp | None]:
        """How far it was taken, and how it looked if that was all."""
        offset, sample, stamp = json.loads(self.bookmarks.get(_key(name), '[0, "", null]'))
        return Place(offset, sample), Stamp(*stamp) if stamp else None

    async def _visit(self, name: str, watch: _Watch, now: float) -> None:
        still = now - watch.changed
        quiet = Quiet((still >= self._settle) + (still >= PATIENCE * self._settle))
        if now - (watch.waiting or now) < self._settle or quiet == watch.tried:
            return
        try:
            finished = await self._take_file(name, watch.stamp, quiet)
        except FileNotFoundError:
            return
        except OSError as error:  # it may pass without a change to the file
            watch.problem, watch.waiting = f"it cannot be read: {error.strerror}", now
            return
        except LimitError as error:
            watch.problem, watch.tried = str(error), quiet
            return
        watch.tried, watch.problem = quiet, None
        if finished:
            watch.waiting = None
        elif quiet is Quiet.ABANDONED:
            watch.problem = "it ends in an unfinished product, which has not been taken"

    async def _take_file(self, name: str, stamp: Stamp, quiet: Quiet) -> bool:
        """Returns whether nothing is left."""
        place, _ = self._recall(name)
        # A heading has no month, so an old file must not be read as this month's.
        written = min(max(stamp.modified_ns / 1e9, 0), self.hub.clock().timestamp())
        while True:
            portion = await asyncio.to_thread(read_on, self._root / name, place, stamp, quiet)
            for data in portion.cut_off:
                reason = f"{_shown(name)}: a product is cut off: it has an SOH but no ETX"
                await self.hub.record_refusal(self.originator.name, reason, data)
            for data in portion.whole:
                await self.take(data, datetime.fromtimestamp(written, UTC))
            moved, place = portion.place.offset > place.offset, portion.place
            mark = json.dumps([place.offset, place.sample, None if portion.rest else stamp])
            if self.bookmarks.get(_key(name)) != mark:
                await self.remember({_key(name): mark})
            # What was added since the scan waits its turn.
            if not (portion.rest and moved and place.offset < stamp.size):
                return not portion.rest

    async def _forget_the_gone(self, *, keep: bool) -> None:
        """`keep`: part of the folder is out of sight, and its files may well be there."""
        present = set(map(_key, self._watches))
        gone = [key for key in self.bookmarks if key.startswith(_FILE) and key not in present]
        if gone and not (keep and len(gone) < 100_000):
            await self.remember(dict.fromkeys(gone))


def _key(name: str) -> str:
    return _FILE + digest(os.fsencode(name))


def _shown(name: str) -> str:
    return os.fsencode(name).decode(errors="replace")
