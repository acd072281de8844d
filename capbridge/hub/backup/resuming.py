"""Readying a restored store, which does not know what its server did after the backup."""

import hashlib
from dataclasses import dataclass
from datetime import datetime, timedelta

from sqlalchemy import Connection, delete

from capbridge.cap.model import Alert, MsgType, Scope, Status
from capbridge.cap.times import format_time
from capbridge.cap.xml import write_alert
from capbridge.eas.from_eas import DEFAULT_SENDER
from capbridge.errors import ConfigError
from capbridge.hub.records import Channel, Decision, Record, Rule, Summary
from capbridge.hub.store import alerts, chain, log, originators, tables
from capbridge.hub.store.originators import OPERATOR

# For clocks that disagree.
MARGIN = timedelta(minutes=15)
EVENT = "Restored from a backup"


@dataclass(frozen=True, slots=True)
class Resumed:
    log: chain.Verification
    """As it was in the backup."""
    marker: int
    live: tuple[Record, ...]
    """They go on the feeds again, even if they were cancelled after the backup."""
    originators: tuple[str, ...]
    """Their tokens work, even if they were revoked after the backup."""


def resume(connection: Connection, taken: datetime, now: datetime) -> Resumed:
    """Raises ConfigError if the clock is wrong."""
    if now < taken - MARGIN:
        raise ConfigError(
            f"the backup was taken at {format_time(taken)}, but this machine's clock says "
            f"{format_time(now)}; set the clock first"
        )
    verified = chain.verify(connection)
    # A page that is still open may show a hold whose number will be given again.
    connection.execute(delete(tables.sessions))
    note = f"the store was restored from its backup of {format_time(taken)}"
    marker = _add_marker(connection, max(now - taken, timedelta(0)) + MARGIN, note, now)
    reason = f"{note}, whose log ended at {verified.head}; what followed is lost"
    log.append(connection, now, OPERATOR, log.Action.RECORDED, reason, alert_id=marker)
    live = (each for each in alerts.unexpired(connection, now) if each.is_live(now))
    current = (each for each in originators.list_originators(connection) if not each.revoked)
    return Resumed(verified, marker, tuple(live), tuple(each.originator.name for each in current))


def _add_marker(connection: Connection, lost: timedelta, note: str, now: datetime) -> int:
    """A device skips an id that it has seen, so none may be given again. Ids go on from this
    message, which is on no channel. It leaves room for one alert in each millisecond lost: times
    of receipt are that far apart at least."""
    following, received = alerts.next_place(connection, now)
    number = following + lost // tables.MILLISECOND
    alert = Alert(
        identifier=f"RESTORED-{number}",
        sender=DEFAULT_SENDER,
        sent=now.replace(microsecond=0),
        status=Status.SYSTEM,
        msg_type=MsgType.ALERT,
        scope=Scope.RESTRICTED,
        restriction="supervisors",
        note=note,
    )
    xml = write_alert(alert)
    record = Record(
        id=number,
        identity=alert.identity,
        digest=hashlib.sha256(xml).hexdigest(),
        originator=OPERATOR,
        own=True,
        received=received,
        expires=alert.sent,
        status=alert.status,
        msg_type=alert.msg_type,
        scope=alert.scope,
        references=(),
        summary=Summary(event=EVENT, headline=note),
        decisions=tuple(Decision(each, False, "it is no alert", Rule.STATUS) for each in Channel),
    )
    alerts.add(connection, record, xml, None)
    return number
