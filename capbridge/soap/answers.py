"""The bodies that the service sends."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from lxml import etree
from lxml.builder import ElementMaker

from capbridge.cap.xml import ILLEGAL_CHARACTER
from capbridge.soap.envelope import RESPONSE, SERVICE, SOAP, enveloped
from capbridge.soap.status import StatusItem

_NAMESPACES = {"svc": SERVICE, "resp": RESPONSE}
_SVC = ElementMaker(namespace=SERVICE, nsmap=_NAMESPACES)
_RESP = ElementMaker(namespace=RESPONSE, nsmap=_NAMESPACES)
_SOAP_1_2 = "http://www.w3.org/2003/05/soap-envelope"


class Item(NamedTuple):
    name: str | None = None
    value: str | None = None
    parts: Sequence[tuple[str, str]] = ()


def _clean(text: str) -> str:
    return ILLEGAL_CHARACTER.sub("\ufffd", text)


def list_answer(element: str, items: Iterable[Item], operation: str | None = None) -> bytes:
    root = _SVC(element)
    for name, value, parts in items:
        entry = _RESP.parameterListItem()
        for tag, text in (("parameterName", name), ("parameterValue", value)):
            if text is not None:
                entry.append(_RESP(tag, _clean(text)))
        entry.extend(
            _RESP.subParaListItem(
                _RESP.subParameterName(_clean(key)), _RESP.subParameterValue(_clean(text))
            )
            for key, text in parts
        )
        root.append(entry)
    if operation:
        root.append(_RESP.ResponseOperation(operation))
    return enveloped(etree.tostring(root, encoding="utf-8"))


def status_parts(items: Iterable[StatusItem]) -> list[tuple[str, str]]:
    """Always all four parts, in this order: some clients cut the run by counting."""
    return [
        part
        for each in items
        for part in (
            ("CHANNELNAME", each.channel),
            ("STATUSITEMID", str(each.code)),
            ("ERROR", "Y" if each.error else "N"),
            ("STATUS", each.text),
        )
    ]


def post_cap_answer(identifier: str, items: Iterable[StatusItem]) -> bytes:
    listed = [Item("identifier", identifier), Item(parts=status_parts(items))]
    return list_answer("postCAPResponseTypeDef", listed)


def messages_answer(alerts: Iterable[bytes]) -> bytes:
    """Joins stored bytes, since rewriting an alert would break its signature."""
    opening = f'<svc:messageResponseTypeDef xmlns:svc="{SERVICE}">'.encode()
    return enveloped(opening + b"".join(alerts) + b"</svc:messageResponseTypeDef>")


def fault_envelope(reason: str, error_code: str | None = None) -> bytes:
    """IPAWS puts SOAP 1.2's Receiver in a SOAP 1.1 fault. Only application faults have a code."""
    fault = etree.Element(f"{{{SOAP}}}Fault", nsmap={"soap": SOAP})
    etree.SubElement(fault, "faultcode", nsmap={"env": _SOAP_1_2}).text = "env:Receiver"
    etree.SubElement(fault, "faultstring").text = _clean(reason)
    if error_code:
        detail = _SVC.CAPServiceException(_SVC.errorCode(error_code), _SVC.message(_clean(reason)))
        etree.SubElement(fault, "detail").append(detail)
    return enveloped(etree.tostring(fault, encoding="utf-8"))
