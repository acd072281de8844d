"""Hears SAME in a stream of samples. It imports no numpy, so that `decode` starts quickly."""

import sys
from dataclasses import dataclass
from enum import StrEnum
from typing import TYPE_CHECKING

from capbridge.audio import _modem
from capbridge.eas.header import SameHeader
from capbridge.errors import AudioError, HeaderError

if TYPE_CHECKING:
    from typing_extensions import Buffer

_BYTE_FORMATS = ("B", "b", "c")
_NATIVE_ORDER = "@=<" if sys.byteorder == "little" else "@=>!"


class Kind(StrEnum):
    HEADER = "header"  # from two or three bursts
    EOM = "eom"  # once for a group of end codes, at the first
    TIMEOUT = "timeout"  # no end code followed a header in time
    BURST = "burst"  # every burst, whatever came of it


@dataclass(frozen=True, slots=True)
class Heard:
    """Times are seconds from the start of the stream."""

    kind: Kind
    text: str  # a header as heard; ZCZC or NNNN for a burst; empty for a timeout
    start: float
    end: float
    bursts: int
    exact_bursts: int  # those that spell `text` with no help from the others or the grammar
    confidence: float
    well_formed: bool  # false only for a header that SameHeader.parse refuses


class Receiver:
    """One stream, in constant memory. The events do not depend on how the input is cut.

    Use from two threads at once raises RuntimeError.
    """

    def __init__(self, rate: int) -> None:
        if not _modem.MIN_RATE <= rate <= _modem.MAX_RATE:
            raise AudioError(
                f"the sample rate is {rate} Hz; use {_modem.MIN_RATE} to {_modem.MAX_RATE}"
            )
        self._core = _modem.Receiver(rate)

    def feed(self, pcm: "Buffer") -> list[Heard]:
        """Takes whole native 16-bit mono samples. Anything else is a ValueError."""
        with memoryview(pcm) as view:
            if view.format.lstrip(_NATIVE_ORDER) not in (*_BYTE_FORMATS, "h"):
                raise ValueError(f"give native 16-bit samples, not items of type {view.format!r}")
            if any(size != 1 for size in (view.shape or ())[1:]):
                raise ValueError("give one channel")
            events = self._core.feed(view if view.c_contiguous else view.tobytes())
        return [_heard(*event) for event in events]

    def flush(self) -> list[Heard]:
        """Ends the stream and gives what was still waiting. Feeding more is a ValueError."""
        return [_heard(*event) for event in self._core.flush()]


def _heard(
    kind: str, text: str, start: float, end: float, bursts: int, exact: int, confidence: float
) -> Heard:
    well_formed = kind != Kind.HEADER or _parses(text)
    return Heard(Kind(kind), text, start, end, bursts, exact, confidence, well_formed)


def _parses(text: str) -> bool:
    try:
        SameHeader.parse(text)
    except HeaderError:
        return False
    return True
