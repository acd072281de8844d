"""From a signer's certificate to one of the operator's anchors (RFC 5280 section 6).

cryptography checks each link. Its own path validator is for the web's rules: it refuses the
version 1 certificates that `openssl x509 -req` makes, and cannot say "trusted, but expired".
"""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

from cryptography import x509
from cryptography.exceptions import InvalidSignature
from cryptography.x509.oid import ExtensionOID

from capbridge.cap.signature.certificates import (
    UNREADABLE,
    date_fault,
    extension,
    key_fault,
    label,
    name_of,
    signing_fault,
)

# Extensions that are enforced here, or that restrict nothing we rely on.
_UNDERSTOOD = {
    ExtensionOID.BASIC_CONSTRAINTS,
    ExtensionOID.KEY_USAGE,
    ExtensionOID.NAME_CONSTRAINTS,
    ExtensionOID.EXTENDED_KEY_USAGE,
    ExtensionOID.SUBJECT_ALTERNATIVE_NAME,
    ExtensionOID.CERTIFICATE_POLICIES,
}

Chain = tuple[x509.Certificate, ...]


@dataclass(frozen=True, slots=True)
class NoChain:
    reason: str


def find_chain(
    leaf: x509.Certificate,
    intermediates: Sequence[x509.Certificate],
    anchors: Sequence[x509.Certificate],
    at: datetime,
) -> Chain | NoChain:
    """Leaf first, anchor last. A chain that is out of date is returned only if no other exists."""
    if not anchors:
        return NoChain("no trust anchor is configured")
    if fault := signing_fault(leaf):
        return NoChain(fault)
    issuers = [*anchors, *intermediates]
    current = [each for each in issuers if not date_fault(each, at)]
    found = _search(leaf, current, anchors)
    if isinstance(found, NoChain) and len(current) < len(issuers):
        return _search(leaf, issuers, anchors)
    return found


def _search(
    leaf: x509.Certificate, issuers: Sequence[x509.Certificate], anchors: Sequence[x509.Certificate]
) -> Chain | NoChain:
    """Breadth first, each certificate once, so that a tangle of certificates costs little."""
    chains: deque[Chain] = deque([(leaf,)])
    seen = {leaf}
    top, fault = leaf, None
    while chains:
        chain = chains.popleft()
        top = chain[-1]
        if top in anchors:
            return chain
        if unknown := _unknown_extension(top):
            fault = unknown
            continue
        for issuer in issuers:
            if issuer in seen or issuer.subject != top.issuer:
                continue
            if refusal := _link_fault(top, issuer) or _issuer_fault(issuer, chain, anchors):
                fault = refusal
            else:
                seen.add(issuer)
                chains.append((*chain, issuer))
    return NoChain(
        fault or f'{label(top)} is issued by "{name_of(top.issuer)}", which is not a trust anchor'
    )


def _unknown_extension(certificate: x509.Certificate) -> str | None:
    for each in certificate.extensions:
        if each.critical and each.oid not in _UNDERSTOOD:
            oid = each.oid.dotted_string
            return f"{label(certificate)} has a critical extension that is not supported ({oid})"
    return None


def _link_fault(certificate: x509.Certificate, issuer: x509.Certificate) -> str | None:
    try:
        digest = certificate.signature_hash_algorithm
        if digest and digest.name in ("md5", "sha1"):
            return (
                f"{label(certificate)} is signed with {digest.name.upper()}, which can be forged; "
                "it counts only as a trust anchor itself"
            )
        certificate.verify_directly_issued_by(issuer)
    except (InvalidSignature, *UNREADABLE):
        return f"{label(certificate)} was not signed by the key of {label(issuer)}"
    return None


def _issuer_fault(
    issuer: x509.Certificate, below: Chain, anchors: Sequence[x509.Certificate]
) -> str | None:
    basic = extension(issuer, x509.BasicConstraints)
    # Version 1 has no extensions, so such a root is a CA on the operator's word alone.
    old_root = issuer.version is x509.Version.v1 and issuer.subject == issuer.issuer
    if not (basic and basic.ca) and not (old_root and issuer in anchors):
        return f"{label(issuer)} is not a CA, and may not issue certificates"
    usage = extension(issuer, x509.KeyUsage)
    if usage and not usage.key_cert_sign:
        return f"{label(issuer)} may not issue certificates: its key usage lacks keyCertSign"
    depth = sum(each.subject != each.issuer for each in below[1:])
    if basic and basic.path_length is not None and depth > basic.path_length:
        return f"{label(issuer)} allows {basic.path_length} CAs below it, not {depth}"
    if constraints := extension(issuer, x509.NameConstraints):
        for each in below:
            if not _name_allowed(each.subject, constraints):
                return f"{label(each)} is outside the names that {label(issuer)} may certify"
    return key_fault(issuer)


def _name_allowed(subject: x509.Name, constraints: x509.NameConstraints) -> bool:
    """Only directory names matter, since a signer is known by its subject alone."""

    def folded(name: x509.Name) -> list[str]:
        return [" ".join(rdn.rfc4514_string().casefold().split()) for rdn in name.rdns]

    def matches(subtrees: Sequence[x509.GeneralName] | None) -> list[bool]:
        bases = [folded(n.value) for n in subtrees or () if isinstance(n, x509.DirectoryName)]
        return [folded(subject)[: len(base)] == base for base in bases]

    permitted = matches(constraints.permitted_subtrees)
    return (not permitted or any(permitted)) and not any(matches(constraints.excluded_subtrees))
