"""What the log knows of the required tests: each one's copies, and why some did not come."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import datetime, timedelta

from sqlalchemy import Connection, func, select

from capbridge.cap.model import MsgType, Status
from capbridge.cap.times import parse_time
from capbridge.eas.codes import NATIONAL_EVENTS
from capbridge.eas.header import SameHeader
from capbridge.errors import HeaderError
from capbridge.hub.records import Channel, Record
from capbridge.hub.store import alerts, log, tables
from capbridge.hub.store.log import Action, Entry, Filter

EVENTS = ("RWT", "RMT", *sorted(NATIONAL_EVENTS))
MOST_NOTES = 5
# A header may come 15 minutes before its issue time, and stays valid for up to 99 hours 30.
_EARLY, _LATE = timedelta(hours=1), timedelta(days=5)
# The relay opens each of its reasons with the header.
_HEADER = re.compile(r"ZCZC-[^+]*\+[^-]*-[^-]*-[^-]*-")
_MISSED = re.compile(r"the (RWT|RMT) due at (\S+)")


@dataclass(slots=True)
class Trial:
    """One test, however many copies of it came, as CAP or off air."""

    event: str
    issued: datetime
    locations: tuple[str, ...]
    received: dict[str, datetime] = field(default_factory=dict)
    """When each source or originator first gave it to us."""
    records: dict[int, Record] = field(default_factory=dict)

    @property
    def aired(self) -> Record | None:
        return next((each for each in self.records.values() if each.broadcast), None)

    @property
    def withheld(self) -> str:
        """Why it is not on the EAS feed, if a stored copy says."""
        decisions = (d for record in self.records.values() for d in record.decisions)
        return next((d.reason for d in decisions if d.channel is Channel.EAS and not d.carried), "")

    def came(self, actor: str, time: datetime) -> None:
        self.received[actor] = min(time, self.received.get(actor, time))


def between(connection: Connection, start: datetime, end: datetime, now: datetime) -> list[Trial]:
    """Those issued from `start` up to `end`, as far as they were known at `now`, in order."""
    found: dict[tuple[str, datetime, tuple[str, ...]], Trial] = {}
    since, until = start - _EARLY, min(end + _LATE, now + tables.MILLISECOND)

    def trial(event: str, issued: datetime, locations: tuple[str, ...]) -> Trial:
        key = (event, issued.replace(second=0, microsecond=0), tuple(sorted(set(locations))))
        return found.setdefault(key, Trial(*key))

    for actor, time, record in _stored(connection, since, until):
        header = record.header
        locations = header.locations if header else record.summary.locations
        this = trial(record.summary.event_code.upper(), record.identity.sent, locations)
        this.records[record.id] = record
        if record.heard or not record.own:
            this.came(actor, time)
    actions = (Action.HEARD, Action.SUPPRESSED, Action.HELD)
    heard = log.search(connection, Filter(since=since, until=until, actions=actions, words="ZCZC-"))
    tests = [(entry, header) for entry in heard if (header := _test_header(entry))]
    # A doubtful header counts only once a sound copy, or an operator, has borne it out.
    for entry, header in sorted(tests, key=lambda pair: pair[0].action == Action.HELD):
        this = trial(header.event, header.issued(entry.time), header.locations)
        if entry.action != Action.HELD or this.received:
            this.came(entry.actor, entry.time)
    real = (each for each in found.values() if each.received or each.records)
    return sorted((t for t in real if start <= t.issued < end), key=lambda each: each.issued)


def _stored(
    connection: Connection, since: datetime, until: datetime
) -> Iterator[tuple[str, datetime, Record]]:
    entries, stored = tables.log, tables.alerts
    query = (
        select(entries.c.actor, entries.c.time, entries.c.alert_id)
        .join(stored, stored.c.id == entries.c.alert_id)
        .where(entries.c.time >= since, entries.c.time < until)
        .where(entries.c.action.in_((Action.PUBLISHED, Action.RECORDED, Action.REPEATED)))
        .where(func.upper(stored.c.event_code).in_(EVENTS))
        .order_by(entries.c.number)
    )
    for actor, time, alert_id in connection.execute(query).all():
        record = alerts.by_id(connection, alert_id)
        # A required test is Actual by design; a drill's RMT is not one.
        if record and record.status is Status.ACTUAL and record.msg_type is not MsgType.CANCEL:
            yield actor, time, record


def _test_header(entry: Entry) -> SameHeader | None:
    found = _HEADER.match(entry.reason)
    try:
        header = SameHeader.parse(found[0]) if found else None
    except HeaderError:
        return None
    return header if header and header.event in EVENTS else None


def missed(connection: Connection, event: str, start: datetime, end: datetime) -> list[Entry]:
    """By the time that each names, since a server logs what it missed only once it is back."""
    return [
        entry
        for entry in log.search(connection, Filter(since=start, actions=[Action.MISSED]))
        if (found := _MISSED.match(entry.reason)) and found[1] == event
        if (due := parse_time(found[2])) and start <= due < end
    ]


def troubles(
    connection: Connection, actor: str, event: str, start: datetime, end: datetime
) -> list[Entry]:
    """Why a source may have given no test: its latest failures, and tests of its that were unfit.

    A lasting failure is logged once, so the last word from it before `start` counts too.
    """

    def latest(actions: tuple[Action, ...], words: str = "") -> list[Entry]:
        wanted = Filter(since=start, until=end, actors=[actor], actions=actions, words=words)
        return log.page(connection, wanted, count=MOST_NOTES)

    before = log.page(connection, Filter(until=start, actors=[actor]), count=1)
    notes = [entry for entry in before if entry.action == Action.SOURCE]
    notes += latest((Action.SOURCE,)) + latest((Action.HELD, Action.REFUSED), event)
    return sorted(notes, key=lambda entry: entry.number)
