"""The framing of sound files: where chunks, pages and frames lie, and whether a file is whole.

The decoding library gives a short sound, and no error, for a file that was cut off or that does
not state its length. Half an evacuation order must not air as if it were all of it.
"""

import re
import struct
from typing import NamedTuple

from capbridge.errors import AudioError


class Framed(NamedTuple):
    data: bytes  # with its length stated, where the writer could not state it
    whole: bool = True


def check_framing(data: bytes) -> Framed:
    """Raises AudioError unless the data starts like WAV, Ogg, FLAC or MP3."""
    if data.startswith(b"RIFF") and data[8:12] == b"WAVE":
        return _wav(data)
    if data.startswith(b"OggS"):
        return Framed(data, _ogg_ends(data))
    data = data[after_id3(data, 0) :]
    if data.startswith((b"fLaC", b"RF64")):
        return Framed(data)
    return _mp3(data)


# A writer that cannot seek back leaves the length at zero, or at 2 GiB or so.
WAV_PLACEHOLDER = 0x7FFF0000
WAV_MAX_CHUNKS = 1000


def _wav(data: bytes) -> Framed:
    at = 12
    for _ in range(WAV_MAX_CHUNKS):
        if at + 8 > len(data):
            break
        name, stated = struct.unpack_from("<4sI", data, at)
        at += 8
        if name == b"data":
            present = len(data) - at
            if 0 < stated < WAV_PLACEHOLDER:
                return Framed(data, stated <= present)
            total, length = struct.pack("<I", len(data) - 8), struct.pack("<I", present)
            return Framed(b"".join((b"RIFF", total, data[8 : at - 4], length, data[at:])))
        at += stated + stated % 2
    raise AudioError("the WAV file has no sound data; it may be cut off")


OGG_HEADER_BYTES = 27
OGG_FLAGS_AT = 5
OGG_FIRST_PAGE, OGG_LAST_PAGE = 0x02, 0x04


def ogg_page_end(data: bytes, at: int) -> int:
    """The data must hold the page's header; the answer is right if it holds the table too."""
    table = at + OGG_HEADER_BYTES
    body = table + data[table - 1]
    return body + sum(data[table:body])


def _ogg_ends(data: bytes) -> bool:
    at = flags = 0
    while data.startswith(b"OggS", at) and at + OGG_HEADER_BYTES <= len(data):
        flags = data[at + OGG_FLAGS_AT]
        at = ogg_page_end(data, at)
    return at <= len(data) and bool(flags & OGG_LAST_PAGE)


# MPEG audio layer III, by the header's version bits: 3 is MPEG-1, 2 MPEG-2 and 0 MPEG-2.5.
_MPEG_1 = 3
_MP3_RATES = {3: (44100, 48000, 32000), 2: (22050, 24000, 16000), 0: (11025, 12000, 8000)}
_MPEG_1_KILOBITS = (32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320)
_MPEG_2_KILOBITS = (8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160)
MP3_SYNC = re.compile(rb"\xff[\xe2\xe3\xf2\xf3\xfa\xfb]")
MP3_RUN = 3  # frames in a row that prove the format; one alone may be chance
_MP3_MAX_GAP = 4096  # bytes of padding or tags before a frame
_MP3_MAX_GAPS = 100
_XING_HAS_COUNT = 0x01
ID3V1_BYTES = 128
ID3_HEADER_BYTES = 10


def _mp3(data: bytes) -> Framed:
    frames, whole = _mp3_frames(data)
    if not frames:
        raise AudioError("the data is not WAV, MP3, Ogg or FLAC")
    stated = xing_count(frames[0])
    if stated is None:
        return Framed(b"".join((xing_frame(frames[0], len(frames)), *frames)), whole)
    if stated < len(frames) - 1:  # files joined end to end, or a count never filled in
        return Framed(b"".join((xing_frame(frames[0], len(frames) - 1), *frames[1:])), whole)
    # Some encoders count the frame that holds the count.
    return Framed(b"".join(frames), whole and stated <= len(frames))


