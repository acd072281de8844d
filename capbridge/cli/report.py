"""The monthly report."""

import sys
from datetime import date, datetime
from pathlib import Path

import click

from capbridge.cli.common import clock, say_json, write_utf8
from capbridge.cli.options import csv_option, data_option, json_option, plan_option, time_option
from capbridge.hub.config import load_config
from capbridge.hub.folder import open_store
from capbridge.hub.reporting import report_forms
from capbridge.hub.reporting.report import MONTH, monthly_report
from capbridge.plan.load import load_plan


def _month(context: click.Context, option: click.Parameter, text: str | None) -> date | None:
    if text is not None and not MONTH.fullmatch(text):
        raise click.BadParameter(f"{text!r} is not a year and a month, such as 2026-03")
    return None if text is None else date.fromisoformat(f"{text}-01")


@click.command("report")
@data_option
@click.option(
    "--month", metavar="YYYY-MM", callback=_month, help="The month to show. Default: this one."
)
@plan_option("the folder's eas.plan")
@time_option("--at", "Judge the tests as at this time.")
@csv_option
@click.option("--html", "as_html", is_flag=True, help="Print a page, complete in itself.")
@json_option
def report_command(
    folder: Path,
    month: date | None,
    plan: str | None,
    at: datetime | None,
    as_csv: bool,
    as_html: bool,
    as_json: bool,
) -> None:
    """Show a month's required tests: expected, received from each source, and relayed. Also
    when each device last polled, and which alerts it fetched."""
    if as_csv + as_html + as_json > 1:
        raise click.UsageError("give only one of --csv, --html and --json")
    config, now = load_config(folder), clock(at)
    in_force = load_plan(plan, Path()) if plan else load_plan(config.eas.plan, folder)
    month = month or now.astimezone(in_force.tests.zone).date()
    with open_store(folder) as database, database.read() as connection:
        report = monthly_report(connection, config, in_force, month, now)
    if as_json:
        say_json(str(folder), **report_forms.report_fields(report))
    elif as_csv:
        write_utf8(report_forms.report_csv(report))
    elif as_html:
        write_utf8(report_forms.report_page(report))
    else:
        sys.stdout.writelines(report_forms.report_text(report))
        sys.stdout.flush()
