"""Broadcasts for tests to hear."""

from functools import cache

import numpy as np

from capbridge.audio.activation import Attention, render_activation
from capbridge.audio.sound import Sound, write_sound
from capbridge.audio.speech import Voice
from capbridge.eas.header import SameHeader

RATE = 22050
HEARD = "ZCZC-CIV-EVI-002122+0100-0631830-KXYZ/FM -"


@cache
def speech():
    return Voice().speak("A landslide threatens Lowell Point. Leave now and go north.", "en-US")


def activation(header=HEARD, *, spoken=True, attention=Attention.TWO_TONE, rate=RATE):
    message = speech() if spoken else None
    return render_activation(
        SameHeader.parse(header), message, attention=attention, rate=rate
    ).sound


def noisy(sound, snr, seed=1):
    """With a second's lead. SNR is a burst's power over the noise in 3000 Hz, in dB."""
    signal = np.concatenate([np.zeros(sound.rate), sound.samples / 4])
    power = (0.58 * 32768 / 4) ** 2 / 2 / 10 ** (snr / 10) * sound.rate / 6000
    signal += np.random.default_rng(seed).normal(0, power**0.5, len(signal))
    return Sound(signal.clip(-32768, 32767).astype(np.int16), sound.rate)


def wav(sound):
    return write_sound(sound, "wav")


def joined(*sounds):
    return Sound(np.concatenate([sound.samples for sound in sounds]), sounds[0].rate)


def first(sound, seconds):
    return Sound(sound.samples[: round(seconds * sound.rate)], sound.rate)
