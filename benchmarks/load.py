"""30,000 devices poll every 10 s, while about 100 alerts are active and one more comes each second.

Half ask /update, and then /feed if that has moved. Half ask /feed conditionally. Each fetches the
new alerts of its own state. Polls start by the clock, answered or not, and share kept-alive
connections as behind a proxy. The client is bare, so that it leaves the server a core.
"""

import asyncio
import json
import re
import sys
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from functools import lru_cache
from urllib.error import HTTPError

from aiohttp import ClientSession
from yarl import URL

from benchmarks.bridge import Running, alert, counties, new_bridge, verdict
from capbridge.server.devices import REST

DEVICES, EVERY, ACTIVE, SECONDS, CONNECTIONS = 30_000, 10, 100, 120, 64
RATE = DEVICES / EVERY
_LENGTH = re.compile(rb"Content-Length: (\d+)")
_ETAG = re.compile(rb"Etag: (\S+)", re.IGNORECASE)
_ENTRY = re.compile(rb'/eas/(\d+)</id>.*?term="(\d\d)" label="statefips"', re.DOTALL)

Then = Callable[[bytes, bytes], object]


class Line(asyncio.Protocol):
    def __init__(self, client: "Client") -> None:
        self.client, self.data = client, b""
        self.then: Then | None = None

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        assert isinstance(transport, asyncio.Transport)
        self.transport = transport
        self.client.free(self)

    def connection_lost(self, error: Exception | None) -> None:
        self.client.errors += self.then is not None

    def data_received(self, data: bytes) -> None:
        self.data += data
        end = self.data.find(b"\r\n\r\n")
        head = self.data[:end]
        length = _LENGTH.search(head)
        if end < 0 or len(self.data) < end + 4 + (int(length[1]) if length else 0):
            return
        body, then, self.data, self.then = self.data[end + 4 :], self.then, b"", None
        self.client.requests += 1
        self.client.free(self)
        if head[9:12] not in (b"200", b"304"):
            self.client.errors += 1
        elif then:
            then(head, body)


class Client:
    def __init__(self, url: URL) -> None:
        self.requests = self.errors = 0
        self.host = f"{url.host}:{url.port}".encode()
        self.idle: deque[Line] = deque()
        self.waiting: deque[tuple[bytes, Then]] = deque()

    def get(self, path: bytes, then: Then, etag: bytes = b"") -> None:
        condition = b"If-None-Match: %b\r\n" % etag if etag else b""
        request = b"GET %b%b HTTP/1.1\r\nHost: %b\r\n%b\r\n"
        self.waiting.append((request % (REST.encode(), path, self.host, condition), then))
        if self.idle:
            self.free(self.idle.popleft())

    def free(self, line: Line) -> None:
        if self.waiting:
            request, line.then = self.waiting.popleft()
            line.transport.write(request)
        else:
            self.idle.append(line)


@dataclass
class Fleet:
    client: Client
    first_id: int
    """Devices have been running, so they know what came before."""
    waits: list[float] = field(default_factory=list)
    fetched: int = 0
    known: dict[int, bytes] = field(default_factory=dict)
    latest: dict[int, int] = field(default_factory=dict)
    feeds: dict[bytes, dict[bytes, list[int]]] = field(default_factory=dict)

    def poll(self, device: int, due: float) -> None:
        pin, known = b"?pin=%d" % device, self.known.get(device, b"")

        def updated(head: bytes, body: bytes) -> None:
            self.waits.append(time.monotonic() - due)
            if body != known:
                self.known[device] = body
                self.client.get(b"/feed" + pin, lambda *got: self._fetch_news(device, *got))

        def listed(head: bytes, body: bytes) -> None:
            self.waits.append(time.monotonic() - due)
            if body:
                self.known[device] = self._fetch_news(device, head, body)

        if device // 50 % 2:
            self.client.get(b"/update" + pin, updated)
        else:
            self.client.get(b"/feed" + pin, listed, known)

    def _fetch_news(self, device: int, head: bytes, body: bytes) -> bytes:
        found = _ETAG.search(head)
        assert found
        if found[1] not in self.feeds:
            self.feeds[found[1]] = {}
            for number, state in _ENTRY.findall(body):
                self.feeds[found[1]].setdefault(state, []).append(int(number))
        for number in self.feeds[found[1]].get(_state(device % 50), ()):
            if number > self.latest.get(device, self.first_id):
                self.latest[device] = number
                self.client.get(b"/eas/%d" % number, self._count)
        return found[1]

    def _count(self, head: bytes, body: bytes) -> None:
        self.fetched += body.rstrip().endswith(b"</alert>")


