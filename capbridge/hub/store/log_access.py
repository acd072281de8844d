"""The log as one originator may read it.

A supervisor reads all. Another reads its own entries, and anyone's about the alerts that it posted.
"""

from sqlalchemy import ColumnElement, Connection, select

from capbridge.hub.originators import Originator
from capbridge.hub.store import log
from capbridge.hub.store.log import Action, Entry, Filter
from capbridge.hub.store.tables import log as table

# Each alert has one such entry, under the name of whoever posted it. A copy is REPEATED.
_POSTING = (Action.PUBLISHED, Action.RECORDED)


def newest_first(
    connection: Connection, reader: Originator, wanted: Filter, before: int | None, count: int
) -> list[Entry]:
    return log.page(connection, wanted, before=before, count=count, within=_readable(reader))


def oldest_first(
    connection: Connection, reader: Originator, wanted: Filter, after: int, count: int
) -> list[Entry]:
    return list(log.search(connection, wanted, after=after, count=count, within=_readable(reader)))


def input_of(connection: Connection, reader: Originator, number: int) -> bytes | None:
    return log.input_of(connection, number, within=_readable(reader))


def _readable(reader: Originator) -> ColumnElement[bool]:
    if reader.supervisor:
        return log.EVERYTHING
    posting = table.alias("posting")
    posted = select(posting.c.number).where(
        posting.c.alert_id == table.c.alert_id,
        posting.c.actor == reader.name,
        posting.c.action.in_(_POSTING),
    )
    return (table.c.actor == reader.name) | posted.exists()
