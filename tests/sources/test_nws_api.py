import json
from datetime import datetime, timedelta
from itertools import pairwise

import pytest

from capbridge.cap.model import Area, MsgType, Pair, Reference
from capbridge.cap.xml import read_alert
from capbridge.hub.intake.gateway import NWS_SENDER
from capbridge.sources.vanished import MOST_AT_ONCE
from tests.hub.intake.test_gateway import nws_cap, product
from tests.samples import LATER, SENT, cancel, cap, update
from tests.sources.standins import (
    Site,
    answering,
    config,
    health,
    identifiers,
    says,
    serving,
    sounded,
    start,
    stored,
)
from tests.support import corpus

ACTIVE = "/alerts/active"


class Api(Site):
    """Newest first, two to a page. Even the last page names a next one."""

    def __init__(self):
        super().__init__()
        self.active, self.cancels, self.size = [], [], 2
        self.pages = {ACTIVE: self.listing, "/alerts": self.listing}

    def issue(self, data, **changes):
        alert = read_alert(data)
        properties = {
            "id": alert.identifier,
            "sender": alert.sender,
            "sent": alert.sent.isoformat(),
            "status": alert.status,
            "messageType": alert.msg_type,
            "references": [{"identifier": each.identifier} for each in alert.referenced],
        }
        feature = {"type": "Feature", "geometry": None, "properties": properties | changes}
        (self.cancels if alert.msg_type is MsgType.CANCEL else self.active).insert(0, feature)
        self.pages[f"/alerts/{alert.identifier}"] = data

    async def listing(self, request):
        features = self.active
        if request.path != ACTIVE:
            assert request.query["message_type"] == "cancel"
            start = datetime.fromisoformat(request.query["start"])
            sent = ((datetime.fromisoformat(f["properties"]["sent"]), f) for f in self.cancels)
            features = [feature for moment, feature in sent if moment >= start]
        at = int(request.query.get("cursor", 0))
        following = {"next": str(request.url.update_query(cursor=at + self.size))}
        page = {"type": "FeatureCollection", "features": features[at : at + self.size]}
        return json.dumps(page | {"pagination": following}).encode()

    def asked(self, path):
        return [each for each in super().asked(path) if "cursor" not in each.query]


@pytest.fixture
async def api():
    async with serving(Api()) as running:
        yield running


async def poll(bridge, api, area="AK", top=""):
    settings = f"url = '{api.url}'\ncontact = 'ops@example.org'\ninterval_seconds = 0.02"
    await start(bridge, config("nws-api", f"{settings}\nquery.area = '{area}'"), top=top)
    await api.polled(ACTIVE)


def nws(name, minute=0, **changes):
    return cap(identifier=name, sender=NWS_SENDER, sent=SENT + timedelta(minutes=minute), **changes)


def naming(name):
    return str(Reference(NWS_SENDER, name, SENT))


async def states(bridge):
    return [each["state"] for each in await stored(bridge) if each["msg_type"] != "Cancel"]


async def wait_long(bridge, api):
    await api.polled(ACTIVE, 3)
    bridge.advance(minutes=6)
    await api.polled(ACTIVE, 3)


async def test_every_page_is_read_politely_and_nothing_twice(bridge, api):
    for minute, name in enumerate("ABCDE"):
        api.issue(nws(name, minute))
    api.issue(nws("x-KEEPALIVE-7"), status="Test", event="Test Message")
    await poll(bridge, api)
    await api.polled(ACTIVE)
    assert await identifiers(bridge) == [*"ABCDE"] and api.unchanged
    await poll(bridge, api)
    (request,) = api.asked("/alerts/A")
    assert request.headers["Accept"].startswith("application/cap+xml")
    assert all("ops@example.org" in each.headers["User-Agent"] for each in api.requests)
    assert dict(api.asked(ACTIVE)[0].query) == {"area": "AK"}
    assert {"last_alert", "last_poll"} < set(await health(bridge))


