import re
from dataclasses import replace
from datetime import datetime
from pathlib import Path

import click

from capbridge.cap.xml import write_alert
from capbridge.cli.common import (
    FileError,
    at_option,
    clock,
    files_argument,
    for_each_file,
    json_option,
    plan_option,
    read_file,
    remark,
    say_json,
    write_file,
)
from capbridge.eas.from_eas import DEFAULT_SENDER
from capbridge.errors import ConfigError
from capbridge.places.zones import ZoneTable
from capbridge.products.convert import Conversion, Converter
from capbridge.products.reading import Context, Outcome

_SENDER = re.compile(r"[^\s,<&]+")


@click.command("convert")
@at_option("The time of receipt, used where the text lacks a month or year.")
@click.option("--data", metavar="DIR", help="Use the settings of this data folder.")
@plan_option
@click.option("--sender", help=f"For the CAP. Default: {DEFAULT_SENDER}.")
@click.option("--zones", metavar="DBX", help="NWS's zone-county file, in place of ours.")
@click.option("--out", metavar="DIR", help="Write each alert to DIR/IDENTIFIER.xml.")
@json_option
@files_argument
def convert_command(
    at: datetime | None,
    data: str | None,
    plan: str | None,
    sender: str | None,
    zones: str | None,
    out: str | None,
    as_json: bool,
    files: tuple[str, ...],
) -> None:
    """Turn the bulletins in each FILE into CAP. The files, in order, are one history."""
    if sender is not None and not (_SENDER.fullmatch(sender) and sender.isprintable()):
        raise click.BadParameter("CAP allows no blank, comma, < or & in it", param_hint="--sender")
    context, home = Context(received=clock(at)), Path()
    if data:
        from capbridge.hub.config import load_config  # slow to import

        config = load_config(Path(data))
        context = config.product_context(context.received)
        if plan is None:
            plan, home = config.eas.plan, Path(data)
    table = _zone_table(zones) if zones else context.zones
    context = replace(context, sender=sender or context.sender, zones=table)
    converter = Converter(context) if plan is None else _planned(context, plan, home)
    if out:
        try:
            Path(out).mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise FileError(f"{out}: {error.strerror}") from None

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
