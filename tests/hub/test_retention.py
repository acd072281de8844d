"""store.keep_days, through the real server."""

import asyncio
from datetime import timedelta

import pytest
from sqlalchemy import text

from capbridge.errors import ConfigError, StoreError
from capbridge.hub import retention
from capbridge.hub.config import load_config
from capbridge.hub.retention import Retention
from capbridge.hub.store import aging, alerts, chain, deliveries, devices, log, sessions
from capbridge.products.nws import timeline
from capbridge.server.console.visitor import COOKIE
from tests.bridge import ATOM, REST, until
from tests.hub.intake.test_gateway import START, product
from tests.samples import SENT, alert, cancel, cap, update
from tests.stored import column, rows_in

KEEPING = "store.keep_days = 30\naudio.fetch = false\n"
YEAR = timedelta(days=365)


@pytest.fixture
async def keeper(bridge):
    await bridge.start(KEEPING)
    return bridge


async def fresh(bridge, name="NEW", **changes):
    return (await bridge.publish(cap(identifier=name, sent=bridge.now, **changes)))["id"]


async def sweep(bridge, days=0):
    """After so long, and with a newer alert. Returns the ids of the others that are left."""
    bridge.advance(days=days)
    newest = await fresh(bridge, locations=("002020",))
    await Retention(bridge.hub).delete_due()
    assert not (await bridge.hub.read(chain.verify)).faults
    return [each for each in await stored(bridge) if each != newest]


async def stored(bridge):
    return [str(each.id) for each in await bridge.hub.read(alerts.after, 0, 1000)]


async def bulletin(bridge, data):
    (taken,) = (await bridge.post(data, path="/v1/products"))["products"]
    return taken["alerts"]


async def test_by_default_nothing_is_deleted(bridge):
    await bridge.publish(cap())
    bridge.advance(days=1000)
    await fresh(bridge)
    before = await bridge.hub.read(rows_in)
    await Retention(bridge.hub).delete_due()
    await asyncio.wait_for(Retention(bridge.hub).keep_running(), 30)
    assert await bridge.hub.read(rows_in) == before


@pytest.mark.parametrize("days", ["29", "0", "-1", "36501", "true", "30.5", '"a year"'])
def test_a_span_that_is_too_short_or_no_number_is_refused(days, tmp_path):
    (tmp_path / "capbridge.toml").write_text(f"store.keep_days = {days}")
    with pytest.raises(ConfigError, match=r"store\.keep_days"):
        load_config(tmp_path)


async def test_an_alert_goes_with_all_its_parts_once_its_days_are_over(keeper):
    hub = keeper.hub
    first = (await keeper.publish(cap()))["id"]
    ids = [first, (await keeper.publish(cancel()))["id"]]
    ids += await bulletin(keeper, product(0, "NEW IAC035"))
    await hub.write(alerts.add_recording, int(first), "https://example.org/a.mp3", b"sound")
    await hub.write(deliveries.add, "hook", int(first), SENT)
    owed = await hub.read(deliveries.first, "hook")
    await hub.write(deliveries.settle, owed, SENT, log.Action.DELIVERED, "204")
    await hub.write(
        devices.note, [devices.Visit("::1", "", "", "", SENT, SENT, {int(first): SENT})]
    )
    assert await sweep(keeper, days=30) == ids

    assert not {*await sweep(keeper, days=1)} & {*ids}
    rows = await hub.read(rows_in)
    assert not any(rows[t] for t in ("series", "endings", "recordings", "deliveries", "fetches"))
    assert len(rows["documents"]) == 2 and rows["originators"] and rows["devices"]
    assert await keeper.log("pruned", "deleted 3 of the alerts")
    assert await hub.read(log.began) == SENT + timedelta(days=30)
    assert (await keeper.publish(cap()))["channels"] == []


async def test_what_is_live_stays_and_is_still_a_repeat(keeper):
    lasting = cap(expires=SENT + YEAR)
    number = (await keeper.publish(lasting))["id"]
    assert await sweep(keeper, days=60) == [number]
    await keeper.start()
    assert number in await keeper.eas_feed()
    assert (await keeper.post(lasting)).status == 200


