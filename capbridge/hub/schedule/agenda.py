"""What the schedule calls for at one moment."""

import re
from collections.abc import Container, Iterable
from dataclasses import dataclass
from datetime import datetime

from capbridge.cap.model import Alert
from capbridge.cap.times import format_time
from capbridge.hub.records import Record
from capbridge.hub.store.log import Action
from capbridge.plan.calendar import GRACE

ACTOR = "schedule"
# The identifier of whatever a bridge, this one or another, sends after an AMBER alert.
AMBER_FOLLOW_UP = re.compile(r"AMBER-[0-9a-f]{20}-(REPEAT|CANCELLED)-[0-9]+(-WITHDRAWN)?")
# In a correction's identifier, between its alert's and a digest of its words.
CORRECTION_MARK = "-CORRECTION-"


@dataclass(frozen=True, slots=True)
class Note:
    """A log entry that is made once, whichever node comes to it first."""

    key: str
    action: Action
    reason: str
    alert_id: int | None = None


@dataclass(frozen=True, slots=True)
class Duty:
    """A message that is owed at a time. Once its key is settled, it is owed no longer."""

    key: str
    name: str
    due: datetime
    alert_id: int | None = None

    def missed(self, why: str = "the server was not running, or could not use its store") -> Note:
        reason = f"{self.name} due at {format_time(self.due)} was not sent: {why}"
        return Note(self.key, Action.MISSED, reason, self.alert_id)


@dataclass(frozen=True, slots=True)
class Send:
    """The same on every node and at every attempt, so that publishing it twice does no harm."""

    duty: Duty
    alert: Alert
    originator: str


# A time is when to look again.
Item = Note | Send | datetime


@dataclass(frozen=True, slots=True)
class Outlook:
    now: datetime
    since: datetime
    """What was due before this is none of our concern."""
    settled: Container[str]
    sender: str

    def owes(self, duty: Duty) -> bool:
        return duty.due >= self.since and duty.key not in self.settled

    def is_too_late(self, duty: Duty) -> bool:
        return self.now >= duty.due + GRACE

    def fresh(self, items: Iterable[Item]) -> list[Item]:
        return [it for it in items if not (isinstance(it, Note) and it.key in self.settled)]


def is_codes_only(record: Record) -> bool:
    """Our own weekly test: header and end code, with no attention signal and no message."""
    return record.own and not record.heard and record.summary.event_code == "RWT"


def gets_our_speech(record: Record) -> bool:
    """Our speech is in English alone, and a repeat must be heard as its original was."""
    follows_amber = AMBER_FOLLOW_UP.fullmatch(record.identity.identifier)
    return record.own and not (follows_amber or is_codes_only(record))
