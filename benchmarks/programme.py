"""Seeded sound that holds no SAME: speech, music-like sound and noise, a scene at a time."""

import shutil
from collections.abc import Callable, Iterator, Sequence

import numpy as np
import soxr
from numpy.random import Generator
from numpy.typing import NDArray

from capbridge.audio.sound import Samples, Sound, Wave
from capbridge.audio.speech import Voice

RATE = 22050
SCENE_SECONDS = 20
MARK_HERTZ, SPACE_HERTZ = 6250 / 3, 3125 / 2

_LENGTH = SCENE_SECONDS * RATE
_PICO = ("en-US", "en-GB", "es-ES", "fr-FR", "de-DE", "it-IT")
_ESPEAK = ("en-us", "en-us+f3", "en-gb+m3", "es+f2", "de+f5", "fr+whisper", "en+croak", "ru+f4")
_WORDS = """
    the a and of with near after before until because she he they we you it is was will could
    weather river coast highway morning evening snow sunshine breezy showers ferry harbour school
    council budget season score whistle music request caller traffic bridge closed open easy eerie
    rising falling northwest seventeen sixty three hundred miles degrees percent please listen
    really usually beautiful measure church fishing village yesterday zero news station keeps year
"""


def to_pcm(wave: NDArray[np.floating]) -> Samples:
    return np.asarray(np.rint(wave.clip(-1, 1) * 32767), np.int16)


def _unit(wave: NDArray[np.floating]) -> Wave:
    return (wave / max(float(wave.std()), 1e-9)).astype(np.float32)


def _coloured(wave: Wave, rng: Generator) -> Wave:
    """Through a random band, with a random tilt and a resonance."""
    hertz = np.fft.rfftfreq(len(wave), 1 / RATE).astype(np.float32) + 1
    low, high, peak = rng.uniform(30, 600), rng.uniform(2400, 9000), rng.uniform(1200, 2600)
    gain = (hertz / 1000) ** rng.uniform(-1, 1) / (1 + (low / hertz) ** 4 + (hertz / high) ** 8)
    gain *= 1 + rng.uniform(0, 4) / (1 + ((hertz - peak) / 300) ** 2)
    return _unit(np.fft.irfft(np.fft.rfft(wave) * gain, len(wave)))


class Programme:
    """Speaking is slow, so a passage is used again, at another speed and through another filter."""

    def __init__(self, seed: int, passages: int) -> None:
        self._rng = np.random.default_rng(seed)
        self._passages = [self._passage(number) for number in range(passages)]

    def _passage(self, number: int) -> Sound:
        rng = self._rng
        sentences = (" ".join(rng.choice(_WORDS.split(), rng.integers(4, 14))) for _ in range(8))
        text = " ".join(each + rng.choice([".", "?", ",", "!"]) for each in sentences)
        if number % 2 and shutil.which("espeak-ng"):
            manner = ["-v", str(rng.choice(_ESPEAK)), "-p", str(rng.integers(20, 99))]
            return Voice(["espeak-ng", "--stdout", *manner]).speak(text, "en")
        return Voice().speak(text, str(rng.choice(_PICO)))

    def speech(self) -> Wave:
        rng = self._rng
        passage = self._passages[rng.integers(len(self._passages))]
        speed = rng.uniform(0.8, 1.4)
        wave = soxr.resample(passage.samples.astype(np.float32), passage.rate * speed, RATE)
        return _coloured(np.resize(np.roll(wave, rng.integers(len(wave))), _LENGTH), rng)

    def noise(self) -> Wave:
        rng = self._rng
        wave = rng.standard_normal(_LENGTH, np.float32)
        if rng.random() < 0.3:  # static crashes
            wave *= 1 + 30 * np.repeat(rng.random(_LENGTH // 50) < 0.01, 50)
        return _coloured(wave, rng) if rng.random() < 0.7 else _unit(wave)

    def music(self) -> Wave:
        """Three lines of notes from the tempered scale, over a drum."""
        rng = self._rng
        scale = 110 * 2 ** (np.arange(60) / 12)
        beat = rng.uniform(0.1, 0.6)
        lines = (
            self._notes(scale[low : low + 30], beat * rng.integers(1, 4)) for low in (0, 15, 30)
        )
        drum = rng.standard_normal(_LENGTH, np.float32) * _decay(round(2 * beat * RATE), 20)
        return _unit(sum(lines, drum))

    def near_tones(self) -> Wave:
        """Tunes and trills on and around mark and space, some as fast as bits."""
        rng = self._rng
        pair = np.array([SPACE_HERTZ, MARK_HERTZ]) * rng.uniform(0.96, 1.04)
        pitches = pair if rng.random() < 0.5 else np.outer(pair, [0.5, 0.944, 1, 1.059]).ravel()
        return _unit(self._notes(pitches, np.exp(rng.uniform(np.log(0.0015), np.log(0.4)))))

    def _notes(self, pitches: NDArray[np.floating], seconds: float) -> Wave:
        rng, length = self._rng, round(seconds * RATE)
        hertz = np.repeat(rng.choice(pitches, _LENGTH // length + 1), length)[:_LENGTH]
        cycles = np.cumsum(hertz / RATE)
        phase = (2 * np.pi * (cycles - np.floor(cycles))).astype(np.float32)
        wave = np.sin(phase) + sum(rng.random() / n * np.sin(n * phase) for n in (2, 3))
        return np.asarray(wave * _decay(length, rng.uniform(0, 3)))

    def scenes(self, kinds: Sequence[Callable[[], Wave]]) -> Iterator[tuple[str, Samples]]:
        """The kinds in turn, without end, from faint to clipped and from clean to hissy."""
        rng = self._rng
        while True:
            for kind in kinds:
                hiss = rng.standard_normal(_LENGTH, np.float32) * 10 ** rng.uniform(-3, -0.3)
                yield kind.__name__, to_pcm((kind() + hiss) * 10 ** rng.uniform(-2, -0.3))


def _decay(length: int, speed: float) -> Wave:
    once = np.exp(-speed * np.arange(length, dtype=np.float32) / length)
    return np.tile(once, _LENGTH // length + 1)[:_LENGTH].astype(np.float32)
