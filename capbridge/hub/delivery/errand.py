"""Blocking calls that may hang, kept off the threads that publishing needs."""

import asyncio
import threading
from collections.abc import Callable, Hashable
from concurrent.futures import Future
from typing import Generic, TypeVar

T = TypeVar("T")


class Errand(Generic[T]):
    """One call at a time, in a daemon thread: a hung one costs one thread, and holds up no exit."""

    def __init__(self) -> None:
        self._out: tuple[Hashable, Future[T]] | None = None

    async def run(self, key: Hashable, call: Callable[[], T]) -> T:
        """A thread cannot be stopped. So a caller that gave up, and asks again with the same key,
        gets the answer of its first call, and nothing is done twice."""
        if self._out and self._out[0] != key:
            await _finished(self._out[1])
            self._out = None
        self._out = self._out or (key, _start(call))
        future = self._out[1]
        await _finished(future)
        self._out = None
        return future.result()


async def _finished(future: Future[T]) -> None:
    waiter = asyncio.wrap_future(future)
    try:
        await asyncio.wait([waiter])
    finally:
        if not waiter.cancel():
            waiter.exception()  # else asyncio would log it, with whatever it quotes


def _start(call: Callable[[], T]) -> Future[T]:
    future: Future[T] = Future()
    future.set_running_or_notify_cancel()

    def run() -> None:
        try:
            future.set_result(call())
        except Exception as error:  # noqa: BLE001  the caller gets it
            future.set_exception(error)

    threading.Thread(target=run, name="errand", daemon=True).start()
    return future
