"""MP3, Ogg and FLAC read front to back.

The decoding library wants a whole file of one format. So frames and pages are found here, and
each run of them is shown to the library as such a file.
"""

import io
from collections.abc import Iterator

import soundfile

from capbridge.audio import framing
from capbridge.audio.intake import STEPS_A_SECOND, Intake, Part, check_rate
from capbridge.audio.mixdown import Mixer
from capbridge.audio.sound import SHORTFALL_SECONDS, UNKNOWN_LENGTH, ForwardFile
from capbridge.errors import AudioError

_MAX_LEAD_BYTES = 1 << 16  # before the first frame or page; the longest page is just under this
_MAX_HOLE_BYTES = 1 << 20
_MAX_HEAD_BYTES = 1 << 25  # tags and cover pictures
_ENDLESS_BYTES = 1 << 60
_ENDLESS_FRAMES = 0x7FFFFFFF
_OGG_PAGE = b"OggS\0"


def compressed_parts(intake: Intake) -> Iterator[Part]:
    if intake.peek(4) == b"fLaC":
        yield _decode(intake, _Reel(iter(intake.take_ready, b"")), stated=True)
        return
    for _ in range(_MAX_LEAD_BYTES):  # a stream may be joined anywhere
        if intake.peek(len(_OGG_PAGE)) == _OGG_PAGE:
            yield from _ogg_parts(intake)
            return
        if _at_mp3_run(intake):
            yield from _mp3_parts(intake)
            return
        if not intake.take(1):
            break
    raise AudioError("the data is not WAV, MP3, Ogg or FLAC")


class _Reel:
    """Pieces as a file that seems endless, which can be rewound until `opening` is cleared."""

    def __init__(self, pieces: Iterator[bytes]) -> None:
        self.opening = True
        self.failure: BaseException | None = None
        self._pieces = pieces
        self._held = bytearray()
        self._start = self._at = 0

    def tell(self) -> int:
        return self._at

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        self._at = offset + (0, self._at, _ENDLESS_BYTES)[whence]
        if whence == io.SEEK_SET and self._at > _ENDLESS_BYTES // 2:
            self._at = -1  # the look for Ogg's last page fails, which leaves the length open
        return self._at

    def read(self, count: int) -> bytes:
        at = self._at - self._start
        if self._at > _ENDLESS_BYTES // 2:  # the look for MP3's tags at the end
            return bytes(count)
        if at < 0 or self.failure or (self.opening and at > _MAX_HEAD_BYTES):
            return b""
        try:
            wanted = at + (min(count, 64) if self.opening else 1)  # headers must come whole
            while len(self._held) < wanted and (piece := next(self._pieces, b"")):
                self._held += piece
        except BaseException as error:  # noqa: BLE001 - the C caller would print and drop it
            self.failure = error
        data = bytes(self._held[at : at + count])
        self._at += len(data)
        if not self.opening:
            del self._held[: at + len(data)]
            self._start = self._at
        return data

    def raise_failure(self) -> None:
        if self.failure:
            raise self.failure


