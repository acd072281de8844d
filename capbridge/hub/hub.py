"""The one publishing path. Every way in calls Hub.publish."""

import asyncio
import logging
from collections.abc import Callable, Coroutine, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, Concatenate, ParamSpec, Self, TypeVar

from sqlalchemy import Connection

from capbridge.cap.compose import cancellation
from capbridge.cap.xml import write_alert
from capbridge.errors import StoreError
from capbridge.hub.board import Posting
from capbridge.hub.config import Config
from capbridge.hub.delivery.courier import Courier
from capbridge.hub.folder import open_store
from capbridge.hub.keyring import Keyring, load_keyring
from capbridge.hub.metrics import Metrics
from capbridge.hub.originators import Originator
from capbridge.hub.peers import Peers, Word
from capbridge.hub.publishing import ledger
from capbridge.hub.publishing.admission import Candidate, admit
from capbridge.hub.publishing.approval import (
    WOULD_BE_HELD,
    Held,
    approval_needed,
    keep_for_approval,
)
from capbridge.hub.publishing.lane import Lane, is_urgent
from capbridge.hub.publishing.lifecycle import Outcome
from capbridge.hub.records import Channel, Receipt, Refusal, State, Submission
from capbridge.hub.store import alerts, log, originators
from capbridge.hub.store.database import Database
from capbridge.hub.store.overtaking import refuse_if_overtaken
from capbridge.hub.store.postings import missed, whole_board
from capbridge.hub.store.sqlite import Sqlite
from capbridge.hub.studio import Studio
from capbridge.plan.load import load_plan
from capbridge.plan.model import Plan

logger = logging.getLogger(__name__)

# Side by side they spend more time handing each other the GIL than they save.
AT_ONCE = 1

Clock = Callable[[], datetime]
P = ParamSpec("P")
T = TypeVar("T")


def system_clock() -> datetime:
    return datetime.now(UTC)


