"""Opening a store, of either kind."""

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext

from capbridge.errors import ConfigError, StoreError
from capbridge.hub.folder import create_folder, open_store
from capbridge.hub.store.postgres import Postgres
from capbridge.hub.store.sqlite import Sqlite
from capbridge.hub.store.tables import metadata
from tests.samples import SENT


@pytest.fixture(params=["sqlite", "postgres"])
def opener(request, tmp_path):
    if request.param == "sqlite":
        (tmp_path / "s.db").touch()
        return lambda **options: Sqlite(tmp_path / "s.db", **options)
    url = request.getfixturevalue("postgres_server").new_url()
    return lambda **options: Postgres(url, **options)


def test_the_migrations_make_the_tables_that_the_code_uses(opener):
    with opener(new=True) as database, database.read() as connection:
        assert compare_metadata(MigrationContext.configure(connection), metadata) == []


def test_an_empty_store_is_set_up_only_on_purpose_and_only_once(opener):
    with pytest.raises(StoreError, match="is empty"):
        opener()
    opener(new=True).close()
    with pytest.raises(StoreError, match="in use already"):
        opener(new=True)


def test_a_store_from_a_newer_version_is_refused_untouched(opener, tmp_path):
    with opener(new=True) as database, database.write() as connection:
        connection.exec_driver_sql("UPDATE alembic_version SET version_num = '999'")
    before = [path.read_bytes() for path in tmp_path.iterdir()]
    for _ in range(2):
        with pytest.raises(StoreError, match="format 999, from a newer capbridge"):
            opener()
    assert [path.read_bytes() for path in tmp_path.iterdir()] == before


def test_commits_are_durable_whatever_the_defaults(tmp_path, postgres_server):
    with Sqlite(tmp_path / "s.db", new=True) as database, database.write() as connection:
        assert connection.exec_driver_sql("PRAGMA journal_mode").scalar() == "wal"
        assert connection.exec_driver_sql("PRAGMA synchronous").scalar() == 2  # FULL
    url = postgres_server.new_url() + "%20-csynchronous_commit%3Doff"
    with Postgres(url, new=True) as database, database.write() as connection:
        assert connection.exec_driver_sql("SHOW synchronous_commit").scalar() == "on"


def test_a_missing_or_damaged_store_is_never_replaced(tmp_path):
    (tmp_path / "capbridge.toml").touch()
    with pytest.raises(StoreError, match="does not exist"):
        open_store(tmp_path)
    (tmp_path / "capbridge.db").write_bytes(b"not a database" * 100)
    with pytest.raises(StoreError, match="not a database"):
        open_store(tmp_path)


@pytest.mark.parametrize(
    "url",
    ["mysql://u:hunter2@127.0.0.1/x", "postgresql://u:hunter2%@127.0.0.1/x?a", "hunter2"],
)
def test_a_bad_url_is_named_but_not_shown(url, tmp_path):
    with pytest.raises(ConfigError, match=r"store\.url") as raised:
        create_folder(tmp_path / "data", SENT, url)
    assert "hunter2" not in str(raised.value) and not (tmp_path / "data").exists()


def test_a_folder_for_postgres_keeps_its_url_private(tmp_path, postgres_server):
    url = postgres_server.new_url()
    create_folder(tmp_path / "a", SENT, url)
    assert (tmp_path / "a/database-url").stat().st_mode & 0o077 == 0
    with open_store(tmp_path / "a") as database:
        assert isinstance(database, Postgres)
    with pytest.raises(StoreError, match="in use already"):
        create_folder(tmp_path / "b", SENT, url)
