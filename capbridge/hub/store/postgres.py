"""The store that several nodes share. Its advisory locks and notifications coordinate them."""

import os
import socket
import threading
import weakref
from contextlib import AbstractContextManager, suppress
from typing import Any

import psycopg
from psycopg.conninfo import conninfo_to_dict
from sqlalchemy import Connection, Engine, create_engine, func, select
from sqlalchemy.exc import DBAPIError

from capbridge.errors import ConfigError, StoreError
from capbridge.hub.store.database import BUSY_SECONDS, Database

CHANNEL = "capbridge"
# A node that has frozen or been cut off loses its locks after this long.
LOCK_LIFE_SECONDS = 8
MOST_READERS = 10
# Unless the URL says otherwise. A dead host must give an error in seconds, and not in minutes.
_DEFAULTS = {
    "application_name": "capbridge",
    "client_encoding": "UTF8",
    "connect_timeout": 5,
    "keepalives_idle": 3,
    "keepalives_interval": 1,
    "keepalives_count": 3,
    "tcp_user_timeout": 5000,
}
_READER = "SET SESSION CHARACTERISTICS AS TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY"
# Read committed, so that a writer sees what was committed while it waited for the lock.
_WRITER = f"""
    SET SESSION CHARACTERISTICS AS TRANSACTION ISOLATION LEVEL READ COMMITTED;
    SET lock_timeout = '{BUSY_SECONDS}s';
    SET idle_in_transaction_session_timeout = '{LOCK_LIFE_SECONDS}s';
    SELECT set_config('synchronous_commit', 'on', false)
        WHERE current_setting('synchronous_commit') = 'off'
"""


def lock_key(name: str) -> str:
    """As SQL. With the schema, so that two bridges in one database do not meet."""
    return f"hashtext(current_schema()), hashtext('capbridge {name}')"


class Postgres(Database):
    def __init__(self, url: str, *, new: bool = False) -> None:
        try:
            given = conninfo_to_dict(url)
        except psycopg.ProgrammingError:  # its text would show the password
            given = None
        if given is None or not url.startswith(("postgresql://", "postgres://")):
            raise ConfigError("store.url must be like postgresql://USER:PASSWORD@HOST/DATABASE")
        self.parameters: dict[str, Any] = _DEFAULTS | given
        self.fault: str | None = None
        """While this says why it is out of reach, every call fails at once."""
        self._sockets = weakref.WeakKeyDictionary[psycopg.Connection[Any], socket.socket]()
        self._listing = threading.Lock()
        self._readers = self._engine(_READER, MOST_READERS)
        self._writers = self._engine(_WRITER, 3)
        super().__init__(str(given.get("dbname", "in PostgreSQL")), new=new)

    def _engine(self, settings: str, size: int) -> Engine:
        def connect() -> psycopg.Connection[Any]:
            if self.fault:
                raise StoreError(self.fault)
            connection = psycopg.connect(**self.parameters)
            # A copy, since the driver may close its own at any time, and the number be reused.
            copy = socket.socket(fileno=os.dup(connection.fileno()))
            weakref.finalize(connection, copy.close)
            with self._listing:
                self._sockets[connection] = copy
            connection.execute(settings)
            connection.commit()
            return connection

        return create_engine(
            "postgresql+psycopg://",
            creator=connect,
            pool_size=size,
            max_overflow=0,
            pool_timeout=BUSY_SECONDS,
            use_native_hstore=False,
        )

    def read(self) -> AbstractContextManager[Connection]:
        return self._transaction(self._readers)

    def _exclusive(self) -> AbstractContextManager[Connection]:
        return self.holding("writer")

    def holding(self, lock: str) -> AbstractContextManager[Connection]:
        return self._transaction(self._writers, f"SELECT pg_advisory_xact_lock({lock_key(lock)})")

    def tell(self, connection: Connection, word: str) -> None:
        connection.execute(select(func.pg_notify(CHANNEL, word)))

    def cut_off(self, fault: str) -> None:
        """Also ends the calls under way. A server that has frozen would keep them for ever,
        because its kernel still answers for it."""
        self.fault = fault
        with self._listing:
            for _connection, copy in list(self._sockets.items()):
                with suppress(OSError):
                    copy.shutdown(socket.SHUT_RDWR)
        self.close()

    def _explain(self, error: DBAPIError) -> str:
        return self.fault or super()._explain(error)

    def close(self) -> None:
        """It connects again when it is next used."""
        self._readers.dispose()
        self._writers.dispose()
