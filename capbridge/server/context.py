"""What every handler reaches for."""

import re

from aiohttp import web

from capbridge.hub.duty.desk import Desk
from capbridge.hub.hub import Hub
from capbridge.hub.intake.gateway import Gateway
from capbridge.hub.intake.relay import Relay
from capbridge.hub.keywatch import KeyWatch
from capbridge.hub.schedule.scheduler import Scheduler
from capbridge.server.problems import Problem
from capbridge.sources.base import Source

HUB = web.AppKey("hub", Hub)
DEMO = web.AppKey("demo", bool)
DESK = web.AppKey("desk", Desk)
GATEWAY = web.AppKey("gateway", Gateway)
KEYWATCH = web.AppKey("keywatch", KeyWatch)
RELAY = web.AppKey("relay", Relay)
SCHEDULER = web.AppKey("scheduler", Scheduler)
SOURCES = web.AppKey("sources", list[Source])
# An id fits a 64-bit column.
NUMBER = re.compile("[0-9]{1,18}")
ID = f"{{id:{NUMBER.pattern}}}"


def whole_number(name: str, text: str) -> int:
    if not NUMBER.fullmatch(text):
        raise Problem(400, f"{name} is {text!r}; it must be a whole number")
    return int(text)


def base_url(request: web.Request) -> str:
    """The address that links start with: the configured one, else the one that was asked."""
    if public := request.app[HUB].config.server.public_url:
        return public
    host = request.host
    if not (host.isascii() and host.isprintable()):
        raise Problem(400, "the Host header is not a host name")
    return f"{request.scheme}://{host}"
