import re
from datetime import UTC, datetime

import pytest
from sqlalchemy import select

from capbridge.cap.xml import read_alert
from capbridge.hub.store.tables import documents
from capbridge.server.context import GATEWAY
from capbridge.server.demo import publish_demo
from tests.bridge import server_process


async def published(bridge):
    """Each alert's JSON and CAP."""
    listed = (await bridge.get("/v1/alerts", bridge.token))["alerts"]
    paths = [f"/v1/alerts/{each['id']}/cap.xml" for each in listed]
    documents = [read_alert((await bridge.get(path, bridge.token)).body) for path in paths]
    return list(zip(listed, documents, strict=True))


async def codes_on_air(bridge):
    on_air = await bridge.eas_feed()
    alerts = [alert for listed, alert in await published(bridge) if listed["id"] in on_air]
    return sorted(alert.infos[0].event_codes[0].value for alert in alerts)


@pytest.mark.parametrize(
    "now",
    [
        datetime(2026, 12, 31, 23, 59, 59, 999, UTC),
        datetime(2027, 11, 7, 10, 2, tzinfo=UTC),  # Alaska's clocks have just gone back
        datetime(2028, 3, 1, 0, 0, tzinfo=UTC),
    ],
)
async def test_the_range_of_the_product_on_any_day(bridge, now):
    bridge.now = now
    bridge.sign_from_now()
    taken = await publish_demo(bridge.app[GATEWAY], now)
    assert [each.outcome for each in taken] == ["converted"] * 6 + ["held"]
    assert [each.warnings for each in taken] == [()] * 7
    bridge.advance(hours=5)
    alerts = {}
    for listed, alert in await published(bridge):
        assert listed["state"] == "active"
        assert all(re.search("demo(n?)stra", info.description, re.I) for info in alert.infos)
        alerts[listed["event"]] = alert
    real = {event for event, alert in alerts.items() if alert.status == "Actual"}
    assert real == {"Practice/Demo Warning", "Required Weekly Test"}
    assert await codes_on_air(bridge) == ["DMO", "RWT"]
    assert [info.language for info in alerts["Evacuation Immediate"].infos] == ["en-US", "es-US"]
    assert alerts["Flash Flood Warning"].infos[0].areas[0].polygons
    assert alerts["Tsunami Warning"].status == "Test"
    assert len(alerts["Volcanic Ash Advisory"].infos) == 4


async def test_each_bulletin_is_kept_beside_its_cap(bridge):
    await publish_demo(bridge.app[GATEWAY], bridge.now)
    query = select(documents.c.bulletin).order_by(documents.c.alert_id)
    kept = await bridge.hub.read(lambda connection: connection.scalars(query).all())
    assert [each[:6] for each in kept if each] == [b"WGAK58", b"WEPA41", b"FVAK21"]


async def test_releasing_the_held_bulletin_puts_nothing_on_the_device_feed(bridge, admin):
    await publish_demo(bridge.app[GATEWAY], bridge.now)
    assert "1 held" in await admin.get("/")
    await admin.post("/console/holds/1/release", confirm="SEND LIVE")
    assert "Dense Fog Advisory" in [listed["event"] for listed, _ in await published(bridge)]
    assert await codes_on_air(bridge) == ["DMO", "RWT"]


async def test_it_first_prints_the_console_and_a_token_that_signs_in(tmp_path, guest):
    log = tmp_path / "demo.log"
    with server_process(log, "--demo") as (_, url):
        address, sign_in = log.read_text().splitlines()[:2]
        assert address == f"Open the console at {url}/"
        guest.bridge.url = url
        page = await guest.sign_in(sign_in.removeprefix("Sign in with the token "))
    assert all(words in page for words in ("Demonstration.", "Tsunami Warning", "1 held"))
