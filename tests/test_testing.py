import json
import re
import shutil
import socket
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from datetime import datetime, timedelta
from urllib.error import HTTPError
from urllib.request import ProxyHandler, Request, build_opener

import aiohttp
import feedparser
import pytest
from lxml import etree

import capbridge
from capbridge.server.sandbox import control as sandbox
from capbridge.testing import Server
from tests.bridge import server_process
from tests.support import ROOT, program

RECENT = "/eas/recent/2012-08-21T11:40:43Z"


@pytest.fixture
def server():
    with Server() as server:
        yield server


def call(url, body=None, headers=(), method=None, timeout=20):
    data = json.dumps(body).encode() if isinstance(body, dict) else body
    request = Request(url, data, dict(headers), method=method)
    try:
        response = build_opener(ProxyHandler({})).open(request, timeout=timeout)
    except HTTPError as error:
        response = error
    with response:
        return response.status, response.read(), response.headers


def rest(server, body):
    return call(f"{server.url}/v1/alerts", body, {"Authorization": f"Bearer {server.token}"})


def soap(server):
    from capbridge.soap.client import post_cap_request

    cog = server.cog
    signer = capbridge.load_signer(cog.pkcs12_file.read_bytes(), None, cog.pkcs12_password)
    alert = capbridge.sign(server.sample(), signer, now=server.now)
    request = post_cap_request(alert, signer, cog.id, "tester")
    status, body, _ = call(server.soap_url, request, {"Content-Type": "text/xml; charset=utf-8"})
    return status, etree.fromstring(body)


def entries(server):
    feed = feedparser.parse(call(f"{server.feed_url}/feed")[1])
    assert not feed.bozo
    return [entry.link for entry in feed.entries]


def xmlsec(xml, ca_file, *options):
    """Its complaint, or nothing."""
    command = [program("xmlsec1"), "--verify", "--trusted-pem", ca_file, *options, "-"]
    result = subprocess.run(command, input=xml, capture_output=True)
    return result.stderr.decode() if result.returncode else ""


def test_the_vendors_example_passes_with_only_the_plugin_and_is_what_the_page_shows(tmp_path):
    example = shutil.copy(ROOT / "examples/test_vendor.py", tmp_path)
    command = [sys.executable, "-m", "pytest", "-q", example]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=120)
    assert "3 passed" in result.stdout, result.stdout
    page = (ROOT / "docs/testing.md").read_text()
    shown, standalone = re.findall(r"```python\n(.*?)```", page, re.DOTALL)
    assert shown in (ROOT / "examples/test_vendor.py").read_text()
    exec(standalone, {})


@pytest.mark.parametrize(
    ("module", "unwanted"),
    [("capbridge.pytest_plugin", "aiohttp|lxml|cryptography"), ("capbridge.cli.serve", "sandbox")],
)
def test_those_who_do_not_use_it_do_not_load_it(module, unwanted):
    command = [sys.executable, "-c", f"import sys, {module}; print(*sys.modules)"]
    loaded = subprocess.check_output(command, text=True)
    assert module in loaded and not re.search(unwanted, loaded)


def test_leaving_frees_the_port_the_folder_and_the_thread_even_behind_a_slow_answer():
    with ThreadPoolExecutor(1) as pool:
        with Server() as server:
            server.inject("slow", seconds=600)
            waiting = pool.submit(call, f"{server.feed_url}/update")
            while not (server.received or waiting.done()):
                time.sleep(0.01)
        assert waiting.result()[0] == 200
    assert not server.ca_file.exists()
    assert "capbridge" not in [thread.name for thread in threading.enumerate()]
    with socket.socket() as probe:
        assert probe.connect_ex(("127.0.0.1", int(server.url.rpartition(":")[2])))
    with pytest.raises(RuntimeError, match="not running"):
        server.publish()


async def test_an_async_test_can_use_two_servers_that_share_nothing(server):
    with Server() as other:
        alert = server.publish()
        async with aiohttp.ClientSession() as session, session.get(alert.url) as response:
            assert await response.read() == alert.xml
        assert entries(other) == [] and len(server.received) == 1


def test_bytes_alerts_and_like_samples_all_reach_the_feed(server):
    alert = replace(capbridge.read_alert(server.sample()), identifier="mine")
    published = [server.publish(), server.publish(server.sample()), server.publish(alert)]
    published += [server.publish(event="EVI", locations=["002020"], headline="A & <b>")]
    assert entries(server) == [each.url for each in published]
    assert published[2].identifier == "mine"
    assert published[3].header.startswith("ZCZC-CIV-EVI-002020+0100-")
    with pytest.raises(capbridge.CapbridgeError):
        server.publish(b"<alert/>")


