"""Messages that the bridge sends by the clock. All that it must remember is in the store."""

import asyncio
import logging
from collections.abc import Iterator, Mapping, Sequence
from datetime import UTC, datetime, timedelta
from functools import cache, partial
from itertools import count

from sqlalchemy import Connection

from capbridge.cap.model import Alert, Reference
from capbridge.cap.xml import read_alert, write_alert
from capbridge.eas.codes import NATIONAL_EVENTS
from capbridge.errors import StoreError
from capbridge.hub.hub import Hub
from capbridge.hub.originators import Originator
from capbridge.hub.records import Channel, Record, Refusal, Submission
from capbridge.hub.schedule.agenda import ACTOR, Item, Note, Outlook, Send
from capbridge.hub.schedule.amber_cases import amber_due, find_cases
from capbridge.hub.schedule.required_tests import tests_due
from capbridge.hub.store import alerts, log, schedule
from capbridge.plan.amber import AMBER_EVENT
from capbridge.plan.calendar import GRACE

logger = logging.getLogger(__name__)

# The clock may be a test's, so it is looked at and not slept on.
TICK_SECONDS = 0.25
# Another node may have taken an alert and then failed, so the store is read every minute anyway.
TICKS_BETWEEN_READS = 240
RETRY = timedelta(seconds=5)
# How far back to look. A test's week stays in view, because a new seed may move it into the past.
_LOOK_BACK = {"RWT": timedelta(days=8), "RMT": timedelta(days=8), AMBER_EVENT: GRACE}
_NEVER = datetime.max.replace(tzinfo=UTC)
_TIDY_AFTER, _FORGET_AFTER = timedelta(days=1), timedelta(days=60)


class Scheduler:
    def __init__(self, hub: Hub) -> None:
        """Raises ConfigError."""
        hub.config.schedule.check(hub.plan)
        self._hub = hub
        self._events = hub.config.schedule.events
        self._seed = hub.config.seed
        self._started = hub.clock()
        self._next_due: datetime | None = None
        self._seen = 0
        self._turn = asyncio.Lock()

    async def keep_running(self) -> None:
        for tick in count(1):
            try:
                await self.send_due(look=tick % TICKS_BETWEEN_READS == 0)
            except Exception:  # a bug that one alert trips must not end the tests for good
                logger.exception("the schedule failed, and will be tried again")
            if not self._events and self._next_due == _NEVER:
                return
            await asyncio.sleep(TICK_SECONDS)

    async def send_due(self, *, look: bool = False) -> None:
        """What the worker would do next, for a caller that has moved the clock. The store is
        read only if something is due, an alert has come, or `look` is set."""
        hub = self._hub
        async with self._turn:
            now = hub.clock()
            news = AMBER_EVENT in self._events and hub.latest_id != self._seen
            if not (look or news or self._next_due is None or now >= self._next_due):
                return
            self._seen, self._next_due = hub.latest_id, now + RETRY  # unless all goes well
            try:
                self._next_due = await self._catch_up()
            except StoreError as error:
                logger.error("scheduled messages will be tried again: %s", error)

    async def _catch_up(self) -> datetime:
        """Returns when to look again."""
        hub = self._hub
        tried: set[Reference] = set()
        while True:
            now = hub.clock()
            marks, items = await hub.read(self._agenda, now)
            if notes := [item for item in items if isinstance(item, Note)]:
                await self._note(notes)
            # One at a time, because a Cancel may come while a message is being published.
            sends = (it for it in items if isinstance(it, Send) and it.alert.identity not in tried)
            if send := next(sends, None):
                tried.add(send.alert.identity)
                await self._send(send)
                continue
            if changes := self._tidied(marks, now):
                await hub.write(schedule.mark, changes)
            return min((item for item in items if isinstance(item, datetime)), default=_NEVER)

    def _agenda(
        self, connection: Connection, now: datetime
    ) -> tuple[dict[str, datetime], list[Item]]:
        marks, items = schedule.marks(connection, now), []
        for event in self._events:
            since = marks.get(event, min(self._started, now))
            outlook = Outlook(now, since, marks, self._hub.config.server.sender)
            if event == AMBER_EVENT:
                items += outlook.fresh(self._amber(connection, outlook))
            else:
                items += outlook.fresh(self._tests(connection, event, outlook))
        return marks, items

    def _tests(self, connection: Connection, event: str, outlook: Outlook) -> Iterator[Item]:
        def is_stored(identity: Reference) -> bool:
            return any(record.own for record in alerts.by_identity(connection, [identity]))

        national = partial(schedule.aired, connection, NATIONAL_EVENTS)
        return tests_due(event, self._hub.plan.tests, self._seed, outlook, is_stored, national)

    def _amber(self, connection: Connection, outlook: Outlook) -> Iterator[Item]:
        @cache
        def load(record: Record) -> Alert:
            return read_alert(alerts.document(connection, record.id))

        amber = self._hub.plan.amber
        records = schedule.with_relatives(connection, AMBER_EVENT, outlook.since - amber.span)
        for case in find_cases(records):
            yield from amber_due(case, amber, outlook, load)

    def _tidied(self, marks: Mapping[str, datetime], now: datetime) -> dict[str, datetime | None]:
        """All that was due is settled by now, so the past can be let go."""
        changes: dict[str, datetime | None] = {}
        for event, span in _LOOK_BACK.items():
            if event not in self._events:
                if event in marks:  # so that its time off is not reported as missed
                    changes[event] = None
            elif event not in marks:
                changes[event] = min(self._started, now)
            elif marks[event] < now - span - _TIDY_AFTER:
                changes[event] = now - span
        return {key: None for key, time in marks.items() if time < now - _FORGET_AFTER} | changes

    async def _send(self, send: Send) -> None:
        hub, duty = self._hub, send.duty
        data = await asyncio.to_thread(write_alert, send.alert)
        submission = Submission(data, Originator(send.originator), own=True, approved=True)
        try:
            record = (await hub.publish(submission)).record
        except Refusal as refusal:
            await self._note([duty.missed(f"it was refused: {refusal}")])
            return
        eas = record.decision(Channel.EAS)
        if not (eas.carried or record.sounded_as_copy):
            await self._note([duty.missed(f"it was kept off the EAS feed: {eas.reason}")])
        elif record.shares_header_with is None:
            await hub.write(schedule.mark, {duty.key: hub.clock()})

    async def _note(self, notes: Sequence[Note]) -> None:
        hub = self._hub
        for note in await hub.finish(hub.write(_log_once, notes, hub.clock())):
            hub.announce(ACTOR, note.action, note.reason)


def _log_once(connection: Connection, notes: Sequence[Note], now: datetime) -> list[Note]:
    """Returns those that no other node had logged."""
    settled = schedule.marks(connection, now)
    fresh = [note for note in notes if note.key not in settled]
    for note in fresh:
        log.append(connection, now, ACTOR, note.action, note.reason, alert_id=note.alert_id)
    schedule.mark(connection, {note.key: now for note in fresh})
    return fresh
