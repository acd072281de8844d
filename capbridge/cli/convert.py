from dataclasses import replace
from datetime import datetime
from pathlib import Path

import click

from capbridge.cap.xml import write_alert
from capbridge.cli.common import (
    UnusableError,
    clock,
    for_each_file,
    read_file,
    remark,
    say_json,
    write_file,
)
from capbridge.cli.options import (
    FOLDER,
    files_argument,
    json_option,
    plan_option,
    sender_option,
    time_option,
)
from capbridge.eas.from_eas import DEFAULT_SENDER
from capbridge.errors import ConfigError
from capbridge.places.zones import ZoneTable
from capbridge.products.convert import Conversion, Converter
from capbridge.products.reading import Context, Outcome


@click.command("convert")
@time_option("--at", "The time of receipt, used where the text lacks a month or year.")
@click.option(
    "--data",
    "folder",
    type=FOLDER,
    metavar="DIR",
    help="Use the settings of this folder from `init`.",
)
@plan_option("that of --data, or none")
@sender_option(f"that of --data, or {DEFAULT_SENDER}")
@click.option("--zones", metavar="DBX", help="NWS's zone-county file, in place of ours.")
@click.option("--out", metavar="DIR", help="Write each alert to DIR/IDENTIFIER.xml.")
@json_option
@files_argument
def convert_command(
    at: datetime | None,
    folder: Path | None,
    plan: str | None,
    sender: str | None,
    zones: str | None,
    out: str | None,
    as_json: bool,
    files: tuple[str, ...],
) -> None:
    """Turn the bulletins in each FILE into CAP. The files, in order, are one history."""
    context, home = Context(received=clock(at)), Path()
    if folder:
        from capbridge.hub.config import load_config  # slow to import

        config = load_config(folder)
        context = config.product_context(context.received)
        if plan is None:
            plan, home = config.eas.plan, folder
    table = _zone_table(zones) if zones else context.zones
    context = replace(context, sender=sender or context.sender, zones=table)
    converter = Converter(context) if plan is None else _planned(context, plan, home)
    if out:
        try:
            Path(out).mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise UnusableError(f"{out}: {error.strerror}") from None

    def judge(name: str, content: bytes) -> bool:
        fine = True
        for conversion in converter.convert(content):
            _report(name, conversion, out, as_json=as_json)
            fine &= conversion.outcome in (Outcome.CONVERTED, Outcome.IGNORED)
        return fine

    for_each_file(files, judge)


def _planned(context: Context, plan: str, home: Path) -> Converter:
    from capbridge.hub.intake.planned import PlannedConverter  # pydantic is slow to import
    from capbridge.plan.load import load_plan

    return PlannedConverter(context, load_plan(plan, home))


def _zone_table(name: str) -> ZoneTable:
    try:
        return ZoneTable().with_dbx(read_file(name))
    except ConfigError as error:
        raise ConfigError(f"{name}: {error}") from None


def _report(name: str, result: Conversion, out: str | None, *, as_json: bool) -> None:
    documents = [write_alert(alert, pretty=True) for alert in result.alerts]
    for alert, document in zip(result.alerts, documents, strict=True):
        if out:
            write_file(str(Path(out, f"{alert.identifier}.xml")), document)
        elif not as_json:
            write_file("-", document)
    if as_json:
        fields = {"alerts": [each.decode() for each in documents], "warnings": result.warnings}
        say_json(name, kind=result.kind, outcome=result.outcome, reason=result.reason, **fields)
        return
    count = f"{len(documents)} alert{'' if len(documents) == 1 else 's'}"
    remark(f"{name}: {result.outcome}: {result.reason or count}")
    for warning in result.warnings:
        remark(f"{name}: warning: {warning}")
