"""What was posted and what was acknowledged, and holding a node to it."""

import asyncio
from collections import Counter
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager

from soak.alerts import SENDER, Alert, Author
from soak.checks import expect, within
from soak.node import CAPBRIDGE, REST, Answer, Node


class Book:
    def __init__(self, author: Author) -> None:
        self.author = author
        self.acknowledged: dict[Alert, str] = {}
        """With the id that each was given."""
        self.in_doubt: list[Alert] = []
        self.failures: list[Answer] = []

    async def post(self, node: Node, alert: Alert | None = None) -> Answer:
        alert = alert or self.author.write()
        answer = await node.post(alert.xml)
        if answer.status in (200, 201):
            self.acknowledged[alert] = answer["id"]
        else:
            self.in_doubt.append(alert)
            self.failures.append(answer)
        return answer

    async def publish(self, node: Node, alert: Alert | None = None) -> str:
        """Returns its id. By default it is one that airs."""
        answer = await self.post(node, alert or self.author.write(airs=True))
        expect(answer.status == 201, f"{node.name} did not take a post: {answer}")
        return str(answer["id"])

    @asynccontextmanager
    async def posting(
        self, nodes: Sequence[Node], *, each: int = 2, pause: float = 0.1
    ) -> AsyncIterator[None]:
        """Keeps `each` posts under way to every running node. Leaving waits for their answers."""
        going = True

        async def keep_posting(node: Node) -> None:
            while going:
                failed = node.url is None or (await self.post(node)).status != 201
                await asyncio.sleep(max(pause, 0.1) if failed else pause)

        posters = [asyncio.create_task(keep_posting(node)) for node in nodes for _ in range(each)]
        try:
            yield
        finally:
            going = False
            await asyncio.gather(*posters)

    async def post_again(self, node: Node) -> int:
        """As an originator does without an answer. Returns how many had been stored already."""
        doubtful, self.in_doubt, stored = self.in_doubt, [], 0
        for alert in doubtful:
            answer = await self.post(node, alert)
            expect(answer.status in (200, 201), f"{alert.identifier}, posted again: {answer}")
            stored += answer.status == 200
        return stored

    def expect_only_refusals(self, *causes: str) -> None:
        """Every post that failed got a 503 which names one of the causes."""
        expect(self.failures, "no post was refused, so the fault did not bite")
        for answer in self.failures:
            clear = answer.status == 503 and any(cause in answer["detail"] for cause in causes)
            expect(clear, f"a post got no clear refusal, but {answer}")

    async def audit_feed(self, node: Node) -> None:
        """What it serves from memory. This is quick enough for every round."""
        wanted = {alert.xml[alert.xml.index(b"<alert") :].strip() for alert in self.acknowledged}
        shown: Counter[bytes] = Counter()

        async def has_all() -> bool:
            body = (await node.get(f"{REST}/public/recent/2000-01-01T00:00:00Z")).body
            parts = body.removesuffix(b"</ns1:alerts>").split(b"<alert ")[1:]
            shown.clear()
            shown.update(b"<alert " + part for part in parts)
            return wanted <= shown.keys()

        await within(10, f"the feed of {node.name} has every acknowledged alert", has_all)
        expect(set(shown.values()) <= {1}, f"the feed of {node.name} has an alert twice")

    async def audit_store(self, node: Node) -> None:
        stored = await listed(node)
        for alert, given in self.acknowledged.items():
            where, ids = f"{alert.identifier} on {node.name}", stored.get(alert.identifier, [])
            expect(ids == [given], f"{where} was acknowledged as {given}, but is stored as {ids}")
            served = await node.get(f"/v1/alerts/{given}/cap.xml")
            expect(served.body == alert.xml, f"{where} does not have the bytes that were posted")


async def listed(node: Node) -> dict[str, list[str]]:
    """The ids under which each identifier of ours is stored."""
    stored: dict[str, list[str]] = {}
    query = ""
    while True:
        page = await node.get(f"/v1/alerts?limit=500{query}")
        expect(page.status == 200, f"{node.name} does not list its alerts: {page}")
        for each in page["alerts"]:
            if each["sender"] == SENDER:
                stored.setdefault(each["identifier"], []).append(each["id"])
        if not page["cursor"]:
            return stored
        query = f"&cursor={page['cursor']}"


async def verify_log(node: Node) -> None:
    pipe = asyncio.subprocess.PIPE
    process = await asyncio.create_subprocess_exec(
        *CAPBRIDGE, "log", "--verify", f"--data={node.folder}", stdout=pipe, stderr=pipe
    )
    said = b"".join(await process.communicate()).decode(errors="replace")
    expect(process.returncode == 0, f"the log does not verify: {said[-1000:]}")
