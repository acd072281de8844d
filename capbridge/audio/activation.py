"""A whole activation: headers, attention signal, message, end codes (47 CFR 11.31, ECIG 3.2)."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import StrEnum
from types import MappingProxyType
from typing import NamedTuple

import numpy as np

from capbridge.audio import _modem
from capbridge.audio.levels import is_silent, leveled
from capbridge.audio.message import (
    MAX_MESSAGE_SECONDS,
    UNLIMITED_EVENT,
    choose_messages,
    reading_seconds,
)
from capbridge.audio.sound import Samples, Sound, join_sounds
from capbridge.audio.speech import Voice
from capbridge.audio.tones import TWO_TONE_HERTZ, WEATHER_RADIO_HERTZ, without_codes
from capbridge.eas.header import SameHeader
from capbridge.eas.translation import Translation
from capbridge.errors import AudioError

DEFAULT_RATE = 22050
RATES = range(_modem.MIN_RATE, _modem.MAX_RATE + 1)

_PREAMBLE = b"\xab" * 16
_END_OF_MESSAGE = "NNNN"
_REPEATS = 3
_PAUSE_SECONDS = 1
_FADE_SECONDS = 0.02

# Equally loud, and above what 11.51(f) asks: 0.5 for the codes, 0.4 for each of two tones.
_ONE_TONE_LEVEL = 0.58
_TWO_TONE_LEVEL = 0.41


class Attention(StrEnum):
    TWO_TONE = "two-tone"
    WEATHER_RADIO = "1050"
    NONE = "none"


class _Signal(NamedTuple):
    hertz: tuple[float, ...]
    seconds: int
    level: float


_SIGNALS = {
    Attention.TWO_TONE: _Signal(TWO_TONE_HERTZ, 8, _TWO_TONE_LEVEL),
    Attention.WEATHER_RADIO: _Signal(WEATHER_RADIO_HERTZ, 8, _ONE_TONE_LEVEL),
}


@dataclass(frozen=True, slots=True)
class Activation:
    """`message` is what lies between the attention signal and the end codes, as it airs.

    `sources` has "embedded", "linked" or "speech" for each of an alert's languages that is heard.
    """

    sound: Sound
    message: Sound | None
    sources: tuple[str, ...]
    warnings: tuple[str, ...]


def render_activation(
    header: SameHeader,
    message: Sound | None = None,
    *,
    rate: int = DEFAULT_RATE,
    attention: Attention = Attention.TWO_TONE,
) -> Activation:
    """With no message, only the codes. Raises AudioError for a rate outside RATES."""
    _check_rate(rate)
    warnings: list[str] = []
    if message is not None:
        message, bursts = without_codes(message)
        if bursts:
            warnings.append(f"the message holds {bursts} SAME bursts, which are left out")
        message = _capped(message, header, "the message", warnings)
        if is_silent(message):
            warnings.append("the message is silent, so only the codes are sent")
            message = None
        else:
            message = leveled(message, rate)
    return Activation(_assemble(header, message, (), rate, attention), message, (), tuple(warnings))


def render_alert(
    translation: Translation,
    *,
    voice: Voice,
    linked: Mapping[str, bytes] = MappingProxyType({}),
    rate: int = DEFAULT_RATE,
    attention: Attention = Attention.TWO_TONE,
) -> Activation:
    """`linked` holds what was fetched, by uri. Failed audio or speech gives only warnings."""
    _check_rate(rate)
    header = translation.header
    if header is None:
        raise AudioError(f"the message has no SAME header, and so no audio: {translation.reason}")
    messages, warnings = choose_messages(translation, voice, linked, reading_seconds(header.event))
    sounds = [
        leveled(_capped(each.sound, header, f"the {each.language} message", warnings), rate)
        for each in messages
    ]
    message = join_sounds(sounds, _PAUSE_SECONDS) if sounds else None
    afterwards: list[Sound] = []
    if message is None:
        warnings.append("there is no message, so only the codes are sent")
    elif _overruns(message, header):
        message, *afterwards = sounds  # ECIG 3.7
        languages = ", ".join(each.language for each in messages[1:])
        warnings.append(
            f"the languages together run past {MAX_MESSAGE_SECONDS} s, so {languages} comes after"
            " the end codes, where a relaying station will not carry it"
        )
    sound = _assemble(header, message, afterwards, rate, attention)
    return Activation(sound, message, tuple(each.source for each in messages), tuple(warnings))


def _check_rate(rate: int) -> None:
    if rate not in RATES:
        raise AudioError(f"the sample rate must be from {RATES[0]} to {RATES[-1]} Hz, not {rate}")


def _overruns(message: Sound, header: SameHeader) -> bool:
    return header.event != UNLIMITED_EVENT and message.seconds > MAX_MESSAGE_SECONDS


def _capped(message: Sound, header: SameHeader, name: str, warnings: list[str]) -> Sound:
    if not _overruns(message, header):
        return message
    warnings.append(f"{name} is longer than {MAX_MESSAGE_SECONDS} s and is cut there")
    samples = message.samples[: MAX_MESSAGE_SECONDS * message.rate].copy()
    tail = samples[-1 - round(_FADE_SECONDS * message.rate) :]
    tail[:] = tail * np.linspace(1, 0, len(tail))  # a bare cut clicks
    return Sound(samples, message.rate)


def _assemble(
    header: SameHeader,
    message: Sound | None,
    afterwards: Sequence[Sound],
    rate: int,
    attention: Attention,
) -> Sound:
    parts = [_burst(str(header), rate)] * _REPEATS
    if message is not None:
        if signal := _SIGNALS.get(Attention(attention)):
            tones = _modem.tones(signal.hertz, signal.seconds, rate, signal.level)
            parts.append(np.frombuffer(tones, np.int16))
        parts.append(message.samples)
    parts += [_burst(_END_OF_MESSAGE, rate)] * _REPEATS
    parts += [sound.samples for sound in afterwards]
    pause = np.zeros(_PAUSE_SECONDS * rate, np.int16)
    return Sound(np.concatenate([piece for part in parts for piece in (part, pause)]), rate)


def _burst(text: str, rate: int) -> Samples:
    data = _PREAMBLE + text.encode("ascii")
    return np.frombuffer(_modem.modulate(data, rate, _ONE_TONE_LEVEL), np.int16)
