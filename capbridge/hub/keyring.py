"""The signing key, the trust anchors and the revocation lists, and how soon each runs out."""

import os
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import NamedTuple

from cryptography import x509

from capbridge.cap.document import Document
from capbridge.cap.signature.certificates import date_fault, name_of
from capbridge.cap.signature.keys import Signer, load_certificates, load_signer
from capbridge.cap.signature.revocation import Crl, load_crls, revocation_fault
from capbridge.cap.signature.trust import NoChain, find_chain
from capbridge.cap.signature.verify import Verification, verify
from capbridge.errors import ConfigError, SigningError
from capbridge.hub.config import SigningSettings

PASSWORD_VARIABLE = "CAPBRIDGE_KEY_PASSWORD"
NOTICE = timedelta(days=30)


class Expiry(NamedTuple):
    role: str
    name: str
    serial: str
    time: datetime

    @classmethod
    def of(cls, role: str, certificate: x509.Certificate) -> "Expiry":
        name, serial = name_of(certificate.subject), f"{certificate.serial_number:x}"
        return cls(role, name, serial, certificate.not_valid_after_utc)

    def warning(self, now: datetime) -> str | None:
        """A revocation list lives for days, so it gets no notice; a stale one still counts."""
        if self.time - now > (timedelta(0) if self.role == "crl" else NOTICE):
            return None
        verb = "expires" if self.time > now else "EXPIRED"
        return f'the {self.role} "{self.name}" {verb} on {self.time:%Y-%m-%d}'


@dataclass(frozen=True, slots=True)
class Keyring:
    signer: Signer
    trust: tuple[x509.Certificate, ...]
    allow_sha1: bool = False
    crls: tuple[Crl, ...] = ()

    def verify(self, source: bytes | Document, now: datetime) -> Verification:
        return verify(source, self.trust, at=now, allow_sha1=self.allow_sha1, crls=self.crls)

    def certificate_fault(self, certificate: x509.Certificate, now: datetime) -> str | None:
        chain = find_chain(certificate, (), self.trust, now)
        if isinstance(chain, NoChain):
            return chain.reason
        lapses = filter(None, (date_fault(each, now) for each in chain))
        return revocation_fault(chain, self.crls) or next(lapses, None)

    def signing_fault(self, now: datetime) -> str | None:
        certificate = self.signer.certificate
        return date_fault(certificate, now) or revocation_fault([certificate], self.crls)

    def expiries(self) -> Iterator[Expiry]:
        yield Expiry.of("signer", self.signer.certificate)
        yield from (Expiry.of("anchor", each) for each in self.trust)
        for number, crl in enumerate(self.crls, 1):
            if crl.next_update_utc:
                yield Expiry("crl", name_of(crl.issuer), str(number), crl.next_update_utc)


def load_keyring(settings: SigningSettings) -> Keyring:
    """Raises ConfigError, naming the setting whose file cannot be used."""
    setting = "signing.key and signing.certificate"
    try:
        signer = load_signer(
            settings.key.read_bytes(),
            None if settings.key_holds_certificate else settings.certificate.read_bytes(),
            os.environ.get(PASSWORD_VARIABLE),
        )
        trust: list[x509.Certificate] = []
        for path in settings.trust:
            setting = f"signing.trust ({path.name})"
            trust += load_certificates(path.read_bytes())
        crls: list[Crl] = []
        for path in settings.crls:
            setting = f"signing.crls ({path.name})"
            crls += load_crls(path.read_bytes())
    except OSError as error:
        raise ConfigError(f"{setting}: cannot read {error.filename}: {error.strerror}") from None
    except SigningError as error:
        raise ConfigError(f"{setting}: {error}") from None
    return Keyring(signer, tuple(trust), settings.allow_sha1, tuple(crls))
