"""What a certificate says, read so that a damaged one fails at once and not at first use."""

import re
from datetime import UTC, datetime
from typing import TypeVar

from cryptography import x509
from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.x509.oid import NameOID

MIN_RSA_BITS = 2048
MIN_CURVE_BITS = 256

# cryptography decodes each part of a certificate on first use, and these are its ways of failing.
UNREADABLE = (
    ValueError,
    TypeError,
    KeyError,
    UnsupportedAlgorithm,
    x509.InvalidVersion,
    x509.DuplicateExtension,
    x509.UnsupportedGeneralNameType,
)

_LAZY_PARTS = ("subject", "issuer", "extensions", "not_valid_before_utc", "not_valid_after_utc")
_COG = re.compile(r"IPAWSOPEN_?([0-9]{6})")
_Extension = TypeVar("_Extension", bound=x509.ExtensionType)


def read_certificate(der: bytes) -> x509.Certificate | None:
    """None unless every part that we go on to use can be decoded."""
    try:
        certificate = x509.load_der_x509_certificate(der)
        for part in _LAZY_PARTS:
            getattr(certificate, part)
        certificate.public_key()
    except UNREADABLE:
        return None
    return certificate


def extension(certificate: x509.Certificate, kind: type[_Extension]) -> _Extension | None:
    return next((e.value for e in certificate.extensions if isinstance(e.value, kind)), None)


def name_of(name: x509.Name) -> str:
    """The common name, else the whole name; safe to print on one line."""
    common = name.get_attributes_for_oid(NameOID.COMMON_NAME)
    text = str(common[0].value) if len(common) == 1 else name.rfc4514_string()
    return "".join(char if char.isprintable() else "\ufffd" for char in text[:200])


def cog_of(certificate: x509.Certificate) -> str | None:
    """The id of the IPAWS Collaborative Operating Group, from CN=IPAWSOPEN200032."""
    match = _COG.fullmatch(name_of(certificate.subject))
    return match[1] if match else None


def fingerprint_of(certificate: x509.Certificate) -> str:
    return certificate.fingerprint(hashes.SHA256()).hex()


def date_fault(certificate: x509.Certificate, at: datetime) -> str | None:
    if at > certificate.not_valid_after_utc:
        return f"{label(certificate)} expired on {_utc(certificate.not_valid_after_utc)}"
    if at < certificate.not_valid_before_utc:
        return f"{label(certificate)} is not valid until {_utc(certificate.not_valid_before_utc)}"
    return None


def key_fault(certificate: x509.Certificate) -> str | None:
    key = certificate.public_key()
    least = MIN_CURVE_BITS if isinstance(key, ec.EllipticCurvePublicKey) else MIN_RSA_BITS
    bits = getattr(key, "key_size", least)  # an Edwards key has one size, which is enough
    if bits < least:
        return f"{label(certificate)} has a key of {bits} bits; the least is {least}"
    return None


def signing_fault(certificate: x509.Certificate) -> str | None:
    """Extended key usage plays no part: real alerts are signed with TLS certificates."""
    usage = extension(certificate, x509.KeyUsage)
    if usage and not (usage.digital_signature or usage.content_commitment):
        return f"{label(certificate)} is not for signing: its key usage lacks digitalSignature"
    return key_fault(certificate)


def label(certificate: x509.Certificate) -> str:
    return f'the certificate "{name_of(certificate.subject)}"'


def _utc(moment: datetime) -> str:
    return moment.astimezone(UTC).isoformat(timespec="seconds").replace("+00:00", "Z")
