"""The aiohttp application, and listening with it."""

import asyncio
import logging
import ssl
from collections.abc import AsyncIterator, Coroutine
from contextlib import asynccontextmanager
from typing import TYPE_CHECKING, Any

from aiohttp import web
from yarl import URL

from capbridge.errors import ConfigError
from capbridge.hub.config import ServerSettings
from capbridge.hub.delivery.notifications import register_subscriptions
from capbridge.hub.delivery.upstream import Upstream
from capbridge.hub.duty.desk import Desk
from capbridge.hub.hub import Hub
from capbridge.hub.intake.gateway import Gateway
from capbridge.hub.intake.relay import Relay
from capbridge.hub.keywatch import KeyWatch
from capbridge.hub.retention import Retention
from capbridge.hub.schedule.scheduler import Scheduler
from capbridge.server import alerts, devices, eas, feeds, holds, operations, polls, products, stream
from capbridge.server.console import site
from capbridge.server.context import DEMO, DESK, GATEWAY, HUB, KEYWATCH, RELAY, SCHEDULER, SOURCES
from capbridge.server.doorway import Doorway
from capbridge.server.gate import GATE, Gate
from capbridge.server.pages import PAGES, Pages
from capbridge.server.problems import answer_errors
from capbridge.server.shortcut import with_shortcut
from capbridge.server.soap import service as soap
from capbridge.sources.health import share_health
from capbridge.sources.registry import create_sources

if TYPE_CHECKING:
    from capbridge.server.sandbox.control import Sandbox

logger = logging.getLogger(__name__)


def create_app(
    hub: Hub, *, sandbox: "Sandbox | None" = None, demo: bool = False
) -> web.Application:
    app = web.Application(middlewares=[answer_errors])
    app[HUB] = hub
    app[DEMO] = demo
    upstreams = [Upstream(hub, settings) for settings in hub.config.upstreams]
    app[KEYWATCH] = KeyWatch(hub, upstreams)
    app[RELAY] = Relay(hub)
    app[GATEWAY] = Gateway(hub)
    app[DESK] = Desk(hub, app[GATEWAY])
    app[SOURCES] = create_sources(hub, app[RELAY], app[GATEWAY])
    for upstream in upstreams:
        hub.courier.register(upstream)
    register_subscriptions(hub)
    app[SCHEDULER] = Scheduler(hub)
    app[GATE] = Gate(hub)
    app[PAGES] = Pages(by_date=not hub.peers.shared)
    app[stream.STREAMS] = set()
    app.add_routes(devices.routes)
    for module in (alerts, holds, eas, products, stream, feeds, operations, soap):
        app.add_routes(module.routes)
    site.attach(app)
    polls.attach(app)
    app.on_shutdown.append(stream.close_streams)
    if sandbox:
        sandbox.attach(app)
    return app


@asynccontextmanager
async def listening(app: web.Application, settings: ServerSettings) -> AsyncIterator[str]:
    """Yields the local address. Leaving lets requests finish, and then closes the hub."""
    runner = web.AppRunner(app, shutdown_timeout=1)  # the doorway has waited by then
    await runner.setup()
    assert runner.server
    if list(app.middlewares) == [answer_errors]:  # any other must see every poll
        runner.server.request_handler = with_shortcut(app, runner.server.request_handler)
    doorway = Doorway(runner.server)
    workers: list[asyncio.Task[None]] = []
    try:
        tls = _tls(settings)
        try:
            host, port = await doorway.open(settings.host, settings.port, tls)
        except OSError as error:
            where = f"{settings.host} port {settings.port}"
            raise ConfigError(f"cannot listen on {where}: {error.strerror}") from None
        host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
        url = str(URL.build(scheme="https" if tls else "http", host=host, port=port))
        app[HUB].base_url = settings.public_url or url
        app[HUB].resume()
        workers += map(_start, _work_of(app))
        yield url
    finally:
        doorway.close()
        await app.shutdown()  # ends what never finishes by itself, such as streams
        await doorway.drain()
        for worker in workers:
            worker.cancel()
        await asyncio.gather(*workers, return_exceptions=True)
        await runner.cleanup()
        await app[HUB].close()


def _work_of(app: web.Application) -> list[Coroutine[Any, Any, None]]:
    hub, sources = app[HUB], app[SOURCES]

    async def lead() -> None:
        """What runs on one node at a time."""
        work = [hub.courier.keep_running(), app[SCHEDULER].keep_running()]
        work += [Retention(hub).keep_running()]
        work += [source.keep_running() for source in sources]
        work += [app[RELAY].adopt_strays()] if hub.peers.shared else []
        await asyncio.gather(*map(_start, work), return_exceptions=True)

    work = [app[KEYWATCH].keep_running(), app[RELAY].keep_running(), hub.peers.keep_running(lead)]
    return [*work, hub.keep_up(), share_health(hub, sources)] if hub.peers.shared else work


def _start(work: Coroutine[Any, Any, None]) -> asyncio.Task[None]:
    """If it fails, the other workers and the feeds go on, but not in silence."""

    def report(task: asyncio.Task[None]) -> None:
        if not task.cancelled() and (error := task.exception()):
            name = getattr(work, "__qualname__", "a worker")
            logger.error("a fault in capbridge has stopped %s; restart it", name, exc_info=error)

    task = asyncio.create_task(work)
    task.add_done_callback(report)
    return task


def _tls(settings: ServerSettings) -> ssl.SSLContext | None:
    if settings.tls_certificate is None:
        return None
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    try:
        # The empty password keeps OpenSSL from waiting at a prompt.
        context.load_cert_chain(settings.tls_certificate, settings.tls_key, password="")
    except OSError as error:
        raise ConfigError(
            "server.tls_certificate and server.tls_key must be a PEM certificate and its "
            f"unencrypted key: {error.strerror}"
        ) from None
    return context
