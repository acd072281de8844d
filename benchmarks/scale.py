"""A store of 100,000 alerts against one of 10,000: start-up, polls, posts and memory."""

import sys
import time
from contextlib import ExitStack
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from pathlib import Path
from statistics import median

from benchmarks.bridge import alert, counties, new_folder, serve, verdict
from benchmarks.servers import requests_per_second
from capbridge.hub.folder import open_store
from capbridge.hub.store import alerts, log
from capbridge.server.devices import REST

SIZES, ACTIVE, ROUNDS = (10_000, 100_000), 100, 5
TARGETS = {"start-up": 1.5, "poll": 1.5, "post": 1.5, "memory": 1.2}
_UNITS = {"start-up": "s", "poll": "µs", "post": "ms", "memory": "MB"}


def fill(folder: Path, token: str, count: int) -> None:
    """With copies of one posted alert, five minutes apart, each with a header of its own."""
    with serve(folder, token) as bridge:
        bridge.post(alert(0))
    with open_store(folder) as store, store.write() as connection:
        (first,) = alerts.after(connection, 0, 1)
        assert first.broadcast
        xml, now = alerts.document(connection, first.id), datetime.now(UTC)
        for number in range(1, count):
            sent = now - timedelta(minutes=5) * (count - number + 20)
            county, ends = counties()[number % len(counties())], sent + timedelta(hours=1)
            header = f"ZCZC-CIV-EVI-{county}+0100-{sent:%j%H%M}-CAPBRIDG-"
            record = replace(
                first,
                id=first.id + number,
                identity=replace(first.identity, identifier=f"OLD-{number}", sent=sent),
                received=sent,
                expires=ends,
                broadcast=replace(first.broadcast, header=header, expires=ends),
            )
            alerts.add(connection, record, xml, None)
            log.append(connection, sent, "admin", log.Action.PUBLISHED, "EAS", alert_id=record.id)


def one_round(folder: Path, token: str, turn: int) -> dict[str, float]:
    began = time.monotonic()
    with serve(folder, token) as bridge:
        figures = {"start-up": time.monotonic() - began}
        figures["memory"] = bridge.metric("process_resident_memory_bytes") / 1e6
        figures["poll"] = 1e6 / requests_per_second(f"{bridge.url}{REST}/feed", 2)
        times = []
        for number in range(ACTIVE // ROUNDS):
            data, began = alert(1 + turn * ACTIVE + number), time.monotonic()
            bridge.post(data)
            times.append(1000 * (time.monotonic() - began))
    return figures | {"post": median(times)}


def main() -> int:
    with ExitStack() as stack:
        stores = [stack.enter_context(new_folder()) for _ in SIZES]
        for store, size in zip(stores, SIZES, strict=True):
            fill(*store, size)
        rounds = [[one_round(*store, turn) for store in stores] for turn in range(ROUNDS)]
    met = True
    for name, target in TARGETS.items():
        small, large = (median(each[at][name] for each in rounds) for at in (0, 1))
        words = f"{name}: {small:.3g} and {large:.3g} {_UNITS[name]}, {large / small:.2f} times"
        met &= verdict(f"{words} (target {target})", large / small <= target)
    idle = max(figures["memory"] for each in rounds for figures in each)
    return int(not (verdict(f"idle: {idle:.0f} MB at most (target 200)", idle < 200) and met))


if __name__ == "__main__":
    sys.exit(main())
