from pathlib import Path
from typing import Literal

import click

from capbridge.audio.activation import DEFAULT_RATE, Attention, render_activation
from capbridge.audio.message import reading_seconds
from capbridge.audio.sound import read_sound, write_sound
from capbridge.audio.speech import Voice
from capbridge.cap.model import DEFAULT_LANGUAGE
from capbridge.cli.common import UnusableError, read_file, remark, write_file
from capbridge.cli.translate import header_argument
from capbridge.errors import AudioError


def sound_format(name: str) -> Literal["wav", "mp3"]:
    match Path(name).suffix.lower():
        case ".mp3":
            return "mp3"
        case ".wav":
            return "wav"
    raise click.UsageError(f"{name} must end in .wav or .mp3")


@click.command("encode")
@click.option(
    "-o",
    "--output",
    required=True,
    metavar="OUT",
    help="The .wav or .mp3 file to write, or - for WAV on standard output.",
)
@click.option("--speak", metavar="TEXT", help="Speak this as the message.")
@click.option(
    "--language", metavar="TAG", help=f"With --speak: its language. Default: {DEFAULT_LANGUAGE}."
)
@click.option("--message", metavar="AUDIO", help="Use this recording as the message.")
@click.option(
    "--rate",
    type=click.IntRange(8000, 96000),
    default=DEFAULT_RATE,
    metavar="HZ",
    help=f"The sample rate. Default: {DEFAULT_RATE}.",
)
@click.option(
    "--attention",
    type=click.Choice([each.value for each in Attention]),
    default=Attention.TWO_TONE.value,
    help="The signal before a message. Default: two-tone.",
)
@click.argument("header")
def encode_command(
    output: str,
    speak: str | None,
    language: str | None,
    message: str | None,
    rate: int,
    attention: str,
    header: str,
) -> None:
    """Write the activation for a SAME HEADER. With no message it is the codes alone.

    Never play the result on air outside a real alert or an authorised test (47 CFR 11.45).
    """
    form = "wav" if output == "-" else sound_format(output)
    if speak is not None and message is not None:
        raise click.UsageError("give --speak or --message, not both")
    if language is not None and speak is None:
        raise click.UsageError("--language goes with --speak")
    parsed, sound = header_argument(header), None
    if speak is not None:
        sound = Voice().speak(speak, language or DEFAULT_LANGUAGE)
    elif message is not None:
        try:
            sound = read_sound(read_file(message), max_seconds=reading_seconds(parsed.event))
        except AudioError as error:
            raise UnusableError(f"{message}: {error}") from None
    activation = render_activation(parsed, sound, rate=rate, attention=Attention(attention))
    for warning in activation.warnings:
        remark(f"warning: {warning}")
    write_file(output, write_sound(activation.sound, form))
