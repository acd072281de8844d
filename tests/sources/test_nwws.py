import asyncio
import re
import sys
from datetime import UTC, datetime
from xml.etree.ElementTree import fromstring

import pytest

from capbridge.errors import ConfigError, StoreError
from capbridge.hub.intake.gateway import Gateway
from capbridge.sources.base import Source
from capbridge.sources.nwws import Nwws
from capbridge.sources.wire import HISTORY, MAX_COUNTS, Tally, WireProduct
from tests.bridge import until
from tests.hub.intake.test_gateway import nws_cap, product
from tests.sources.prosody import DOMAIN, Prosody, Sender, wired
from tests.sources.standins import config, framed, health, says, sounded, start, stored
from tests.support import corpus


@pytest.fixture(autouse=True)
def quick(monkeypatch):
    monkeypatch.setattr(Source, "first_pause", 0.05)
    monkeypatch.setattr(Nwws, "gap_seconds", 0.3)


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with Prosody(tmp_path_factory.mktemp("prosody")) as running:
        yield running


@pytest.fixture
async def wire(server, tmp_path):
    async with Sender(server, tmp_path.name.lower()) as sender:
        yield sender


def source(wire, **changes):
    settings = {
        "jid": f"bridge@{DOMAIN}",
        "password": "secret",
        "room": wire.room,
        "host": "127.0.0.1",
        "port": wire.server.port,
        "ca": str(wire.server.certificate),
    } | changes
    return config("nwws", "\n".join(f"{k} = {v!r}" for k, v in settings.items() if v))


async def listen(bridge, wire, **changes):
    await start(bridge, source(wire, **changes))
    await says(bridge, "ok")


def warning(number):
    return product(0, f"NEW IAC{2 * number - 1:03}", number=number)


def soundings(*numbers):
    return [f"TOR-019{2 * number - 1:03}" for number in numbers]


async def send(wire, *numbers):
    for number in numbers:
        await wire.send(number, warning(number))


async def gaps(bridge):
    return [each.reason for each in await bridge.log("source", "gap")]


async def test_products_are_taken_in_order_and_chatter_is_not(bridge, wire):
    await listen(bridge, wire)
    await wire.say("<body>hello</body>")
    await send(wire, 1, 2, 3, 4, 5)
    assert await sounded(bridge, 5) == soundings(1, 2, 3, 4, 5)
    assert await bridge.log("source") == await bridge.log("refused") == []
    assert b'capbridge_source_up{source="it"} 1.0' in (await bridge.get("/metrics")).body


async def test_a_gap_is_reported_but_a_late_product_or_a_new_count_is_none(bridge, wire):
    await send(wire, 1, 3, 2)
    await listen(bridge, wire)
    await wire.send("78.500", warning(20))
    await send(wire, 6)
    (gap,) = await until(lambda: gaps(bridge))
    assert "2 products" in gap and "77.4 to 77.5" in gap
    await send(wire, 7)
    await stored(bridge, 6)
    assert "last_gap" in await health(bridge) and len(await gaps(bridge)) == 1


async def test_history_fills_what_a_restart_missed_and_repeats_nothing(bridge, wire):
    await listen(bridge, wire)
    await send(wire, 1, 2)
    await stored(bridge, 2)
    await says(bridge, "ok")
    await asyncio.sleep(0.2)
    await bridge.stop()
    await send(wire, 3)
    await listen(bridge, wire)
    await send(wire, 4)
    assert await sounded(bridge, 4) == soundings(1, 2, 3, 4)
    await asyncio.sleep(0.4)
    assert await bridge.log("repeated") == await gaps(bridge) == []


async def test_what_history_no_longer_holds_is_a_gap_across_a_restart(bridge, wire):
    await send(wire, 1)
    await listen(bridge, wire)
    await stored(bridge, 1)
    await asyncio.sleep(0.2)
    await bridge.stop()
    await send(wire, 2, 3, 4, 5)
    await listen(bridge, wire)
    (gap,) = await until(lambda: gaps(bridge))
    assert "(77.2)" in gap and await sounded(bridge) == soundings(1, 3, 4, 5)


async def test_it_comes_back_after_the_server_dies_and_reports_the_gap(bridge, tmp_path):
    server = Prosody(tmp_path)
    with server:
        async with Sender(server, "nwws") as wire:
            await listen(bridge, wire)
            await send(wire, 1)
            await stored(bridge, 1)
    await says(bridge, "cannot connect")
    assert b'capbridge_source_up{source="it"} 0.0' in (await bridge.get("/metrics")).body
    with server:
        async with Sender(server, "nwws") as wire:
            await send(wire, 3)
            assert "(77.2)" in (await until(lambda: gaps(bridge)))[0]
            assert await sounded(bridge) == soundings(1, 3)


async def test_it_rejoins_when_put_out_and_notes_a_count_that_began_meanwhile(bridge, wire):
    await listen(bridge, wire)
    await send(wire, 1)
    await wire.kick_others()
    await until(lambda: bridge.log("source", "put us out"))
    await wire.send("78.9", warning(2))
    await until(lambda: bridge.log("source", "new count"))
    assert await sounded(bridge) == soundings(1, 2)