class Hub:
    def __init__(
        self, config: Config, plan: Plan, keyring: Keyring, database: Database, clock: Clock
    ) -> None:
        self.config = config
        self.plan = plan
        self.keyring = keyring
        self.clock = clock
        self.base_url = config.server.public_url or ""
        """Where devices reach us. Without a public URL, the server sets it once it listens."""
        self.metrics = Metrics()
        self._lane = Lane(AT_ONCE)
        self.studio = Studio(config, plan, database, self.metrics, clock, self._lane, self._posted)
        self.courier = Courier(self)
        self.peers = _peers_of(database)
        self.peers.listeners[Word.AUDIO].append(self.studio.forget)
        self.database = database
        # Held from the commit until the board shows it, so that both see alerts in one order.
        self._turn = asyncio.Lock()
        self._publishing: set[asyncio.Task[Any]] = set()
        self._news = asyncio.Event()
        self._lookups: dict[str, asyncio.Task[Originator | None]] = {}
        with database.read() as connection:
            self.board, self.latest_id = whole_board(connection, clock())

    @classmethod
    def open(cls, folder: Path, config: Config, clock: Clock = system_clock) -> Self:
        plan, keyring = load_plan(config.eas.plan, folder), load_keyring(config.signing)
        return cls(config, plan, keyring, open_store(folder, config), clock)

    def _posted(self, alert_id: int) -> Posting | None:
        return self.board.find(alert_id)

    def resume(self) -> None:
        """Take up the work that a restart cut short."""
        for posting in self.board.snapshot(Channel.EAS, self.clock()).postings:
            if posting.record.broadcast:
                self.studio.rehearse(posting.record)

    async def keep_up(self) -> None:
        """Shows on this node's feeds what the others accept."""
        told = asyncio.Event()
        self.peers.listeners[Word.ALERTS].append(told.set)
        while True:
            await told.wait()
            told.clear()
            with suppress(StoreError):  # it is asked again at the next beat
                if await self.read(alerts.latest_id) != self.latest_id:
                    async with self._turn:
                        await self._catch_up()

    async def _catch_up(self) -> None:
        now = self.clock()
        latest, postings, changed = await self.read(missed, self.latest_id, now)
        if latest < self.latest_id:
            logger.error("the store has lost the alerts after %s; the feeds now follow it", latest)
            self.board, latest = await self.read(whole_board, now)
        else:
            self.board.restate(changed)
            for posting in postings:
                self.board.add(posting, now)
        self._advance(latest)

    def _advance(self, latest: int) -> None:
        self.latest_id = latest
        self._news.set()
        self._news = asyncio.Event()

    async def tell(self, word: Word) -> None:
        if self.peers.shared:
            with suppress(StoreError):
                await self.write(self.database.tell, word)

    async def close(self) -> None:
        while self._publishing:
            await asyncio.wait(self._publishing)
        await self.studio.close()
        self.database.close()

    async def publish(self, submission: Submission, *, urgent: bool = False) -> Receipt:
        """Returns once the alert is on disk and on the feeds. Raises Refusal or StoreError."""
        (result,) = await self.publish_all([submission], urgent=urgent)
        if isinstance(result, Refusal):
            raise result
        return result

    async def publish_all(
        self, submissions: Sequence[Submission], *, urgent: bool = False
    ) -> list[Receipt | Refusal]:
        """In one transaction, so that a crash cannot leave half a product.

        A caller that holds a turn sets `urgent`, since what is urgent may be waiting for that turn.
        """
        return await self.finish(self._publish(submissions, urgent)) if submissions else []

    async def finish(self, work: Coroutine[Any, Any, T]) -> T:
        """Runs to its end even if the caller goes away, which must not leave an alert stored but
        missing from the feeds."""
        task = asyncio.create_task(work)
        self._publishing.add(task)
        task.add_done_callback(self._publishing.discard)
        return await asyncio.shield(task)

    async def preview(self, submission: Submission) -> Receipt:
        """What `publish` would answer now. Nothing is stored."""
        admitted = await asyncio.to_thread(self._admit, submission)
        if isinstance(admitted, Refusal):
            raise admitted
        receipt, _ = await self.read(ledger.judge, admitted, self.clock())
        if not receipt.repeat and (reason := approval_needed(self.plan, submission, admitted)):
            if receipt.record.channels:
                await self.read(refuse_if_overtaken, admitted.record, self.clock())
            return replace(receipt, record=receipt.record.warned(f"{WOULD_BE_HELD}: {reason}"))
        return receipt

    async def originator_with(self, token: str) -> Originator | None:
        """A burst under one token shares its queries, which would else queue before all others."""
        if (lookup := self._lookups.get(token)) is None:
            query = self.read(originators.originator_with, token)
            lookup = self._lookups[token] = asyncio.create_task(query)
            lookup.add_done_callback(lambda _: self._lookups.pop(token))
        return await asyncio.shield(lookup)

    async def record_refusal(self, actor: str, reason: str, data: bytes | None = None) -> None:
        await self.record(actor, log.Action.REFUSED, reason, data=data)

    async def record(
        self,
        actor: str,
        action: log.Action,
        reason: str,
        *,
        alert_id: int | None = None,
        data: bytes | None = None,
    ) -> None:
        """A log entry that stands alone. A failing store must not hide the event, nor stop us."""
        self.announce(actor, action, reason)
        now = self.clock()
        try:
            await self.write(log.append, now, actor, action, reason, alert_id=alert_id, data=data)
        except StoreError as error:
            logger.error("that could not be logged: %s", error)

    def announce(self, actor: str, action: log.Action, reason: str) -> None:
        level = logging.WARNING if action in log.TROUBLE else logging.INFO
        logger.log(level, "%s from %s: %r", action, actor, reason)
        self.metrics.messages.labels(action).inc()

    def news(self) -> asyncio.Event:
        """Set when the next alert has been stored."""
        return self._news

    async def read(
        self, query: Callable[Concatenate[Connection, P], T], *args: P.args, **kwargs: P.kwargs
    ) -> T:
        def run() -> T:
            with self.database.read() as connection:
                return query(connection, *args, **kwargs)

        return await self._in_thread(run)

    async def write(
        self, change: Callable[Concatenate[Connection, P], T], *args: P.args, **kwargs: P.kwargs
    ) -> T:
        def run() -> T:
            with self.database.write() as connection:
                return change(connection, *args, **kwargs)

        return await self._in_thread(run)

    async def _in_thread(self, run: Callable[[], T]) -> T:
        if self.peers.fault:  # at once, or every thread would soon be waiting for it
            raise StoreError(self.peers.fault)
        return await asyncio.to_thread(run)

    async def _publish(
        self, submissions: Sequence[Submission], urgent: bool
    ) -> list[Receipt | Refusal]:
        with self.metrics.publish_seconds.time():
            async with self._lane.place(
                urgent=urgent or is_urgent(each.data for each in submissions)
            ):
                admitted = await asyncio.to_thread(lambda: list(map(self._admit, submissions)))
                if self.plan.approval:
                    pairs = zip(submissions, admitted, strict=True)
                    admitted = [await self._screen(*pair) for pair in pairs]
                fit = [each for each in admitted if isinstance(each, Candidate)]
                entered = iter(await self._commit(fit))
        results: list[Receipt | Refusal] = []
        for submission, candidate in zip(submissions, admitted, strict=True):
            result = candidate if isinstance(candidate, Refusal) else next(entered)
            if isinstance(result, Held):
                self.announce(submission.originator.name, log.Action.HELD, str(result))
                results.append(result)
            elif isinstance(result, Refusal):
                data = submission.bulletin or submission.data
                await self.record_refusal(submission.originator.name, str(result), data)
                results.append(result)
            else:
                await self._follow_up(submission.originator.name, *result)
                results.append(result[0])
        return results

    def _admit(self, submission: Submission) -> Candidate | Refusal:
        try:
            eas, now = self.config.eas, self.clock()
            return admit(submission, self.keyring, eas, self.plan, self.base_url, now)
        except Refusal as refusal:
            return refusal

    async def _screen(
        self, submission: Submission, admitted: Candidate | Refusal
    ) -> Candidate | Refusal:
        if isinstance(admitted, Refusal):
            return admitted
        reason = await asyncio.to_thread(approval_needed, self.plan, submission, admitted)
        if reason is None:
            return admitted
        try:
            hold = await self.write(keep_for_approval, submission, admitted, reason, self.clock())
        except Refusal as refusal:
            return refusal
        return Held(hold) if hold else admitted

    async def _commit(self, candidates: list[Candidate]) -> list[ledger.Entered]:
        if not candidates:
            return []

        def enter(connection: Connection) -> tuple[int, list[ledger.Entered]]:
            now = self.clock()  # under the lock, or `recent` would pass one that had waited for it
            before = alerts.latest_id(connection) if self.peers.shared else self.latest_id
            results = ledger.enter_all(connection, candidates, now, self.courier.enqueue)
            self.database.tell(connection, Word.ALERTS)
            return before, results

        async with self._turn:
            before, results = await self.write(enter)
            now = self.clock()
            if before != self.latest_id:
                await self._catch_up()
                return results
            for candidate, result in zip(candidates, results, strict=True):
                if not isinstance(result, Refusal) and (outcome := result[1]):
                    self.board.restate(outcome.changed)
                    self.board.add(Posting(outcome.record, candidate.xml, candidate.element), now)
                    self._advance(outcome.record.id)
        return results

    async def _follow_up(self, actor: str, receipt: Receipt, outcome: Outcome | None) -> None:
        record, action = receipt.record, ledger.action_of(receipt)
        self.metrics.messages.labels(action).inc()
        channels = ", ".join(record.channels) or "no channel"
        logger.info("alert %s from %s: %s (%s)", record.id, actor, action, channels)
        if outcome is None:
            return
        if outcome.suppressed:
            self.announce(actor, log.Action.SUPPRESSED, outcome.suppressed)
        if record.broadcast:
            self.studio.rehearse(record)
        for relay in outcome.changed:
            # Devices know a relay by our identity, which its originator's Cancel does not name.
            unnamed = relay.heard and relay.identity not in record.references
            if unnamed and relay.ended is State.CANCELLED:
                cancel = cancellation(relay.identity, relay.identity.sender, self.clock())
                ours = Submission(write_alert(cancel), Originator(relay.originator), own=True)
                with suppress(StoreError):  # the Cancel that caused this stands regardless
                    await self._publish([ours], urgent=True)


def _peers_of(database: Database) -> Peers:
    if isinstance(database, Sqlite):
        return Peers()
    from capbridge.hub.cluster import Cluster  # psycopg is an extra
    from capbridge.hub.store.postgres import Postgres

    assert isinstance(database, Postgres)
    return Cluster(database)
