"""What one originator may choose under the plan, and what a new entry starts with."""

from dataclasses import dataclass, replace
from datetime import timedelta
from itertools import islice

from capbridge.cap.model import Alert, Certainty, Severity, Status, Urgency
from capbridge.eas.codes import EVENTS, NATIONAL_EVENTS, ORIGINATORS, RETIRED_EVENTS, TEST_CODES
from capbridge.hub.composer.entry import UNCHANGED, Entry
from capbridge.hub.composer.templates import TEMPLATES
from capbridge.hub.originators import Originator
from capbridge.hub.records import Channel, Record
from capbridge.places.names import NATION, covers, is_known
from capbridge.places.search import find_places
from capbridge.places.spanish import is_spanish
from capbridge.plan.model import MANDATORY_EVENTS, Authority, Plan

LEVELS = {"urgency": Urgency, "severity": Severity, "certainty": Certainty}
# Each is a valid period of a SAME header, and none is longer than WEA allows.
_MINUTES = (15, 30, 45, 60, 90, 120, 180, 240, 360, 480, 720, 1440)
_CHANNELS = (Channel.EAS, Channel.CMAS, Channel.NWEM, Channel.PUBLIC)


@dataclass(frozen=True, slots=True)
class Basis:
    """The alert that an Update replaces."""

    versions: tuple[Record, ...]
    """Oldest first."""
    alert: Alert
    """The latest."""

    @property
    def latest(self) -> Record:
        return self.versions[-1]


@dataclass(frozen=True, slots=True)
class Choices:
    originator: Originator
    plan: Plan
    server_sender: str
    basis: Basis | None = None

    @property
    def senders(self) -> tuple[str, ...]:
        senders = self.originator.senders or (self.server_sender,)
        # A supervisor does not speak in another's name.
        if self.basis and self.basis.latest.originator == self.originator.name:
            senders = (self.basis.latest.identity.sender, *senders)
        return tuple(filter(self.originator.may_send_as, dict.fromkeys(senders)))

    @property
    def statuses(self) -> tuple[Status, ...]:
        usual = (Status.TEST, Status.EXERCISE, Status.ACTUAL)
        offered = (self.basis.latest.status,) if self.basis else usual
        return tuple(s for s in offered if s is not Status.ACTUAL or not self.originator.test_only)

    @property
    def channels(self) -> tuple[Channel, ...]:
        return tuple(filter(self.originator.may_use, _CHANNELS))

    @property
    def templates(self) -> dict[str, str]:
        return {name: it.title for name, it in TEMPLATES.items() if self._may_send(it.event)}

    def events(self, entry: Entry) -> dict[str, str]:
        """Names by code. What began as a test stays one, since its status was not chosen."""
        template = TEMPLATES.get(entry.template)
        first = self.basis.latest.summary.event_code if self.basis else template and template.event
        names = {
            code: event.name
            for code, event in EVENTS.items()
            if self._may_send(code) and (not first or (code in TEST_CODES) == (first in TEST_CODES))
        }
        return dict(sorted(names.items(), key=lambda each: each[1]))

    @property
    def durations(self) -> tuple[str, ...]:
        tests = (self._test_minutes("RWT"), self._test_minutes("RMT"))
        minutes = map(str, sorted({*_MINUTES, *tests}))
        return (UNCHANGED, *minutes) if self.basis else tuple(minutes)

    def org(self, event: str) -> str:
        """The ORG of the header."""
        stated = self.basis.alert.parameter_values("EAS-ORG") if self.basis else []
        if stated and stated[0] in ORIGINATORS:
            return stated[0]
        return self.plan.tests.originator if event in ("RWT", "RMT") else "CIV"

    def may_alert(self, code: str, event: str) -> bool:
        plan, own = self.plan, self.originator.areas
        ground = self._authority(event).locations
        return (
            code != NATION
            and (is_known(code) or code in plan.splits)
            and (not own or any(covers(each, code) for each in own))
            and plan.serves(code)
            and (plan.part_digit or code[0] == "0")
            and (ground is None or plan.contains(ground, code))
        )

    def find(self, query: str, entry: Entry, most: int) -> list[str]:
        """Places that could be added. With no query, those named for this originator or plan."""
        named = (*self.originator.areas, *(self.plan.locations or ()))
        found = find_places(query) if query.strip() else dict.fromkeys(named)
        fit = (c for c in found if c not in entry.places and self.may_alert(c, entry.event))
        return list(islice(fit, most))

    def start(self, name: str = "") -> Entry:
        """From a template, or empty. It has no place, and a status only if it is a test."""
        template = TEMPLATES[name] if name in self.templates else None
        is_test = template is not None and template.event in TEST_CODES
        usual = ("EAS", "PUBLIC") if is_test else ("EAS", "CMAS", "PUBLIC")
        entry = Entry(
            sender=self.senders[0],
            channels=tuple(each for each in self.channels if each in usual),
            spanish="yes" if is_test or any(map(is_spanish, self.plan.languages)) else "",
        )
        if template is None:
            return entry
        entry = replace(entry, template=name, event=template.event, en=template.en, es=template.es)
        if is_test:
            status = Status.TEST if self.originator.test_only else Status.ACTUAL
            entry = replace(entry, status=status, minutes=str(self._test_minutes(template.event)))
        return entry

    def _test_minutes(self, event: str) -> int:
        return self.plan.tests.duration("RMT" if event == "RMT" else "RWT") // timedelta(minutes=1)

    def _authority(self, event: str) -> Authority:
        org = self.org(event)
        return next(
            (own for each, own in self.plan.originators.items() if each == org), Authority()
        )

    def _may_send(self, code: str) -> bool:
        # The national codes are FEMA's, and must not lie one slip away in a list.
        if code in RETIRED_EVENTS or code in NATIONAL_EVENTS:
            return False
        limits = (
            () if code in MANDATORY_EVENTS else (self.plan.events, self._authority(code).events)
        )
        own = self.originator.event_codes or None
        return all(limit is None or code in limit for limit in (own, *limits))