def _decode(intake: Intake, reel: _Reel, *, stated: bool = False) -> Part:
    """`stated` is whether the length that the library finds is the real one."""
    try:
        file = ForwardFile(reel, "r")
    except soundfile.LibsndfileError as error:
        reel.raise_failure()
        raise AudioError(f"the sound file is damaged or cut off: {error.error_string}") from error
    reel.opening = False
    rate = file.samplerate
    check_rate(rate)
    seconds = file.frames / rate if stated and file.frames != UNKNOWN_LENGTH else None

    def chunks() -> Iterator[bytes]:
        mixer, frames = Mixer(file.channels), 0
        with file:
            try:
                while len(step := file.read(rate // STEPS_A_SECOND, "float32", always_2d=True)):
                    frames += len(step)
                    yield mixer.mix(step)
            except soundfile.LibsndfileError:
                intake.damaged = True
        reel.raise_failure()
        intake.damaged |= (seconds or 0) - frames / rate > SHORTFALL_SECONDS

    return Part(rate, seconds, chunks())


def _at_mp3_run(intake: Intake) -> bool:
    if not (layout := framing.mp3_layout(intake.peek(4))):
        return False
    at = 0
    for _ in range(framing.MP3_RUN - 1):
        at += framing.mp3_frame_length(intake.peek(at + 4), at)
        if framing.mp3_layout(intake.peek(at + 4), at) != layout:
            return False
    return True


def _mp3_parts(intake: Intake) -> Iterator[Part]:
    while True:
        first = intake.peek(framing.mp3_frame_length(intake.peek(4), 0))
        layout, count = framing.mp3_layout(first), framing.xing_count(first)
        assert layout
        part = _decode(intake, _Reel(_mp3_frames(intake, first, count)))
        yield part._replace(seconds=count * layout.samples / layout.rate if count else None)
        if not _find_mp3_run(intake):
            return


def _mp3_frames(intake: Intake, first: bytes, count: int | None) -> Iterator[bytes]:
    """Up to a change of layout, a hole or the end."""
    if count is not None:
        intake.skip(len(first))
    yield framing.xing_frame(first, _ENDLESS_FRAMES)
    layout, frames = framing.mp3_layout(first), 0
    while framing.mp3_layout(head := intake.peek(4)) == layout:
        length = framing.mp3_frame_length(head, 0)
        if len(frame := intake.take(length)) < length:
            intake.damaged = True
            return
        frames += 1
        yield frame
    intake.damaged |= (count or 0) > frames + 1  # some encoders count the frame with the count


def _find_mp3_run(intake: Intake) -> bool:
    """Tags may lie between runs and after the last. Anything else between them is a hole."""
    hole = False
    for _ in range(_MAX_HOLE_BYTES):
        intake.skip_id3()
        if _at_mp3_run(intake):
            intake.damaged |= hole
            return True
        if intake.peek(3) == b"TAG":
            intake.skip(framing.ID3V1_BYTES)
        elif intake.take(1):
            hole = True
        else:
            return False
    intake.damaged = True
    return False


def _ogg_parts(intake: Intake) -> Iterator[Part]:
    """A station starts a new link of the chain, with new headers, at each change of title."""
    seconds = _ogg_seconds(intake)
    if not _find_ogg_link(intake):
        raise AudioError("the Ogg stream lacks its first pages, which are needed to decode it")
    while True:
        yield _decode(intake, _Reel(_ogg_pages(intake)))._replace(seconds=seconds)
        if not _find_ogg_link(intake):
            return


def _ogg_seconds(intake: Intake) -> float | None:
    if intake.size is None:
        return None
    resume = intake.file.tell()
    try:
        intake.file.seek(0)
        with ForwardFile(intake.file, "r") as file:
            return None if file.frames == UNKNOWN_LENGTH else float(file.frames / file.samplerate)
    except soundfile.LibsndfileError:
        return None
    finally:
        intake.file.seek(resume)


def _find_ogg_page(intake: Intake) -> int | None:
    """Its flags."""
    for _ in range(_MAX_HOLE_BYTES):
        if len(head := intake.peek(framing.OGG_HEADER_BYTES)) < framing.OGG_HEADER_BYTES:
            return None
        if head.startswith(_OGG_PAGE):
            return head[framing.OGG_FLAGS_AT]
        intake.skip(1)
    intake.damaged = True
    return None


def _take_ogg_page(intake: Intake) -> bytes:
    table = intake.peek(framing.OGG_HEADER_BYTES)[-1]
    length = framing.ogg_page_end(intake.peek(framing.OGG_HEADER_BYTES + table), 0)
    page = intake.take(length)
    intake.damaged |= len(page) < length
    return page


def _find_ogg_link(intake: Intake) -> bool:
    limit = intake.position + _MAX_HOLE_BYTES
    while intake.position < limit and (flags := _find_ogg_page(intake)) is not None:
        if flags & framing.OGG_FIRST_PAGE:
            return True
        _take_ogg_page(intake)
        intake.damaged = True
    return False


def _ogg_pages(intake: Intake) -> Iterator[bytes]:
    """Up to the end of one link."""
    begun = False
    while (flags := _find_ogg_page(intake)) is not None:
        if begun and flags & framing.OGG_FIRST_PAGE:
            break
        begun = not flags & framing.OGG_FIRST_PAGE
        yield _take_ogg_page(intake)
        if flags & framing.OGG_LAST_PAGE:
            return
    intake.damaged = True
