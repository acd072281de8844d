"""A server that is ended while it takes posts: by kill -9, and by SIGTERM."""

import asyncio
import signal
from collections.abc import Sequence

from soak.book import listed
from soak.checks import expect, soon
from soak.node import Node
from soak.rig import Rig
from soak.wire import Follower, Wire, get, post_head

LONGEST_RUN_SECONDS = 0.2


async def kill_sqlite(rig: Rig) -> str:
    node = await rig.one_node()
    return await _rounds(rig, [[node]])


async def kill_nodes(rig: Rig) -> str:
    a, b = await rig.two_nodes()
    return await _rounds(rig, [[a], [b], [a, b]])


async def _rounds(rig: Rig, choices: Sequence[Sequence[Node]]) -> str:
    book, follower, stored = rig.book, Follower(rig), 0
    for _ in range(rig.rounds):
        victims = rig.random.choice(choices)
        for node in rig.nodes:  # a first post is slow, and the kill would seldom get past it
            await book.publish(node)
        async with book.posting(rig.nodes, each=4, pause=0):
            await asyncio.sleep(rig.random.uniform(0, LONGEST_RUN_SECONDS))
            for node in victims:
                node.kill()
        await asyncio.gather(*(node.start() for node in victims))
        stored += await book.post_again(rig.random.choice(rig.nodes))
        for node in rig.nodes:
            await book.audit_feed(node)
    expect(book.failures, "no kill came while a post was under way")
    for answer in book.failures:
        expect(answer.status == 0, f"a node refused a post: {answer}")
    await follower.judge()
    cut = len(book.failures)
    return f"{rig.rounds} rounds cut off {cut} posts, of which {stored} had been stored"


async def sigterm(rig: Rig) -> str:
    node, book = await rig.one_node(), rig.book
    await book.publish(node)
    slow = book.author.write()
    upload = await Wire.to(rig, node, post_head(node, len(slow.xml)) + slow.xml[:100])
    await Wire.to(rig, node, get("/v1/stream"))
    await Wire.to(rig, node)
    async with book.posting([node], each=8, pause=0):
        await soon(20, "posts are taken", lambda: len(book.acknowledged) > 20)
        before, node.url = len(book.acknowledged), None
        node.signal(signal.SIGTERM)
    finished = len(book.acknowledged) - before
    await asyncio.sleep(0.5)
    await upload.send(slow.xml[100:])
    answer = await upload.read(rb"\}$", 5)
    expect(answer.startswith(b"HTTP/1.1 201"), f"a post that was half sent got {answer[:80]!r}")
    took = await node.ended(8)  # less than the 10 s that an idle client could cost
    await node.start()
    expect(slow.identifier in await listed(node), "the post that was half sent is lost")
    expect(not await book.post_again(node), "a post was stored, but left without its answer")

    if not rig.short:
        await Wire.to(rig, node, post_head(node, 1000))
        await asyncio.sleep(0.5)
        await node.stop(15)  # a body that never comes must not hold it for longer
    return f"{finished + 1} posts under way were answered; exit {took:.1f} s after the last"
