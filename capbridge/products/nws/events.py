"""The life of an event that is issued for zones. History and the VTEC action decide what sounds.

Each zone is followed by itself, since a product can start, continue and cancel one event in
different zones, and products can come in any order or not at all.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta

from capbridge.cap.compose import blocking
from capbridge.cap.model import Alert, Area, MsgType, Pair, ResponseType, Status
from capbridge.eas.header import MAX_LOCATIONS
from capbridge.products.nws.vtec import ENDING, STARTING, TSUNAMI, Vtec
from capbridge.products.past import Past
from capbridge.products.reading import Context
from capbridge.products.series import NEVER, referring

# Numbers start again each year. A follow-up this long after the last known end is a new event.
_LONGEST_GAP = timedelta(days=2)


@dataclass(frozen=True, slots=True)
class Zone:
    ugc: str
    name: str
    locations: tuple[str, ...]
    """Its SAME codes; none for a foreign or an unknown zone."""


def zone_area(
    zones: Sequence[Zone], polygons: tuple[str, ...] = (), description: str | None = None
) -> Area:
    locations = dict.fromkeys(code for zone in zones for code in zone.locations)
    return Area(
        area_desc=description or "; ".join(dict.fromkeys(zone.name for zone in zones)),
        polygons=polygons,
        geocodes=(
            *(Pair("SAME", code) for code in locations),
            *(Pair("UGC", ugc) for ugc in dict.fromkeys(zone.ugc for zone in zones)),
        ),
    )


@dataclass(frozen=True, slots=True, kw_only=True)
class ZoneNotice:
    """One segment and P-VTEC line, or a segment of a product that has no VTEC."""

    alert: Alert
    """One info, whose first area is `zone_area(zones)`. A CAN is a Cancel only if it has
    responseType AllClear; one that gives way to another level must not have that."""
    series: tuple[str, ...]
    """`vtec.series`; or with no VTEC, what every copy of this one issuance has in common."""
    zones: tuple[Zone, ...]
    vtec: Vtec | None = None
    code: str | None = None
    """The EAS code under which the event itself sounds: TOR, even in a follow-up that says SVS."""

    def messages(self, past: Sequence[Past], context: Context) -> tuple[list[Alert], list[str]]:
        by_zone: dict[str, list[Past]] = {}
        for each in past:
            for ugc in each.zones:
                by_zone.setdefault(ugc, []).append(each)
        may_sound = context.eas and self._may_sound()
        groups: dict[tuple[bool, bool], list[Zone]] = {}
        for zone in self.zones:
            history = by_zone.get(zone.ugc, [])
            sounds = may_sound and self._is_unheard(history)
            late = any(each.own and each.identity.sent > self.alert.sent for each in history)
            groups.setdefault((sounds, late), []).append(zone)

        alerts, warnings = [], []
        for (sounds, late), zones in groups.items():
            parts = list(_parts(zones)) if self.code else [zones]
            if len(parts) > 1:
                warnings.append(f"more than {MAX_LOCATIONS} locations make {len(parts)} messages")
            if late:
                where = " ".join(zone.ugc for zone in zones)
                warnings.append(
                    f"a later product came first for {where}, so this one replaces none"
                )
            if sounds and self.vtec and self.vtec.action not in STARTING:
                warnings.append(f"the start of {self.vtec.text} was missed, so this one sounds")
            for part in parts:
                earlier = [] if late else self._replaced(part, by_zone)
                alerts.append(self._message(part, earlier, sounds=sounds, late=late))
        if len(alerts) > 1:
            alerts = [replace(a, identifier=f"{a.identifier}.{n}") for n, a in enumerate(alerts, 1)]
        return alerts, warnings

    def _may_sound(self) -> bool:
        vtec, sent = self.vtec, self.alert.sent
        if vtec and (vtec.action in ENDING or (vtec.ends and vtec.ends <= sent)):
            return False
        all_clear = ResponseType.ALL_CLEAR in self.alert.infos[0].response_types
        return bool(self.code) and self.alert.status is Status.ACTUAL and not all_clear

    def _is_unheard(self, history: list[Past]) -> bool:
        """Whether the event is in force in a zone, and has yet to sound there."""
        history = [each for each in history if self._is_same_event(each)]
        for later in self._after(history):
            if later.sounded or _action(later) in ENDING:
                return False
        return not any(each.sounded for each in self._before(history))

    def _is_same_event(self, other: Past) -> bool:
        ours, theirs = self.vtec, other.vtec
        if not (ours and theirs and ours.phenomenon == TSUNAMI):
            return True
        # A centre may renumber as it goes on; only a NEW under another number is another event.
        starts = ours if other.identity.sent <= self.alert.sent else theirs
        return ours.level == theirs.level and (
            ours.number == theirs.number or starts.action != "NEW"
        )

    def _after(self, history: list[Past]) -> Iterator[Past]:
        """What was issued after this notice and came first, while it is the same event."""
        horizon = _horizon(self.vtec, self.alert.infos[0].expires or self.alert.sent)
        for each in history:
            sent = each.identity.sent
            # A CAN in the minute of a NEW withdraws it, unless the two are one product.
            withdraws = sent == self.alert.sent and _action(each) in ENDING
            if sent > self.alert.sent or (withdraws and not self._is_sibling(each)):
                if not _continues(horizon, _action(each), sent):
                    return
                horizon = _horizon(each.vtec, each.expires)
                yield each

    def _before(self, history: list[Past]) -> Iterator[Past]:
        """The event so far, newest first: back to its last end, or to a gap."""
        action, sent = self.vtec.action if self.vtec else "NEW", self.alert.sent
        for each in reversed(history):
            if each.identity.sent > self.alert.sent:
                continue
            if _action(each) in ENDING:
                # One product can cancel part of a zone and continue the rest.
                if each.identity.sent == sent and action not in STARTING:
                    continue
                return
            if not _continues(_horizon(each.vtec, each.expires), action, sent):
                return
            action, sent = _action(each), each.identity.sent
            yield each

    def _is_sibling(self, other: Past) -> bool:
        """From the same product: an identifier is the product's, then full stops and numbers."""
        return other.identity.identifier.split(".")[0] == self.alert.identifier.split(".")[0]

    def _replaced(self, zones: list[Zone], by_zone: dict[str, list[Past]]) -> list[Past]:
        """Our earlier messages for these zones: those unexpired, and the latest in any case."""
        found: dict[str, Past] = {}
        for zone in zones:
            own = [e for e in by_zone.get(zone.ugc, ()) if e.own and not self._is_sibling(e)]
            for place, each in enumerate(self._before(own)):
                if not place or each.expires > self.alert.sent:
                    found[each.identity.identifier] = each
        return sorted(found.values(), key=lambda each: each.identity.sent)

    def _message(
        self, zones: list[Zone], earlier: list[Past], *, sounds: bool, late: bool
    ) -> Alert:
        info = self.alert.infos[0]
        if tuple(zones) != self.zones:
            area = zone_area(zones, info.areas[0].polygons)
            info = replace(info, areas=(area, *info.areas[1:]))
        sounds = sounds and any(zone.locations for zone in zones)
        if sounds and self.code:
            others = (pair for pair in info.event_codes if pair.value_name != "SAME")
            info = replace(info, event_codes=(Pair("SAME", self.code), *others))
            if not any(pair.value_name == "EAS-ORG" for pair in info.parameters):
                info = replace(info, parameters=(*info.parameters, Pair("EAS-ORG", "WXR")))
        alert = replace(self.alert, incidents=" ".join(self.series), infos=(info,))
        cancels = self.vtec and self.vtec.action == "CAN"
        cancels = cancels and ResponseType.ALL_CLEAR in info.response_types
        alert = referring(alert, MsgType.CANCEL if cancels else MsgType.UPDATE, earlier)
        return blocking(alert, *([] if sounds else ["EAS"]), *NEVER, *(["PUBLIC"] if late else []))


def _action(message: Past) -> str:
    return message.vtec.action if message.vtec else "NEW"


def _horizon(vtec: Vtec | None, expires: datetime) -> datetime:
    """Until when a message says that its event is in force. An open one is renewed as it expires."""
    return max(vtec.ends, expires) if vtec and vtec.ends else expires


def _continues(horizon: datetime, action: str, sent: datetime) -> bool:
    return sent <= horizon + (timedelta(0) if action == "NEW" else _LONGEST_GAP)


def _parts(zones: list[Zone]) -> Iterator[list[Zone]]:
    """Groups that each fit one header. A county that two zones share sounds in the first only."""
    part: list[Zone] = []
    taken: set[str] = set()
    count = 0
    for zone in zones:
        fresh = [code for code in zone.locations if code not in taken]
        taken.update(fresh)
        while count + len(fresh) > MAX_LOCATIONS:
            room = MAX_LOCATIONS - count
            yield [*part, replace(zone, locations=tuple(fresh[:room]))] if room else part
            part, count, fresh = [], 0, fresh[room:]
        part.append(zone if len(taken) <= MAX_LOCATIONS else replace(zone, locations=tuple(fresh)))
        count += len(fresh)
    yield part
