"""What the commands share: reading, writing, and the exit status."""

import json
import re
import sys
from collections.abc import Callable, Iterable
from datetime import UTC, datetime
from pathlib import Path
from typing import NoReturn

import click

from capbridge.errors import CapbridgeError

FINE, BAD, UNUSABLE = 0, 1, 2
# Past every reader's own limit, so that each can name its own; it only bounds an endless pipe.
MAX_FILE_BYTES = 128 * 1024 * 1024
_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")


class UnusableError(CapbridgeError):
    """A file cannot be read or written, or a server gives no verdict. The exit status is 2."""


def clock(at: datetime | None = None) -> datetime:
    return at or datetime.now(UTC)


def read_file(name: str) -> bytes:
    try:
        with click.open_file(name, "rb") as file:
            data: bytes = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise UnusableError(f"{name}: {error.strerror}") from None
    if len(data) > MAX_FILE_BYTES:
        raise UnusableError(f"{name}: larger than the limit of {MAX_FILE_BYTES:,} bytes")
    return data


def write_file(name: str, data: bytes) -> None:
    if name == "-":
        sys.stdout.buffer.write(data)
        return
    try:
        Path(name).write_bytes(data)
    except OSError as error:
        raise UnusableError(f"{name}: {error.strerror}") from None


def write_utf8(pieces: Iterable[str]) -> None:
    """For a file format, whose encoding and line ends must not depend on the host."""
    sys.stdout.buffer.writelines(piece.encode() for piece in pieces)
    sys.stdout.buffer.flush()


def say(text: str) -> None:
    """A result. Control characters in a message must not steer the terminal."""
    click.echo(_CONTROL.sub(" ", text))


def remark(text: str) -> None:
    click.echo(_CONTROL.sub(" ", text), err=True)


def say_json(file: str, **fields: object) -> None:
    click.echo(json.dumps({"file": file, **fields}))


def fail(text: str) -> NoReturn:
    """The input was judged bad."""
    remark(f"capbridge: {text}")
    sys.exit(BAD)


def for_each_file(names: Iterable[str], judge: Callable[[str, bytes], bool]) -> NoReturn:
    """Exits with the worst status. `judge` says whether its input was fine."""
    worst = FINE
    for name in names:
        try:
            worst = max(worst, FINE if judge(name, read_file(name)) else BAD)
        except UnusableError as error:
            remark(f"capbridge: {error}")
            worst = UNUSABLE
    sys.exit(worst)
