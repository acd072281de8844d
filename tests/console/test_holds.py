"""What an approver sees."""

import pytest
from playwright.async_api import expect

from tests.console.test_compose import ONE, review
from tests.console.test_frame import MARKUP
from tests.hub.duty.test_desk import DOUBTFUL, decide
from tests.hub.intake.test_gateway import product, take
from tests.samples import cancel, cap, update


@pytest.fixture
async def second(bridge):
    (bridge.folder / "careful.toml").write_text('extends = "default"\napproval = ["EVI"]')
    await bridge.start('eas.plan = "careful.toml"')
    return await bridge.originator("second")


async def test_it_shows_what_would_go_out_and_then_what_did(bridge, second, guest):
    await bridge.post(cap(description="This is a test."))
    await guest.sign_in(second)
    page = await guest.get("/console/holds/1")
    for words in ("EAS: yes", "WEA: no", "Kenai Peninsula", "published as real", "HAS ISSUED AN"):
        assert words in page
    assert page.tree.xpath("//figure//svg") and "will NOT go out until" not in page
    assert "AT 9:30 AM" in page.tree.find_class("sentence")[0].text
    assert await bridge.public_feed() == []
    page = await guest.post("/console/holds/1/release", confirm="SEND LIVE", reason="I rang them")
    assert page.url.path == "/console/holds/1" and "second decided" in page and "I rang" in page
    assert page.tree.xpath(f"//main//a[@href='/console/alerts/{ONE}']")


async def test_a_bulletin_is_previewed_against_the_history_of_now(bridge, admin):
    await take(bridge, DOUBTFUL)
    page = await admin.get("/console/holds/1")
    assert "EAS: yes" in page and "Cherokee" in page and "released by" not in page
    await take(bridge, product(5, "CAN IAC035"))
    assert "EAS: yes" not in await admin.get("/console/holds/1")


async def test_a_waiting_update_is_named_until_its_alert_is_cancelled(bridge, second, guest):
    await bridge.post(cap())
    await decide(bridge, "release", second)
    await bridge.post(update())
    path, words = f"/console/alerts/{ONE}", "An Update waits for approval: hold 2"
    assert words not in await guest.get(path)
    await guest.sign_in()
    assert words in await guest.get(path) and words in await review(guest, f"?update={ONE}", {})
    await bridge.publish(cancel())
    assert words not in await guest.get(path)
    await guest.sign_in(second)
    page = await guest.get("/console/holds/2")
    assert "has been cancelled" in page and "1 held" not in page and "SEND LIVE" not in page


async def test_in_a_browser_a_hold_follows_the_server(bridge, second, browser):
    await bridge.post(cap(event=MARKUP, headline=MARKUP))
    await browser.sign_in(second)
    tab = await browser.open("/console/holds/1")
    await browser.check(tab)
    await decide(bridge, "discard", body=b'{"reason": "<img src=x> wrong town"}')
    await expect(tab.get_by_text("wrong town")).to_be_visible(timeout=30_000)
    await expect(tab.get_by_label("To confirm")).to_be_hidden()
    assert await tab.locator("main img, main script").count() == 0


async def test_in_a_browser_the_report_to_print_fits_a_phone(bridge, browser):
    await bridge.publish(cap(code="RWT"))
    agent = {"User-Agent": "Decoder/" + "1234567890" * 10}
    await bridge.get("/IPAWSOPEN_EAS_SERVICE/rest/feed", headers=agent)
    await browser.sign_in()
    tab = await browser.open("/console/report.html")
    await expect(tab.get_by_text("Decoder/")).to_be_visible()
    await browser.check(tab)
