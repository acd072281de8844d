"""Writing a backup, with or without a server running."""

import errno
import os
import shutil
import stat
import tempfile
import zlib
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from zipfile import ZIP_DEFLATED, BadZipFile, ZipFile, ZipInfo

from capbridge.errors import ConfigError, StoreError
from capbridge.hub.backup.belongings import absolute, named_files, named_variables, with_store
from capbridge.hub.backup.manifest import FORMAT, MANIFEST_FILE, Manifest
from capbridge.hub.backup.snapshot import Snapshot, write_snapshot
from capbridge.hub.config import CONFIG_FILE, load_config
from capbridge.hub.folder import CA_FILE, CA_KEY_FILE, open_store, sync, write_new_file
from capbridge.hub.store.sqlite import DATABASE_FILE

OUTSIDE = "outside"


@dataclass(frozen=True, slots=True)
class Backup:
    snapshot: Snapshot
    files: tuple[str, ...]
    warnings: tuple[str, ...]


def take_backup(folder: Path, out: Path, now: datetime) -> Backup:
    """`out` appears whole or not at all. Raises ConfigError or StoreError."""
    config = load_config(folder)
    if os.path.lexists(out):
        raise ConfigError(f"{out} exists already; a backup never overwrites")
    warnings = [
        f"the secret in the environment variable {name} is not in the backup"
        for name in named_variables(config)
    ]
    named, home = named_files(config, folder), absolute(folder)
    places, contents = {}, {}
    for path in dict.fromkeys([home / CONFIG_FILE, *named, home / CA_FILE, home / CA_KEY_FILE]):
        if (content := _read(path)) is not None:
            name = _name_of(path, home)
            places[name], contents[name] = str(path), content
        elif path in named:
            warnings.append(f"{path} is named by the configuration, but there is no such file")
    contents[CONFIG_FILE] = with_store(contents[CONFIG_FILE], shared=False)
    manifest = Manifest(format=FORMAT, taken=now, files=places)
    contents[MANIFEST_FILE] = manifest.model_dump_json(indent=2).encode()

    with open_store(folder, config) as store:
        try:
            with tempfile.TemporaryDirectory(prefix=".capbridge-partial-", dir=out.parent) as work:
                database, archive = Path(work, DATABASE_FILE), Path(work, "backup.zip")
                snapshot = write_snapshot(store, database)
                _pack(archive, contents, database, now)
                _name(archive, out)
        except (OSError, StoreError, BadZipFile, zlib.error) as error:
            cause = error.strerror if isinstance(error, OSError) else error
            raise StoreError(f"no backup was written to {out}: {cause}") from None
    return Backup(snapshot, tuple(places), tuple(warnings))


def _read(path: Path) -> bytes | None:
    try:
        return path.read_bytes() if path.is_file() else None
    except OSError as error:
        raise ConfigError(f"cannot read {path}: {error.strerror}") from None


def _name_of(path: Path, home: Path) -> str:
    inside = path.is_relative_to(home)
    return str(path.relative_to(home) if inside else OUTSIDE / path.relative_to(path.anchor))


def _pack(path: Path, contents: dict[str, bytes], database: Path, now: datetime) -> None:
    def member(name: str) -> ZipInfo:
        info = ZipInfo(name, max(now.timetuple()[:6], (1980, 1, 1, 0, 0, 0)))
        info.compress_type, info.external_attr = ZIP_DEFLATED, (stat.S_IFREG | 0o600) << 16
        return info

    write_new_file(path, b"", secret=True)
    with ZipFile(path, "w") as archive:
        for name, content in contents.items():
            archive.writestr(member(name), content)
        packed = archive.open(member(DATABASE_FILE), "w", force_zip64=True)
        with packed, database.open("rb") as file:
            shutil.copyfileobj(file, packed)
    sync(path)
    with ZipFile(path) as archive:
        if spoilt := archive.testzip():
            raise StoreError(f"{spoilt} did not read back as it was written")


def _name(archive: Path, out: Path) -> None:
    """Not a plain rename, which would replace a file that has appeared meanwhile."""
    try:
        os.link(archive, out)
    except OSError as error:
        if error.errno not in (errno.EPERM, errno.EOPNOTSUPP, errno.ENOSYS):
            raise
        write_new_file(out, b"", secret=True)  # FAT, and some shares, have no links
        archive.replace(out)
    sync(out.parent)
