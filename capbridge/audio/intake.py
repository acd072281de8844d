"""Bytes from a file that may be endless, slow and unable to seek, and what its readers share."""

import io
from collections.abc import Iterator
from typing import BinaryIO, NamedTuple

from capbridge.audio.framing import ID3_HEADER_BYTES, after_id3
from capbridge.errors import AudioError

# From the lowest that nearly holds the mark tone to the highest that sound cards have.
STREAM_RATES = range(4000, 768_001)
READ_BYTES = 1 << 18
STEPS_A_SECOND = 10  # sound that needs decoding is handed on in steps this short


class CutOffError(AudioError):
    """The sound broke off or had a hole in it. All that could be read has been given."""

    def __init__(self) -> None:
        super().__init__("the sound is damaged or cut off")


class Part(NamedTuple):
    """A stretch of one format. Joined files and chained streams have several."""

    rate: int
    seconds: float | None
    chunks: Iterator[bytes]  # native 16-bit mono


def check_rate(rate: int) -> None:
    if rate not in STREAM_RATES:
        raise AudioError(f"the sound's sample rate, {rate} Hz, is not from 4 to 768 kHz")


class Intake:
    """Never waits for more bytes than it was asked for."""

    def __init__(self, file: BinaryIO) -> None:
        self.file = file
        self.position = 0
        self.size = _bytes_left(file)
        self.damaged = False  # set by a reader that found a hole, and read on
        self._read = getattr(file, "read1", file.read)
        self._held = b""
        self._at = 0
        self._ended = False

    def peek(self, count: int) -> bytes:
        """Fewer only at the end."""
        self._hold(count)
        return self._held[self._at : self._at + count]

    def take(self, count: int) -> bytes:
        data = self.peek(count)
        self._at += len(data)
        self.position += len(data)
        return data

    def take_ready(self, most: int = READ_BYTES, unit: int = 1) -> bytes:
        """The whole units that have arrived, at least one. Less only at the end, or at `most`."""
        self._hold(min(unit, most))
        ready = min(len(self._held) - self._at, most)
        return self.take(ready - ready % unit or ready)

    def skip(self, count: int) -> None:
        while count > 0 and (data := self.take_ready(count)):
            count -= len(data)

    def skip_id3(self) -> None:
        while self.peek(3) == b"ID3":
            self.skip(after_id3(self.peek(ID3_HEADER_BYTES), 0))

    def _hold(self, count: int) -> None:
        held = len(self._held) - self._at
        if held >= count:
            return
        pieces = [self._held[self._at :]] if held else []
        while held < count and not self._ended:
            pieces.append(self._arrival())
            held += len(pieces[-1])
            self._ended = not pieces[-1]
        self._held, self._at = b"".join(pieces), 0

    def _arrival(self) -> bytes:
        try:
            try:
                return self._read(READ_BYTES)
            except io.UnsupportedOperation:  # read1 is inherited, but not provided
                self._read = self.file.read
                return self._read(READ_BYTES)
        except OSError as error:
            raise AudioError(f"the sound cannot be read: {error.strerror or error}") from error


def _bytes_left(file: BinaryIO) -> int | None:
    try:
        if not file.seekable():
            return None
        start = file.tell()
        end = file.seek(0, io.SEEK_END)
        file.seek(start)
    except (AttributeError, OSError):
        return None
    return end - start or None  # a device claims to be empty
