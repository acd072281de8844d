"""The audio of published alerts. It is made after the alert is out, and never holds it up."""

import asyncio
import logging
from collections import OrderedDict
from collections.abc import Callable, Coroutine
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from datetime import datetime
from functools import partial
from typing import Any, Generic, Literal, TypeVar

from capbridge.audio.activation import Activation, Attention, render_activation, render_alert
from capbridge.audio.sound import write_sound
from capbridge.audio.speech import Voice
from capbridge.cap.model import DEFAULT_LANGUAGE, Resource
from capbridge.eas.header import SameHeader
from capbridge.eas.to_eas import to_eas
from capbridge.eas.translation import Script, Translation
from capbridge.errors import StoreError
from capbridge.hub.board import Posting
from capbridge.hub.config import Config
from capbridge.hub.fetch import fetch_all, linked_uris
from capbridge.hub.metrics import Metrics
from capbridge.hub.publishing.lane import Lane
from capbridge.hub.records import Record
from capbridge.hub.schedule.agenda import is_codes_only
from capbridge.hub.store import alerts, log
from capbridge.hub.store.database import Database
from capbridge.plan.model import Plan

logger = logging.getLogger(__name__)

# An activation with two minutes of speech takes 6 MB at the default rate.
KEPT_ACTIVATIONS = 8
# Stands where a link would, for a recording that came from a monitor.
_ATTACHED = "heard"

K = TypeVar("K")
V = TypeVar("V")


class _Shared(Generic[K, V]):
    """Does each job once for all who ask, and keeps the latest results that succeeded."""

    def __init__(self, size: int) -> None:
        self._size = size
        self.tasks: OrderedDict[K, asyncio.Task[V]] = OrderedDict()

    async def get(self, key: K, job: Callable[[], Coroutine[Any, Any, V]]) -> V:
        task = self.tasks.get(key)
        if task is None or (task.done() and (task.cancelled() or task.exception())):
            task = self.tasks[key] = asyncio.create_task(job())
        self.tasks.move_to_end(key)
        finished = [old for old, each in self.tasks.items() if each.done()]
        for old in finished[: -self._size]:
            del self.tasks[old]
        return await asyncio.shield(task)


