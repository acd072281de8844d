"""What a getRequest or a getMessage asks for."""

from dataclasses import dataclass

from lxml import etree

from capbridge.soap.envelope import SERVICE, SoapFault, text_of

OPERATIONS = {
    f"{{{SERVICE}}}postCAPRequestTypeDef": "postCAP",
    f"{{{SERVICE}}}getRequestTypeDef": "getRequest",
    f"{{{SERVICE}}}getMessageTypeDef": "getMessage",
}
MAX_CONDITIONS = 20


@dataclass(frozen=True, slots=True)
class Condition:
    """Name and comparison are in lower case, since clients differ."""

    name: str
    comparison: str
    values: tuple[str, ...]


@dataclass(frozen=True, slots=True)
class Query:
    operation: str
    conditions: tuple[Condition, ...]


def operation_of(body: etree._Element) -> tuple[str, etree._Element]:
    """The Body's element alone says which, whatever SOAPAction does."""
    children = list(body.iterchildren(etree.Element))
    if len(children) != 1 or children[0].tag not in OPERATIONS:
        raise SoapFault("the Body must hold one postCAP, getRequest or getMessage element")
    return OPERATIONS[str(children[0].tag)], children[0]


def read_query(element: etree._Element) -> Query:
    """In any namespace: npm's soap puts the children in the service's."""
    conditions: list[Condition] = []
    for each in element.iterfind("{*}parameters"):
        name, comparison, logic = (
            text_of(each.find("{*}" + tag)).lower()
            for tag in ("parameterName", "comparisonOp", "logicalOp")
        )
        if logic == "or" or len(conditions) == MAX_CONDITIONS:
            raise SoapFault(f"at most {MAX_CONDITIONS} parameters are taken, joined by AND")
        values = tuple(map(text_of, each.iterfind("{*}parameterValue")))
        conditions.append(Condition(name, comparison, values))
    return Query(text_of(element.find("{*}requestOperation")).lower(), tuple(conditions))
