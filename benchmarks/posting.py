"""Posts with no polling: how many, how soon their audio is ready, and an EAN in a burst."""

import asyncio
import io
import json
import sys
import time
import wave
from statistics import median

from aiohttp import ClientSession, TCPConnector

from benchmarks.bridge import Running, alert, new_bridge, verdict

POSTS, AT_ONCE, BURST, ROUNDS = 1500, 8, 500, 5
_SENTENCE = "Water is rising along the river, and people in low places must move to higher ground. "


async def post(session: ClientSession, bridge: Running, data: bytes) -> float:
    began = time.monotonic()
    async with session.post(f"{bridge.url}/v1/alerts", data=data, headers=bridge.headers) as answer:
        assert answer.status == 201 and (await answer.json())["eas"], await answer.text()
    return time.monotonic() - began


async def rate(bridge: Running) -> bool:
    alerts = iter([alert(number) for number in range(POSTS)])

    async def poster(session: ClientSession) -> None:
        for data in alerts:
            await post(session, bridge, data)

    async with ClientSession() as session:
        began = time.monotonic()
        await asyncio.gather(*(poster(session) for _ in range(AT_ONCE)))
    per_second = POSTS / (time.monotonic() - began)
    return verdict(f"{per_second:.0f} signed, durable posts/s (target 100)", per_second >= 100)


async def audio(bridge: Running) -> bool:
    times, lengths = [], []
    for number in range(ROUNDS):
        data, began = alert(number, words=_SENTENCE * 7), time.monotonic()
        sound = bridge.get(f"/v1/alerts/{json.loads(bridge.post(data))['id']}/audio.wav")
        times.append(time.monotonic() - began)
        with wave.open(io.BytesIO(sound)) as file:
            lengths.append(file.getnframes() / file.getframerate())
    assert min(lengths) > 60 + 18, "besides the codes and the signal, a minute must be speech"
    words = f"post to an activation of {median(lengths):.0f} s: {median(times):.2f} s"
    return verdict(f"{words}, at worst {max(times):.2f} s (target 1)", max(times) < 1)


async def burst(bridge: Running) -> bool:
    """The urgent one is sent once the first of the burst has been answered, so the rest wait."""
    met = True
    async with ClientSession(connector=TCPConnector(limit=0)) as session:
        for start, code in ((0, "EAN"), (1000, "TSW")):
            alone = median(
                [await post(session, bridge, alert(start + n, code=code)) for n in range(5)]
            )
            alerts = [alert(start + 10 + number) for number in range(BURST)]
            others = [asyncio.create_task(post(session, bridge, data)) for data in alerts]
            await asyncio.wait(others, return_when=asyncio.FIRST_COMPLETED)
            urgent = await post(session, bridge, alert(start + 9, code=code))
            behind = sum(not each.done() for each in others)
            whole = max(await asyncio.gather(*others))
            words = (
                f"{code} behind {BURST} alerts that take {whole:.1f} s: {1000 * urgent:.0f} ms "
                f"({1000 * alone:.0f} ms alone), ahead of {behind} (target 100 ms)"
            )
            met &= verdict(words, urgent < 0.1)
    return met


def main() -> int:
    met = True
    for measure in (rate, audio, burst):
        with new_bridge() as bridge:
            met &= asyncio.run(measure(bridge))
    return int(not met)


if __name__ == "__main__":
    sys.exit(main())
