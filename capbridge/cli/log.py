"""Reading and checking the log."""

import sys
from datetime import datetime
from pathlib import Path

import click

from capbridge.cli.common import BAD, say, say_json, write_utf8
from capbridge.cli.options import ID, csv_option, data_option, json_option, time_option
from capbridge.hub.folder import open_store
from capbridge.hub.reporting import export
from capbridge.hub.store import chain, log


def _link(context: click.Context, option: click.Parameter, text: str | None) -> chain.Link | None:
    link = None if text is None else chain.Link.parse(text)
    if text is not None and link is None:
        raise click.BadParameter("give NUMBER:HASH, with all 64 digits, as --verify printed it")
    return link


@click.command("log")
@data_option
@time_option("--since", "From this time on.")
@time_option("--until", "Before this time.")
@click.option(
    "--actor", "actors", metavar="NAME", multiple=True, help="Only this actor; repeatable."
)
@click.option(
    "--action",
    "actions",
    type=click.Choice([each.value for each in log.Action]),
    multiple=True,
    metavar="ACTION",
    help=f"Only this action; repeatable. One of: {', '.join(log.Action)}.",
)
@click.option("--alert", type=ID, metavar="ID", help="Only this alert.")
@click.option("--words", default="", metavar="TEXT", help="Only reasons with all these words.")
@click.option("--verify", is_flag=True, help="Check the hash chain, and print its head.")
@click.option("--head", metavar="HEAD", callback=_link, help="With --verify: a head noted earlier.")
@csv_option
@json_option
def log_command(
    folder: Path,
    since: datetime | None,
    until: datetime | None,
    actors: tuple[str, ...],
    actions: tuple[str, ...],
    alert: int | None,
    words: str,
    verify: bool,
    head: chain.Link | None,
    as_csv: bool,
    as_json: bool,
) -> None:
    """Print the log, oldest first: when, who, what and why."""
    wanted = log.Filter(
        since=since, until=until, actors=actors, actions=actions, alert_id=alert, words=words
    )
    if as_csv and as_json:
        raise click.UsageError("give --csv or --json, not both")
    if since and until and since >= until:
        raise click.UsageError("--since must be earlier than --until")
    if head and not verify:
        raise click.UsageError("--head needs --verify")
    if verify and (as_csv or wanted != log.Filter()):
        raise click.UsageError("--verify checks the whole log, and takes no filter and no --csv")
    with open_store(folder) as database, database.read() as connection:
        if verify:
            _show(chain.verify(connection, head), folder, as_json)
        elif as_csv:
            write_utf8(export.log_csv(log.search(connection, wanted)))
        elif as_json:
            write_utf8(export.log_json(log.search(connection, wanted), file=str(folder)))
        else:
            sys.stdout.writelines(export.log_text(log.search(connection, wanted)))
            sys.stdout.flush()


def _show(result: chain.Verification, folder: Path, as_json: bool) -> None:
    anchor, head, faults = result.anchor, result.head, result.faults
    if as_json:
        say_json(str(folder), intact=not faults, anchor=str(anchor), head=str(head), faults=faults)
    elif faults:
        for fault in faults:
            say(export.printable(fault))
        say("The log has been ALTERED.")
    else:
        if anchor.number:
            say(f"Entries up to {anchor.number} were pruned.")
        span = f"Entries {anchor.number + 1} to {head.number} are intact."
        say(span if head.number else "The log is empty.")
        say(f"Head: {head}")
    if faults:
        sys.exit(BAD)
