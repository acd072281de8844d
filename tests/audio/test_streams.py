import contextlib
import io
import itertools
import struct
import subprocess
import tracemalloc

import numpy as np
import pytest
import soundfile
from hypothesis import given
from hypothesis import strategies as st

from capbridge.audio.intake import CutOffError
from capbridge.audio.sound import Sound, write_sound
from capbridge.audio.streams import open_pcm
from capbridge.errors import AudioError
from tests.audio.judges import pitch, rms
from tests.audio.sounds import saved, tone
from tests.support import corpus_files, program

RATE = 24000
TONE = tone(4, rate=RATE)
PCM = TONE.samples.tobytes()
# Noise fills frames and pages at an even pace.
NOISE = Sound(np.random.default_rng(1).integers(-9000, 9000, 8 * RATE, np.int16), RATE)
FILES = {
    "wav": saved(NOISE),
    "stereo wav": saved(NOISE, "WAV", "PCM_24", channels=2),
    "mp3": write_sound(NOISE, "mp3"),  # frames of 192 bytes
    "vorbis": saved(NOISE, "OGG"),
    "opus": saved(NOISE, "OGG", "OPUS"),
    "flac": saved(NOISE, "FLAC"),
}


class Pipe(io.RawIOBase):
    """Cannot seek, gives at most `size` bytes a read, and counts them."""

    def __init__(self, data, size=1001, *, then=()):
        pieces = (data[at : at + size] for at in range(0, len(data), size))
        self.pieces = itertools.chain(pieces, then)
        self.given = 0

    def read(self, _):
        piece = next(self.pieces, b"")
        self.given += len(piece)
        return piece


def read(file, **options):
    stream = open_pcm(io.BytesIO(file) if isinstance(file, bytes) else file, **options)
    return Sound(np.frombuffer(b"".join(stream), np.int16), stream.rate)


def seconds_before_the_cut(file):
    stream, size = open_pcm(file), 0
    with pytest.raises(CutOffError):
        for chunk in stream:
            size += len(chunk)
    return size / 2 / stream.rate


def columns(*waves, subtype="FLOAT"):
    out = io.BytesIO()
    soundfile.write(out, np.column_stack(waves), RATE, subtype, format="WAV")
    return out.getvalue()


@pytest.mark.parametrize("source", [io.BytesIO, Pipe])
@pytest.mark.parametrize(
    ("format", "subtype", "channels"),
    [
        *(("WAV", each, 1) for each in ("PCM_U8", "PCM_16", "PCM_24", "PCM_32", "FLOAT", "DOUBLE")),
        *(("WAV", each, 1) for each in ("ULAW", "ALAW", "IMA_ADPCM", "MS_ADPCM", "GSM610")),
        ("WAV", "PCM_16", 2),
        ("WAVEX", "PCM_16", 1),
        ("WAVEX", "FLOAT", 6),
        ("RF64", "PCM_16", 2),
        ("MP3", None, 1),
        ("MP3", None, 2),
        ("OGG", "VORBIS", 2),
        ("OGG", "OPUS", 1),
        ("FLAC", "PCM_24", 2),
    ],
)
def test_every_format_gives_the_same_sound(format, subtype, channels, source, capfd):
    sound = read(source(saved(tone(rate=16000), format, subtype, channels=channels)))
    assert (sound.rate, sound.seconds) == (16000, pytest.approx(2, abs=0.12))
    assert pitch(sound.samples, sound.rate) == pytest.approx(440, abs=1)
    assert rms(sound.samples) == pytest.approx(0.212, abs=0.015)
    assert capfd.readouterr().err == ""


@pytest.mark.parametrize("path", corpus_files("audio/*.wav", "audio/*.mp3", "audio/*.ogg"))
def test_real_recordings_are_read_whole(path):
    expected, rate = soundfile.read(path)
    assert read(Pipe(path.read_bytes())).seconds == pytest.approx(len(expected) / rate, abs=0.15)


@pytest.mark.parametrize("name", FILES)
def test_a_file_states_its_length_and_a_pipe_gives_the_same_samples(name):
    assert open_pcm(io.BytesIO(FILES[name])).seconds == pytest.approx(8, abs=0.1)
    assert read(Pipe(FILES[name], 97)) == read(FILES[name])


