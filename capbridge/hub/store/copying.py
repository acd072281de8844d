"""Copying a whole store into a new one, of either kind."""

from sqlalchemy import (
    BigInteger,
    Connection,
    LargeBinary,
    Table,
    TableClause,
    column,
    func,
    insert,
    select,
    table,
)

from capbridge.hub.store.tables import Instant, metadata

# At a time. A row with bytes may hold megabytes of audio.
_LARGE_ROWS, _SMALL_ROWS = 20, 1000


def copy_store(source: Connection, target: Connection) -> None:
    for each in metadata.sorted_tables:
        large = any(isinstance(field.type, LargeBinary) for field in each.c)
        stored = _as_stored(each)
        query = select(stored).execution_options(yield_per=_LARGE_ROWS if large else _SMALL_ROWS)
        with source.execute(query) as rows:
            for batch in rows.mappings().partitions():
                target.execute(insert(stored), [dict(row) for row in batch])


def row_counts(connection: Connection) -> dict[str, int]:
    return {
        each.name: connection.execute(select(func.count()).select_from(each)).scalar_one()
        for each in metadata.sorted_tables
    }


def _as_stored(model: Table) -> TableClause:
    """Times stay numbers, so that even a damaged one is copied as it is."""
    kinds = {c.name: BigInteger() if isinstance(c.type, Instant) else c.type for c in model.c}
    return table(model.name, *(column(name, kind) for name, kind in kinds.items()))
