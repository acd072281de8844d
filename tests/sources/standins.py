"""What the tests of the sources share: a web server on loopback, and ways to ask how things are."""

import asyncio
import hashlib
import time
from contextlib import asynccontextmanager

from aiohttp import web
from aiohttp.test_utils import TestServer

from tests.bridge import until

SOH, ETX = b"\x01\r\r\n123 \r\r\n", b"\r\r\n\x03"


def framed(text):
    return SOH + text.replace(b"\n", b"\r\r\n") + ETX


def config(kind, settings, name="it"):
    return f"[[sources]]\nkind = '{kind}'\nname = '{name}'\n{settings}\n"


async def start(bridge, *sources, top=""):
    await bridge.start(f"audio.fetch = false\n{top}\n{''.join(sources)}")


async def health(bridge, name="it"):
    return (await bridge.get("/readyz"))["sources"][name]


async def says(bridge, words, name="it"):
    """Waits for a status that has these words, or that is "ok"."""

    async def probe():
        status = (await health(bridge, name))["status"]
        return (status == "ok" if words == "ok" else words in status) and status

    return await until(probe)


async def stored(bridge, count=0):
    """Every alert, oldest first, once there are at least so many."""

    async def probe():
        listed = (await bridge.get("/v1/alerts?limit=500", bridge.token))["alerts"]
        return len(listed) >= count and [listed[::-1]]

    return (await until(probe))[0]


async def identifiers(bridge, count=0):
    return [each["identifier"] for each in await stored(bridge, count)]


async def sounded(bridge, count=0):
    """The code and locations of all that ever sounded, once so many alerts are stored."""
    listed = await stored(bridge, count)
    return [each["eas"]["header"][9:].partition("+")[0] for each in listed if each["eas"]]


class Site:
    """`pages` maps a path to bytes, which get an ETag, or to an async handler."""

    def __init__(self):
        self.pages, self.requests, self.headers = {}, [], {}
        self.times, self.unchanged = {}, 0

    async def handle(self, request):
        self.times.setdefault(request.path_qs, []).append(time.monotonic())
        self.requests.append(request)
        page = self.pages.get(request.path)
        if callable(page):
            page = await page(request)
        if not isinstance(page, bytes):
            return web.Response(status=404) if page is None else page
        headers = {"ETag": f'"{hashlib.sha256(page).hexdigest()}"', **self.headers}
        if request.headers.get("If-None-Match") == headers["ETag"]:
            self.unchanged += 1
            return web.Response(status=304, headers=headers)
        return web.Response(body=page, headers=headers)

    def asked(self, path):
        return [request for request in self.requests if request.path == path]

    async def polled(self, path, times=1):
        """Waits until so many more polls have begun and ended."""
        goal = len(self.asked(path)) + times + 1
        async with asyncio.timeout(30):
            while len(self.asked(path)) < goal:
                await asyncio.sleep(0.01)


def answering(status, **headers):
    async def handler(_):
        return web.Response(
            status=status, headers={name.replace("_", "-"): each for name, each in headers.items()}
        )

    return handler


@asynccontextmanager
async def serving(site):
    app = web.Application()
    app.router.add_get("/{path:.*}", site.handle)
    async with TestServer(app, host="127.0.0.1") as server:
        site.url = f"http://127.0.0.1:{server.port}"
        yield site
