"""Making a new data folder, and a new store, from a backup."""

import os
import shutil
import tempfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path, PurePosixPath
from zipfile import BadZipFile, ZipFile

from pydantic import ValidationError

from capbridge.errors import ConfigError, StoreError
from capbridge.hub.backup.belongings import named_files, named_variables, with_store
from capbridge.hub.backup.manifest import FORMAT, MANIFEST_FILE, Manifest
from capbridge.hub.backup.resuming import Resumed, resume
from capbridge.hub.config import CONFIG_FILE, load_config
from capbridge.hub.folder import URL_FILE, open_postgres, sync, write_new_file
from capbridge.hub.store.copying import copy_store
from capbridge.hub.store.database import Database
from capbridge.hub.store.sqlite import DATABASE_FILE, Sqlite
from capbridge.hub.store.tables import metadata

MAX_MANIFEST_BYTES = 1024 * 1024
# What zipfile raises for damage, by where that lies.
_DAMAGE = (BadZipFile, zlib.error, EOFError, KeyError, RuntimeError, ValueError)


@dataclass(frozen=True, slots=True)
class Restored:
    taken: datetime
    store: Resumed
    warnings: tuple[str, ...]


def restore(backup: Path, folder: Path, now: datetime, url: str | None = None) -> Restored:
    """Into SQLite, or the empty PostgreSQL at `url`. Raises ConfigError or StoreError, and then
    leaves nothing behind."""
    try:
        with backup.open("rb") as file, ExitStack() as undo:
            _claim(folder, undo)
            with tempfile.TemporaryDirectory(prefix=".capbridge-partial-", dir=folder) as name:
                work = Path(name)
                try:
                    manifest = _unpack(ZipFile(file), work)
                except ValidationError:
                    raise ConfigError(f"{backup} has a {MANIFEST_FILE} that is not ours") from None
                except _DAMAGE as error:
                    raise ConfigError(f"{backup} is no backup, or is damaged: {error}") from None
                with Sqlite(work / DATABASE_FILE) as store:
                    with store.write() as connection:
                        resumed = resume(connection, manifest.taken, now)
                    if url:
                        _fill_postgres(store, url, undo)
                if url:
                    _point_at(url, work)
                _move_in(work, folder, undo)
            undo.pop_all()
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        raise StoreError(f"nothing was restored to {folder}: {place}{error.strerror}") from None
    return Restored(manifest.taken, resumed, tuple(_cautions(folder, manifest)))


def _claim(folder: Path, undo: ExitStack) -> None:
    """Not even a stray file may be there: SQLite would apply an old journal to the new store."""
    if not folder.exists():
        folder.mkdir(mode=0o700, parents=True)
        undo.callback(_remove_if_empty, folder)
    elif others := sorted({each.name for each in folder.iterdir()} - {"lost+found"}):
        raise ConfigError(f"{folder} holds {others[0]}; a restore needs a new or empty folder")


def _remove_if_empty(folder: Path) -> None:
    with suppress(OSError):
        folder.rmdir()


def _unpack(archive: ZipFile, work: Path) -> Manifest:
    """Reading a member to its end checks its CRC."""
    with archive.open(MANIFEST_FILE) as member:
        manifest = Manifest.model_validate_json(member.read(MAX_MANIFEST_BYTES))
    if manifest.format > FORMAT:
        reason = f"has format {manifest.format}, from a newer capbridge; upgrade"
        raise StoreError(f"the backup {reason}")
    for name in dict.fromkeys((CONFIG_FILE, *manifest.files, DATABASE_FILE)):
        inner = PurePosixPath(name)
        if inner.is_absolute() or ".." in inner.parts:
            raise BadZipFile(f"{name!r} would lie outside the folder")
        for parent in reversed(inner.parents):
            (work / parent).mkdir(mode=0o700, exist_ok=True)
        write_new_file(work / name, b"", secret=True)
        with archive.open(name) as member, (work / name).open("wb") as file:
            shutil.copyfileobj(member, file)
        sync(work / name)
    return manifest


def _fill_postgres(store: Database, url: str, undo: ExitStack) -> None:
    with open_postgres(url, new=True) as shared:
        undo.callback(_empty_again, shared)
        with store.read() as source, shared.write() as target:
            copy_store(source, target)


def _empty_again(shared: Database) -> None:
    """The tables are those that this restore made."""
    with suppress(StoreError), shared, shared.write() as connection:
        metadata.drop_all(connection)
        connection.exec_driver_sql("DROP TABLE alembic_version")


def _point_at(url: str, work: Path) -> None:
    config = work / CONFIG_FILE
    config.write_bytes(with_store(config.read_bytes(), shared=True))
    sync(config)
    write_new_file(work / URL_FILE, f"{url}\n".encode(), secret=True)
    for each in work.glob(f"{DATABASE_FILE}*"):
        each.unlink()


def _move_in(work: Path, folder: Path, undo: ExitStack) -> None:
    """The configuration comes last: no server starts without it."""
    for each in sorted(work.iterdir(), key=lambda path: path.name == CONFIG_FILE):
        target = folder / each.name
        if os.path.lexists(target):
            raise ConfigError(f"{target} has appeared meanwhile; a restore never overwrites")
        each.rename(target)
        undo.callback(shutil.rmtree if target.is_dir() else Path.unlink, target)
    sync(folder)


def _cautions(folder: Path, manifest: Manifest) -> Iterator[str]:
    """What would stop the server here."""
    try:
        config = load_config(folder)
    except ConfigError as error:
        yield str(error)
        return
    for path in named_files(config, folder):
        if not os.path.isfile(path):  # noqa: PTH113 (Path.is_file raises where it may not look)
            exact = (name for name, place in manifest.files.items() if place == str(path))
            alike = (name for name in manifest.files if Path(name).name == path.name)
            copy = next(exact, None) or next(alike, None)
            advice = f"its copy is {folder / copy}" if copy else "it is not in the backup"
            yield f"the configuration names {path}, which is not there; {advice}"
    for name in named_variables(config):
        yield f"the server needs the environment variable {name}"
