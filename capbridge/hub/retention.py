"""Deleting what is older than `store.keep_days`, a little at a time."""

import asyncio
import logging
from datetime import UTC, datetime, timedelta

from capbridge.errors import StoreError
from capbridge.hub.hub import Hub
from capbridge.hub.store import aging, chain

logger = logging.getLogger(__name__)

# Also the wait after a start, in which a clock that is wrong at boot can be set.
LOOK_SECONDS = 600
# Between transactions, so that alerts, and other processes, get the writer's turn.
PAUSE_SECONDS = 0.02


class Retention:
    def __init__(self, hub: Hub) -> None:
        self._hub = hub
        self._swept: datetime | None = None

    async def keep_running(self) -> None:
        while self._hub.config.store.keep_days:
            await asyncio.sleep(LOOK_SECONDS)
            try:
                await self.delete_due()
            except StoreError as error:
                logger.error("old records will be deleted later: %s", error)

    async def delete_due(self) -> None:
        """Raises StoreError. It goes by whole days, since each pruning adds to the log."""
        hub, days = self._hub, self._hub.config.store.keep_days
        if days is None:
            return
        now = hub.clock()
        midnight = now.astimezone(UTC).replace(hour=0, minute=0, second=0, microsecond=0)
        if midnight == self._swept:
            return
        sweep = await hub.read(aging.Sweep.begin, midnight - timedelta(days=days), now)
        alerts = holds = entries = 0
        while (ids := await hub.read(sweep.next_batch)) is not None:
            if ids:
                alerts += await hub.write(aging.delete_alerts, ids, hub.clock())
                await asyncio.sleep(PAUSE_SECONDS)
        while count := await hub.write(aging.delete_holds, sweep.before):
            holds += count
            await asyncio.sleep(PAUSE_SECONDS)
        while count := await hub.write(chain.prune, sweep.before, aging.ACTOR, hub.clock()):
            entries += count
            await asyncio.sleep(PAUSE_SECONDS)
        self._swept = midnight
        if alerts or holds or entries:
            logger.info("deleted %d alerts, %d holds and %d log entries", alerts, holds, entries)
