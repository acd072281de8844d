"""The log as one originator may read it.

A supervisor reads all. Another reads its own entries, and anyone's about the alerts that it posted.
"""

from typing import Any

from sqlalchemy import Connection, Select, select

from capbridge.hub.originators import Originator
from capbridge.hub.store import log
from capbridge.hub.store.log import Action, Entry, Filter
from capbridge.hub.store.tables import log as table

# Each alert has one such entry, under the name of whoever posted it. A copy is REPEATED.
_POSTING = (Action.PUBLISHED, Action.RECORDED)


def newest_first(
    connection: Connection, reader: Originator, wanted: Filter, before: int | None, count: int
) -> list[Entry]:
    query = _readable(reader, wanted).order_by(table.c.number.desc()).limit(count)
    if before is not None:
        query = query.where(table.c.number < before)
    return list(log.stream(connection, query))


def oldest_first(
    connection: Connection, reader: Originator, wanted: Filter, after: int, count: int
) -> list[Entry]:
    query = _readable(reader, wanted).where(table.c.number > after)
    return list(log.stream(connection, query.order_by(table.c.number).limit(count)))


def input_of(connection: Connection, reader: Originator, number: int) -> bytes | None:
    query = _readable(reader, Filter()).where(table.c.number == number)
    return log.input_of(connection, number) if connection.execute(query).first() else None


def _readable(reader: Originator, wanted: Filter) -> Select[*tuple[Any, ...]]:
    query = log.narrowed(log.WITHOUT_INPUT, wanted)
    if reader.supervisor:
        return query
    posting = table.alias("posting")
    posted = select(posting.c.number).where(
        posting.c.alert_id == table.c.alert_id,
        posting.c.actor == reader.name,
        posting.c.action.in_(_POSTING),
    )
    return query.where((table.c.actor == reader.name) | posted.exists())
