"""Options that several commands take, so that they read and behave alike in each."""

import re
from collections.abc import Callable
from datetime import datetime
from pathlib import Path

import click

Decorator = Callable[[Callable[..., None]], Callable[..., None]]

DEFAULT_FOLDER = Path("capbridge-data")
FOLDER = click.Path(file_okay=False, path_type=Path)
ID = click.IntRange(0, 10**18 - 1)

files_argument = click.argument("files", metavar="FILE...", nargs=-1, required=True)
json_option = click.option("--json", "as_json", is_flag=True, help="Print one JSON object a line.")
csv_option = click.option("--csv", "as_csv", is_flag=True, help="Print CSV, in UTF-8.")
data_option = click.option(
    "--data",
    "folder",
    type=FOLDER,
    default=DEFAULT_FOLDER,
    envvar="CAPBRIDGE_DATA",
    show_envvar=True,
    metavar="DIR",
    help=f"The folder from `init`. Default: {DEFAULT_FOLDER}.",
)


def parse_moment(text: str, flag: str) -> datetime:
    try:
        moment = datetime.fromisoformat(text)
    except ValueError:
        moment = None
    if moment is None or moment.tzinfo is None or not 1900 < moment.year < 9000:
        raise click.BadParameter(
            f"{text!r} is not an ISO 8601 time with a zone, such as 2026-03-04T18:30Z",
            param_hint=[flag],
        )
    return moment


def time_option(flag: str, meaning: str) -> Decorator:
    return click.option(
        flag,
        metavar="TIME",
        help=meaning,
        callback=lambda _, __, text: None if text is None else parse_moment(text, flag),
    )


def plan_option(default: str) -> Decorator:
    meaning = f"A shipped state or local plan, or a TOML file. Default: {default}."
    return click.option("--plan", metavar="PLAN", help=meaning)


def sender_option(default: str) -> Decorator:
    """Its value is None when it is not given, so that a folder's setting can come first."""

    def checked(_: click.Context, __: click.Parameter, text: str | None) -> str | None:
        if text is not None and not (re.fullmatch(r"[^\s,<&]+", text) and text.isprintable()):
            raise click.BadParameter("CAP allows no blank, comma, < or & in it")
        return text

    meaning = f"The sender of the CAP. Default: {default}."
    return click.option("--sender", metavar="SENDER", callback=checked, help=meaning)


def key_options(*, required: bool) -> Decorator:
    return _together(
        click.option(
            "--key", required=required, metavar="PEM", help="The private key, or a PKCS#12 file."
        ),
        click.option(
            "--cert", metavar="PEM", help="Its certificate, unless the key's file holds it."
        ),
        click.option(
            "--password",
            envvar="CAPBRIDGE_KEY_PASSWORD",
            show_envvar=True,
            help="The password of the key's file.",
        ),
    )


def server_options(*, required: bool = True) -> Decorator:
    return _together(
        click.option(
            "--url",
            required=required,
            metavar="URL",
            help="The server, such as http://127.0.0.1:8080.",
        ),
        click.option(
            "--token",
            metavar="TOKEN",
            envvar="CAPBRIDGE_TOKEN",
            show_envvar=True,
            help="An originator's token.",
        ),
        click.option("--ca", metavar="PEM", help="Trust this CA for https, not the system's."),
    )


def _together(*options: Decorator) -> Decorator:
    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        for option in reversed(options):
            command = option(command)
        return command

    return decorate
