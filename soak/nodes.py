"""What two sound nodes promise, and what moves when the leader is killed."""

import asyncio
import re
from datetime import timedelta
from functools import partial
from pathlib import Path

from aiohttp import web

from soak.checks import expect, soon, within
from soak.node import REST, Node
from soak.rig import Rig
from soak.wire import Follower

_PLAN = 'name = "soak"\n[amber]\nrepeat_minutes = [30]\n'
_SETTINGS = """
eas.plan = '{plan}'
schedule.amber = true
sources = [{{ kind = 'folder', name = 'in', path = '{inbox}', settle_seconds = 0 }}]
[[subscriptions]]
name = 'hook'
webhook = '{hook}'
secret = 'whsec_AAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAA'
event = 'FRW'
"""
# What a node's own log says when it does each duty. An AMBER repeat is its alert's originator's.
_DUTIES = {
    "the source": r"alert \d+ from source:in: ",
    "the schedule": r"alert \d+ from admin: published \(EAS\)",
    "the deliveries": r"delivered from subscription:hook",
}


async def spread(rig: Rig) -> str:
    nodes, book = await rig.two_nodes(), rig.book
    follower, delays = Follower(rig), []
    async with book.posting(nodes):
        for number in range(10 if rig.short else 200):
            here, there = nodes[number % 2], nodes[1 - number % 2]
            alert_id = await book.publish(here)
            shown = partial(there.shows, alert_id)
            delays.append(await within(1, "the other node's feed has an alert", shown))
            expect(await here.shows(alert_id), "a node acknowledged what its feed does not show")
            copies = {(await node.get(f"{REST}/eas/{alert_id}")).body for node in nodes}
            expect(len(copies) == 1, f"the nodes have different bytes for alert {alert_id}")
    twins = [book.author.write() for _ in range(10)]
    answers = await asyncio.gather(*(book.post(node, twin) for twin in twins for node in nodes))
    for first, second in zip(answers[::2], answers[1::2], strict=True):
        once = {first.status, second.status} == {200, 201} and first["id"] == second["id"]
        expect(once, f"one alert, posted to both nodes at once, got {first} and {second}")
    expect(not book.failures, f"{len(book.failures)} posts failed")
    await follower.judge()
    return f"{len(delays)} alerts reached the other feed, the slowest in {max(delays):.2f} s"


async def duties(rig: Rig) -> str:
    inbox, plan, delivered = rig.folder / "inbox", rig.folder / "plan.toml", list[bytes]()
    inbox.mkdir()
    plan.write_text(_PLAN)
    hook = await _receiver(rig, delivered)
    leader, other = await rig.two_nodes(_SETTINGS.format(plan=plan, inbox=inbox, hook=hook))
    moves: list[float] = []
    await _exercise(rig, leader, other, inbox, delivered)
    for _ in range(1 if rig.short else 5):
        leader.kill()
        moves.append(await within(1, "the other node leads", other.leads))
        leader, other = other, leader
        await other.start()
        await _exercise(rig, leader, other, inbox, delivered)
    return f"a source, the schedule and a webhook moved, at the slowest in {max(moves):.2f} s"


async def _exercise(
    rig: Rig, leader: Node, other: Node, inbox: Path, delivered: list[bytes]
) -> None:
    """Gives each duty one thing to do, by way of the node that must not do it."""
    book, earlier = rig.book, len(delivered)
    before = {node: len(node.log) for node in rig.nodes}

    def done(node: Node) -> dict[str, int]:
        news = node.log[before[node] :]
        return {duty: len(re.findall(words, news)) for duty, words in _DUTIES.items()}

    dropped, fire = book.author.write(), book.author.write(code="FRW")
    (rig.folder / "draft").write_bytes(dropped.xml)
    (rig.folder / "draft").rename(inbox / f"{dropped.identifier}.xml")
    await book.publish(other, fire)
    nearly_due = timedelta(minutes=30, seconds=-2)
    await book.publish(other, book.author.write(airs=True, code="CAE", age=nearly_due))
    await soon(15, f"{leader.name} does every duty", lambda: all(done(leader).values()))
    await asyncio.sleep(0.6)  # in which a second one would show
    expect(set(done(leader).values()) == {1}, f"the leader did a duty twice: {done(leader)}")
    expect(not any(done(other).values()), f"the other node did duties too: {done(other)}")
    expect(delivered[earlier:] == [fire.xml], "the webhook did not get its alert exactly once")


async def _receiver(rig: Rig, delivered: list[bytes]) -> str:
    async def receive(request: web.BaseRequest) -> web.Response:
        delivered.append(await request.read())
        return web.Response(status=204)

    runner = web.ServerRunner(web.Server(receive))
    await runner.setup()
    rig.stack.push_async_callback(runner.cleanup)
    await web.TCPSite(runner, "127.0.0.1", 0).start()
    return f"http://127.0.0.1:{runner.addresses[0][1]}/"
