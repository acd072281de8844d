"""The life of an event that is issued for zones. History and the VTEC action decide what sounds.

Each zone is followed by itself, since a product can start, continue and cancel one event in
different zones, and products can come in any order or not at all.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from capbridge.cap.compose import blocking
from capbridge.cap.model import Alert, MsgType, Pair, ResponseType, Status
from capbridge.eas.header import MAX_LOCATIONS
from capbridge.products.nws import timeline
from capbridge.products.nws.areas import Zone, zone_area
from capbridge.products.nws.vtec import ENDING, STARTING, Vtec
from capbridge.products.past import Past
from capbridge.products.reading import Context
from capbridge.products.series import NEVER, referring

FROM_CAP = "CAP-"
"""Opens the identifier of what we made from the Weather Service's CAP, and not from its text."""
_ENDED = re.compile(r"CANCELL?ED|EXPIRE|NO LONGER IN EFFECT", re.IGNORECASE)


@dataclass(frozen=True, slots=True, kw_only=True)
class ZoneNotice:
    """One segment and P-VTEC line, or a segment of a product that has no VTEC."""

    alert: Alert
    """One info, whose first area is `zone_area(zones)`. A CAN is a Cancel only if it has
    responseType AllClear; one that gives way to another level must not have that."""
    series: tuple[str, ...]
    """`vtec.series`. With no VTEC: what every copy of this one issuance has in common, and then
    perhaps a wider series in which corrections and cancellations look for their original."""
    zones: tuple[Zone, ...]
    vtec: Vtec | None = None
    code: str | None = None
    """The EAS code under which the event itself sounds: TOR, even in a follow-up that says SVS."""
    revises: bool = False
    """With no VTEC: it is marked as a correction, or may be another copy."""
    continued: frozenset[str] = frozenset()
    """For an end: the zones in part of which the same product keeps the event in force."""

    def messages(self, past: Sequence[Past], context: Context) -> tuple[list[Alert], list[str]]:
        warnings: list[str] = []
        past = past if self.vtec else self._originals(past, warnings)
        this, by_zone = self._as_past(), timeline.by_zone(past)
        may_sound = context.eas and self._may_sound()
        groups: dict[tuple[bool, bool, bool], list[Zone]] = {}
        for zone in self.zones:
            history = by_zone.get(zone.ugc)
            sounds = may_sound and (not history or _is_unheard(this, zone, history))
            late = history is not None and timeline.is_late(this, history)
            groups.setdefault((sounds, late, zone.ugc in self.continued), []).append(zone)

        alerts = []
        for (sounds, late, continued), zones in groups.items():
            parts = list(_parts(zones)) if self.code else [zones]
            if len(parts) > 1:
                warnings.append(f"more than {MAX_LOCATIONS} locations make {len(parts)} messages")
            if late:
                where = " ".join(zone.ugc for zone in zones)
                warnings.append(f"a later product or an end stands for {where}; this replaces none")
            if sounds and self.vtec and self.vtec.action not in STARTING:
                warnings.append(f"the start of {self.vtec.text} was missed, so this goes to EAS")
            for part in parts:
                earlier = [] if late or continued else _replaced(this, part, by_zone)
                alerts.append(self._message(part, earlier, sounds=sounds, late=late))
        if len(alerts) > 1:
            alerts = [replace(a, identifier=f"{a.identifier}.{n}") for n, a in enumerate(alerts, 1)]
        return alerts, warnings

    def _originals(self, past: Sequence[Past], warnings: list[str]) -> list[Past]:
        """With no VTEC, only its marks and its words tie a product to an earlier one."""
        sent, expires = self.alert.sent, self.alert.infos[0].expires
        if not self._is_all_clear:
            return [
                each
                for each in past
                if (self.revises and each.expires == expires)
                or (
                    self.series[0] in each.series
                    and (self.revises or each.identity.identifier.startswith(FROM_CAP))
                )
            ]
        zones = {zone.ugc for zone in self.zones}
        ends = (each.identity.sent for each in past if each.msg_type is MsgType.CANCEL)
        since = max(ends, default=None)
        live = [
            each
            for each in past
            if each.expires > sent >= each.identity.sent and zones.intersection(each.zones)
            if since is None or each.identity.sent > since
        ]
        originals = [each for each in live if each.msg_type is MsgType.ALERT]
        if len(originals) > 1 or not all(zones.issuperset(each.zones) for each in live):
            warnings.append("it does not say which alert it ends, or ends only part; all stand")
            return []
        return live

    @property
    def _is_all_clear(self) -> bool:
        return ResponseType.ALL_CLEAR in self.alert.infos[0].response_types

    def _as_past(self) -> Past:
        """As much as the timeline looks at."""
        alert = self.alert
        return Past(
            identity=alert.identity,
            status=alert.status,
            msg_type=alert.msg_type,
            expires=alert.infos[0].expires or alert.sent,
            zones=(),
            locations=(),
            vtec=self.vtec,
            series=self.series,
            own=True,
            sounded=False,
        )

    def _may_sound(self) -> bool:
        vtec, sent = self.vtec, self.alert.sent
        if vtec and (vtec.action in ENDING or (vtec.ends and vtec.ends <= sent)):
            return False
        headlines = " ".join(self.alert.parameter_values("NWSheadline"))
        if vtec and vtec.action == "COR" and _ENDED.search(headlines):
            return False  # it corrects an end that we never saw
        return bool(self.code) and self.alert.status is Status.ACTUAL and not self._is_all_clear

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
        cancels = self._is_all_clear and (self.vtec is None or self.vtec.action == "CAN")
        alert = referring(alert, MsgType.CANCEL if cancels else MsgType.UPDATE, earlier)
        return blocking(alert, *([] if sounds else ["EAS"]), *NEVER, *(["PUBLIC"] if late else []))


def side_by_side(notices: Sequence[ZoneNotice]) -> tuple[ZoneNotice, ...]:
    """The notices of one product, with each end told where another keeps its event going."""
    going_on: dict[tuple[str, ...], set[str]] = {}
    for notice in notices:
        if notice.vtec and notice.vtec.continues:
            going_on.setdefault(notice.series, set()).update(zone.ugc for zone in notice.zones)
    return tuple(
        replace(notice, continued=frozenset(going_on[notice.series]))
        if notice.vtec and notice.vtec.action in ENDING and notice.series in going_on
        else notice
        for notice in notices
    )


def _is_unheard(this: Past, zone: Zone, history: list[Past]) -> bool:
    """Whether the event is in force in a zone, and has yet to sound there."""
    if timeline.has_ended(this, history):
        return False
    heard = timeline.soundings(this, history)
    # Another sender's header may have left out a county.
    return not (
        any(each.own for each in heard) or (heard and timeline.reached(heard) >= {*zone.locations})
    )


def _replaced(this: Past, zones: list[Zone], by_zone: dict[str, list[Past]]) -> list[Past]:
    # Most zones of a segment have the very same history.
    histories = {tuple(map(id, each)): each for zone in zones if (each := by_zone.get(zone.ugc))}
    found = {
        e.identity: e
        for history in histories.values()
        for e in timeline.predecessors(this, history)
    }
    return sorted(found.values(), key=lambda each: each.identity.sent)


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
