"""Compose in headless Chromium."""

import pytest
from playwright.async_api import expect

from tests.console.test_compose import ONE, TWO
from tests.console.test_frame import MARKUP


@pytest.fixture(autouse=True)
def patience():
    expect.set_options(timeout=30_000)
    yield
    expect.set_options(timeout=None)


async def pick(tab, typed, name):
    await tab.get_by_label("Find a county").fill(typed)
    await tab.get_by_role("checkbox", name=name).click()
    await expect(tab.locator("#chosen").get_by_role("checkbox", name=name)).to_be_checked()


async def test_compose_preview_send_see_it_arrive_and_cancel_it(bridge, browser):
    watching = await browser.sign_in()
    tab = await browser.open("/console/compose")
    await tab.get_by_role("link", name="Evacuation").click()
    await tab.get_by_role("radio", name="Actual").check()
    await tab.get_by_label("Your agency").fill("Example County")
    await pick(tab, "DONA ana", "Doña Ana County")
    for name in ("headline", "description", "instruction", "short"):
        await tab.locator(f"#en_{name}").fill("Fire.\nLeave Organ now.")
    key = await tab.locator("[name=key]").input_value()
    await tab.get_by_role("button", name="Review").click()
    await expect(tab.locator("#send")).to_be_visible()
    await tab.go_back()
    await expect(tab.locator("#chosen").get_by_role("checkbox", name="Doña Ana")).to_be_checked()
    await expect(tab.get_by_label("Your agency")).to_have_value("Example County")
    await expect(tab.locator("[name=key]")).to_have_value(key)

    await tab.locator("#en_short").fill("🔥" * 91)
    await expect(tab.locator("#en_short-count")).to_have_text("91 of 90, 1 too many")
    await tab.get_by_role("button", name="Review").click()
    await expect(tab.locator("#summary li")).to_have_text(
        "Short text for phones: It has 91 characters. Shorten it to 90."
    )
    await browser.check(tab)
    await tab.locator("#en_short").fill("Fire. Leave Organ now.")
    await tab.get_by_role("button", name="Review").click()
    await expect(tab.get_by_role("heading", name="Review a LIVE alert")).to_be_visible()
    await tab.get_by_role("button", name="Get the English speech").click()
    await expect(tab.locator("audio")).to_be_visible()
    await expect(tab.locator("audio")).to_have_js_property("readyState", 4)
    assert await tab.locator("audio").evaluate("it => it.paused && !it.played.length")
    await browser.check(tab)

    await tab.get_by_label("To confirm").fill("SEND LIVE")
    await tab.get_by_role("button", name="Send the live alert").dblclick()
    await expect(tab).to_have_url(f"{bridge.url}/console/alerts/{ONE}?sent")
    await expect(watching.get_by_role("link", name="Evacuation Immediate")).to_be_visible()
    assert await bridge.public_feed() == await bridge.eas_feed() == [ONE]

    await tab.go_back()
    await expect(tab.get_by_text("You have already sent this")).to_be_visible()
    await expect(tab.locator("#send")).to_be_hidden()
    await tab.get_by_role("link", name=f"alert {ONE}").click()
    await tab.locator(f"a[href='/console/alerts/{ONE}/cancel']").click()
    await tab.get_by_role("button", name="Cancel the real alert").click()
    await expect(watching.get_by_text("No real alert is in force")).to_be_visible()
    assert await bridge.eas_feed() == [TWO]


async def test_markup_in_every_field_stays_inert(bridge, browser):
    markup = f'"></textarea>{MARKUP}'
    tab = await browser.sign_in()
    await tab.goto(f"{bridge.url}/console/compose?template=civil")
    await tab.get_by_role("radio", name="Exercise").check()
    await tab.get_by_label("Spanish too").check()
    await tab.get_by_text("Urgency, sender").click()
    await pick(tab, "kenai", "Kenai Peninsula")
    fields = "#compose :is(textarea, input:not([type]), [type=search])"
    await tab.locator(fields).evaluate_all("(all, it) => all.forEach(f => f.value = it)", markup)

    async def press(button, then):
        await tab.get_by_role("button", name=button).click()
        await expect(then).to_be_visible()
        assert await tab.locator("main img, main script").count() == 0

    await press("Review", tab.locator("#summary"))
    assert set(await tab.locator(fields).evaluate_all("all => all.map(f => f.value)")) == {markup}
    await tab.locator("#polygon").fill("")
    await press("Review", tab.get_by_role("heading", name="Review the exercise"))
    await expect(tab.locator("#es-text")).to_contain_text(markup)
    await browser.check(tab)
    await press("Send the exercise", tab.locator(f"a[href='/console/compose?update={ONE}']"))
    await tab.goto(f"{bridge.url}/console/compose?update={ONE}")
    await expect(tab.locator("#es_long")).to_have_value(markup)
    assert await tab.locator("main img, main script").count() == 0
