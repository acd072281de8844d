import asyncio
import os
import sys

import numpy as np
from aiohttp import web
from aiohttp.test_utils import TestServer

from capbridge.audio.sound import write_sound
from capbridge.cap.xml import read_alert
from tests.air import HEARD, RATE, activation, first, noisy, wav
from tests.bridge import until

MONITOR = "relay.wait_seconds = 0\n[[sources]]\nkind = 'monitor'\nname = 'radio'\n"


async def health(bridge):
    answer = await bridge.get("/readyz")
    assert answer.status == 200
    return answer["sources"]["radio"]


async def piped(bridge, settings=""):
    os.mkfifo(bridge.folder / "radio")
    await bridge.start(f"{MONITOR}pipe = 'radio'\nraw_rate = {RATE}\n{settings}")
    return await asyncio.to_thread(open, bridge.folder / "radio", "wb")


async def play(pipe, samples):
    await asyncio.to_thread(lambda: (pipe.write(samples.tobytes()), pipe.flush()))


async def resources(bridge, number):
    xml = (await bridge.get(f"/v1/alerts/{number}/cap.xml")).body
    return read_alert(xml).infos[0].resources


async def test_an_ordinary_alert_waits_for_its_end_code(bridge):
    samples = noisy(activation(), 20).samples
    with await piped(bridge) as pipe:
        await play(pipe, samples[: 12 * RATE])
        await until(lambda: bridge.log("heard"))
        await bridge.later(seconds=30)
        assert await bridge.eas_feed() == []
        await play(pipe, samples[12 * RATE :])
        (number,) = await until(bridge.eas_feed)
    assert await resources(bridge, number)


async def test_an_ean_goes_out_at_once_and_its_recording_joins_its_audio(bridge):
    samples = noisy(activation(HEARD.replace("CIV-EVI-002122", "PEP-EAN-000000")), 20).samples
    with await piped(bridge) as pipe:
        await play(pipe, samples[: 9 * RATE])
        feed = await until(bridge.eas_feed)
        path = f"/v1/alerts/{feed[0]}/audio.wav"
        spoken = (await bridge.get(path)).body

        async def has_changed():
            return (await bridge.get(path)).body != spoken

        await play(pipe, samples[9 * RATE :])
        await until(has_changed)
    assert await bridge.eas_feed() == await bridge.public_feed() == feed


async def test_a_restart_in_mid_message_still_relays_the_header(bridge):
    with await piped(bridge) as pipe:
        await play(pipe, first(noisy(activation(), 20), 21).samples)
        await until(lambda: bridge.log("heard"))
        await bridge.start()
    (number,) = await until(bridge.eas_feed)
    assert (await bridge.get(f"/v1/alerts/{number}", bridge.token)).warns("stopped before")


async def test_silence_and_a_stall_are_reported_and_a_quiet_writer_is_kept(bridge):
    async def says(words):
        return words in (await health(bridge))["status"]

    with await piped(bridge, "silence_seconds = 1") as pipe:
        await until(lambda: says("no audio has come"))
        await play(pipe, np.zeros(2 * RATE, np.int16))
        await until(lambda: bridge.log("source", "silent"))
        assert b'capbridge_source_up{source="radio"} 0.0' in (await bridge.get("/metrics")).body
        sound = noisy(activation(), 20).samples.view(np.uint8)
        await play(pipe, sound[:1001])
        await until(lambda: says("no audio has come"))  # in the middle of a sample
        await play(pipe, sound[1001:])
        await until(bridge.eas_feed)


async def test_a_command_is_restarted_and_its_last_test_is_remembered(bridge, tmp_path):
    (tmp_path / "rwt.wav").write_bytes(wav(activation(HEARD.replace("EVI", "RWT"), spoken=False)))
    script = tmp_path / "radio.py"
    script.write_text(
        "import pathlib, sys\n"
        "here = pathlib.Path(__file__).parent\n"
        "if not (here / 'ran').exists():\n"
        "    (here / 'ran').touch()\n"
        "    sys.exit(3)\n"
        "sys.stdout.buffer.write((here / 'rwt.wav').read_bytes())\n"
    )
    await bridge.start(f"{MONITOR}command = ['{sys.executable}', '{script}']")
    await until(lambda: bridge.log("suppressed"))  # it has been heard twice
    assert len(await bridge.eas_feed()) == 1 and await bridge.log("source", "status 3")
    await bridge.start(f"{MONITOR}command = ['no-such-program']")
    await until(lambda: bridge.log("source", "cannot run"))
    assert (await health(bridge))["last_test"] == "2026-03-04T18:30:00.000Z"
    assert (await bridge.get("/readyz"))["status"] == "degraded"


async def test_an_endless_mp3_stream_is_rejoined_and_heard(bridge):
    mp3 = write_sound(noisy(activation(), 20), "mp3")
    asked, done = [], asyncio.Event()

    async def stream(request):
        asked.append(request)
        if len(asked) == 1:
            raise web.HTTPServiceUnavailable
        response = web.StreamResponse()
        await response.prepare(request)
        await response.write(mp3[1000:])
        await done.wait()
        return response

    app = web.Application()
    app.router.add_get("/", stream)
    async with TestServer(app, host="127.0.0.1") as server:
        await bridge.start(f"{MONITOR}url = 'http://127.0.0.1:{server.port}/'")
        try:
            (number,) = await until(bridge.eas_feed)
            assert await resources(bridge, number) and (await health(bridge))["status"] == "ok"
        finally:
            await bridge.stop()
            done.set()
