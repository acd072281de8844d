import asyncio
import io
import os
import zipfile
from datetime import UTC, datetime
from pathlib import Path

import pytest

from capbridge.errors import ConfigError
from capbridge.hub.folder import create_folder
from capbridge.hub.intake.gateway import Gateway
from capbridge.hub.store import bookmarks
from capbridge.products.framing import MAX_BYTES, split_products
from capbridge.sources import folder
from capbridge.sources.spool import Place, Quiet, read_on, scan
from tests.audio.judges import multimon_headers
from tests.bridge import Bridge, until
from tests.hub.intake.test_gateway import product
from tests.samples import cap
from tests.sources.standins import config, framed, identifiers, says, sounded, start, stored
from tests.support import corpus

ONE, TWO, THREE = (product(0, f"NEW IAC00{n}", number=n) for n in (1, 3, 5))
SOUNDS = ["TOR-019001", "TOR-019003", "TOR-019005"]


@pytest.fixture
def inbox(tmp_path, monkeypatch):
    monkeypatch.setattr(folder.Folder, "scan_seconds", 0.02)
    monkeypatch.setattr(folder.Folder, "first_pause", 0.02)
    (tmp_path / "inbox").mkdir()
    return tmp_path / "inbox"


async def watch(bridge, inbox, settle=0.05):
    await start(bridge, config("folder", f"path = '{inbox}'\nsettle_seconds = {settle}"))


def append(path, data):
    with path.open("ab") as file:
        file.write(data)


async def troubles(bridge):
    return [e for action in ("refused", "held", "repeated") for e in await bridge.log(action)]


async def marks(bridge, count):
    """Waits until so many files are wholly taken."""

    async def probe():
        values = (await bridge.hub.read(bookmarks.load, "it")).values()
        return len(values) == count and not any("null" in value for value in values)

    await until(probe)


def taken(path, quiet=Quiet.SETTLED, place=None):
    return read_on(path, place or Place(), scan(path.parent)[0][path.name], quiet)


async def test_files_are_taken_in_time_order_and_left_alone(bridge, inbox):
    (inbox / "a/b").mkdir(parents=True)
    files = {"z.txt": ONE, "a/b/m": TWO.decode().encode("utf-16"), "a/c.xml": cap(), "b": THREE}
    for age, (name, data) in enumerate(files.items()):
        (inbox / name).write_bytes(data)
        os.utime(inbox / name, (0, bridge.now.timestamp() + age))
    before = scan(inbox)
    await watch(bridge, inbox)
    assert await sounded(bridge, 4) == [*SOUNDS[:2], "EVI-002122", SOUNDS[2]]
    assert scan(inbox) == before


async def test_temporary_names_wait_for_their_rename(bridge, inbox):
    (inbox / ".staging").mkdir()
    for name in (".hidden", "a.TMP", "a.part", "a.txt~", ".staging/a", "radar.GIF"):
        (inbox / name).write_bytes(TWO)
    os.mkfifo(inbox / "pipe")
    (inbox / "loop").symlink_to(inbox)
    (inbox / "z").write_bytes(ONE)
    await watch(bridge, inbox)
    await marks(bridge, 1)
    assert await sounded(bridge) == SOUNDS[:1]
    (inbox / "a.part").rename(inbox / "a.txt")
    assert await sounded(bridge, 2) == SOUNDS[:2]


@pytest.mark.parametrize("data", [ONE, framed(ONE), cap()], ids=["text", "framed", "cap"])
async def test_a_writer_that_pauses_is_waited_for(bridge, inbox, data, monkeypatch):
    monkeypatch.setattr(folder, "PATIENCE", 1000)
    await watch(bridge, inbox)
    append(inbox / "slow", data[:-15])
    await asyncio.sleep(0.3)
    assert await stored(bridge) == []
    append(inbox / "slow", data[-15:])
    assert len(await stored(bridge, 1)) == 1 and await troubles(bridge) == []


