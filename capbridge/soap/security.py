"""WS-Security with X.509: who signed the very Body that is acted on. Trust is judged elsewhere."""

from dataclasses import dataclass
from datetime import datetime, timedelta

from cryptography import x509
from cryptography.exceptions import InvalidSignature as WrongValue
from lxml import etree
from signxml.algorithms import DigestAlgorithm
from signxml.verifier import SignatureConfiguration

from capbridge.cap.signature.certificates import read_certificate
from capbridge.cap.signature.coverage import prefix_fault
from capbridge.cap.signature.engine import (
    DS,
    ENVELOPED,
    EXCLUSIVE,
    MALFORMED,
    METHODS,
    ElementsVerifier,
    check_namespaces,
)
from capbridge.cap.signature.pem import decode_base64
from capbridge.soap.envelope import SERVICE, SOAP, WSSE, WSU, Envelope, SoapFault, text_of

MAX_REFERENCES = 8
CLOCK_SKEW = timedelta(minutes=5)

_SECURITY = f"{{{SOAP}}}Header/{{{WSSE}}}Security"
_WITH_ID = etree.XPath("//*[@*[local-name() = 'Id' or local-name() = 'ID'] = $id]")
_BROKEN = (WrongValue, *MALFORMED)


@dataclass(frozen=True, slots=True)
class Caller:
    certificate: x509.Certificate
    cog: str
    """As claimed in the header, which the signature does not cover."""
    user: str


def authenticate(envelope: Envelope, now: datetime, *, allow_sha1: bool) -> Caller:
    """Raises SoapFault unless the token's key signed the Body."""
    root = envelope.root
    security = _only(root, _SECURITY, "wsse:Security header")
    signature = _only(security, f"{DS}Signature", "signature in wsse:Security")
    certificate = _token(security, signature)
    signed = _signed_elements(root, signature)
    if envelope.body not in signed.values():
        raise SoapFault("the signature does not cover the Body")
    if fault := prefix_fault(signature):
        raise SoapFault(fault)
    algorithms = [each.get("Algorithm", "") for each in signature.iter(etree.Element)]
    if not allow_sha1 and any(each.endswith("sha1") for each in algorithms):
        raise SoapFault("the signature uses SHA-1; use SHA-256, or set signing.allow_sha1")
    config = SignatureConfiguration(
        expect_references=True,
        signature_methods=METHODS,
        digest_algorithms=frozenset(DigestAlgorithm),
        ignore_ambiguous_key_info=True,
        verification_time=certificate.not_valid_before_utc,  # dates are judged with trust
    )
    try:
        check_namespaces(root)
        verifier = ElementsVerifier(signature, signed)
        verifier.verify(root, x509_cert=certificate, expect_config=config, validate_schema=False)
    except _BROKEN as error:
        raise SoapFault(f"the signature on the Body is not valid: {str(error)[:200]}") from None
    for stamp in security.iterfind(f"{{{WSU}}}Timestamp"):
        _check_timestamp(stamp, now)
    header = _only(root, f"{{{SOAP}}}Header/{{{SERVICE}}}CAPHeaderTypeDef", "CAPHeaderTypeDef")
    cog, user = (
        text_of(header.find(f"{{{SERVICE}}}{name}")) for name in ("logonCogId", "logonUser")
    )
    return Caller(certificate, cog, user[:100])


def _only(parent: etree._Element, path: str, what: str) -> etree._Element:
    found = parent.findall(path)
    if len(found) != 1:
        raise SoapFault(f"the request needs one {what}, and has {len(found)}")
    return found[0]


def _token(security: etree._Element, signature: etree._Element) -> x509.Certificate:
    """gSOAP names its token by the wrong id, so the only one will do."""
    tokens = security.findall(f"{{{WSSE}}}BinarySecurityToken")
    named = {each.get("URI", "")[1:] for each in signature.iter(f"{{{WSSE}}}Reference")}
    if len(tokens) > 1:
        tokens = [token for token in tokens if not named.isdisjoint(token.values())]
    der = decode_base64(text_of(tokens[0])) if len(tokens) == 1 else None
    if certificate := read_certificate(der or b""):
        return certificate
    raise SoapFault("the request has no BinarySecurityToken with the signer's X.509 certificate")


def _signed_elements(root: etree._Element, signature: etree._Element) -> dict[str, etree._Element]:
    """By URI. Any transform but exclusive canonicalization could leave a part out."""
    references = _only(signature, f"{DS}SignedInfo", "SignedInfo").findall(f"{DS}Reference")
    if len(references) > MAX_REFERENCES:
        raise SoapFault(f"the signature has more references than the limit of {MAX_REFERENCES}")
    signed = {}
    for reference in references:
        uri = reference.get("URI", "")
        found = _WITH_ID(root, id=uri[1:]) if uri.startswith("#") else []
        if len(found) != 1:
            raise SoapFault(f"the reference {uri[:80]!r} does not name exactly one element")
        transforms = {each.get("Algorithm") for each in reference.iter(f"{DS}Transform")}
        # npm's soap adds the enveloped transform, which does nothing outside the header.
        if transforms - {ENVELOPED} != {EXCLUSIVE.value}:
            raise SoapFault("a reference must use exclusive canonicalization, and nothing else")
        if found[0] in signature.iterancestors():
            raise SoapFault("the signature may not cover its own header")
        signed[uri] = found[0]
    return signed


def _check_timestamp(stamp: etree._Element, now: datetime) -> None:
    for name, sign in (("Created", -1), ("Expires", 1)):
        if text := text_of(stamp.find(f"{{{WSU}}}{name}")):
            try:
                late = sign * (now - datetime.fromisoformat(text)) > CLOCK_SKEW
            except (TypeError, ValueError):
                raise SoapFault(f"the Timestamp's {name} is not a time with a zone") from None
            if late:
                raise SoapFault(f"the Timestamp is not current: {name} is {text[:40]}")
