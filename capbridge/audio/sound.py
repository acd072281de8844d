"""Mono sound as a value, and sound files in and out."""

import io
import struct
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import soundfile
import soxr
from numpy.typing import NDArray

from capbridge.audio.framing import check_framing
from capbridge.errors import AudioError

Samples = NDArray[np.int16]
Wave = NDArray[np.float32]  # full scale is 1

FULL_SCALE = 32768
READABLE_RATES = range(4000, 192_001)

_BLOCK_VALUES = 1 << 18  # decoded at a time, over all channels
UNKNOWN_LENGTH = 2**63 - 1
SHORTFALL_SECONDS = 0.25  # codec delays make a stated length slightly inexact

_MP3_KILOBITS = 64
# Each rate that MP3 has, with its lowest and highest kbit/s: the library takes a point between.
_MP3_RATES = {
    **dict.fromkeys((8000, 11025, 12000), (8, 64)),
    **dict.fromkeys((16000, 22050, 24000), (8, 160)),
    **dict.fromkeys((32000, 44100, 48000), (32, 320)),
}


@dataclass(frozen=True, slots=True, eq=False)
class Sound:
    samples: Samples
    rate: int

    def __post_init__(self) -> None:
        if self.samples.dtype != np.int16 or self.samples.ndim != 1 or self.rate <= 0:
            raise ValueError("a Sound is one channel of int16 samples at a positive rate")

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Sound):
            return NotImplemented
        return self.rate == other.rate and np.array_equal(self.samples, other.samples)

    @property
    def seconds(self) -> float:
        return len(self.samples) / self.rate


def to_wave(sound: Sound, rate: int) -> Wave:
    """A new array, resampled if need be."""
    wave: Wave = np.multiply(sound.samples, 1 / FULL_SCALE, dtype=np.float32)
    return wave if rate == sound.rate else soxr.resample(wave, sound.rate, rate)


def from_wave(wave: Wave, rate: int) -> Sound:
    """Decoding and resampling can overshoot full scale; that is turned down, not clipped."""
    peak = max(float(wave.max(initial=0)) * FULL_SCALE / 32767, -float(wave.min(initial=0)), 1)
    scaled = wave * np.float32(FULL_SCALE / peak)
    return Sound(np.rint(scaled, out=scaled).astype(np.int16), rate)


def join_sounds(sounds: Sequence[Sound], pause_seconds: int) -> Sound:
    """One after another with silence between, at the highest of their rates."""
    rate = max(sound.rate for sound in sounds)
    pause = np.zeros(pause_seconds * rate, np.int16)
    parts = [part for sound in sounds for part in (pause, at_rate(sound, rate).samples)]
    return Sound(np.concatenate(parts[1:]), rate)


def at_rate(sound: Sound, rate: int) -> Sound:
    if rate == sound.rate or not len(sound.samples):
        return Sound(sound.samples, rate)
    return from_wave(to_wave(sound, rate), rate)


def read_sound(data: bytes, *, max_seconds: float) -> Sound:
    """The first `max_seconds` of a WAV, MP3, Ogg or FLAC file, mixed to mono.

    Nothing later is decoded, which bounds time and memory. Raises AudioError for a file that is
    none of those, is empty or damaged, or breaks off before `max_seconds`.
    """
    framed = check_framing(data)
    try:
        with ForwardFile(io.BytesIO(framed.data)) as file:
            rate, stated = file.samplerate, file.frames
            if rate not in READABLE_RATES:
                raise AudioError(f"the sound's sample rate, {rate} Hz, is not from 4 to 192 kHz")
            wanted = max_seconds * rate
            wave = _decode(file, round(min(wanted, stated)))
    except soundfile.LibsndfileError as error:
        raise AudioError(f"the sound file is damaged or cut off: {error.error_string}") from error

    short = stated != UNKNOWN_LENGTH and stated - len(wave) > SHORTFALL_SECONDS * rate
    if len(wave) + 1 < wanted and (short or not framed.whole):
        raise AudioError(f"the sound file is damaged or cut off after {len(wave) / rate:.1f} s")
    if not len(wave):
        raise AudioError("the sound file is empty")
    return from_wave(wave, rate)


class ForwardFile(soundfile.SoundFile):  # type: ignore[misc]
    """soundfile seeks after every read, which upsets MP3 and fails on FLAC of unstated length."""

    def seekable(self) -> bool:
        return False


def _decode(file: Any, length: int) -> Wave:
    blocks: list[Wave] = [np.empty(0, np.float32)]
    mix = np.full(file.channels, 1 / file.channels, np.float32)
    while length > 0:
        block = file.read(min(length, _BLOCK_VALUES // file.channels), "float32", always_2d=True)
        if not len(block):
            break
        if not np.isfinite(block).all():
            raise AudioError("the sound file is damaged: some samples are not numbers")
        blocks.append((block * mix).sum(axis=1))
        length -= len(block)
    return np.concatenate(blocks)


def write_sound(sound: Sound, format: Literal["wav", "mp3"]) -> bytes:
    """16-bit PCM WAV, or MP3 at a constant 64 kbit/s: the ECIG guide's formats (3.5)."""
    return {"wav": _wav, "mp3": _mp3}[format](sound)


def _wav(sound: Sound) -> bytes:
    # Just the two chunks: simple players take the first 44 bytes to be the header.
    pcm = np.ascontiguousarray(sound.samples, "<i2")
    riff = struct.pack("<4sI4s", b"RIFF", 36 + pcm.nbytes, b"WAVE")
    layout = struct.pack("<4sIHHIIHH", b"fmt ", 16, 1, 1, sound.rate, 2 * sound.rate, 2, 16)
    return b"".join((riff, layout, struct.pack("<4sI", b"data", pcm.nbytes), pcm.data))


def _mp3(sound: Sound) -> bytes:
    rate = next((rate for rate in _MP3_RATES if rate >= sound.rate), max(_MP3_RATES))
    lowest, highest = _MP3_RATES[rate]
    out = io.BytesIO()
    soundfile.write(
        out,
        at_rate(sound, rate).samples,
        rate,
        format="MP3",
        bitrate_mode="CONSTANT",
        compression_level=(highest - _MP3_KILOBITS) / (highest - lowest),
    )
    return out.getvalue()
