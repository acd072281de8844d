"""`capbridge drill` against `capbridge serve --demo`."""

import json
import os
import re
import signal
import subprocess
import sys
from pathlib import Path
from urllib.request import urlopen

import pytest

from capbridge.cap.xml import read_alert
from tests.bridge import REST, server_process
from tests.drills.scenarios import toml
from tests.samples import cap


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    log = tmp_path_factory.mktemp("demo") / "log"
    with server_process(log, "--demo") as (_, url):
        yield url, re.search(r"CAPBRIDGE_TOKEN=(\S+)", log.read_text())[1]


def get(url):
    with urlopen(url, timeout=30) as response:
        return response.read()


def drill(cli, demo, *arguments):
    url, token = demo
    return cli("drill", *arguments, "--url", url, "--speed=max", env={"CAPBRIDGE_TOKEN": token})


@pytest.mark.parametrize(
    ("name", "count", "left"),
    [
        ("amber", 3, []),
        ("tsunami", 11, [("Tsunami Warning", "Past")]),  # the notice that it gave way
        (
            "volcex",
            21,
            [
                ("Volcanic Ash Pilot Report", "Immediate"),
                ("Volcano Observatory Notice for Aviation", "Past"),
                ("Volcanic Ash Advisory", "Past"),
            ],
        ),
    ],
)
def test_a_shipped_drill_runs_twice_against_the_demo(cli, demo, name, count, left):
    url, _ = demo
    on_air = get(f"{url}{REST}/feed")
    ids = set()
    for _ in range(2):
        result = drill(cli, demo, name, "--json")
        assert result.exit_code == 0, result.output
        outcomes = [(each["outcome"], each["channels"], each["warnings"]) for each in result.lines]
        assert outcomes == [("published", ["PUBLIC"], [])] * count
        alerts = [json.loads(get(f"{url}/v1/alerts/{each['id']}")) for each in result.lines]
        assert {each["status"] for each in alerts} == {"Exercise"}
        standing = (a for a in alerts if a["state"] == "active" and a["msg_type"] != "Cancel")
        assert [(each["event"], each["urgency"]) for each in standing] == left
        ids |= {each["id"] for each in alerts}
    assert len(ids) == 2 * count
    assert get(f"{url}{REST}/feed") == on_air


def test_the_log_as_text(cli, demo):
    title, *lines, total = drill(cli, demo, "amber").stdout.splitlines()
    assert title.startswith("Exercise: AMBER alert (DRILL-") and total == "3 published"
    assert re.fullmatch(r" +3 +2:15 +\S+Z +published \d+ +Cancel .* \(follows 1, 2\)", lines[2])


def test_a_dry_run_needs_no_server(cli):
    lines = cli("drill", "amber", "--dry-run", "--json", "--sender", "me@example.org").lines
    alerts = [read_alert(each["xml"].encode()) for each in lines]
    assert [(a.status, a.sender) for a in alerts] == [("Exercise", "me@example.org")] * 3
    assert cli("drill", "amber", "--dry-run").stdout.count("<status>Exercise<") == 3


def test_a_late_mistake_stops_the_first_message(cli, demo):
    Path("ours.toml").write_bytes(toml(cap(), "{soon}"))
    before = get(f"{demo[0]}/v1/alerts")
    result = drill(cli, demo, "ours.toml")
    assert result.exit_code == 1 and "message 2 (at 0:10): line 1" in result.stderr
    assert get(f"{demo[0]}/v1/alerts") == before


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["amber"], "--url"),
        (["flood", "--dry-run"], "amber, tsunami, volcex"),
        (["amber", "--dry-run", "--sender", "a b"], "--sender"),
        *((["amber", "--dry-run", f"--speed={each}"], "--speed") for each in ("0", "nan", "fast")),
    ],
)
def test_wrong_usage(cli, arguments, words):
    result = cli("drill", *arguments)
    assert result.exit_code == 2 and words in result.stderr


def test_a_wrong_token_stops_at_the_first_message(cli, demo):
    result = drill(cli, demo, "amber", "--json", "--token", "cb_wrong")
    assert [each["outcome"] for each in result.lines] == ["refused", "unsent", "unsent"]
    assert result.exit_code == 2


def test_a_dead_server_still_gives_the_log(cli, tmp_path):
    with server_process(tmp_path / "log", "--demo") as (_, url):
        pass
    result = drill(cli, (url, "cb_any"), "amber", "--json")
    assert [each["outcome"] for each in result.lines] == ["unanswered", "unsent", "unsent"]
    assert result.exit_code == 2 and "no answer" in result.stderr


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupted_drill_still_gives_the_log(demo, number):
    with subprocess.Popen(
        [sys.executable, "-m", "capbridge", "drill", "amber", "--json", "--url", demo[0]],
        env=os.environ | {"CAPBRIDGE_TOKEN": demo[1]},
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    ) as process:
        try:
            assert process.stderr.readline() == "1 of 3: published\n"
            process.send_signal(number)
            output, _ = process.communicate(timeout=30)
        finally:
            process.kill()
    outcomes = [json.loads(line)["outcome"] for line in output.splitlines()]
    assert (outcomes, process.returncode) == (["published", "unsent", "unsent"], 2)
