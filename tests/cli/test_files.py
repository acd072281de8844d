"""The commands that work on files, with no server."""

import re
import subprocess
import sys
from pathlib import Path

import click
import pytest

from capbridge.cap.model import Status
from capbridge.cli import COMMANDS, main
from tests.audio.judges import multimon_headers
from tests.samples import HEADER, cap
from tests.support import ROOT, corpus

AT = ("--at", "2026-03-04T18:31Z")


@pytest.fixture(autouse=True)
def files(cli):
    Path("good.xml").write_bytes(cap())
    Path("bad.xml").write_bytes(cap().replace(b">CIV<", b">XYZ<").replace(b"Extreme", b"Dire"))


def test_one_bad_file_does_not_stop_the_others(cli):
    result = cli("validate", "--json", "missing.xml", "bad.xml", "-", input=cap())
    assert result.exit_code == 2 and "missing.xml" in result.stderr
    assert [(line["file"], line["valid"]) for line in result.lines] == [
        ("bad.xml", False),
        ("-", True),
    ]
    assert set(result.lines[0]["findings"][0]) == {"rule", "level", "line", "path", "message"}


def test_validate_exits_by_errors_alone(cli):
    assert cli("validate", "--profile", "ipaws", "--profile", "eas", "good.xml").exit_code == 0
    result = cli("validate", "bad.xml")
    assert result.exit_code == 1 and "bad.xml:15: error schema" in result.stdout


def test_sign_then_verify(cli, template):
    folder = template[0]
    keys = ("--key", folder / "signer-key.pem", "--cert", folder / "signer.pem")
    trust = ("--trust", folder / "ca.pem")
    assert cli("sign", *keys, *AT, "good.xml", "-o", "signed.xml").exit_code == 0
    for options, status in {
        (*trust, "--at", "sent"): "valid",
        AT: "untrusted",
        (*trust, "--at", "2040-01-01T00:00Z"): "expired",
    }.items():
        result = cli("verify", "--json", *options, "signed.xml")
        assert (result.lines[0]["status"], result.exit_code) == (status, status != "valid")
    tampered = Path("signed.xml").read_bytes().replace(b"Leave now", b"Stay")
    assert "signature is invalid" in cli("to-eas", "-", input=tampered).stderr
    assert cli("to-eas", "signed.xml").stderr == ""
    assert cli("verify", "--json", "good.xml").lines[0]["status"] == "unsigned"
    assert cli("sign", *keys, *AT, "bad.xml").exit_code == 1
    assert cli("sign", *keys, "--at", "2040-01-01T00:00Z", "good.xml").exit_code == 1
    assert cli("sign", "--key", "good.xml", "good.xml").exit_code == 2


def test_verify_reads_a_feed(cli):
    trust, feed = (
        corpus("ipaws/ca/igc-issuing-cas.pem"),
        corpus("ipaws/feeds/recent.model-labelled.xml"),
    )
    result = cli("verify", "--json", "--trust", trust, "--at", "sent", feed)
    assert result.exit_code == 0 and len(result.lines) > 1 and result.lines[0]["cog"] == "200097"


def test_to_eas_asks_the_clock_only_with_at(cli):
    (line,) = cli("to-eas", "--json", "--station", "KXYZ-FM", "good.xml").lines
    assert (line["result"], line["airs"]) == ("accepted", True)
    assert line["header"] == HEADER.replace("CAPBRIDG", "KXYZ/FM ")
    late = cli("to-eas", "--json", "--at", "2026-03-05T00:00Z", "good.xml")
    assert (late.exit_code, late.lines[0]["airs"]) == (0, False)
    assert cli("to-eas", "--at", "", "good.xml").exit_code == 2
    assert cli("to-eas", "bad.xml").exit_code == 1
    assert cli("to-eas", "--at", "2026-03-05T00:00", "good.xml").exit_code == 2


def test_to_eas_writes_audio_but_not_for_a_test(cli):
    cli("to-eas", "--audio", "real.wav", "good.xml")
    assert HEADER in multimon_headers(Path("real.wav").read_bytes())
    result = cli("to-eas", "--audio", "test.wav", "-", input=cap(status=Status.TEST))
    assert result.exit_code == 0 and "not written" in result.stderr
    assert not Path("test.wav").exists()


def test_from_eas_and_back(cli):
    xml = cli("from-eas", *AT, "-", input=f"{HEADER}\r\n".encode("utf-16")).stdout_bytes
    assert cli("validate", "--profile", "ipaws", "-", input=xml).exit_code == 0
    assert cli("to-eas", "--json", "-", input=xml).lines[0]["header"] == HEADER
    assert cli("from-eas", "ZCZC-CIV-EVI").exit_code == 1


def test_encode(cli):
    assert cli("encode", HEADER, "-o", "a.mp3", "--speak", "Leave now.").exit_code == 0
    assert cli("encode", HEADER, "-o", "b.wav", "--rate", 48000).exit_code == 0
    assert HEADER in multimon_headers(Path("b.wav").read_bytes())
    assert cli("encode", HEADER, "-o", "c.ogg").exit_code == 2
    assert cli("encode", HEADER, "-o", "c.wav", "--message", "good.xml").exit_code == 2
    assert cli("encode", HEADER, "-o", "nowhere/c.wav").exit_code == 2


@pytest.mark.parametrize("command", ["validate", "to-eas"])
def test_light_commands_load_nothing_heavy(command):
    run = [sys.executable, "-X", "importtime", "-m", "capbridge", command, "good.xml"]
    imported = subprocess.run(run, capture_output=True, text=True, check=True).stderr.split()
    assert "lxml.etree" in imported
    assert not {"numpy", "aiohttp", "sqlalchemy", "signxml", "xmlschema"} & set(imported)


@pytest.mark.parametrize("name", COMMANDS)
def test_every_command_has_help_and_is_documented(cli, name):
    assert cli(name, "--help").exit_code == 0
    assert f"`{name}" in (ROOT / "docs/commands.md").read_text()


@pytest.mark.parametrize("name", COMMANDS)
def test_every_option_has_help_and_is_documented(name):
    command = main.get_command(click.Context(main), name)
    family = [command, *getattr(command, "commands", {}).values()]
    lines = (ROOT / "docs/commands.md").read_text().splitlines()
    words = re.findall(r"-[\w-]+", " ".join(x for x in lines if x.startswith(f"| `{name} ")))
    for option in (p for each in family for p in each.params if isinstance(p, click.Option)):
        assert option.help, option.opts
        assert {*words, "--json"} & set(option.opts), option.opts


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        (["to-eas", "--fetch", "good.xml"], "--fetch goes with --audio"),
        (["encode", HEADER, "-o", "a.wav", "--language", "es"], "--language goes with --speak"),
        (["from-eas", HEADER, "--sender", "a b"], "--sender"),
    ],
)
def test_an_option_that_cannot_apply_is_wrong_usage(cli, arguments, complaint):
    result = cli(*arguments)
    assert (result.exit_code, result.stdout) == (2, "")
    assert complaint in result.stderr
