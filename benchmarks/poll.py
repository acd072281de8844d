"""Polling with 100 active alerts, against a bare aiohttp handler that returns the same bytes."""

import sys
import tempfile
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path
from statistics import median
from urllib.request import Request, urlopen

from benchmarks.servers import requests_per_second, serving
from capbridge.cap.model import Pair
from capbridge.cap.xml import read_alert, write_alert
from capbridge.hub.folder import create_folder
from capbridge.server.demo import demo_alerts
from capbridge.server.devices import REST

ALERTS, ROUNDS, SECONDS, TARGET = 100, 5, 2, 0.70


def distinct_alert(number: int, now: datetime) -> bytes:
    """Its location gives it a header of its own."""
    alert = read_alert(demo_alerts(now)[0])
    info = alert.infos[0]
    area = replace(info.areas[0], geocodes=(Pair("SAME", f"048{2 * number + 1:03d}"),))
    infos = (replace(info, areas=(area,)),)
    return write_alert(replace(alert, identifier=f"bench-{number}", infos=infos))


def main() -> int:
    now = datetime.now(UTC)
    with tempfile.TemporaryDirectory() as scratch:
        data, bodies = Path(scratch, "data"), Path(scratch, "bodies")
        bodies.mkdir()
        headers = {"Authorization": f"Bearer {create_folder(data, now)}"}
        with serving("capbridge", "serve", "--port=0", "--data", data) as ours:
            for number in range(ALERTS):
                urlopen(Request(f"{ours}/v1/alerts", distinct_alert(number, now), headers)).read()
            for number in range(ALERTS):  # so that no speech is being made while we measure
                urlopen(f"{ours}/v1/alerts/{100_000_000_001 + number}/audio.wav").read()
            for name in ("feed", "update"):
                (bodies / name).write_bytes(urlopen(f"{ours}{REST}/{name}").read())
            assert (bodies / "feed").read_bytes().count(b"<entry>") == ALERTS
            with serving("benchmarks.servers", bodies) as bare:
                ratios = [compare(name, ours, bare) for name in ("feed", "update")]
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