@pytest.mark.parametrize("name", FILES)
def test_sound_is_given_as_it_arrives(name):
    pipe, size = Pipe(FILES[name], 200), 0
    for chunk in open_pcm(pipe):
        size += len(chunk)
        assert 8 * pipe.given / len(FILES[name]) - size / 2 / RATE < 1.4  # an Ogg page holds 1 s
    assert size / 2 / RATE == pytest.approx(8, abs=0.1)


def test_raw_samples_come_whole_however_they_are_cut():
    stream = open_pcm(Pipe(PCM[:2001], 3), raw_rate=RATE)
    chunks = list(stream)
    assert (stream.rate, stream.seconds) == (RATE, None)
    assert {len(chunk) for chunk in chunks} == {2, 4}
    assert b"".join(chunks) == PCM[:2000]


@pytest.mark.parametrize("length", [0, 1000, 1001, 0x7FFFF000, 0xFFFFFFFF])
@pytest.mark.parametrize("channels", [1, 2])
def test_a_streamed_wav_is_read_to_its_end(length, channels):
    wav, total = saved(TONE, channels=channels), struct.pack("<I", min(length + 36, 2**32 - 1))
    assert read(Pipe(wav[:4] + total + wav[8:40] + struct.pack("<I", length) + wav[44:])) == TONE


@pytest.mark.parametrize("format", ["wav", "flac", "ogg"])
def test_what_sox_streams_is_read_to_its_end(format):
    command = [program("sox"), "-t", "s16", "-r", str(RATE), "-c", "1", "-", "-t", format, "-"]
    made = subprocess.run(command, input=PCM, capture_output=True, check=True)
    assert read(Pipe(made.stdout)).seconds == 4


def test_what_follows_the_samples_of_a_wav_is_not_sound():
    body = saved(TONE)[8:] + b"note" + struct.pack("<I", 100) + b"x" * 100
    assert read(b"RIFF" + struct.pack("<I", len(body)) + body) == TONE
    assert read(saved(TONE) + b"TAG" + b"x" * 125) == TONE


def test_tags_around_an_mp3_change_nothing():
    id3 = b"ID3\x03\0\0\0\x10\0\0" + bytes(1 << 18)
    assert read(id3 + bytes(300) + FILES["mp3"] + b"TAG" + bytes(125)) == read(FILES["mp3"])


def test_mp3_inside_a_wav_is_read():
    layout = struct.pack("<4sIHHIIHH", b"fmt ", 16, 0x55, 1, RATE, 8000, 1, 0)
    assert read(b"RIFF\0\0\0\0WAVE" + layout + b"data\0\0\0\0" + FILES["mp3"]) == read(FILES["mp3"])


@pytest.mark.parametrize("format", ["WAV", "MP3", "OGG"])
def test_a_stream_may_change_its_rate_and_channels(format):
    sound = read(Pipe(saved(TONE, format) + saved(tone(2, 900, rate=44100), format, channels=2)))
    assert (sound.rate, sound.seconds) == (RATE, pytest.approx(6, abs=0.2))
    assert pitch(sound.samples[-RATE:], RATE) == pytest.approx(900, abs=1)


