import numpy as np
import pytest

from capbridge.audio.activation import Attention, render_activation
from capbridge.audio.receiver import Heard
from capbridge.audio.recorder import Reception, Recorder
from capbridge.audio.sound import Sound, read_sound
from capbridge.audio.tones import attention_spans, without_codes
from capbridge.eas.header import SameHeader
from tests.air import HEARD, RATE, activation, first, joined, noisy, speech, wav
from tests.audio.judges import multimon_lines, spectrum
from tests.support import corpus

OTHER = "ZCZC-PEP-EAN-000000+0100-0631830-KXYZ/FM -"


def receptions(sound, chunk=8192):
    recorder, pcm = Recorder(sound.rate), sound.samples.tobytes()
    results = [r for at in range(0, len(pcm), chunk) for r in recorder.feed(pcm[at : at + chunk])]
    results += recorder.flush()
    assert [type(result) for result in results] == [Heard, Reception] * (len(results) // 2)
    return results[1::2]


@pytest.mark.parametrize("attention", Attention)
@pytest.mark.parametrize("snr", [40, 4])
def test_the_message_is_kept_whole_and_the_tones_are_not(attention, snr):
    (reception,) = receptions(noisy(activation(attention=attention), snr))
    message = reception.message
    assert (reception.header.text, reception.fault) == (HEARD, None)
    assert 1.5 < message.seconds - speech().seconds < 3.1
    assert multimon_lines(wav(message)) == []
    hertz, amplitudes = spectrum(message.samples, RATE)
    assert amplitudes[(hertz > 840) & (hertz < 1060)].max() < 0.005


def test_codes_alone_have_no_message_even_in_noise():
    (reception,) = receptions(noisy(activation(spoken=False), 10))
    assert reception.message is None


def test_a_header_inside_a_message_ends_it():
    interrupted = first(activation(), 18)
    one, two = receptions(joined(interrupted, activation(OTHER)), chunk=10**8)
    assert "another header" in one.fault and multimon_lines(wav(one.message)) == []
    assert (two.header.text, two.fault) == (OTHER, None)


def test_what_follows_a_lone_burst_is_not_taken_for_the_message():
    whole, said = activation(), first(activation(), 19)
    lone = first(activation(OTHER), 1.9)
    (reception,) = receptions(joined(said, lone, Sound(whole.samples[15 * RATE :], RATE)))
    assert "lone burst" in reception.fault and reception.message.seconds < 19 - 13


def test_a_message_with_no_end_code_is_kept():
    (reception,) = receptions(first(activation(), 19))
    assert "stopped before" in reception.fault and reception.message


def test_a_real_activation():
    sound = read_sound(corpus("audio/encoder-wjon-smw.mp3").read_bytes(), max_seconds=200)
    (reception,) = receptions(sound)
    assert attention_spans(sound) and 94 < reception.message.seconds < 102
    assert not attention_spans(reception.message)


@pytest.mark.parametrize("rate", [8000, 44100])
def test_codes_inside_a_message_never_reach_the_air(rate):
    result = render_activation(SameHeader.parse(HEARD), activation(OTHER, rate=rate))
    assert "6 SAME bursts" in result.warnings[0]
    assert multimon_lines(wav(result.message)) == [] and not attention_spans(result.message)
    assert [line for line in multimon_lines(wav(result.sound)) if line != "NNNN"] == [HEARD]


def test_speech_and_a_tone_alone_are_left_as_they_are():
    tone = Sound(
        (9000 * np.sin(np.arange(48000) * 2 * np.pi * 1050 / 16000)).astype("int16"), 16000
    )
    for sound in (speech(), tone):
        assert without_codes(sound) == (sound, 0)
