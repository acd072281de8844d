import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from capbridge.audio.levels import is_silent, leveled
from capbridge.audio.sound import Sound
from tests.audio.judges import rms, spectrum
from tests.audio.sounds import tone


@pytest.mark.parametrize("level", [0.003, 0.05, 1])
def test_quiet_and_loud_messages_come_out_alike(level):
    assert rms(leveled(tone(level=level), 22050).samples) == pytest.approx(0.2, rel=0.02)


def test_pauses_do_not_count_towards_the_level():
    sound = Sound(np.pad(tone(1).samples, (0, 80000)), 8000)
    assert rms(leveled(sound, 8000).samples[:8000]) == pytest.approx(0.2, rel=0.02)


def test_one_pop_does_not_keep_a_quiet_message_quiet():
    sound = tone(4, level=0.005)
    sound.samples[1000:1040] = 32767
    samples = leveled(sound, 8000).samples
    assert rms(samples[8000:]) == pytest.approx(0.2, rel=0.1)
    assert np.abs(samples).max() <= 0.8 * 32768 + 1


def test_an_offset_is_removed():
    sound = Sound(tone(level=0.05).samples + np.int16(8000), 8000)
    assert abs(leveled(sound, 8000).samples.mean()) < 5


def test_a_loud_stretch_is_turned_down_without_distortion():
    samples = np.concatenate([tone(30, level=0.02).samples, tone(0.08, level=0.9).samples])
    hertz, amplitudes = spectrum(leveled(Sound(samples, 8000), 8000).samples[-400:], 8000)
    assert amplitudes[hertz > 800].max() < amplitudes.max() / 100


@given(st.lists(st.tuples(st.integers(0, 3999), st.integers(-32768, 32767))), st.integers(1, 6))
def test_no_peak_passes_the_limit(spikes, multiple):
    sound = tone(0.5, level=0.01)
    for at, value in spikes:
        sound.samples[at] = value
    assert np.abs(leveled(sound, 8000 * multiple).samples.astype(int)).max() <= 0.8 * 32768 + 1


@pytest.mark.parametrize(
    "samples",
    [
        np.zeros(0),
        np.zeros(8000),
        np.full(8001, 5000),
        np.random.default_rng(1).integers(-3, 4, 8000),
        np.pad([30000] * 20, 8000),
    ],
    ids=["empty", "zeros", "offset", "dither", "click"],
)
def test_what_counts_as_silence(samples):
    assert is_silent(Sound(samples.astype(np.int16), 8000))


def test_a_quiet_recording_is_not_silence():
    assert not is_silent(tone(level=0.003))
