"""The data folder: its first contents, and the keys kept in it."""

import os
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from cryptography import x509

from capbridge.cap.signature import authority
from capbridge.cap.signature.keys import Signer, load_certificates, load_signer
from capbridge.errors import ConfigError, SigningError
from capbridge.hub.config import CONFIG_FILE, SigningSettings
from capbridge.hub.originators import Originator
from capbridge.hub.store.database import DATABASE_FILE, Database
from capbridge.hub.store.originators import add_originator

CA_FILE = "ca.pem"
FIRST_ORIGINATOR = Originator("admin", supervisor=True)
PASSWORD_VARIABLE = "CAPBRIDGE_KEY_PASSWORD"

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
# languages = ["en-US"]
# attention = "two-tone"  # or "1050", "none"

[audio]
# fetch = true  # download the audio that an alert links to
# allow_networks = ["10.1.0.0/16"]  # private addresses it may come from
# lexicon = { Kenai = "keen eye" }
"""


@dataclass(frozen=True, slots=True)
class Keyring:
    signer: Signer
    trust: tuple[x509.Certificate, ...]
    allow_sha1: bool = False


def create_folder(folder: Path, now: datetime) -> str:
    """Returns the first originator's token. Never overwrites a file."""
    ca = authority.create_authority("capbridge development CA", now=now)
    signer = authority.issue_certificate(ca, "capbridge", now=now)
    files = {
        CA_FILE: authority.certificate_pem(ca),
        "ca-key.pem": authority.key_pem(ca),
        "signer.pem": authority.certificate_pem(signer),
        "signer-key.pem": authority.key_pem(signer),
        CONFIG_FILE: _FIRST_CONFIG.encode(),
    }
    for name in (*files, DATABASE_FILE):
        if (folder / name).exists():
            raise ConfigError(f"{folder / name} exists already; choose a new folder")
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        for name, content in files.items():
            write_new_file(folder / name, content, secret=name.endswith("-key.pem"))
        write_new_file(folder / DATABASE_FILE, b"", secret=True)
    except OSError as error:
        raise ConfigError(f"cannot set up {folder}: {error.strerror}") from None
    with Database.in_folder(folder) as database, database.write() as connection:
        return add_originator(connection, FIRST_ORIGINATOR, now)


def write_new_file(path: Path, content: bytes, *, secret: bool) -> None:
    descriptor = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600 if secret else 0o644)
    with os.fdopen(descriptor, "wb") as file:
        file.write(content)
        file.flush()
        os.fsync(descriptor)


def load_keyring(settings: SigningSettings) -> Keyring:
    """Raises ConfigError, naming the setting whose file cannot be used."""
    setting = "signing.key and signing.certificate"
    try:
        bundled = settings.key.suffix.lower() in (".p12", ".pfx")
        signer = load_signer(
            settings.key.read_bytes(),
            None if bundled else settings.certificate.read_bytes(),
            os.environ.get(PASSWORD_VARIABLE),
        )
        trust: list[x509.Certificate] = []
        for path in settings.trust:
            setting = f"signing.trust ({path.name})"
            trust += load_certificates(path.read_bytes())
    except OSError as error:
        raise ConfigError(f"{setting}: cannot read {error.filename}: {error.strerror}") from None
    except SigningError as error:
        raise ConfigError(f"{setting}: {error}") from None
    return Keyring(signer, tuple(trust), settings.allow_sha1)