def test_an_mp3_stream_may_be_joined_within_a_frame():
    mp3 = FILES["mp3"]
    assert read(Pipe(mp3[len(mp3) // 2 + 77 :])).seconds == pytest.approx(4, abs=0.15)


@pytest.mark.parametrize("into_page", [0, 500])
@pytest.mark.parametrize("name", ["vorbis", "opus"])
def test_an_ogg_stream_may_be_joined_late_after_its_headers(name, into_page):
    pages = [b"OggS" + page for page in FILES[name].split(b"OggS")[1:]]
    late = b"".join(pages[:2]) + b"".join(pages[-4:])[into_page:]
    sound = read(Pipe(late))
    assert 1 < sound.seconds < 5
    assert np.corrcoef(sound.samples[-RATE:], read(FILES[name]).samples[-RATE:])[0, 1] > 0.99


def test_ogg_without_its_headers_is_refused():
    with pytest.raises(AudioError, match="first pages"):
        open_pcm(Pipe(FILES["vorbis"][9000:]))


@pytest.mark.parametrize("name", ["raw", "wav", "mp3", "vorbis"])
def test_an_endless_stream_takes_constant_memory(name):
    head, body = {
        "raw": (b"", PCM),
        "wav": (FILES["wav"][:40] + bytes(4), PCM),
        "mp3": (b"", FILES["mp3"][192:]),
        "vorbis": (b"", FILES["vorbis"]),
    }[name]
    pipe = Pipe(head, then=itertools.repeat(body))
    chunks, held = iter(open_pcm(pipe, raw_rate=RATE if name == "raw" else None)), []
    tracemalloc.start()
    for repeats in (3, 12):
        while pipe.given < repeats * len(body):
            next(chunks)
        held.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert held[1] - held[0] < 3 * len(body)


@pytest.mark.parametrize("source", [io.BytesIO, Pipe])
@pytest.mark.parametrize("name", FILES)
def test_a_file_that_is_cut_off_gives_its_sound_and_then_says_so(name, source):
    half = FILES[name][: len(FILES[name]) // 2 + 1]
    assert 2.9 < seconds_before_the_cut(source(half)) < 4.1


def test_an_mp3_is_read_on_past_a_hole():
    mp3 = FILES["mp3"][192:]
    holed = mp3[: 192 * 80] + bytes(192 * 50) + mp3[192 * 130 :]
    assert seconds_before_the_cut(Pipe(holed)) == pytest.approx(8 - 50 * 0.024, abs=0.15)


@pytest.mark.parametrize("name", FILES)
def test_a_source_that_fails_is_an_audio_error(name, capfd):
    def reset():
        raise ConnectionResetError(104, "Connection reset")
        yield

    with pytest.raises(AudioError, match="Connection reset"):
        read(Pipe(FILES[name][:20000], then=reset()))
    assert "Traceback" not in capfd.readouterr().err


@pytest.mark.parametrize(("left", "right", "level"), [(1, -1, 1), (1, 0, 0.5), (0, 1, 0.5)])
def test_an_inverted_or_silent_channel_does_not_cancel_the_other(left, right, level):
    wave = TONE.samples / 32768
    sound = read(columns(left * wave, right * wave))
    assert np.abs(sound.samples - level * TONE.samples).max() <= 1


def test_different_channels_are_both_heard():
    low, high = (tone(1, hertz, rate=RATE).samples / 32768 for hertz in (400, 900))
    assert np.abs(read(columns(low, high)).samples - 16384 * (low + high)).max() <= 1


def test_samples_that_are_not_numbers_are_silence_and_the_rest_is_clipped():
    wav = columns([0.5, np.nan, np.inf, -np.inf, 3e38])
    assert read(wav).samples.tolist() == [16384, 0, 32767, -32768, 32767]


@pytest.mark.parametrize(("rate", "given"), [(6000, 8000), (96000, 96000), (384000, 48000)])
def test_a_rate_that_the_modem_lacks_is_resampled(rate, given):
    made = tone(1, rate=rate)
    for sound in (read(saved(made)), read(made.samples.tobytes(), raw_rate=rate)):
        assert (sound.rate, sound.seconds) == (given, 1)
        assert pitch(sound.samples, given) == pytest.approx(440, abs=1)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "empty"),
        (b"<html>Not found</html>", "not WAV, MP3, Ogg or FLAC"),
        (PCM, "not WAV, MP3, Ogg or FLAC"),
        (b"RIFF\0\0\0\0WAVE", "no sound data"),
        (b"RIFF\0\0\0\0WAVEdata\0\0\0\0", "its format"),
        (FILES["wav"][:20] + b"\x34\x12" + FILES["wav"][22:], "format cannot be read"),
        (FILES["wav"][:22] + bytes(2) + FILES["wav"][24:], "0 channels"),
        (FILES["wav"][:24] + bytes(4) + FILES["wav"][28:], "sample rate"),
        (b"fLaC", "damaged"),
        (FILES["vorbis"][:100], "damaged"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_not_sound_is_refused_on_opening(data, cause):
    with pytest.raises(AudioError, match=cause):
        open_pcm(Pipe(data))


def test_an_endless_stream_that_is_not_sound_is_refused():
    with pytest.raises(AudioError):
        open_pcm(Pipe(b"", then=itertools.repeat(b"nothing " * 100)))


@given(st.sampled_from(list(FILES)), st.integers(0, 400), st.binary(min_size=1, max_size=8))
def test_a_damaged_file_gives_bounded_sound_or_an_audio_error(name, at, junk):
    data = FILES[name][:20000]
    with contextlib.suppress(AudioError):
        assert read(data[:at] + junk + data[at + len(junk) :]).seconds < 10
