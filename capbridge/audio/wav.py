"""WAV read front to back, trusting its stated length no further than the bytes bear it out."""

import re
import struct
import sys
from array import array
from collections.abc import Iterator
from typing import NamedTuple

from capbridge.audio.framing import ID3V1_BYTES, WAV_MAX_CHUNKS, WAV_PLACEHOLDER
from capbridge.audio.intake import READ_BYTES, STEPS_A_SECOND, Intake, Part, check_rate
from capbridge.errors import AudioError

_PCM, _MP3, _EXTENSIBLE = 0x0001, 0x0055, 0xFFFE
_LINEAR = (_PCM, 0x0003, 0x0006, 0x0007)  # with float, A-law and mu-law: a block is one instant
_MAX_FORMAT_BYTES = 1024
_MAX_CHANNELS = 64
_CHUNK_NAME = re.compile(rb"[\w ]{4}")


class _Header(NamedTuple):
    layout: bytes  # the body of the format chunk
    length: int | None  # of the samples, in bytes
    end: int  # of the file, as a position in the intake


def is_wav(intake: Intake) -> bool:
    return intake.peek(4) in (b"RIFF", b"RF64") and intake.peek(12)[8:] == b"WAVE"


def whole_samples(chunks: Iterator[bytes]) -> Iterator[bytes]:
    """Drops the half sample that can end the last chunk."""
    return (chunk[: len(chunk) & ~1] for chunk in chunks)


def wav_parts(intake: Intake) -> Iterator[Part]:
    while is_wav(intake):  # files may be joined end to end
        header = _read_header(intake)
        codec, channels, rate, byte_rate, block, bits = struct.unpack_from("<HHIIHH", header.layout)
        if codec == _EXTENSIBLE:
            codec = int.from_bytes(header.layout[24:26], "little")
        if codec == _MP3:
            from capbridge.audio.compressed import compressed_parts

            yield from compressed_parts(intake)
            return
        check_rate(rate)
        if codec in _LINEAR:  # writers get these two wrong, and players do not mind
            block = channels * -(-bits // 8)
            byte_rate = block * rate
        if not (0 < channels <= _MAX_CHANNELS and block and byte_rate):
            raise AudioError(f"the WAV header is damaged: {channels} channels of {bits} bits")

        if (codec, channels, bits) == (_PCM, 1, 16):
            chunks = _native(whole_samples(_samples(intake, header, block, block)))
        else:
            from capbridge.audio.mixdown import decode_wav

            step = block * (rate // STEPS_A_SECOND) if codec in _LINEAR else block
            chunks = decode_wav(header.layout, _samples(intake, header, block, step))
        length = header.length or (intake.size and intake.size - intake.position)
        yield Part(rate, None if length is None else length / byte_rate, chunks)


def _read_header(intake: Intake) -> _Header:
    end = intake.position + 8 + int.from_bytes(intake.take(12)[4:8], "little")
    layout, long_length = b"", 0
    for _ in range(WAV_MAX_CHUNKS):
        if len(head := intake.take(8)) < 8:
            break
        name, stated = struct.unpack("<4sI", head)
        if name == b"data":
            if len(layout) < 16:
                raise AudioError("the WAV file does not state its format")
            length = long_length or (stated if stated < WAV_PLACEHOLDER else 0)
            return _Header(layout, length or None, end)
        if name == b"fmt ":
            layout = intake.peek(min(stated, _MAX_FORMAT_BYTES))
        elif name == b"ds64":  # RF64 keeps its lengths here
            long_length = int.from_bytes(intake.peek(16)[8:], "little")
        intake.skip(stated + stated % 2)
    raise AudioError("the WAV file has no sound data; it may be cut off")


def _samples(intake: Intake, header: _Header, block: int, step: int) -> Iterator[bytes]:
    """In whole steps where it can. A writer that cannot seek may state too little, or too much."""
    if header.length:
        left = header.length - header.length % block
        while left and (data := intake.take_ready(min(left, max(step, READ_BYTES)), step)):
            left -= len(data)
            yield data
        intake.damaged |= left > 0
        if _skip_trailer(intake, header, header.length % block + header.length % 2):
            return
    while data := intake.take_ready(max(step, READ_BYTES), step):
        yield data


def _skip_trailer(intake: Intake, header: _Header, padding: int) -> bool:
    """Whether the samples really ended where they were said to."""
    for gap in (padding, 0):  # some writers leave the padding out
        after = intake.peek(gap + 8)[gap:]
        size = int.from_bytes(after[4:], "little")
        inside = _CHUNK_NAME.match(after) and intake.position + gap + 8 + size <= header.end
        if len(after) < 8 or inside or after.startswith((b"RIFF", b"LIST", b"ID3", b"TAG")):
            intake.skip(max(gap, header.end - intake.position))
            intake.skip_id3()
            if intake.peek(3) == b"TAG":
                intake.skip(ID3V1_BYTES)
            return True
    return False


def _native(chunks: Iterator[bytes]) -> Iterator[bytes]:
    for chunk in chunks:
        if sys.byteorder == "big":
            samples = array("h", chunk)
            samples.byteswap()
            chunk = samples.tobytes()
        yield chunk
