"""From the configured sources to running ones."""

from importlib.util import find_spec

from capbridge.errors import ConfigError
from capbridge.hub.hub import Hub
from capbridge.hub.intake.gateway import Gateway
from capbridge.hub.intake.relay import Relay
from capbridge.hub.settings.sources import (
    AnySource,
    FeedSettings,
    FolderSettings,
    IpawsSettings,
    MonitorSettings,
    NwsApiSettings,
    NwwsSettings,
)
from capbridge.sources.base import Source
from capbridge.sources.feed import Feed
from capbridge.sources.folder import Folder
from capbridge.sources.ipaws import Ipaws
from capbridge.sources.monitor import Monitor
from capbridge.sources.nws_api import NwsApi


def create_sources(hub: Hub, relay: Relay, gateway: Gateway) -> list[Source]:
    """Raises ConfigError for a source that cannot run here."""
    return [_create(settings, hub, relay, gateway) for settings in hub.config.sources]


def _create(settings: AnySource, hub: Hub, relay: Relay, gateway: Gateway) -> Source:
    match settings:
        case MonitorSettings():
            return Monitor(hub, relay, settings)
        case NwwsSettings():
            return _nwws(settings, hub, gateway)
        case NwsApiSettings():
            return NwsApi(hub, gateway, settings)
        case FeedSettings():
            return Feed(hub, gateway, settings)
        case IpawsSettings():
            return Ipaws(hub, gateway, relay, settings)
        case FolderSettings():
            return Folder(hub, gateway, settings)


def _nwws(settings: NwwsSettings, hub: Hub, gateway: Gateway) -> Source:
    if find_spec("slixmpp") is None:
        raise ConfigError(f"source {settings.name} needs slixmpp: pip install '.[nwws]' in a clone")
    from capbridge.sources.nwws import Nwws

    try:
        settings.password.reveal()
    except ConfigError as error:
        raise ConfigError(f"source {settings.name}: password: {error}") from None
    return Nwws(hub, gateway, settings)
