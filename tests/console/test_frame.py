"""Sign-in, Now and holds."""

import re

import pytest
from playwright.async_api import expect

from capbridge.cap.model import Scope, Severity, Status
from capbridge.errors import StoreError
from capbridge.hub.store import originators
from capbridge.server.console.display import linked
from tests.hub.duty.test_desk import DOUBTFUL
from tests.hub.intake.test_gateway import sounded, take
from tests.samples import cancel, cap

MARKUP = '<img src=x onerror="alert(1)"><script>alert(2)</script>'


async def test_now_puts_the_most_urgent_first_and_practice_apart(bridge, guest):
    for event, changes in {
        "Drill": {"status": Status.EXERCISE},
        "Grave": {},
        "Slight": {"severity": Severity.MINOR, "code": "CEM"},
        "Weekly": {"code": "RWT"},
        "Secret": {"scope": Scope.PRIVATE, "addresses": "x"},
    }.items():
        await bridge.publish(cap(identifier=event, event=event, **changes))
    page = await guest.get("/")
    assert page.tree.xpath("//h3/a/text()") == ["Grave", "Slight", "Weekly", "Drill"]
    assert "Exercise: not a real alert" in page and "Test for broadcast" in page
    assert "Secret" in await guest.sign_in()
    assert "Secret" not in await guest.sign_in(await bridge.originator("other"))


def address(route):
    return re.sub("{.*?}", "1", route.resource.canonical.replace("{kind}", "csv"))


async def test_all_but_public_alerts_needs_sign_in(bridge, guest):
    public = {"/", "/console/sign-in", "/console/attention"}
    for route in bridge.app.router.routes():
        path = route.resource.canonical
        if route.method == "HEAD" or not path.startswith("/console/") or "static" in path:
            continue
        page = await guest.request(route.method, address(route), allow_redirects=False)
        if path not in public or route.method == "POST":
            assert page.status in (303, 401, 403, 404), path
        assert "default-src 'none'" in page.headers["Content-Security-Policy"], path


async def test_no_form_is_taken_without_its_token(bridge, admin):
    for route in bridge.app.router.routes():
        path = address(route)
        if route.method == "POST" and path.startswith("/console/"):
            assert (await admin.post(path, csrf="é")).status == 403, path
    foreign = {"data": {"csrf": admin.csrf}, "headers": {"Sec-Fetch-Site": "same-site"}}
    assert (await admin.request("POST", "/console/sign-out", **foreign)).status == 403


async def test_the_cookie_is_guarded_and_changes_at_sign_in(bridge, guest):
    cookie = (await guest.get("/console/sign-in")).headers["Set-Cookie"]
    assert "HttpOnly" in cookie and "SameSite=Lax" in cookie
    assert (await guest.sign_in("cb_wrong")).status == 403
    assert (await guest.sign_in(next="//example.org/")).url.path == "/"
    (kept,) = guest.session.cookie_jar
    assert kept.value not in cookie and bridge.token not in kept.value
    assert (await guest.sign_in(next="/console/holds")).url.path == "/console/holds"


@pytest.mark.parametrize("end", ["sign-out", "revoked", "a day"])
async def test_a_session_outlives_a_restart_but_not(bridge, admin, end):
    await bridge.start()
    assert "Sign out" in await admin.get("/")
    (cookie,) = admin.session.cookie_jar
    if end == "sign-out":
        await admin.post("/console/sign-out")
    elif end == "revoked":
        await bridge.hub.write(originators.revoke_originator, "admin", bridge.now)
    else:
        bridge.advance(days=1)
    assert "Sign out" not in await admin.get("/", cookies={cookie.key: cookie.value})


async def test_holds_dead_sources_and_certificates_head_every_page(bridge, guest):
    await bridge.start("[[sources]]\nkind = 'folder'\nname = 'inbox'\npath = 'missing'")
    bridge.advance(days=1080)
    await bridge.post(DOUBTFUL, path="/v1/products")
    assert not (await guest.get("/")).tree.xpath("//*[@id='attention']/p")
    await guest.sign_in()
    labels = (await guest.get("/console/holds")).tree.xpath("//*[@id='attention']//strong/text()")
    assert labels == ["1 held", "Source down", "Certificate"]


async def test_public_alerts_still_show_while_the_store_fails(bridge, admin, monkeypatch):
    await bridge.publish(cap())

    async def fail(*arguments):
        raise StoreError("the store failed")

    monkeypatch.setattr(bridge.hub, "read", fail)
    page = await admin.get("/")
    assert "Store failing" in page and "Evacuation Immediate" in page
    assert (await admin.get("/console/holds")).status == 503


async def test_a_hold_is_released_only_with_the_words_typed(bridge, admin):
    await take(bridge, DOUBTFUL)
    assert "This is a test" in await admin.get("/console/holds/1")
    assert (await admin.post("/console/holds/1/release", confirm="yes")).status == 422
    assert await sounded(bridge) == []
    for _ in range(2):
        assert "is released" in await admin.post("/console/holds/1/release", confirm="send live")
    assert await sounded(bridge) == ["TOR-019035"]
    assert (await admin.post("/console/holds/1/discard")).status == 409


def test_only_web_addresses_become_links():
    html = linked('See https://example.org/a?b=1&c="x", javascript:alert(1) <b>ftp://x</b>.')
    assert html.count("<a ") == 1 and 'href="https://example.org/a?b=1&amp;c="' in html
    assert "<b>" not in html


async def test_in_a_browser_now_follows_the_server(bridge, browser):
    tab = await browser.sign_in()
    await bridge.publish(cap(event=MARKUP, headline=MARKUP, sender_name=MARKUP))
    await bridge.publish(cap(identifier="EX-2", status=Status.TEST))
    await take(bridge, DOUBTFUL.replace(b"Take cover", MARKUP.encode()))
    await expect(tab.get_by_role("link", name=MARKUP)).to_be_visible(timeout=30_000)
    await expect(tab.get_by_text("1 held")).to_be_visible(timeout=30_000)
    await browser.check(tab)
    for path in ("/console/holds", "/console/holds/1", "/console/holds/9", "/console/sign-in"):
        other = await browser.open(path)
        assert await other.locator("main img, main script").count() == 0
        await browser.check(other)
        await other.close()
    await bridge.publish(cancel())
    await expect(tab.get_by_text("No real alert is in force")).to_be_visible(timeout=30_000)
    await bridge.stop()
    await expect(tab.get_by_text("No connection")).to_be_visible(timeout=30_000)
