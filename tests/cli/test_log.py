import csv
import hashlib
import io
import json
import sqlite3
import tracemalloc
from contextlib import closing
from datetime import datetime, timedelta

import pytest

from capbridge.hub.reporting import export
from capbridge.hub.store import chain, log
from capbridge.hub.store.log import Action
from capbridge.hub.store.sqlite import Sqlite
from tests.samples import SENT

MINUTE = timedelta(minutes=1)
ENTRIES = [
    ("borough", Action.PUBLISHED, "EAS: carried", 7, None),
    ("borough", Action.REFUSED, "100% Wrong sender", None, b"<alert/>"),
    ("source:radio", Action.SOURCE, "the audio ended", None, None),
    ("state", Action.REPEATED, "the same content", 7, None),
    ("state", Action.REFUSED, "wrong área", None, b""),
]


@pytest.fixture
def store(tmp_path):
    """The default folder's, with five entries a minute apart."""
    (tmp_path / "capbridge-data").mkdir()
    (tmp_path / "capbridge-data/capbridge.toml").touch()
    with Sqlite(tmp_path / "capbridge-data/capbridge.db", new=True) as database:
        with database.write() as connection:
            for n, (actor, action, reason, alert, data) in enumerate(ENTRIES):
                time = SENT + n * MINUTE + timedelta(microseconds=1500)
                log.append(connection, time, actor, action, reason, alert_id=alert, data=data)
        yield database


def add(store, reason, actor="borough"):
    with store.write() as connection:
        log.append(connection, SENT + 9 * MINUTE, actor, Action.REFUSED, reason)


def tamper(sql):
    with closing(sqlite3.connect("capbridge-data/capbridge.db")) as connection:
        connection.executescript(sql)


def prune(store, minutes):
    with store.write() as connection:
        return chain.prune(connection, SENT + minutes * MINUTE, "retention", SENT + 60 * MINUTE)


def verify(cli, *options):
    result = cli("log", "--verify", "--json", *options)
    (line,) = result.lines
    assert result.exit_code == (0 if line["intact"] else 1)
    return line


@pytest.mark.parametrize(
    ("options", "numbers"),
    [
        ((), [1, 2, 3, 4, 5]),
        (("--since", "2026-03-04T18:32:00.001Z"), [3, 4, 5]),
        (("--until", "2026-03-04T09:32:00.001-09:00"), [1, 2]),
        (("--actor", "state", "--actor", "source:radio"), [3, 4, 5]),
        (("--action", "refused", "--actor", "state"), [5]),
        (("--alert", 7), [1, 4]),
        (("--words", "SENDER wrong"), [2]),
        (("--words", "%"), [2]),
        (("--words", "' OR 1=1 -- \udcff"), []),
    ],
)
def test_filters(cli, store, options, numbers):
    assert [line["number"] for line in cli("log", "--json", *options).lines] == numbers


def test_pages_go_back_from_the_newest(store):
    with store.read() as connection:
        first = log.page(connection, log.Filter(actors=["borough", "state"]), count=3)
        rest = log.page(connection, log.Filter(actors=["borough"]), before=first[-1].number)
        assert [entry.number for entry in first + rest] == [5, 4, 2, 1]
        assert [each.number for each in log.search(connection, log.Filter(), after=3)] == [4, 5]
        assert log.input_of(connection, 2) == b"<alert/>"


def test_an_export_can_be_checked_by_the_manuals_recipe(cli, store):
    previous = "0" * 64
    lines = cli("log", "--json").lines
    for line in lines:
        time = round(datetime.fromisoformat(line["time"]).timestamp() * 1000)
        fields = [previous, line["number"], time, line["actor"], line["action"]]
        fields += [line["alert"] and int(line["alert"]), line["reason"], line["input_sha256"]]
        previous = hashlib.sha256(json.dumps(fields, separators=(",", ":")).encode()).hexdigest()
        assert line["hash"] == previous
    assert lines[1]["input_sha256"] == hashlib.sha256(b"<alert/>").hexdigest()
    assert cli("log", "--verify").stdout == f"Entries 1 to 5 are intact.\nHead: 5:{previous}\n"


@pytest.mark.parametrize(
    "change",
    [
        "time = time + 1",
        "time = 'noon'",
        "actor = 'state'",
        "action = 'published'",
        "alert_id = 7",
        "reason = 'fine'",
        "reason = CAST(reason AS BLOB)",
        "input = x'00'",
        "input = 'text'",
        "input = NULL",
        "input = NULL, input_digest = NULL",
        "hash = x'00'",
    ],
)
def test_an_edit_to_any_field_is_found(cli, store, change):
    tamper(f"UPDATE log SET {change} WHERE number = 2")
    assert "entry 2" in verify(cli)["faults"][0]
    assert "ALTERED" in cli("log", "--verify").stdout


