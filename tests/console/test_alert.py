"""An alert's page."""

from datetime import UTC, datetime

import pytest
from playwright.async_api import expect
from sqlalchemy import update as sql_update

from capbridge.cap.model import Area, Pair, Resource, Scope, Status
from capbridge.cap.signature.sign import sign
from capbridge.hub.store import deliveries, tables
from tests.console.test_frame import MARKUP
from tests.hub.intake.test_gateway import product, take
from tests.products.aviation.test_aerodrome import threat
from tests.samples import HEADER, alert, cancel, cap, info, update


async def published(bridge, data, token=None):
    """The address of its page."""
    return f"/console/alerts/{(await bridge.publish(data, token))['id']}"


def part(page, name):
    return " ".join(page.tree.get_element_by_id(name).text_content().split())


def actions(page):
    return page.tree.xpath("//*[@id='actions']/a/@id")


def marked_up():
    place = Area(area_desc=MARKUP, geocodes=(Pair("SAME", "002122"),))
    texts = (
        "event",
        "headline",
        "description",
        "instruction",
        "sender_name",
        "contact",
        "audience",
    )
    return cap(
        **dict.fromkeys(texts, MARKUP),
        note=MARKUP,
        web="javascript:alert(3)",
        areas=(place,),
        extra=[(MARKUP, MARKUP), ("CMAMtext", MARKUP), ("WEAHandling", "Imminent Threat")],
        resources=(Resource(resource_desc=MARKUP, mime_type="image/png", uri="javascript:x"),),
    )


async def test_anyone_reads_a_public_alert_in_each_language_with_its_header(bridge, guest):
    spanish = info(language="es-US", headline="Salga ahora")
    page = await guest.get(await published(bridge, cap(infos=(info(), spanish))))
    assert part(page, "state").startswith("In force Actual Evacuation Immediate")
    assert page.tree.xpath("//*[@lang='es-US']/h3/text()") == ["Salga ahora"]
    for words in (HEADER, "CIV Civil authorities", "002122 Kenai Peninsula Borough", "Day 63"):
        assert words in page
    assert page.tree.xpath("//figure//svg")
    (player,) = page.tree.xpath("//audio")
    assert player.get("preload") == "none" and "autoplay" not in player.attrib
    assert "real alert tones" in part(page, player.get("aria-describedby"))


async def test_only_those_who_may_end_it_see_its_workings(bridge, guest):
    owner = await bridge.originator("harbourmaster")
    path = await published(bridge, cap(description="This is a test."), owner)
    secrets = ("harbourmaster", "rule profile", "published as real", "Log and deliveries")
    for token in (None, await bridge.originator("other")):
        if token:
            await guest.sign_in(token)
        for page in (await guest.get(f"{path}?sent"), await guest.get(f"{path}/state")):
            assert [each for each in (*secrets, "Sent to") if each in page] == []
            assert actions(page) == []
    await guest.sign_in(owner)
    page = await guest.get(path)
    assert all(each in page for each in secrets)
    assert actions(page) == ["update", "cancel", "correct"]


@pytest.mark.parametrize("tail", ["", "/state", "/cap.xml", "/area.geojson"])
async def test_a_private_alert_looks_like_none_but_to_its_own(bridge, guest, tail):
    posted = await bridge.publish(cap(scope=Scope.PRIVATE, addresses="clinic"))
    path = f"/console/alerts/{posted['id']}{tail}"
    hidden, missing = await guest.get(path), await guest.get(f"/console/alerts/7{tail}")
    assert hidden.status == 404 and hidden.text.replace(posted["id"], "7") == missing.text
    await guest.sign_in(await bridge.originator("clinic"))
    page = await guest.get(path)
    assert page.status == 200
    if tail == "/cap.xml":
        assert page.body == (await bridge.get(posted["links"]["cap"], bridge.token)).body


async def test_versions_follow_an_alert_to_its_end_and_hide_private_ones(bridge, guest):
    first = await published(bridge, cap())
    await bridge.publish(update(identifier="EX-P", scope=Scope.PRIVATE, addresses="x"))
    second = await published(bridge, update())
    page = await guest.get(f"{first}/state")
    assert part(page, "state").startswith("Superseded") and not page.tree.xpath("//audio")
    assert page.tree.xpath("//*[@id='versions']//a/@href") == [second]
    last = await published(bridge, cancel("alerts@example.org,EX-U,2026-03-04T09:32:00-09:00"))
    assert part(await guest.get(second), "state").startswith("Cancelled")
    assert part(await guest.get(last), "state").startswith("Cancellation")


async def test_a_version_left_on_a_channel_says_so_and_can_be_cancelled(bridge, admin):
    path = await published(bridge, cap())
    await bridge.publish(update(extra=[("BLOCKCHANNEL", "EAS")]))
    page = await admin.get(path)
    assert "still on EAS" in part(page, "state") and actions(page) == ["cancel", "correct"]


