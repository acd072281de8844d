"""Taking a backup, and restoring one for `init --from`. Other commands load none of this."""

import sys
from collections.abc import Iterable
from pathlib import Path

import click

from capbridge.cap.times import format_time
from capbridge.cli.common import BAD, clock, remark, say, say_json
from capbridge.cli.options import data_option, json_option
from capbridge.hub.backup.restoring import restore
from capbridge.hub.backup.taking import take_backup
from capbridge.hub.store.chain import Verification


@click.command("backup")
@data_option
@json_option
@click.argument("out", type=click.Path(path_type=Path))
def backup_command(folder: Path, as_json: bool, out: Path) -> None:
    """Write the store, the configuration and the files that it names to the new ZIP file OUT.

    The server may be running. OUT holds private keys. `capbridge init DIR --from OUT` restores it.
    """
    if str(out) == "-":
        raise click.UsageError("a backup is read back once it is written, so OUT must be a file")
    now = clock()
    backup = take_backup(folder, out, now)
    alerts, log = backup.snapshot.alerts, backup.snapshot.log
    if as_json:
        facts = {"alerts": alerts, "files": backup.files, "warnings": backup.warnings}
        say_json(str(out), taken=format_time(now), head=str(log.head), faults=log.faults, **facts)
        return _finish((), log)
    say(f"Wrote and checked {out}. Alerts: {alerts:,}. Head of the log: {log.head}")
    say(f"It also holds {', '.join(backup.files)}.")
    remark("It is not encrypted, and whoever reads it can sign alerts. Guard it like the keys.")
    return _finish(backup.warnings, log)


def restore_from(backup: Path, folder: Path, url: str | None, as_json: bool) -> None:
    restored = restore(backup, folder, clock(), url)
    store, taken = restored.store, format_time(restored.taken)
    if as_json:
        say_json(
            str(folder),
            taken=taken,
            head=str(store.log.head),
            faults=store.log.faults,
            live=[str(record.id) for record in store.live],
            originators=store.originators,
            warnings=restored.warnings,
        )
        return _finish((), store.log)
    say(f"Restored {folder} as it was at {taken}. Ids go on after {store.marker}.")
    say(f"Revoke again any of these that was revoked since: {', '.join(store.originators)}")
    if store.live:
        say("These will be on the feeds. Post again any Update or Cancel that has ended one since:")
    for record in store.live:
        summary, until = record.summary, format_time(record.expires)
        say(f"  {record.id} {record.msg_type} {summary.event}, {summary.area[:60]}, until {until}")
    return _finish(restored.warnings, store.log)


def _finish(warnings: Iterable[str], log: Verification) -> None:
    for warning in warnings:
        remark(f"warning: {warning}")
    if log.faults:
        remark(f"capbridge: the log was copied as it is, but has been ALTERED: {log.faults[0]}")
        sys.exit(BAD)
