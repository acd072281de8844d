"""Which alerts the person on duty must see, and in what order."""

from collections.abc import Iterable
from datetime import datetime

from capbridge.cap.model import MsgType, Severity, Status, Urgency
from capbridge.eas.codes import TEST_CODES
from capbridge.hub.records import Record, State


def is_real(record: Record) -> bool:
    """A weekly test has status Actual too, and is not real."""
    return record.status is Status.ACTUAL and record.summary.event_code not in TEST_CODES


def in_force(records: Iterable[Record], now: datetime) -> list[Record]:
    """Those that warn of something, most urgent first. Equals keep their order."""
    warnings = (
        each
        for each in records
        if each.msg_type in (MsgType.ALERT, MsgType.UPDATE) and not each.lifts
    )
    return sorted((each for each in warnings if each.state(now) is State.ACTIVE), key=_urgency)


def _urgency(record: Record) -> tuple[bool | int, ...]:
    summary = record.summary
    return (
        not is_real(record),
        summary.event_code != "EAN",
        [*Severity, summary.severity].index(summary.severity),
        [*Urgency, summary.urgency].index(summary.urgency),
    )
