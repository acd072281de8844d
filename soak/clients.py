"""Clients that are slow, idle or deaf."""

import asyncio
import re
import time

from soak.checks import expect, soon, within
from soak.node import REST, Node
from soak.rig import Rig
from soak.wire import Follower, Wire, get, post_head

EACH = 20
# The longest that any of them may stay: 75 s for headers, or two spells of 60 s without reading.
LET_GO_SECONDS = 130
MOST_FILES = 256


async def slow_clients(rig: Rig) -> str:
    node, book = await rig.one_node(), rig.book
    audio = f"/v1/alerts/{await book.publish(node)}/audio.wav"
    openings = {
        "idle": b"",
        "idle after a poll": get(f"{REST}/update"),
        "slow headers": b"GET /healthz HTTP/1.1\r\nX-Slow: ",
        "slow body": post_head(node, 100_000),
        "never reading": get(audio) * 20,
        "stalled stream": get("/v1/stream"),
    }
    began, follower = time.monotonic(), Follower(rig)
    wires = {
        kind: [await Wire.to(rig, node, first) for _ in range(EACH)]
        for kind, first in openings.items()
    }
    dripping = asyncio.create_task(_drip(wires["slow headers"] + wires["slow body"]))
    rig.stack.callback(dripping.cancel)

    # Far more than the buffers between the server and a stalled reader can hold.
    ids = [await book.publish(node, book.author.write(padding=40_000)) for _ in range(30)]
    await follower.judge()
    sleeper = wires["stalled stream"].pop()
    woken = await sleeper.read(f"id: {ids[-1]}\nevent".encode(), 20)
    sleeper.close()
    got = [number.decode() for number in re.findall(rb"id: (\d+)\nevent: alert", woken)]
    expect(got == ids, f"a reader that had stalled got {len(got)} of {len(ids)} alerts")
    expect(len(woken) > 1_000_000, "the events were too small to stall a reader")
    await _break_off(rig, node)
    if rig.short:
        for wire in (wire for group in wires.values() for wire in group):
            wire.close()
        return f"{EACH * len(wires)} slow clients delayed nobody"

    refusal = await wires["slow body"][0].read(rb"\}$", 70)
    expect(b" 408 " in refusal and b"did not arrive" in refusal, f"a slow body got {refusal!r}")
    for kind, group in wires.items():
        left = max(began + LET_GO_SECONDS - time.monotonic(), 1)
        await soon(left, f"let go: {kind}", lambda: not any(w.is_open for w in group))  # noqa: B023

    async def has_one_stream() -> bool:
        return b"\ncapbridge_streams 1.0\n" in (await node.get("/metrics")).body

    await within(20, "only the sound reader's stream is left", has_one_stream)
    return f"{EACH * len(wires)} slow clients were let go within {time.monotonic() - began:.0f} s"


async def _drip(wires: list[Wire]) -> None:
    while True:
        await asyncio.sleep(1)
        for wire in wires:
            await wire.send(b"x")


async def _break_off(rig: Rig, node: Node) -> None:
    """None of these is worth a traceback."""
    (await Wire.to(rig, node, post_head(node, 1000) + b"<alert")).close()
    garbled = await Wire.to(rig, node, b"GET / HTTP/1.1\r\nno colon\r\n\r\n")
    expect(b" 400 " in await garbled.read(b"\r\n\r\n", 10), "a garbled request got no 400")


async def crowd(rig: Rig) -> str:
    """More idle connections than the server may have files."""
    node, book = await rig.one_node(most_files=MOST_FILES), rig.book
    await book.publish(node)
    slow = book.author.write()
    upload = await Wire.to(rig, node, post_head(node, len(slow.xml)))
    async with book.posting([node], each=1):
        for _ in range(3 * MOST_FILES):
            async with asyncio.timeout(10):
                await Wire.to(rig, node)
            await asyncio.sleep(0.002)
    newcomer = await Wire.to(rig, node, get(f"{REST}/feed"))
    expect(b" 200 " in await newcomer.read(b"\r\n\r\n", 3), "a new device is not answered")
    await upload.send(slow.xml)
    expect(b" 201 " in await upload.read(rb"\}$", 10), "a post under way was pushed out")
    for answer in book.failures:
        expect(False, f"a post got {answer}")
    return f"{3 * MOST_FILES} idle connections to a server with {MOST_FILES} files"
