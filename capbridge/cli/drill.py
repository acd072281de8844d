import secrets
import signal
import sys
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, timedelta
from pathlib import Path

import click

from capbridge.cap.times import format_time
from capbridge.cap.xml import write_alert
from capbridge.cli.common import (
    BAD,
    FINE,
    UNUSABLE,
    UnusableError,
    clock,
    fail,
    read_file,
    remark,
    say,
    say_json,
)
from capbridge.cli.options import json_option, sender_option, server_options
from capbridge.cli.remote import Server, bearer
from capbridge.drills.play import Entry, Fate, Player, Send
from capbridge.drills.run import SENDER, Run, prepare
from capbridge.drills.scenario import (
    ScenarioError,
    format_span,
    read_scenario,
    shipped,
    shipped_names,
)

SLOWEST = 0.01


def _speed(_: click.Context, __: click.Parameter, text: str) -> float:
    try:
        speed = float("inf" if text == "max" else text)
    except ValueError:
        speed = 0
    if not speed >= SLOWEST:
        raise click.BadParameter(f"it must be a number from {SLOWEST} up, or max")
    return speed


@click.command("drill", epilog=f"Shipped scenarios: {', '.join(shipped_names())}.")
@click.argument("scenario")
@server_options(required=False)
@click.option(
    "--speed",
    default="1",
    metavar="N|max",
    callback=_speed,
    help="60 plays an hour in a minute, and max never waits. Default: 1.",
)
@sender_option(SENDER)
@click.option("--dry-run", is_flag=True, help="Print the messages at once, and send nothing.")
@json_option
def drill_command(
    scenario: str,
    url: str | None,
    token: str | None,
    ca: str | None,
    speed: float,
    sender: str | None,
    dry_run: bool,
    as_json: bool,
) -> None:
    """Play SCENARIO, a shipped name or a TOML file. Every message goes as an Exercise."""
    send = None if dry_run else _poster(url, token, ca)
    try:
        script = read_scenario(_source(scenario))
        run = prepare(script, clock(), secrets.token_hex(4), sender or SENDER)
    except ScenarioError as error:
        fail("\n  ".join([f"{scenario} has mistakes, so nothing was sent:", *error.mistakes]))
    for cue in run.cues:
        for warning in (*cue.warnings, *([f"skipped: {cue.reason}"] if cue.reason else [])):
            remark(f"{scenario}: {cue.step.place}: warning: {warning}")
    if send is None:
        _show(scenario, run, as_json)
        return

    player = Player(run, speed)
    stopped = _play(player, send)
    _report(scenario, run, player.log, as_json)
    if stopped:
        remark(f"capbridge: the drill stopped early: {stopped}")
        sys.exit(UNUSABLE)
    sys.exit(BAD if any(entry.fate in (Fate.REFUSED, Fate.HELD) for entry in player.log) else FINE)


def _source(scenario: str) -> bytes:
    if scenario in (names := shipped_names()):
        return shipped(scenario)
    try:
        return read_file(scenario)
    except UnusableError as error:
        hint = "" if Path(scenario).suffix else f"; the shipped scenarios are {', '.join(names)}"
        raise UnusableError(f"{error}{hint}") from None


def _poster(url: str | None, token: str | None, ca: str | None) -> Send:
    if not url:
        raise click.UsageError("give --url, or --dry-run to see the messages")
    server, headers = Server(url, ca), bearer(token)
    return lambda alert: server.ask(alert.identifier, "/v1/alerts", write_alert(alert), headers)


@contextmanager
def _interruptible() -> Iterator[None]:
    """By SIGTERM too, and by SIGINT even where a shell has started us with it ignored."""
    numbers = (signal.SIGINT, signal.SIGTERM)
    before = {number: signal.signal(number, signal.default_int_handler) for number in numbers}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def _play(player: Player, send: Send) -> str | None:
    start = time.monotonic()

    def wait_until(due: timedelta) -> None:
        if (seconds := start + due.total_seconds() - time.monotonic()) > 0:
            time.sleep(seconds)

    def tell(entry: Entry) -> None:
        remark(f"{entry.cue.number} of {len(player.log)}: {entry.fate}")

    try:
        with _interruptible():
            return player.play(wait_until, clock, send, tell)
    except KeyboardInterrupt:
        return "it was interrupted"


def _show(scenario: str, run: Run, as_json: bool) -> None:
    now = clock()
    for cue in run.cues:
        alert = run.issue(cue, now) if cue.draft else None
        entry = Entry(cue, Fate.UNSENT if alert else Fate.SKIPPED, cue.reason, alert)
        xml = write_alert(alert, pretty=True).decode() if alert else None
        if as_json:
            say_json(scenario, **_fields(run, entry), xml=xml)
        else:
            say(f"{_line(entry)}\n{xml or ''}")


def _report(scenario: str, run: Run, log: list[Entry], as_json: bool) -> None:
    if as_json:
        for entry in log:
            say_json(scenario, **_fields(run, entry))
        return
    say(f"Exercise: {run.name} ({run.id})")
    for entry in log:
        say("\n".join([_line(entry), *(f"     warning: {each}" for each in entry.warnings)]))
    say(", ".join(f"{count} {fate}" for fate, count in Counter(e.fate for e in log).items()))


def _line(entry: Entry) -> str:
    cue, alert = entry.cue, entry.alert
    sent = f"{alert.sent.astimezone(UTC):%H:%M:%SZ}" if alert else ""
    what = " ".join(filter(None, [cue.draft.msg_type, _event(entry)])) if cue.draft else ""
    if cue.follows:
        what += f" (follows {', '.join(map(str, cue.follows))})"
    outcome = f"{entry.fate} {entry.id or ''}"
    line = f"{cue.number:3}  {format_span(cue.step.at):>5}  {sent:9}  {outcome:23}"
    return line + ": ".join(filter(None, [what, entry.reason]))


def _event(entry: Entry) -> str | None:
    draft = entry.cue.draft
    return " ".join(draft.infos[0].event.split()) if draft and draft.infos else None


def _fields(run: Run, entry: Entry) -> dict[str, object]:
    cue, alert = entry.cue, entry.alert
    return {
        "run": run.id,
        "number": cue.number,
        "message": cue.step.number,
        "at": format_span(cue.step.at),
        "msg_type": cue.draft and cue.draft.msg_type,
        "event": _event(entry),
        "follows": cue.follows,
        "identifier": alert and alert.identifier,
        "sent": alert and format_time(alert.sent),
        "outcome": entry.fate,
        "reason": entry.reason,
        "http_status": entry.http_status,
        "id": entry.id,
        "channels": entry.channels,
        "warnings": [*cue.warnings, *entry.warnings],
    }