async def test_a_cancel_is_found_even_after_a_long_stop(bridge, api):
    api.issue(nws("A", expires=SENT + timedelta(days=1)))
    await poll(bridge, api)
    await bridge.stop()
    api.active.clear()
    api.issue(cancel(naming("A"), sender=NWS_SENDER))
    bridge.advance(hours=9)
    await poll(bridge, api)
    await wait_long(bridge, api)
    assert await identifiers(bridge) == ["A", "EX-C"] and await states(bridge) == ["cancelled"]


async def test_a_vanished_alert_is_withdrawn_by_our_own_cancel_in_time(bridge, api):
    api.issue(nws("A"))
    await poll(bridge, api)
    (number,) = await bridge.eas_feed()
    signed = (await bridge.get(f"/v1/alerts/{number}/cap.xml")).body
    api.active.clear()
    await poll(bridge, api)
    await api.polled(ACTIVE, 25)
    assert await states(bridge) == ["active"] and await bridge.log("source", "vanished")
    await wait_long(bridge, api)
    (withdrawal,) = await bridge.eas_feed()
    ours = read_alert((await bridge.get(f"/v1/alerts/{withdrawal}/cap.xml")).body)
    assert (ours.sender, ours.references) == (bridge.hub.config.server.sender, naming("A"))
    assert await states(bridge) == ["cancelled"]
    assert (await bridge.get(f"/v1/alerts/{number}/cap.xml")).body == signed

    api.issue(update(naming("A"), sender=NWS_SENDER))
    await api.polled(ACTIVE)
    assert await states(bridge) == ["cancelled", "active"]


@pytest.mark.parametrize(
    "bad",
    [b"", b"{}", b'{"features": null}', b'{"features": [{}]}', b"[" * 9999, answering(500)],
    ids=["nothing", "no list", "null", "no ids", "deep", "500"],
)
async def test_bad_answers_withdraw_nothing(bridge, api, bad, monkeypatch):
    monkeypatch.setattr("capbridge.sources.polling.LONGEST_BACK_OFF", 0.02)
    api.issue(nws("A"))
    await poll(bridge, api)
    api.pages[ACTIVE] = bad
    await wait_long(bridge, api)
    assert (await health(bridge))["status"] != "ok" and await states(bridge) == ["active"]
    api.pages[ACTIVE] = api.listing
    await says(bridge, "ok")


async def test_an_empty_answer_now_and_then_withdraws_nothing(bridge, api):
    async def flapping(request):
        bridge.advance(minutes=3)
        empty = len(api.asked(ACTIVE)) % 3 and "cursor" not in request.query
        return b'{"features": []}' if empty else await api.listing(request)

    api.issue(nws("A", expires=SENT + timedelta(days=1)))
    await poll(bridge, api)
    api.pages[ACTIVE] = flapping
    await api.polled(ACTIVE, 9)
    assert await states(bridge) == ["active"] and len(api.asked("/alerts/A")) == 1


async def test_a_list_that_loses_most_of_its_alerts_is_not_believed(bridge, api):
    for number in range(MOST_AT_ONCE + 1):
        api.issue(nws(f"A{number}", extra=[("BLOCKCHANNEL", "EAS")]))
    await poll(bridge, api)
    api.active.clear()
    await wait_long(bridge, api)
    assert "at once" in (await health(bridge))["status"] and set(await states(bridge)) == {"active"}


async def test_an_alert_stays_while_its_update_cannot_be_had(bridge, api):
    api.issue(nws("A"))
    await poll(bridge, api)
    api.active.clear()
    api.issue(update(naming("A"), sender=NWS_SENDER))
    data = api.pages.pop("/alerts/EX-U")
    await wait_long(bridge, api)
    assert await states(bridge) == ["active"]
    api.pages["/alerts/EX-U"] = data
    await wait_long(bridge, api)
    assert await identifiers(bridge) == ["A", "EX-U"]


async def test_a_changed_query_withdraws_nothing(bridge, api):
    api.issue(nws("A"))
    await poll(bridge, api)
    await bridge.stop()
    api.active.clear()
    await poll(bridge, api, area="WA")
    await wait_long(bridge, api)
    assert await states(bridge) == ["active"]


