"""What has become of an alert's other versions while it waits for approval."""

from datetime import datetime

from sqlalchemy import Connection

from capbridge.cap.model import MsgType
from capbridge.hub.publishing.endings import overtakers
from capbridge.hub.records import Ground, History, Record, Refusal
from capbridge.hub.store import alerts
from capbridge.hub.store.versions import chain_of


def overtaker(connection: Connection, record: Record, now: datetime) -> Record | None:
    """The Cancel that it would undo, or else the Update beside which it would stay in force.

    `sent` cannot tell, since an Update may be dated ahead to get a header of its own.
    """
    if alerts.by_identity(connection, [record.identity]):
        return None  # it is out, and would only be a repeat
    history = alerts.history_of(connection, record, now)
    enders = overtakers(record, History(overtaken_by=(*history.overtaken_by, *history.later)))
    related: dict[int, Record] = {}
    for each in (*history.named, *enders):
        if each.id not in related:
            related |= {version.id: version for version in chain_of(connection, each)}
    others = [each for _, each in sorted(related.items()) if _bears_on(each, record)]
    ended_some = {each.ended_by for each in related.values()}
    cancels = [
        each
        for each in others
        if each.msg_type is MsgType.CANCEL
        # A bulletin that had lifted only some zones left an alert that can be updated.
        if not each.vtec or each.id in ended_some or each.received >= record.received
    ]
    updates = [each for each in others if each.replaces_on and not each.ended]
    return next(reversed(cancels or (updates if record.msg_type is MsgType.UPDATE else [])), None)


def refuse_if_overtaken(connection: Connection, record: Record, now: datetime) -> None:
    if ender := overtaker(connection, record, now):
        raise Refusal(Ground.CONFLICT, why_too_late(record, ender), cause="references")


def why_too_late(record: Record, ender: Record) -> str:
    if ender.msg_type is not MsgType.CANCEL:
        return (
            f"what it updates has a later version that it does not name (alert {ender.id}), and "
            "both would stay in force; update that one instead"
        )
    what = "what it updates" if record.msg_type is MsgType.UPDATE else "it"
    return f"{what} has been cancelled (see alert {ender.id})"


def _bears_on(other: Record, record: Record) -> bool:
    if other.status is not record.status:
        return False
    if other.identity in record.references and other.msg_type is not MsgType.CANCEL:
        return False
    if not (other.vtec and record.vtec):
        return True
    # Bulletins are dated by their office, and each speaks only for its own zones.
    is_later = other.identity.sent >= record.identity.sent
    return is_later and {*record.summary.zones} <= {*other.summary.zones}
