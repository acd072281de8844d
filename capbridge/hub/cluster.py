"""One node among several. A connection of its own hears the others, and holds the leader's lock.

The lock goes with the connection, so it moves when its node dies. A leader that gets no answer
stops its work well before PostgreSQL would give the lock to another.
"""

import asyncio
import logging
import time
from collections.abc import AsyncIterator, Coroutine
from contextlib import AsyncExitStack, ExitStack, asynccontextmanager, suppress
from typing import Any, TypeVar

import psycopg

from capbridge.errors import StoreError
from capbridge.hub.peers import Peers, Turn, Word, Work
from capbridge.hub.store.postgres import CHANNEL, LOCK_LIFE_SECONDS, Postgres, lock_key

logger = logging.getLogger(__name__)

# The store is asked this often as well, so a lost notification costs no more.
BEAT_SECONDS = 0.5
PATIENCE_SECONDS = 4
# A server can answer and yet never commit, as when its synchronous replica has gone.
LONGEST_WRITE_SECONDS = 30
_LEADER = lock_key("leader")

T = TypeVar("T")
Line = psycopg.AsyncConnection[Any]


class Cluster(Peers):
    shared = True

    def __init__(self, database: Postgres) -> None:
        super().__init__()
        self.leading = False
        self._database = database
        self._term: asyncio.Task[None] | None = None

    async def keep_running(self, lead: Work) -> None:
        name = self._database.name
        while True:
            # Unwound last, since the leader's work cannot end while it waits for the store.
            async with AsyncExitStack() as afterwards:
                try:
                    line: Line = await Line.connect(**self._database.parameters, autocommit=True)
                    afterwards.push_async_callback(line.close)
                    afterwards.push_async_callback(self._stand_down)
                    await self._stay_in_touch(line, lead)
                except (psycopg.Error, TimeoutError) as error:
                    cause = str(error).partition("\n")[0]
                    if not self.fault:
                        logger.error("the store is out of reach; the feeds go on: %s", cause)
                    self.fault = f"the store {name} is out of reach: {cause}"
                    self._database.cut_off(self.fault)
                except asyncio.CancelledError:  # the last writes must not hold up the exit
                    fault = f"the store {name} gave no answer before this node stopped"
                    loop = asyncio.get_running_loop()
                    loop.call_later(PATIENCE_SECONDS, self._database.cut_off, fault)
                    raise
            await asyncio.sleep(BEAT_SECONDS)

    @asynccontextmanager
    async def turn(self, what: Turn) -> AsyncIterator[None]:
        async with super().turn(what):
            if self.fault:
                raise StoreError(self.fault)
            held = ExitStack()
            await asyncio.to_thread(held.enter_context, self._database.holding(what))
            try:
                yield
            finally:
                with suppress(StoreError):  # the lock has then gone with its connection
                    await asyncio.to_thread(held.close)

    async def _stay_in_touch(self, line: Line, lead: Work) -> None:
        opening = f"SET idle_session_timeout = '{LOCK_LIFE_SECONDS}s'; LISTEN {CHANNEL}"
        await _promptly(line.execute(opening))
        if self.fault:
            logger.info("the store can be reached again")
        self.fault = self._database.fault = None
        for word in Word:  # whatever was said meanwhile
            self._hear(word)
        while True:
            await self._beat(line, lead)
            async for said in line.notifies(timeout=BEAT_SECONDS):
                self._hear(said.payload)
            self._hear(Word.ALERTS)

    async def _beat(self, line: Line, lead: Work) -> None:
        began = self._database.writing_since
        if began is not None and time.monotonic() - began > LONGEST_WRITE_SECONDS:
            raise TimeoutError(f"a write did not end within {LONGEST_WRITE_SECONDS} s")
        query = "SELECT false" if self.leading else f"SELECT pg_try_advisory_lock({_LEADER})"
        if await (await _promptly(line.execute(query))).fetchone() == (True,):
            logger.info("this node now runs the sources, the schedule and the deliveries")
            self.leading, self._term = True, asyncio.create_task(lead())

    async def _stand_down(self) -> None:
        term, self._term, self.leading = self._term, None, False
        if term:
            term.cancel()
            await asyncio.wait([term])

    def _hear(self, word: str) -> None:
        if word in tuple(Word):
            for listener in self.listeners[Word(word)]:
                listener()


async def _promptly(query: Coroutine[Any, Any, T]) -> T:
    """Not `wait_for`: a cancelled query goes on waiting for a server that has frozen."""
    task = asyncio.create_task(query)
    task.add_done_callback(lambda done: done.cancelled() or done.exception())
    try:
        await asyncio.wait([task], timeout=PATIENCE_SECONDS)
        if not task.done():
            raise TimeoutError(f"no answer came within {PATIENCE_SECONDS} s")
        return task.result()
    finally:
        task.cancel()
