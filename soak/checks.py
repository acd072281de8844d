"""How a scenario fails."""

import asyncio
import time
from collections.abc import Awaitable, Callable


class Failure(Exception):
    """The product broke a promise."""


def expect(holds: object, otherwise: str) -> None:
    if not holds:
        raise Failure(otherwise)


async def within(seconds: float, what: str, probe: Callable[[], Awaitable[object]]) -> float:
    """Asks until the answer is true, and returns how long that took."""
    began = time.monotonic()
    try:
        async with asyncio.timeout(seconds):
            while not await probe():
                await asyncio.sleep(0.02)
    except TimeoutError:
        raise Failure(f"not within {seconds:g} s: {what}") from None
    return time.monotonic() - began


async def soon(seconds: float, what: str, condition: Callable[[], object]) -> float:
    async def probe() -> object:
        return condition()

    return await within(seconds, what, probe)
