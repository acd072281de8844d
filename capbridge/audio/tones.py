"""Taking SAME bursts and attention signals out of a recording.

Left in, a burst would start or end an alert in every receiver downstream.
"""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from capbridge.audio import _modem
from capbridge.audio.receiver import Kind, Receiver
from capbridge.audio.sound import Sound, at_rate

Span = tuple[float, float]
"""Start and end, in seconds."""

# Encoders add up to three bytes after a burst, and echoes trail it.
BURST_MARGIN_SECONDS = 0.08

# The attention signals.
TWO_TONE_HERTZ, WEATHER_RADIO_HERTZ = (853, 960), (1050,)

_BLOCK_SECONDS = 0.1
_VOICE_BAND = (300, 3000)
# A clock that is 3% off moves the tones as much, and the window spreads them by two bins.
_TONE_TOLERANCE, _WINDOW_HERTZ = 0.03, 15
# Noise alone puts about 3% of the band's power beside a tone; a tone at 0 dB SNR puts 50%.
_TONE_SHARE = 0.3
# No vowel holds a pitch this long. The signal itself lasts 8 seconds or more.
_SHORTEST_SIGNAL_SECONDS = 2


def without_codes(sound: Sound) -> tuple[Sound, int]:
    """The sound and how many bursts were cut. Attention signals go only with bursts: without
    any, this is no recording of an activation, and a long tone may be meant."""
    cut = 0
    # Cutting joins what lay on either side, so only a pass that finds nothing proves it clean.
    while bursts := _bursts(sound):
        sound = without(
            sound, [(a - BURST_MARGIN_SECONDS, b + BURST_MARGIN_SECONDS) for a, b in bursts]
        )
        cut += len(bursts)
    return (without(sound, attention_spans(sound)) if cut else sound), cut


def _bursts(sound: Sound) -> list[Span]:
    if not len(sound.samples):
        return []
    rate = min(max(sound.rate, _modem.MIN_RATE), _modem.MAX_RATE)
    heard = at_rate(sound, rate)
    receiver = Receiver(rate)
    events = [*receiver.feed(np.ascontiguousarray(heard.samples).data), *receiver.flush()]
    bursts = (event for event in events if event.kind is Kind.BURST)
    return [(burst.start, burst.end) for burst in bursts if burst.start < sound.seconds]


def without(sound: Sound, spans: Iterable[Span]) -> Sound:
    keep = np.ones(len(sound.samples), bool)
    for start, end in spans:
        keep[max(0, round(start * sound.rate)) : max(0, round(end * sound.rate))] = False
    return Sound(sound.samples[keep], sound.rate)


def attention_spans(sound: Sound) -> list[Span]:
    size = round(_BLOCK_SECONDS * sound.rate)
    blocks = sound.samples[: len(sound.samples) // size * size].reshape(-1, size)
    tonal = np.zeros(len(blocks) + 2, bool)
    for at in range(0, len(blocks), 100):  # in pieces, to bound the memory
        piece = blocks[at : at + 100]
        tonal[1 + at : 1 + at + len(piece)] = _is_tonal(piece, sound.rate)
    tonal[1:-1] |= tonal[:-2] & tonal[2:]  # a crash of static does not end the signal
    seconds = size / sound.rate
    runs = np.flatnonzero(np.diff(tonal)).reshape(-1, 2) * seconds
    return [
        (start - seconds, end + seconds)
        for start, end in runs.tolist()
        if end - start >= _SHORTEST_SIGNAL_SECONDS
    ]


def _is_tonal(blocks: NDArray[np.int16], rate: int) -> NDArray[np.bool_]:
    power = np.abs(np.fft.rfft(blocks * np.hanning(blocks.shape[1]))) ** 2
    hertz = np.fft.rfftfreq(blocks.shape[1], 1 / rate)
    band = power[:, (hertz >= _VOICE_BAND[0]) & (hertz <= _VOICE_BAND[1])].sum(axis=1)
    tonal = np.zeros(len(blocks), bool)
    for signal in (TWO_TONE_HERTZ, WEATHER_RADIO_HERTZ):
        beside = (np.abs(hertz - tone) <= tone * _TONE_TOLERANCE + _WINDOW_HERTZ for tone in signal)
        weakest = np.min([power[:, bins].sum(axis=1) for bins in beside], axis=0)
        tonal |= weakest * len(signal) > _TONE_SHARE * band
    return tonal
