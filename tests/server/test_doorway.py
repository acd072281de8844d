"""Connections that are slow, idle or too many, and ending them. `soak/` does it at full scale."""

import asyncio
import resource
import socket
from contextlib import suppress

import pytest
from yarl import URL

from capbridge.hub.keywatch import KeyWatch
from capbridge.server import doorway, stream
from tests.bridge import until
from tests.samples import cap

HEALTH = b"GET /healthz HTTP/1.1\r\nHost: x\r\n\r\n"


@pytest.fixture
async def connect(bridge):
    writers = []

    async def opened(first=b""):
        line = socket.socket()
        line.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
        line.setsockopt(socket.IPPROTO_TCP, socket.TCP_MAXSEG, 1024)
        line.connect(("127.0.0.1", URL(bridge.url).port))
        reader, writer = await asyncio.open_connection(sock=line, limit=1024)
        writers.append(writer)
        writer.write(first)
        return reader, writer

    yield opened
    for writer in writers:
        writer.close()


async def rest_of(reader):
    """Returns when the server has closed the connection."""
    with suppress(ConnectionError):
        return await asyncio.wait_for(reader.read(), 30)
    return b""


async def begin_post(bridge, connect, data):
    """Returns once the server waits for the body."""
    fields = f"Authorization: Bearer {bridge.token}\r\nContent-Length: {len(data)}"
    head = f"POST /v1/alerts HTTP/1.1\r\nHost: x\r\nExpect: 100-continue\r\n{fields}\r\n\r\n"
    reader, writer = await connect(head.encode())
    await reader.readuntil(b"100 Continue\r\n\r\n")
    return reader, writer


@pytest.mark.parametrize("first", [b"", HEALTH[:-2], HEALTH + HEALTH[:-2]])
async def test_headers_that_never_end_lose_their_connection(connect, monkeypatch, first):
    monkeypatch.setattr(doorway, "IDLE_SECONDS", 0.2)
    reader, _ = await connect(first)
    assert (await rest_of(reader)).count(b"200 OK") <= first.count(b"\r\n\r\n")


async def test_a_stream_that_is_not_read_is_cut_off(bridge, connect, monkeypatch):
    monkeypatch.setattr(doorway, "STALL_SECONDS", 0.05)
    monkeypatch.setattr(stream, "HEARTBEAT_SECONDS", 0.05)
    reader, _ = await connect(b"GET /v1/stream HTTP/1.1\r\nHost: x\r\n\r\n")
    await reader.readuntil(b"retry:")
    assert bridge.app[stream.STREAMS]
    for number in range(4):
        await bridge.publish(cap(identifier=str(number) * 200_000))
    await until(lambda: asyncio.sleep(0, not bridge.app[stream.STREAMS]))


async def test_a_crowd_pushes_out_the_idle_and_not_a_post(bridge, connect, monkeypatch, caplog):
    with monkeypatch.context() as patch:
        patch.setattr(resource, "getrlimit", lambda which: (16, 16))  # room for 10
        await bridge.start()
    post, body = await begin_post(bridge, connect, cap())
    idle, _ = await connect()
    for _ in range(12):
        reader, _ = await connect(HEALTH)
        assert b"200" in await reader.readline()
    assert await rest_of(idle) == b""
    body.write(cap())
    assert b"201" in await post.readline()
    assert caplog.text.count("raise the limit on open files") == 1


async def test_stopping_waits_for_a_body_that_is_under_way(bridge, connect):
    reader, writer = await begin_post(bridge, connect, cap())
    events, _ = await connect(b"GET /v1/stream HTTP/1.1\r\nHost: x\r\n\r\n")
    await events.readuntil(b"retry:")
    stopping = asyncio.create_task(bridge.stop())
    await rest_of(events)
    writer.write(cap())
    answer = await rest_of(reader)
    await stopping
    assert answer.startswith(b"HTTP/1.1 201") and b"Connection: close" in answer


async def test_stopping_does_not_wait_for_ever(bridge, connect, monkeypatch, caplog):
    monkeypatch.setattr(doorway, "DRAIN_SECONDS", 0.05)
    reader, _ = await begin_post(bridge, connect, cap())
    await bridge.stop()
    assert await rest_of(reader) == b"" and "1 requests were cut off" in caplog.text


async def test_what_is_not_http_leaves_no_traceback(connect, caplog):
    reader, _ = await connect(b"GET / HTTP/1.1\r\nno colon\r\n\r\n")
    assert b" 400 " in await rest_of(reader) and not caplog.text


async def test_a_worker_that_fails_is_reported(bridge, monkeypatch, caplog):
    async def fail(self):
        raise KeyError("a bug")

    monkeypatch.setattr(KeyWatch, "keep_running", fail)
    await bridge.start()
    assert (await bridge.get("/healthz")).status == 200
    assert "has stopped" in caplog.text and "KeyError" in caplog.text
