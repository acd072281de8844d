"""Who may post what. One permission model serves every way in."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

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
}


@dataclass(frozen=True, slots=True)
class Originator:
    """An empty list of senders, event codes or areas allows any."""

    name: str
    senders: tuple[str, ...] = ()
    event_codes: tuple[str, ...] = ()
    areas: tuple[str, ...] = ()
    test_only: bool = False
    supervisor: bool = False
    """May read, update and cancel the alerts of other originators."""

    def __post_init__(self) -> None:
        given = ((self.name,), self.senders, self.event_codes, self.areas)
        for (what, (form, expected)), values in zip(_FORMS.items(), given, strict=True):
            for value in values:
                if not form.fullmatch(value):
                    raise ConfigError(f"the {what} {value!r} must be {expected}")

    def may_send_as(self, sender: str) -> bool:
        return not self.senders or sender in self.senders

    def may_end(self, originator: str) -> bool:
        """Whether it may update or cancel an alert that `originator` posted."""
        return self.supervisor or originator == self.name


def permission_faults(originator: Originator, alert: Alert) -> list[str]:
    """Every way in which the alert goes beyond the originator's permissions."""
    faults = []
    if not originator.may_send_as(alert.identity.sender):
        faults.append(f"may not send as {alert.identity.sender}")
    if originator.test_only and alert.status is Status.ACTUAL:
        faults.append("is test-only and may not post status Actual")
    for info in alert.infos:
        # A Cancel's info is often only a remark, so it need carry no codes; those it has count.
        faults += _info_faults(originator, info, needs_codes=alert.msg_type is not MsgType.CANCEL)
    return [f"{originator.name} {fault}" for fault in dict.fromkeys(faults)]


def _info_faults(originator: Originator, info: Info, *, needs_codes: bool) -> Iterator[str]:
    if allowed := originator.event_codes:
        codes = values_named(info.event_codes, "SAME")
        if needs_codes and not codes:
            yield f"is limited to {', '.join(allowed)}, so each info needs a SAME eventCode"
        yield from (f"may not use the event code {code}" for code in codes if code not in allowed)
    if allowed := originator.areas:
        areas = [values_named(area.geocodes, "SAME") for area in info.areas]
        if needs_codes and not (areas and all(areas)):
            yield f"is limited to {', '.join(allowed)}, so each area needs a SAME geocode"
        for code in (code for codes in areas for code in codes):
            if not (_LOCATION.fullmatch(code) and any(covers(own, code) for own in allowed)):
                yield f"may not alert the location {code}"
