"""The versions of an alert, by the references between them."""

from sqlalchemy import Connection, select

from capbridge.hub.publishing.endings import is_entitled
from capbridge.hub.records import Record, identity_key
from capbridge.hub.store import alerts
from capbridge.hub.store.tables import endings

LONGEST = 200


def chain_of(connection: Connection, record: Record) -> list[Record]:
    """It, the Updates and Cancels that came of it, and all that they ended; oldest first."""
    found = {record.id: record}
    waiting = [record]
    while waiting and len(found) < LONGEST:
        target = waiting.pop()
        query = select(endings.c.alert_id).where(
            endings.c.identity == identity_key(target.identity)
        )
        for number in {*connection.scalars(query), *filter(None, [target.ended_by])} - found.keys():
            ender = alerts.by_id(connection, number)
            if ender and ender.status is target.status and is_entitled(ender, target):
                found[number] = ender
                waiting.append(ender)
    waiting = list(found.values())
    while waiting and len(found) < 2 * LONGEST:
        later = waiting.pop()
        named = (*later.references, *filter(None, [later.stands_for]))
        for earlier in alerts.by_identity(connection, named):
            # One that has not ended is still in force in other zones, and is no mere version.
            if earlier.ended_by in found and earlier.id not in found:
                found[earlier.id] = earlier
                waiting.append(earlier)
    return [found[number] for number in sorted(found)]