def test_a_recorded_alert_is_replayed_at_its_own_time_and_then_expires():
    with Server(now=datetime.fromisoformat("2026-03-04T09:31-09:00")) as server:
        alert = server.publish((ROOT / "examples/evacuation.xml").read_bytes())
        assert entries(server) == [alert.url]
        server.advance(timedelta(hours=2))
        assert entries(server) == [] and call(alert.url)[0] == 403


@pytest.mark.parametrize(
    ("mistake", "words"),
    [
        (lambda server: server.inject("slwo"), "kind"),
        (lambda server: server.inject("slow", status=503), "takes no status"),
        (lambda server: server.inject("slow", times=0), "times"),
        (lambda server: server.inject("soap-fault", on="poll"), "only on soap"),
        (lambda server: server.inject("soap-fault", reason="\0"), "reason"),
        (lambda server: server.inject("status-codes"), "needs codes"),
        (lambda server: server.advance(-1), "forward"),
        (lambda server: server.advance(float("nan")), "forward"),
        (lambda server: server.advance(1e30), "2200"),
        (lambda server: server.publish(event="XYZ"), "event code"),
        (lambda server: server.publish(locations="002122"), "locations"),
        (lambda server: server.publish(b"", event="RWT"), "not both"),
        (lambda server: Server(now=server.now.replace(tzinfo=None)).__enter__(), "UTC offset"),
    ],
)
def test_a_mistake_is_named(server, mistake, words):
    with pytest.raises(capbridge.CapbridgeError, match=words):
        mistake(server)


def test_each_post_and_poll_is_noted_with_its_outcome(server):
    alert = server.sample()
    answers = [rest(server, alert), rest(server, b"junk"), call(f"{server.feed_url}/feed?pin=1")]
    call(f"{server.url}/healthz")
    good, bad, poll = server.received
    assert (good.kind, good.body, good.status, good.ok) == ("rest", alert, 201, True)
    assert (bad.body, bad.status, bad.ok) == (b"junk", 422, False)
    assert poll.kind == "poll" and poll.path.endswith("/feed?pin=1")
    assert [each.answer for each in server.received] == [answer[1] for answer in answers]


def test_a_large_body_arrives_whole(server):
    alert = server.sample() + b"\n" * 1_000_000
    assert rest(server, alert)[0] == 201 and server.received[0].body == alert


def test_only_the_latest_are_kept(server, monkeypatch):
    monkeypatch.setattr(sandbox, "MOST_EXCHANGES", 3)
    for number in range(5):
        call(f"{server.feed_url}/update?{number}")
    assert [each.path[-1] for each in server.received] == ["2", "3", "4"]
    monkeypatch.setattr(sandbox, "MOST_BYTES", 10_000)
    rest(server, b"x" * 9_990)
    assert [each.kind for each in server.received] == ["rest"]


def test_an_http_status_strikes_as_often_and_where_it_is_told(server):
    server.inject("http-status", times=2, on="rest")
    server.inject("http-status", status=429, times=1, on="rest")
    assert entries(server) == []
    assert [rest(server, server.sample())[0] for _ in range(4)] == [500, 500, 429, 201]
    assert len(entries(server)) == 1
    server.inject("http-status", status=599)
    assert [call(f"{server.feed_url}/update")[0] for _ in range(3)] == [599] * 3
    server.clear_faults()
    assert len(entries(server)) == 1


def test_a_post_whose_answer_is_too_slow_has_been_acted_on(server):
    server.inject("slow", seconds=60, times=1)
    headers = {"Authorization": f"Bearer {server.token}"}
    with pytest.raises(TimeoutError):
        call(f"{server.url}/v1/alerts", server.sample(), headers, timeout=1.5)
    assert len(entries(server)) == 1 and server.received[0].faults == ("slow",)


