"""The data folder: its first contents, and its development CA."""

import os
from datetime import datetime
from importlib.util import find_spec
from pathlib import Path

from capbridge.cap.signature import authority
from capbridge.cap.signature.keys import Signer, load_authority
from capbridge.errors import ConfigError
from capbridge.hub.config import CONFIG_FILE, Config, load_config
from capbridge.hub.originators import Originator
from capbridge.hub.store.database import Database
from capbridge.hub.store.originators import add_originator
from capbridge.hub.store.sqlite import DATABASE_FILE, Sqlite

CA_FILE = "ca.pem"
CA_KEY_FILE = "ca-key.pem"
URL_FILE = "database-url"
FIRST_ORIGINATOR = Originator("admin", supervisor=True)

_FIRST_CONFIG = """\
# Commented lines show defaults or examples. Paths are relative to this folder.

[server]
# host = "127.0.0.1"
# port = 8080
# public_url = "https://alerts.example.org"  # as devices reach this server
# tls_certificate = "tls.pem"
# tls_key = "tls-key.pem"

[signing]
# Real devices trust only the CAs that they are given. Give them ca.pem, or put
# your own key and certificate here. A .p12 or .pfx key needs no certificate.
key = "signer-key.pem"
certificate = "signer.pem"
trust = ["ca.pem"]  # whose signatures are accepted on posted CAP

[eas]
# station = "CAPBRIDG"
# plan = "default"  # or "alaska", or a file: what airs and where, languages, attention signal

[audio]
# fetch = true  # download the audio that an alert links to
# allow_networks = ["10.1.0.0/16"]  # private addresses it may come from
# lexicon = { Kenai = "keen eye" }

[store]
# keep_days = 750  # without it, nothing is ever deleted
"""


def open_store(folder: Path, config: Config | None = None) -> Database:
    """Raises ConfigError or StoreError."""
    url = (config or load_config(folder)).store.url
    if url is None:
        return Sqlite(folder / DATABASE_FILE)
    try:
        revealed = url.reveal()
    except ConfigError as error:
        raise ConfigError(f"store.url: {error}") from None
    return open_postgres(revealed)


def open_postgres(url: str, *, new: bool = False) -> Database:
    if find_spec("psycopg") is None:
        raise ConfigError("store.url needs psycopg: pip install '.[postgres]' in a clone")
    from capbridge.hub.store.postgres import Postgres

    return Postgres(url, new=new)


def create_folder(folder: Path, now: datetime, url: str | None = None) -> str:
    """Returns the first originator's token. Never overwrites a file, nor a store at `url`."""
    ca = authority.create_authority("capbridge development CA", now=now)
    signer = authority.issue_certificate(ca, "capbridge", now=now)
    files = {
        CA_FILE: authority.certificate_pem(ca),
        CA_KEY_FILE: authority.key_pem(ca),
        "signer.pem": authority.certificate_pem(signer),
        "signer-key.pem": authority.key_pem(signer),
        CONFIG_FILE: _FIRST_CONFIG.encode(),
    }
    if url:
        files[URL_FILE] = f"{url}\n".encode()
        files[CONFIG_FILE] += f'url = {{ file = "{URL_FILE}" }}\n'.encode()
    else:
        files[DATABASE_FILE] = b""
    for name in (*files, DATABASE_FILE):
        if (folder / name).exists():
            raise ConfigError(f"{folder / name} exists already; choose a new folder")
    shared = open_postgres(url, new=True) if url else None  # a wrong URL leaves no folder behind
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        for name, content in files.items():
            secret = name.endswith("-key.pem") or name in (URL_FILE, DATABASE_FILE)
            write_new_file(folder / name, content, secret=secret)
    except OSError as error:
        raise ConfigError(f"cannot set up {folder}: {error.strerror}") from None
    database = shared or Sqlite(folder / DATABASE_FILE, new=True)
    with database, database.write() as connection:
        return add_originator(connection, FIRST_ORIGINATOR, now)


def write_new_file(path: Path, content: bytes, *, secret: bool) -> None:
    descriptor = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600 if secret else 0o644)
    with os.fdopen(descriptor, "wb") as file:
        file.write(content)
        file.flush()
        os.fsync(descriptor)


def sync(path: Path) -> None:
    """Puts a file's bytes, or a folder's names, on disk."""
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def issue_cog_certificate(folder: Path, cog: str, now: datetime) -> Signer:
    """From the folder's development CA, named as IPAWS names them."""
    try:
        ca = load_authority((folder / CA_KEY_FILE).read_bytes(), (folder / CA_FILE).read_bytes())
    except OSError as error:
        raise ConfigError(f"cannot read {error.filename}: {error.strerror}") from None
    return authority.issue_certificate(ca, f"IPAWSOPEN_{cog}", now=now)
