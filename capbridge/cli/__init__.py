"""The command line. A command's module, with all that it imports, loads only when it is run."""

import os
import sys
from importlib import import_module

import click

from capbridge.cli.common import UNUSABLE
from capbridge.errors import CapbridgeError

# Command: its module and its line in --help.
COMMANDS = {
    "validate": ("validate", "Check CAP against the standard and its profiles."),
    "sign": ("signatures", "Sign CAP as IPAWS alerts are signed."),
    "verify": ("signatures", "Check the signature on CAP."),
    "to-eas": ("translate", "Translate CAP to a SAME header, text and audio."),
    "from-eas": ("translate", "Translate a SAME header to CAP."),
    "encode": ("encode", "Write the audio of a SAME activation."),
    "decode": ("decode", "Hear SAME in a recording or a stream."),
    "convert": ("convert", "Turn weather, tsunami, volcano and aviation text into CAP."),
    "init": ("init", "Set up a data folder for the server, new or from a backup."),
    "originator": ("originator", "Add, list and revoke those who may post."),
    "backup": ("backup", "Write a server's store, settings and keys to one file."),
    "log": ("log", "Show what the server received, and what became of it."),
    "serve": ("serve", "Run the server."),
    "post": ("post", "Send CAP or bulletins to a server."),
    "holds": ("holds", "List, release and discard what a server holds."),
    "cancel": ("holds", "Cancel an alert, and issue a correction."),
    "report": ("report", "Show a month's required tests, and the devices' polls."),
    "drill": ("drill", "Play an exercise at a server."),
}


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        module = import_module(f"{__name__}.{COMMANDS[cmd_name][0]}")
        command: click.Command = getattr(module, f"{cmd_name.replace('-', '_')}_command")
        return command

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl([(name, line) for name, (_, line) in COMMANDS.items()])

    def invoke(self, ctx: click.Context) -> object:
        try:
            return super().invoke(ctx)
        except CapbridgeError as error:
            click.echo(f"capbridge: {error}", err=True)
            sys.exit(UNUSABLE)


@click.group("capbridge", cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="capbridge")
def main() -> None:
    """An alert gateway: CAP 1.2 and IPAWS in; signed feeds and SAME audio out.

    Exit status: 0 fine; 1 some input was judged bad; 2 wrong usage, an unreadable file or an
    unreachable server. A FILE of - is standard input.
    """
    # We do no linear algebra, and starting a thread pool is most of numpy's import time.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
