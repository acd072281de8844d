"""From the configured sources to running ones."""

from capbridge.hub.gateway import Gateway
from capbridge.hub.hub import Hub
from capbridge.hub.relay import Relay
from capbridge.hub.source_settings import AnySource, MonitorSettings
from capbridge.sources.base import Source
from capbridge.sources.monitor import Monitor


def create_sources(hub: Hub, relay: Relay, gateway: Gateway) -> list[Source]:
    """Raises ConfigError for a source that cannot run here."""
    return [_create(settings, hub, relay, gateway) for settings in hub.config.sources]


def _create(settings: AnySource, hub: Hub, relay: Relay, gateway: Gateway) -> Source:
    match settings:
        case MonitorSettings():
            return Monitor(hub, relay, settings)
    raise NotImplementedError(settings.kind)