async def test_silence_is_a_fault_until_a_product_comes(bridge, wire):
    await start(bridge, source(wire, silence_seconds=0.5))
    await says(bridge, "no product has come")
    await asyncio.sleep(0.3)  # it has joined again
    assert "no product" in (await health(bridge))["status"]
    await send(wire, 1)
    await says(bridge, "ok")


@pytest.mark.parametrize(
    ("changes", "words"), [({"ca": None}, "certificate"), ({"password": "wrong"}, "refused")]
)
async def test_a_failed_login_is_named(bridge, wire, changes, words):
    await send(wire, 1)
    await start(bridge, source(wire, **changes))
    await says(bridge, words)
    assert await stored(bridge) == []


async def test_a_server_without_tls_is_left(bridge, tmp_path):
    with Prosody(tmp_path, tls=False) as server:
        await start(bridge, source(Sender(server, "nwws")))
        await says(bridge, "does not offer TLS")


async def test_a_private_message_is_no_product(bridge, wire):
    await listen(bridge, wire)
    await wire.say("<body>hello</body>")
    (nick,) = set(wire.client.plugin["xep_0045"].get_roster(wire.room)) - {"nwws-oi"}
    wire.client.send_raw(
        f"<message to='{wire.room}/{nick}' type='chat'>{wired(1, warning(1))}</message>"
    )
    await send(wire, 2)
    assert await sounded(bridge, 1) == soundings(2)


async def test_a_failing_store_or_a_bug_loses_no_other_product(bridge, wire, monkeypatch):
    take, faults = Gateway.take, [StoreError("full"), StoreError("full"), None, KeyError("bug")]
    times = []

    async def faulty(self, data, originator, received):
        times.append(received)
        if faults and (fault := faults.pop(0)):
            raise fault
        return await take(self, data, originator, received=received)

    monkeypatch.setattr(Gateway, "take", faulty)
    await listen(bridge, wire)
    await wire.send(1, warning(1), "2026-03-04T18:29:00Z")
    await send(wire, 2, 3)
    assert await sounded(bridge, 2) == soundings(1, 3)
    assert await bridge.log("refused", "bug")
    assert times[0] == datetime(2026, 3, 4, 18, 29, tzinfo=UTC)


async def test_one_warning_by_two_sources_and_as_cap_sounds_once(bridge, wire, tmp_path):
    (inbox := tmp_path / "inbox").mkdir()
    folder = config("folder", f"path = '{inbox}'\nsettle_seconds = 0", "ldm")
    await start(bridge, source(wire), folder, top="products.eas = 'all'")
    await says(bridge, "ok")
    text = product(0, "NEW IAC035")
    (inbox / "tor").write_bytes(framed(text))
    await wire.send(1, text)
    await wire.send(2, b"XOUS52 KWBC 041830\nCAPFSD\n" + nws_cap())
    await until(lambda: bridge.log("repeated"))
    await send(wire, 3)

    async def is_through():
        return soundings(3)[0] in await sounded(bridge)

    await until(is_through)
    assert await sounded(bridge) == ["TOR-019035", *soundings(3)]
    assert any(each["sender"].endswith("noaa.gov") for each in await stored(bridge))


async def test_real_stanzas(bridge, wire):
    bridge.now = datetime(2022, 2, 4, 3, tzinfo=UTC)
    await listen(bridge, wire)
    stanzas = [path.read_text() for path in sorted(corpus("nws/nwws").glob("*.xml"))]
    products = [WireProduct.of(fromstring(stanza)) for stanza in stanzas]
    assert [each and each.replayed for each in products] == [None, None, True, False, False, False]
    for stanza in stanzas[:1:-1]:
        await wire.say(re.search("<body>.*</x>", stanza, re.DOTALL)[0])

    await until(lambda: bridge.log("ignored", "RRMLMK"))
    for words in ("circuit check", "CFP03", "RR3AJK"):
        assert await bridge.log("ignored", words)
    assert await bridge.log("refused") == await bridge.log("held") == await sounded(bridge) == []


async def test_mistakes_in_the_settings_stop_the_start(bridge, wire, monkeypatch):
    with pytest.raises(ConfigError, match=r"ca: .*absent\.pem"):
        await start(bridge, source(wire, ca="absent.pem"))
    monkeypatch.setitem(sys.modules, "slixmpp", None)
    with pytest.raises(ConfigError, match=r"pip install '\.\[nwws\]'"):
        await start(bridge, source(wire))


def test_a_count_that_starts_again_under_its_old_process_is_followed():
    tally = Tally()
    for number in (5000, 1, 3):
        tally.add(WireProduct(f"7.{number}", None, "text", replayed=False))
    assert tally.gaps == [("7", 2, 2)]
    assert not tally.has(WireProduct("7.5000", None, "other text", replayed=True))


def test_the_tally_is_bounded():
    tally = Tally()
    for number in range(2 * HISTORY):
        tally.add(WireProduct(f"{number}.1", None, "text", replayed=False))
    again = Tally.load(tally.dump())
    assert (len(again.recent), len(again.highest)) == (HISTORY, MAX_COUNTS)


async def test_a_password_that_cannot_be_had_stops_the_start(bridge):
    keys = "jid = 'a@localhost'\nroom = 'r@localhost'\npassword = { file = 'absent' }"
    with pytest.raises(ConfigError, match=r"password: cannot read .*absent"):
        await bridge.start(config("nwws", keys))
