"""Signing in the shape that real IPAWS alerts have."""

from base64 import b64encode
from datetime import datetime

from cryptography import x509
from cryptography.hazmat.primitives.serialization import Encoding
from lxml import etree

from capbridge.cap.document import (
    CAP_1_2,
    XML_DECLARATION,
    XMLDSIG,
    Document,
    parse_document,
    parse_xml,
)
from capbridge.cap.model import Alert
from capbridge.cap.signature.certificates import date_fault, signing_fault
from capbridge.cap.signature.engine import (
    DS,
    AlertSigner,
    check_namespaces,
    exclusive_form,
    serialize,
)
from capbridge.cap.signature.keys import Signer
from capbridge.cap.signature.verify import SignatureStatus, verify
from capbridge.cap.xml import as_document, read_alert, write_alert
from capbridge.errors import SigningError

# Its value names a type through a prefix, and prefixes do not survive. CAP fixes every type anyway.
_XSI_TYPE = "{http://www.w3.org/2001/XMLSchema-instance}type"


def sign(source: bytes | Document | Alert, signer: Signer, *, now: datetime) -> bytes:
    """CAP 1.2 in UTF-8, with one enveloped signature that has been verified.

    Elements, text and white space are kept; prefixes, comments and processing instructions go.
    Raises SigningError, or CapError and LimitError for input that is no CAP alert.
    """
    if fault := date_fault(signer.certificate, now) or signing_fault(signer.certificate):
        raise SigningError(f"cannot sign: {fault}")
    signed = AlertSigner().sign(
        _plain_alert(source),
        key=signer.key,
        key_info=_key_info(signer.certificate),
        exclude_c14n_transform_element=True,
    )
    data = XML_DECLARATION.encode() + serialize(signed)
    check = verify(data, [signer.certificate], at=now)
    if check.status is not SignatureStatus.VALID:
        raise SigningError(f"the new signature does not verify: {check.reason}")
    return data


def _plain_alert(source: bytes | Document | Alert) -> etree._Element:
    """The alert in a form whose inclusive and exclusive canonical forms are the same.

    signxml digests the exclusive one, a verifier the inclusive one, and a feed reader may turn
    either into the other.
    """
    document = as_document(source)
    if document.signed:
        raise SigningError("the alert is already signed; remove its <Signature> to sign it anew")
    if document.version != "1.2":
        document = parse_document(write_alert(read_alert(document)))
    check_namespaces(document.root)
    alert = etree.Element(document.root.tag, nsmap={None: CAP_1_2})
    _copy_content(document.root, alert)
    try:
        return parse_xml(exclusive_form(alert), verbatim=True)
    except etree.C14NError:
        raise SigningError("cannot sign: a namespace in the alert is not an absolute URI") from None


def _copy_content(source: etree._Element, target: etree._Element) -> None:
    target.attrib.update({name: value for name, value in source.items() if name != _XSI_TYPE})
    target.text = source.text
    for child in source:
        # Stating even an empty namespace keeps a foreign element from turning into a CAP one.
        namespace = str(child.tag).removeprefix("{").rpartition("}")[0]
        copy = etree.SubElement(target, child.tag, nsmap={None: namespace})
        copy.tail = child.tail
        _copy_content(child, copy)


def _key_info(certificate: x509.Certificate) -> etree._Element:
    key_info = etree.Element(f"{DS}KeyInfo", nsmap={None: XMLDSIG})
    data = etree.SubElement(key_info, f"{DS}X509Data")
    etree.SubElement(data, f"{DS}X509SubjectName").text = "".join(
        char if char.isprintable() else "".join(f"\\{byte:02X}" for byte in char.encode())
        for char in certificate.subject.rfc4514_string()
    )
    der = certificate.public_bytes(Encoding.DER)
    etree.SubElement(data, f"{DS}X509Certificate").text = b64encode(der).decode()
    return key_info
