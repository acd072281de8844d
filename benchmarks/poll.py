"""Polling with 100 active alerts, against a bare aiohttp handler that returns the same bytes."""

import sys
import tempfile
from pathlib import Path
from statistics import median

from benchmarks.bridge import alert, new_bridge
from benchmarks.servers import requests_per_second, serving
from capbridge.server.devices import REST

ALERTS, ROUNDS, SECONDS, TARGET = 100, 7, 2, 0.70


def main() -> int:
    with tempfile.TemporaryDirectory() as scratch, new_bridge() as ours:
        bodies = Path(scratch, "bodies")
        bodies.mkdir()
        for number in range(ALERTS):
            ours.post(alert(number))
        for number in range(ALERTS):  # so that no speech is being made while we measure
            ours.get(f"/v1/alerts/{100_000_000_001 + number}/audio.wav")
        for name in ("feed", "update"):
            (bodies / name).write_bytes(ours.get(f"{REST}/{name}"))
        assert (bodies / "feed").read_bytes().count(b"<entry>") == ALERTS
        with serving("benchmarks.servers", bodies) as bare:
            ratios = [compare(name, ours.url, bare) for name in ("feed", "update")]
    return int(min(ratios) < TARGET)


def compare(name: str, ours: str, bare: str) -> float:
    urls = (f"{ours}{REST}/{name}", f"{bare}/{name}")
    rounds = [[requests_per_second(url, SECONDS) for url in urls] for _ in range(ROUNDS)]
    ratio = median(own / peer for own, peer in rounds)
    own, peer = map(median, zip(*rounds, strict=True))
    print(f"/{name}: {own:,.0f}/s, bare aiohttp {peer:,.0f}/s: {ratio:.0%} (target {TARGET:.0%})")
    return ratio


if __name__ == "__main__":
    sys.exit(main())
