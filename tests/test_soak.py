"""The soak's checks can fail: each is shown a server that has broken the promise it guards."""

import asyncio
import sqlite3
from contextlib import AsyncExitStack, closing
from datetime import UTC, datetime

import pytest

from capbridge.hub.folder import create_folder
from soak import book, checks
from soak.alerts import Author
from soak.book import Book, verify_log
from soak.checks import Failure
from soak.node import Answer, Node
from soak.rig import Rig
from soak.wire import Follower
from tests.bridge import Bridge


@pytest.fixture(scope="module")
def folder_of_today(tmp_path_factory):
    folder = tmp_path_factory.mktemp("today")
    return folder, create_folder(folder, datetime.now(UTC))


@pytest.fixture
async def rig(folder_of_today, tmp_path, monkeypatch):
    """With two acknowledged alerts, on a server in this process."""
    monkeypatch.setattr(book, "within", lambda _, *rest: checks.within(0.3, *rest))
    bridge = Bridge(*folder_of_today, tmp_path / "data")
    bridge.now = datetime.now(UTC)
    await bridge.start()
    async with AsyncExitStack() as stack:
        stack.push_async_callback(bridge.stop)
        rig = Rig(tmp_path, stack, short=True, rounds=1, seed=1)
        node = Node(bridge.folder, tmp_path / "node.log", bridge.token, bridge.session)
        node.url, rig.nodes, rig.book = bridge.url, [node], Book(Author(bridge.hub.keyring.signer))
        for _ in range(2):
            await rig.book.publish(node)
        yield rig


def tamper(node, statement):
    with closing(sqlite3.connect(node.folder / "capbridge.db")) as store, store:
        assert store.execute(statement).rowcount


@pytest.mark.parametrize(
    ("statement", "words"),
    [
        ("DELETE FROM alerts WHERE id = (SELECT min(id) FROM alerts)", r"stored as \[\]"),
        ("UPDATE alerts SET record = replace(record, 'SOAK-2', 'SOAK-1')", r"stored as \['.*', '"),
        ("UPDATE documents SET xml = CAST(xml || ' ' AS BLOB)", "the bytes that were posted"),
    ],
    ids=["lost", "twice", "changed"],
)
async def test_a_store_that_has_not_kept_an_alert(rig, statement, words):
    (node,) = rig.nodes
    await rig.book.audit_store(node)
    tamper(node, statement)
    with pytest.raises(Failure, match=words):
        await rig.book.audit_store(node)


async def test_a_feed_and_a_stream_that_lack_an_alert(rig):
    follower = Follower(rig)
    await follower.judge()
    rig.book.acknowledged[rig.book.author.write()] = "1"
    with pytest.raises(Failure, match="has every acknowledged alert"):
        await rig.book.audit_feed(rig.nodes[0])
    with pytest.raises(Failure, match=r"skipped \[1\]"):
        await follower.judge()


async def test_a_log_that_was_altered(rig):
    tamper(rig.nodes[0], "UPDATE log SET actor = 'another'")
    with pytest.raises(Failure, match="does not verify"):
        await verify_log(rig.nodes[0])


async def test_a_missed_poll_a_traceback_and_an_unclear_refusal(rig, tmp_path):
    (node,) = rig.nodes
    node.judge()
    node.url += "/nowhere"
    rig.stack.callback(asyncio.create_task(node.keep_polling()).cancel)
    await checks.soon(30, "a poll fails", lambda: node.missed_polls)
    with pytest.raises(Failure, match="missed"):
        node.judge()
    (tmp_path / "node.log").write_text("Traceback (most recent call last):")
    with pytest.raises(Failure, match="shows a bug"):
        node.judge()
    rig.book.failures.append(Answer(500, b'{"detail": "the store"}'))
    with pytest.raises(Failure, match="no clear refusal"):
        rig.book.expect_only_refusals("the store")
