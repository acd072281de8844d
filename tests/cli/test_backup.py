"""`backup` and `init --from`, on both databases."""

import asyncio
import errno
import json
import os
import resource
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from datetime import timedelta
from itertools import count
from pathlib import Path
from zipfile import ZipFile

import pytest

from capbridge.cli import COMMANDS, main
from capbridge.errors import ConfigError, StoreError
from capbridge.hub.backup import restoring, snapshot, taking
from capbridge.hub.backup.belongings import with_store
from capbridge.hub.backup.restoring import restore
from capbridge.hub.backup.taking import take_backup
from capbridge.hub.config import load_config
from capbridge.hub.folder import open_store
from capbridge.hub.store import chain, sessions
from capbridge.hub.store.copying import copy_store
from capbridge.server.console.visitor import COOKIE
from tests.bridge import REST, Bridge
from tests.samples import SENT, cancel, cap
from tests.stored import column, rows_in, rows_of

KINDS = ["sqlite", "postgres"]
KEYS = ["ca-key.pem", "ca.pem", "signer-key.pem", "signer.pem"]


@pytest.fixture
def url_for(request):
    def url(kind):
        return request.getfixturevalue("postgres_server").new_url() if kind == "postgres" else None

    return url


@pytest.fixture
def data(template, tmp_path):
    return shutil.copytree(template[0], tmp_path / "capbridge-data")


@pytest.fixture
def backup(data, tmp_path):
    take_backup(data, tmp_path / "b.zip", SENT)
    return tmp_path / "b.zip"


