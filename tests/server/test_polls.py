import csv
import io
from datetime import timedelta

import pytest
from click.testing import CliRunner
from lxml import html

from capbridge.cli import main
from capbridge.errors import StoreError
from capbridge.hub.reporting import visits
from capbridge.hub.store import devices
from capbridge.hub.store.devices import Visit
from capbridge.server.polls import VISITS
from tests.bridge import REST, until
from tests.samples import LATER, SENT, cap

YEAR = timedelta(days=365)


async def stored(bridge):
    return await bridge.hub.read(devices.known, SENT - YEAR, SENT + 2 * YEAR)


async def known(bridge):
    await bridge.app[VISITS].flush()
    return await stored(bridge)


async def test_a_device_is_known_by_its_address_with_what_it_fetched(bridge):
    first = int((await bridge.publish(cap()))["id"])
    second = int((await bridge.publish(cap(identifier="B", code="CEM")))["id"])
    answer = await bridge.get(f"{REST}/feed")
    bridge.advance(minutes=1)
    headers = {"If-None-Match": answer.headers["ETag"], "User-Agent": "Box/1"}
    assert (await bridge.get(f"{REST}/feed", headers=headers)).status == 304
    polled = bridge.now
    bridge.advance(minutes=1)
    await bridge.get(f"{REST}/eas/{first}")
    await bridge.request("HEAD", f"{REST}/eas/{second}")
    await bridge.get(f"{REST}/eas/5")
    assert await known(bridge) == [
        devices.Device("127.0.0.1", "127.0.0.1", "Box/1", "", polled, (first,))
    ]


async def test_other_routes_and_errors_are_no_polls(bridge):
    for path in ("/healthz", "/feeds/cap.atom", f"{REST}/nothing", f"{REST}/eas/recent/never"):
        await bridge.get(path)
    assert await known(bridge) == []


@pytest.mark.parametrize("name", ["eas", "public"])
async def test_a_wrapper_counts_as_fetching_the_eas_alerts_in_it(bridge, name):
    await bridge.publish(cap())
    bridge.now = LATER
    await bridge.publish(cap(identifier="B", extra=[("BLOCKCHANNEL", "EAS")]))
    given = await bridge.publish(cap(identifier="C", code="CEM"))
    await bridge.get(f"{REST}/{name}/recent/2026-03-04T18:31:00Z")
    assert [device.fetched for device in await known(bridge)] == [(int(given["id"]),)]


async def test_an_areas_feed_is_watched_too(bridge):
    await bridge.start('[eas]\nplan = "alaska"')
    await bridge.publish(cap())
    given = await bridge.publish(cap(identifier="B", locations=("002020",)))
    await bridge.get(f"/areas/anchorage{REST}/eas/recent/2026-01-01T00:00:00Z")
    (device,) = await known(bridge)
    assert (device.area, device.fetched) == ("anchorage", (int(given["id"]),))


async def test_a_pin_names_a_device_across_restarts_and_is_never_stored(bridge):
    alert_id = int((await bridge.publish(cap()))["id"])
    await bridge.get(f"{REST}/update?pin=open-sesame")
    await bridge.get(f"{REST}/eas/{alert_id}")
    await bridge.start()  # which must flush
    (device,) = await stored(bridge)
    assert device.name.startswith("pin:") and device.fetched == (alert_id,)
    for pin in ("open-sesame", "other%00%ff"):
        await bridge.get(f"{REST}/update?pin={pin}")
    pins = [each.name for each in await known(bridge) if each.polled]
    assert len(pins) == 2 and device.name in pins
    assert not any(b"sesame" in file.read_bytes() for file in bridge.folder.glob("*.db*"))


async def test_polls_are_stored_without_being_asked(bridge, monkeypatch):
    monkeypatch.setattr(visits, "FLUSH_SECONDS", 0.01)
    await bridge.start()
    await bridge.get(f"{REST}/update")
    assert (await until(lambda: stored(bridge)))[0].polled == SENT


async def test_a_failing_store_delays_the_record_and_not_the_poll(bridge, monkeypatch):
    def fail(*arguments):
        raise StoreError("the disk is full")

    alert_id = int((await bridge.publish(cap()))["id"])
    with monkeypatch.context() as patch:
        patch.setattr(devices, "note", fail)
        assert (await bridge.get(f"{REST}/eas/{alert_id}")).status == 200
        assert await known(bridge) == []
    assert [device.fetched for device in await known(bridge)] == [(alert_id,)]


def visit(address, time, *alerts):
    return Visit(address, "", "", "", time, time, dict.fromkeys(alerts, time))


@pytest.mark.parametrize("order", [(SENT, LATER), (LATER, SENT)])
async def test_nodes_may_flush_in_either_order(bridge, order):
    for time in order:
        await bridge.hub.write(devices.note, [visit("a", time, 7)])
    assert [(each.polled, each.fetched) for each in await stored(bridge)] == [(LATER, (7,))]
    assert (await bridge.hub.read(devices.known, LATER, SENT + YEAR))[0].fetched == ()


async def test_strangers_cannot_fill_the_store_or_push_out_a_regular(bridge, monkeypatch):
    monkeypatch.setattr(devices, "MOST_DEVICES", 3)
    for time in (SENT - timedelta(days=9), SENT - timedelta(days=2)):
        await bridge.hub.write(devices.note, [visit("regular", time)])
    for pin in range(10):
        await bridge.get(f"{REST}/update?pin={pin}", headers={"User-Agent": "x" * 5000})
    assert [len(device.agent) for device in await known(bridge)] == [100, 100, 0]
    bridge.advance(hours=2)
    assert [device.name for device in await known(bridge)] == ["regular"]
    bridge.advance(days=400)
    assert await known(bridge) == []


async def test_the_oldest_alerts_fetches_make_room(bridge, monkeypatch):
    monkeypatch.setattr(devices, "MOST_FETCHES", 2)
    await bridge.hub.write(devices.note, [visit("a", SENT, 1, 2, 3, 4)])
    await bridge.hub.write(devices.tidy, SENT)
    assert (await stored(bridge))[0].fetched == (3, 4)


async def test_the_report_lists_devices_and_their_words_stay_text(bridge):
    alert_id, agent = (await bridge.publish(cap()))["id"], "<b>Box</b>;=1"
    await bridge.get(f"{REST}/eas/recent/2026-01-01T00:00:00Z", headers={"User-Agent": agent})
    await known(bridge)

    def run(month, *options):
        arguments = ["report", f"--data={bridge.folder}", f"--month={month}", *options]
        return CliRunner().invoke(main, arguments, catch_exceptions=False).stdout

    assert f"last polled 2026-03-04 18:30\n     fetched {alert_id}\n" in run("2026-03")
    assert "fetched nothing" in run("2026-04") and "No device" in run("2026-02")
    *_, row = csv.DictReader(io.StringIO(run("2026-03", "--csv")))
    assert (row["who"], row["alerts"]) == ("127.0.0.1", alert_id) and ";'=1" in row["detail"]
    assert agent in html.fromstring(run("2026-03", "--html")).xpath("//td//text()")


async def test_a_wrapper_in_the_plans_order_counts_whole(bridge):
    await bridge.start('[eas]\nplan = "alaska"')
    await bridge.publish(cap(locations=("002000",)))
    await bridge.publish(cap(identifier="B"))
    await bridge.get(f"{REST}/eas/recent/2026-01-01T00:00:00Z")
    (device,) = await known(bridge)
    assert len(device.fetched) == 2
