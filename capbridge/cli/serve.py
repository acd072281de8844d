import asyncio
import fcntl
import logging
import os
import resource
import signal
import tempfile
import time
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import TYPE_CHECKING

import click

from capbridge.audio.speech import end_all_speech
from capbridge.cli import serve_banner as banner
from capbridge.cli.common import clock, remark
from capbridge.cli.options import DEFAULT_FOLDER, data_option, plan_option
from capbridge.errors import ConfigError
from capbridge.hub.config import Config, load_config
from capbridge.hub.folder import FIRST_ORIGINATOR, create_folder
from capbridge.hub.hub import Hub
from capbridge.hub.intake.gateway import Gateway
from capbridge.plan.load import find_plan, load_plan
from capbridge.server.app import create_app, listening
from capbridge.server.context import GATEWAY
from capbridge.server.tuning import tune_interpreter

if TYPE_CHECKING:
    from capbridge.server.sandbox.control import Sandbox

# After SIGTERM. Within the drain, so that a request that waits for speech is still answered.
LAST_SPEECH_SECONDS = 5


@click.command("serve")
@data_option
@click.option(
    "--host", metavar="H", help="The address to listen on. Default: server.host, or 127.0.0.1."
)
@click.option(
    "--port",
    type=click.IntRange(0, 65535),
    metavar="N",
    help="The port; 0 takes a free one. Default: server.port, or 8080.",
)
@plan_option("the folder's eas.plan")
@click.option("--no-fetch", is_flag=True, help="Never download the audio that alerts link to.")
@click.option("--demo", is_flag=True, help="Serve sample alerts from a throw-away store.")
@click.option("--sandbox", is_flag=True, help="A throw-away server that tests steer at /sandbox/.")
@click.pass_context
def serve_command(
    context: click.Context,
    folder: Path,
    host: str | None,
    port: int | None,
    plan: str | None,
    no_fetch: bool,
    demo: bool,
    sandbox: bool,
) -> None:
    """Run the server until it is interrupted. An empty DIR is set up first."""
    throw_away = "--sandbox" if sandbox else "--demo" if demo else None
    folder_source = context.get_parameter_source("folder")
    if throw_away and folder_source is click.core.ParameterSource.COMMANDLINE:
        raise click.UsageError(f"{throw_away} uses a throw-away store, so it takes no --data")
    if plan is not None:
        load_plan(plan)  # a mistake in it must stop us before a folder is set up
    _start_logging()
    _allow_many_files()
    with ExitStack() as stack:
        if throw_away:
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="capbridge-")))
        controls = _sandbox(folder) if sandbox else None
        token = controls.keys.token if controls else ""
        # A mistyped --data must not quietly become a new server with a new CA.
        if not any(folder.iterdir()) if folder.exists() else folder == DEFAULT_FOLDER:
            token = create_folder(folder, clock())
            if not demo:
                whose = FIRST_ORIGINATOR.name
                remark(f"Set up {folder.resolve()}. The token of {whose}, shown once:")
                remark(f"  export CAPBRIDGE_TOKEN={token}")
        config = _overridden(load_config(folder), host, port, fetch=not (no_fetch or demo))
        if plan is not None:  # relative to where the command was given, and not to DIR
            eas = config.eas.model_copy(update={"plan": str(find_plan(plan).absolute())})
            config = config.model_copy(update={"eas": eas})
        if config.store.url is None:
            _claim(folder, stack)
        asyncio.run(_serve(folder, config, token if demo else None, controls))


def _sandbox(folder: Path) -> "Sandbox":
    from capbridge.server.sandbox.control import Sandbox  # an ordinary server never loads it

    sandbox = Sandbox(folder)
    remark("A SANDBOX: whoever reaches it can take its keys and publish. Keep it off the air.")
    remark(f"  export CAPBRIDGE_TOKEN={sandbox.keys.token}")
    return sandbox


def _overridden(config: Config, host: str | None, port: int | None, *, fetch: bool) -> Config:
    given = {key: value for key, value in (("host", host), ("port", port)) if value is not None}
    server = config.server.model_copy(update=given)
    audio = config.audio.model_copy(update={"fetch": fetch and config.audio.fetch})
    return config.model_copy(update={"server": server, "audio": audio})


def _claim(folder: Path, stack: ExitStack) -> None:
    """Feeds are served from memory, so a second server would not show the first one's alerts."""
    descriptor = os.open(folder, os.O_RDONLY)
    stack.callback(os.close, descriptor)
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        raise ConfigError(f"another server is already running on {folder}") from None


def _allow_many_files() -> None:
    """Each connection takes one, and the usual soft limit is only 1,024."""
    _, most = resource.getrlimit(resource.RLIMIT_NOFILE)
    with suppress(ValueError, OSError):  # macOS calls its limit infinite, and then refuses that
        resource.setrlimit(resource.RLIMIT_NOFILE, (most, most))


def _start_logging() -> None:
    formatter = logging.Formatter("%(asctime)s %(levelname)s %(message)s", "%Y-%m-%dT%H:%M:%SZ")
    formatter.converter = time.gmtime
    handler = logging.StreamHandler()
    handler.setFormatter(formatter)
    logging.getLogger().addHandler(handler)
    logging.getLogger("capbridge").setLevel(logging.INFO)


async def _serve(
    folder: Path, config: Config, demo_token: str | None, sandbox: "Sandbox | None"
) -> None:
    stop = asyncio.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        asyncio.get_running_loop().add_signal_handler(number, stop.set)
    hub = sandbox.open_hub(config) if sandbox else Hub.open(folder, config)
    app = create_app(hub, sandbox=sandbox, demo=demo_token is not None)
    async with listening(app, config.server) as url:
        base = config.server.public_url or url
        welcome, lines = [], banner.entrances(hub, base, sandbox=sandbox is not None)
        if demo_token is not None:
            welcome = banner.demo_welcome(base, demo_token)
            await _demonstrate(hub, app[GATEWAY])
            lines += banner.demo_links(hub, base)
        notice = banner.trust_notice(hub, folder)
        remark("\n".join([*welcome, *notice, *lines, f"Listening on {url}"]))
        tune_interpreter()
        await stop.wait()
        asyncio.get_running_loop().call_later(LAST_SPEECH_SECONDS, end_all_speech)


async def _demonstrate(hub: Hub, gateway: Gateway) -> None:
    from capbridge.server.demo import publish_demo  # an ordinary server never loads it

    # The console's address must be the first line. Its Log page has what is left out here.
    logging.disable(logging.WARNING)
    try:
        await publish_demo(gateway, hub.clock())
    finally:
        logging.disable(logging.NOTSET)
