"""Cancelling and correcting from an alert's page."""

import asyncio
from datetime import timedelta
from itertools import count

import pytest
from playwright.async_api import expect

from capbridge.cap.model import Scope, Status
from capbridge.hub.records import Ground, Refusal
from capbridge.hub.store import tables
from tests.console.test_alert import marked_up, part, published
from tests.console.test_frame import MARKUP
from tests.hub.duty.test_corrections import PHONES, WORDS
from tests.hub.intake.test_gateway import product, sounded, take
from tests.samples import cancel, cap, update

LIVE = {"confirm": "SEND LIVE"}


async def submit(guest, page, **typed):
    """Its last form, as a browser would send it."""
    form = page.tree.forms[-1]
    return await guest.post(form.action, dict(form.form_values()) | typed)


async def review(guest, path, **typed):
    return await submit(guest, await guest.get(f"{path}/cancel?correct"), **{"text": WORDS} | typed)


async def stored(bridge):
    listed = (await bridge.get("/v1/alerts", bridge.token))["alerts"]
    return [each["msg_type"] for each in reversed(listed)]


def keep_ticking(bridge):
    """So that no two messages are written in the same second."""
    ticks = count(120)
    bridge.hub.clock = lambda: bridge.now + timedelta(seconds=next(ticks))


@pytest.mark.parametrize(
    ("changes", "button"),
    [
        ({}, "Cancel the real alert"),
        ({"code": "RWT"}, "Cancel the test"),
        ({"status": Status.DRAFT}, "Cancel the draft"),
        ({"scope": Scope.PRIVATE, "addresses": "x"}, "Cancel the real alert"),
    ],
)
async def test_a_cancel_takes_one_page_and_a_double_click_sends_one(bridge, admin, changes, button):
    asking = await admin.get(await published(bridge, cap(**changes)) + "/cancel")
    assert button in asking and await stored(bridge) == ["Alert"]
    keep_ticking(bridge)
    for page in await asyncio.gather(submit(admin, asking), submit(admin, asking)):
        assert part(page, "state").startswith("Cancelled")
    assert await stored(bridge) == ["Alert", "Cancel"]


async def test_anothers_alert_looks_like_none_and_a_cancel_is_no_alert(bridge, guest):
    path = await published(bridge, cap())
    await guest.sign_in(await bridge.originator("other"))
    for tail in ("cancel", "issue"):
        assert (await guest.get(f"{path}/{tail}")).status == 404
        assert (await guest.post(f"{path}/{tail}", step="cancel", **LIVE)).status == 404
    await guest.sign_in(await bridge.originator("trainee", supervisor=True, test_only=True))
    assert "is test-only" in await guest.get(f"{path}/cancel")
    await guest.sign_in()
    assert (await guest.post(f"{path}/cancel")).status == 400
    assert await stored(bridge) == ["Alert"]
    assert (await guest.get(await published(bridge, cancel()) + "/cancel")).status == 409


async def test_an_update_that_came_meanwhile_must_be_seen_first(bridge, admin):
    path = await published(bridge, cap())
    pages = [await admin.get(f"{path}/cancel"), await review(admin, path)]
    await bridge.publish(update(headline="Leave Seward too"))
    for page in pages:
        again = await submit(admin, page, **LIVE)
        assert again.status == 409 and "Leave Seward too" in again and "all 2 versions" in again
    assert await stored(bridge) == ["Alert", "Update"]


async def test_a_correction_goes_out_as_shown_once_and_only_when_typed(bridge, admin):
    path = await published(bridge, cap(extra=PHONES))
    shown = await review(admin, path, spanish_text="No hay derrumbe.")
    assert (await submit(admin, shown, confirm="yes")).status == 422
    back = await submit(admin, shown, step="edit")
    assert back.tree.forms[-1].fields["spanish_text"] == "No hay derrumbe."
    assert await stored(bridge) == ["Alert"]
    sent = await submit(admin, shown, **LIVE)
    assert "Sent to NWEM, EAS, WEA, Public feeds" in sent and "which is cancelled" in sent
    for what in ("//*[@class='same']//text()", "//article//text()"):
        assert sent.tree.xpath(what) == shown.tree.xpath(what) != []
    assert "A correction went out already" in await admin.get(f"{path}/cancel?correct")


async def test_seeing_what_will_go_out_stores_nothing(bridge, admin):
    def rows(connection):
        return [connection.execute(each.select()).all() for each in tables.metadata.sorted_tables]

    path = await published(bridge, cap())
    before = await bridge.hub.read(rows)
    assert "Then this goes out" in await review(admin, path)
    assert await bridge.hub.read(rows) == before


async def test_other_alerts_of_the_event_are_said_to_stay_in_force(bridge, admin):
    first, _ = (await take(bridge, product(0, "NEW IAC035", "NEW IAC037")))["alerts"]
    path = f"/console/alerts/{first}"
    asking = await admin.get(f"{path}/cancel")
    for page in (asking, await review(admin, path), await submit(admin, asking)):
        assert "STAYS IN FORCE" in page


