from dataclasses import asdict
from datetime import datetime

import click

from capbridge.cap.validate import PROFILES, validate
from capbridge.cli.common import for_each_file, say, say_json
from capbridge.cli.options import files_argument, json_option, time_option


@click.command("validate")
@click.option(
    "--profile",
    "profiles",
    type=click.Choice(PROFILES),
    multiple=True,
    default=["cap"],
    help="A rule set, with those it builds on; repeatable. Default: cap.",
)
@time_option("--at", "Also apply the rules about the clock, as of this time.")
@json_option
@files_argument
def validate_command(
    profiles: tuple[str, ...], at: datetime | None, as_json: bool, files: tuple[str, ...]
) -> None:
    """Report every finding in each FILE. Warnings alone leave a file valid."""

    def judge(name: str, data: bytes) -> bool:
        report = validate(data, profiles, now=at)
        if as_json:
            say_json(name, valid=report.valid, findings=[asdict(f) for f in report.findings])
            return report.valid
        for each in report.findings:
            place = f"{name}:{each.line}" if each.line else name
            say(f"{place}: {each.level} {each.rule}: {each.message} ({each.path})")
        counts = f"errors: {len(report.errors)}, warnings: {len(report.warnings)}"
        say(f"{name}: {'valid' if report.valid else 'INVALID'} ({counts})")
        return report.valid

    for_each_file(files, judge)