def test_soap_faults_and_status_lists_stand_in_for_the_real_answer(server):
    server.inject("soap-fault", reason="out of <order>", times=1)
    server.inject("status-codes", codes=[200, 615, 599], times=1)
    assert entries(server) == []
    status, answer = soap(server)
    assert status == 500 and answer.findtext("{*}Body/{*}Fault/faultstring") == "out of <order>"
    status, answer = soap(server)
    values = [each.text for each in answer.iter("{*}subParameterValue")]
    assert status == 200 and answer.findtext(".//{*}parameterValue").startswith("sample-")
    assert values[:4] == ["CAPEXCH", "200", "N", "Ack"]
    assert values[4:8] == ["CMAS", "615", "Y", "signer-not-authorized-for-event-code-CMAS"]
    assert values[8:11] == ["EAS", "599", "Y"]
    assert entries(server) == []
    assert soap(server)[0] == 200 and len(entries(server)) == 1
    assert [each.ok for each in server.received if each.kind == "soap"] == [False, False, True]


@pytest.mark.parametrize("wrapped", [False, True])
@pytest.mark.parametrize(
    ("kind", "complaint"),
    [("wrong-digest", "REFERENCE|digest"), ("expired-certificate", "expired")],
)
def test_xmlsec_finds_the_fault_that_was_asked_for(server, kind, complaint, wrapped):
    alert = server.publish()

    def served():
        if not wrapped:
            return call(alert.url)[1]
        return etree.tostring(
            etree.fromstring(call(server.feed_url + RECENT)[1])[0], method="c14n", exclusive=True
        )

    server.inject(kind, times=1)
    assert entries(server) == [alert.url]  # the index holds no signature, so it is not counted
    spoilt = served()
    assert re.search(complaint, xmlsec(spoilt, server.ca_file))
    assert not xmlsec(served(), server.ca_file)
    if kind == "expired-certificate":
        then = (server.now - timedelta(days=60)).strftime("%Y-%m-%d 12:00:00")
        assert not xmlsec(spoilt, server.ca_file, "--verification-gmt-time", then)


def test_a_duplicate_reaches_even_a_client_that_polls_conditionally(server):
    alert = server.publish()
    known = {"If-None-Match": call(f"{server.feed_url}/feed")[2]["ETag"]}
    server.inject("duplicate-entry", times=2)
    assert call(alert.url)[1] == alert.xml
    _, body, headers = call(f"{server.feed_url}/feed", headers=known)
    assert [entry.link for entry in feedparser.parse(body).entries] == [alert.url] * 2
    assert "ETag" not in headers
    assert len(etree.fromstring(call(server.feed_url + RECENT)[1])) == 2
    assert call(f"{server.feed_url}/feed", headers=known)[0] == 304


async def test_an_ordinary_server_has_no_controls(bridge):
    for name in ("credentials", "clock", "sample", "alerts", "faults", "received"):
        for method in ("GET", "POST", "DELETE"):
            assert (await bridge.request(method, f"/sandbox/{name}", bridge.token)).status == 404


def test_serve_sandbox_offers_the_controls_over_http(tmp_path):
    with server_process(tmp_path / "log", "--sandbox") as (_, url):

        def control(name, body=None, method=None):
            status, answer, _ = call(f"{url}/sandbox/{name}", body, method=method)
            return json.loads(answer) if status in (200, 201) else status

        given = control("credentials")
        (tmp_path / "ca.pem").write_text(given["ca"])
        cog = capbridge.load_signer(
            *(given["cog"][part].encode() for part in ("key", "certificate"))
        )
        sample = call(f"{url}/sandbox/sample", {"event": "RMT"})[1]
        now = datetime.fromisoformat(control("clock")["now"])
        alert = control("alerts", capbridge.sign(sample, cog, now=now))
        assert "-RMT-" in alert["header"] and "EAS" in control("alerts", b"")["channels"]
        fault = {"kind": "wrong-digest", "times": 5, "on": None}
        assert control("faults", fault) == {"faults": [fault]}
        assert xmlsec(call(alert["url"])[1], tmp_path / "ca.pem")
        assert control("faults", method="DELETE") == 204
        assert not xmlsec(call(alert["url"])[1], tmp_path / "ca.pem")
        control("clock", {"seconds": 3600})
        call(alert["url"])
        seen = [(each["status"], each["faults"]) for each in control("received")["received"]]
        assert seen == [(200, ["wrong-digest"]), (200, []), (403, [])]
        assert control("received", method="DELETE") == 204
        assert control("received") == {"received": []}
        for name in ("faults", "clock", "sample"):
            for bad in (b"{", b"[]", b"\xff", b"[" * 100_000, {"seconds": -1}, {"knid": "slow"}):
                assert control(name, bad) == 400
    assert [path.name for path in sorted(tmp_path.iterdir())] == ["ca.pem", "log"]
