from pathlib import Path

import click

from capbridge.cap.times import format_time
from capbridge.cli.common import json_option, say, say_json
from capbridge.cli.folder import data_option
from capbridge.hub.store import log
from capbridge.hub.store.database import Database


@click.command("log")
@data_option
@click.option("--alert", type=click.IntRange(0, 10**18), metavar="ID", help="Only this alert.")
@click.option(
    "--action",
    "actions",
    type=click.Choice([each.value for each in log.Action]),
    multiple=True,
    help="Only these; repeatable.",
)
@json_option
def log_command(folder: Path, alert: int | None, actions: tuple[str, ...], as_json: bool) -> None:
    """Print the log, oldest first: when, who, what and why."""
    with Database.in_folder(folder) as database, database.read() as connection:
        for entry in log.scan(connection, alert_id=alert, actions=actions):
            time, alert_id = format_time(entry.time), entry.alert_id and str(entry.alert_id)
            if as_json:
                fields = {"actor": entry.actor, "action": entry.action, "reason": entry.reason}
                say_json(str(folder), number=entry.number, time=time, alert=alert_id, **fields)
            else:
                reason = " ".join(entry.reason.splitlines())
                say(f"{time} {entry.action:10} {alert_id or '-':12} {entry.actor}: {reason}")
