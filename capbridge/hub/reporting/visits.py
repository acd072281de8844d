"""Devices' polls, gathered in memory and stored in batches, so that a poll costs no query."""

import asyncio
import logging
from contextlib import suppress
from datetime import datetime, timedelta

from capbridge.errors import StoreError
from capbridge.hub.hub import Hub
from capbridge.hub.store import devices
from capbridge.hub.store.devices import MOST_CHARACTERS, Visit

logger = logging.getLogger(__name__)

FLUSH_SECONDS = 5
TIDY_EVERY = timedelta(hours=1)
# Rows in one transaction, and the pause after it, in which polls and alerts have the processor
# and the store to themselves. With many devices a round takes longer, and so does less work.
BATCH = 100
PAUSE_SECONDS = 0.04
MOST_WAITING_FETCHES = 500_000
NOTHING: frozenset[int] = frozenset()

# A pin and no address, or an address and no pin.
_Who = tuple[str, str]


class Visits:
    """Used from the event loop only."""

    def __init__(self, hub: Hub) -> None:
        self._hub = hub
        self._waiting: dict[_Who, Visit] = {}
        self._waiting_fetches = 0
        # Some devices are given the same alerts at every poll; only the news is worth a row.
        self._given: dict[_Who, frozenset[int]] = {}
        self._lost = 0
        self._tidied = hub.clock()
        self._turn = asyncio.Lock()

    def note(
        self, address: str, pin: str, agent: str, area: str, alerts: frozenset[int], *, poll: bool
    ) -> None:
        now, pin = self._hub.clock(), pin[:MOST_CHARACTERS]
        who = (pin, "" if pin else address)
        earlier = self._waiting.get(who)
        if earlier is None and len(self._waiting) >= devices.MOST_DEVICES:
            self._lost += 1
            return
        visit = earlier
        if visit is None or poll:
            agent, fetched = agent[:MOST_CHARACTERS], earlier.fetched if earlier else {}
            visit = Visit(address, pin, agent, area, now, now if poll else None, fetched)
            self._waiting[who] = visit
        if alerts and alerts is not self._given.get(who):
            self._note_fetches(who, visit, alerts, now)

    def _note_fetches(self, who: _Who, visit: Visit, alerts: frozenset[int], now: datetime) -> None:
        news = alerts.difference(self._given.get(who, NOTHING), visit.fetched)
        if self._waiting_fetches + len(news) > MOST_WAITING_FETCHES:
            self._lost += 1
            return
        self._waiting_fetches += len(news)
        visit.fetched.update(dict.fromkeys(news, now))
        if len(self._given) >= devices.MOST_DEVICES:
            self._given.clear()
        self._given[who] = alerts

    async def keep_flushing(self, stop: asyncio.Event) -> None:
        """Flushes once more after `stop` is set."""
        stopping = False
        while not stopping:
            with suppress(TimeoutError):
                stopping = await asyncio.wait_for(stop.wait(), FLUSH_SECONDS)
            await self.flush(stop)

    async def catch_up(self) -> None:
        """For a report. With a round under way it is a little behind, and does not wait."""
        if not self._turn.locked():
            await self.flush()

    async def flush(self, hurry: asyncio.Event | None = None) -> None:
        """With pauses, until `hurry` is set. What a failing store did not take is kept."""
        async with self._turn:
            waiting, self._waiting, self._waiting_fetches = self._waiting, {}, 0
            try:
                await self._store(waiting, hurry)
                await self._tidy()
            except StoreError as error:
                logger.error("devices' polls will be stored later: %s", error)
                self._put_back(waiting)

    async def _store(self, waiting: dict[_Who, Visit], hurry: asyncio.Event | None) -> None:
        """Takes from `waiting` what it has stored."""
        order = list(waiting)
        while order:
            batch, rows = [], 0
            while order and rows < BATCH:
                batch.append(order.pop())
                rows += 1 + len(waiting[batch[-1]].fetched)
            turned_away = await self._hub.write(devices.note, [waiting[who] for who in batch])
            self._lost += turned_away
            for who in batch:
                del waiting[who]
            if order and hurry and not hurry.is_set():
                await asyncio.sleep(PAUSE_SECONDS)

    def _put_back(self, unstored: dict[_Who, Visit]) -> None:
        for who, old in unstored.items():
            new = self._waiting.get(who)
            if new is None and len(self._waiting) >= devices.MOST_DEVICES:
                self._lost += 1
                continue
            latest = new if new and new.polled else old
            fetched = (new.fetched if new else {}) | old.fetched
            self._waiting[who] = latest._replace(fetched=fetched)
            self._waiting_fetches += len(old.fetched)

    async def _tidy(self) -> None:
        now = self._hub.clock()
        if abs(now - self._tidied) < TIDY_EVERY:
            return
        await self._hub.write(devices.tidy, now)
        if self._lost:
            logger.warning("%d polls were answered but not recorded: too many devices", self._lost)
        self._tidied, self._lost = now, 0
        self._given.clear()
