"""What the tests of scheduled messages share."""

from contextlib import asynccontextmanager

from capbridge.cap.xml import read_alert
from capbridge.hub.config import load_config
from capbridge.hub.hub import Hub
from capbridge.hub.schedule.scheduler import Scheduler
from capbridge.hub.store import alerts


def settings(*on, eas=""):
    switches = "".join(f"{key} = true\n" for key in on)
    return f'[audio]\nfetch = false\n[eas]\nplan = "alaska"\n{eas}\n[schedule]\n{switches}'


async def ours(bridge):
    """The bridge's own messages that reached the EAS feed to be aired."""
    stored = await bridge.hub.read(alerts.after, 0, 1000)
    return [record for record in stored if record.own and record.broadcast and not record.heard]


async def document(bridge, record):
    return read_alert(await bridge.hub.read(alerts.document, record.id))


@asynccontextmanager
async def second_node(bridge):
    """Another scheduler on the same store."""
    hub = Hub.open(bridge.folder, load_config(bridge.folder), lambda: bridge.now)
    hub.studio.rehearse = lambda record: None
    try:
        yield Scheduler(hub)
    finally:
        await hub.close()
