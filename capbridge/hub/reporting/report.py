"""A month's required tests (47 CFR 11.61) and the devices' polls, as plain data."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime, time, timedelta
from enum import StrEnum
from math import ceil

from sqlalchemy import Connection

from capbridge.eas.codes import NATIONAL_EVENTS
from capbridge.hub.config import Config
from capbridge.hub.originators import SOURCE_PREFIX
from capbridge.hub.store import devices, log, trials
from capbridge.hub.store.devices import Device
from capbridge.hub.store.log import Entry
from capbridge.hub.store.trials import Trial
from capbridge.plan.calendar import Calendar, Slot, month_of, slots
from capbridge.plan.model import Plan

MONTH = re.compile("2[0-9]{3}-(0[1-9]|1[0-2])")
RELAY_MINUTES = 60
# The kinds of source from which every test is expected. The others carry weather and files.
TESTED_SOURCES = ("monitor", "feed", "ipaws")


class Result(StrEnum):
    RECEIVED = "received"
    RELAYED = "relayed"
    ORIGINATED = "originated"
    LOGGED = "logged"
    """It came and did not air, and need not: a weekly test, or another region's."""
    REPLACED = "replaced"
    PENDING = "pending"
    MISSING = "missing"
    LATE = "late"
    UNRELAYED = "not relayed"


@dataclass(frozen=True, slots=True)
class Line:
    who: str
    """A source or an originator; or this station, for what went out."""
    result: Result
    time: datetime | None = None
    alert_id: int | None = None
    detail: str = ""
    notes: tuple[Entry, ...] = ()
    """The entries of the log that may explain a gap."""

    @property
    def stands_out(self) -> bool:
        return self.result in (Result.MISSING, Result.LATE, Result.UNRELAYED)


@dataclass(frozen=True, slots=True)
class Period:
    event: str
    opens: datetime
    closes: datetime
    expected: bool
    """If not, it is a test that came beyond those of the calendar, and both times are its own."""
    lines: tuple[Line, ...]


@dataclass(frozen=True, slots=True)
class Report:
    month: str
    station: str
    plan: str
    time_zone: str
    made: datetime
    log_begins: datetime | None
    """Set if the log does not reach back to the start of the month."""
    periods: tuple[Period, ...]
    devices: tuple[Device, ...]

    @property
    def faults(self) -> int:
        return sum(line.stands_out for period in self.periods for line in period.lines)


def monthly_report(
    connection: Connection, config: Config, plan: Plan, month: date, now: datetime
) -> Report:
    """Of the month that holds that day, in the plan's zone. A week belongs to its Sunday's."""
    calendar = plan.tests
    start, end = month_of(calendar, datetime.combine(month, time(12), calendar.zone))
    expected = [slot for slot in slots(calendar, start, end, config.seed) if slot.opens >= start]
    found = trials.between(connection, start, max(end, expected[-1].closes), now)
    judge = _Judge(connection, config, now)
    ours = [each for each in found if _is_for_us(each, calendar)]
    periods, counted = [], []
    for slot in expected:
        if slot.event == "RMT":
            pool = [each for each in ours if each.issued < end]
            stand_ins = [each for each in pool if each.event in NATIONAL_EVENTS]
        else:  # no weekly test is needed in the week of a greater one
            pool = [each for each in ours if slot.opens <= each.issued < slot.closes]
            stand_ins = [each for each in pool if each.event != "RWT"]
        own = [each for each in pool if each.event == slot.event]
        periods.append(judge.period(slot, own, stand_ins))
        counted += own + stand_ins
    # The days before the first Sunday are the end of last month's last week.
    first_sunday = datetime.combine(expected[0].week, time.min, calendar.zone)
    periods += [
        judge.extra(each)
        for each in found
        if each.issued < end and each not in counted
        if each.issued >= first_sunday or each not in ours
    ]
    begins = log.began(connection) or now
    return Report(
        month=f"{start:%Y-%m}",
        station=judge.station,
        plan=plan.name,
        time_zone=calendar.time_zone,
        made=now,
        log_begins=begins if begins > start else None,
        periods=tuple(periods),
        devices=tuple(devices.known(connection, start, end)),
    )