@pytest.mark.parametrize("data", [framed(ONE), cap(), ONE], ids=["framed", "cap", "text"])
def test_no_part_of_a_warning_counts_as_whole(inbox, data):
    for size in range(len(data.rstrip()) - 1, 0, -1 - len(data) // 300):
        (inbox / "f").write_bytes(data[:size])
        assert taken(inbox / "f", Quiet.BUSY).whole == ()
        if data != ONE or b"IAC001-" in data[:size]:  # above its zones, text gives no alert
            assert taken(inbox / "f").whole == ()


def test_a_block_that_is_yet_to_be_written_is_waited_for(inbox):
    for nuls, is_whole in ((1, True), (1024, False)):
        (inbox / "f").write_bytes(ONE.replace(b"cover", bytes(nuls)) + bytes(500))
        assert bool(taken(inbox / "f").whole) == is_whole


async def test_a_frame_that_lacks_only_its_etx_is_taken_in_the_end(bridge, inbox):
    (inbox / "archive").write_bytes(framed(ONE).rstrip(b"\x03"))
    assert taken(inbox / "archive").whole == ()
    await watch(bridge, inbox)
    assert await sounded(bridge, 1) == SOUNDS[:1]


async def test_a_frame_with_no_end_is_reported_and_never_taken(bridge, inbox):
    append(inbox / "ldm", framed(ONE) + framed(TWO)[:-15])
    await watch(bridge, inbox, settle=0.02)
    await says(bridge, "ldm: it ends in an unfinished product")
    append(inbox / "ldm", framed(THREE))
    assert await sounded(bridge, 2) == [SOUNDS[0], SOUNDS[2]]
    assert len(await bridge.log("refused", "no ETX")) == 1
    await says(bridge, "ok")


async def test_text_that_lacks_its_end_mark_is_taken_in_the_end(bridge, inbox):
    (inbox / "f").write_bytes(ONE.replace(b"$$", b""))
    await watch(bridge, inbox, settle=0.02)
    assert await sounded(bridge, 1) == SOUNDS[:1]


@pytest.mark.parametrize("form", [framed, bytes])
async def test_a_growing_file_resumes_after_a_restart(bridge, inbox, form):
    append(inbox / "ldm", form(ONE))
    await watch(bridge, inbox)
    await marks(bridge, 1)
    await bridge.stop()
    append(inbox / "ldm", form(TWO))
    await bridge.start()
    await stored(bridge, 2)
    append(inbox / "ldm", form(THREE))
    assert await sounded(bridge, 3) == SOUNDS and await troubles(bridge) == []


@pytest.mark.parametrize("form", [framed, bytes])
async def test_a_file_that_never_rests_still_gives_up_its_products(bridge, inbox, form):
    await watch(bridge, inbox, settle=0.5)
    append(inbox / "ldm", form(ONE) + form(TWO)[:-12])

    async def trickle():
        append(inbox / "ldm", b" ")
        return await sounded(bridge)

    assert await until(trickle) == SOUNDS[:1]


def test_text_that_goes_on_after_it_was_taken_is_read_again_whole(inbox):
    text = product(0, "NEW IAC001", "NEW IAC003")
    (inbox / "f").write_bytes(text[: text.index(b"IAC003")])
    first = taken(inbox / "f")
    (inbox / "f").write_bytes(text)
    assert first.whole and taken(inbox / "f", place=first.place).whole == (text,)


async def test_a_replaced_file_is_read_again_and_a_deleted_one_forgotten(bridge, inbox):
    await watch(bridge, inbox)
    for count, text in enumerate((ONE, TWO), 1):
        (inbox / "TORFSD.TXT").write_bytes(framed(text))
        os.utime(inbox / "TORFSD.TXT", (0, bridge.now.timestamp()))
        assert await sounded(bridge, count) == SOUNDS[:count]
    (inbox / "TORFSD.TXT").touch()
    await asyncio.sleep(0.2)
    (inbox / "TORFSD.TXT").unlink()
    await marks(bridge, 0)
    assert await troubles(bridge) == []


async def test_bad_files_are_reported_and_stop_no_others(bridge, inbox, monkeypatch):
    opened, locked = Path.open, {"locked"}

    def guarded(path, *args, **options):  # modes do not stop root
        if path.name in locked:
            raise PermissionError(13, "Permission denied")
        return opened(path, *args, **options)

    with (inbox / "huge").open("wb") as file:
        file.truncate(MAX_BYTES + 1)
    for name, data in {"locked": TWO, "junk": bytes(range(4, 256)) * 9, "empty": b""}.items():
        (inbox / name).write_bytes(data)
    (inbox / os.fsdecode(b"caf\xe9")).write_bytes(ONE)
    monkeypatch.setattr(Path, "open", guarded)
    await watch(bridge, inbox)
    for action, words in (("source", "huge: it is larger"), ("source", "locked"), ("refused", "")):
        assert len(await until(lambda: bridge.log(action, words))) == 1  # noqa: B023
    assert await sounded(bridge, 1) == SOUNDS[:1]
    locked.clear()
    (inbox / "huge").unlink()
    await says(bridge, "ok")
    assert await sounded(bridge, 2) == SOUNDS[:2]


async def test_a_missing_folder_is_a_fault_until_it_is_there(bridge, inbox):
    await watch(bridge, inbox / "later")
    await says(bridge, "cannot be read")
    (inbox / "later").mkdir()
    (inbox / "later/a.xml").write_bytes(cap())
    assert await identifiers(bridge, 1) == ["EX-1"]


async def test_the_data_folder_may_not_be_watched(bridge):
    with pytest.raises(ConfigError, match="signing key"):
        await watch(bridge, ".")


async def test_an_old_file_is_read_as_of_when_it_was_written(bridge, inbox, monkeypatch):
    times = []

    async def record(self, data, originator, received):
        times.append(received)

    monkeypatch.setattr(Gateway, "take", record)
    for name, seconds in (("old", 10**9), ("ahead", 4 * 10**9)):
        (inbox / name).write_bytes(ONE)
        os.utime(inbox / name, (0, seconds))
    await watch(bridge, inbox)
    await marks(bridge, 2)
    assert times == [datetime.fromtimestamp(10**9, UTC), bridge.now]


def test_a_zip_is_opened_once_it_is_whole(inbox):
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("TORFSD.TXT", ONE)
    (inbox / "A.ZIS").write_bytes(packed.getvalue()[:-30])
    assert taken(inbox / "A.ZIS", Quiet.ABANDONED).whole == ()
    (inbox / "A.ZIS").write_bytes(packed.getvalue())
    assert taken(inbox / "A.ZIS").whole == (ONE,)


@pytest.mark.parametrize("step", [97, 1000, 20_000])
def test_a_real_stream_gives_the_same_products_however_it_is_written(inbox, step):
    stream = corpus("nws/streams/noaaport_20210606_15.bin").read_bytes()
    place, texts = Place(), []
    for start_at in range(0, len(stream), step):
        append(inbox / "f", stream[start_at : start_at + step])
        portion = taken(inbox / "f", Quiet.BUSY, place)
        place = portion.place
        texts += [each.text for data in portion.whole for each in split_products(data)]
    assert texts == [each.text for each in split_products(stream)]


@pytest.mark.parametrize("then", [True, False], ids=["in 2020", "today"])
async def test_the_sand_point_tsunami_warning(tmp_path, inbox, then):
    text = corpus("nws/tsunami/gui_alaska_real_warning.txt").read_bytes()
    now = datetime(2020, 10, 19, 22, 40, tzinfo=UTC) if then else datetime.now(UTC)
    token = create_folder(tmp_path / "keys", now)
    bridge = Bridge(tmp_path / "keys", token, tmp_path / "data")
    bridge.now = now
    try:
        await watch(bridge, inbox)
        (inbox / "WEPA41.txt").write_bytes(text)
        await marks(bridge, 1)
        assert await stored(bridge) and await troubles(bridge) == []
        feed = await bridge.eas_feed()
        audio = [(await bridge.get(f"/v1/alerts/{number}/audio.wav")).body for number in feed]
        heard = [line.partition("+")[0] for each in audio for line in multimon_headers(each)]
        read = [(header[:12], sorted(header[13:].split("-"))) for header in heard]
        assert read == [("ZCZC-WXR-TSW", ["002013", "002122", "002150", "002164"])] * then
        assert len(await sounded(bridge)) == then
    finally:
        await bridge.stop()
