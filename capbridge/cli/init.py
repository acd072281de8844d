"""Setting up a data folder."""

from pathlib import Path

import click

from capbridge.cli.common import clock, remark
from capbridge.cli.options import FOLDER, json_option
from capbridge.cli.originator import show_token
from capbridge.hub.folder import CA_FILE, FIRST_ORIGINATOR, create_folder


@click.command("init")
@click.option(
    "--database",
    metavar="URL",
    envvar="CAPBRIDGE_DATABASE_URL",
    show_envvar=True,
    help="An empty PostgreSQL database, for several nodes. Default: SQLite in DIR.",
)
@click.option(
    "--from",
    "backup",
    type=click.Path(dir_okay=False, path_type=Path),
    metavar="BACKUP",
    help="Restore this file from `backup`, with its keys and tokens.",
)
@json_option
@click.argument("folder", metavar="DIR", type=FOLDER)
def init_command(database: str | None, backup: Path | None, as_json: bool, folder: Path) -> None:
    """Make a configuration, a development CA, a signing key and a first originator in DIR.

    Prints that originator's token, which is not kept and cannot be shown again.
    """
    if backup:
        from capbridge.cli.backup import restore_from  # a new folder needs none of it

        restore_from(backup, folder, database, as_json)
        return
    token = create_folder(folder, clock(), database)
    remark(f"Set up {folder}. Devices trust only the CAs that they are given: {folder / CA_FILE}")
    show_token(folder, FIRST_ORIGINATOR.name, token, as_json)