async def test_a_double_click_sends_one_correction(bridge, admin):
    shown = await review(admin, await published(bridge, cap()))
    keep_ticking(bridge)
    first, second = await asyncio.gather(*(submit(admin, shown, **LIVE) for _ in range(2)))
    assert first.url == second.url and await stored(bridge) == ["Alert", "Cancel", "Alert"]


async def test_a_test_needs_no_typing_unless_its_correction_has_a_real_code(bridge, admin):
    path = await published(bridge, cap(code="RWT"))
    assert (await submit(admin, await review(admin, path, event_code="CEM"))).status == 422
    assert "Sent to" in await submit(admin, await review(admin, path))
    assert await sounded(bridge) == ["RWT-002122"] * 2


@pytest.mark.parametrize(
    ("typed", "field", "words"),
    [
        ({"text": " "}, "text", "Say what was wrong"),
        ({"text": "é" * 1501}, "text", "1,501 characters"),
        ({"text": WORDS * 2}, "short_text", "reached phones"),
        ({"spanish_text": WORDS * 2}, "spanish_short_text", "reached phones"),
        ({"spanish_short_text": "No."}, "spanish_text", "only with this one"),
        ({"event_code": ""}, "event_code", "may not use the event code CEM"),
    ],
)
async def test_a_mistake_stands_beside_its_field_and_nothing_is_lost(
    bridge, guest, typed, field, words
):
    token = await bridge.originator("borough", event_codes=("EVI",))
    path = await published(bridge, cap(extra=PHONES), token)
    await guest.sign_in(token)
    page = await review(guest, path, **{"event_code": "EVI"} | typed)
    assert words in part(page, f"{field}-about") and "The alert is NOT cancelled" in page
    assert "is cancelled" not in page
    assert {name: page.tree.forms[-1].fields[name] for name in typed} == typed
    assert await stored(bridge) == ["Alert"]


async def test_a_correction_refused_after_its_cancel_is_loud(bridge, admin, monkeypatch):
    shown, publish = await review(admin, await published(bridge, cap())), bridge.hub.publish

    async def refuse_corrections(submission, **options):
        if b"CORRECTION" in submission.data:
            raise Refusal(Ground.UNAVAILABLE, "this server cannot sign")
        return await publish(submission, **options)

    monkeypatch.setattr(bridge.hub, "publish", refuse_corrections)
    page = await submit(admin, shown, **LIVE)
    assert page.status == 503 and "was NOT sent. The alert is cancelled." in page
    assert page.tree.forms[-1].fields["text"] == WORDS


async def test_a_held_correction_is_loud_and_is_held_once(bridge, guest):
    plan = 'name = "careful"\nextends = "default"\napproval = ["CEM"]'
    (bridge.folder / "careful.toml").write_text(plan)
    await bridge.start('[eas]\nplan = "careful.toml"')
    await guest.sign_in()
    shown = await review(guest, await published(bridge, cap()))
    assert "will NOT go out until a second originator" in shown
    keep_ticking(bridge)
    for _ in range(2):
        page = await submit(guest, shown, **LIVE)
        assert "the correction has NOT gone out" in page and "Open hold 1" in page
    assert await stored(bridge) == ["Alert", "Cancel"]


async def test_in_a_browser_an_alert_is_cancelled_and_corrected(bridge, browser):
    path = await published(bridge, marked_up())
    await (await browser.sign_in()).close()
    tab = await browser.open(f"{path}/cancel")
    await browser.check(tab)
    await tab.get_by_role("link", name="cancel and correct it").click()
    for name in ("text", "short_text", "spanish_text", "spanish_short_text"):
        await tab.locator(f"#{name}").fill(MARKUP)
    await browser.check(tab)
    await tab.get_by_role("button", name="See what will go out").click()
    await tab.get_by_label("To confirm").fill("send live")
    assert await tab.locator("main img, main script").count() == 0
    await browser.check(tab)
    await tab.get_by_role("button", name="Cancel, and send").dblclick()
    await expect(tab.locator("#sent")).to_contain_text("Sent to", timeout=30_000)
    assert await stored(bridge) == ["Alert", "Cancel", "Alert"]


@pytest.mark.parametrize(("code", "tests"), [("EVI", False), ("RWT", True)])
async def test_only_codes_that_may_correct_it_are_offered(bridge, admin, code, tests):
    path = f"/console/alerts/{(await bridge.publish(cap(code=code)))['id']}"
    codes = set((await admin.get(f"{path}/cancel?correct")).tree.xpath("//option/@value"))
    assert "CEM" in codes and not codes & {"EAN", "NPT"} and ("RWT" in codes) == tests
    page = await admin.post(f"{path}/cancel", step="review", text=WORDS, event_code="EAN")
    assert page.status == 422 and await stored(bridge) == ["Alert"]


async def test_a_correction_outlives_a_sign_in_on_another_tab(bridge, admin):
    page = await review(admin, f"/console/alerts/{(await bridge.publish(cap()))['id']}")
    await admin.sign_in()
    kept = await admin.post(page.url.path, page.tree.forms[-1].form_values(), **LIVE, csrf="old")
    assert kept.status == 403 and WORDS in kept
    assert (await submit(admin, kept)).tree.get_element_by_id("text").value == WORDS
    assert await stored(bridge) == ["Alert"]
