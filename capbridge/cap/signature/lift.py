"""Alerts out of a feed wrapper or a SOAP body, with their signatures still good.

In place, an alert inherits the wrapper's namespace declarations, which its signer never saw.
"""

import re
from collections.abc import Iterator
from contextlib import suppress

from lxml import etree

from capbridge.cap.document import MAX_BYTES, parse_xml
from capbridge.cap.encoding import decode_xml
from capbridge.cap.node import local_name
from capbridge.cap.signature.engine import check_namespaces, exclusive_form, serialize
from capbridge.cap.signature.integrity import check_signatures
from capbridge.errors import CapError, LimitError

MAX_WRAPPER_BYTES = 4 * MAX_BYTES
MAX_ALERTS = 2_000

_FEED = "{http://gov.fema.ipaws.services/feed}alerts"
_ENVELOPES = (
    "{http://schemas.xmlsoap.org/soap/envelope/}Envelope",
    "{http://www.w3.org/2003/05/soap-envelope}Envelope",
)
# lxml keeps no byte offsets. This runs only on text that it has found well-formed.
_MARKUP = re.compile(
    rb"""<!--.*?(?:-->|\Z)|<!\[CDATA\[.*?(?:]]>|\Z)|<\?.*?(?:\?>|\Z)|(?P<end></[^<>]*+>)"""
    rb"""|(?P<start><(?:[^<>"']++|"[^<"]*+"|'[^<']*+')*+>)""",
    re.DOTALL,
)


def lift_alerts(data: bytes) -> list[bytes]:
    """Each alert as a document of its own, in order. A bare alert is returned as it came.

    An alert is returned even when it is bad CAP or its signature is broken, for the caller to
    refuse aloud. Raises CapError when this is neither an alert nor a wrapper, or LimitError.
    """
    if len(data) > MAX_WRAPPER_BYTES:
        raise LimitError(f"the input has {len(data):,} bytes; the limit is {MAX_WRAPPER_BYTES:,}")
    decoded = decode_xml(data)
    root = parse_xml(decoded.utf8, verbatim=True)
    if local_name(root) == "alert":
        return [decoded.well_formed]
    check_namespaces(root)
    alerts = list(_outermost_alerts(_soap_body(root) if root.tag in _ENVELOPES else root))
    if not alerts and root.tag not in (_FEED, *_ENVELOPES):
        raise CapError(
            f"<{local_name(root)}> is not a CAP alert, and holds none",
            line=root.sourceline,
            path=f"/{local_name(root)}",
        )
    if len(alerts) > MAX_ALERTS:
        raise LimitError(f"the input has {len(alerts):,} alerts; the limit is {MAX_ALERTS:,}")
    spans = dict(zip(root.iter(etree.Element), _element_spans(decoded.utf8), strict=True))
    return [_best_form(alert, decoded.utf8[spans[alert]]) for alert in alerts]


def _soap_body(envelope: etree._Element) -> etree._Element:
    """An alert parked in the Header is not the message."""
    soap = str(envelope.tag).removesuffix("Envelope")
    bodies = envelope.findall(f"{soap}Body")
    if len(bodies) != 1:
        reason = f"the SOAP envelope has {len(bodies)} <Body> elements; it needs one"
        raise CapError(reason, line=envelope.sourceline, path="/Envelope")
    if (fault := bodies[0].find(f"{soap}Fault")) is not None:
        words = " ".join(" ".join(fault.itertext()).split())[:200]
        reason = f"this is a SOAP fault, not an alert: {words!r}"
        raise CapError(reason, line=fault.sourceline, path="/Envelope/Body/Fault")
    return bodies[0]


def _outermost_alerts(parent: etree._Element) -> Iterator[etree._Element]:
    for child in parent.iterchildren(etree.Element):
        if local_name(child) == "alert":
            yield child
        else:
            yield from _outermost_alerts(child)


def _element_spans(utf8: bytes) -> list[slice]:
    """Where each element's text lies, in document order."""
    spans: list[slice] = []
    unclosed = []
    for token in _MARKUP.finditer(utf8):
        if token.lastgroup == "start":
            if not token[0].endswith(b"/>"):
                unclosed.append(len(spans))
            spans.append(slice(*token.span()))
        elif token.lastgroup == "end":
            index = unclosed.pop()
            spans[index] = slice(spans[index].start, token.end())
    return spans


def _best_form(alert: etree._Element, own_bytes: bytes) -> bytes:
    """The first form whose signatures are intact; failing that, the first that can stand alone."""
    names = [element.tag for element in alert.iter(etree.Element)]
    standing = []
    for form in _forms(alert, own_bytes):
        try:
            root = parse_xml(form, verbatim=True)
        except CapError:  # it uses a prefix that the wrapper declares
            continue
        if [element.tag for element in root.iter(etree.Element)] != names:
            continue  # it relies on the wrapper's default namespace
        if not any(each.fault for each in check_signatures(root)):
            return form
        standing.append(form)
    return standing[0] if standing else own_bytes


def _forms(alert: etree._Element, own_bytes: bytes) -> Iterator[bytes]:
    yield own_bytes
    # A toolkit may have moved declarations between the alert and the wrapper after signing.
    with suppress(etree.C14NError):  # a relative namespace name has no canonical form
        yield exclusive_form(alert)
    # Or the alert was signed in place, inherited declarations and all.
    yield serialize(alert)
