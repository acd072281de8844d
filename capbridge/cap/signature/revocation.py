"""Certificate revocation lists, from files that the operator keeps. None is ever fetched."""

import re
from collections.abc import Iterable, Sequence

from cryptography import x509

from capbridge.cap.signature.certificates import UNREADABLE, label
from capbridge.cap.signature.pem import read_blocks
from capbridge.errors import SigningError

Crl = x509.CertificateRevocationList


def load_crls(data: bytes) -> list[Crl]:
    """PEM, with any number in it, or DER."""
    blocks = read_blocks(data) if re.search(rb"B\0*E\0*G\0*I\0*N", data[:4096]) else []
    ders = [block.der for block in blocks if block.kind == "X509 CRL"] or [data]
    try:
        crls = list(map(x509.load_der_x509_crl, ders))
        if all(crl.issuer for crl in crls):
            return crls
    except UNREADABLE:
        pass
    raise SigningError("the file holds no revocation list in PEM or DER form")


def revocation_fault(chain: Iterable[x509.Certificate], crls: Sequence[Crl]) -> str | None:
    """Whatever the date: a stolen key can sign any time that it likes."""
    for certificate in chain:
        for crl in crls:
            if crl.issuer != certificate.issuer:
                continue
            if entry := crl.get_revoked_certificate_by_serial_number(certificate.serial_number):
                return f"{label(certificate)} was revoked on {entry.revocation_date_utc:%Y-%m-%d}"
    return None
