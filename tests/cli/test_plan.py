"""--plan, for to-eas, convert and serve."""

from pathlib import Path
from urllib.request import urlopen

import pytest

from capbridge.audio.sound import read_sound
from capbridge.eas.to_eas import to_eas
from tests.bridge import REST, server_process
from tests.products.tsunami.bulletins import coded, segment
from tests.samples import cap


def test_to_eas_adds_the_plan_to_airs(cli):
    Path("blue.xml").write_bytes(cap(code="BLU"))
    Path("leave.xml").write_bytes(cap())
    result = cli("to-eas", "--json", "--plan", "alaska", "blue.xml", "leave.xml")
    assert result.exit_code == 0
    assert [(each["result"], each["airs"], each["rule"]) for each in result.lines] == [
        ("accepted", False, "plan.events"),
        ("accepted", True, "plan.airs"),
    ]
    assert cli("to-eas", "--json", "blue.xml").lines[0]["airs"]
    assert "was not written" in cli("to-eas", "--plan=alaska", "--audio=b.wav", "blue.xml").stderr
    assert not Path("b.wav").exists()


def test_the_audio_of_to_eas_has_the_plans_signal(cli):
    Path("a.xml").write_bytes(cap())
    seconds = []
    for plan in ("default", "alaska"):
        cli("to-eas", "--plan", plan, "--audio", "a.wav", "a.xml")
        seconds.append(read_sound(Path("a.wav").read_bytes(), max_seconds=200).seconds)
    assert seconds[0] - seconds[1] == pytest.approx(8 + 1, abs=0.1)  # the signal and its pause


@pytest.mark.parametrize(
    ("plan", "expected"),
    [
        ("alaska", ["TSW 002122", "TSW 002063"]),
        ("default", ["TSW 002122", "TSA 002220", "TSW 002122", "TSW 002063 002122"]),
    ],
)
def test_convert_blocks_what_the_plan_keeps_off(cli, plan, expected):
    bulletins = [
        [segment("O.NEW.W", zones="AKZ721"), segment("O.NEW.A", zones="AKZ323")],
        [segment("O.EXA.W", zones="AKZ722")],
        [segment("O.EXA.W", zones="AKZ126")],
    ]
    for n, segments in enumerate(bulletins):
        Path(f"{n}").write_text(coded(*segments, minute=10 * n))
    lines = cli("convert", "--json", "--plan", plan, "0", "1", "2").lines
    results = [to_eas(xml.encode()) for line in lines for xml in line["alerts"]]
    assert [" ".join([r.header.event, *r.header.locations]) for r in results if r.airs] == expected
    assert ("[plan.tsunami]" in str(lines[1]["warnings"])) == (plan == "alaska")


@pytest.mark.parametrize("command", [["serve"], ["to-eas", "-"], ["convert", "-"]])
def test_a_mistake_in_the_plan_stops_the_command_before_it_starts(cli, command):
    Path("own.toml").write_text('extends = "alaska"\npart_digit = true\nevnts = []')
    result = cli(*command, "--plan", "own.toml")
    assert result.exit_code == 2
    assert "part_digit: " in result.stderr and "evnts: no such key" in result.stderr
    assert [path.name for path in Path().iterdir()] == ["own.toml"]


def test_serve_finds_a_plan_beside_the_command(tmp_path):
    (tmp_path / "own.toml").write_text('extends = "alaska"\nareas.homer = ["002122"]')
    with server_process(tmp_path / "log", "--demo", "--plan=own.toml") as (_, url):
        assert urlopen(f"{url}/areas/homer{REST}/feed").read().count(b"<entry>") == 1
