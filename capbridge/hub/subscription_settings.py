"""Who is told of which alerts."""

from capbridge.hub.settings import Section


class SubscriptionSettings(Section):
    name: str


Subscriptions = tuple[SubscriptionSettings, ...]
