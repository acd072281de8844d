"""Two nodes whose database crashes or freezes, and a leader that freezes."""

import asyncio
import re
import signal
import time
from datetime import UTC, datetime, timedelta

from soak.checks import Failure, expect, soon, within
from soak.node import REST, Node
from soak.rig import PUBLIC_URL, Rig
from soak.wire import Follower

# The 4 s that a node waits for its database, or the 5 s for a new connection, and some slack.
REFUSAL_SECONDS = 8
FROM_MEMORY = ("/healthz", "/metrics", "/", "/feeds/cap.atom", "/feeds/cap.rss", f"{REST}/update")


async def database_restart(rig: Rig) -> str:
    nodes, book = await rig.two_nodes("relay.wait_seconds = 0"), rig.book
    aired, follower, speech = await _aired(rig), Follower(rig), await _speech_link(rig)
    async with book.posting(nodes):
        for _ in range(1 if rig.short else 5):
            await asyncio.sleep(rig.random.uniform(0.2, 0.6))
            await asyncio.to_thread(rig.database.stop)
            await _while_out(rig, aired)
            for node in nodes:
                answer = await node.get(speech)
                expect(answer.status == 200, f"an alert's speech on {node.name} is {answer}")
            await asyncio.to_thread(rig.database.start)
            took = await _recovery(rig)
    outcome = await _outcome(rig, follower, took)
    if not rig.short:
        await _long_outage(rig)
    return outcome


async def _long_outage(rig: Rig) -> None:
    """Alerts still expire, and a node that is started says why it cannot."""
    a, b = rig.nodes
    brief = await a.post(rig.book.author.write(airs=True, life=timedelta(seconds=6)).xml)
    await asyncio.to_thread(rig.database.stop)
    expect(await a.shows(brief["id"]), "an alert left the feed with the database")

    async def has_left() -> bool:
        return not await a.shows(brief["id"])

    await within(8, "an alert expires without the database", has_left)
    await b.stop()
    try:
        await b.start()
    except Failure as failure:
        expect("the store" in str(failure), f"a node did not say why it stopped: {failure}")
    expect(b.url is None, "a node started without the database")
    await asyncio.to_thread(rig.database.start)
    await within(20, f"{a.name} is ready again", a.is_ready)


async def frozen_database(rig: Rig) -> str:
    nodes, book = await rig.two_nodes(), rig.book
    aired, follower = await _aired(rig), Follower(rig)
    async with book.posting(nodes, each=4, pause=0.05):
        await asyncio.sleep(rig.random.uniform(0.2, 0.6))
        with rig.database.frozen():
            await _while_out(rig, aired)
            await asyncio.sleep(0 if rig.short else 20)
        took = await _recovery(rig)
    outcome = await _outcome(rig, follower, took)
    if not rig.short:
        with rig.database.frozen():
            async with book.posting(nodes):
                await asyncio.sleep(0.3)
                await asyncio.gather(*(node.stop(20) for node in nodes))
    return outcome


async def _aired(rig: Rig) -> str:
    alert_id = await rig.book.publish(rig.nodes[0])
    await within(5, "both nodes show an alert", lambda: rig.nodes[1].shows(alert_id))
    return alert_id


async def _speech_link(rig: Rig) -> str:
    """Of a relayed header, whose CAP the server writes."""
    a, b = rig.nodes
    header = f"ZCZC-CIV-CEM-002122+0100-{datetime.now(UTC):%j%H%M}-SOAKTEST-"
    alert_id = (await a.post(header.encode(), "/v1/eas"))["headers"][0]["id"]
    await within(5, "both nodes show a relay", lambda: b.shows(alert_id))
    xml = (await b.get(f"{REST}/eas/{alert_id}")).body.decode()
    return str(re.findall(f"{re.escape(PUBLIC_URL)}(/v1/speech/[^<]+)", xml)[0])


async def _while_out(rig: Rig, aired: str) -> None:
    async def look_at(node: Node) -> None:
        ready, post = await asyncio.gather(node.get("/readyz"), rig.book.post(node))
        expect(ready.status == 503, f"/readyz of {node.name} is {ready}")
        expect(post.status == 503, f"a post to {node.name} got {post}")
        for path in (*FROM_MEMORY, f"{REST}/eas/{aired}"):
            answer = await node.get(path)
            expect(answer.status == 200, f"{path} of {node.name} is {answer}")

    await asyncio.gather(*map(look_at, rig.nodes))


async def _recovery(rig: Rig) -> float:
    began = time.monotonic()
    for node in rig.nodes:
        await within(20, f"{node.name} is ready again", node.is_ready)
    took = time.monotonic() - began
    await rig.leader(20)
    return took


async def _outcome(rig: Rig, follower: Follower, took: float) -> str:
    book = rig.book
    book.expect_only_refusals("the store")
    slowest = max(answer.seconds for answer in book.failures)
    expect(slowest < REFUSAL_SECONDS, f"a post waited {slowest:.1f} s for its refusal")
    await book.post_again(rig.nodes[0])
    await follower.judge()
    refused = f"{len(book.failures)} posts refused, the slowest after {slowest:.1f} s"
    return f"{refused}; ready {took:.1f} s after the database"


async def frozen_leader(rig: Rig) -> str:
    (leader, other), book = await rig.two_nodes(), rig.book
    await _aired(rig)
    async with book.posting([other], each=1):
        async with book.posting([leader], each=4, pause=0):
            await soon(20, "posts are taken", lambda: len(book.acknowledged) > 10)
            await _freeze_while_writing(rig, leader)
            url, leader.url = leader.url, None
            took = await within(11, "the other node leads", other.leads)
            meanwhile = await book.publish(other)
            leader.signal(signal.SIGCONT)
        leader.url = url
        await within(10, "the thawed node catches up", lambda: leader.shows(meanwhile))
        await within(10, "the thawed node is ready", leader.is_ready)
    expect(await rig.leader() is other, "the thawed node leads again")
    book.expect_only_refusals("the store")
    return f"frozen with the writer's lock; the other led after {took:.1f} s"


async def _freeze_while_writing(rig: Rig, node: Node) -> None:
    """The worst moment, since it holds up every other writer."""

    async def is_caught() -> bool:
        node.signal(signal.SIGSTOP)
        await asyncio.sleep(0.3)
        if not (caught := await asyncio.to_thread(rig.database.has_stalled_writer)):
            node.signal(signal.SIGCONT)
            await asyncio.sleep(rig.random.uniform(0, 0.05))
        return caught

    await within(30, "the leader is caught in a transaction", is_caught)