def files_in(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def repack(backup, **changes):
    with ZipFile(backup) as archive:
        members = {name: archive.read(name) for name in archive.namelist()} | changes
    with ZipFile(backup, "w") as archive:
        for name, content in members.items():
            if content is not None:
                archive.writestr(name, content)


def alter(path, sql):
    with closing(sqlite3.connect(path)) as connection:
        connection.executescript(sql)


@pytest.mark.parametrize("into", KINDS)
@pytest.mark.parametrize("kind", KINDS)
async def test_a_backup_taken_during_posting_is_restored_whole(
    kind, into, url_for, template, tmp_path, monkeypatch
):
    old, numbers = Bridge(*template, tmp_path / "old", url_for(kind)), count(1, 2)
    await old.start("[audio]\nfetch = false")
    loop, seen, acknowledged = asyncio.get_running_loop(), {}, []

    async def post():
        data = cap(identifier=f"EX-{(n := next(numbers))}", locations=(f"019{n:03}",))
        acknowledged.append((await old.publish(data))["id"])

    async def keep_posting():
        while not backing_up.done() and len(acknowledged) < 30:
            await post()

    def copy_while_one_is_posted(source, target):
        seen.update(rows_in(source))
        asyncio.run_coroutine_threadsafe(post(), loop).result(30)
        copy_store(source, target)

    monkeypatch.setattr(snapshot, "copy_store", copy_while_one_is_posted)
    await post()
    await old.publish(cap(identifier="EX-0"))
    await old.publish(cancel(f"alerts@example.org,EX-0,{SENT.isoformat()}"))
    await old.post(b"<alert>\x00\xff")
    await old.hub.write(sessions.begin, old.token, SENT)
    out = tmp_path / "b.zip"
    backing_up = asyncio.create_task(asyncio.to_thread(take_backup, old.folder, out, SENT))
    await asyncio.gather(backing_up, keep_posting(), keep_posting())
    ids = [str(number) for number in column(seen["alerts"], "id")]
    assert acknowledged[0] in ids and {*acknowledged} - {*ids}
    served = [(await old.get(f"/v1/alerts/{n}/cap.xml")).body for n in ids]
    feed = [each for each in await old.eas_feed() if each in ids]
    await old.stop()
    shutil.rmtree(old.folder)

    later = SENT + timedelta(minutes=5)
    marker = restore(out, tmp_path / "restored", later, url_for(into)).store.marker
    rows = rows_of(tmp_path / "restored")
    assert rows.keys() == seen.keys()
    assert {name for name in seen if seen[name] - rows[name]} == {"sessions"}
    added = {name: len(rows[name] - seen[name]) for name in rows if rows[name] - seen[name]}
    assert added == {"alerts": 1, "documents": 1, "log": 1}
    assert (tmp_path / "restored/capbridge.db").exists() == (into == "sqlite")

    new = Bridge(tmp_path / "restored", old.token, tmp_path / "new")
    new.now = later
    await new.start()
    try:
        assert [(await new.get(f"/v1/alerts/{n}/cap.xml")).body for n in ids] == served
        assert await new.eas_feed() == feed
        following = (await new.publish(cap(identifier="NEXT", code="CEM")))["id"]
        assert int(following) > marker > max(map(int, acknowledged))
        xml = (await new.get(f"{REST}/eas/{following}")).body
        assert old.hub.keyring.verify(xml, later).status == "valid"
        assert not (await new.hub.read(chain.verify)).faults
    finally:
        await new.stop()


async def test_the_marker_is_for_supervisors_and_a_second_restore_skips_further(
    backup, template, tmp_path
):
    first = restore(backup, tmp_path / "a", SENT).store.marker
    second = restore(backup, tmp_path / "b", SENT + timedelta(seconds=1)).store.marker
    assert second == first + 1000
    server = Bridge(tmp_path / "a", template[1], tmp_path / "served")
    await server.start()
    try:
        assert await server.public_feed() == (await server.get("/v1/alerts"))["alerts"] == []
        assert (await server.get(f"/v1/alerts/{first}")).status == 404
        assert (await server.get(f"/v1/alerts/{first}", server.token))["status"] == "System"
        key = await server.hub.write(sessions.begin, server.token, SENT)
        for path in ("/", f"/console/alerts/{first}", "/console/log"):
            assert (await server.get(path, headers={"Cookie": f"{COOKIE}={key}"})).status == 200
    finally:
        await server.stop()


def test_the_commands_keep_it_private_and_say_what_it_holds(cli, data):
    taken = cli("backup", "b.zip")
    assert taken.exit_code == 0 and "signer-key.pem" in taken.stdout
    assert "not encrypted" in taken.stderr
    with ZipFile("b.zip") as archive:
        assert {*archive.namelist()} == {*KEYS, "backup.json", "capbridge.db", "capbridge.toml"}
    (line,) = cli("init", "new", "--from", "b.zip", "--json").lines
    assert line["originators"] == ["admin"] and line["warnings"] == line["faults"] == []
    for name in (*KEYS, "capbridge.toml"):
        assert Path("new", name).read_bytes() == (data / name).read_bytes()
    for path in (Path("b.zip"), Path("new"), *Path("new").iterdir()):
        assert path.stat().st_mode & 0o077 == 0
    assert cli("log", "--data", "new", "--verify", "--head", line["head"]).exit_code == 0
    assert {*os.listdir()} == {"b.zip", "capbridge-data", "new"}  # noqa: PTH208


def test_all_that_the_configuration_names_is_in_it_or_is_named(cli, data, tmp_path):
    (data / "plans").mkdir()
    (data / "plans/town.toml").write_text('extends = "../../county.toml"', "utf-16")
    (tmp_path / "county.toml").write_text('extends = "alaska"')
    (tmp_path / "secret").write_text("whsec_1")
    (data / "inbox").mkdir()
    (data / "inbox/bulletin").touch()
    (data / "capbridge.toml").write_text(f"""
        eas.plan = "plans/town.toml"
        signing.crls = ["gone.crl"]
        sources = [{{ name = "in", kind = "folder", path = "inbox" }}]
        [[subscriptions]]
        name = "hook"
        webhook = {{ env = "HOOK" }}
        secret = {{ file = "{tmp_path}/secret" }}
    """)
    (line,) = cli("backup", "b.zip", "--json").lines
    outside = [f"outside{tmp_path}/{name}" for name in ("county.toml", "secret")]
    assert {*line["files"]} == {*KEYS, "capbridge.toml", "plans/town.toml", *outside}
    assert ["HOOK" in line["warnings"][0], "gone.crl" in line["warnings"][1]] == [True, True]

    (tmp_path / "secret").unlink()
    restored = cli("init", "elsewhere/new", "--from", "b.zip")
    assert restored.exit_code == 0 and "variable HOOK" in restored.stderr
    assert all(f"its copy is elsewhere/new/{name}" in restored.stderr for name in outside)
    assert Path("elsewhere/new", outside[1]).read_text() == "whsec_1"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    "store",
    [
        "store.url = 'postgresql://u:hunter2@old/x'\nstore.keep_days = 40\n[eas]",
        "store = { url = { env = 'hunter2' }, keep_days = 40 }\n[eas]",
        "[store]\r\nkeep_days = 40\r\nurl = { file = 'hunter2' }\r\n[eas]",
        "[store.url]\nfile = 'hunter2'\n[eas]\n[store]\nkeep_days = 40",
        "[store]\nurl.file = 'hunter2'\nkeep_days = 40",
        "store.keep_days = 40\n[eas]",
    ],
)
def test_the_old_databases_address_never_follows_a_backup(store, encoding, tmp_path):
    content = f"# Où\n{store}\n".encode(encoding)
    for shared, url in ((False, None), (True, tmp_path / "database-url")):
        content = with_store(content, shared=shared)
        (tmp_path / "capbridge.toml").write_bytes(content)
        settings = load_config(tmp_path).store
        assert (settings.url and settings.url.file, settings.keep_days) == (url, 40)
        assert b"hunter2" not in content
    assert content.decode().startswith("# Où")


