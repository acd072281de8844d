"""The development CA: a root and the signing certificates under it."""

from datetime import datetime, timedelta

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import rsa
from cryptography.hazmat.primitives.serialization.pkcs12 import serialize_key_and_certificates
from cryptography.x509.oid import NameOID

from capbridge.cap.signature.certificates import date_fault, name_of
from capbridge.cap.signature.keys import Signer
from capbridge.errors import SigningError

KEY_BITS = 2048
# Replacing a root means visiting every device, so it outlives several signing certificates.
AUTHORITY_DAYS = 20 * 365
# A device whose clock runs behind must not find a new certificate "not yet valid".
BACKDATING = timedelta(days=1)
MAX_NAME_BYTES = 64  # ub-common-name, RFC 5280 appendix A


def create_authority(name: str, *, now: datetime) -> Signer:
    key = _new_key()
    subject = _subject(name, "Development CA")
    draft = _draft(subject, key, now, now + timedelta(days=AUTHORITY_DAYS), is_ca=True)
    return Signer(key, draft.issuer_name(subject).sign(key, hashes.SHA256()))


def issue_certificate(
    authority: Signer, common_name: str, *, now: datetime, days: int = 1095
) -> Signer:
    """A new key and its certificate, which ends no later than the authority's."""
    if days < 1:
        raise SigningError(f"a certificate must last at least one day, not {days}")
    if fault := date_fault(authority.certificate, now):
        raise SigningError(f"cannot issue a certificate: {fault}")
    key = _new_key()
    until = min(now + timedelta(days=min(days, AUTHORITY_DAYS)), authority.expires)
    issuer_id = x509.AuthorityKeyIdentifier.from_issuer_public_key(authority.key.public_key())
    draft = (
        _draft(_subject(common_name, "Alert signing"), key, now, until, is_ca=False)
        .issuer_name(authority.certificate.subject)
        .add_extension(issuer_id, critical=False)
    )
    return Signer(key, draft.sign(authority.key, hashes.SHA256()))


def key_pem(signer: Signer) -> bytes:
    """PKCS#8, not encrypted."""
    return signer.key.private_bytes(
        serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
    )


def certificate_pem(signer: Signer) -> bytes:
    return signer.certificate.public_bytes(serialization.Encoding.PEM)


def pkcs12(signer: Signer, password: str | None) -> bytes:
    protection: serialization.KeySerializationEncryption = serialization.NoEncryption()
    if password:
        protection = serialization.BestAvailableEncryption(password.encode())
    name = name_of(signer.certificate.subject).encode()
    return serialize_key_and_certificates(name, signer.key, signer.certificate, None, protection)


def _new_key() -> rsa.RSAPrivateKey:
    return rsa.generate_private_key(public_exponent=65537, key_size=KEY_BITS)


def _subject(common_name: str, unit: str) -> x509.Name:
    """The unit keeps a certificate from looking self-signed when it is named like its CA."""
    if not common_name.isprintable() or not 0 < len(common_name.encode()) <= MAX_NAME_BYTES:
        raise SigningError(
            f"a certificate's name is 1 to {MAX_NAME_BYTES} bytes of printable text, "
            f"which {common_name[:80]!r} is not"
        )
    return x509.Name(
        [
            x509.NameAttribute(NameOID.ORGANIZATIONAL_UNIT_NAME, unit),
            x509.NameAttribute(NameOID.COMMON_NAME, common_name),
        ]
    )


def _draft(
    subject: x509.Name, key: rsa.RSAPrivateKey, now: datetime, until: datetime, *, is_ca: bool
) -> x509.CertificateBuilder:
    usage = x509.KeyUsage(
        digital_signature=not is_ca,
        content_commitment=False,
        key_encipherment=False,
        data_encipherment=False,
        key_agreement=False,
        key_cert_sign=is_ca,
        crl_sign=is_ca,
        encipher_only=False,
        decipher_only=False,
    )
    return (
        x509.CertificateBuilder()
        .subject_name(subject)
        .public_key(key.public_key())
        .serial_number(x509.random_serial_number())
        .not_valid_before(now - BACKDATING)
        .not_valid_after(until)
        .add_extension(x509.BasicConstraints(is_ca, 0 if is_ca else None), critical=True)
        .add_extension(usage, critical=True)
        .add_extension(x509.SubjectKeyIdentifier.from_public_key(key.public_key()), critical=False)
    )
