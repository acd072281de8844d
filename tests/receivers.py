"""A real SMTP server and a real web server on loopback, for notifications to reach."""

import asyncio
import email
import email.policy
from base64 import b64encode
from contextlib import asynccontextmanager
from types import SimpleNamespace

from aiohttp import web
from aiosmtpd.smtp import SMTP

from tests.bridge import until

SECRET = "whsec_" + b64encode(b"thirty-two bytes of our own key!").decode()


class Receiver:
    """It keeps all that comes, and answers when `open` is set."""

    def __init__(self):
        self.got, self.open = [], asyncio.Event()
        self.open.set()

    async def has(self, count):
        await until(lambda: asyncio.sleep(0, len(self.got) >= count))


class Hook(Receiver):
    status = 204
    answer = None

    def entry(self, rest="", name="hook"):
        url = f"{self.url}/{name}"
        return f'[[subscriptions]]\nname="{name}"\nwebhook="{url}"\nsecret="{SECRET}"\n{rest}\n'

    @property
    def identifiers(self):
        return [each.body.split(b"identifier>")[1][:-2].decode() for each in self.got]

    async def take(self, request):
        body = await request.read()
        self.got.append(SimpleNamespace(path=request.path, headers=request.headers, body=body))
        await self.open.wait()
        if self.answer:
            return await self.answer(request)
        return web.Response(status=self.status, headers={"Location": f"{self.url}/elsewhere"})


class Inbox(Receiver):
    reply = "250 OK"

    def entry(self, rest="", name="mail", query=""):
        url = f"mailto://127.0.0.1:{self.port}?from=bridge@example.org&to=duty@example.org{query}"
        return f'[[subscriptions]]\nname="{name}"\napprise="{url}"\n{rest}\n'

    @property
    def subjects(self):
        return [str(each["Subject"]) for each in self.got]

    def text(self, number, kind="plain"):
        return self.got[number].get_body((kind,)).get_content()

    async def handle_DATA(self, server, session, envelope):
        self.got.append(email.message_from_bytes(envelope.content, policy=email.policy.default))
        await self.open.wait()
        return self.reply


@asynccontextmanager
async def serving_hook(tls=None):
    hook, app = Hook(), web.Application()
    app.router.add_route("*", "/{path:.*}", hook.take)
    runner = web.AppRunner(app, access_log=None, shutdown_timeout=0.1)
    await runner.setup()
    await web.TCPSite(runner, "127.0.0.1", 0, ssl_context=tls).start()
    hook.port = runner.addresses[0][1]
    hook.url = f"{'https' if tls else 'http'}://127.0.0.1:{hook.port}"
    try:
        yield hook
    finally:
        hook.open.set()
        await runner.cleanup()


@asynccontextmanager
async def serving_inbox():
    inbox, loop = Inbox(), asyncio.get_running_loop()
    server = await loop.create_server(lambda: SMTP(inbox, hostname="localhost"), "127.0.0.1", 0)
    inbox.port = server.sockets[0].getsockname()[1]
    try:
        yield inbox
    finally:
        inbox.open.set()
        server.close()
