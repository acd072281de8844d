"""A real server on a free loopback port, with a clock that the test moves."""

import asyncio
import json
import re
import shutil
import subprocess
import sys
import time
from contextlib import AsyncExitStack, contextmanager
from dataclasses import replace
from datetime import timedelta

import aiohttp
from lxml import etree

from capbridge.cap.signature.authority import create_authority, issue_certificate
from capbridge.cap.signature.certificates import fingerprint_of
from capbridge.hub.config import load_config
from capbridge.hub.folder import issue_cog_certificate, open_postgres, open_store
from capbridge.hub.hub import Hub
from capbridge.hub.originators import Originator
from capbridge.hub.store import log, originators
from capbridge.hub.store.copying import copy_store
from capbridge.server.app import create_app, listening
from capbridge.server.context import RELAY, SCHEDULER
from tests.samples import SENT

REST = "/IPAWSOPEN_EAS_SERVICE/rest"
ATOM = {"a": "http://www.w3.org/2005/Atom"}


class Answer:
    def __init__(self, response, body):
        self.status, self.headers, self.body = response.status, response.headers, body

    @property
    def json(self):
        return json.loads(self.body)

    @property
    def xml(self):
        return etree.fromstring(self.body)

    def __getitem__(self, key):
        return self.json[key]

    def warns(self, words):
        return any(words in warning for warning in self["warnings"])


class Bridge:
    def __init__(self, template, token, folder, store=None):
        """`store` is the URL of an empty PostgreSQL schema, to use in place of SQLite."""
        self.folder = shutil.copytree(template, folder)
        self.store = store
        if store:
            old, new = open_store(self.folder), open_postgres(store, new=True)
            with old, new, old.read() as source, new.write() as target:
                copy_store(source, target)
            (self.folder / "capbridge.db").unlink()
        self.token = token
        self.now = SENT
        self._stack = AsyncExitStack()

    async def start(self, config=None, *, rehearse=False):
        """Also restarts. `config` replaces capbridge.toml. Audio is made only when it is asked
        for, unless `rehearse`: speaking every alert would take most of the tests' time."""
        await self.stop()
        if config is not None:
            self.configure(config)
        settings = load_config(self.folder)
        self.hub = Hub.open(self.folder, settings, lambda: self.now)
        if not rehearse:
            self.hub.studio.rehearse = lambda record: None
        server = settings.server.model_copy(update={"port": 0})
        self.app = create_app(self.hub)
        self.url = await self._stack.enter_async_context(listening(self.app, server))
        self.session = await self._stack.enter_async_context(aiohttp.ClientSession())

    def configure(self, config):
        store = f"store.url = '{self.store}'\n" if self.store else ""
        (self.folder / "capbridge.toml").write_text(store + config)

    async def stop(self):
        await self._stack.aclose()

    def sign_from_now(self):
        """For a clock that has been moved outside the dates of the folder's certificate."""
        signer = issue_certificate(create_authority("CA", now=self.now), "then", now=self.now)
        self.hub.keyring = replace(self.hub.keyring, signer=signer)

    def advance(self, **span):
        self.now += timedelta(**span)

    async def later(self, **span):
        """Move the clock, and do what has come due."""
        self.advance(**span)
        await self.app[RELAY].release_due()
        await self.app[SCHEDULER].send_due()
        await self.hub.courier.deliver_due()

    async def request(self, method, path, token=None, headers=(), **options):
        headers = dict(headers) | ({"Authorization": f"Bearer {token}"} if token else {})
        url = path if path.startswith("http") else self.url + path
        async with self.session.request(method, url, headers=headers, **options) as response:
            return Answer(response, await response.read())

    async def get(self, path, token=None, **options):
        return await self.request("GET", path, token, **options)

    async def post(self, data, token=None, path="/v1/alerts"):
        return await self.request("POST", path, token or self.token, data=data)

    async def publish(self, data, token=None):
        answer = await self.post(data, token)
        assert answer.status == 201, answer.body
        return answer

    async def originator(self, name, **permissions):
        who = Originator(name, **permissions)
        return await self.hub.write(originators.add_originator, who, self.now)

    async def cog(self, number, **permissions):
        """Registers a COG, and returns its key and certificate."""
        signer = issue_cog_certificate(self.folder, number, self.now)
        own = (fingerprint_of(signer.certificate),)
        await self.originator(f"cog{number}", cog=number, certificates=own, **permissions)
        return signer

    async def eas_feed(self):
        """The ids on the device feed."""
        feed = (await self.get(f"{REST}/feed")).xml
        return [url.rsplit("/")[-1] for url in feed.xpath("a:entry/a:id/text()", namespaces=ATOM)]

    async def public_feed(self, query=""):
        feed = (await self.get(f"/feeds/cap.atom{query}")).xml
        return [url.rsplit("/")[-1] for url in feed.xpath("a:entry/a:id/text()", namespaces=ATOM)]

    async def log(self, action, words=""):
        entries = await self.hub.read(log.entries)
        return [entry for entry in entries if entry.action == action and words in entry.reason]


async def until(probe):
    """The first true answer of an async function, for work that goes on in the background."""
    async with asyncio.timeout(30):
        while not (answer := await probe()):
            await asyncio.sleep(0.02)
    return answer


@contextmanager
def server_process(log_path, *arguments):
    """`capbridge serve` as users run it. Yields the process and its address."""
    command = [sys.executable, "-m", "capbridge", "serve", "--port=0", *map(str, arguments)]
    with log_path.open("w") as output:
        process = subprocess.Popen(command, stderr=output, cwd=log_path.parent)
    try:
        deadline = time.monotonic() + 60
        while not (found := re.search(r"Listening on (\S+)\n", log_path.read_text())):
            assert process.poll() is None and time.monotonic() < deadline, log_path.read_text()
            time.sleep(0.05)
        yield process, found[1]
    finally:
        process.terminate()
        process.wait(30)
