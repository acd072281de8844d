"""What pollers share: when to ask again, and taking each listed alert once."""

import asyncio
import time
from abc import abstractmethod
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from importlib.metadata import version
from itertools import islice

from yarl import URL

from capbridge.cap.document import MAX_BYTES, Document, parse_document
from capbridge.cap.model import Reference
from capbridge.cap.xml import read_alert
from capbridge.errors import CapError, LimitError
from capbridge.hub.fetch import Networks
from capbridge.hub.hub import Hub
from capbridge.hub.intake.gateway import Gateway
from capbridge.hub.settings.sources import PolledSettings
from capbridge.hub.store.log import Action
from capbridge.products.reading import Outcome
from capbridge.sources.feeder import Feeder
from capbridge.sources.web import FetchError, Web

CAP_TYPES = "application/cap+xml, application/xml;q=0.9, */*;q=0.1"
# No header, however mistaken, may blind us to warnings for longer than these seconds.
LONGEST_FRESHNESS = 120.0
LONGEST_RETRY_AFTER = 900.0
FIRST_BACK_OFF = 5.0
LONGEST_BACK_OFF = 120.0
# A backlog gives way to a fresh look at the list.
ROUND_SECONDS = 60.0
DOWNLOADS = 4
# An item is forgotten once this many answers have lacked it, so that a bad one costs nothing.
FORGET_AFTER = 20
# A refusal can pass: the alert was ahead of our clock, or our certificate had lapsed.
FIRST_REFUSAL_PAUSE = timedelta(minutes=5)

_TAKEN = "taken:"
_UNDATED = datetime.min.replace(tzinfo=UTC)


@dataclass(frozen=True, slots=True)
class Item:
    """One alert that a list offers."""

    key: str
    """Short, and different if the alert may have changed."""
    label: str
    time: datetime | None
    content: URL | bytes | None
    """Where its CAP is, or the CAP itself."""


@dataclass(frozen=True, slots=True)
class _Failure:
    reason: str
    count: int
    refused: bool
    due: datetime


def back_off(interval: float, failures: int, retry_after: float | None) -> float:
    """The seconds to wait after so many failed polls in a row."""
    pause = min(interval, FIRST_BACK_OFF) * 2.0 ** min(failures - 1, 30)
    pause = min(pause, max(interval, LONGEST_BACK_OFF))
    return max(pause, min(retry_after or 0, LONGEST_RETRY_AFTER))


