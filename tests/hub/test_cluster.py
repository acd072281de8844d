"""Two nodes on one PostgreSQL."""

import asyncio
import threading
from contextlib import asynccontextmanager

import psycopg
import pytest

from benchmarks import postgres
from capbridge.errors import StoreError
from capbridge.hub import cluster
from capbridge.hub.folder import open_postgres, open_store
from capbridge.hub.peers import Turn
from capbridge.hub.store import alerts, chain
from tests.air import HEARD
from tests.bridge import REST, Bridge, until
from tests.hub.intake.test_gateway import product, sounded
from tests.samples import LATER, alert, cancel, cap, update
from tests.support import postgres_programs

QUIET = "audio.fetch = false\nserver.public_url = 'https://alerts.example.org'\n"


@asynccontextmanager
async def two_nodes(template, tmp_path, server):
    url = server.new_url()
    nodes = Bridge(*template, tmp_path / "a", url), Bridge(*template, tmp_path / "b")
    nodes[1].store = url
    try:
        await restart(nodes)
        yield nodes
    finally:
        for node in nodes:
            await node.stop()


async def restart(nodes, config=""):
    """The first one leads."""
    for node in nodes:
        await node.stop()
    await nodes[0].start(QUIET + config)
    await holds_true(lambda: nodes[0].hub.peers.leading)
    await nodes[1].start(QUIET + config)


async def holds_true(condition):
    async def probe():
        return condition()

    await until(probe)


async def shows(node, *ids):
    async def probe():
        return await node.eas_feed() == list(ids)

    await until(probe)


async def answers(node, path, status):
    async def probe():
        return (await node.get(path)).status == status

    await until(probe)


@pytest.fixture
async def nodes(template, tmp_path, postgres_server):
    async with two_nodes(template, tmp_path, postgres_server) as pair:
        yield pair


async def test_every_node_has_the_same_ids_and_bytes_through_an_alerts_life(nodes):
    a, b = nodes
    second = str(alert(identifier="EX-U", sent=LATER).identity)
    for node, data in ((a, cap()), (b, update()), (a, cancel(second))):
        number = (await node.publish(data))["id"]
        for each in nodes:
            await shows(each, number)
        for path in (f"{REST}/feed", f"{REST}/eas/{number}", f"{REST}/update"):
            assert (await a.get(path)).body == (await b.get(path)).body


async def test_a_node_that_has_heard_nothing_still_shows_what_it_acknowledges(nodes):
    a, b = nodes
    b.hub.peers.listeners.clear()
    first = (await a.publish(cap()))["id"]
    assert (await b.get(f"{REST}/eas/{first}")).body == (await a.get(f"{REST}/eas/{first}")).body
    assert (await b.post(cap()))["id"] == first and await b.eas_feed() == [first]
    ended = (await a.publish(cancel()))["id"]
    other = (await b.publish(cap(identifier="EX-2", code="CEM")))["id"]
    assert await b.eas_feed() == [ended, other]


async def test_posts_to_both_at_once_are_stored_once_and_a_stream_skips_none(nodes):
    a, b = nodes
    async with a.session.get(f"{a.url}/v1/stream") as stream:
        await stream.content.readuntil(b"\n\n")
        posts = (node.post(cap(identifier=f"N-{n}")) for n in range(20) for node in nodes)
        results = await asyncio.gather(*posts)
        events = []
        while len(events) < 20:
            if (event := await stream.content.readuntil(b"\n\n")).startswith(b"id:"):
                events.append(event)
    assert sorted(each.status for each in results) == [200] * 20 + [201] * 20
    assert [event.split()[1].decode() for event in events] == sorted({r["id"] for r in results})
    assert len(await sounded(b)) == 1
    assert (await b.hub.read(chain.verify)).faults == ()


async def test_nothing_overtakes_a_commit_that_is_late(nodes, monkeypatch):
    a, b = nodes
    entered, go_on = threading.Event(), threading.Event()
    monkeypatch.setattr(a.hub.courier, "enqueue", lambda *_: (entered.set(), go_on.wait(30)))
    slow = asyncio.create_task(a.publish(cap()))
    await holds_true(entered.is_set)
    quick = asyncio.create_task(b.publish(cap(identifier="EX-2", code="CEM")))
    with psycopg.connect(a.store, autocommit=True) as look:
        await holds_true(lambda: look.execute("SELECT FROM pg_locks WHERE NOT granted").rowcount)
    assert await b.hub.read(alerts.latest_id) == 0
    go_on.set()
    assert int((await slow)["id"]) + 1 == int((await quick)["id"])


async def test_products_of_one_event_at_both_nodes_sound_once(nodes):
    for node in nodes:
        node.advance(minutes=15)
    for number in range(1, 6):
        zone = f"IAC{2 * number + 1:03}"
        texts = product(0, f"NEW {zone}", number=number), product(5, f"CON {zone}", number=number)
        posts = (n.post(text, path="/v1/products") for n, text in zip(nodes, texts, strict=True))
        await asyncio.gather(*posts)
        assert len(await sounded(nodes[0])) == number