class Studio:
    def __init__(
        self,
        config: Config,
        plan: Plan,
        database: Database,
        metrics: Metrics,
        clock: Callable[[], datetime],
        publishing: Lane,
        posted: Callable[[int], Posting | None],
    ) -> None:
        self._config = config
        self._plan = plan
        self._database = database
        self._metrics = metrics
        self._clock = clock
        self._publishing = publishing
        self._posted = posted
        audio = config.audio
        self._voice = Voice(audio.speech_command, audio.lexicon, audio.speech_seconds)
        # Threads of its own, so that slow speech cannot starve publishing.
        self._threads = ThreadPoolExecutor(3, "studio")
        self._downloads: _Shared[int, list[str]] = _Shared(256)
        self._sounds: _Shared[int, Activation] = _Shared(KEPT_ACTIVATIONS)
        self._files: _Shared[tuple[int, str], bytes] = _Shared(KEPT_ACTIVATIONS)
        self._rehearsals: set[asyncio.Task[None]] = set()
        # One at a time, which leaves threads free for audio that somebody is waiting for.
        self._rehearsing = asyncio.Lock()

    def rehearse(self, record: Record) -> None:
        """Make the audio before anyone asks, so that a failure is reported at once."""
        task = asyncio.create_task(self._rehearse(record))
        self._rehearsals.add(task)
        task.add_done_callback(self._rehearsals.discard)

    async def activation(self, record: Record, form: Literal["wav", "mp3"]) -> bytes:
        """Only for an alert that reached the EAS feed."""

        async def encode() -> bytes:
            return await self._run(write_sound, (await self._sound(record)).sound, form)

        return await self._files.get((record.id, form), encode)

    async def message(self, record: Record) -> bytes | None:
        """The message alone, with no tones, as MP3. None if there is no speech to be had."""
        sound = (await self._sound(record)).message
        if sound is None:
            return None
        return await self._files.get(
            (record.id, "message"), partial(self._run, write_sound, sound, "mp3")
        )

    async def attach(self, alert_id: int, recording: bytes) -> None:
        """The message of a relay that could not wait for it. Its CAP is signed, and stays."""
        await asyncio.to_thread(self._keep, alert_id, _ATTACHED, recording)
        self.forget()

    def forget(self) -> None:
        """What has been made, since a recording has come that may replace some of it."""
        self._sounds.tasks.clear()
        self._files.tasks.clear()

    async def close(self) -> None:
        tasks: list[asyncio.Task[Any]] = [*self._rehearsals]
        for shared in (self._downloads, self._sounds, self._files):
            tasks += shared.tasks.values()
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)
        await asyncio.to_thread(self._threads.shutdown, cancel_futures=True)

    async def _rehearse(self, record: Record) -> None:
        try:
            await self._downloads.get(record.id, partial(self._download, record))
            async with self._rehearsing:
                while self._publishing.is_full:  # alerts come before audio that nobody awaits
                    await asyncio.sleep(0.1)
                if record.is_live(self._clock()):
                    await self._sound(record)
        except StoreError as error:
            logger.error("alert %s: its audio could not be prepared: %s", record.id, error)

    async def _sound(self, record: Record) -> Activation:
        async def render() -> Activation:
            faults = await self._downloads.get(record.id, partial(self._download, record))
            return await self._run(self._render, record, faults)

        return await self._sounds.get(record.id, render)

    async def _run(self, function: Callable[..., V], *arguments: object) -> V:
        return await asyncio.get_running_loop().run_in_executor(self._threads, function, *arguments)

    async def _download(self, record: Record) -> list[str]:
        """Stores what the alert links to, and returns what went wrong."""
        links = record.broadcast is not None and record.broadcast.links_audio
        if not (links and self._config.audio.fetch and record.is_live(self._clock())):
            return []
        translation, stored = await asyncio.to_thread(self._load, record)
        missing = [uri for uri in linked_uris(translation) if uri not in stored]
        fetched, faults = await fetch_all(missing, self._config.audio)
        for uri, data in fetched.items():
            await asyncio.to_thread(self._keep, record.id, uri, data)
        return faults

    def _load(self, record: Record) -> tuple[Translation, dict[str, bytes]]:
        assert record.broadcast is not None
        try:
            with self._database.read() as connection:
                xml = alerts.document(connection, record.id)
                stored = alerts.recordings_of(connection, record.id)
        except StoreError:
            # Devices are being given this alert, and its link to our speech.
            if not (record.speech and (posting := self._posted(record.id))):
                raise
            xml, stored = posting.xml, {}
        translation = to_eas(xml, languages=self._plan.languages)
        if record.speech:  # its link leads back here
            heard = Resource(resource_desc="", mime_type="audio/mpeg", uri=_ATTACHED)
            script = Script(DEFAULT_LANGUAGE, record.speech, heard if _ATTACHED in stored else None)
            translation = replace(translation, scripts=(script,), fallback=None)
        # The header that was published stands, even if the settings have changed since.
        return replace(translation, header=SameHeader.parse(record.broadcast.header)), stored

    def _keep(self, alert_id: int, uri: str, data: bytes) -> None:
        with self._database.write() as connection:
            alerts.add_recording(connection, alert_id, uri, data)

    def _render(self, record: Record, faults: list[str]) -> Activation:
        if is_codes_only(record) and record.header:
            return render_activation(record.header, rate=self._config.audio.rate)
        translation, stored = self._load(record)
        assert translation.header is not None
        activation = render_alert(
            translation,
            voice=self._voice,
            linked=stored,
            rate=self._config.audio.rate,
            attention=Attention(self._plan.attention.signal_for(translation.header.event)),
        )
        if warnings := [*faults, *activation.warnings]:
            self._report(record, warnings)
        return activation

    def _report(self, record: Record, warnings: list[str]) -> None:
        try:
            with self._database.write() as connection:
                known = {entry.reason for entry in log.entries(connection, alert_id=record.id)}
                for warning in (each for each in warnings if each not in known):
                    logger.warning("alert %s: %r", record.id, warning)
                    self._metrics.audio_faults.inc()
                    log.append(
                        connection,
                        self._clock(),
                        record.originator,
                        log.Action.AUDIO,
                        warning,
                        alert_id=record.id,
                    )
        except StoreError as error:
            logger.error("alert %s: %r could not be logged: %s", record.id, warnings, error)
