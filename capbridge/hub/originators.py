"""Who may post what. One permission model serves every way in."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

from capbridge.cap.model import Alert, Info, MsgType, Status, values_named
from capbridge.errors import ConfigError
from capbridge.places.names import covers

# A configured source publishes under its name with this before it.
SOURCE_PREFIX = "source:"

_LOCATION = re.compile(r"[0-9]{6}")
_FORMS = {
    "name": (
        re.compile(rf"({SOURCE_PREFIX})?\w[\w.@-]{{0,63}}"),
        "up to 64 letters, digits and . @ - _",
    ),
    "sender": (re.compile(r"[^\s,<&]+"), "a CAP sender, with no space, comma, < or &"),
    "event code": (re.compile(r"[A-Z]{3}"), "three capital letters, such as EVI"),
    "area": (_LOCATION, "a six-digit SAME location, such as 002122, or 002000 for a whole state"),
    "channel": (re.compile("EAS|NWEM|CMAS|PUBLIC"), "EAS, NWEM, CMAS or PUBLIC"),
    "COG id": (re.compile("[1-9][0-9]{5}"), "six digits, such as 120082"),
}


@dataclass(frozen=True, slots=True)
class Originator:
    """An empty list of senders, event codes, areas or channels allows any."""

    name: str
    senders: tuple[str, ...] = ()
    event_codes: tuple[str, ...] = ()
    areas: tuple[str, ...] = ()
    test_only: bool = False
    supervisor: bool = False
    """May read, update and cancel the alerts of other originators."""
    channels: tuple[str, ...] = ()
    cog: str | None = None
    """Its Collaborative Operating Group, by which the SOAP service knows it."""
    certificates: tuple[str, ...] = ()
    """SHA-256 fingerprints. With none, any trusted certificate that names its COG will do."""

    def __post_init__(self) -> None:
        cogs = () if self.cog is None else (self.cog,)
        given = ((self.name,), self.senders, self.event_codes, self.areas, self.channels, cogs)
        for (what, (form, expected)), values in zip(_FORMS.items(), given, strict=True):
            for value in values:
                if not form.fullmatch(value):
                    raise ConfigError(f"the {what} {value!r} must be {expected}")

    def may_send_as(self, sender: str) -> bool:
        return not self.senders or sender in self.senders

    def with_any_sender(self) -> Self:
        """For CAP whose sender it did not choose, such as the bridge's own."""
        return replace(self, senders=())

    def may_use(self, channel: str) -> bool:
        return not self.channels or channel in self.channels

    def may_end(self, originator: str) -> bool:
        """Whether it may update or cancel an alert that `originator` posted."""
        return self.supervisor or originator == self.name


def permission_faults(originator: Originator, alert: Alert) -> dict[str, str]:
    """Every way in which the alert goes beyond the originator's permissions, each with its kind."""
    faults = {}
    if not originator.may_send_as(alert.identity.sender):
        faults[f"may not send as {alert.identity.sender}"] = "sender"
    if originator.test_only and alert.status is Status.ACTUAL:
        faults["is test-only and may not post status Actual"] = "test-only"
    # A Cancel's info is often only a remark, so it need carry no codes; those it has count.
    needs_codes = alert.msg_type is not MsgType.CANCEL
    for info in alert.infos:
        faults |= dict.fromkeys(_event_faults(originator.event_codes, info, needs_codes), "event")
        faults |= dict.fromkeys(_area_faults(originator.areas, info, needs_codes), "area")
    return {f"{originator.name} {fault}": kind for fault, kind in faults.items()}


def _event_faults(allowed: tuple[str, ...], info: Info, needs_codes: bool) -> Iterator[str]:
    if not allowed:
        return
    codes = values_named(info.event_codes, "SAME")
    if needs_codes and not codes:
        yield f"is limited to {', '.join(allowed)}, so each info needs a SAME eventCode"
    yield from (f"may not use the event code {code}" for code in codes if code not in allowed)


def _area_faults(allowed: tuple[str, ...], info: Info, needs_codes: bool) -> Iterator[str]:
    if not allowed:
        return
    areas = [values_named(area.geocodes, "SAME") for area in info.areas]
    if needs_codes and not (areas and all(areas)):
        yield f"is limited to {', '.join(allowed)}, so each area needs a SAME geocode"
    for code in (code for codes in areas for code in codes):
        if not (_LOCATION.fullmatch(code) and any(covers(own, code) for own in allowed)):
            yield f"may not alert the location {code}"
