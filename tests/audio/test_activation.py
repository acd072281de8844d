import numpy as np
import pytest

from capbridge.audio.activation import Attention, render_activation, render_alert
from capbridge.audio.sound import read_sound, write_sound
from capbridge.audio.speech import Voice
from capbridge.eas.header import SameHeader
from capbridge.eas.to_eas import to_eas
from capbridge.eas.translation import Result, Script, Translation
from capbridge.errors import AudioError
from tests.audio.judges import multimon_headers, multimon_lines, pitch, rms, spectrum, stretches
from tests.audio.sounds import EVACUATION, NATIONAL, resource, saved, tone, translation
from tests.samples import HEADER, cap
from tests.support import corpus

RATES = [8000, 11025, 12345, 16000, 22050, 32000, 44100, 48000, 96000]
LOCATIONS = "-".join(f"{county % 10}48{2 * county + 1:03}" for county in range(31))
LONGEST = f"ZCZC-WXR-TOR-{LOCATIONS}+0045-3662359-KFWD/NWS-"
BROKEN_VOICE = Voice(["/no/such/engine"])


def lengths(sound):
    return [(part.stop - part.start) / sound.rate for part in stretches(sound)]


def recorded(language, seconds, hertz):
    return Script(language, "Leave now.", resource(saved(tone(seconds, hertz))))


@pytest.mark.parametrize("rate", RATES)
@pytest.mark.parametrize("header", [HEADER, LONGEST], ids=["1 location", "31 locations"])
def test_multimon_reads_the_header_and_the_end_codes(header, rate):
    sound = render_activation(SameHeader.parse(header), tone(), rate=rate).sound
    assert multimon_lines(write_sound(sound, "wav")) == [header, "NNNN", "NNNN", "NNNN"]


@pytest.mark.parametrize("rate", [8000, 22050, 96000])
def test_multimon_reads_the_header_after_mp3(rate):
    mp3 = write_sound(render_activation(EVACUATION, tone(), rate=rate).sound, "mp3")
    assert multimon_headers(write_sound(read_sound(mp3, max_seconds=60), "wav")) == [HEADER]


@pytest.mark.parametrize("rate", RATES)
def test_the_parts_come_in_order_with_a_second_after_each(rate):
    sound = render_activation(EVACUATION, tone(3), rate=rate).sound
    header, end = (16 + 42) * 8 * 0.00192, (16 + 4) * 8 * 0.00192
    assert lengths(sound) == pytest.approx([header] * 3 + [8, 3] + [end] * 3, abs=0.001)
    parts = stretches(sound)
    starts = [part.start for part in parts[1:]] + [len(sound.samples)]
    pauses = [(start - part.stop) / rate for part, start in zip(parts, starts, strict=True)]
    assert pauses == pytest.approx([1] * 8, abs=0.001)


@pytest.mark.parametrize("rate", RATES)
def test_the_codes_are_40_decibels_down_outside_their_band(rate):
    sound = render_activation(SameHeader.parse(LONGEST), rate=rate).sound
    hertz, amplitudes = spectrum(sound.samples[stretches(sound)[0]], rate)
    assert amplitudes[(hertz < 200) | (hertz >= 4000)].max() < amplitudes.max() / 100


@pytest.mark.parametrize("rate", [8000, 22050, 96000])
@pytest.mark.parametrize(("attention", "tones"), [("two-tone", [853, 960]), ("1050", [1050])])
def test_the_attention_signal_is_pure_and_as_loud_as_the_codes(attention, tones, rate):
    sound = render_activation(EVACUATION, tone(), rate=rate, attention=Attention(attention)).sound
    codes, _, _, signal, *_ = (sound.samples[part] for part in stretches(sound))
    hertz, amplitudes = spectrum(signal, rate)
    near = [np.abs(hertz - each) <= 0.5 for each in tones]
    assert min(amplitudes[band].max() for band in near) >= 0.4
    assert amplitudes[np.abs(hertz[:, None] - tones).min(axis=1) > 2].max() < 0.001
    assert codes.max() >= 0.5 * 32768
    assert rms(signal) == pytest.approx(rms(codes), rel=0.02)


