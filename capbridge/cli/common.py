"""What the commands share: options, reading and writing files, and the exit status."""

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


class FileError(CapbridgeError):
    """A file named on the command line cannot be read or written."""


def parse_moment(text: str) -> datetime:
    try:
        moment = datetime.fromisoformat(text)
    except ValueError:
        moment = None
    if moment is None or moment.tzinfo is None or not 1900 < moment.year < 9000:
        raise click.BadParameter(
            f"{text!r} is not an ISO 8601 time with a zone, such as 2026-03-04T18:30Z",
            param_hint="--at",
        )
    return moment


def at_option(meaning: str) -> Callable[[Callable[..., None]], Callable[..., None]]:
    return click.option(
        "--at",
        metavar="TIME",
        help=meaning,
        callback=lambda _, __, v: None if v is None else parse_moment(v),
    )


files_argument = click.argument("files", metavar="FILE...", nargs=-1, required=True)
plan_option = click.option(
    "--plan", metavar="NAME|FILE", help="The state or local plan that decides what airs."
)
json_option = click.option("--json", "as_json", is_flag=True, help="One JSON object a line.")


def clock(at: datetime | None = None) -> datetime:
    return at or datetime.now(UTC)


def read_file(name: str) -> bytes:
    try:
        with click.open_file(name, "rb") as file:
            data: bytes = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise FileError(f"{name}: {error.strerror}") from None
    if len(data) > MAX_FILE_BYTES:
        raise FileError(f"{name}: larger than the limit of {MAX_FILE_BYTES:,} bytes")
    return data


def write_file(name: str, data: bytes) -> None:
    if name == "-":
        sys.stdout.buffer.write(data)
        return
    try:
        Path(name).write_bytes(data)
    except OSError as error:
        raise FileError(f"{name}: {error.strerror}") from None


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
        except FileError as error:
            remark(f"capbridge: {error}")
            worst = UNUSABLE
    sys.exit(worst)
