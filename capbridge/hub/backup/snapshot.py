"""A store as it stood at one moment, in a SQLite file."""

import sqlite3
from dataclasses import dataclass
from pathlib import Path

from sqlalchemy import NullPool, create_engine
from sqlalchemy.exc import StatementError

from capbridge.errors import StoreError
from capbridge.hub.store import chain
from capbridge.hub.store.copying import copy_store, row_counts
from capbridge.hub.store.database import Database
from capbridge.hub.store.sqlite import Sqlite


@dataclass(frozen=True, slots=True)
class Snapshot:
    alerts: int
    log: chain.Verification


def write_snapshot(store: Database, path: Path) -> Snapshot:
    """In one reading transaction, so that no writer waits for it. Raises StoreError."""

    def connect() -> sqlite3.Connection:
        # A journal would double the room needed, and a snapshot that fails is thrown away.
        connection = sqlite3.connect(path)
        connection.executescript("PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF")
        return connection

    Sqlite(path, new=True).close()
    engine = create_engine("sqlite://", creator=connect, poolclass=NullPool)
    with store.read() as source:
        try:
            with engine.begin() as target:
                copy_store(source, target)
        except StatementError as error:
            raise StoreError(str(error.orig).partition("\n")[0]) from None
        counts = row_counts(source)
    with Sqlite(path) as copy, copy.read() as connection:
        soundness = connection.exec_driver_sql("PRAGMA integrity_check(1)").scalar()
        if soundness != "ok" or row_counts(connection) != counts:
            raise StoreError("the copy of the store did not read back as it was written")
        return Snapshot(counts["alerts"], chain.verify(connection))
