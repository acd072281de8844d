"""Write tests/stores/format-1: python scripts/make_store_fixture.py

A small store of invented alerts that uses every table and every kind of record. Run it only until
the format is released; after that the folder never changes, and a new format gets a new one.
The folder's contents.toml is not written here: it says independently what the store must hold.
The keys are thrown away.
"""

import asyncio
import hashlib
import shutil
import sqlite3
import tempfile
from contextlib import closing
from datetime import UTC, datetime, timedelta
from pathlib import Path

import aiohttp
import numpy as np

from capbridge.audio.receiver import Heard, Kind
from capbridge.audio.sound import Sound, write_sound
from capbridge.cap.signature.certificates import fingerprint_of
from capbridge.cap.signature.sign import sign
from capbridge.cap.xml import read_alert
from capbridge.hub.config import load_config
from capbridge.hub.folder import create_folder, issue_cog_certificate
from capbridge.hub.hub import Hub
from capbridge.hub.originators import Originator
from capbridge.hub.store import alerts, bookmarks, chain, deliveries, log, originators, sessions
from capbridge.server.app import create_app, listening
from capbridge.server.context import RELAY
from capbridge.server.devices import REST

TARGET = Path(__file__).parent.parent / "tests" / "stores" / "format-1"
START = datetime(2026, 3, 4, 18, 30, tzinfo=UTC)
FIRST_ID = 100_000_000_001
AUDIO = "https://example.org/fire.mp3"
HOOK = "subscription:hook"

CONFIG = """\
[server]
public_url = "https://alerts.example.org"

[eas]
plan = "plan.toml"

[audio]
fetch = false
"""
PLAN = 'name = "fixture"\napproval = ["CEM"]\n'

CAP = """\
<alert xmlns="urn:oasis:names:tc:emergency:cap:1.2"><identifier>{name}</identifier>
<sender>alerts@example.org</sender><sent>2026-03-04T09:30:00-09:00</sent>
<status>{status}</status><msgType>{kind}</msgType>{scope}<code>IPAWSv1.0</code>{rest}</alert>"""
INFO = """\
<info><language>en-US</language><category>Safety</category><event>Invented event</event>
<urgency>Immediate</urgency><severity>Severe</severity><certainty>Observed</certainty>
<eventCode><valueName>SAME</valueName><value>{code}</value></eventCode>
<expires>2026-03-04T{until}:00-09:00</expires><senderName>Example Borough</senderName>
<headline>Leave Cañon Point</headline><description>A slide threatens the road.</description>
<parameter><valueName>EAS-ORG</valueName><value>CIV</value></parameter>{resource}
<area><areaDesc>The point</areaDesc>
<polygon>60.0,-149.5 60.1,-149.5 60.1,-149.4 60.0,-149.5</polygon>
<geocode><valueName>SAME</valueName><value>002122</value></geocode></area></info>"""
LINK = f"""<resource><resourceDesc>EAS Broadcast Content</resourceDesc>
<mimeType>audio/x-ipaws-audio-mp3</mimeType><uri>{AUDIO}</uri></resource>"""
BULLETIN = """\
WFUS53 KFSD 041830
{category}FSD

Tornado Warning
National Weather Service Sioux Falls SD
1830 UTC Wed Mar 04 2026

{zones}-041930-
/O.{action}.KFSD.TO.W.{number:04}.260304T1830Z-260304T1930Z/

{words}

$$
"""


def cap(
    name: str,
    code: str = "",
    *,
    kind: str = "Alert",
    of: str = "",
    status: str = "Actual",
    scope: str = "<scope>Public</scope>",
    until: str = "10:30",
    resource: str = "",
) -> bytes:
    rest = of and f"<references>alerts@example.org,{of},2026-03-04T09:30:00-09:00</references>"
    rest += code and INFO.format(code=code, until=until, resource=resource)
    return CAP.format(name=name, status=status, kind=kind, scope=scope, rest=rest).encode()


def bulletin(number: int, zones: str, action: str = "NEW", words: str = "Take cover.") -> bytes:
    text = BULLETIN.format(
        category="TOR" if action == "NEW" else "SVS",
        zones=zones,
        action=action,
        number=number,
        words=words,
    )
    return (text if action == "NEW" else text.replace("1830", "1831", 2)).encode()


