"""The SAME modem. Samples are native 16-bit integers; an argument out of range is a ValueError."""

from typing import Final, TypeAlias, final

MIN_RATE: Final[int]
MAX_RATE: Final[int]

# Kind, text, start, end, bursts, exact bursts, confidence.
_Event: TypeAlias = tuple[str, str, float, float, int, int, float]

def modulate(data: bytes, rate: int, level: float, /) -> bytes:
    """One burst of `data`, which includes its preamble. `level` is the peak, from 0 to 1."""

def tones(hertz: tuple[float, ...], seconds: int, rate: int, level: float, /) -> bytes:
    """The sum of one or two tones, each peaking at `level`."""

@final
class Receiver:
    """One stream. Use from two threads at once is a RuntimeError."""

    def __new__(cls, rate: int, /) -> Receiver: ...
    def feed(self, pcm: bytes | memoryview, /) -> list[_Event]:
        """The events that these samples complete."""

    def flush(self) -> list[_Event]:
        """Ends the stream, and gives the last events."""
