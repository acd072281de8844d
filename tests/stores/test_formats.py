"""Every release must open, whole, the stores that earlier ones wrote. Each folder here is one."""

import hashlib
import json
import shutil
import sqlite3
import subprocess
import tomllib
from contextlib import closing
from dataclasses import asdict
from datetime import timedelta
from pathlib import Path
from zipfile import ZipFile

import pytest
from sqlalchemy import select

from capbridge.audio.sound import read_sound
from capbridge.cap.signature.keys import load_certificates
from capbridge.cap.signature.verify import verify
from capbridge.hub.backup.restoring import restore
from capbridge.hub.originators import Originator
from capbridge.hub.store import (
    alerts,
    bookmarks,
    chain,
    devices,
    dossier,
    holds,
    log,
    originators,
    sessions,
    tables,
)
from capbridge.server.console.visitor import COOKIE
from tests.bridge import Bridge
from tests.hub.intake.test_gateway import product
from tests.receivers import serving_hook
from tests.samples import SENT, cancel, cap
from tests.stored import column, rows_of
from tests.support import program

FOLDERS = sorted(Path(__file__).parent.glob("format-*"))
TOKEN = "fixture-admin"


@pytest.fixture(params=FOLDERS, ids=lambda folder: folder.name)
def folder(request):
    return request.param


@pytest.fixture
def wanted(folder):
    return tomllib.loads((folder / "contents.toml").read_text())


@pytest.fixture
def id_of(wanted):
    return lambda place: wanted["first_id"] + int(place) - 1


@pytest.fixture
async def old(folder, wanted, template, tmp_path, store_url):
    """Not started. It has today's keys, since its own were thrown away."""
    copy = shutil.copytree(folder, tmp_path / "copy")
    for name in ("signer.pem", "signer-key.pem"):
        shutil.copy(template[0] / name, copy)
    server = Bridge(copy, TOKEN, tmp_path / "data", store_url)
    server.configure((folder / "capbridge.toml").read_text())
    server.now = wanted["now"]
    yield server
    await server.stop()


@pytest.fixture
async def hook():
    async with serving_hook() as receiver:
        yield receiver


@pytest.fixture
async def running(hook, old, folder):
    """With the target that it owes an alert, which does not answer until `hook.open` is set."""
    hook.open.clear()
    await old.start((folder / "capbridge.toml").read_text() + hook.entry())
    return old


def counts_in(folder):
    uri = f"{(folder / 'capbridge.db').as_uri()}?immutable=1"
    with closing(sqlite3.connect(uri, uri=True)) as connection:
        names = connection.execute("SELECT name FROM sqlite_master WHERE type = 'table'").fetchall()
        return {n: connection.execute(f"SELECT count(*) FROM {n}").fetchone()[0] for (n,) in names}


def test_the_latest_uses_every_table_and_none_has_a_private_key():
    used = {name for name, count in counts_in(FOLDERS[-1]).items() if count}
    assert used == {*tables.metadata.tables, "alembic_version"}
    for path in (path for folder in FOLDERS for path in folder.iterdir()):
        assert b"PRIVATE KEY" not in path.read_bytes()


def test_no_row_is_lost_in_opening_it(old, folder):
    counts = {name: len(rows) for name, rows in rows_of(old.folder).items()}
    assert counts.items() >= counts_in(folder).items()


async def test_its_alerts_are_as_they_were(running, wanted, id_of):
    listed = (await running.get("/v1/alerts", TOKEN))["alerts"][::-1]
    for place, (view, expected) in enumerate(zip(listed, wanted["alerts"], strict=True), 1):
        identifier, *facts, ender, header = expected
        assert view["id"] == str(id_of(place)) and view["identifier"].startswith(identifier)
        assert [view[key] for key in ("msg_type", "status", "originator", "state")] == facts
        assert view["ended_by"] == (str(id_of(ender)) if ender else None)
        heard = view["eas"] and view["eas"]["header"]
        assert heard == (f"ZCZC-{header}-0631830-CAPBRIDG-" if header else None)
        cookie = {"Cookie": f"{COOKIE}=fixture-session"}
        assert (await running.get(f"/console/alerts/{view['id']}", headers=cookie)).status == 200
    assert await running.eas_feed() == [str(id_of(place)) for place in wanted["eas_feed"]]
    for place, words in wanted["bulletins"].items():
        assert words.encode() in await running.hub.read(dossier.bulletin, id_of(place))
    for place, uri in wanted["recordings"].items():
        recordings = await running.hub.read(alerts.recordings_of, id_of(place))
        assert len(read_sound(recordings[uri], max_seconds=5).samples) > 20000