class Story:
    """The server, on a clock that moves only when it is told to."""

    def __init__(self, folder: Path) -> None:
        self.folder, self.now = folder, START
        self.tokens = {"admin": create_folder(folder, START)}
        (folder / "capbridge.toml").write_text(CONFIG)
        (folder / "plan.toml").write_text(PLAN)
        self.hub = Hub.open(folder, load_config(folder), lambda: self.now)
        self.app = create_app(self.hub)

    async def tell(self) -> dict[str, bytes]:
        """Returns what was then served for each alert."""
        settings = self.hub.config.server.model_copy(update={"port": 0})
        async with listening(self.app, settings) as url, aiohttp.ClientSession(url) as self.client:
            await self._originators()
            await self._alerts()
            await self._bulletins()
            await self._holds()
            await self._relays()
            await self._the_rest()
            count = await self.hub.read(alerts.latest_id) - FIRST_ID + 1
            paths = (f"/v1/alerts/{FIRST_ID + n}/cap.xml" for n in range(count))
            return {path: await self._ask(200, path) for path in paths}

    async def _ask(
        self, status: int, path: str, data: bytes | None = None, who: str = "admin"
    ) -> bytes:
        method = "GET" if data is None else "POST"
        headers = {"Authorization": f"Bearer {self.tokens[who]}", "User-Agent": "fixture"}
        async with self.client.request(method, path, data=data, headers=headers) as response:
            body = await response.read()
        if response.status != status:
            raise SystemExit(f"{path} gave {response.status}, and not {status}: {body!r}")
        return body

    async def _originators(self) -> None:
        self.cog = issue_cog_certificate(self.folder, "123456", START)
        for who in (
            Originator("borough", ("alerts@example.org",), areas=("002122",), channels=("EAS",)),
            Originator("state", cog="123456", certificates=(fingerprint_of(self.cog.certificate),)),
            Originator("former", event_codes=("RWT",), test_only=True),
        ):
            self.tokens[who.name] = await self.hub.write(originators.add_originator, who, START)
        self.now += timedelta(seconds=1)
        await self.hub.write(originators.revoke_originator, "former", self.now)
        await self.hub.write(chain.prune, self.now, "retention", self.now)

    async def _alerts(self) -> None:
        signed = sign(read_alert(cap("SIGNED", "HMW")), self.cog, now=START)
        private = "<scope>Private</scope><addresses>borough</addresses>"
        for who, data in (
            ("admin", cap("UPDATED", "EVI")),
            ("admin", cap("UPDATE", "EVI", kind="Update", of="UPDATED", until="11:30")),
            ("admin", cap("CANCELLED", "SPW")),
            ("admin", cap("CANCEL", kind="Cancel", of="CANCELLED")),
            ("borough", cap("RECORDED", "FRW", resource=LINK)),
            ("state", signed),
            ("admin", cap("SAME-HEADER", "HMW")),
            ("admin", cap("EXERCISE", "EVI", status="Exercise")),
            ("state", cap("PRIVATE", "EVI", scope=private)),
            ("admin", cap("EARLY-CANCEL", kind="Cancel", of="TO-COME")),
        ):
            await self._ask(201, "/v1/alerts", data, who)
        await self._ask(200, "/v1/alerts", signed, "state")
        await self._ask(422, "/v1/alerts", b"<alert>\x00\xff")
        hum = Sound((4000 * np.sin(np.arange(22050) / 10)).astype(np.int16), 22050)
        await self.hub.write(alerts.add_recording, FIRST_ID + 4, AUDIO, write_sound(hum, "mp3"))

    async def _bulletins(self) -> None:
        await self._ask(200, "/v1/products", bulletin(7, "IAC035-037"))
        self.now += timedelta(minutes=1)
        await self._ask(200, "/v1/products", bulletin(7, "IAC037", "CAN"))

    async def _holds(self) -> None:
        for number, zone in ((8, "IAC041"), (9, "IAC043")):
            await self._ask(200, "/v1/products", bulletin(number, zone, words="This is a test."))
        await self._ask(200, "/v1/holds/2/discard", b"")
        await self._ask(202, "/v1/alerts", cap("UNAPPROVED", "CEM"), "borough")
        await self._ask(202, "/v1/alerts", cap("APPROVED", "CEM", until="12:30"), "borough")
        await self._ask(200, "/v1/holds/4/release", b"")

    async def _relays(self) -> None:
        relay, radio = self.app[RELAY], Originator("source:radio")
        header = "ZCZC-CIV-{}-002122+0100-0631830-KXYZ/FM -".format
        await relay.hear(Heard(Kind.HEADER, header("AVW"), 0, 6, 3, 1, 0.5, True), radio)
        await relay.hear(header("LEW"), radio)
        self.now += timedelta(seconds=20)
        await relay.release_due()
        await relay.hear(header("EQW"), radio)

    async def _the_rest(self) -> None:
        hub, now = self.hub, self.now
        for number in (FIRST_ID, FIRST_ID + 1):
            await hub.write(deliveries.add, HOOK, number, now)
        done, owed = (deliveries.Delivery(HOOK, FIRST_ID + n, now) for n in range(2))
        await hub.write(deliveries.settle, done, now, log.Action.DELIVERED, "HTTP 204")
        await hub.write(deliveries.postpone, owed, now, "HTTP 503")
        await hub.write(bookmarks.save, "wire", {"last:product": now.isoformat()})
        key = await hub.write(sessions.begin, self.tokens["admin"], now)
        self.tokens["session"] = str(key)
        await self._ask(200, f"{REST}/update?pin=1234")
        await self._ask(200, f"{REST}/eas/{FIRST_ID + 1}")


def make_plain(path: Path, tokens: dict[str, str]) -> None:
    """Tokens that the tests can know, and one small file."""
    columns = (("originators", "token_hash"), ("sessions", "token_hash"), ("sessions", "key_hash"))
    with closing(sqlite3.connect(path, isolation_level=None)) as connection:
        for name, token in tokens.items():
            hashes = [originators.hash_of(each) for each in (f"fixture-{name}", token)]
            for table, column in columns:
                connection.execute(f"UPDATE {table} SET {column} = ? WHERE {column} = ?", hashes)
        connection.executescript("PRAGMA journal_mode = DELETE; VACUUM")


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        story = Story(folder)
        served = asyncio.run(story.tell())
        make_plain(folder / "capbridge.db", story.tokens)
        TARGET.mkdir(parents=True, exist_ok=True)
        for kept in ("capbridge.db", "capbridge.toml", "plan.toml", "ca.pem"):
            shutil.copyfile(folder / kept, TARGET / kept)
    lines = (f"{hashlib.sha256(body).hexdigest()}  {path}\n" for path, body in served.items())
    (TARGET / "served.sha256").write_text("".join(lines))


if __name__ == "__main__":
    main()
