"""A throw-away server for the load benchmarks, and alerts to post to it."""

import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from functools import cache
from itertools import zip_longest
from pathlib import Path
from urllib.request import Request, urlopen

from benchmarks.servers import serving
from capbridge.cap.model import Alert, Pair
from capbridge.cap.xml import read_alert, write_alert
from capbridge.hub.folder import create_folder
from capbridge.places.names import places

STATES = 50


@cache
def _example() -> Alert:
    return read_alert((Path(__file__).parents[1] / "examples/evacuation.xml").read_bytes())


@cache
def counties() -> list[str]:
    """Each of the first 50 is in another state, and so on as far as the states' counties last."""
    states = [code[:2] for code, place in places().items() if place.kind == "state"]
    lists = ([c for c in places() if c[:2] == state and c[2:] != "000"] for state in states)
    return [f"0{code}" for row in zip_longest(*lists) for code in row if code]


def alert(number: int, *, life: float = 3600, code: str = "EVI", words: str = "") -> bytes:
    """Its county gives it a header of its own, so that it reaches the EAS feed and is spoken."""
    now, info = datetime.now(UTC).replace(microsecond=0), _example().infos[0]
    where = (Pair("SAME", counties()[number % len(counties())]),)
    info = replace(
        info,
        event_codes=(Pair("SAME", code),),
        parameters=(Pair("EAS-ORG", {"EAN": "PEP", "TSW": "WXR"}.get(code, "CIV")),),
        expires=now + timedelta(seconds=int(life)),
        description=words or info.description,
        areas=(replace(info.areas[0], polygons=(), geocodes=where),),
    )
    return write_alert(replace(_example(), identifier=f"N-{number}", sent=now, infos=(info,)))


@dataclass(frozen=True)
class Running:
    url: str
    headers: dict[str, str]

    def post(self, data: bytes) -> bytes:
        return self._read(Request(f"{self.url}/v1/alerts", data, self.headers))

    def get(self, path: str) -> bytes:
        return self._read(Request(self.url + path))

    def metric(self, name: str) -> float:
        found = re.search(rf"^{name} (\S+)$", self.get("/metrics").decode(), re.MULTILINE)
        assert found, name
        return float(found[1])

    def _read(self, request: Request) -> bytes:
        with urlopen(request, timeout=120) as answer:
            body: bytes = answer.read()
        return body


@contextmanager
def new_folder() -> Iterator[tuple[Path, str]]:
    """Also its token. It is on the checkout's disk, since a temporary folder may be in memory."""
    build = Path(__file__).parents[1] / "build"
    build.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory(dir=build) as scratch:
        folder = Path(scratch, "data")
        token = create_folder(folder, datetime.now(UTC))
        with (folder / "capbridge.toml").open("a") as config:
            config.write("\n[limits]\nposts_per_second = 10000\n")
        yield folder, token


@contextmanager
def serve(folder: Path, token: str) -> Iterator[Running]:
    with serving("capbridge", "serve", "--port=0", "--data", folder) as url:
        yield Running(url, {"Authorization": f"Bearer {token}"})


@contextmanager
def new_bridge() -> Iterator[Running]:
    with new_folder() as (folder, token), serve(folder, token) as running:
        yield running


def verdict(what: str, met: bool) -> bool:
    print(what if met else f"{what}  MISSED", flush=True)
    return met
