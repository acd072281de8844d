"""From the configured sources to running ones."""

from capbridge.hub.hub import Hub
from capbridge.hub.relay import Relay
from capbridge.sources.base import Source
from capbridge.sources.monitor import Monitor


def create_sources(hub: Hub, relay: Relay) -> list[Source]:
    return [Monitor(hub, relay, settings) for settings in hub.config.sources]
