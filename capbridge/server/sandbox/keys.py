"""The throw-away data folder of a sandbox. RSA keys are slow to make, so they are made when
first needed, and sandboxes of one process that start on the same day share them."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from functools import cached_property, lru_cache
from pathlib import Path

from capbridge.cap.signature import authority
from capbridge.cap.signature.keys import Signer, load_authority
from capbridge.cap.signature.sign import sign
from capbridge.hub.folder import (
    CA_FILE,
    CA_KEY_FILE,
    create_folder,
    issue_cog_certificate,
    open_store,
    write_new_file,
)
from capbridge.hub.originators import Originator
from capbridge.hub.store.originators import add_originator

COG_ID = "120082"
PKCS12_PASSWORD = "sandbox"
# Room for a certificate that has been issued and has run out before the sandbox starts.
_AGE = timedelta(days=60)


@dataclass(frozen=True, slots=True)
class Cog:
    """What a SOAP client logs on with. The COG may post anything."""

    id: str
    key_file: Path
    certificate_file: Path
    pkcs12_file: Path
    pkcs12_password: str


class Keys:
    def __init__(self, day: date) -> None:
        self._issued = datetime.combine(day, time(), UTC) - _AGE
        self.originator = Originator("sandbox", cog=COG_ID, supervisor=True)
        with _scratch() as folder:
            create_folder(folder, self._issued)
            with open_store(folder) as database, database.write() as connection:
                self.token = add_originator(connection, self.originator, self._issued)
            self._files = {path.name: path.read_bytes() for path in folder.iterdir()}

    def fill(self, folder: Path) -> None:
        for name, content in self._files.items():
            (folder / name).write_bytes(content)

    def write_cog(self, folder: Path) -> Cog:
        paths = [folder / name for name in ("cog-key.pem", "cog.pem", "cog.p12")]
        for path, content in zip(paths, self._cog_files, strict=True):
            write_new_file(path, content, secret=True)
        key, certificate, bundle = paths
        return Cog(COG_ID, key, certificate, bundle, PKCS12_PASSWORD)

    def sign_expired(self, alert: bytes) -> bytes:
        """A good signature, under the same CA, by a certificate that has run out."""
        return sign(alert, self._expired, now=self._issued)

    @cached_property
    def _cog_files(self) -> tuple[bytes, bytes, bytes]:
        with _scratch() as folder:
            self.fill(folder)
            signer = issue_cog_certificate(folder, COG_ID, self._issued)
        bundle = authority.pkcs12(signer, PKCS12_PASSWORD)
        return authority.key_pem(signer), authority.certificate_pem(signer), bundle

    @cached_property
    def _expired(self) -> Signer:
        ca = load_authority(self._files[CA_KEY_FILE], self._files[CA_FILE])
        return authority.issue_certificate(ca, "capbridge", now=self._issued, days=1)


@lru_cache(maxsize=16)
def keys_for(day: date) -> Keys:
    return Keys(day)


@contextmanager
def _scratch() -> Iterator[Path]:
    with tempfile.TemporaryDirectory(prefix="capbridge-") as name:
        yield Path(name)
