"""Files that others are writing: which there are, and how much of each is whole."""

import io
import os
import re
import stat
import zipfile
import zlib
from dataclasses import dataclass
from enum import IntEnum
from pathlib import Path
from typing import BinaryIO, NamedTuple

from capbridge.errors import LimitError
from capbridge.products.framing import MAX_BYTES
from capbridge.sources.feeder import digest
from capbridge.textfile import decode_text, looks_like_xml

SOH, ETX = b"\x01", b"\x03"
CHUNK = 256 * 1024
MAX_MEMBERS = 100
# So much of each end of what was read shows whether a file has grown or been replaced.
_SAMPLE = 32 * 1024
_BLANK = b" \t\r\n\0"

_TEMPORARY = (".tmp", ".temp", ".part", ".partial", ".filepart", ".crdownload", ".swp", "~", "#")
# EMWIN sends pictures among its text.
_PICTURES = (".gif", ".jpg", ".jpeg", ".png")
# The opening of a product in a file with no framing: sequence number, heading and AWIPS id.
_OPENING = re.compile(
    rb"^(?:[0-9]{3} ?[\r\n]{1,6})?[A-Z]{4}[0-9]{2} [A-Z]{4} [0-9]{6}(?: [A-Z]{3})? ?[\r\n]{1,6}"
    rb"[A-Z0-9]{4,6} {0,3}\r{0,2}\n",
    re.MULTILINE,
)
# EMWIN's blocks can be written out of order. A stray NUL is only padding.
_HOLE = "\0" * 256
_UGC = re.compile(r"\b[A-Z]{2}[CZ][0-9]{3}[->]", re.IGNORECASE)
_CAP_END = re.compile(r"</(?:\w{1,20}:)?alert\s*>")


class Stamp(NamedTuple):
    modified_ns: int
    changed_ns: int
    size: int


class Quiet(IntEnum):
    """For how long a file has not changed."""

    BUSY = 0
    SETTLED = 1
    ABANDONED = 2


@dataclass(frozen=True, slots=True)
class Place:
    """How far a file has been taken."""

    offset: int = 0
    sample: str = ""


@dataclass(frozen=True, slots=True)
class Portion:
    place: Place
    """Where it ends."""
    whole: tuple[bytes, ...] = ()
    cut_off: tuple[bytes, ...] = ()
    """Frames that the next one interrupted."""
    rest: bool = False
    """Something lies beyond it."""


def scan(root: Path) -> tuple[dict[str, Stamp], dict[str, str]]:
    """The files by relative name, and why any part cannot be listed. Raises OSError for `root`."""
    files, faults, folders = {}, {}, [""]
    while folders:
        folder = folders.pop()
        try:
            with os.scandir(root / folder) as listing:
                entries = [entry for entry in listing if not _is_skipped(entry.name)]
        except OSError as error:
            if not folder:
                raise
            if not isinstance(error, FileNotFoundError):
                faults[folder] = error.strerror or str(error)
            continue
        for entry in entries:
            name = folder + entry.name
            try:
                if entry.is_dir(follow_symlinks=False):
                    folders.append(f"{name}/")
                elif stat.S_ISREG((status := entry.stat()).st_mode):
                    files[name] = _stamp(status)
            except OSError as error:
                if entry.is_symlink() or not isinstance(error, FileNotFoundError):
                    faults[name] = error.strerror or str(error)
    return files, faults


def _is_skipped(name: str) -> bool:
    return name.startswith((".", "~")) or name.lower().endswith(_TEMPORARY + _PICTURES)


def _stamp(status: os.stat_result) -> Stamp:
    return Stamp(status.st_mtime_ns, status.st_ctime_ns, status.st_size)


def read_on(path: Path, place: Place, stamp: Stamp, quiet: Quiet) -> Portion:
    """The next whole products, if any. Raises OSError or LimitError."""
    with path.open("rb") as file:
        if place.offset and _place(file, place.offset) != place:
            place = Place()
        file.seek(0)
        head = file.read(1024).removeprefix(b"\xef\xbb\xbf").lstrip(b" \t\r\n")
        if head.startswith(SOH) and not head.startswith(b"\x01\0"):
            return _frames(file, place, quiet)
        file.seek(place.offset)
        data = _read_rest(file)
        if not data.strip(_BLANK):
            return Portion(place)
        if place.offset and not _OPENING.match(data.lstrip(_BLANK)):
            # The writer had only paused, so what was taken was not all of its product.
            file.seek(0)
            place, data = Place(), _read_rest(file)
        if _stamp(os.fstat(file.fileno())) != stamp:
            quiet = Quiet.BUSY
        size, whole = _unframed(data, quiet)
        return Portion(_place(file, place.offset + size), whole, rest=size < len(data))