async def test_what_is_owed_to_a_target_stays(keeper):
    number = (await keeper.publish(cap()))["id"]
    await keeper.hub.write(deliveries.add, "hook", int(number), SENT)
    assert await sweep(keeper, days=60) == [number]


async def test_a_brief_update_stays_as_the_way_back_to_a_lasting_alert(keeper):
    first = (await keeper.publish(cap(expires=SENT + YEAR)))["id"]
    second = (await keeper.publish(update(extra=[("BLOCKCHANNEL", "EAS")])))["id"]
    named = (await keeper.get(f"/v1/alerts/{second}")).json
    assert await sweep(keeper, days=60) == [first, second] and first in await keeper.eas_feed()
    await keeper.publish(cancel(f"{named['sender']},EX-U,{named['sent']}", sent=keeper.now))
    assert first not in await keeper.eas_feed()


async def test_a_hold_stays_with_the_cancel_that_keeps_it_from_airing(keeper):
    (keeper.folder / "careful.toml").write_text('approval = ["CEM"]')
    await keeper.start(KEEPING + 'eas.plan = "careful.toml"')
    second = await keeper.originator("second")
    assert (await keeper.post(cap(code="CEM", expires=SENT + YEAR))).status == 202
    ender = (await keeper.publish(cancel()))["id"]
    assert await sweep(keeper, days=60) == [ender]
    before = await keeper.eas_feed()
    assert (await keeper.post(b"", second, "/v1/holds/1/release")).status in (200, 409)
    assert await keeper.eas_feed() == before


async def test_ids_times_and_the_numbers_of_holds_never_go_back(keeper):
    for zone in ("035", "037"):
        await bulletin(keeper, product(0, f"NEW IAC{zone}", words="This is a test."))
    await keeper.publish(cap(identifier="OLD", code="CEM"))
    aired = await keeper.publish(cap())
    last = await keeper.publish(cap(identifier="QUIET", extra=[("BLOCKCHANNEL", "EAS")]))
    updated = (await keeper.get(f"{REST}/update")).xml.findtext("a:updated", namespaces=ATOM)
    keeper.advance(days=60)
    await Retention(keeper.hub).delete_due()
    assert await stored(keeper) == [aired["id"], last["id"]]

    keeper.now = SENT - timedelta(minutes=1)
    await keeper.start()
    assert (await keeper.get(f"{REST}/update")).xml.findtext("a:updated", None, ATOM) == updated
    following = await keeper.publish(cap(identifier="NEXT", code="FRW"))
    assert int(following["id"]) == int(last["id"]) + 1 and following["received"] > last["received"]
    await bulletin(keeper, product(0, "NEW IAC039", words="This is a test."))
    assert column((await keeper.hub.read(rows_in))["holds"], "id") == [2, 3]


def flood(day, action):
    """Until further notice."""
    start = START + timedelta(days=day)
    data = product(0, f"{action} IAC035", level="FA.W", start=start).replace(b"WSW", b"FLW")
    return data.replace(f"-{start + timedelta(hours=1):%y%m%dT%H%MZ}/".encode(), b"-000000T0000Z/")


async def test_an_event_that_is_still_running_does_not_sound_again(keeper):
    (first,) = await bulletin(keeper, flood(0, "NEW"))
    assert await keeper.eas_feed() == [first]
    assert await sweep(keeper, days=90) == [first]
    (second,) = await bulletin(keeper, flood(90, "CON"))
    assert (await keeper.get(f"/v1/alerts/{second}"))["eas"] is None
    assert {first, second} <= {*await sweep(keeper, days=150)}
    assert not {first, second} & {*await sweep(keeper, days=52)}


async def test_last_years_event_goes_though_its_number_is_in_use_again(keeper):
    await bulletin(keeper, product(0, "NEW IAC035"))
    keeper.advance(days=365)
    this_year = await bulletin(keeper, product(0, "NEW IAC035", start=START + YEAR))
    assert await sweep(keeper) == this_year


