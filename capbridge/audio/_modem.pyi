"""The SAME modem. Samples are native 16-bit integers; an argument out of range is a ValueError."""

from typing import Final

MIN_RATE: Final[int]
MAX_RATE: Final[int]

def modulate(data: bytes, rate: int, level: float, /) -> bytes:
    """One burst of `data`, which includes its preamble. `level` is the peak, from 0 to 1."""

def tones(hertz: tuple[float, ...], seconds: int, rate: int, level: float, /) -> bytes:
    """The sum of one or two tones, each peaking at `level`."""
