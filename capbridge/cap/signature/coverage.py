"""Whether a signature claims the whole alert, judged on its shape before any arithmetic."""

from lxml import etree
from signxml.algorithms import CanonicalizationMethod

from capbridge.cap.document import VERSIONS
from capbridge.cap.node import local_name
from capbridge.cap.signature.engine import DS, ENVELOPED, MAX_NAMESPACES, SIGNATURE

# Canada's alerts have two.
MAX_SIGNATURES = 4

_TRANSFORM_LISTS = {(ENVELOPED,), *((ENVELOPED, c14n.value) for c14n in CanonicalizationMethod)}
_ID_ATTRIBUTES = ("Id", "ID", "id", "{http://www.w3.org/XML/1998/namespace}id")
_PREFIX_LIST = "{http://www.w3.org/2001/10/xml-exc-c14n#}InclusiveNamespaces"
_EXACTLY_ONE = (
    "SignedInfo",
    "SignatureValue",
    "SignedInfo/CanonicalizationMethod",
    "SignedInfo/SignatureMethod",
    "SignedInfo/Reference",
    "SignedInfo/Reference/Transforms",
    "SignedInfo/Reference/DigestMethod",
    "SignedInfo/Reference/DigestValue",
)


def find_all(signature: etree._Element, path: str) -> list[etree._Element]:
    return signature.findall("/".join(DS + step for step in path.split("/")))


def algorithms(signature: etree._Element, path: str) -> tuple[str, ...]:
    return tuple(element.get("Algorithm", "") for element in find_all(signature, path))


def placement_fault(alert: etree._Element) -> str | None:
    for count, signature in enumerate(alert.iter(SIGNATURE), start=1):
        if signature.getparent() is not alert:
            return f"the signature on line {signature.sourceline} is not a child of <alert>"
        if count > MAX_SIGNATURES:
            return f"the alert has more signatures than the limit of {MAX_SIGNATURES}"
    return None


def coverage_fault(alert: etree._Element, signature: etree._Element) -> str | None:
    whole = {"", *(f"#{alert.get(name)}" for name in _ID_ATTRIBUTES if alert.get(name))}
    for reference in find_all(signature, "SignedInfo/Reference"):
        uri = reference.get("URI")
        if uri not in whole:
            target = "has no URI" if uri is None else f"is to {uri[:80]!r}"
            return f'the signature must cover the whole alert (URI=""), but a Reference {target}'
    for path in _EXACTLY_ONE:
        if (count := len(find_all(signature, path))) != 1:
            return f"the signature has {count} <{path.rpartition('/')[2]}> elements; it needs one"
    transforms = algorithms(signature, "SignedInfo/Reference/Transforms/Transform")
    if transforms not in _TRANSFORM_LISTS:
        return (
            f"the transforms {' '.join(transforms)[:200]!r} may not cover the whole alert; only "
            "enveloped-signature, then at most one canonicalization, is accepted"
        )
    if fault := prefix_fault(signature):
        return fault
    for element in signature.iter(etree.Element):
        if _passes_for_cap(element):
            name = local_name(element)[:40]
            return f"<{name}> on line {element.sourceline} is inside the signature, so not signed"
    return None


def prefix_fault(signature: etree._Element) -> str | None:
    """Canonicalization looks up every listed prefix at every element."""
    for prefixes in signature.iter(_PREFIX_LIST):
        if prefixes.get("PrefixList", "").count(" ") >= MAX_NAMESPACES:
            return f"a PrefixList is longer than the limit of {MAX_NAMESPACES}"
    return None


def _passes_for_cap(element: etree._Element) -> bool:
    """Some devices go by the bare tag. CAP's names start in lower case; XML-DSig's never do."""
    namespace, _, name = str(element.tag).removeprefix("{").rpartition("}")
    return namespace in VERSIONS or (element.prefix is None and name[0].islower())
