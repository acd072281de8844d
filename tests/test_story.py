"""The main job from end to end, with real processes and outside judges."""

import json
import os
import re
import subprocess
import sys
import time
from base64 import b64decode
from datetime import UTC, datetime, timedelta

import feedparser
import pytest

from capbridge.audio.sound import read_sound
from capbridge.cap.times import format_time
from capbridge.cap.xml import read_alert
from tests.air import activation, joined, noisy, speech, wav
from tests.audio.judges import multimon_headers
from tests.bridge import REST, server_process
from tests.samples import cap
from tests.support import corpus, program


def run(*command):
    return subprocess.run(list(map(str, command)), capture_output=True, check=True).stdout


def curl(*arguments):
    return run(program("curl"), "--silent", "--fail", "--noproxy", "*", *arguments)


def real_alert(now):
    text = corpus("ipaws/signed/ipaws-2020-04-24-200198-cem.xml").read_text()
    text = re.sub("<Signature .*</Signature>", "", text, flags=re.DOTALL)
    text = text.replace("2020-04-24T13:23:35-04:00", format_time(now))
    text = text.replace("2020-04-24T14:23:35-04:00", format_time(now + timedelta(hours=1)))
    return text.encode(), "CIV-CEM-026000"


def own_alert(now):
    return cap(sent=now), "CIV-EVI-002122"


@pytest.mark.parametrize("source", [real_alert, own_alert])
def test_from_post_to_air_and_through_kill_9(source, tmp_path):
    now, data = datetime.now(UTC), tmp_path / "data"
    xml, codes = source(now)
    header = f"ZCZC-{codes}+0100-{now:%j%H%M}-CAPBRIDG-"
    (tmp_path / "alert.xml").write_bytes(xml)
    token = json.loads(run(sys.executable, "-m", "capbridge", "init", "--json", data))["token"]

    def as_a_device(url):
        (entry,) = feedparser.parse(curl(f"{url}{REST}/feed")).entries
        served = tmp_path / "served.xml"
        served.write_bytes(curl(entry.link))
        options = ("--trusted-pem", data / "ca.pem", "--enabled-reference-uris", "empty")
        run(program("xmlsec1"), "--verify", *options, served)
        audio = curl(f"{url}/v1/alerts/{answer['id']}/audio.wav")
        assert header in multimon_headers(audio)
        assert entry.link.endswith(answer["id"])
        return served.read_bytes(), audio

    with server_process(tmp_path / "1.log", "--data", data, "--no-fetch") as (process, url):
        post = ("-H", f"Authorization: Bearer {token}", "--data-binary", f"@{tmp_path}/alert.xml")
        answer = json.loads(curl(*post, f"{url}/v1/alerts"))
        assert answer["eas"]["header"] == header and answer["warnings"] == []
        before = as_a_device(url)
        process.kill()
    with server_process(tmp_path / "2.log", "--data", data, "--no-fetch") as (process, url):
        assert as_a_device(url) == before
    assert process.returncode == 0
    assert "WARNING" not in (tmp_path / "1.log").read_text()  # no audio fell back to speech


def test_every_address_that_the_demo_prints_works(tmp_path):
    log = tmp_path / "demo.log"
    with server_process(log, "--demo") as (_, url):
        addresses = re.findall(rf"{url}/\S+", log.read_text())
        assert len(addresses) > 5
        for address in addresses:
            assert address.endswith("/stream") or curl(address)
        assert len(feedparser.parse(curl(f"{url}{REST}/feed")).entries) >= 2
    assert "No EAS hardware has been tried" in log.read_text()


def test_a_noisy_activation_piped_into_a_running_server_becomes_one_signed_alert(tmp_path):
    data = tmp_path / "data"
    run(sys.executable, "-m", "capbridge", "init", data)
    os.mkfifo(data / "radio")
    with (data / "capbridge.toml").open("a") as config:
        config.write("[relay]\nwait_seconds = 1\n")
        config.write("[[sources]]\nkind = 'monitor'\nname = 'radio'\npipe = 'radio'\n")
    header = f"ZCZC-CIV-EVI-002122+0100-{datetime.now(UTC):%j%H%M}-"
    with server_process(tmp_path / "log", "--data", data) as (_, url):
        heard = noisy(activation(f"{header}KXYZ/FM -"), snr=6)
        (data / "radio").write_bytes(wav(joined(heard, heard)))
        deadline = time.monotonic() + 60
        while not (entries := feedparser.parse(curl(f"{url}{REST}/feed")).entries):
            assert time.monotonic() < deadline
            time.sleep(0.1)
        (entry,) = entries
        served = tmp_path / "served.xml"
        served.write_bytes(curl(entry.link))
        run(program("xmlsec1"), "--verify", "--trusted-pem", data / "ca.pem", served)
        audio = curl(f"{url}/v1/alerts/{entry.link.rsplit('/')[-1]}/audio.wav")
        assert multimon_headers(audio) == [f"{header}CAPBRIDG-"]
        assert len(json.loads(curl(f"{url}/v1/alerts"))["alerts"]) == 1
    recording = b64decode(read_alert(served.read_bytes()).infos[0].resources[0].deref_uri)
    assert 0 < read_sound(recording, max_seconds=99).seconds - speech().seconds < 4
    log = run(sys.executable, "-m", "capbridge", "log", "--data", data).decode()
    assert re.search(rf"heard .* source:radio: {re.escape(header)}KXYZ.*published", log, re.DOTALL)
