"""Namespaces, and reading and writing the envelope."""

from dataclasses import dataclass

from lxml import etree

from capbridge.cap.document import parse_xml
from capbridge.cap.encoding import decode_xml
from capbridge.errors import CapbridgeError, CapError, LimitError

SOAP = "http://schemas.xmlsoap.org/soap/envelope/"
SERVICE = "http://gov.fema.ipaws.services/IPAWS_CAPService/"
RESPONSE = "http://gov.fema.ipaws.services/capresponse"
_WSS = "http://docs.oasis-open.org/wss/2004/01/oasis-200401-wss-"
WSSE = _WSS + "wssecurity-secext-1.0.xsd"
WSU = _WSS + "wssecurity-utility-1.0.xsd"
X509_TOKEN = _WSS + "x509-token-profile-1.0#X509v3"
BASE64 = _WSS + "soap-message-security-1.0#Base64Binary"

PATH = "/IPAWS_CAPService/IPAWS"
DECLARATION = b'<?xml version="1.0" encoding="UTF-8"?>'


class SoapFault(CapbridgeError):
    """A request that must get a fault, or an answer that is one."""


@dataclass(frozen=True, slots=True)
class Envelope:
    root: etree._Element
    """With comments and processing instructions, as a signature sees it."""
    body: etree._Element


def read_envelope(data: bytes) -> Envelope:
    """Raises SoapFault."""
    try:
        root = parse_xml(decode_xml(data).utf8, verbatim=True)
    except (CapError, LimitError) as error:
        raise SoapFault(str(error)) from None
    bodies = root.findall(f"{{{SOAP}}}Body")
    if root.tag != f"{{{SOAP}}}Envelope" or len(bodies) != 1:
        raise SoapFault("this is not a SOAP 1.1 envelope with one Body")
    return Envelope(root, bodies[0])


def text_of(element: etree._Element | None) -> str:
    """All of it, even where a comment, which no signature covers, splits it."""
    return "" if element is None else str(element.xpath("string()")).strip()


def enveloped(content: bytes) -> bytes:
    """No default namespace is in scope, so an alert inside keeps its own."""
    opening = f'<soap:Envelope xmlns:soap="{SOAP}"><soap:Body>'.encode()
    return DECLARATION + opening + content + b"</soap:Body></soap:Envelope>"