def test_without_a_message_there_is_no_attention_signal():
    activation = render_activation(EVACUATION)
    assert (len(lengths(activation.sound)), activation.message, activation.warnings) == (
        6,
        None,
        (),
    )


def test_the_attention_signal_can_be_left_out():
    sound = render_activation(EVACUATION, tone(3), attention=Attention.NONE).sound
    assert [round(length) for length in lengths(sound)] == [1, 1, 1, 3, 0, 0, 0]


def test_a_silent_message_gives_the_codes_and_a_warning():
    activation = render_activation(EVACUATION, tone(level=0))
    assert activation.sound == render_activation(EVACUATION).sound
    assert "silent" in activation.warnings[0]


@pytest.mark.parametrize(
    ("header", "given", "heard"),
    [(EVACUATION, 120, 120), (EVACUATION, 130, 120), (NATIONAL, 130, 130)],
)
def test_only_a_national_emergency_runs_past_two_minutes(header, given, heard):
    alert = translation(recorded("en-US", given, 440), header=header)
    for activation in (
        render_activation(header, tone(given), rate=8000),
        render_alert(alert, voice=BROKEN_VOICE, rate=8000),
    ):
        assert activation.message.seconds == heard
        assert len(activation.warnings) == (heard < given)


@pytest.mark.parametrize("rate", [0, 7999, 96001])
def test_a_rate_out_of_range_is_refused(rate):
    with pytest.raises(AudioError, match="8000 to 96000"):
        render_activation(EVACUATION, rate=rate)


def test_a_message_that_was_not_accepted_has_no_audio():
    with pytest.raises(AudioError, match="only a test"):
        render_alert(Translation(Result.IGNORED, "only a test"), voice=Voice())


def test_failed_speech_gives_the_codes_and_a_warning():
    activation = render_alert(translation(Script("en-US", "Leave now.")), voice=BROKEN_VOICE)
    assert activation.sound == render_activation(EVACUATION).sound
    assert (activation.message, activation.sources) == (None, ())
    assert "/no/such/engine" in activation.warnings[0]


@pytest.mark.parametrize(
    ("header", "seconds", "order"),
    [
        (EVACUATION, 59, [440, 660, "end", "end", "end"]),
        (EVACUATION, 61, [440, "end", "end", "end", 660]),
        (NATIONAL, 61, [440, 660, "end", "end", "end"]),
    ],
)
def test_a_second_language_follows_the_end_codes_only_if_both_do_not_fit(header, seconds, order):
    scripts = recorded("en-US", seconds, 440), recorded("es-US", seconds, 660)
    activation = render_alert(translation(*scripts, header=header), voice=BROKEN_VOICE, rate=8000)
    parts = [activation.sound.samples[part] for part in stretches(activation.sound)[4:]]
    assert [round(pitch(part, 8000)) if len(part) > 8000 else "end" for part in parts] == order
    assert activation.sources == ("embedded", "embedded")
    assert len(activation.warnings) == (order[-1] != "end")


def test_an_alert_with_no_recording_is_spoken():
    pytest.importorskip("py_nanotts")
    activation = render_alert(to_eas(cap()), voice=Voice())
    assert (activation.sources, activation.warnings) == (("speech",), ())
    assert 0.14 < rms(activation.message.samples) < 0.2
    assert multimon_headers(write_sound(activation.sound, "wav")) == [HEADER]


def test_a_real_alert_airs_its_embedded_recording():
    alert = to_eas(corpus("ipaws/signed/ipaws-2020-04-24-200198-cem.xml").read_bytes())
    activation = render_alert(alert, voice=BROKEN_VOICE)
    assert (activation.sources, activation.warnings) == (("embedded",), ())
    assert activation.message.seconds == pytest.approx(21.7, abs=0.05)
    assert np.abs(activation.sound.samples.astype(int)).max() < 0.83 * 32768
    assert multimon_headers(write_sound(activation.sound, "wav")) == [str(alert.header)]
