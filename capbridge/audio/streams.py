"""Sound from a file, a pipe or an endless stream, as 16-bit mono, in constant memory.

Raw samples and 16-bit mono WAV pass straight through. Only other sound loads numpy and the
codecs, which take longer to import than minutes of sound take to search.
"""

from collections.abc import Iterator
from itertools import chain
from typing import BinaryIO

from capbridge.audio import _modem
from capbridge.audio.intake import CutOffError, Intake, Part, check_rate
from capbridge.audio.wav import is_wav, wav_parts, whole_samples
from capbridge.errors import AudioError

_REDUCED_RATE = 48000  # for sound that is faster than the modem takes


class PcmStream:
    """Iterate once, for chunks of native 16-bit mono at `rate`, each as soon as it has arrived.

    `rate` is one that the modem takes. `seconds` is the length that the file claims, if any.
    Iteration can raise AudioError; for sound that is damaged or cut off that is CutOffError, and
    comes after all that could be read.
    """

    def __init__(self, intake: Intake, parts: Iterator[Part]) -> None:
        first = next(parts)
        too_fast = first.rate > _modem.MAX_RATE
        self.rate: int = _REDUCED_RATE if too_fast else max(first.rate, _modem.MIN_RATE)
        self.seconds = first.seconds
        self._intake = intake
        self._chunks = self._read(chain([first], parts))

    def __iter__(self) -> Iterator[bytes]:
        return self._chunks

    @property
    def share_read(self) -> float | None:
        """From 0 to 1, where the file has a size."""
        size = self._intake.size
        return min(self._intake.position / size, 1) if size else None

    def _read(self, parts: Iterator[Part]) -> Iterator[bytes]:
        for rate, _, chunks in parts:
            if rate != self.rate:
                from capbridge.audio.mixdown import resampled

                chunks = resampled(chunks, rate, self.rate)
            yield from filter(None, chunks)
        if self._intake.damaged:
            raise CutOffError


def open_pcm(file: BinaryIO, *, raw_rate: int | None = None) -> PcmStream:
    """WAV, MP3, Ogg or FLAC; or, given `raw_rate`, native 16-bit mono samples with no header.

    Blocks until the format is known, and raises AudioError if it is none of those. The file need
    not seek or end, and is left open.
    """
    intake = Intake(file)
    return PcmStream(intake, _parts(intake, raw_rate))


def _parts(intake: Intake, raw_rate: int | None) -> Iterator[Part]:
    if raw_rate is not None:
        check_rate(raw_rate)
        seconds = intake.size / 2 / raw_rate if intake.size else None
        yield Part(raw_rate, seconds, whole_samples(iter(lambda: intake.take_ready(unit=2), b"")))
        return
    if not intake.peek(1):
        raise AudioError("the sound file is empty")
    intake.skip_id3()
    if is_wav(intake):
        yield from wav_parts(intake)
    else:
        from capbridge.audio.compressed import compressed_parts

        yield from compressed_parts(intake)
