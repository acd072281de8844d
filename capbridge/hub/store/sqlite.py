"""The store of one node: a file."""

import sqlite3
from contextlib import AbstractContextManager
from pathlib import Path

from sqlalchemy import URL, Connection, create_engine, event

from capbridge.errors import StoreError
from capbridge.hub.store.database import BUSY_SECONDS, Database

DATABASE_FILE = "capbridge.db"


class Sqlite(Database):
    def __init__(self, path: Path, *, new: bool = False) -> None:
        if not (new or path.is_file()):
            raise StoreError(f"{path} does not exist; restore it, or use `capbridge init`")
        self._engine = create_engine(
            URL.create("sqlite", database=str(path)),
            connect_args={"timeout": BUSY_SECONDS},
            max_overflow=-1,
        )
        event.listen(self._engine, "connect", _configure)
        super().__init__(path.name, new=new)
        # Only now, since it changes the file, and a store that is refused must stay untouched.
        with self._transaction(self._engine, "PRAGMA journal_mode = WAL"):
            pass

    def read(self) -> AbstractContextManager[Connection]:
        return self._transaction(self._engine, "BEGIN")

    def _exclusive(self) -> AbstractContextManager[Connection]:
        return self._transaction(self._engine, "BEGIN IMMEDIATE")

    def tell(self, connection: Connection, word: str) -> None:
        """There are none."""

    def close(self) -> None:
        self._engine.dispose()


def _configure(connection: sqlite3.Connection, record: object) -> None:
    connection.isolation_level = None  # the driver would begin late, after the reads that decide
    connection.execute("PRAGMA synchronous = FULL")
    connection.execute("PRAGMA foreign_keys = ON")