def test_nothing_is_ever_overwritten(cli, backup, url_for, tmp_path):
    url = url_for("postgres")
    assert cli("init", "first", "--from", backup, "--database", url).exit_code == 0
    Path("link").symlink_to("nowhere")
    Path("stray").mkdir()
    Path("stray/capbridge.db-wal").touch()
    before, rows = files_in(tmp_path), rows_of(Path("first"))
    for words, *command in (
        ("exists already", "backup", backup),
        ("exists already", "backup", "link"),
        ("No such file", "backup", "missing/b.zip"),
        ("must be a file", "backup", "-"),
        ("new or empty folder", "init", "capbridge-data", "--from", backup),
        ("new or empty folder", "init", "stray", "--from", backup),
        ("No such file", "init", "second", "--from", "missing.zip"),
        ("in use already", "init", "second", "--from", backup, "--database", url),
    ):
        result = cli(*command)
        assert result.exit_code == 2 and words in result.stderr
    assert files_in(tmp_path) == before and rows_of(Path("first")) == rows
    assert not Path("second").exists()


@pytest.mark.parametrize("has_links", [True, False])
def test_nor_is_a_file_that_appears_meanwhile(has_links, data, tmp_path, monkeypatch):
    def no_links(*paths):
        raise OSError(errno.EPERM, "Operation not permitted")

    def copy_slowly(source, target):
        (tmp_path / "b.zip").write_text("another's")
        copy_store(source, target)

    if not has_links:
        monkeypatch.setattr(taking.os, "link", no_links)
        take_backup(data, tmp_path / "a.zip", SENT)
        assert restore(tmp_path / "a.zip", tmp_path / "new", SENT).taken == SENT
    monkeypatch.setattr(snapshot, "copy_store", copy_slowly)
    with pytest.raises(StoreError, match="File exists"):
        take_backup(data, tmp_path / "b.zip", SENT)
    assert (tmp_path / "b.zip").read_text() == "another's"


@pytest.mark.parametrize(
    "command", ["backup c.zip", "init new --from b.zip"], ids=["backup", "restore"]
)
def test_a_lack_of_room_is_named_and_leaves_nothing(command, backup, tmp_path):
    before = sorted(tmp_path.rglob("*"))
    result = subprocess.run(
        [sys.executable, "-B", "-m", "capbridge", *command.split()],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (64 * 1024, 64 * 1024)),
        cwd=tmp_path,
        capture_output=True,
        text=True,
        timeout=120,
    )
    assert result.returncode == 2 and result.stderr.count("\n") == 1
    assert result.stderr.startswith(("capbridge: no backup was", "capbridge: nothing was restored"))
    assert sorted(tmp_path.rglob("*")) == before


