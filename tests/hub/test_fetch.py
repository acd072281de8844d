"""Linked audio. Every address that is dialled here is a server of the test's own, on loopback."""

import asyncio
import sys
from ipaddress import ip_address, ip_network

import numpy as np
import pytest
from aiohttp import web
from aiohttp.test_utils import TestServer

from capbridge.audio.sound import Sound, read_sound, write_sound
from capbridge.cap.model import Resource
from capbridge.errors import AudioError
from capbridge.hub.config import AudioSettings
from capbridge.hub.fetch import fetch_audio, is_allowed
from tests.bridge import until
from tests.samples import cap

HUM = write_sound(Sound((8000 * np.sin(np.arange(8000 * 40) / 4)).astype("int16"), 8000), "wav")
ALLOWING = AudioSettings(allow_networks=["127.0.0.1/32"])


@pytest.fixture
async def host():
    async def serve(request):
        server.asked.append(request.path)
        if "to" in request.query:
            raise web.HTTPFound(request.query["to"])
        if request.path == "/loop":
            raise web.HTTPFound("/loop")
        if request.path == "/slow":
            await asyncio.sleep(1)
        return web.Response(body=HUM, status=404 if request.path == "/gone" else 200)

    app = web.Application()
    app.router.add_get("/{name}", serve)
    async with TestServer(app, host="127.0.0.1") as server:
        server.asked, server.base = [], f"http://127.0.0.1:{server.port}"
        yield server


def linking(uri):
    mime_type = "audio/x-ipaws-audio-wav"
    resource = Resource(resource_desc="EAS Broadcast Content", mime_type=mime_type, uri=uri)
    return cap(resources=(resource,))


@pytest.mark.parametrize(
    "address",
    [
        *("127.0.0.1", "10.0.0.1", "192.168.1.1", "169.254.0.9", "100.64.0.1", "0.0.0.0"),
        *("224.0.0.1", "::1", "fe80::1", "fd00::1", "::ffff:10.0.0.1", "64:ff9b::10.0.0.1"),
        *("2002:a00:1::", "::10.0.0.1"),
    ],
)
def test_addresses_that_are_not_public(address):
    assert not is_allowed(ip_address(address), ())


def test_public_and_listed_addresses_are_allowed():
    assert is_allowed(ip_address("93.184.216.34"), ())
    assert is_allowed(ip_address("10.1.2.3"), [ip_network("10.1.0.0/16")])


@pytest.mark.parametrize("name", ["127.0.0.1", "localhost", "2130706433", "0x7f.1", "127.1"])
async def test_loopback_is_refused_however_it_is_spelled(host, name):
    with pytest.raises(AudioError):
        await fetch_audio(f"http://{name}:{host.port}/a.wav", AudioSettings())
    assert host.asked == []


async def test_a_redirect_is_checked_again(host):
    assert await fetch_audio(f"{host.base}/a?to=/b", ALLOWING) == HUM
    async with TestServer(web.Application(), host="127.0.0.2") as other:
        with pytest.raises(AudioError, match=r"127\.0\.0\.2 is not a public address"):
            await fetch_audio(f"{host.base}/a?to=http://127.0.0.2:{other.port}/b", ALLOWING)


@pytest.mark.parametrize(
    ("path", "limits", "cause"),
    [
        ("/a", {"fetch_bytes": len(HUM) - 1}, "larger than"),
        ("/slow", {"fetch_seconds": 0.05}, "did not arrive"),
        ("/gone", {}, "404"),
        ("/loop", {}, "redirects"),
        ("/a?to=file:///a.wav", {}, "only http and https"),
    ],
)
async def test_a_failed_download_names_its_cause(host, path, limits, cause):
    with pytest.raises(AudioError, match=cause):
        await fetch_audio(host.base + path, ALLOWING.model_copy(update=limits))


async def test_linked_audio_is_fetched_once_and_outlives_a_restart(bridge, host):
    await bridge.start("audio.allow_networks = ['127.0.0.1/32']")
    answer = await bridge.publish(linking(f"{host.base}/a.wav"))
    audio = (await bridge.get(answer["links"]["wav"])).body
    assert 40 + 8 < read_sound(audio, max_seconds=200).seconds < 40 + 25
    await bridge.start()
    assert (await bridge.get(f"/v1/alerts/{answer['id']}/audio.wav")).body == audio
    assert host.asked == ["/a.wav"] and await bridge.log("audio") == []


@pytest.mark.parametrize("config", ["", "[audio]\nfetch = false\nallow_networks = ['127.0.0.1']"])
async def test_audio_that_may_not_be_fetched_becomes_speech_with_a_warning(bridge, host, config):
    await bridge.start(config)
    answer = await bridge.publish(linking(f"{host.base}/a.wav"))
    assert (await bridge.get(answer["links"]["mp3"])).status == 200
    assert (await bridge.get(answer["links"]["self"], bridge.token)).warns("speech")
    assert host.asked == []


async def test_failed_speech_never_blocks_the_alert(bridge):
    await bridge.start(
        f"audio.speech_command = ['{sys.executable}', '-c', 'exit(3)']", rehearse=True
    )
    answer = await bridge.publish(cap())
    await until(lambda: bridge.log("audio"))  # with nobody asking for the audio
    assert (await bridge.get(answer["links"]["wav"])).status == 200
    assert await bridge.eas_feed() == [answer["id"]] and await bridge.log("audio")
    assert b"capbridge_audio_faults_total 0" not in (await bridge.get("/metrics")).body
