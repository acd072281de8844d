"""Visitors to the console: one that speaks plain HTTP, and headless Chromium."""

from pathlib import Path

import aiohttp
import pytest
from lxml import html
from playwright.async_api import async_playwright

from tests.support import program

AXE = Path(__file__).parents[2] / ".venv/node_modules/axe-core/axe.min.js"
# Or it calls its maker at every start.
QUIET = ["--disable-background-networking", "--disable-component-update", "--mute-audio"]
QUIET += ["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]


class Page:
    def __init__(self, response, body):
        self.status, self.headers, self.url = response.status, response.headers, response.url
        self.body = body

    @property
    def tree(self):
        return html.fromstring(self.body.decode())

    @property
    def text(self):
        return " ".join(self.tree.text_content().split())

    def __contains__(self, words):
        return words in self.text


class Guest:
    """Keeps its cookie, follows redirects, and adds the form token."""

    def __init__(self, bridge, session):
        self.bridge, self.session, self.csrf = bridge, session, ""

    async def request(self, method, path, **options):
        async with self.session.request(method, self.bridge.url + path, **options) as response:
            return Page(response, await response.read())

    async def get(self, path, **options):
        return await self.request("GET", path, **options)

    async def post(self, path, fields=(), **more):
        """`fields` is pairs, for names that repeat."""
        fields = list(fields.items() if isinstance(fields, dict) else fields)
        data = [*({"csrf": self.csrf} | more).items(), *fields]
        return await self.request("POST", path, data=data)

    async def sign_in(self, token=None, **more):
        self._read_token(await self.get("/console/sign-in"))
        page = await self.post("/console/sign-in", token=token or self.bridge.token, **more)
        self._read_token(page)
        return page

    def _read_token(self, page):
        self.csrf = page.tree.xpath("string(//input[@name='csrf']/@value)")


@pytest.fixture
async def guest(bridge):
    async with aiohttp.ClientSession(cookie_jar=aiohttp.CookieJar(unsafe=True)) as session:
        yield Guest(bridge, session)


@pytest.fixture
async def admin(guest):
    await guest.sign_in()
    return guest


class Browser:
    def __init__(self, bridge, context):
        self.bridge, self.context, self.faults = bridge, context, []

    async def open(self, path):
        """A new tab. A script error, a dialog, a breach of the policy or a request to another
        host fails the test."""
        tab = await self.context.new_page()
        tab.on("pageerror", lambda error: self.faults.append(str(error)))
        tab.on("dialog", lambda dialog: self.faults.append(f"dialog: {dialog.message}"))
        tab.on("console", lambda m: "Security Policy" in m.text and self.faults.append(m.text))
        tab.on("request", lambda r: self.bridge.url in r.url or self.faults.append(r.url))
        await tab.goto(self.bridge.url + path)
        return tab

    async def sign_in(self, token=None):
        tab = await self.open("/console/sign-in")
        await tab.get_by_label("token").fill(token or self.bridge.token)
        async with tab.expect_navigation():
            await tab.keyboard.press("Enter")
        return tab

    async def check(self, tab):
        """No serious axe-core violation in light or dark, and no sideways scroll on a phone."""
        if not AXE.is_file():
            pytest.skip("needs axe-core, which `make test` installs with npm")
        await tab.evaluate(AXE.read_text())
        for scheme, width in (("dark", 360), ("light", 1280)):
            await tab.emulate_media(color_scheme=scheme)
            await tab.set_viewport_size({"width": width, "height": 900})
            violations = (await tab.evaluate("axe.run()"))["violations"]
            grave = [each for each in violations if each["impact"] in ("serious", "critical")]
            assert [(each["id"], each["nodes"][0]["html"]) for each in grave] == []
            assert await tab.evaluate("document.documentElement.scrollWidth") <= width


@pytest.fixture
async def browser(bridge):
    path = program("chromium")
    async with async_playwright() as playwright:
        chromium = await playwright.chromium.launch(executable_path=path, args=QUIET)
        browser = Browser(bridge, await chromium.new_context())
        yield browser
        await chromium.close()
    assert browser.faults == []
