"""Forwarding by postCAP, and two bridges that feed each other."""

import asyncio
import socket

import pytest
from click.testing import CliRunner

from capbridge.cap.model import Scope
from capbridge.cap.signature.authority import certificate_pem, key_pem
from capbridge.cli import main
from capbridge.errors import ConfigError
from capbridge.hub.config import ServerSettings
from tests.air import HEARD
from tests.bridge import Bridge, until
from tests.samples import LATER, SENT, alert, cancel, cap, update
from tests.sources.standins import identifiers, sounded


@pytest.fixture
async def other(template, tmp_path):
    server = Bridge(*template, tmp_path / "other")
    await server.start("audio.fetch = false")
    yield server
    await server.stop()


async def enrol(bridge, upstream, **permissions):
    signer = await upstream.cog("120082", **permissions)
    (bridge.folder / "cog.pem").write_bytes(key_pem(signer) + certificate_pem(signer))


def forwarding(url):
    return f"[[upstreams]]\nname = 'up'\nurl = '{url}'\ncog = 120082\nkey = 'cog.pem'\n"


def polling(url):
    return f"[[sources]]\nkind = 'ipaws'\nname = 'it'\nurl = '{url}'\ninterval_seconds = 0.05\n"


async def test_public_alerts_and_their_cancels_go_with_the_status_list_logged(bridge, other):
    await enrol(bridge, other)
    await bridge.start(forwarding(other.url))
    await bridge.publish(cap(identifier="SECRET", scope=Scope.RESTRICTED, restriction="staff"))
    await bridge.post(HEARD.replace("EVI", "CEM"), path="/v1/eas")
    await bridge.publish(cap())
    await bridge.later(seconds=15)
    await bridge.publish(cancel())
    await bridge.later(seconds=1)
    assert len(await identifiers(bridge)) == 4
    assert await identifiers(other) == ["EX-1", "EX-C"]
    assert "EAS 500 Ack" in (await bridge.log("delivered"))[0].reason


async def test_a_refusal_is_logged_and_not_tried_again(bridge, other):
    await enrol(bridge, other, event_codes=("RWT",))
    await bridge.start(forwarding(other.url))
    await bridge.publish(cap())
    await bridge.later(seconds=0)
    await bridge.later(minutes=2)
    assert len(await bridge.log("undelivered", "ERROR")) == len(await other.log("refused")) == 1


async def test_an_outage_is_outwaited_but_a_cancelled_alert_stays_behind(bridge, other):
    await enrol(bridge, other)
    await other.stop()
    await bridge.start(forwarding(other.url))
    for data in (cap(), cap(identifier="EX-2", code="CEM"), cancel()):
        await bridge.publish(data)
    await bridge.later(seconds=0)
    await other.start()
    await bridge.start(forwarding(other.url))
    await bridge.later(seconds=60)
    assert await sounded(other) == ["CEM-002122"]
    assert await bridge.log("undelivered", "cancelled")


async def test_a_cancel_that_names_only_an_unsent_update_still_ends_the_original(bridge, other):
    await enrol(bridge, other)
    await bridge.start(forwarding(other.url))
    await bridge.publish(cap())
    await bridge.later(seconds=0)
    await other.stop()
    await bridge.publish(update(code="CEM"))
    await bridge.publish(cancel(str(alert(identifier="EX-U", sent=LATER).identity)))
    await other.start()
    await bridge.start(forwarding(other.url))
    await bridge.later(seconds=60)
    assert await sounded(other) == ["EVI-002122"] and await other.eas_feed() == []


async def test_its_certificate_is_checked_at_the_start_and_watched(bridge, other):
    await enrol(bridge, other)
    with pytest.raises(ConfigError, match="another COG"):
        await bridge.start(forwarding(other.url).replace("120082", "120083"))
    await bridge.start(forwarding(other.url))
    assert b'role="upstream:up"' in (await bridge.get("/metrics")).body
    bridge.advance(days=1090)
    assert any("upstream:up" in each for each in (await bridge.get("/readyz"))["certificates"])


async def test_forwarding_does_not_widen_an_originators_channels(bridge, other):
    await enrol(bridge, other)
    await bridge.start(forwarding(other.url))
    await bridge.publish(cap(), await bridge.originator("web", channels=("PUBLIC",)))
    await bridge.later(seconds=0)
    assert await bridge.log("undelivered", "may not use") and not await identifiers(other)


async def test_a_missing_key_stops_the_start(bridge):
    with pytest.raises(ConfigError, match=r"upstream up.*cog\.pem"):
        await bridge.start(forwarding("http://127.0.0.1:1"))


@pytest.mark.parametrize("ways", [[forwarding], [polling], [forwarding, polling]])
async def test_two_bridges_that_feed_each_other_sound_once(bridge, other, ways, monkeypatch):
    await enrol(bridge, other)
    await enrol(other, bridge)
    with socket.create_server(("127.0.0.1", 0)) as a, socket.create_server(("127.0.0.1", 0)) as b:
        ports = [each.getsockname()[1] for each in (a, b)]
    # Each must know the other's port before either starts.
    monkeypatch.setattr(ServerSettings, "model_copy", lambda self, update: self)
    for server, own, peer in ((bridge, *ports), (other, *ports[::-1])):
        links = "".join(way(f"http://127.0.0.1:{peer}") for way in ways)
        await server.start(f"server = {{ port = {own}, sender = 'b{own}' }}\n{links}")
    await bridge.publish(cap())
    await until(lambda: other.eas_feed())
    await until(lambda: bridge.log("repeated"))
    for server in (bridge, other):  # both then hear one station
        await server.post(HEARD.replace("EVI", "CEM"), path="/v1/eas")
    await asyncio.gather(bridge.later(seconds=15), other.later(seconds=15))
    await asyncio.sleep(0.4)
    for server in (bridge, other):
        await server.later(seconds=60)
        assert await sounded(server, 2) == ["EVI-002122", "CEM-002122"]
        assert len(await server.log("delivered")) <= 1
        assert len(await server.log("repeated")) <= 3


async def test_post_soap_signs_prints_the_list_and_exits_by_it(bridge, tmp_path, monkeypatch):
    await enrol(bridge, bridge, event_codes=("EVI",))
    monkeypatch.setattr("capbridge.cli.post_soap.clock", lambda: SENT)

    async def post(data, *more):
        (tmp_path / "a.xml").write_bytes(data)
        words = ["post", "--soap", "--url", bridge.url, "--key", bridge.folder / "cog.pem", *more]
        words = [*map(str, words), str(tmp_path / "a.xml")]
        return await asyncio.to_thread(CliRunner().invoke, main, words, catch_exceptions=False)

    result = await post(cap(), "--cog", "120082")
    assert result.exit_code == 0 and "202 N alert-signature-is-valid" in result.stdout
    result = await post(cap(identifier="EX-2", code="CEM"), "--cog", "120082")
    assert result.exit_code == 1 and " Y " in result.stdout
    assert (await post(b"not CAP", "--cog", "120082")).exit_code == 1
    assert (await post(cap(), "--cog", "120083")).exit_code == 2
    assert (await post(cap(), "--cog", "120082", "--preview")).exit_code == 2
    assert (await post(cap())).exit_code == 2
    assert await identifiers(bridge) == ["EX-1"]