def _read_rest(file: BinaryIO) -> bytes:
    if os.fstat(file.fileno()).st_size - file.tell() > MAX_BYTES:
        raise LimitError(f"it is larger than the limit of {MAX_BYTES:,} bytes")
    return file.read(MAX_BYTES + 1)


def _place(file: BinaryIO, offset: int) -> Place:
    ends = []
    for start in (0, max(0, offset - _SAMPLE)):
        file.seek(start)
        ends.append(file.read(min(offset, _SAMPLE)))
    return Place(offset, digest(*ends)) if offset else Place()


def _frames(file: BinaryIO, place: Place, quiet: Quiet) -> Portion:
    file.seek(place.offset)
    data = bytearray()
    while chunk := file.read(CHUNK):
        data += chunk
        if ETX in chunk:
            break
        if len(data) > MAX_BYTES:
            raise LimitError(f"one product in it is larger than the limit of {MAX_BYTES:,} bytes")
    *frames, tail = bytes(data).split(ETX)
    if not frames and quiet is Quiet.ABANDONED and _is_closed(tail.replace(SOH, b"")):
        # Archives save products so. The place stays, so if more does come, all is read again.
        return Portion(place, (tail,))
    rest = bool(tail.strip(_BLANK) or file.read(1))
    whole, cut_off = [], []
    for frame in frames:
        before, *starts = frame.split(SOH)
        cut_off += [each for each in starts[:-1] if each.strip(_BLANK)]
        if (text := SOH.join([before, *starts[-1:]])).strip(_BLANK + SOH):
            whole.append(text + ETX)
    end = _place(file, place.offset + len(data) - len(tail))
    return Portion(end, tuple(whole), tuple(cut_off), rest)


def _is_closed(product: bytes) -> bool:
    return b"$$" in product and _quiet_needed(product) == Quiet.SETTLED


def _unframed(data: bytes, quiet: Quiet) -> tuple[int, tuple[bytes, ...]]:
    """How many of its bytes are whole, and the inputs that they give."""
    if data.startswith(b"PK\x03\x04"):
        members = _unzipped(data) if quiet else None
        return (0, ()) if members is None else (len(data), members)
    if quiet >= _quiet_needed(data):
        return len(data), (data,)
    # A file that is always being added to still gives up all but its last product.
    openings = [] if looks_like_xml(data) else [each.start() for each in _OPENING.finditer(data)]
    if len(openings) > 1 and _quiet_needed(front := data[: openings[-1]]) == Quiet.SETTLED:
        return len(front), (front,)
    return 0, ()


def _quiet_needed(data: bytes) -> int:
    text = decode_text(data).rstrip("\0")
    holed, text = _HOLE in text, text.replace("\0", "")
    if text.rfind("\x01") > text.rfind("\x03"):
        return Quiet.ABANDONED + 1  # never
    if looks_like_xml(data):
        closed = bool(_CAP_END.search(text))
    elif (end := max(map(text.rfind, ("$$", "NNNN", "\x03", "alert>")))) >= 0:
        closed = not (_UGC.search(text, end) or _OPENING.search(text[end:].encode()))
    else:
        closed = not _UGC.search(text) and text.rstrip(" ").endswith(("\n", "\r", "="))
    return Quiet.SETTLED if closed and not holed else Quiet.ABANDONED


def _unzipped(data: bytes) -> tuple[bytes, ...] | None:
    """EMWIN compresses its longer products. None until the archive is whole."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            members = [
                each
                for each in archive.infolist()
                if not (each.is_dir() or _is_skipped(each.filename.rpartition("/")[2]))
            ]
            if len(members) > MAX_MEMBERS or sum(each.file_size for each in members) > MAX_BYTES:
                raise LimitError(f"it holds over {MAX_MEMBERS} files or {MAX_BYTES:,} bytes")
            if any(each.compress_type > zipfile.ZIP_DEFLATED for each in members):
                return None  # other methods are not unpacked within a bound
            return tuple(archive.open(each).read(each.file_size) for each in members)
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError):
        return None
