"""Following a broadcast: each header as it is heard, then the message that came with it."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from capbridge.audio.levels import is_silent
from capbridge.audio.receiver import Heard, Kind, Receiver
from capbridge.audio.sound import Sound
from capbridge.audio.tones import BURST_MARGIN_SECONDS, attention_spans, without

# A header is reported up to 8 s after it ends, and its message has begun by then.
_LOOK_BACK_SECONDS = 15
# Only an EAN lasts this long. As MP3 in base64, it still fits a CAP message.
LONGEST_SECONDS = 20 * 60
_MOST_BURSTS = 1000
# Anything briefer is only the hiss of the pauses before and after an attention signal.
_SHORTEST_MESSAGE_SECONDS = 2.5


@dataclass(frozen=True, slots=True)
class Reception:
    header: Heard
    message: Sound | None
    """With no codes and no attention signal. None when nothing was said."""
    fault: str | None
    """Why it did not end with its own end code."""


class Recorder:
    """Gives each header at once, as a Heard, and later its Reception. Memory is bounded."""

    def __init__(self, rate: int) -> None:
        self._rate = rate
        self._receiver = Receiver(rate)
        self._tape = bytearray()
        self._tape_start = 0  # in samples since the stream began
        self._open: Heard | None = None
        self._bursts: deque[Heard] = deque(maxlen=_MOST_BURSTS)

    def feed(self, pcm: bytes | memoryview) -> list[Heard | Reception]:
        self._tape += pcm
        results = [result for event in self._receiver.feed(pcm) for result in self._follow(event)]
        if self._open and self._seconds - self._open.end > LONGEST_SECONDS:
            results += self._close(self._seconds, f"it was cut at {LONGEST_SECONDS // 60} minutes")
        spare = len(self._tape) // 2 - _LOOK_BACK_SECONDS * self._rate
        if not self._open and spare > 0:
            del self._tape[: 2 * spare]
            self._tape_start += spare
        return results

    def flush(self) -> list[Heard | Reception]:
        results = [result for event in self._receiver.flush() for result in self._follow(event)]
        return [*results, *self._close(self._seconds, "the audio stopped before the end code")]

    @property
    def _seconds(self) -> float:
        return (self._tape_start + len(self._tape) // 2) / self._rate

    def _follow(self, event: Heard) -> Iterator[Heard | Reception]:
        match event.kind:
            case Kind.BURST:
                self._bursts.append(event)
            case Kind.HEADER:
                yield from self._close(event.start, "another header came before the end code")
                self._open = event
                yield event
            case Kind.EOM:
                yield from self._close(event.start, None)
            case Kind.TIMEOUT:
                yield from self._close(event.end, "no end code was heard")

    def _close(self, end: float, fault: str | None) -> Iterator[Reception]:
        header, self._open = self._open, None
        if header is None:
            return
        # What follows a stray burst may be another alert's message, such as "this is only a test".
        if strays := [burst.start for burst in self._bursts if header.end < burst.start < end]:
            end, fault = strays[0], "a lone burst came before the end code, so it is cut there"
        start, end = header.end + BURST_MARGIN_SECONDS, end - BURST_MARGIN_SECONDS
        first, last = (max(0, round(at * self._rate) - self._tape_start) for at in (start, end))
        sound = Sound(np.frombuffer(self._tape[2 * first : 2 * last], np.int16), self._rate)
        sound = without(sound, attention_spans(sound))
        spoken = sound.seconds >= _SHORTEST_MESSAGE_SECONDS
        yield Reception(header, sound if spoken and not is_silent(sound) else None, fault)