async def test_sources_and_deliveries_run_on_one_node_and_move(nodes, tmp_path):
    a, b = nodes
    inbox, calls = tmp_path / "inbox", []
    inbox.mkdir()

    async def receive(reader, writer):
        calls.append(await reader.readuntil(b"</alert>"))
        writer.write(b"HTTP/1.1 204 No Content\r\nConnection: close\r\n\r\n")
        writer.close()

    async with await asyncio.start_server(receive, "127.0.0.1", 0) as receiver:
        port = receiver.sockets[0].getsockname()[1]
        await restart(
            nodes,
            f"[[sources]]\nkind = 'folder'\nname = 'in'\npath = '{inbox}'\nsettle_seconds = 0\n"
            f"[[subscriptions]]\nname = 'hook'\nwebhook = 'http://127.0.0.1:{port}/'\n"
            f"secret = 'whsec_{'A' * 44}'",
        )
        (inbox / "1.xml").write_bytes(cap())
        await b.publish(cap(identifier="EX-2", code="CEM"))
        await holds_true(lambda: len(calls) == 2)

        async def is_well():
            return (await b.get("/readyz"))["sources"]["in"]["status"] == "ok"

        await until(is_well)
        assert not b.hub.peers.leading
        await a.stop()
        (inbox / "3.xml").write_bytes(cap(identifier="EX-3", code="FRW"))
        await holds_true(lambda: len(calls) == 3)
    assert len(set(calls)) == 3 and not await b.log("repeated")


async def test_a_header_that_waits_is_relayed_though_its_node_has_gone(nodes):
    a, b = nodes
    await b.post(HEARD, path="/v1/eas")
    await b.stop()
    a.advance(seconds=30)
    assert len(await until(a.eas_feed)) == 1


async def test_without_the_database_feeds_go_on_and_posts_are_refused(template, tmp_path):
    with postgres.running(postgres_programs()) as server:
        async with two_nodes(template, tmp_path, server) as (a, b):
            first = (await a.publish(cap()))["id"]
            await shows(b, first)
            await asyncio.to_thread(server.stop)
            later = cap(identifier="EX-2", code="CEM")
            for node in (a, b):
                assert (await node.post(later)).status == 503
                assert (await node.get("/readyz")).status == 503
                assert await node.eas_feed() == await node.public_feed() == [first]
                assert (await node.get(f"{REST}/eas/{first}")).status == 200
            await holds_true(lambda: not a.hub.peers.leading)
            await asyncio.to_thread(server.start)
            await holds_true(lambda: not (a.hub.peers.fault or b.hub.peers.fault))
            await answers(b, "/readyz", 200)
            await shows(a, first, (await b.publish(later))["id"])
            await holds_true(lambda: a.hub.peers.leading or b.hub.peers.leading)
            assert a.hub.peers.leading != b.hub.peers.leading


async def test_a_write_that_never_ends_is_given_up(nodes, monkeypatch):
    a, _ = nodes
    with monkeypatch.context() as patch:
        patch.setattr(cluster, "LONGEST_WRITE_SECONDS", 0)
        with pytest.raises(StoreError, match="a write did not end"):
            await a.hub.write(lambda connection: connection.exec_driver_sql("SELECT pg_sleep(2)"))
    await answers(a, "/readyz", 200)
    await a.publish(cap())


async def test_a_leader_whose_work_waits_for_a_frozen_database_still_stands_down(
    postgres_server, monkeypatch
):
    with open_postgres(postgres_server.new_url(), new=True) as database:
        peers, inside = cluster.Cluster(database), asyncio.Event()

        async def lead():
            async with peers.turn(Turn.PRODUCTS):
                inside.set()
                await asyncio.Event().wait()

        running = asyncio.create_task(peers.keep_running(lead))
        await inside.wait()
        term = peers._term
        monkeypatch.setattr(cluster, "PATIENCE_SECONDS", 0.1)
        with postgres_server.frozen():
            await holds_true(term.done)
            assert "no answer came" in peers.fault and not peers.leading
        running.cancel()
        await asyncio.wait([running])


async def test_values_too_long_for_an_index_are_stored(nodes):
    number = int((await nodes[0].publish(cap()))["id"])
    uri = "https://example.org/" + "".join(f"{n:x}" for n in range(9999))
    with open_store(nodes[0].folder) as database, database.write() as connection:
        for _ in range(2):
            alerts.add_recording(connection, number, uri, b"sound")
        assert alerts.recordings_of(connection, number) == {uri: b"sound"}
        assert alerts.in_series(connection, [uri]) == []


async def test_a_date_from_one_node_cannot_hide_the_feed_of_another(nodes):
    a, b = nodes
    for node in nodes:
        node.advance(seconds=5)
    known = (await a.get(f"{REST}/feed")).headers
    for name, value, status in (
        ("If-Modified-Since", known["Last-Modified"], 200),
        ("If-None-Match", known["ETag"], 304),
    ):
        assert (await b.get(f"{REST}/feed", headers={name: value})).status == status
