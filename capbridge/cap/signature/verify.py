"""The verdict on an alert's signatures."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from enum import StrEnum

from cryptography import x509

from capbridge.cap.document import Document, parse_document, parse_xml
from capbridge.cap.signature.certificates import cog_of, date_fault, name_of
from capbridge.cap.signature.engine import SIGNATURE
from capbridge.cap.signature.integrity import Integrity, check_signatures
from capbridge.cap.signature.revocation import Crl, revocation_fault
from capbridge.cap.signature.trust import NoChain, find_chain


class SignatureStatus(StrEnum):
    VALID = "valid"
    UNTRUSTED = "untrusted"
    EXPIRED = "expired"
    INVALID = "invalid"
    UNSIGNED = "unsigned"


@dataclass(frozen=True, slots=True)
class Verification:
    """`signer`, `cog` and `certificate` are proven only when the status is valid."""

    status: SignatureStatus
    signer: str | None
    cog: str | None
    reason: str
    certificate: x509.Certificate | None


# Of several signatures, a broken one condemns the alert; otherwise the best one speaks for it.
_PRECEDENCE = (
    SignatureStatus.INVALID,
    SignatureStatus.VALID,
    SignatureStatus.EXPIRED,
    SignatureStatus.UNTRUSTED,
)


def verify(
    source: bytes | Document,
    trust: Sequence[x509.Certificate] = (),
    *,
    at: datetime,
    allow_sha1: bool = False,
    crls: Sequence[Crl] = (),
) -> Verification:
    """Valid means that a signer under `trust` signed every CAP element of the document.

    Raises CapError or LimitError only when `source` is bytes that are no CAP alert.
    """
    if at.utcoffset() is None:
        raise ValueError(f"{at} has no time zone")
    document = source if isinstance(source, Document) else parse_document(source)
    if not document.signed:
        return Verification(SignatureStatus.UNSIGNED, None, None, "the alert is not signed", None)
    verdicts = [
        _verification(each, *_judge(each, trust, at, allow_sha1, crls))
        for each in check_signatures(parse_xml(document.utf8, verbatim=True))
    ]
    number, verdict = min(enumerate(verdicts, 1), key=lambda v: _PRECEDENCE.index(v[1].status))
    count = len(document.root.findall(SIGNATURE))
    if count < 2:
        return verdict
    return replace(verdict, reason=f"signature {number} of {count}: {verdict.reason}")


def _judge(
    signature: Integrity,
    trust: Sequence[x509.Certificate],
    at: datetime,
    allow_sha1: bool,
    crls: Sequence[Crl],
) -> tuple[SignatureStatus, str]:
    if signature.fault:
        return SignatureStatus.INVALID, signature.fault
    doubts = []
    if signature.sha1 and not allow_sha1:
        doubts.append("it uses SHA-1, which can be forged (--allow-sha1 accepts it)")
    if signature.certificates:
        chain = find_chain(signature.certificates[0], signature.certificates[1:], trust, at)
    else:
        chain = NoChain("it carries a bare key and no certificate, which proves no origin")
    if isinstance(chain, NoChain):
        doubts.append(chain.reason)
    elif revoked := revocation_fault(chain, crls):
        doubts.append(revoked)
    elif not doubts:
        if lapse := next(filter(None, (date_fault(each, at) for each in chain)), None):
            return SignatureStatus.EXPIRED, f"the signature is intact, but {lapse}"
        anchor = name_of(chain[-1].subject)
        return SignatureStatus.VALID, f'the signature is intact, and trusted through "{anchor}"'
    return SignatureStatus.UNTRUSTED, f"the signature is intact, but {', and '.join(doubts)}"


def _verification(signature: Integrity, status: SignatureStatus, reason: str) -> Verification:
    if not signature.certificates:
        return Verification(status, None, None, reason, None)
    leaf = signature.certificates[0]
    return Verification(status, name_of(leaf.subject), cog_of(leaf), reason, leaf)
