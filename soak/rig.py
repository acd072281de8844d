"""Everything that one scenario starts, which is all ended with it."""

import asyncio
import random
import shutil
import wave
from contextlib import AsyncExitStack
from datetime import UTC, datetime
from pathlib import Path

import aiohttp

from benchmarks import postgres
from capbridge.cap.signature.keys import load_signer
from capbridge.hub.folder import create_folder
from soak.alerts import Author
from soak.book import Book, verify_log
from soak.checks import expect, within
from soak.node import Node

PUBLIC_URL = "https://alerts.example.org"


class Rig:
    book: Book
    database: postgres.Server

    def __init__(
        self, folder: Path, stack: AsyncExitStack, *, short: bool, rounds: int, seed: int
    ) -> None:
        self.folder, self.stack, self.short, self.rounds = folder, stack, short, rounds
        self.random = random.Random(seed)
        self.nodes: list[Node] = []

    async def one_node(
        self,
        settings: str = "",
        *,
        data: Path | None = None,
        speech: list[str] | None = None,
        most_files: int | None = None,
    ) -> Node:
        """On SQLite."""
        data = data or self.folder / "data"
        node = await self._add(data, await self._set_up(data, settings, speech, None))
        await node.start(most_files=most_files)
        return node

    async def two_nodes(self, settings: str = "") -> tuple[Node, Node]:
        """On a PostgreSQL of their own. The leader comes first."""
        programs = postgres.find_programs()
        expect(programs, "PostgreSQL is not installed")
        assert programs
        self.database = await asyncio.to_thread(
            self.stack.enter_context, postgres.running(programs)
        )
        first, second = self.folder / "data-a", self.folder / "data-b"
        token = await self._set_up(first, settings, None, self.database.new_url())
        shutil.copytree(first, second)
        a, b = await self._add(first, token), await self._add(second, token)
        await asyncio.gather(a.start(), b.start())
        return (a, b) if await self.leader() is a else (b, a)

    async def leader(self, seconds: float = 10) -> Node:
        leaders: list[Node] = []

        async def is_settled() -> bool:
            leaders[:] = [node for node in self.nodes if await node.leads()]
            return len(leaders) == 1

        await within(seconds, "exactly one node leads", is_settled)
        return leaders[0]

    async def judge(self) -> str:
        """The end of every scenario."""
        for node in self.nodes:
            if node.url is None:
                await node.start()
        await self.book.post_again(self.nodes[0])
        for node in self.nodes:
            await self.book.audit_feed(node)
            await self.book.audit_store(node)
        await asyncio.gather(verify_log(self.nodes[0]), *(node.stop() for node in self.nodes))
        for node in self.nodes:
            node.judge()
        polls = [seconds for node in self.nodes for seconds in node.polls]
        expect(polls, "no poll was made")
        kept = len(self.book.acknowledged)
        return f"{kept} alerts kept; {len(polls)} polls, the slowest {max(polls):.2f} s"

    async def _set_up(
        self, data: Path, settings: str, speech: list[str] | None, url: str | None
    ) -> str:
        token = await asyncio.to_thread(create_folder, data, datetime.now(UTC), url)
        lines = [
            f"server.public_url = '{PUBLIC_URL}'",
            "audio.fetch = false",
            f"audio.speech_command = {speech or ['cat', str(self.hum())]}",
            "store.url = { file = 'database-url' }" if url else "",
        ]
        (data / "capbridge.toml").write_text("\n".join([*lines, settings]))
        key, certificate = (
            (data / "signer-key.pem").read_bytes(),
            (data / "signer.pem").read_bytes(),
        )
        self.book = Book(Author(load_signer(key, certificate)))
        return token

    def hum(self) -> Path:
        """A sound file that stands in for speech, which would take most of the time."""
        path = self.folder / "hum.wav"
        with wave.open(str(path), "wb") as file:
            file.setparams((1, 2, 8000, 0, "NONE", ""))
            file.writeframes((b"\x00\x20" * 10 + b"\x00\xe0" * 10) * 400)
        return path

    async def _add(self, data: Path, token: str) -> Node:
        session = await self.stack.enter_async_context(aiohttp.ClientSession())
        node = Node(data, self.folder / f"node-{'ab'[len(self.nodes)]}.log", token, session)
        self.nodes.append(node)
        self.stack.callback(node.kill)
        self.stack.callback(asyncio.create_task(node.keep_polling()).cancel)
        return node
