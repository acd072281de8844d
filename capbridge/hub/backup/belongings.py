"""The files that a server needs beside its store: its configuration, and all that this names."""

import os
import tomllib
from collections.abc import Iterator
from pathlib import Path

import tomlkit
from pydantic import BaseModel
from tomlkit.exceptions import TOMLKitError

from capbridge.errors import ConfigError
from capbridge.hub.config import CONFIG_FILE, Config
from capbridge.hub.folder import URL_FILE
from capbridge.hub.settings.secret import Secret
from capbridge.plan.load import MAX_DEPTH, shipped_plans
from capbridge.textfile import decode_text

# Where sources find their input; and the store's address, which must not follow a copy of it.
_LEFT_OUT = ("path", "pipe", "store")


def named_files(config: Config, folder: Path) -> list[Path]:
    """Absolute, and whether or not they exist."""
    files = [each.file if isinstance(each, Secret) else each for each in _named(config)]
    signing = config.signing
    if signing.key_holds_certificate:
        files.remove(signing.certificate)
    files += _local_plans(config.eas.plan, folder)
    return list(dict.fromkeys(map(absolute, filter(None, files))))


def named_variables(config: Config) -> list[str]:
    return sorted({each.env for each in _named(config) if isinstance(each, Secret) and each.env})


def absolute(path: Path) -> Path:
    """Links are not followed: the configuration knows a file by the link's name."""
    return Path(os.path.normpath(path.absolute()))


def _named(setting: object) -> Iterator[Path | Secret]:
    match setting:
        case Path() | Secret():
            yield setting
        case BaseModel():
            yield from _named(tuple(value for key, value in setting if key not in _LEFT_OUT))
        case tuple():
            for each in setting:
                yield from _named(each)


def _local_plans(name: object, folder: Path) -> Iterator[Path]:
    """As far as they can be followed. A mistake in a plan must not prevent a backup."""
    for _ in range(MAX_DEPTH):
        if not isinstance(name, str) or name in shipped_plans():
            return
        path = folder / name
        yield path
        try:
            text = "\n".join(decode_text(path.read_bytes()).splitlines())
            name, folder = tomllib.loads(text).get("extends"), path.parent
        except (OSError, ValueError):
            return


def with_store(config: bytes, *, shared: bool) -> bytes:
    """The configuration with its comments, for SQLite or for the database in URL_FILE."""
    try:
        document = tomlkit.parse(decode_text(config))
    except TOMLKitError as error:
        raise ConfigError(f"{CONFIG_FILE}: {error}") from None
    if shared:
        url = tomlkit.inline_table().add("file", URL_FILE)
        document.setdefault("store", tomlkit.table())["url"] = url
    elif "url" in document.unwrap().get("store", ()):
        document.setdefault("store").pop("url")
    else:
        return config
    return tomlkit.dumps(document).encode()