COPY = "INSERT INTO log SELECT {}, time, actor, action, alert_id, reason, input_digest, hash, input"


@pytest.mark.parametrize(
    ("sql", "fault"),
    [
        ("DELETE FROM log WHERE number = 3", "entry 3 was removed"),
        ("DELETE FROM log WHERE number < 3", "entries 1 to 2 were removed"),
        ("DELETE FROM log WHERE number = 4; UPDATE log SET number = 4 WHERE number = 5", "entry 4"),
        (COPY.format(6) + " FROM log WHERE number = 1", "entry 6 does not match"),
        (COPY.format(2.5) + " FROM log WHERE number = 1", "entry 2.5 was inserted"),
        (COPY.format(0) + " FROM log WHERE number = 1", "entry 0 was inserted"),
        (
            "UPDATE log SET number = -number WHERE number IN (3, 4);"
            "UPDATE log SET number = 7 + number WHERE number < 0",
            "entry 3 does not match",
        ),
    ],
)
def test_removed_inserted_and_reordered_entries_are_found(cli, store, sql, fault):
    tamper(sql)
    assert fault in verify(cli)["faults"][0]


def test_only_a_noted_head_shows_that_the_end_was_cut_or_rewritten(cli, store):
    head = verify(cli)["head"]
    add(store, "later")
    assert verify(cli, "--head", head)["intact"]
    tamper("DELETE FROM log WHERE number > 4")
    assert verify(cli)["intact"]
    assert "ends at entry 4" in verify(cli, "--head", head)["faults"][0]
    add(store, "another story")
    assert "not the noted head" in verify(cli, "--head", head)["faults"][0]


def test_a_pruned_log_is_checked_from_its_anchor(cli, store):
    heads = [f"{line['number']}:{line['hash']}" for line in cli("log", "--json").lines]
    assert (prune(store, 2), prune(store, 2)) == (2, 0)
    assert verify(cli)["anchor"] == heads[1]
    assert [verify(cli, "--head", head)["intact"] for head in heads] == [False] + [True] * 4
    tamper("DELETE FROM log WHERE number = 3")
    assert verify(cli)["faults"] == ["entry 3 was removed"]


def test_numbers_go_on_after_everything_is_pruned(cli, store):
    prune(store, 30)
    add(store, "later")
    assert "Entries 6 to 7 are intact" in cli("log", "--verify").stdout


def test_text_is_storable_anywhere_and_cannot_steer_a_terminal(cli, store):
    add(store, "a\0b\ud800c\x1b[2J\x9b\u202e\r\nforged line", actor="x\0\n")
    assert cli("log", "--json").lines[-1]["reason"].startswith("a\\x00b\\ud800c\x1b")
    lines = cli("log").stdout.split("\n")
    assert len(lines) == 7 and all(line.isprintable() for line in lines)
    assert lines[5].endswith(r"a\x00b\ud800c\x1b[2J\x9b\u202e forged line")
    assert verify(cli)["intact"]


@pytest.mark.parametrize(
    ("reason", "cell"),
    [
        ("=1+1", "'=1+1"),
        ("+1", "'+1"),
        ("-1", "'-1"),
        ("@SUM(A1)", "'@SUM(A1)"),
        ("\t=1", "'=1"),
        ("\r\n=1", "'=1"),
        ("  =1", "'  =1"),
        ("\uff1d1", "'\uff1d1"),
        ("a;=1", "a;'=1"),
        ('a","=1', 'a","=1'),
        ("ZCZC-CIV; área", "ZCZC-CIV; área"),
    ],
)
def test_a_cell_never_becomes_a_formula(cli, store, reason, cell):
    add(store, reason, actor=reason)
    *_, row = csv.DictReader(io.StringIO(cli("log", "--csv").stdout))
    assert (row["number"], row["actor"], row["reason"]) == ("6", cell, cell)


def test_a_long_log_is_written_and_checked_in_little_memory(store):
    with store.write() as connection:
        for _ in range(1500):
            log.append(connection, SENT, "a", Action.REFUSED, "x" * 4000, data=bytes(10_000))
    with store.read() as connection:
        tracemalloc.start()
        size = sum(map(len, export.log_json(log.search(connection, log.Filter()))))
        faults = chain.verify(connection).faults
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    assert not faults and peak < size / 3


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--since yesterday", "'--since'"),
        ("--since 2026-03-05T00:00Z --until 2026-03-04T00:00Z", "earlier than"),
        ("--verify --head 5:abc", "NUMBER:HASH"),
        (f"--head 5:{'a' * 64}", "needs --verify"),
        ("--verify --alert 0", "no filter"),
    ],
)
def test_wrong_usage_is_named(cli, store, options, words):
    result = cli("log", *options.split())
    assert result.exit_code == 2 and words in result.stderr
