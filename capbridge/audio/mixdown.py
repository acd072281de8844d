"""Any samples to 16-bit mono, a step at a time."""

import io
import struct
from collections.abc import Iterator

import numpy as np
import soundfile
import soxr

from capbridge.audio.intake import STEPS_A_SECOND
from capbridge.audio.sound import FULL_SCALE, ForwardFile, Wave
from capbridge.errors import AudioError

# Far enough below zero that unrelated channels seldom reach it within one step.
_OPPOSED_CORRELATION = -0.15


class Mixer:
    """The mean of the channels, with any that opposes the loudest turned over.

    A balanced line wired to a stereo input gives opposite channels, whose plain mean is silence.
    """

    def __init__(self, channels: int) -> None:
        self._weights = np.full(channels, 1 / channels, np.float32)

    def mix(self, step: Wave) -> bytes:
        """`step` has a column for each channel, and is overwritten."""
        step[np.isnan(step)] = 0
        step.clip(-1, 1, out=step)
        if len(self._weights) == 1 or not len(step):
            return _pcm(step)
        rows = np.ascontiguousarray(step.T) * self._weights[:, None]
        rows -= rows.mean(axis=1, keepdims=True)
        sizes = np.sqrt(np.einsum("ij,ij->i", rows, rows))
        loudest = sizes.argmax()
        self._weights[rows @ rows[loudest] < _OPPOSED_CORRELATION * sizes * sizes[loudest]] *= -1
        return _pcm(step @ self._weights)


def _pcm(wave: Wave) -> bytes:
    return np.rint(wave * FULL_SCALE).clip(-FULL_SCALE, FULL_SCALE - 1).astype(np.int16).tobytes()


def resampled(chunks: Iterator[bytes], rate: int, new_rate: int) -> Iterator[bytes]:
    # In floats, because the library dithers integers at random.
    resampler = soxr.ResampleStream(rate, new_rate, 1, "float32")
    for chunk in chunks:
        wave = np.frombuffer(chunk, np.int16) * np.float32(1 / FULL_SCALE)
        yield _pcm(resampler.resample_chunk(wave))
    yield _pcm(resampler.resample_chunk(np.empty(0, np.float32), last=True))


def decode_wav(layout: bytes, batches: Iterator[bytes]) -> Iterator[bytes]:
    """Each batch is decoded as a file of its own, so the whole needs no length and no end."""
    with _open_wav(layout, bytes(1 << 16)) as file:  # an unknown codec is refused at once
        mixer, step = Mixer(file.channels), file.samplerate // STEPS_A_SECOND

    def decode(batch: bytes) -> bytes:
        with _open_wav(layout, batch) as file:
            wave = file.read(file.frames, "float32", always_2d=True)
        return b"".join(mixer.mix(wave[at : at + step]) for at in range(0, len(wave), step))

    return map(decode, batches)


def _open_wav(layout: bytes, samples: bytes) -> ForwardFile:
    head = struct.pack("<4s4sI", b"WAVE", b"fmt ", len(layout)) + layout + bytes(len(layout) % 2)
    body = head + struct.pack("<4sI", b"data", len(samples)) + samples
    try:
        return ForwardFile(io.BytesIO(struct.pack("<4sI", b"RIFF", len(body)) + body))
    except soundfile.LibsndfileError as error:
        raise AudioError(f"the WAV file's format cannot be read: {error.error_string}") from error