def _is_for_us(trial: Trial, calendar: Calendar) -> bool:
    """A national feed carries every state's tests."""
    return not calendar.locations or calendar.is_reached_by(trial.event, trial.locations)


class _Judge:
    def __init__(self, connection: Connection, config: Config, now: datetime) -> None:
        self.station = config.eas.station.strip()
        self._connection = connection
        self._now = now
        self._scheduled = config.schedule.events
        self._sources = [SOURCE_PREFIX + s.name for s in config.sources if s.kind in TESTED_SOURCES]

    def period(self, slot: Slot, own: Sequence[Trial], stand_ins: Sequence[Trial]) -> Period:
        monthly = slot.event == "RMT"
        # A national test is shown under the RMT that it replaces; a weekly one only points to it.
        shown = [*own, *stand_ins] if monthly else own
        lines = [line for trial in shown for line in _receipts(trial, slot)]
        heard = {line.who for line in lines}
        for source in self._sources:
            if source not in heard:
                excuses = [each for each in stand_ins if monthly or source in each.received]
                lines.append(self._absence(source, slot, excuses))
        lines += [self._sending(trial, slot) for trial in shown]
        owed = slot.event in self._scheduled and not any(each.aired for each in shown)
        missed = tuple(trials.missed(self._connection, slot.event, slot.opens, slot.closes))
        if not shown or owed:
            line = self._absence(self.station, slot, stand_ins)
            gave_up = missed and line.result is Result.PENDING
            lines.append(replace(line, result=Result.MISSING) if gave_up else line)
        lines[-1] = replace(lines[-1], notes=missed)
        return Period(slot.event, slot.opens, slot.closes, True, tuple(lines))

    def extra(self, trial: Trial) -> Period:
        lines = (*_receipts(trial, None), self._sending(trial, None))
        return Period(trial.event, trial.issued, trial.issued, False, lines)

    def _absence(self, who: str, slot: Slot, stand_ins: Sequence[Trial]) -> Line:
        if stand_ins:
            return Line(who, Result.REPLACED, detail=f"by the {stand_ins[0].event}")
        if self._now < slot.closes:
            ours = who == self.station and slot.event in self._scheduled
            return Line(who, Result.PENDING, slot.due if ours else None)
        notes = []
        if who in self._sources:
            notes = trials.troubles(self._connection, who, slot.event, slot.opens, slot.closes)
        return Line(who, Result.MISSING, notes=tuple(notes))

    def _sending(self, trial: Trial, slot: Slot | None) -> Line:
        record, first = trial.aired, min(trial.received.values(), default=None)
        if record is None:
            # A stored copy has been judged for good; a header may still be waiting or held.
            waiting = not trial.records and first and _minutes(first, self._now) <= RELAY_MINUTES
            if first is None:
                result = Result.MISSING
            elif trial.event == "RWT" or slot is None:
                result = Result.LOGGED
            else:
                result = Result.PENDING if waiting else Result.UNRELAYED
            alert_id = next(iter(trial.records), None)
            return Line(self.station, result, None, alert_id, trial.withheld)
        if first is None or (record.own and not record.heard):
            return Line(self.station, Result.ORIGINATED, record.received, record.id)
        minutes = _minutes(first, record.received)
        result = Result.LATE if minutes > RELAY_MINUTES else Result.RELAYED
        detail = f"{trial.event} within {max(minutes, 1)} min of receipt"
        if result is Result.LATE:
            detail = f"{trial.event} relayed {minutes} min after receipt"
        return Line(self.station, result, record.received, record.id, detail)


def _minutes(earlier: datetime, later: datetime) -> int:
    return ceil((later - earlier) / timedelta(minutes=1))


def _receipts(trial: Trial, slot: Slot | None) -> Iterator[Line]:
    detail = ""
    if slot and trial.event != slot.event:
        detail = f"{trial.event}, in place of the {slot.event}"
    elif slot and not slot.opens <= trial.issued < slot.closes:
        detail = "issued outside the plan's window"
    for actor, when in sorted(trial.received.items(), key=lambda pair: pair[1]):
        yield Line(actor, Result.RECEIVED, when, None, detail)
