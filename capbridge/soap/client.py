"""postCAP, as a client sends it and reads its answer."""

import hashlib
from base64 import b64encode

from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import padding
from lxml import etree
from lxml.builder import ElementMaker

from capbridge.cap.document import XMLDSIG, alert_element, parse_document, parse_xml
from capbridge.cap.signature.keys import Signer
from capbridge.soap.envelope import (
    BASE64,
    DECLARATION,
    RESPONSE,
    SERVICE,
    SOAP,
    WSSE,
    WSU,
    X509_TOKEN,
    SoapFault,
    read_envelope,
    text_of,
)
from capbridge.soap.status import StatusItem

_EXCLUSIVE = "http://www.w3.org/2001/10/xml-exc-c14n#"
_DS = ElementMaker(namespace=XMLDSIG, nsmap={"ds": XMLDSIG})
_WSSE = ElementMaker(namespace=WSSE, nsmap={"wsse": WSSE, "wsu": WSU})
_SVC = ElementMaker(namespace=SERVICE, nsmap={"svc": SERVICE})
_SOAP = ElementMaker(namespace=SOAP, nsmap={"soap": SOAP})


def request_headers(operation: str) -> dict[str, str]:
    return {"Content-Type": "text/xml; charset=utf-8", "SOAPAction": f'"{SERVICE}{operation}"'}


def post_cap_request(alert_xml: bytes, signer: Signer, cog: str, user: str) -> bytes:
    """The alert goes in as its own bytes, which keeps its own signature good."""
    opening = f'<svc:postCAPRequestTypeDef xmlns:svc="{SERVICE}">'.encode()
    content = opening + alert_element(parse_document(alert_xml)) + b"</svc:postCAPRequestTypeDef>"
    return signed_request(content, signer, cog, user)


def signed_request(content: bytes, signer: Signer, cog: str, user: str) -> bytes:
    """signxml would write the Body again, and with it the alert, so the signature is made here."""
    opening = f'<soap:Body xmlns:soap="{SOAP}" xmlns:wsu="{WSU}" wsu:Id="body">'.encode()
    body = opening + content + b"</soap:Body>"
    digest = hashlib.sha256(_canonical(parse_xml(body, verbatim=True))).digest()
    signed_info = _DS.SignedInfo(
        _DS.CanonicalizationMethod(Algorithm=_EXCLUSIVE),
        _DS.SignatureMethod(Algorithm="http://www.w3.org/2001/04/xmldsig-more#rsa-sha256"),
        _DS.Reference(
            _DS.Transforms(_DS.Transform(Algorithm=_EXCLUSIVE)),
            _DS.DigestMethod(Algorithm="http://www.w3.org/2001/04/xmlenc#sha256"),
            _DS.DigestValue(b64encode(digest).decode()),
            URI="#body",
        ),
    )
    value = signer.key.sign(_canonical(signed_info), padding.PKCS1v15(), hashes.SHA256())
    token = b64encode(signer.certificate.public_bytes(serialization.Encoding.DER)).decode()
    named = _WSSE.SecurityTokenReference(_WSSE.Reference(URI="#token", ValueType=X509_TOKEN))
    header = _SOAP.Header(
        _WSSE.Security(
            {f"{{{SOAP}}}mustUnderstand": "1"},
            _WSSE.BinarySecurityToken(
                token, {f"{{{WSU}}}Id": "token"}, EncodingType=BASE64, ValueType=X509_TOKEN
            ),
            _DS.Signature(
                signed_info, _DS.SignatureValue(b64encode(value).decode()), _DS.KeyInfo(named)
            ),
        ),
        _SVC.CAPHeaderTypeDef(_SVC.logonUser(user), _SVC.logonCogId(cog)),
    )
    start = DECLARATION + f'<soap:Envelope xmlns:soap="{SOAP}">'.encode()
    return start + etree.tostring(header, encoding="utf-8") + body + b"</soap:Envelope>"


def _canonical(element: etree._Element) -> bytes:
    return etree.tostring(element, method="c14n", exclusive=True, with_comments=False)


def read_post_cap_answer(data: bytes) -> tuple[StatusItem, ...]:
    """Raises SoapFault for a fault, or for anything that is no status list."""
    body = read_envelope(data).body
    if (fault := body.find(f"{{{SOAP}}}Fault")) is not None:
        raise SoapFault(text_of(fault.find("faultstring"))[:1000] or "a fault with no reason")
    groups: list[dict[str, str]] = []
    for part in body.iter(f"{{{RESPONSE}}}subParaListItem"):
        name = text_of(part.find(f"{{{RESPONSE}}}subParameterName"))
        if name == "CHANNELNAME" or not groups:
            groups.append({})
        groups[-1][name] = text_of(part.find(f"{{{RESPONSE}}}subParameterValue"))
    try:
        items = tuple(
            StatusItem(g["CHANNELNAME"], int(g["STATUSITEMID"]), g["ERROR"] != "N", g["STATUS"])
            for g in groups
        )
    except (KeyError, ValueError):
        items = ()
    if not items:
        raise SoapFault("the answer holds no status list")
    return items
