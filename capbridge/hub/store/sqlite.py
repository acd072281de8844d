"""The store of one node: a file."""

import shutil
import sqlite3
from contextlib import AbstractContextManager
from pathlib import Path

from sqlalchemy import URL, Connection, create_engine, event
from sqlalchemy.exc import DBAPIError

from capbridge.errors import StoreError
from capbridge.hub.store.database import BUSY_SECONDS, TRIAL_BYTES, Database

DATABASE_FILE = "capbridge.db"


class Sqlite(Database):
    def __init__(self, path: Path, *, new: bool = False) -> None:
        if not (new or path.is_file()):
            raise StoreError(f"{path} does not exist; restore it, or use `capbridge init`")
        self._path = path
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

    def check(self) -> None:
        """The journal's spare room hides a full disk for a few more posts."""
        try:
            free = shutil.disk_usage(self._path).free
        except OSError as error:
            raise StoreError(f"the store {self.name} failed: {error.strerror}") from None
        if free < TRIAL_BYTES:
            raise StoreError(f"the store {self.name} has {free:,} bytes left: its disk is full")
        super().check()

    def _explain(self, error: DBAPIError) -> str:
        # All that SQLite says of a quota or a size limit is "disk I/O error".
        unwritten = getattr(error.orig, "sqlite_errorcode", None) == sqlite3.SQLITE_IOERR_WRITE
        hint = " in writing; the disk may be full, over a quota or failing" if unwritten else ""
        return super()._explain(error) + hint

    def tell(self, connection: Connection, word: str) -> None:
        """There are none."""

    def close(self) -> None:
        self._engine.dispose()


def _configure(connection: sqlite3.Connection, record: object) -> None:
    connection.isolation_level = None  # the driver would begin late, after the reads that decide
    connection.execute("PRAGMA synchronous = FULL")
    connection.execute("PRAGMA foreign_keys = ON")
