"""Subscriptions, as targets of the courier."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime
from importlib.util import find_spec
from typing import Protocol

from capbridge.cap.model import MsgType
from capbridge.eas.codes import NATIONAL_EVENTS
from capbridge.errors import ConfigError
from capbridge.hub.delivery.courier import DeliveryError
from capbridge.hub.delivery.webhook import Webhook, read_key, read_trust, read_url
from capbridge.hub.filters import Filter
from capbridge.hub.hub import Hub
from capbridge.hub.records import Channel, Record, State
from capbridge.hub.settings.subscriptions import SubscriptionSettings
from capbridge.plan.model import Plan

_KINDS = ("event", "severity", "status", "volcano", "colour")

Place = Callable[[Record, datetime], bool]


class Carrier(Protocol):
    async def send(self, record: Record, xml: bytes) -> str:
        """Returns words for the log; raises DeliveryError."""


@dataclass(frozen=True, slots=True)
class Subscription:
    name: str
    kind: Filter
    places: tuple[Place, ...]
    """Any one will do. With none, anywhere will."""
    carrier: Carrier

    def wants(self, record: Record) -> bool:
        """Only what the public feeds carry, which leaves out the bridge's EAS-only copies of an
        alert. A Cancel goes only by following its alert."""
        if Channel.PUBLIC not in record.channels or record.msg_type is MsgType.CANCEL:
            return False
        now = record.received
        # A national message has been sent under one city's code.
        anywhere = not self.places or record.summary.event_code in NATIONAL_EVENTS
        return self.kind.matches(record, now) and (
            anywhere or any(place(record, now) for place in self.places)
        )

    async def deliver(self, record: Record, xml: bytes) -> str:
        if record.ended is State.CANCELLED:  # to send it now would be a false alarm
            raise DeliveryError("it was not sent: it was cancelled while it waited", permanent=True)
        return await self.carrier.send(record, xml)


def register_subscriptions(hub: Hub) -> None:
    """Raises ConfigError with a mistake of each faulty subscription, under its key."""
    mistakes = []
    for number, settings in enumerate(hub.config.subscriptions):
        try:
            subscription = _subscription(settings, hub)
        except ConfigError as error:
            mistakes.append(f"  subscriptions.{number}.{error} (in {settings.name})")
        else:
            hub.courier.register(subscription, follows_updates=True)
    if mistakes:
        raise ConfigError("\n".join(["the subscriptions have mistakes:", *mistakes]))


@contextmanager
def _under(key: str) -> Iterator[None]:
    try:
        yield
    except ConfigError as error:
        raise ConfigError(f"{key}: {error}") from None


def _subscription(settings: SubscriptionSettings, hub: Hub) -> Subscription:
    return Subscription(
        name=f"subscription:{settings.name}",
        kind=Filter.of((name, value) for name in _KINDS for value in getattr(settings, name)),
        places=_places(settings, hub),
        carrier=_carrier(settings, hub),
    )


def _places(settings: SubscriptionSettings, hub: Hub) -> tuple[Place, ...]:
    places = [_in_areas(settings.area, hub.plan)] if settings.area else []
    if settings.zone:
        zones = hub.config.products.zone_table()
        if unknown := [zone for zone in settings.zone if zones.locations(zone) is None]:
            raise ConfigError(f"zone: {', '.join(unknown)} is unknown; products.zones can add it")
    for name, values in (("location", settings.location), ("zone", settings.zone)):
        if values:
            places.append(Filter.of((name, value) for value in values).matches)
    return tuple(places)


def _in_areas(names: tuple[str, ...], plan: Plan) -> Place:
    wanted = {name.strip().lower() for name in names}
    if unknown := ", ".join(sorted(wanted - plan.areas.keys())):
        known = ", ".join(plan.areas) or "none"
        raise ConfigError(f"area: plan {plan.name} has no area {unknown}; it has {known}")
    return lambda record, _: not wanted.isdisjoint(plan.areas_of(record.summary.locations))


def _carrier(settings: SubscriptionSettings, hub: Hub) -> Carrier:
    if settings.apprise:
        with _under("apprise"):
            if find_spec("apprise") is None:
                raise ConfigError("it needs Apprise: pip install '.[notify]' in a clone")
            from capbridge.hub.delivery.messenger import Messenger

            return Messenger(settings.apprise.reveal(), hub)
    assert settings.webhook and settings.secret  # the settings have checked
    with _under("webhook"):
        url = read_url(settings.webhook.reveal())
    with _under("secret"):
        key = read_key(settings.secret.reveal())
    with _under("ca"):
        return Webhook(url, key, read_trust(settings.ca), hub.clock)
