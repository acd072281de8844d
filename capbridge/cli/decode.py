import contextlib
import os
import signal
import sys
import time
from collections.abc import Iterator
from typing import BinaryIO, cast

import click

from capbridge.audio.intake import STREAM_RATES, CutOffError
from capbridge.audio.receiver import Heard, Kind, Receiver
from capbridge.audio.streams import PcmStream, open_pcm
from capbridge.cli.common import FINE, UNUSABLE, remark, say, say_json
from capbridge.cli.options import files_argument, json_option
from capbridge.errors import AudioError

_PROGRESS_SECONDS = 0.25


@click.command("decode")
@click.option(
    "--raw", is_flag=True, help="The input is signed 16-bit mono samples, with no header."
)
@click.option(
    "--rate",
    type=click.IntRange(STREAM_RATES[0], STREAM_RATES[-1]),
    metavar="HZ",
    help="With --raw: the sample rate.",
)
@json_option
@files_argument
def decode_command(raw: bool, rate: int | None, as_json: bool, files: tuple[str, ...]) -> None:
    """Print each SAME header, and NNNN for each end of message, as it is heard.

    FILE is WAV, MP3, Ogg or FLAC, or - for standard input. From a sound card:

    \b
        arecord -t raw -f S16_LE -r 22050 | capbridge decode --raw --rate 22050 -
    """
    if raw and rate is None:
        raise click.UsageError("--raw needs --rate HZ, as raw samples do not state it")
    if rate is not None and not raw:
        raise click.UsageError("--rate goes with --raw; a sound file states its own")
    if "-" in files and (sys.stdin is None or sys.stdin.isatty()):
        raise click.UsageError(
            "standard input is closed or a terminal; pipe sound in, or name a file"
        )
    worst = FINE
    with _ended_by_interrupt():
        for name in files:
            if len(files) > 1 and not as_json:
                remark(f"{name}:")
            try:
                decode_file(name, raw_rate=rate, as_json=as_json)
            except AudioError as error:
                remark(f"capbridge: {name}: {error}")
                worst = UNUSABLE
    sys.exit(worst)


def decode_file(name: str, *, raw_rate: int | None = None, as_json: bool = False) -> None:
    try:
        file = click.open_file(name, "rb")
    except OSError as error:
        raise AudioError(error.strerror) from None
    with file:
        stream = open_pcm(cast(BinaryIO, file), raw_rate=raw_rate)
        receiver, progress = Receiver(stream.rate), _Progress(stream)

        def report(events: list[Heard]) -> None:
            for heard in events:
                progress.clear()
                _report(name, heard, as_json)

        failure = None
        try:
            for chunk in stream:
                report(receiver.feed(chunk))
                progress.advance(len(chunk) // 2)
        except AudioError as error:
            failure = error
        progress.clear()
        report(receiver.flush())
    if isinstance(failure, CutOffError):
        remark(f"{name}: warning: {failure}; {progress.seconds:.1f} s were read")
    elif failure:
        raise failure
    elif not progress.seconds:
        remark(f"{name}: warning: it holds no sound")


def _report(name: str, heard: Heard, as_json: bool) -> None:
    if heard.kind is Kind.TIMEOUT:
        remark(f"{name}: warning: no end of message had come by {heard.end:.1f} s")
    elif heard.kind is Kind.BURST:
        return
    elif as_json:
        say_json(
            name,
            type=heard.kind,
            header=heard.text if heard.kind is Kind.HEADER else None,
            seconds=round(heard.start, 3),
            bursts=heard.bursts,
            exact_bursts=heard.exact_bursts,
            confidence=round(heard.confidence, 6),
            well_formed=heard.well_formed,
        )
    else:
        say(heard.text if heard.kind is Kind.HEADER else "NNNN")
        if not heard.well_formed:
            remark(f"{name}: warning: the header at {heard.start:.1f} s is malformed")


@contextlib.contextmanager
def _ended_by_interrupt() -> Iterator[None]:
    """A KeyboardInterrupt inside a codec's callback would be printed, and then ignored."""
    if signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)


class _Progress:
    """One line on a terminal, which a short file never shows."""

    def __init__(self, stream: PcmStream) -> None:
        self.seconds = 0.0
        self._stream = stream
        self._wanted = sys.stderr.isatty() and os.environ.get("TERM") != "dumb"
        self._due = time.monotonic() + _PROGRESS_SECONDS
        self._shown = False

    def advance(self, samples: int) -> None:
        self.seconds += samples / self._stream.rate
        if self._wanted and (now := time.monotonic()) >= self._due:
            self._due, self._shown = now + _PROGRESS_SECONDS, True
            minutes, seconds = divmod(int(self.seconds), 60)
            line = f"{minutes // 60}:{minutes % 60:02}:{seconds:02} heard"
            if (share := self._stream.share_read) is not None:
                line += f", {share:.0%}"
            click.echo(f"\r{line}\x1b[K", err=True, nl=False)

    def clear(self) -> None:
        if self._shown:
            click.echo("\r\x1b[K", err=True, nl=False)
            self._shown = False
