"""The commands around a server, against a real one."""

import subprocess
import sys
from datetime import UTC, datetime
from pathlib import Path

from tests.bridge import server_process
from tests.samples import cap
from tests.support import program


def test_from_init_to_a_revoked_token(cli, tmp_path):
    assert cli("init", "data").stdout.startswith("cb_")
    assert cli("init", "data").exit_code == 2
    Path("ours.xml").write_bytes(cap(sent=datetime.now(UTC)))
    Path("theirs.xml").write_bytes(cap(sent=datetime.now(UTC), locations=["002020"]))
    with server_process(tmp_path / "log", "--data", "data") as (_, url):
        add = ("originator", "add", "kenai", "--data", "data", "--area", "002122", "--json")
        env = {"CAPBRIDGE_TOKEN": cli(*add).lines[0]["token"]}
        assert cli(*add).exit_code == 2
        assert "would be" in cli("post", "--preview", "ours.xml", "--url", url, env=env).stdout

        result = cli("post", "--json", "theirs.xml", "ours.xml", "ours.xml", "--url", url, env=env)
        assert [line["http_status"] for line in result.lines] == [403, 201, 200]
        assert result.exit_code == 1
        assert "ZCZC-CIV-EVI-002122" in cli("post", "ours.xml", "--url", url, env=env).stdout

        assert cli("originator", "revoke", "kenai", "--data", "data").exit_code == 0
        assert "REVOKED" in cli("originator", "list", "--data", "data").stdout
        assert cli("post", "ours.xml", "--url", url, env=env).exit_code == 2

        second = [sys.executable, "-m", "capbridge", "serve", "--data", "data", "--port=0"]
        refused = subprocess.run(second, capture_output=True, text=True, timeout=60)
        assert refused.returncode == 2 and "already running" in refused.stderr


def test_serve_with_no_folder_sets_one_up_and_says_where(tmp_path):
    with server_process(tmp_path / "log"):
        assert f"Set up {tmp_path / 'capbridge-data'}" in (tmp_path / "log").read_text()


def test_a_mistyped_folder_is_not_set_up(tmp_path):
    command = [sys.executable, "-m", "capbridge", "serve", "--data", tmp_path / "typo"]
    result = subprocess.run(command, capture_output=True, text=True, timeout=60)
    assert result.returncode == 2 and "capbridge init" in result.stderr


def test_a_cog_is_issued_credentials_that_openssl_reads(cli):
    cli("init", "data")
    add = ("originator", "add", "--data", "data", "--cog", "120082", "--json")
    (made,) = cli(*add, "kenai").lines
    openssl = [program("openssl"), "pkcs12", "-nokeys", "-passin", f"pass:{made['password']}"]
    assert b"IPAWSOPEN_120082" in subprocess.check_output([*openssl, "-in", made["pkcs12"]])
    subprocess.check_output([openssl[0], "verify", "-CAfile", "data/ca.pem", made["certificate"]])
    assert cli(*add, "twin").exit_code == 2 and not Path("twin.pem").exists()
    cli("originator", "revoke", "--data", "data", "kenai")
    assert cli(*add, "--cert", "data/signer.pem", "again").exit_code == 2
    assert cli(*add, "--cert", made["certificate"], "again").exit_code == 0