def _mp3_frames(data: bytes) -> tuple[list[bytes], bool]:
    """The whole frames, and whether they end cleanly."""
    frames: list[bytes] = []
    at = 0
    for _ in range(_MP3_MAX_GAPS):
        start = _next_mp3_run(data, after_id3(data, at))
        if start is None:
            # Only tags may follow. A later run of frames means that a stretch was destroyed.
            return frames, not frames or not _has_later_run(data, at)
        at = start
        while length := mp3_frame_length(data, at):
            if at + length > len(data):
                return frames, False
            frames.append(data[at : at + length])
            at += length
    return frames, False


def _next_mp3_run(data: bytes, at: int) -> int | None:
    for sync in MP3_SYNC.finditer(data, at, at + _MP3_MAX_GAP):
        after = sync.start()
        for _ in range(MP3_RUN):
            length = mp3_frame_length(data, after)
            after += length
        if length:
            return sync.start()
    return None


def _has_later_run(data: bytes, at: int) -> bool:
    starts = range(at, len(data), _MP3_MAX_GAP)[:_MP3_MAX_GAPS]
    return any(_next_mp3_run(data, start) is not None for start in starts)


class Mp3Layout(NamedTuple):
    rate: int
    samples: int  # in a frame
    mono: bool


def mp3_layout(data: bytes, at: int = 0) -> Mp3Layout | None:
    """None where no frame starts."""
    if at + 4 > len(data) or not MP3_SYNC.match(data, at):
        return None
    version, bit_rate, rate = data[at + 1] >> 3 & 3, data[at + 2] >> 4, data[at + 2] >> 2 & 3
    if bit_rate in (0, 15) or rate == 3:
        return None
    samples = 1152 if version == _MPEG_1 else 576
    return Mp3Layout(_MP3_RATES[version][rate], samples, data[at + 3] >> 6 == 3)


def mp3_frame_length(data: bytes, at: int) -> int:
    """Zero where no frame starts."""
    if not (layout := mp3_layout(data, at)):
        return 0
    table = _MPEG_1_KILOBITS if data[at + 1] >> 3 & 3 == _MPEG_1 else _MPEG_2_KILOBITS
    kilobits, padding = table[(data[at + 2] >> 4) - 1], data[at + 2] >> 1 & 1
    return layout.samples * kilobits * 1000 // 8 // layout.rate + padding


def _xing_offset(frame: bytes) -> int:
    """Past the header and the side information."""
    mono = frame[3] >> 6 == 3
    if frame[1] >> 3 & 3 == _MPEG_1:
        return 21 if mono else 36
    return 13 if mono else 21


def xing_count(frame: bytes) -> int | None:
    """How many frames the encoder says follow this one."""
    tag = frame[_xing_offset(frame) :][:12]
    if len(tag) == 12 and tag[:4] in (b"Xing", b"Info"):
        return int.from_bytes(tag[8:]) if tag[7] & _XING_HAS_COUNT else 0
    return None


def xing_frame(like: bytes, count: int) -> bytes:
    """Without a count the decoder guesses the length from the first frame, and stops there."""
    no_checksum, roomy_bit_rate, same_rate = like[1] | 1, 8 << 4, like[2] & 0x0C
    header = bytes((0xFF, no_checksum, roomy_bit_rate | same_rate, like[3]))
    frame = header.ljust(_xing_offset(header), b"\0")
    frame += struct.pack(">4sII", b"Xing", _XING_HAS_COUNT, count)
    return frame.ljust(mp3_frame_length(header, 0), b"\0")


def after_id3(data: bytes, at: int) -> int:
    if not data.startswith(b"ID3", at):
        return at
    size = 0
    for byte in data[at + 6 : at + ID3_HEADER_BYTES]:
        size = size << 7 | byte & 0x7F
    return at + ID3_HEADER_BYTES + size
