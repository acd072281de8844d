"""Keys and certificates from the files that people have: PEM, DER, PKCS#7 and PKCS#12."""

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import datetime

from cryptography import x509
from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric import rsa
from cryptography.hazmat.primitives.asymmetric.types import PrivateKeyTypes
from cryptography.hazmat.primitives.serialization import pkcs7, pkcs12

from capbridge.cap.signature.certificates import UNREADABLE, label, read_certificate, signing_fault
from capbridge.cap.signature.pem import Block, decode_base64, read_blocks
from capbridge.errors import SigningError

# A bundle of every public root takes 300 kB.
MAX_FILE_BYTES = 2 * 1024 * 1024

_CERTIFICATE_KINDS = ("CERTIFICATE", "X509 CERTIFICATE", "PKCS7")
_JAVA_KEYSTORES = (b"\xfe\xed\xfe\xed", b"\xce\xce\xce\xce")
# Within the first bytes of PKCS#12: version 3, then a sequence.
_PKCS12_VERSION = b"\x02\x01\x03\x30"


@dataclass(frozen=True, slots=True)
class Signer:
    key: rsa.RSAPrivateKey = field(repr=False)
    certificate: x509.Certificate

    def __post_init__(self) -> None:
        if self.key.public_key() != self.certificate.public_key():
            raise SigningError(f"the private key does not belong to {label(self.certificate)}")

    @property
    def expires(self) -> datetime:
        return self.certificate.not_valid_after_utc


def load_signer(
    key: bytes, certificate: bytes | None = None, password: str | None = None
) -> Signer:
    """`key` may hold the certificate too. Of a chain, the key's own certificate is taken."""
    private, certificates = _read_key_file(key, password.encode() if password else None)
    if not isinstance(private, rsa.RSAPrivateKey):
        raise SigningError("the key is not an RSA key; IPAWS alerts are signed with RSA")
    if certificate is not None:
        certificates = load_certificates(certificate)
    if not certificates:
        raise SigningError("the key file holds no certificate; give the certificate as well")
    own = [each for each in certificates if each.public_key() == private.public_key()]
    newest = max(own, key=lambda each: each.not_valid_after_utc, default=certificates[0])
    signer = Signer(private, newest)
    if fault := signing_fault(signer.certificate):
        raise SigningError(fault)
    return signer


def load_authority(key: bytes, certificate: bytes) -> Signer:
    """A CA signs certificates, so its own need not allow it to sign alerts."""
    private, _ = _read_key_file(key, None)
    if not isinstance(private, rsa.RSAPrivateKey):
        raise SigningError("the CA's key is not an RSA key")
    return Signer(private, load_certificates(certificate)[0])


def load_certificates(data: bytes) -> list[x509.Certificate]:
    """Every certificate in the file, in order; at least one, or SigningError."""
    if blocks := _blocks(data, "certificate"):
        if certificates := _certificates_in(blocks):
            return certificates
        raise SigningError(f"the file holds no certificate, only: {_kinds(blocks)}")
    if _is_pkcs12(data):
        raise SigningError("this is a PKCS#12 file, which is given as the key, not the certificate")
    certificates = _from_der(data) or _from_der(decode_base64(data.decode("ascii", "ignore")))
    if not certificates:
        raise SigningError("the file holds no certificate in PEM, DER or PKCS#7 form")
    return certificates


def _blocks(data: bytes, what: str) -> list[Block]:
    if not data.strip():
        raise SigningError(f"the {what} file is empty")
    if len(data) > MAX_FILE_BYTES:
        raise SigningError(f"the {what} file is larger than the limit of {MAX_FILE_BYTES:,} bytes")
    if data.startswith(_JAVA_KEYSTORES):
        raise SigningError(
            "this is a Java keystore; convert it with keytool -importkeystore -deststoretype PKCS12"
        )
    return read_blocks(data)


def _kinds(blocks: list[Block]) -> str:
    return ", ".join(dict.fromkeys(block.kind for block in blocks))


def _certificates_in(blocks: list[Block]) -> list[x509.Certificate]:
    certificates = []
    for block in blocks:
        if block.kind in _CERTIFICATE_KINDS:
            found = _from_der(block.der)
            if not found:
                raise SigningError(f"line {block.line}: the {block.kind} block is damaged")
            certificates += found
    return certificates


def _from_der(der: bytes | None) -> list[x509.Certificate]:
    if not der:
        return []
    if certificate := read_certificate(der):
        return [certificate]
    try:
        bundle = pkcs7.load_der_pkcs7_certificates(der)
    except UNREADABLE:
        return []
    return _decoded(bundle)


def _decoded(bundle: list[x509.Certificate]) -> list[x509.Certificate]:
    if not all(read_certificate(each.public_bytes(serialization.Encoding.DER)) for each in bundle):
        raise SigningError("a certificate in the file is damaged")
    return bundle


def _is_pkcs12(data: bytes) -> bool:
    return data.startswith(b"\x30") and _PKCS12_VERSION in data[:10]


def _read_key_file(
    data: bytes, password: bytes | None
) -> tuple[PrivateKeyTypes, list[x509.Certificate]]:
    blocks = _blocks(data, "key")
    if _is_pkcs12(data):
        return _read_pkcs12(data, password)
    if not blocks:
        if read_certificate(data):
            raise SigningError("the key file holds no private key, only: CERTIFICATE")
        return _unlock(serialization.load_der_private_key, data, password), []
    keys = [block for block in blocks if block.kind.endswith("PRIVATE KEY")]
    if not keys:
        raise SigningError(f"the key file holds no private key, only: {_kinds(blocks)}")
    if len({block.der for block in keys}) > 1:
        raise SigningError(f"the key file holds {len(keys)} private keys; leave one")
    private = _unlock(serialization.load_pem_private_key, keys[0].pem(), password)
    return private, _certificates_in(blocks)


def _read_pkcs12(
    data: bytes, password: bytes | None
) -> tuple[PrivateKeyTypes, list[x509.Certificate]]:
    try:
        private, own, others = pkcs12.load_key_and_certificates(data, password)
    except UNREADABLE:
        cause = "the password is wrong" if password else "it needs a password"
        raise SigningError(f"cannot open the PKCS#12 file: {cause}, or it is damaged") from None
    if private is None:
        raise SigningError("the PKCS#12 file holds no private key")
    return private, _decoded([own, *others] if own else others)


def _unlock(
    load: Callable[[bytes, bytes | None], PrivateKeyTypes], data: bytes, password: bytes | None
) -> PrivateKeyTypes:
    try:
        return load(data, None)
    except (ValueError, UnsupportedAlgorithm):
        raise SigningError(
            "the key file is damaged, or is not a private key in PEM, DER or PKCS#12 form"
        ) from None
    except TypeError:  # cryptography's way of saying that the key is encrypted
        if password is None:
            raise SigningError("the private key is encrypted; give its password") from None
    try:
        return load(data, password)
    except UNREADABLE:
        raise SigningError("cannot decrypt the private key: the password is wrong") from None