def test_a_restore_that_fails_leaves_postgres_empty(backup, url_for, tmp_path, monkeypatch):
    url = url_for("postgres")
    with monkeypatch.context() as patch, pytest.raises(StoreError, match="division by zero"):
        patch.setattr(restoring, "copy_store", lambda _, to: to.exec_driver_sql("SELECT 1 / 0"))
        restore(backup, tmp_path / "new", SENT, url)
    assert restore(backup, tmp_path / "new", SENT, url).store.originators == ("admin",)


def test_a_damaged_backup_is_refused(cli, backup):
    whole = backup.read_bytes()
    manifest = json.loads(ZipFile(backup).read("backup.json"))

    def refusal():
        result = cli("init", "new", "--from", backup)
        assert result.exit_code == 2 and not Path("new").exists()
        backup.write_bytes(whole)
        return result.stderr

    for at in (50, len(whole) // 2, len(whole) - 700):
        backup.write_bytes(whole[:at] + bytes(8) + whole[at + 8 :])
        assert "damaged" in refusal()
    for content in (b"", b"<alert/>", whole[:-100]):
        backup.write_bytes(content)
        assert "is no backup" in refusal()
    for words, name, content in (
        ("signer-key.pem", "signer-key.pem", None),
        ("is empty", "capbridge.db", b""),
        ("not ours", "backup.json", "[]"),
        ("newer capbridge", "backup.json", json.dumps(manifest | {"format": 2})),
        ("outside the folder", "backup.json", json.dumps(manifest | {"files": {"../x": ""}})),
    ):
        repack(backup, **{name: content})
        assert words in refusal()


def test_a_clock_that_is_behind_the_backup_is_refused(backup, tmp_path):
    with pytest.raises(ConfigError, match="set the clock"):
        restore(backup, tmp_path / "new", SENT - timedelta(minutes=16))


def test_an_altered_log_is_kept_and_reported(cli, data):
    alter(data / "capbridge.db", "UPDATE log SET time = 'never'")
    for command in (("backup", "b.zip"), ("init", "new", "--from", "b.zip")):
        result = cli(*command)
        assert result.exit_code == 1 and "ALTERED: entry 1" in result.stderr
    assert Path("new/capbridge.db").exists()


ON_A_STORE = [
    "serve --port 0",
    "backup c.zip",
    "log",
    "log --verify",
    "report",
    "originator list",
    "originator revoke admin",
    "originator add cog --cog 123456",
]


@pytest.mark.parametrize("kind", KINDS)
def test_every_command_refuses_a_newer_store_untouched(
    kind, cli, url_for, template, tmp_path, monkeypatch
):
    def takes_data(command):
        inner = getattr(command, "commands", {}).values()
        return any("--data" in each.opts for each in command.params) or any(map(takes_data, inner))

    names = {name for name in COMMANDS if takes_data(main.get_command(None, name))}
    # `convert` reads only the configuration.
    assert names - {"convert"} == {each.split()[0] for each in ON_A_STORE}
    monkeypatch.setattr("capbridge.cli.serve._start_logging", lambda: None)
    server = Bridge(*template, tmp_path / "capbridge-data", url_for(kind))
    server.configure("")
    with open_store(server.folder) as database:
        with database.write() as connection:
            connection.exec_driver_sql("UPDATE alembic_version SET version_num = '999'")
            rows = rows_in(connection)
        database.close()
        before = files_in(tmp_path)
        for command in ON_A_STORE:
            result = cli(*command.split())
            assert result.exit_code == 2 and "format 999, from a newer" in result.stderr, command
        assert cli("init", "capbridge-data").exit_code == 2
        assert files_in(tmp_path) == before
        with database.read() as connection:
            assert rows_in(connection) == rows


def test_nor_is_a_newer_store_restored(cli, backup, data):
    alter(data / "capbridge.db", "UPDATE alembic_version SET version_num = '999'")
    repack(backup, **{"capbridge.db": (data / "capbridge.db").read_bytes()})
    result = cli("init", "new", "--from", backup)
    assert "format 999, from a newer" in result.stderr and not Path("new").exists()
