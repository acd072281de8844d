"""Judges of our audio that share no code with it."""

import io
import math
import subprocess
import wave
from fractions import Fraction

import numpy as np
import soxr

from tests.support import program

MULTIMON_RATE = 22050


def wav_samples(wav_bytes):
    with wave.open(io.BytesIO(wav_bytes)) as file:
        assert (file.getnchannels(), file.getsampwidth()) == (1, 2)
        return np.frombuffer(file.readframes(file.getnframes()), "<i2"), file.getframerate()


def multimon_lines(wav_bytes):
    """Headers and NNNN. Input is raw, because `-t wav` adds random dither and loses bursts."""
    samples, rate = wav_samples(wav_bytes)
    if rate != MULTIMON_RATE:
        samples = np.rint(soxr.resample(samples.astype(float), rate, MULTIMON_RATE))
    result = subprocess.run(
        [program("multimon-ng"), "-q", "-a", "EAS", "-t", "raw", "-"],
        input=samples.clip(-32768, 32767).astype(np.int16).tobytes(),
        capture_output=True,
        check=True,
        timeout=60,
    )
    lines = result.stdout.decode(errors="replace").splitlines()
    return [line.removeprefix("EAS: ") for line in lines if line.startswith("EAS: ")]


def multimon_headers(wav_bytes) -> list[str]:
    """multimon-ng gives a header once, when two of its bursts agree."""
    return [line for line in multimon_lines(wav_bytes) if line != "NNNN"]


def reference_burst(data, rate):
    """47 CFR 11.31(a)(1), sample by sample, at a peak of 1."""
    bits = [byte >> place & 1 for byte in data for place in range(8)]
    per_bit = Fraction("0.00192") * rate
    samples = []
    for sample in range(math.ceil(len(bits) * per_bit)):
        bit, part = divmod(sample * per_bit.denominator, per_bit.numerator)
        samples.append(math.sin(math.tau * (3 + bits[bit]) * part / per_bit.numerator))
    return np.array(samples)


def spectrum(samples, rate):
    """Frequencies, and the amplitude at each as a fraction of full scale."""
    window = np.hanning(len(samples))
    amplitudes = 2 * np.abs(np.fft.rfft(samples / 32768 * window)) / window.sum()
    return np.fft.rfftfreq(len(samples), 1 / rate), amplitudes


def pitch(samples, rate):
    hertz, amplitudes = spectrum(samples, rate)
    return hertz[amplitudes.argmax()]


def rms(samples):
    return float(np.sqrt(np.mean(np.square(samples / 32768))))


def stretches(sound):
    """The runs of sound between pauses of half a second or more, as slices."""
    live = np.flatnonzero(sound.samples)
    breaks = np.flatnonzero(np.diff(live) > sound.rate / 2)
    starts, ends = [live[0], *live[breaks + 1]], [*live[breaks], live[-1]]
    return [slice(start, end + 1) for start, end in zip(starts, ends, strict=True)]
