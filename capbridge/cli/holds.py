"""An operator's decisions: `holds` and `cancel`."""

import json
import sys
from typing import Any

import click

from capbridge.cli.common import BAD, UnusableError, fail, remark, say, say_json
from capbridge.cli.options import ID, json_option, server_options
from capbridge.cli.remote import JUDGED_BAD, Server, bearer

number_argument = click.argument("number", metavar="ID", type=ID)
reason_option = click.option("--reason", default="", help="Why, for the log.")


def _ask(
    url: str, token: str | None, ca: str | None, route: str, body: object = None
) -> dict[str, Any]:
    data = None if body is None else json.dumps(body).encode()
    status, answer = Server(url, ca).ask(route, route, data, bearer(token))
    if status in (*JUDGED_BAD, 400, 404):
        fail(answer["detail"])
    if status >= 300:
        raise UnusableError(f"the server answered {status}: {answer.get('detail')}")
    return answer


@click.group("holds")
def holds_command() -> None:
    """Decide on input that is in doubt, and on alerts that wait for a second originator."""


@holds_command.command("list")
@server_options()
@json_option
def list_command(url: str, token: str | None, ca: str | None, as_json: bool) -> None:
    """List what waits for you, or comes from you."""
    waiting = _ask(url, token, ca, "/v1/holds")["holds"]
    for hold in waiting:
        if as_json:
            say_json(url, **hold)
        else:
            say(f"{hold['id']}  {hold['received']}  {hold['originator']}: {hold['reason']}")
            say(f"    {hold['subject'] or hold['objection']}")
    if not waiting:
        remark("Nothing is held.")


@holds_command.command("show")
@number_argument
@server_options()
def show_command(number: int, url: str, token: str | None, ca: str | None) -> None:
    """Print the bulletin or CAP of hold ID."""
    from capbridge.textfile import decode_text

    route = f"/v1/holds/{number}/input"
    status, body = Server(url, ca).fetch(route, route, None, bearer(token))
    if status != 200:
        _ask(url, token, ca, route)
    say(decode_text(body))


@holds_command.command("release")
@number_argument
@reason_option
@server_options()
@json_option
def release_command(
    number: int, reason: str, url: str, token: str | None, ca: str | None, as_json: bool
) -> None:
    """Publish hold ID as it stands. If its status is Actual, it is a real alert."""
    answer = _ask(url, token, ca, f"/v1/holds/{number}/release", {"reason": reason})
    _show_decision(url, number, answer, as_json)


@holds_command.command("discard")
@number_argument
@reason_option
@server_options()
@json_option
def discard_command(
    number: int, reason: str, url: str, token: str | None, ca: str | None, as_json: bool
) -> None:
    """Never publish hold ID. The store keeps it."""
    answer = _ask(url, token, ca, f"/v1/holds/{number}/discard", {"reason": reason})
    _show_decision(url, number, answer, as_json)


def _show_decision(url: str, number: int, answer: dict[str, Any], as_json: bool) -> None:
    if as_json:
        say_json(url, **answer)
    else:
        detail = answer.get("detail") or ", ".join(answer["alerts"])
        say(f"hold {number} {answer['outcome']}" + (f": {detail}" if detail else ""))
        for warning in answer.get("warnings", ()):
            remark(f"warning: {warning}")
    if answer["outcome"] == "held":
        sys.exit(BAD)


@click.command("cancel")
@number_argument
@click.option("--correction", "text", metavar="TEXT", help="Tell those whom the alert reached.")
@click.option(
    "--short", "short_text", metavar="TEXT", help="The correction for phones, in 90 characters."
)
@click.option("--spanish", "spanish_text", metavar="TEXT", help="The correction in Spanish.")
@click.option("--spanish-short", "spanish_short_text", metavar="TEXT", help="The same, for phones.")
@click.option(
    "--event", "event_code", metavar="CODE", help="The correction's event code, if not CEM."
)
@server_options()
@json_option
def cancel_command(
    number: int, url: str, token: str | None, ca: str | None, as_json: bool, **words: str | None
) -> None:
    """Cancel alert ID with all its versions. Doing it again is safe."""
    correction = {key: value for key, value in words.items() if value is not None}
    if correction and "text" not in correction:
        raise click.UsageError(
            "--short, --spanish, --spanish-short and --event go with --correction"
        )
    body = {"correction": correction or None}
    answer = _ask(url, token, ca, f"/v1/alerts/{number}/cancel", body)
    if as_json:
        say_json(url, **answer)
    for what in () if as_json else ("cancel", "correction"):
        if sent := answer[what]:
            say(f"{what}: {sent['id']}; channels: {', '.join(sent['channels']) or 'none'}")
            for warning in sent["warnings"]:
                remark(f"warning: {warning}")
    if answer["hold"]:
        fail(f"the correction is NOT sent until a second originator releases hold {answer['hold']}")