async def test_the_copy_that_sounded_goes_when_the_event_vanishes(bridge, api):
    api.issue(nws_cap())
    await poll(bridge, api, top="products.eas = 'all'")
    (copy,) = await bridge.eas_feed()
    api.active.clear()
    county = Area(area_desc="Cherokee", geocodes=(Pair("SAME", "019035"), Pair("UGC", "IAC035")))
    vtec = "/O.CON.KFSD.TO.W.0007.000000T0000Z-260304T1930Z/"
    extra = [("VTEC", vtec), ("BLOCKCHANNEL", "EAS")]
    api.issue(cap(identifier="B", sender=NWS_SENDER, sent=LATER, areas=(county,), extra=extra))
    await wait_long(bridge, api)
    assert await bridge.eas_feed() == [copy]
    api.active.clear()
    await wait_long(bridge, api)
    assert (await bridge.get(f"/v1/alerts/{copy}"))["state"] == "cancelled"


@pytest.mark.parametrize("text_first", [True, False])
async def test_a_warning_from_the_api_and_as_text_sounds_once(bridge, api, text_first):
    await poll(bridge, api, top="products.eas = 'all'")
    if text_first:
        await bridge.post(product(0, "NEW IAC035"), path="/v1/products")
    api.issue(nws_cap())
    await api.polled(ACTIVE)
    await bridge.post(product(0, "NEW IAC035"), path="/v1/products")
    assert await sounded(bridge) == ["TOR-019035"] and "EX-1" in await identifiers(bridge)


async def test_no_address_outside_the_origin_is_followed(bridge, api):
    async with serving(Site()) as other:
        api.issue(nws("A"), **{"@id": f"{other.url}/alerts/A"})
        api.issue(nws("B"))
        api.pages["/alerts/B"] = answering(301, Location=f"{other.url}/B")
        page = {"features": api.active, "pagination": {"next": f"{other.url}/alerts"}}
        api.pages[ACTIVE] = json.dumps(page).encode()
        await poll(bridge, api, top="audio.allow_networks = ['127.0.0.1']")
        await says(bridge, "outside the configured origin")
        assert await identifiers(bridge) == ["A"] and other.requests == []


async def test_warnings_come_even_when_the_history_fails(bridge, api):
    api.issue(nws("A"))
    api.pages["/alerts"] = answering(500)
    await poll(bridge, api)
    await says(bridge, "Cancels cannot be listed")
    assert await identifiers(bridge) == ["A"]


@pytest.mark.parametrize(
    ("answer", "pauses"),
    [
        (answering(503), [0.02, 0.04, 0.08, 0.16]),
        (answering(429, Retry_After="1"), [1]),
        (
            answering(
                503,
                Date="Wed, 04 Mar 2026 18:30:00 GMT",
                Retry_After="Wed, 04 Mar 2026 18:30:01 GMT",
            ),
            [1],
        ),
        (None, [1]),
    ],
    ids=["back-off", "seconds", "date", "max-age"],
)
async def test_it_waits_as_long_as_it_is_asked(bridge, api, answer, pauses):
    api.headers = {"Cache-Control": "public, max-age=61", "Age": "60"}
    api.pages[ACTIVE] = answer or api.listing
    await poll(bridge, api)
    if len(pauses) > 1:
        await api.polled(ACTIVE, len(pauses) - 2)
    waits = [b - a for a, b in pairwise(api.times[f"{ACTIVE}?area=AK"])]
    assert all(wait >= least for wait, least in zip(waits[: len(pauses)], pauses, strict=True))


async def test_real_lists(bridge, api):
    api.size = 500
    lines = [
        line for path in corpus("nws/api").glob("*.jsonl") for line in path.read_text().splitlines()
    ]
    api.active = [json.loads(line) for line in lines]
    await poll(bridge, api)
    asked = {each.path.removeprefix("/alerts/") for each in api.requests} - {"active", "/alerts"}
    names = {each["properties"]["id"] for each in api.active}
    assert asked == {name for name in names if "KEEPALIVE" not in name}
