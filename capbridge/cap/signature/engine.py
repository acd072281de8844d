# mypy: allow-untyped-calls
"""signxml, fitted to our XML. Only this module uses its private methods, hence the version pin.

No signer or verifier may be shared between threads; each is made for one use.
"""

import warnings
from collections.abc import Collection
from typing import Any

from lxml import etree
from signxml.algorithms import CanonicalizationMethod, SignatureConstructionMethod, SignatureMethod
from signxml.exceptions import SignXMLException
from signxml.processor import XMLSignatureProcessor
from signxml.signer import XMLSigner
from signxml.util import _remove_sig
from signxml.verifier import XMLVerifier

from capbridge.cap.document import XMLDSIG, parse_xml
from capbridge.cap.signature.certificates import UNREADABLE
from capbridge.errors import CapbridgeError, LimitError

# The tsunami centres still sign with DSA, which is nothing that our user could act on.
warnings.filterwarnings("ignore", "DSA is deprecated", module="signxml")

DS = f"{{{XMLDSIG}}}"
SIGNATURE = f"{DS}Signature"
EXCLUSIVE = CanonicalizationMethod.EXCLUSIVE_XML_CANONICALIZATION_1_0
ENVELOPED = SignatureConstructionMethod.enveloped.value
# An HMAC rests on a shared secret, which says nothing to a third party.
METHODS = frozenset(method for method in SignatureMethod if not method.name.startswith("HMAC"))
# signxml does not wrap what lxml, base64 and cryptography raise on empty or senseless values.
MALFORMED = (SignXMLException, CapbridgeError, etree.LxmlError, AssertionError, *UNREADABLE)

# Canonicalization weighs every declaration in scope at every element. Real alerts have under ten.
MAX_NAMESPACES = 48
MAX_NAMESPACE_LENGTH = 256


def check_namespaces(root: etree._Element) -> None:
    """Raises LimitError. Comes before any canonicalization."""
    in_scope = 0
    for event, declaration in etree.iterwalk(root, events=("start-ns", "end-ns")):
        in_scope += 1 if event == "start-ns" else -1
        if in_scope > MAX_NAMESPACES:
            raise LimitError(f"more namespaces are in scope than the limit of {MAX_NAMESPACES}")
        if declaration is not None and sum(map(len, declaration)) > MAX_NAMESPACE_LENGTH:
            raise LimitError(f"a namespace is longer than the limit of {MAX_NAMESPACE_LENGTH}")


def serialize(element: etree._Element) -> bytes:
    """With every namespace declaration that the element inherits."""
    return etree.tostring(element, encoding="utf-8", with_tail=False)


def detach(element: etree._Element) -> etree._Element:
    """A copy that is the root of its own document."""
    return parse_xml(serialize(element), verbatim=True)


def exclusive_form(element: etree._Element) -> bytes:
    """Each namespace is declared only where it is used."""
    return etree.tostring(detach(element), method="c14n", exclusive=True)


class _OurParser(XMLSignatureProcessor):
    def _fromstring(self, xml_string: bytes, **kwargs: Any) -> etree._Element:
        return parse_xml(xml_string, verbatim=True)

    def _tostring(self, xml_node: etree._Element, **kwargs: Any) -> bytes:
        return serialize(xml_node)


class AlertSigner(_OurParser, XMLSigner):
    def __init__(self) -> None:
        super().__init__(c14n_algorithm=EXCLUSIVE)
        self.namespaces = {None: XMLDSIG}  # type: ignore[dict-item]


class ElementsVerifier(_OurParser, XMLVerifier):
    """Checks the given signature over the given elements, by URI, and looks for no others."""

    def __init__(self, signature: etree._Element, signed: dict[str, etree._Element]) -> None:
        self._signature, self._signed = signature, signed

    def get_root(self, data: etree._Element) -> etree._Element:
        return data

    def _get_signature(self, root: etree._Element) -> etree._Element:
        return self._signature

    def _resolve_reference(
        self, doc_root: etree._Element, reference: etree._Element, uri_resolver: Any = None
    ) -> etree._Element:
        return self._signed[reference.attrib["URI"]]


class AlertVerifier(_OurParser, XMLVerifier):
    """Checks the alert's `index`th signature, with the signatures in `without` taken out.

    `before` and `after` are the canonical processing instructions around the alert, which
    XML-DSig digests and signxml forgets.
    """

    def __init__(self, index: int, without: Collection[int], before: bytes, after: bytes) -> None:
        self._index, self._without = index, without
        self._before, self._after = before, after

    def get_root(self, data: etree._Element) -> etree._Element:
        return data  # signxml copies it again before changing anything

    def _get_signature(self, root: etree._Element) -> etree._Element:
        return root.findall(SIGNATURE)[self._index]

    def _resolve_reference(
        self, doc_root: etree._Element, reference: etree._Element, uri_resolver: Any = None
    ) -> etree._Element:
        """Always the whole alert, whatever the URI: no part can pass for it, nothing is fetched."""
        for index, signature in enumerate(doc_root.findall(SIGNATURE)):
            if index in self._without:
                _remove_sig(signature)
        # A same-document reference never covers comments, even under a #WithComments transform.
        etree.strip_elements(doc_root, etree.Comment, with_tail=False)
        return doc_root

    def _apply_transforms(self, payload: etree._Element, **kwargs: Any) -> bytes:
        canonical: bytes = super()._apply_transforms(payload, **kwargs)
        return self._before + canonical + self._after

    def _c14n(
        self, nodes: Any, algorithm: CanonicalizationMethod, inclusive_ns_prefixes: Any = None
    ) -> Any:
        # Below the root, lxml's inclusive form gets stray xmlns="" declarations.
        node = nodes if nodes.getparent() is None else detach(nodes)
        return super()._c14n(node, algorithm, inclusive_ns_prefixes)
