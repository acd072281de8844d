"""The device feed of each operational area."""

import feedparser
import pytest

from tests.bridge import ATOM, REST
from tests.samples import LATER, alert, cancel, cap, update

SINCE = "2026-01-01T00:00:00Z"
BOROUGHS = {
    "013": "sand-point", "016": "unalaska", "020": "anchorage", "050": "bethel",
    "063": "cordova valdez", "066": "glennallen", "070": "dillingham", "090": "fairbanks",
    "110": "juneau", "122": "kenai", "130": "ketchikan", "150": "kodiak", "170": "matsu",
    "180": "nome", "185": "barrow", "188": "kotzebue", "195": "petersburg", "220": "sitka",
    "261": "cordova glennallen valdez", "275": "wrangell", "290": "fairbanks galena mcgrath",
}  # fmt: skip


@pytest.fixture
async def alaska(bridge):
    await bridge.start('[eas]\nplan = "alaska"')
    return bridge


async def reached(bridge, answer):
    found = []
    for area in sorted(bridge.hub.plan.areas):
        if answer["id"].encode() in (await bridge.get(f"/areas/{area}{REST}/feed")).body:
            found.append(area)
    return found


async def test_each_borough_reaches_its_own_areas(alaska):
    for borough, areas in BOROUGHS.items():
        answer = await alaska.publish(cap(identifier=borough, locations=(f"002{borough}",)))
        assert await reached(alaska, answer) == areas.split()


@pytest.mark.parametrize(
    ("code", "location"), [("CEM", "002000"), ("NIC", "000000"), ("EAN", "011001")]
)
async def test_a_statewide_or_national_code_reaches_all_22(alaska, code, location):
    xml = cap(code=code, locations=(location,))
    answer = await alaska.publish(xml if code == "CEM" else xml.replace(b">CIV<", b">PEP<"))
    assert len(await reached(alaska, answer)) == 22


async def test_a_borough_in_no_area_is_named_and_an_operator_can_add_it(alaska):
    answer = await alaska.publish(cap(locations=("002100",)))
    assert answer.warns("no operational area of the plan alaska has 002100")
    assert (await reached(alaska, answer), await alaska.eas_feed()) == ([], [answer["id"]])
    edited = 'extends = "alaska"\nareas.juneau = ["002110", "002100"]'
    (alaska.folder / "own.toml").write_text(edited)
    await alaska.start('[eas]\nplan = "own.toml"')
    assert await reached(alaska, answer) == ["juneau"]


async def test_a_device_stays_under_its_base_and_needs_no_query(alaska):
    number = (await alaska.publish(cap()))["id"]
    signed = (await alaska.get(f"{REST}/eas/{number}")).body
    alaska.hub.read = None
    base = f"{alaska.url}/areas/kenai{REST}"
    response = await alaska.get(f"{base}/feed/")
    feed = feedparser.parse(response.body)
    (entry,) = feed.entries
    assert (feed.feed.id, entry.link, entry.id) == (f"{base}/feed", *[f"{base}/eas/{number}"] * 2)
    assert (await alaska.get(entry.link)).body == signed
    again = await alaska.get(f"{base}/feed", headers={"If-None-Match": response.headers["ETag"]})
    assert again.status == 304
    assert (await alaska.get(f"/areas/nome{REST}/eas/{number}")).status == 404
    for name in ("eas", "public"):
        for area, count in (("kenai", 1), ("nome", 0)):
            assert (
                len((await alaska.get(f"/areas/{area}{REST}/{name}/recent/{SINCE}")).xml) == count
            )


async def test_an_expired_alert_leaves_the_area_feed(alaska):
    answer = await alaska.publish(cap())
    assert await reached(alaska, answer) == ["kenai"]
    alaska.advance(hours=1)
    assert await reached(alaska, answer) == []
    assert (await alaska.get(f"/areas/kenai{REST}/eas/{answer['id']}")).status == 403


async def test_updated_moves_only_for_the_area_and_never_back(alaska):
    async def updated(area):
        root = (await alaska.get(f"/areas/{area}{REST}/update")).xml
        return root.findtext("a:updated", namespaces=ATOM)

    before = await updated("nome")
    answer = await alaska.publish(cap())
    assert (await updated("kenai"), await updated("nome")) == (answer["received"], before)
    alaska.advance(hours=2)
    await alaska.start()
    assert await updated("kenai") == answer["received"]


async def test_an_update_and_a_cancel_reach_every_area_that_had_the_alert(alaska):
    first = await alaska.publish(cap(locations=("002122", "002180")))
    alaska.advance(minutes=2)
    moved = await alaska.publish(update(locations=("002122", "002220")))
    assert await reached(alaska, moved) == ["kenai", "nome", "sitka"]
    assert await reached(alaska, first) == []
    await alaska.start()
    ended = await alaska.publish(cancel(str(alert(identifier="EX-U", sent=LATER).identity)))
    assert await reached(alaska, ended) == ["kenai", "nome", "sitka"]


async def test_an_update_reaches_them_on_the_public_channel_too(alaska):
    await alaska.publish(cap(code="ADR", locations=("002180",)))
    await alaska.publish(update(code="ADR"))
    (only,) = (await alaska.get(f"/areas/nome{REST}/public/recent/{SINCE}")).xml
    assert only.findtext("{*}identifier") == "EX-U"


@pytest.mark.parametrize("path", ["feed", "update", "eas/1", f"eas/recent/{SINCE}"])
async def test_an_unknown_area_is_an_error_and_not_an_empty_feed(alaska, path):
    answer = await alaska.get(f"/areas/homer{REST}/{path}")
    assert answer.status == 404 and "kenai" in answer["detail"]