@lru_cache
def _state(number: int) -> bytes:
    return counties()[number][1:3].encode()


async def post_and_look(session: ClientSession, bridge: Running, number: int) -> float:
    """Seconds from the start of a post until a poll of the feed has shown it."""
    data, began = alert(number, life=ACTIVE), time.monotonic()
    async with session.post(f"{bridge.url}/v1/alerts", data=data, headers=bridge.headers) as answer:
        wanted = f"/eas/{(await answer.json())['id']}<"
    async with session.get(f"{bridge.url}{REST}/feed") as feed:
        assert wanted in await feed.text(), "an acknowledged alert is not on the feed"
    return time.monotonic() - began


async def run(bridge: Running, first_id: int, seconds: int) -> tuple[Fleet, list[float]]:
    url, loop = URL(bridge.url), asyncio.get_running_loop()
    fleet = Fleet(Client(url), first_id)
    for _ in range(CONNECTIONS):
        await loop.create_connection(lambda: Line(fleet.client), url.host or "", url.port or 0)
    async with ClientSession() as session:
        posts: list[asyncio.Task[float]] = []
        began = time.monotonic()
        for count in range(int(RATE * seconds)):
            due = began + count / RATE
            if due > time.monotonic():
                await asyncio.sleep(0.002)
            elif count % 30 == 0:
                await asyncio.sleep(0)
            fleet.poll(count % DEVICES, due)
            if count % RATE == 0:
                posts.append(loop.create_task(post_and_look(session, bridge, ACTIVE + len(posts))))
        delays = await asyncio.gather(*posts)
    await asyncio.sleep(1)
    return fleet, delays


def percentile(values: list[float], share: float) -> float:
    """In milliseconds."""
    return 1000 * sorted(values)[min(int(len(values) * share), len(values) - 1)]


def main(seconds: int = SECONDS) -> int:
    with new_bridge() as bridge:
        posted = [json.loads(bridge.post(alert(n, life=n + 20))) for n in range(ACTIVE)]
        for each in posted:  # so that their speech, made all at once, is no part of the load
            with suppress(HTTPError):  # it has expired meanwhile
                bridge.get(f"/v1/alerts/{each['id']}/audio.wav")
        cpu = bridge.metric("process_cpu_seconds_total")
        fleet, delays = asyncio.run(run(bridge, int(posted[-1]["id"]), seconds))
        cpu = (bridge.metric("process_cpu_seconds_total") - cpu) / seconds
        active = bridge.get(f"{REST}/feed").count(b"<entry>")
        memory = bridge.metric("process_resident_memory_bytes") / 1e6
    client, waits = fleet.client, fleet.waits
    print(
        f"{client.requests / seconds:,.0f} requests/s in all, {fleet.fetched / seconds:,.0f} for"
        f" alerts; {active} active; the server used {cpu:.0%} of a core and {memory:.0f} MB"
    )
    polls = (
        f"{len(waits) / seconds:,.0f} polls/s with {client.errors} errors, answered in "
        f"{percentile(waits, 0.5):.0f} ms (p99 {percentile(waits, 0.99):.0f} ms)"
    )
    p99 = percentile(delays, 0.99)
    visible = f"post to visible: {percentile(delays, 0.5):.0f} ms, p99 {p99:.0f} ms (target 100)"
    kept_up = len(waits) == RATE * seconds and not client.errors and fleet.fetched > 0
    return int(not all([verdict(polls, kept_up), verdict(visible, p99 < 100)]))


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
