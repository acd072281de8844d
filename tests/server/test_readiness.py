"""/readyz when the store can be read but not written."""

import shutil
from types import SimpleNamespace

from sqlalchemy import event
from sqlalchemy.pool import Pool

from capbridge.hub.store import bookmarks
from tests.bridge import Bridge
from tests.samples import cap


async def test_it_fails_from_a_failed_write_until_there_is_room(template, tmp_path):
    most_pages = 1 << 30

    def limit(connection, *others):
        connection.execute(f"PRAGMA max_page_count = {most_pages}")

    bridge = Bridge(*template, tmp_path / "data")
    await bridge.start()
    event.listen(Pool, "checkout", limit)
    try:
        most_pages = 1  # which SQLite takes as its present size
        refused = await bridge.post(cap(description="long " * 9000))
        assert refused.status == 503 and "disk is full" in refused["detail"]
        await bridge.hub.write(bookmarks.save, "a write so small", {"that it": "fits"})
        ready = await bridge.get("/readyz")
        assert ready.status == 503 and "disk is full" in ready["checks"]["store"]
        most_pages = 1 << 30
        assert (await bridge.get("/readyz")).status == 200
        assert await bridge.hub.read(bookmarks.load, "(trial)") == {}
    finally:
        event.remove(Pool, "checkout", limit)
        await bridge.stop()


async def test_it_fails_on_a_full_disk_before_any_post_has(template, tmp_path, monkeypatch):
    bridge = Bridge(*template, tmp_path / "data")
    await bridge.start()
    monkeypatch.setattr(shutil, "disk_usage", lambda path: SimpleNamespace(free=4096))
    ready = await bridge.get("/readyz")
    await bridge.stop()
    assert ready.status == 503 and "4,096 bytes left" in ready["checks"]["store"]
