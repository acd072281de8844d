"""Opening the store, and its transactions. Calls block, so the hub makes them from threads."""

import sqlite3
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Self

from alembic import command
from alembic.config import Config
from alembic.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy import URL, Connection, create_engine, event
from sqlalchemy.exc import DBAPIError

from capbridge.errors import StoreError

DATABASE_FILE = "capbridge.db"
_MIGRATIONS = "capbridge.hub.store:migrations"
_BUSY_SECONDS = 10


class Database:
    def __init__(self, path: Path) -> None:
        """Brings an older store up to date. Raises StoreError, and changes nothing, on a newer."""
        self._path = path
        self._writer = threading.Lock()
        self._engine = create_engine(
            URL.create("sqlite", database=str(path)),
            connect_args={"timeout": _BUSY_SECONDS},
            max_overflow=-1,
        )
        event.listen(self._engine, "connect", _configure)
        try:
            self._migrate()
        except StoreError:
            self.close()
            raise

    @classmethod
    def in_folder(cls, folder: Path) -> Self:
        path = folder / DATABASE_FILE
        # Starting afresh would forget what has aired, so a missing store is never made here.
        if not path.is_file():
            raise StoreError(f"{path} does not exist; restore it, or use `capbridge init`")
        return cls(path)

    @contextmanager
    def read(self) -> Iterator[Connection]:
        """One consistent view."""
        with self._transaction("BEGIN") as connection:
            yield connection

    @contextmanager
    def write(self) -> Iterator[Connection]:
        """Excludes every other writer from its first read, and is on disk when the block ends."""
        with self._writer, self._transaction("BEGIN IMMEDIATE") as connection:
            yield connection

    @contextmanager
    def _transaction(self, begin: str) -> Iterator[Connection]:
        try:
            with self._engine.begin() as connection:
                connection.exec_driver_sql(begin)
                yield connection
        except DBAPIError as error:
            raise StoreError(f"the store {self._path.name} failed: {error.orig}") from error

    def _migrate(self) -> None:
        config = Config()
        config.set_main_option("script_location", _MIGRATIONS)
        known = [script.revision for script in ScriptDirectory.from_config(config).walk_revisions()]
        with self.read() as connection:
            version = MigrationContext.configure(connection).get_current_revision()
        if version == known[0]:
            return
        if version is not None and version not in known:
            raise StoreError(f"{self._path} has format {version}, from a newer capbridge; upgrade")
        with self._transaction("PRAGMA journal_mode = WAL"):
            pass
        with self.write() as connection:
            config.attributes["connection"] = connection
            command.upgrade(config, "head")

    def close(self) -> None:
        self._engine.dispose()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()


def _configure(connection: sqlite3.Connection, record: object) -> None:
    connection.isolation_level = None  # the driver would begin late, after the reads that decide
    connection.execute("PRAGMA synchronous = FULL")
    connection.execute("PRAGMA foreign_keys = ON")