def test_an_event_is_kept_for_as_long_as_a_bulletin_could_continue_it():
    assert aging.EVENT_GAP >= timeline._LONGEST_GAP
    assert aging.OPEN_EVENT_GAP >= timeline._LONGEST_OPEN_GAP


async def test_pages_and_routes_do_without_a_deleted_relative(keeper):
    first = (await keeper.publish(cap()))["id"]
    second = (await keeper.publish(update()))["id"]
    named = str(alert(identifier="EX-U", sent=SENT + timedelta(minutes=2)).identity)
    third = (await keeper.publish(update(named, identifier="EX-3", expires=SENT + YEAR)))["id"]
    assert await sweep(keeper, days=60) == [second, third]

    key = await keeper.hub.write(sessions.begin, keeper.token, keeper.now)

    async def status(path):
        return (await keeper.get(path, keeper.token, headers={"Cookie": f"{COOKIE}={key}"})).status

    for each in ("/v1/alerts/{}", "/v1/alerts/{}/cap.xml", "/console/alerts/{}"):
        assert [await status(each.format(n)) for n in (first, second, third)] == [404, 200, 200]
    assert await status(f"{REST}/eas/{first}") == 404
    pages = ["/", "/v1/alerts", "/console/log", "/console/report?month=2026-03"]
    pages += [f"/console/alerts/{third}/cancel", f"/console/compose?update={third}"]
    assert [await status(each) for each in pages] == [200] * len(pages)
    async with keeper.session.get(f"{keeper.url}/v1/stream", headers={"Last-Event-ID": "1"}) as s:
        assert first.encode() not in await s.content.readuntil(f"id: {third}".encode())
    assert (await keeper.post(b"{}", path=f"/v1/alerts/{third}/cancel")).status == 201
    assert third not in await keeper.eas_feed()


async def test_the_worker_deletes_in_small_transactions(keeper, monkeypatch):
    monkeypatch.setattr(aging, "BATCH", 2)
    monkeypatch.setattr(chain, "BATCH_ENTRIES", 4)
    for number in range(5):
        await fresh(keeper, f"EX-{number}", locations=(f"01900{2 * number + 1}",))
    for _ in range(3):
        await keeper.hub.record_refusal("admin", "large", bytes(chain.BATCH_BYTES // 2))
    keeper.advance(days=60)
    await fresh(keeper)
    monkeypatch.setattr(retention, "LOOK_SECONDS", 0.01)
    worker = asyncio.create_task(Retention(keeper.hub).keep_running())
    await until(lambda: keeper.log("pruned", "entries up to 9:"))
    worker.cancel()
    reasons = [each.reason.partition(":")[0] for each in await keeper.log("pruned")]
    assert [each.split()[1] for each in reasons[:3]] == ["2", "2", "1"]
    assert [each.split()[-1] for each in reasons[3:]] == ["4", "8", "9"]
    assert not (await keeper.hub.read(chain.verify)).faults


async def test_an_altered_log_is_not_pruned_out_of_sight(keeper):
    await keeper.publish(cap())
    await keeper.hub.write(lambda c: c.execute(text("UPDATE log SET actor = 'x' WHERE number = 2")))
    keeper.advance(days=60)
    with pytest.raises(StoreError, match="not pruned, because entry 2"):
        await Retention(keeper.hub).delete_due()
    assert len((await keeper.hub.read(chain.verify)).faults) == 1


@pytest.mark.parametrize("part", ["cap.xml", "area.geojson"])
async def test_an_alert_deleted_between_two_reads_is_no_crash(keeper, monkeypatch, part):
    old = await fresh(keeper, "OLD")
    keeper.advance(days=40)
    await fresh(keeper, locations=("002020",))
    read = keeper.hub.read

    async def swept_first(query, *args, **kwargs):
        if query is alerts.document and args == (int(old),):
            await Retention(keeper.hub).delete_due()
        return await read(query, *args, **kwargs)

    monkeypatch.setattr(keeper.hub, "read", swept_first)
    answers = [await keeper.get(f"/v1/alerts/{old}/{part}") for _ in range(2)]
    assert [each.status for each in answers] == [503, 404]
