"""Whether each signature covers the alert and matches it, whoever made it."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from cryptography import x509
from cryptography.exceptions import InvalidSignature as WrongValue
from lxml import etree
from signxml.algorithms import CanonicalizationMethod, DigestAlgorithm, SignatureMethod
from signxml.exceptions import InvalidDigest, InvalidSignature
from signxml.verifier import SignatureConfiguration

from capbridge.cap.document import XML_SPACE
from capbridge.cap.signature.certificates import read_certificate
from capbridge.cap.signature.coverage import algorithms, coverage_fault, find_all, placement_fault
from capbridge.cap.signature.engine import (
    MALFORMED,
    METHODS,
    SIGNATURE,
    AlertVerifier,
    check_namespaces,
    detach,
)
from capbridge.cap.signature.pem import decode_base64
from capbridge.errors import CapbridgeError, LimitError

MAX_CERTIFICATES = 8

_ALGORITHMS = {
    "SignedInfo/CanonicalizationMethod": {each.value for each in CanonicalizationMethod},
    "SignedInfo/SignatureMethod": {each.value for each in METHODS},
    "SignedInfo/Reference/DigestMethod": {each.value for each in DigestAlgorithm},
}
_SHA1 = {each.value for each in (*SignatureMethod, *DigestAlgorithm) if "SHA1" in each.name}
_CHANGED = "the alert was changed after it was signed: its digest does not match"


@dataclass(frozen=True, slots=True)
class Integrity:
    fault: str | None
    """None when the signature is intact and covers the whole alert."""
    certificates: tuple[x509.Certificate, ...] = ()
    """Those that it carries, the signer's first; none with a bare key."""
    sha1: bool = False


def check_signatures(alert: etree._Element) -> list[Integrity]:
    """A result for each signature, as far as the first fault. `alert` is a verbatim root."""
    if next(alert.iter(SIGNATURE), None) is None:
        return []
    try:
        check_namespaces(alert)
    except LimitError as error:
        return [Integrity(str(error))]
    if fault := placement_fault(alert):
        return [Integrity(fault)]
    results = []
    for index, signature in enumerate(alert.findall(SIGNATURE)):
        results.append(_check(alert, index, signature))
        if results[-1].fault:
            break
    return results


def _check(alert: etree._Element, index: int, signature: etree._Element) -> Integrity:
    found = _read_certificates(signature)
    if fault := found.fault or coverage_fault(alert, signature) or _support_fault(signature):
        return replace(found, fault=fault)
    leaf = found.certificates[0] if found.certificates else None
    fault = _mismatch(alert, index, leaf)
    if fault:
        fault = _innocent_change(alert, index, leaf) or fault
    sha1 = any(algorithms(signature, path)[0] in _SHA1 for path in _ALGORITHMS)
    return replace(found, fault=fault, sha1=sha1)


def _read_certificates(signature: etree._Element) -> Integrity:
    elements = find_all(signature, "KeyInfo/X509Data/X509Certificate")
    if len(elements) > MAX_CERTIFICATES:
        return Integrity(f"the signature has more certificates than the limit, {MAX_CERTIFICATES}")
    certificates = []
    for element in elements:
        certificate = read_certificate(decode_base64(element.text or "") or b"")
        if certificate is None:
            return Integrity(f"the certificate on line {element.sourceline} cannot be read")
        certificates.append(certificate)
    # XML-DSig sets no order. The signer's certificate is the one that issued none of the others.
    issuers = {each.issuer for each in certificates if each.issuer != each.subject}
    certificates.sort(key=lambda each: each.subject in issuers)
    return Integrity(None, tuple(certificates))


def _support_fault(signature: etree._Element) -> str | None:
    for path, supported in _ALGORITHMS.items():
        if (algorithm := algorithms(signature, path)[0]) not in supported:
            return f"the {path.rpartition('/')[2]} {algorithm[:100]!r} is not supported"
    if find_all(signature, "KeyInfo/X509Data/X509Certificate"):
        return None
    # Given X509Data and no certificate of ours, signxml would turn to the web's trust store.
    if find_all(signature, "KeyInfo/X509Data") or not find_all(signature, "KeyInfo/KeyValue"):
        return "the signature carries no certificate, so it cannot be checked"
    return None


def _mismatch(alert: etree._Element, index: int, leaf: x509.Certificate | None) -> str | None:
    config = SignatureConfiguration(
        require_x509=leaf is not None,
        signature_methods=METHODS,
        digest_algorithms=frozenset(DigestAlgorithm),
        ignore_ambiguous_key_info=True,  # beside a certificate, a KeyValue is never used
        verification_time=leaf.not_valid_before_utc if leaf else None,  # dates are judged later
    )
    before, after = _instructions(alert, index)
    for without in _omissions(index, len(alert.findall(SIGNATURE))):
        try:
            AlertVerifier(index, without, before, after).verify(
                alert, x509_cert=leaf, expect_config=config, validate_schema=False
            )
        except InvalidDigest:
            continue
        except (InvalidSignature, WrongValue):
            return "the signature value does not match: it was altered, or made with another key"
        except MALFORMED as error:
            return f"the signature is malformed: {str(error)[:200]!r}"
        return None
    return _CHANGED


def _omissions(index: int, count: int) -> Iterator[frozenset[int]]:
    """Which other signatures a signer may not have seen: all (Canada), the later ones, or none."""
    others = frozenset(range(count)) - {index}
    yield from dict.fromkeys((others, frozenset(range(index + 1, count)), frozenset()))


def _instructions(alert: etree._Element, index: int) -> tuple[bytes, bytes]:
    """Those before and after the root, in canonical form. A reference by id leaves them out."""
    if find_all(alert.findall(SIGNATURE)[index], "SignedInfo/Reference")[0].get("URI"):
        return b"", b""

    def canonical(preceding: bool) -> list[str]:
        found = alert.itersiblings(preceding=preceding)
        return [_instruction(pi) for pi in found if isinstance(pi, etree._ProcessingInstruction)]

    before = "".join(f"{each}\n" for each in reversed(canonical(True)))
    return before.encode(), "".join(f"\n{each}" for each in canonical(False)).encode()


def _instruction(pi: etree._ProcessingInstruction) -> str:
    return f"<?{pi.target} {pi.text}?>" if pi.text else f"<?{pi.target}?>"


def _innocent_change(
    alert: etree._Element, index: int, leaf: x509.Certificate | None
) -> str | None:
    """Names the two things that publishing tools do to a signed alert. Devices refuse both."""
    advice = "after it was signed, which breaks the signature; use the bytes as they were signed"
    try:
        bare = detach(alert)
    except CapbridgeError:  # at a limit, writing it out again can tip it over
        return None
    if any(_instructions(alert, index)) and not _mismatch(bare, index, leaf):
        return f"a processing instruction such as <?xml-stylesheet?> was added {advice}"
    if _remove_indentation(bare) and not _mismatch(bare, index, leaf):
        return f"the alert was indented {advice}"
    return None


def _remove_indentation(alert: etree._Element) -> bool:
    changed = False
    for element in alert.iter():
        if len(element) and element.text and not element.text.strip(XML_SPACE):
            element.text, changed = None, True
        if element.tail and not element.tail.strip(XML_SPACE):
            element.tail, changed = None, True
    return changed
