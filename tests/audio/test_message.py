import base64
import hashlib

import pytest

from capbridge.audio.message import choose_messages, recording_warning
from capbridge.audio.speech import Voice
from capbridge.cap.xml import read_alert
from capbridge.eas.translation import Script
from tests.audio.sounds import resource, saved, tone, translation
from tests.support import corpus

WAV = saved(tone())
URI = "https://example.org/message.wav"


def choose(*scripts, linked=None, fallback=None):
    pytest.importorskip("py_nanotts")
    alert = translation(*scripts, fallback=fallback)
    messages, warnings = choose_messages(alert, Voice(), linked or {}, 121)
    return [(message.language, message.source) for message in messages], " ".join(warnings)


def english(audio=None):
    return Script("en-US", "Leave now.", audio)


def test_embedded_audio_comes_before_linked():
    chosen = choose(english(resource(WAV, uri=URI)), linked={URI: WAV})
    assert chosen == ([("en-US", "embedded")], "")


@pytest.mark.parametrize("deref_uri", [None, "", "\n"])
def test_linked_audio_comes_before_speech(deref_uri):
    chosen = choose(english(resource(uri=URI, deref_uri=deref_uri)), linked={URI: WAV})
    assert chosen == ([("en-US", "linked")], "")


def test_without_a_recording_the_text_is_spoken():
    assert choose(english()) == ([("en-US", "speech")], "")


def test_a_link_that_was_not_fetched_gives_speech_and_a_warning():
    chosen, warnings = choose(english(resource(uri=URI)), linked={URI + "2": WAV})
    assert chosen == [("en-US", "speech")]
    assert "not fetched" in warnings


def test_the_linked_copy_stands_in_for_a_broken_embedded_one():
    chosen, warnings = choose(english(resource(WAV[:9000], uri=URI)), linked={URI: WAV})
    assert chosen == [("en-US", "linked")]
    assert "cut off" in warnings


@pytest.mark.parametrize(
    ("data", "digest", "cause"),
    [
        (saved(tone(level=0)), None, "silent"),
        (WAV[:9000], None, "cut off"),
        (b"<html>Sign in</html>", None, "not WAV"),
        (WAV, "0" * 40, "digest"),
    ],
    ids=["silent", "truncated", "junk", "digest"],
)
def test_unusable_audio_gives_speech_and_a_warning(data, digest, cause):
    embedded, link = resource(data, digest=digest), resource(uri=URI, digest=digest)
    for audio in (embedded, link):
        chosen, warnings = choose(english(audio), linked={URI: data})
        assert chosen == [("en-US", "speech")]
        assert cause in warnings
    assert cause in recording_warning(embedded)
    assert recording_warning(link) is None


@pytest.mark.parametrize("text", ["not base64!", "é", "A"])
def test_embedded_text_that_is_not_base64_is_named(text):
    assert "base64" in recording_warning(resource(deref_uri=text))


@pytest.mark.parametrize("content", [WAV, base64.b64encode(WAV), base64.encodebytes(WAV)], ids=len)
def test_the_digest_may_be_of_the_bytes_or_of_their_base64(content):
    digest = hashlib.sha1(content).hexdigest()
    assert recording_warning(resource(WAV, digest=f" {digest.upper()}\n")) is None


@pytest.mark.parametrize("name", ["us-ipaws-cem", "us-ipaws-rmt", "ca-naad-tornado-audio"])
def test_real_embedded_audio_is_usable(name):
    alert = read_alert(corpus(f"cap/real/{name}.xml").read_bytes())
    embedded = [each for info in alert.infos for each in info.resources if each.deref_uri]
    assert [recording_warning(each) for each in embedded] == [None]


def test_english_is_heard_when_no_wanted_language_gives_audio():
    chosen, warnings = choose(Script("ypk", "Ayagci."), fallback=english())
    assert chosen == [("en-US", "speech")]
    assert "no ypk speech" in warnings


def test_english_is_not_added_when_a_wanted_language_gives_audio():
    chosen, _ = choose(Script("ypk", "Ayagci."), Script("es-US", "Salga."), fallback=english())
    assert chosen == [("es-US", "speech")]
