import subprocess
import sys
from pathlib import Path

import pytest

from capbridge.cap.xml import read_alert
from tests.products.bulletins import TORNADO, WINTER, statement

CANCELLATION = TORNADO.replace("O.NEW", "O.CAN").replace("211930\nTOR", "211945\nSVS")


@pytest.fixture
def files(cli):
    texts = {
        "tor": TORNADO,
        "can": CANCELLATION,
        "wsw": WINTER,
        "zfp": statement("Sunny.", "ZFP"),
        "cut": TORNADO[:50],
        "junk": "Lunch is at noon.",
    }
    for name, text in texts.items():
        Path(name).write_text(text, encoding="utf-8")


def test_cap_goes_to_standard_output(cli):
    result = cli("convert", "--sender", "eoc@example.org", "-", input=TORNADO.encode())
    assert read_alert(result.stdout_bytes).sender == "eoc@example.org"
    assert (result.exit_code, result.stderr) == (0, "-: converted: 1 alert\n")


def test_files_are_one_history(cli, files):
    result = cli("convert", "--json", "tor", "tor", "can", "zfp")
    outcomes = [line["outcome"] for line in result.lines]
    assert (result.exit_code, outcomes) == (0, ["converted", "ignored", "converted", "ignored"])
    assert set(result.lines[0]) == {"file", "kind", "outcome", "reason", "alerts", "warnings"}
    warning, cancel = (read_alert(result.lines[at]["alerts"][0].encode()) for at in (0, 2))
    assert (cancel.msg_type, cancel.referenced) == ("Cancel", (warning.identity,))


@pytest.mark.parametrize(("name", "status"), [("cut", 1), ("junk", 1), ("absent", 2)])
def test_a_bad_file_does_not_stop_the_next(cli, files, name, status):
    result = cli("convert", "--json", name, "tor")
    assert (result.exit_code, result.lines[-1]["outcome"]) == (status, "converted")


def test_out_has_a_file_for_each_alert(cli, files):
    assert cli("convert", "--out", "new/cap", "wsw").stdout == ""
    paths = list(Path("new/cap").iterdir())
    assert len(paths) == 3
    assert all(path.name == f"{read_alert(path.read_bytes()).identifier}.xml" for path in paths)


def test_at_gives_the_month_and_year_only_where_the_text_has_none(cli):
    dated = statement("Fog.")
    undated = dated.replace("1130 AM AKDT Thu May 21 2026\n", "")
    for text, day in ((dated, "2026-05-21"), (undated, "2019-03-21")):
        result = cli("convert", "--at", "2019-03-22T00:00Z", "-", input=text)
        assert str(read_alert(result.stdout_bytes).sent.date()) == day


def test_an_operators_zones_replace_ours(cli):
    Path("z.dbx").write_text("AK|181|ALU|Peninsula|AK181|Kodiak Island|02150|A|sw|57.0|-154.0\n")
    result = cli("convert", "--zones", "z.dbx", "-", input=statement("Fog."))
    assert read_alert(result.stdout_bytes).geocode_values("SAME") == ["002150"]


@pytest.mark.parametrize("option", [("--sender", "a b"), ("--zones", "junk"), ("--out", "tor")])
def test_wrong_usage(cli, files, option):
    result = cli("convert", *option, "tor")
    assert (result.exit_code, result.stdout) == (2, "")
    assert option[0] in result.stderr or option[1] in result.stderr


def test_an_ordinary_warning_loads_nothing_heavy(files):
    command = [sys.executable, "-X", "importtime", "-m", "capbridge", "convert", "tor"]
    log = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    loaded = {line.rpartition("|")[2].strip() for line in log.splitlines()}
    assert "capbridge.products.framing" in loaded
    assert loaded.isdisjoint({"numpy", "shapely", "aiohttp", "xmlschema", "signxml"})