async def test_it_serves_the_same_bytes_and_they_verify(running, folder, wanted, tmp_path):
    trust, cogs = load_certificates((folder / "ca.pem").read_bytes()), {}
    lines = (folder / "served.sha256").read_text().splitlines()
    assert len(lines) == len(wanted["alerts"])
    for place, (digest, path) in enumerate(map(str.split, lines), 1):
        xml = (await running.get(path, TOKEN)).body
        result = verify(xml, trust, at=running.now)
        assert (hashlib.sha256(xml).hexdigest(), result.status) == (digest, "valid")
        cogs |= {str(place): result.cog} if result.cog else {}
        (tmp_path / f"{place}.xml").write_bytes(xml)
    assert cogs == wanted["signed_by_cog"]
    judge = [program("xmlsec1"), "--verify", "--trusted-pem", folder / "ca.pem"]
    judge += ["--verification-gmt-time", f"{running.now:%Y-%m-%d %H:%M:%S}"]
    subprocess.run([*judge, *tmp_path.glob("*.xml")], check=True, timeout=60)


async def test_all_else_is_as_it_was(running, wanted, id_of):
    read, now = running.hub.read, running.now
    checked = await read(chain.verify)
    assert (checked.faults, checked.anchor.number) == ((), wanted["log"]["pruned_up_to"])
    assert {each.action for each in await read(log.entries)} == {*wanted["log"]["actions"]}
    assert [each.input.hex() for each in await running.log("refused")] == [
        wanted["log"]["refused_input"]
    ]

    for number, (*facts, words) in enumerate(wanted["holds"], 1):
        hold, data, is_open = await read(holds.by_id, number)
        assert [hold.kind, hold.actor, is_open, hold.decision or ""] == facts
        assert words.encode() in data

    query = select(tables.deliveries).order_by(tables.deliveries.c.alert_id)
    rows = await read(lambda connection: connection.execute(query).all())
    assert [(row.target, row.alert_id, bool(row.due), row.failures) for row in rows] == [
        (target, id_of(place), *rest) for target, place, *rest in wanted["deliveries"]
    ]
    for source, marks in wanted["bookmarks"].items():
        assert await read(bookmarks.load, source) == marks
    known = await read(devices.known, SENT, now + timedelta(seconds=1))
    assert [(each.name.startswith("pin:"), [*each.fetched]) for each in known] == [
        (has_pin, [*map(id_of, places)]) for has_pin, places in wanted["devices"]
    ]

    registered = await read(originators.list_originators)
    for each, (name, given) in zip(registered, wanted["originators"].items(), strict=True):
        found = asdict(each.originator) | {"revoked": bool(each.revoked)}
        assert len(found.pop("certificates")) == ("cog" in given)
        expected = asdict(Originator(name)) | {"revoked": False} | given
        assert json.dumps(found) == json.dumps({key: expected[key] for key in found})
        status = (await running.get("/v1/holds", f"fixture-{name}")).status
        assert status == (401 if each.revoked else 200)
    assert (await read(sessions.holder, "fixture-session", now)).name == "admin"


async def test_it_goes_on_publishing_and_airs_nothing_twice(running, hook, wanted, id_of):
    hook.open.set()
    await hook.has(1)
    assert hook.identifiers == ["UPDATE"]
    before = await running.eas_feed()

    signed = (await running.get(f"/v1/alerts/{id_of(6)}/cap.xml")).body
    assert (await running.post(signed, "fixture-state"))["repeat"]
    first = await running.publish(cap(identifier="COPY", code="FRW"))
    assert first["id"] == str(id_of(len(wanted["alerts"]) + 1)) and first["eas"] is None
    assert (await running.publish(cap(identifier="TO-COME", code="BZW")))["state"] == "cancelled"
    (taken,) = (await running.post(product(2, "CON IAC035"), path="/v1/products"))["products"]
    follower = await running.get(f"/v1/alerts/{taken['alerts'][0]}")
    assert (follower["msg_type"], follower["eas"]) == ("Update", None)
    assert await running.eas_feed() == before

    await running.publish(cancel(f"alerts@example.org,UPDATE,{SENT.isoformat()}"))
    assert str(id_of(2)) not in await running.eas_feed()
    for number in (1, 3, 5):
        assert (await running.post(b"", path=f"/v1/holds/{number}/release")).status == 200
    await running.later(seconds=20)
    last = [await running.get(f"/v1/alerts/{each}") for each in (await running.eas_feed())[-4:]]
    assert [each["event_code"] for each in last] == ["TOR", "CEM", "AVW", "EQW"]
    assert not (await running.hub.read(chain.verify)).faults


def test_it_is_restored_from_a_backup_of_the_first_format(folder, wanted, store_url, tmp_path):
    names = ["capbridge.toml", "plan.toml", "ca.pem"]
    files = {name: f"/var/lib/capbridge/{name}" for name in names}
    with ZipFile(tmp_path / "b.zip", "w") as archive:
        manifest = {"format": 1, "taken": wanted["now"].isoformat(), "files": files}
        archive.writestr("backup.json", json.dumps(manifest))
        for name in (*names, "capbridge.db"):
            archive.write(folder / name, name)
    store = restore(tmp_path / "b.zip", tmp_path / "new", wanted["now"], store_url).store
    assert store.originators == ("admin", "borough", "state") and not store.log.faults
    rows = rows_of(tmp_path / "new")
    ids = [wanted["first_id"] + n for n in range(len(wanted["alerts"]))]
    assert column(rows["alerts"], "id") == [*ids, store.marker]
    for name, count in counts_in(folder).items():
        assert len(rows[name]) >= count or name == "sessions"
