import contextlib
import io
import struct
import subprocess
import tracemalloc

import numpy as np
import pytest
import soundfile
from hypothesis import given
from hypothesis import strategies as st

from capbridge.audio.sound import Sound, read_sound, write_sound
from capbridge.errors import AudioError
from tests.audio.judges import pitch, rms, wav_samples
from tests.audio.sounds import saved, tone
from tests.support import corpus_files, program

TONE = tone(4, rate=22050)
FILES = {format: saved(TONE, format) for format in ("WAV", "MP3", "OGG", "FLAC")}


def read(data):
    return read_sound(data, max_seconds=200)


def without_first_frame(mp3):
    return mp3[mp3.index(mp3[:2], 100) :]


@pytest.mark.parametrize(
    ("format", "subtype", "channels"),
    [
        *(("WAV", subtype, 1) for subtype in ("PCM_U8", "PCM_24", "FLOAT", "ULAW", "IMA_ADPCM")),
        ("WAVEX", "PCM_16", 6),
        ("RF64", "PCM_16", 2),
        ("MP3", None, 1),
        ("MP3", None, 2),
        ("OGG", "VORBIS", 2),
        ("OGG", "OPUS", 1),
        ("FLAC", "PCM_24", 8),
    ],
)
def test_every_format_gives_the_same_sound(format, subtype, channels):
    sound = read(saved(tone(rate=48000), format, subtype, channels=channels))
    assert (sound.rate, sound.seconds) == (48000, pytest.approx(2, abs=0.1))
    assert pitch(sound.samples, sound.rate) == pytest.approx(440, abs=1)
    assert rms(sound.samples) == pytest.approx(0.212, abs=0.01)


@pytest.mark.parametrize("path", corpus_files("audio/*.wav", "audio/*.mp3", "audio/*.ogg"))
def test_real_recordings_are_read_whole(path):
    expected, rate = soundfile.read(path)
    assert read(path.read_bytes()).seconds == pytest.approx(len(expected) / rate, abs=0.1)


@pytest.mark.parametrize("length", [0, 0x7FFFF000, 0xFFFFFFFF])
def test_a_streamed_wav_is_read_to_its_end(length):
    wav, stated = write_sound(TONE, "wav"), struct.pack("<I", length)
    assert read(wav[:4] + stated + wav[8:40] + stated + wav[44:]) == TONE


@pytest.mark.parametrize("format", ["wav", "flac", "ogg"])
def test_what_sox_streams_is_read_to_its_end(format):
    raw = ["-t", "s16", "-r", "22050", "-c", "1", "-"]
    command = [program("sox"), *raw, "-t", format, "-"]
    made = subprocess.run(command, input=TONE.samples.tobytes(), capture_output=True, check=True)
    assert read(made.stdout).seconds == 4


@pytest.mark.parametrize("share", [0.1, 0.5, 0.9])
@pytest.mark.parametrize("format", FILES)
def test_a_file_that_is_cut_off_is_refused(format, share):
    with pytest.raises(AudioError):
        read(FILES[format][: int(share * len(FILES[format]))])


def test_an_mp3_cut_between_frames_is_refused():
    mp3 = write_sound(tone(4, rate=48000), "mp3")  # frames of 192 bytes
    with pytest.raises(AudioError, match="cut off after"):
        read(mp3[: 192 * 80])


def test_an_mp3_with_no_stated_length_is_refused_when_cut_within_a_frame():
    mp3 = write_sound(tone(4, rate=48000), "mp3")[192:]
    assert read(mp3).seconds == pytest.approx(4, abs=0.1)
    with pytest.raises(AudioError, match="cut off after"):
        read(mp3[: 192 * 80 + 50])


def test_an_mp3_with_a_stretch_destroyed_is_refused():
    mp3 = write_sound(tone(8, rate=48000), "mp3")[192:]
    with pytest.raises(AudioError, match="damaged"):
        read(mp3[: 192 * 80] + bytes(192 * 50) + mp3[192 * 130 :])


def test_a_variable_rate_mp3_with_no_stated_length_is_read_to_its_end():
    noise = np.random.default_rng(1).integers(-9000, 9000, 22050, np.int16)
    mp3 = saved(Sound(np.concatenate([noise, TONE.samples]), 22050), "MP3")
    assert read(without_first_frame(mp3)).seconds == pytest.approx(5, abs=0.15)


def test_mp3_files_joined_end_to_end_are_read_to_the_end():
    assert read(FILES["MP3"] * 2).seconds == pytest.approx(8, abs=0.25)


def test_tags_around_an_mp3_change_nothing():
    id3 = b"ID3\x03\0\0\0\0\x40\0" + bytes(8192)
    assert read(id3 + bytes(300) + FILES["MP3"] + b"TAG" + bytes(125)) == read(FILES["MP3"])


@pytest.mark.parametrize("data", [b"", b"<html>Not found</html>", b"RIFF\0\0\0\0WAVE", b"OggS"])
def test_what_is_not_sound_is_refused(data):
    with pytest.raises(AudioError):
        read(data)


def floats(values, rate=8000):
    out = io.BytesIO()
    soundfile.write(out, np.array(values, np.float32), rate, "FLOAT", format="WAV")
    return out.getvalue()


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (floats([0.1, np.nan]), "not numbers"),
        (floats([0.1, np.inf]), "not numbers"),
        (floats([]), "empty"),
        (floats([0.1], rate=1), "sample rate"),
        (floats([0.1], rate=10_000_000), "sample rate"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_impossible_sound_is_refused_with_its_cause(data, cause):
    with pytest.raises(AudioError, match=cause):
        read(data)


@pytest.mark.parametrize("peak", [2, 3e38])
def test_sound_past_full_scale_is_turned_down_not_clipped(peak):
    samples = read(floats([peak, peak / 2, -peak / 4])).samples
    assert samples == pytest.approx([32767, 16384, -8192], abs=1)


def test_a_long_file_costs_only_the_memory_of_what_is_asked_for():
    flac = saved(Sound(np.zeros(600 * 8000, np.int16), 8000), "FLAC")
    tracemalloc.start()
    sound = read_sound(flac, max_seconds=2)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert sound.seconds == 2
    assert peak < 1_000_000


@given(st.sampled_from(list(FILES)), st.integers(0, 400), st.binary(min_size=1, max_size=8))
def test_a_damaged_file_gives_bounded_sound_or_an_audio_error(format, at, junk):
    data = FILES[format]
    with contextlib.suppress(AudioError):
        assert read_sound(data[:at] + junk + data[at + len(junk) :], max_seconds=1).seconds <= 1


def test_wav_is_the_samples_after_44_bytes():
    wav = write_sound(TONE, "wav")
    samples, rate = wav_samples(wav)
    assert Sound(samples, rate) == TONE
    assert wav[44:] == TONE.samples.astype("<i2").tobytes()


@pytest.mark.parametrize(
    ("rate", "mp3_rate"),
    [(8000, 8000), (12345, 16000), (22050, 22050), (44100, 44100), (96000, 48000)],
)
def test_mp3_is_mono_at_64_kilobits(rate, mp3_rate):
    mp3 = write_sound(tone(10, rate=rate), "mp3")
    samples, found = soundfile.read(io.BytesIO(mp3), dtype="int16")
    assert (found, samples.ndim) == (mp3_rate, 1)
    assert len(mp3) * 8 / 10 == pytest.approx(64000, rel=0.04)
    assert pitch(samples, found) == pytest.approx(440, abs=1)