async def test_an_exercise_has_no_tones_and_an_expired_alert_says_so(bridge, admin):
    path = await published(bridge, cap(status=Status.EXERCISE))
    page = await admin.get(path)
    assert "Exercise: not a real alert" in part(page, "state") and "ZCZC" not in page
    bridge.advance(hours=2)
    assert part(await admin.get(path), "state").startswith("Expired")


async def test_the_signature_is_checked_on_the_stored_bytes(bridge, guest):
    signed = sign(alert(identifier="EX-2"), await bridge.cog("120082"), now=bridge.now)
    ours, theirs = await published(bridge, cap()), await published(bridge, signed)
    assert "Signed by this server. It came here unsigned. Valid" in await guest.get(ours)
    assert "Signed by its originator. Valid" in await guest.get(theirs)
    for xml, words in (
        (signed.replace(b"Leave now", b"Stay"), "signature fails"),
        (b"<", "damaged"),
    ):
        change = sql_update(tables.documents).values(xml=xml)
        await bridge.hub.write(lambda connection, change=change: connection.execute(change))
        page = await guest.get(theirs)
        assert words in page and "Signed by" not in page


async def test_a_bulletin_stands_beside_its_cap(bridge, guest):
    (number,) = (await take(bridge, product(0, "NEW IAC035")))["alerts"]
    bulletin, xml = (await guest.get(f"/console/alerts/{number}")).tree.xpath("//pre/text()")
    assert "WFUS53 KFSD" in bulletin and "<event>Tornado Warning</event>" in xml


async def test_after_sending_a_channel_that_was_missed_is_loud(bridge, admin):
    page = await admin.get(await published(bridge, cap()) + "?sent")
    assert part(page, "sent") == "Sent to NWEM, EAS, Public feeds."
    page = await admin.get(await published(bridge, cap(identifier="EX-2")) + "?sent")
    assert "It did NOT reach EAS" in part(page, "sent") and "[same-header]" in part(page, "sent")
    token = await bridge.originator("radio", channels=("EAS",))
    path = await published(bridge, cap(identifier="EX-3", status=Status.TEST), token)
    assert "sent to NO channel" in await admin.get(f"{path}?sent")


async def test_a_delivery_that_is_still_owed_is_shown(bridge, admin):
    number = int((await bridge.publish(cap()))["id"])
    await bridge.hub.write(deliveries.add, "upstream:state", number, bridge.now)
    owed = deliveries.Delivery("upstream:state", number, bridge.now)
    await bridge.hub.write(deliveries.postpone, owed, bridge.now, "no answer")
    history = part(await admin.get(f"/console/alerts/{number}"), "history")
    assert "Not delivered yet upstream:state Try 1 failed: no answer" in history


async def test_a_huge_alert_is_cut_short_and_says_so(bridge, guest):
    blocks = (info(description="word " * 100_000), *[info()] * 30)
    page = await guest.get(await published(bridge, cap(status=Status.TEST, infos=blocks)))
    assert page.text.count("The same text as above.") == 18
    assert "cut short here" in page and "11 more blocks" in page and len(page.body) < 400_000


async def draft_of(bridge):
    bridge.now = datetime(2024, 12, 31, 23, 59, tzinfo=UTC)
    await bridge.start("[[products.aerodromes]]\nicao = 'NFTF'\ncoast = 'Tonga'")
    bridge.sign_from_now()
    return f"/console/alerts/{(await take(bridge, threat().encode()))['alerts'][-1]}"


async def test_a_draft_is_issued_once_and_only_with_the_words_typed(bridge, guest):
    path = await draft_of(bridge)
    await guest.sign_in()
    assert actions(await guest.get(path)) == ["issue", "cancel"]
    before = await bridge.public_feed()
    assert "To Public feeds" in await guest.get(f"{path}/issue")
    assert (await guest.post(f"{path}/issue", confirm="yes")).status == 422
    assert await bridge.public_feed() == before
    for _ in range(2):
        assert "Sent to Public feeds" in await guest.post(f"{path}/issue", confirm="SEND LIVE")
    assert len(await bridge.public_feed()) == len(before) + 1
    page = await guest.get(path)
    assert "This draft became alert" in page and actions(page) == []


async def test_in_a_browser_markup_is_inert_nothing_sounds_and_a_cancel_shows(bridge, browser):
    path, asked = await published(bridge, marked_up()), []
    await (await browser.sign_in()).close()
    browser.context.on("request", lambda request: asked.append(request.url))
    tab = await browser.open(path)
    await expect(tab.get_by_role("heading", level=1)).to_have_text(MARKUP)
    assert await tab.locator("main img, main script, a[href^=javascript]").count() == 0
    await browser.check(tab)
    assert await tab.locator("audio").evaluate("player => player.paused")
    await bridge.publish(cancel())
    await expect(tab.locator(".phase")).to_have_text("Cancelled", timeout=30_000)
    assert await tab.locator("audio, #cancel, #update").count() == 0
    assert [url for url in asked if "audio" in url] == []
