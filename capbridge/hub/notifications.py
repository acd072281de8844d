"""Subscriptions, as targets of the courier."""

from capbridge.hub.hub import Hub


def register_subscriptions(hub: Hub) -> None:
    """Raises ConfigError."""
