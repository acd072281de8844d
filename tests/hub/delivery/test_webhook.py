"""Webhooks to a real receiver, judged by the Standard Webhooks library."""

import asyncio
import socket
import ssl
import subprocess
import threading
from base64 import b64encode
from datetime import UTC, datetime

import aiohttp
import pytest
from aiohttp import web
from standardwebhooks import Webhook

from capbridge.hub.folder import create_folder
from tests.bridge import server_process, until
from tests.receivers import SECRET, serving_hook
from tests.samples import cap
from tests.support import program

# More than the largest default pool of threads.
MANY = 33


@pytest.fixture
async def hook():
    async with serving_hook() as hook:
        yield hook


async def test_it_carries_the_stored_signed_bytes_and_an_hmac(bridge, hook):
    await bridge.start(hook.entry())
    answer = await bridge.publish(cap(headline="Évacuez"))
    await bridge.later(seconds=0)
    (post,) = hook.got
    assert post.body == (await bridge.get(f"/v1/alerts/{answer['id']}/cap.xml")).body
    assert b"SignatureValue" in post.body and post.headers["Content-Type"] == "application/cap+xml"
    assert post.headers["webhook-timestamp"] == str(int(bridge.now.timestamp()))
    expected = Webhook(SECRET).sign(post.headers["webhook-id"], bridge.now, post.body)
    assert post.headers["webhook-signature"] == expected
    (entry,) = await bridge.log("delivered", "HTTP 204")
    assert entry.actor == "subscription:hook"


async def test_retries_back_off_and_outlive_a_restart_under_one_id(bridge, hook):
    await bridge.start(hook.entry())
    hook.status, start = 500, int(bridge.now.timestamp())
    await bridge.publish(cap())
    for second in range(15):
        await bridge.later(seconds=bool(second))
    hook.status = 200
    await bridge.start()
    await bridge.later(seconds=16)
    await bridge.publish(cap(identifier="EX-2"))
    await bridge.later(seconds=0)
    times = [int(each.headers["webhook-timestamp"]) - start for each in hook.got]
    ids = [each.headers["webhook-id"] for each in hook.got]
    assert times == [0, 2, 6, 14, 30, 30]
    assert len(set(ids[:5])) == 1 and ids[5] != ids[0]


async def test_hung_receivers_do_not_delay_publishing(bridge, hook):
    await bridge.start("".join(hook.entry(name=f"h{number}") for number in range(MANY)))
    hook.open.clear()
    await bridge.publish(cap())
    await hook.has(MANY)
    await bridge.publish(cap(identifier="EX-2"))
    assert len(await bridge.public_feed()) == 2 and not await bridge.log("delivered")


async def test_a_hung_name_server_does_not_delay_publishing(bridge, hook, monkeypatch):
    asked, answer, plain = [], threading.Event(), socket.getaddrinfo

    def slow(host, *rest):
        asked.append(host)
        answer.wait(60)
        return plain("127.0.0.1", *rest)

    hook.url = f"http://localhost:{hook.port}"
    await bridge.start("".join(hook.entry(name=f"h{number}") for number in range(MANY)))
    monkeypatch.setattr(socket, "getaddrinfo", slow)
    try:
        await bridge.publish(cap())
        await until(lambda: asyncio.sleep(0, len(asked) == MANY))
        await bridge.publish(cap(identifier="EX-2"))
    finally:
        answer.set()
    await bridge.later(seconds=0)
    assert len(hook.got) == 2 * MANY


async def test_a_redirect_is_not_followed(bridge, hook, caplog):
    await bridge.start(hook.entry())
    hook.status = 307
    await bridge.publish(cap())
    await bridge.later(seconds=0)
    assert [each.path for each in hook.got] == ["/hook"] and "no redirect" in caplog.text


async def test_an_answer_that_never_ends_is_not_read(bridge, hook):
    async def endless(request):
        response = web.StreamResponse()
        await response.prepare(request)
        while True:
            await response.write(bytes(65536))
            await asyncio.sleep(0)

    await bridge.start(hook.entry())
    hook.answer = endless
    await bridge.publish(cap())
    await until(lambda: bridge.log("delivered", "HTTP 200"))


async def test_a_final_refusal_is_not_retried(bridge, hook):
    await bridge.start(hook.entry())
    hook.status = 410
    await bridge.publish(cap())
    await until(lambda: bridge.log("undelivered", "HTTP 410"))
    await bridge.later(minutes=5)
    assert len(hook.got) == 1


async def test_a_password_reaches_the_receiver_and_no_log(bridge, caplog):
    async with serving_hook() as hook:
        hook.url = f"http://duty:hunter2€@127.0.0.1:{hook.port}/hunter2"
        await bridge.start(hook.entry())
        hook.status = 401
        await bridge.publish(cap())
        await bridge.later(seconds=0)
    login = b64encode("duty:hunter2€".encode()).decode()
    assert hook.got[0].headers["Authorization"] == f"Basic {login}"
    await bridge.later(seconds=2)
    await bridge.later(hours=1)
    (entry,) = await bridge.log("undelivered", "the connection failed")
    said = entry.reason + caplog.text + (await bridge.get("/metrics")).body.decode()
    assert "hunter2" not in said and SECRET not in said


async def test_https_needs_a_trusted_certificate(bridge, caplog):
    key, certificate = bridge.folder / "hook-key.pem", bridge.folder / "hook.pem"
    request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=hook"
    files = ["-addext", "subjectAltName=IP:127.0.0.1", "-keyout", key, "-out", certificate]
    subprocess.run([program("openssl"), *request.split(), *files], check=True, capture_output=True)
    tls = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    tls.load_cert_chain(certificate, key)
    async with serving_hook(tls) as hook:
        await bridge.start(hook.entry(name="wary") + hook.entry('ca = "hook.pem"'))
        await bridge.publish(cap())
        await bridge.later(seconds=0)
    assert [each.path for each in hook.got] == ["/hook"] and "is untrusted" in caplog.text


async def test_a_crash_between_commit_and_delivery_loses_nothing(hook, tmp_path):
    folder, now = tmp_path / "data", datetime.now(UTC).replace(microsecond=0)
    folder.mkdir()
    headers = {"Authorization": f"Bearer {create_folder(folder, now)}"}
    (folder / "capbridge.toml").write_text(hook.entry())
    hook.open.clear()
    with server_process(tmp_path / "first.log", "--data", folder) as (process, url):
        async with aiohttp.ClientSession(headers=headers) as session:
            for name in ("EX-1", "EX-2"):
                data = cap(identifier=name, sent=now, extra=[("BLOCKCHANNEL", "EAS")])
                async with session.post(f"{url}/v1/alerts", data=data) as answer:
                    assert answer.status == 201
        await hook.has(1)
        process.kill()
    hook.open.set()
    with server_process(tmp_path / "second.log", "--data", folder):
        await hook.has(3)
    # The first was under way, so it comes again; the second had never been tried.
    assert hook.identifiers == ["EX-1", "EX-1", "EX-2"]
    assert hook.got[0].headers["webhook-id"] == hook.got[1].headers["webhook-id"]
    for post in hook.got:
        Webhook(SECRET).verify(post.body, dict(post.headers), json_parse=False)
