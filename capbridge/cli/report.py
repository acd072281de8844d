"""The monthly report."""

import sys
from datetime import date, datetime
from pathlib import Path

import click

from capbridge.cli.common import at_option, clock, json_option, say_json
from capbridge.cli.folder import data_option
from capbridge.cli.log import csv_option, write_utf8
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
@click.option("--month", metavar="YYYY-MM", callback=_month, help="Default: this month.")
@click.option("--plan", "plan_name", metavar="NAME|FILE", help="Default: the folder's eas.plan.")
@at_option("Judge the tests as at this time.")
@csv_option
@click.option("--html", "as_html", is_flag=True, help="A page to print, complete in itself.")
@json_option
def report_command(
    folder: Path,
    month: date | None,
    plan_name: str | None,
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
    plan = load_plan(plan_name, Path()) if plan_name else load_plan(config.eas.plan, folder)
    month = month or now.astimezone(plan.tests.zone).date()
    with open_store(folder) as database, database.read() as connection:
        report = monthly_report(connection, config, plan, month, now)
    if as_json:
        say_json(str(folder), **report_forms.report_fields(report))
    elif as_csv:
        write_utf8(report_forms.report_csv(report))
    elif as_html:
        write_utf8(report_forms.report_page(report))
    else:
        sys.stdout.writelines(report_forms.report_text(report))
        sys.stdout.flush()
