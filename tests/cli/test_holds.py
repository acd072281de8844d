"""`holds` and `cancel`, against a real server."""

from datetime import UTC, datetime
from pathlib import Path

from tests.bridge import server_process
from tests.hub.intake.test_gateway import product


def test_from_held_to_released_to_corrected(cli, tmp_path):
    env = {"CAPBRIDGE_TOKEN": cli("init", "data").stdout.strip()}
    for number in (1, 2):
        words, now = "This is a test. \x1b[2J", datetime.now(UTC)
        Path(f"{number}.txt").write_bytes(
            product(0, "NEW IAC035", number=number, words=words, start=now)
        )
    with server_process(tmp_path / "log", "--data", "data") as (_, url):

        def run(*arguments):
            return cli(*arguments, "--url", url, env=env)

        assert run("post", "1.txt", "2.txt").exit_code == 1
        assert [hold["id"] for hold in run("holds", "list", "--json").lines] == ["1", "2"]
        shown = run("holds", "show", 1).stdout
        assert "This is a test" in shown and "\x1b" not in shown
        assert run("holds", "show", 9).exit_code == 1
        assert run("holds", "discard", 2).stdout == "hold 2 discarded\n"
        assert run("holds", "release", 2).exit_code == 1
        (number,) = run("holds", "release", 1, "--json").lines[0]["alerts"]
        assert run("holds", "list").stdout == ""

        assert run("cancel", number, "--short", "No.").exit_code == 2
        result = run("cancel", number, "--correction", "There is no tornado.")
        assert result.exit_code == 0 and result.stdout.count("channels: EAS") == 2
