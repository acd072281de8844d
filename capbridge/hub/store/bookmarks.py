"""What each source must remember across restarts, as named texts."""

from collections.abc import Mapping

from sqlalchemy import Connection, delete, insert, select

from capbridge.hub.store.tables import bookmarks, indexable


def load(connection: Connection, source: str) -> dict[str, str]:
    source = indexable(source)
    query = select(bookmarks.c.name, bookmarks.c.value).where(bookmarks.c.source == source)
    return {row.name: row.value for row in connection.execute(query)}


def save(connection: Connection, source: str, changes: Mapping[str, str | None]) -> None:
    """None forgets a name."""
    source = indexable(source)
    for name, value in changes.items():
        this = (bookmarks.c.source == source) & (bookmarks.c.name == name)
        connection.execute(delete(bookmarks).where(this))
        if value is not None:
            connection.execute(insert(bookmarks), {"source": source, "name": name, "value": value})
