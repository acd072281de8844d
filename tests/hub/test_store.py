import sqlite3
from contextlib import closing

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext

from capbridge.errors import StoreError
from capbridge.hub.store.database import Database
from capbridge.hub.store.tables import metadata


def test_the_migrations_make_the_tables_that_the_code_uses(tmp_path):
    with Database(tmp_path / "new.db") as database, database.read() as connection:
        assert compare_metadata(MigrationContext.configure(connection), metadata) == []
        assert connection.exec_driver_sql("PRAGMA journal_mode").scalar() == "wal"
        assert connection.exec_driver_sql("PRAGMA synchronous").scalar() == 2  # FULL


def test_a_store_from_a_newer_version_is_refused_untouched(tmp_path):
    path = tmp_path / "new.db"
    Database(path).close()
    with closing(sqlite3.connect(path)) as connection, connection:
        connection.execute("UPDATE alembic_version SET version_num = '999'")
    before = path.read_bytes()
    with pytest.raises(StoreError, match="newer capbridge"):
        Database(path)
    assert path.read_bytes() == before


def test_a_missing_or_damaged_store_is_never_replaced(tmp_path):
    with pytest.raises(StoreError, match="does not exist"):
        Database.in_folder(tmp_path)
    (tmp_path / "capbridge.db").write_bytes(b"not a database" * 100)
    with pytest.raises(StoreError, match="not a database"):
        Database.in_folder(tmp_path)
