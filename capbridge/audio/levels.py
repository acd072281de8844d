"""Loudness: telling sound from silence, and bringing every message to one level."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from capbridge.audio.sound import Sound, Wave, from_wave, to_wave

# Fractions of full scale.
MESSAGE_RMS = 0.2  # -14 dB, while someone speaks
MESSAGE_PEAK = 0.8  # leaves room for the overshoot of MP3
AUDIBLE_RMS = 0.001  # -60 dB

_BLOCK_SECONDS = 0.01
_AUDIBLE_BLOCKS = 10  # anything briefer is a click
_PAUSE_POWER = 0.01  # a block 20 dB under the mean is a pause
_LIMITER_BLOCKS = 2  # the gain moves over this many blocks on each side of a peak


def is_silent(sound: Sound) -> bool:
    power = _blocks(to_wave(sound, sound.rate), sound.rate).var(axis=1)
    return int(np.count_nonzero(power > AUDIBLE_RMS**2)) < _AUDIBLE_BLOCKS


def leveled(sound: Sound, rate: int) -> Sound:
    """A sound that is not silent, at `rate` and MESSAGE_RMS, with peaks held to MESSAGE_PEAK."""
    wave = to_wave(sound, rate)
    wave -= wave.mean()
    blocks = _blocks(wave, rate)
    power = np.square(blocks).mean(axis=1)
    # The loudest blocks are left out, so that one pop does not set the level of quiet speech.
    power = np.minimum(power, np.sort(power)[-_AUDIBLE_BLOCKS:][0])
    speaking = power[power >= _PAUSE_POWER * power.mean()]
    gain = MESSAGE_RMS / max(float(np.sqrt(speaking.mean())), AUDIBLE_RMS)

    edges = _limited(gain, np.abs(blocks).max(axis=1))
    ramp = np.linspace(0, 1, blocks.shape[1], endpoint=False, dtype=np.float32)
    blocks *= edges[:-1, None] + np.diff(edges)[:, None] * ramp
    return from_wave(blocks.ravel()[: len(wave)], rate)


def _limited(gain: float, peaks: Wave) -> Wave:
    """The gain at each edge between blocks, dipping smoothly so that no peak passes the limit."""
    allowed = MESSAGE_PEAK / np.maximum(peaks, MESSAGE_PEAK / gain)
    # Every minimum that goes into an edge's mean covers both blocks beside that edge.
    reach = 2 * _LIMITER_BLOCKS
    padded = np.pad(allowed, reach + 1, mode="edge")
    floors = sliding_window_view(padded, reach + 2).min(axis=1)
    edges: Wave = sliding_window_view(floors, reach + 1).mean(axis=1)
    return edges


def _blocks(wave: Wave, rate: int) -> Wave:
    """A copy in rows, the last filled out with silence."""
    size = max(1, round(_BLOCK_SECONDS * rate))
    return np.pad(wave, (0, -len(wave) % size)).reshape(-1, size)
