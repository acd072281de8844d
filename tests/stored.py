"""A store's contents, read with plain SQL and none of our own code."""

from sqlalchemy import inspect, text

from capbridge.hub.folder import open_store


def rows_in(connection):
    """For each table, a set of rows; each a tuple of (column, value)."""
    return {
        name: {
            tuple(sorted(row.items()))
            for row in connection.execute(text(f"SELECT * FROM {name}")).mappings()
        }
        for name in inspect(connection).get_table_names()
    }


def rows_of(folder):
    with open_store(folder) as database, database.read() as connection:
        return rows_in(connection)


def column(rows, name):
    return sorted(dict(row)[name] for row in rows)
