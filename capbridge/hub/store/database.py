"""The store's transactions and format. Calls block, so the hub makes them from threads."""

import os
import threading
import time
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import Self

from alembic import command
from alembic.config import Config
from alembic.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy import Connection, Engine
from sqlalchemy.exc import DBAPIError
from sqlalchemy.exc import TimeoutError as PoolTimeout

from capbridge.errors import StoreError
from capbridge.hub.store import bookmarks

BUSY_SECONDS = 10
_MIGRATIONS = "capbridge.hub.store:migrations"
# Alembic keeps the migration under way in its modules' globals.
_MIGRATING = threading.Lock()
# More than an ordinary alert takes, since a small write can fit where a post would not.
TRIAL_BYTES = 256 * 1024
# No source can have this name.
_TRIAL_BOOK = "(trial)"


class Database(ABC):
    def __init__(self, name: str, *, new: bool) -> None:
        """Brings an older store up to date. Raises StoreError, and changes nothing, on a newer
        one, on an empty one unless `new`, and on one in use if `new`."""
        self.name = name
        self.writing_since: float | None = None
        """When the write that is under way began, by `time.monotonic`."""
        self._writer = threading.Lock()
        self._write_fault: str | None = None
        self._trying = threading.Lock()
        try:
            self._migrate(new)
        except StoreError:
            self.close()
            raise

    @abstractmethod
    def read(self) -> AbstractContextManager[Connection]:
        """One consistent view."""

    @abstractmethod
    def _exclusive(self) -> AbstractContextManager[Connection]: ...

    @abstractmethod
    def close(self) -> None: ...

    @contextmanager
    def write(self) -> Iterator[Connection]:
        """Excludes every other writer from its first read, and is on disk when the block ends.
        So ids rise in the order of commits, and no cursor can pass one that commits late."""
        if not self._writer.acquire(timeout=BUSY_SECONDS):
            raise StoreError(f"the store {self.name} has been busy for {BUSY_SECONDS} s")
        try:
            self.writing_since = time.monotonic()
            with self._exclusive() as connection:
                yield connection
        except StoreError as error:
            self._write_fault = str(error)
            raise
        finally:
            self.writing_since = None
            self._writer.release()

    def check(self) -> None:
        """Raises StoreError unless a post could be stored. It writes only after a write has
        failed, to find out whether that has passed."""
        with self.read() as connection:
            bookmarks.load(connection, _TRIAL_BOOK)
        if self._write_fault and self._trying.acquire(blocking=False):
            try:
                for filler in (os.urandom(TRIAL_BYTES // 2).hex(), None):
                    with self.write() as connection:
                        bookmarks.save(connection, _TRIAL_BOOK, {"filler": filler})
                self._write_fault = None
            finally:
                self._trying.release()
        if fault := self._write_fault:
            raise StoreError(fault)

    @abstractmethod
    def tell(self, connection: Connection, word: str) -> None:
        """The other nodes hear it when this transaction commits."""

    @contextmanager
    def _transaction(self, engine: Engine, first: str | None = None) -> Iterator[Connection]:
        try:
            with engine.begin() as connection:
                if first:
                    connection.exec_driver_sql(first)
                yield connection
        except DBAPIError as error:
            raise StoreError(self._explain(error)) from error
        except PoolTimeout:
            raise StoreError(f"the store {self.name} has no free connection") from None

    def _explain(self, error: DBAPIError) -> str:
        cause = str(error.orig).partition("\n")[0]
        return f"the store {self.name} failed: {cause}"

    def _migrate(self, new: bool) -> None:
        config = Config()
        config.set_main_option("script_location", _MIGRATIONS)
        known = [script.revision for script in ScriptDirectory.from_config(config).walk_revisions()]

        def is_current(connection: Connection) -> bool:
            version = MigrationContext.configure(connection).get_current_revision()
            if new and version:
                raise StoreError(f"the store {self.name} is in use already")
            # Starting afresh would forget what has aired, so that never happens by itself.
            if not (new or version):
                raise StoreError(f"the store {self.name} is empty; restore it, or use `init`")
            if version and version not in known:
                reason = f"has format {version}, from a newer capbridge; upgrade"
                raise StoreError(f"the store {self.name} {reason}")
            return version == known[0]

        with self.read() as connection:
            if is_current(connection):
                return
        with _MIGRATING, self.write() as connection:
            if not is_current(connection):  # another node may have been quicker
                config.attributes["connection"] = connection
                command.upgrade(config, "head")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()
