"""A real server inside a test. The names in __all__ are public; docs/testing.md explains them."""

import asyncio
import tempfile
import threading
from collections.abc import Callable, Coroutine, Sequence
from concurrent.futures import Future
from contextlib import ExitStack
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any, Self, TypeVar

from capbridge.cap.model import Alert
from capbridge.cap.xml import write_alert
from capbridge.errors import ConfigError
from capbridge.hub.config import load_config
from capbridge.server.app import create_app, listening
from capbridge.server.devices import REST
from capbridge.server.sandbox.control import Exchange, Published, Sandbox
from capbridge.server.sandbox.faults import Door, Fault, Kind, read_order
from capbridge.server.sandbox.keys import Cog
from capbridge.server.sandbox.samples import Sample
from capbridge.soap.envelope import PATH as SOAP_PATH

__all__ = ["Cog", "Exchange", "Published", "Server"]

_T = TypeVar("_T")


class Server:
    """`with Server() as server:` serves on a free loopback port from a throw-away store.

    It has a thread and an event loop of its own, so both sync and async tests can call it.
    """

    url: str
    soap_url: str
    feed_url: str
    """What a device is given: `/update` and `/feed` are under it."""
    token: str
    ca_file: Path

    def __init__(self, *, now: datetime | None = None) -> None:
        """The clock starts at `now`, by default the real time, and runs."""
        self._start = now
        self._stack: ExitStack | None = None

    def __enter__(self) -> Self:
        if self._stack is not None:
            raise RuntimeError("this server is running already")
        with ExitStack() as stack:
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="capbridge-")))
            self._sandbox = Sandbox(folder, self._start)
            self._stop = asyncio.Event()
            started: Future[str] = Future()
            thread = threading.Thread(
                target=lambda: asyncio.run(self._serve(folder, started)),
                name="capbridge",
                daemon=True,
            )
            thread.start()
            self.url = started.result()
            stack.callback(thread.join)
            stack.callback(self._loop.call_soon_threadsafe, self._stop.set)
            self.soap_url, self.feed_url = self.url + SOAP_PATH, self.url + REST
            self.token, self.ca_file = self._sandbox.keys.token, self._sandbox.ca_file
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *exception: object) -> None:
        stack, self._stack = self._stack, None
        if stack is not None:
            stack.close()

    @property
    def cog(self) -> Cog:
        return self._call(lambda: self._sandbox.cog)

    @property
    def now(self) -> datetime:
        return self._call(lambda: self._sandbox.now())

    def advance(self, span: timedelta | float) -> None:
        """Move the clock forward. A number is seconds."""
        seconds = span.total_seconds() if isinstance(span, timedelta) else span
        self._call(lambda: self._sandbox.advance(seconds))

    def sample(
        self,
        *,
        event: str | None = None,
        locations: Sequence[str] | None = None,
        minutes: int | None = None,
        headline: str | None = None,
    ) -> bytes:
        """A new, unsigned alert that is fit for the device feed. It is not published."""
        given = _given(event=event, locations=locations, minutes=minutes, headline=headline)
        order = read_order(Sample, given)
        return self._call(lambda: self._sandbox.samples.write(order, self._sandbox.now()))

    def publish(self, alert: bytes | Alert | None = None, **sample: Any) -> Published:
        """With no alert, a `sample(**sample)`. Raises CapbridgeError if it is refused."""
        if alert is None:
            alert = self.sample(**sample)
        elif sample:
            raise ConfigError(f"give an alert or the keywords of a sample, not both: {[*sample]}")
        data = write_alert(alert) if isinstance(alert, Alert) else alert
        if not isinstance(data, bytes):
            raise TypeError(f"an alert is bytes or an Alert, not {type(data).__name__}")
        return self._run(lambda: self._sandbox.publish(data, self.url))

    def inject(
        self,
        kind: Kind,
        *,
        times: int | None = None,
        on: Door | None = None,
        seconds: float | None = None,
        status: int | None = None,
        reason: str | None = None,
        codes: Sequence[int] | None = None,
    ) -> None:
        """A fault for the next `times` requests that it can strike, or until it is cleared."""
        options = _given(seconds=seconds, status=status, reason=reason, codes=codes)
        fault = read_order(Fault, {"kind": kind, "times": times, "on": on} | options)
        self._call(lambda: self._sandbox.inject(fault))

    def clear_faults(self) -> None:
        """Also lets go of the slow answers that are waiting."""
        self._call(lambda: self._sandbox.clear_faults())

    @property
    def received(self) -> list[Exchange]:
        """The latest posts and polls, oldest first."""
        return self._call(lambda: list(self._sandbox.received))

    def clear_received(self) -> None:
        self._call(lambda: self._sandbox.clear_received())

    async def _serve(self, folder: Path, started: Future[str]) -> None:
        self._loop = asyncio.get_running_loop()
        try:
            config = load_config(folder)
            app = create_app(self._sandbox.open_hub(config), sandbox=self._sandbox)
            async with listening(app, config.server.model_copy(update={"port": 0})) as url:
                started.set_result(url)
                await self._stop.wait()
        except Exception as error:  # the thread's edge: the test must hear of it, not hang
            if started.done():
                raise
            started.set_exception(error)

    def _run(self, work: Callable[[], Coroutine[Any, Any, _T]]) -> _T:
        if self._stack is None:
            raise RuntimeError("the server is not running; use it as `with Server() as server:`")
        return asyncio.run_coroutine_threadsafe(work(), self._loop).result()

    def _call(self, work: Callable[[], _T]) -> _T:
        async def on_the_loop() -> _T:
            return work()

        return self._run(on_the_loop)


def _given(**options: object) -> dict[str, object]:
    return {name: value for name, value in options.items() if value is not None}
