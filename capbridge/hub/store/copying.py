"""Copying a whole store into a new one, of either kind."""

from sqlalchemy import Connection, insert, select

from capbridge.hub.store.tables import metadata

# A row may hold megabytes of audio.
_ROWS = 20


def copy_store(source: Connection, target: Connection) -> None:
    for table in metadata.sorted_tables:
        rows = source.execute(select(table).execution_options(yield_per=_ROWS))
        for batch in rows.mappings().partitions():
            target.execute(insert(table), [dict(row) for row in batch])