class Poller(Feeder):
    """A subclass reads its list in `poll`, and passes it to `take_new` and `forget_unlisted`."""

    def __init__(
        self,
        hub: Hub,
        gateway: Gateway,
        settings: PolledSettings,
        *,
        elsewhere: Networks | None,
        contact: str | None = None,
    ) -> None:
        super().__init__(hub, gateway, settings.name)
        self.url = URL(settings.url)
        self.problems: list[str] = []
        """What this poll has found wrong, short of failing."""
        self._interval = settings.interval_seconds
        self._elsewhere = elsewhere
        self._agent = f"capbridge/{version('capbridge')}" + (f" ({contact})" if contact else "")
        self._failures: dict[str, _Failure] = {}
        self._absences: dict[str, int] = {}

    @abstractmethod
    async def poll(self, web: Web) -> float:
        """Returns the seconds for which the list stays fresh. Raises FetchError."""

    def prepare(self, document: Document) -> tuple[bytes, tuple[str, ...]]:
        """What to publish, and with which warnings. It runs in a thread."""
        return document.data, ()

    async def rest(self, seconds: float) -> None:
        """Between polls."""
        await asyncio.sleep(seconds)

    async def has_expired(self, web: Web, item: Item, error: FetchError) -> bool:
        """Whether an item that cannot be fetched is gone for good, and needs no other try."""
        return False

    async def run(self) -> None:
        failures = 0
        async with Web(self.url, self._agent, self._elsewhere, self.hub.clock) as web:
            while True:
                self.problems = []
                try:
                    fresh = await self.poll(web)
                except FetchError as error:
                    failures += 1
                    self.problems.insert(0, str(error))
                    pause = back_off(self._interval, failures, error.retry_after)
                else:
                    failures, self.last["poll"] = 0, self.hub.clock()
                    pause = max(self._interval, min(fresh, LONGEST_FRESHNESS))
                await self.show(self.problems + [each.reason for each in self._failures.values()])
                await self.rest(pause)

    def taken(self) -> dict[str, Reference | None]:
        """By key, each item that has been taken, with the identity of its alert."""
        return {
            name.removeprefix(_TAKEN): Reference.parse(value)
            for name, value in self.bookmarks.items()
            if name.startswith(_TAKEN)
        }

    def is_taken(self, item: Item) -> bool:
        return _TAKEN + item.key in self.bookmarks

    def is_settled(self, item: Item) -> bool:
        """It was taken or refused."""
        failure = self._failures.get(item.key)
        return failure.refused if failure else self.is_taken(item)

    async def take_new(self, web: Web, items: Iterable[Item]) -> None:
        """Oldest first, but those that failed before come last, as they may well hang again."""
        listed, now = {item.key: item for item in items}, self.hub.clock()
        failed = self._failures = {k: v for k, v in self._failures.items() if k in listed}
        due = [
            item
            for item in listed.values()
            if not self.is_taken(item) and (item.key not in failed or failed[item.key].due <= now)
        ]
        waiting = iter(sorted(due, key=lambda item: (item.key in failed, item.time or _UNDATED)))
        deadline = time.monotonic() + ROUND_SECONDS
        under_way: list[tuple[Item, asyncio.Task[bytes]]] = []
        try:
            while time.monotonic() < deadline:
                for item in islice(waiting, DOWNLOADS - len(under_way)):
                    under_way.append((item, asyncio.create_task(_download(web, item))))
                if not under_way:
                    return
                await self._take_item(web, *under_way.pop(0))
        finally:
            for _, download in under_way:
                download.cancel()
            await asyncio.gather(*(each for _, each in under_way), return_exceptions=True)

    async def forget_unlisted(self, listed: Collection[str]) -> None:
        self._absences = {
            key: self._absences.get(key, 0) + 1 for key in self.taken() if key not in listed
        }
        await self.forget([key for key, count in self._absences.items() if count >= FORGET_AFTER])

    async def forget(self, keys: Collection[str]) -> None:
        if keys:
            await self.remember(dict.fromkeys(_TAKEN + key for key in keys))

    async def _take_item(self, web: Web, item: Item, download: asyncio.Task[bytes]) -> None:
        try:
            document = await asyncio.to_thread(parse_document, await download)
        except FetchError as error:
            if await self.has_expired(web, item, error):
                return await self._done_with(item, None)
            self._failed(item, f"cannot be fetched: {error}")
            if error.retry_after is not None:
                raise
            return None
        except (CapError, LimitError) as error:  # an error page, or a file still being written
            return self._failed(item, f"is not CAP: {error}")
        try:
            identity: Reference | None = read_alert(document).identity
        except CapError:
            identity = None  # the hub says why
        if identity and identity.sender == self.hub.config.server.sender:
            reason = f"{item.label} is under our own server.sender"
            await self.hub.record(self.originator.name, Action.IGNORED, reason)
        else:
            taken = await self.take_cap(*await asyncio.to_thread(self.prepare, document))
            if taken.outcome is Outcome.REJECTED:
                return self._failed(item, f"was refused: {taken.reason}", refused=True)
            await self.mark("alert")
        return await self._done_with(item, identity)

    async def _done_with(self, item: Item, identity: Reference | None) -> None:
        self._failures.pop(item.key, None)
        await self.remember({_TAKEN + item.key: str(identity or "")})

    def _failed(self, item: Item, what: str, *, refused: bool = False) -> None:
        before = self._failures.get(item.key)
        count = before.count + 1 if before and before.refused == refused else 1
        if refused:
            pause = FIRST_REFUSAL_PAUSE * 2 ** min(count - 1, 8)
        else:  # at the next two polls, and then less often
            pause = timedelta(seconds=back_off(self._interval, count, None) if count > 2 else 0)
        reason = f"{item.label} {what}"[:500]
        self._failures[item.key] = _Failure(reason, count, refused, self.hub.clock() + pause)


async def _download(web: Web, item: Item) -> bytes:
    if item.content is None:
        raise FetchError("it holds no CAP, and no link to any")
    if isinstance(item.content, bytes):
        return item.content
    return (await web.get(item.content, CAP_TYPES, limit=MAX_BYTES)).body
