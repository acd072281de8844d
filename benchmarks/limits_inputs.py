"""The inputs of benchmarks.limits: one past each stated limit, and large ones within them."""

import struct
from collections.abc import Callable
from functools import cache

from capbridge.cap.document import CAP_1_2, MAX_BYTES
from capbridge.cap.signature.authority import create_authority, issue_certificate
from capbridge.cap.signature.keys import Signer
from capbridge.cap.signature.sign import sign
from capbridge.soap.client import post_cap_request, signed_request
from capbridge.soap.envelope import SERVICE
from fuzz.samples import ALERT, COG, NOW, pair

NEARLY_ALL = MAX_BYTES - 100_000
XSI = 'xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance"'
XS = 'xmlns:xs="http://www.w3.org/2001/XMLSchema"'
_INFO = ALERT[ALERT.index("<info>") : ALERT.index("</alert>")]
_UPDATE = ALERT.replace(">Alert<", ">Update<")


@cache
def signer() -> Signer:
    return issue_certificate(create_authority("CA", now=NOW), f"IPAWSOPEN_{COG}", now=NOW)


def cap(before: str, added: str, alert: str = ALERT) -> bytes:
    assert before in alert
    return alert.replace(before, added + before, 1).encode()


def signed(before: str = "</alert>", added: str = "") -> bytes:
    return cap(before, added, sign(ALERT.encode(), signer(), now=NOW).decode())


def request(before: str, added: str) -> bytes:
    return cap(before, added, post_cap_request(ALERT.encode(), signer(), COG, "").decode())


def repeated(data: bytes, name: str, times: int) -> bytes:
    """With that many of the first element of that name."""
    end = f"</{name}>".encode()
    element = data[data.index(f"<{name}".encode()) : data.index(end) + len(end)]
    return data.replace(element, element * times)


def query(parameters: int) -> bytes:
    content = f'<getRequestTypeDef xmlns="{SERVICE}">{"<parameters/>" * parameters}'
    return signed_request(f"{content}</getRequestTypeDef>".encode(), signer(), COG, "")


def numbered(form: str, count: int) -> str:
    return "".join(form.format(number) for number in range(count))


def references(count: int) -> bytes:
    triples = numbered("a,{},2026-03-04T09:00:00-09:00 ", count)
    return cap("<info>", f"<references>{triples}</references>", _UPDATE)


def resource(content: str) -> bytes:
    start = "<resourceDesc>EAS Broadcast Content</resourceDesc><mimeType>audio/wav</mimeType>"
    return cap("<area>", f"<resource>{start}{content}</resource>")


def wav(rate: int, channels: int, seconds: int) -> bytes:
    size = rate * channels * seconds
    layout = struct.pack("<IHHIIHH", 16, 1, channels, rate, rate * channels, channels, 8)
    head = b"RIFF%sWAVEfmt %sdata" % (struct.pack("<I", 36 + size), layout)
    return head + struct.pack("<I", size) + b"\x90" * size


def _filled(before: str, unit: str, alert: str = ALERT) -> Callable[[int], bytes]:
    return lambda size: cap(before, unit * (size // len(unit.encode())), alert)


def _shape(name: str, unit: str) -> Callable[[int], bytes]:
    return lambda size: cap("<geocode>", f"<{name}>{unit * (size // len(unit))}</{name}>")


def _values_with_markup(count: int) -> bytes:
    name = f"<valueName>{'a' * 600 * count}</valueName>"
    return cap("<area>", f"<parameter>{name}{'<value><b/></value>' * count}</parameter>")


_GEOCODE = pair("geocode", "SAME", "{:06}")
_AREA = f"<area><areaDesc>A</areaDesc>{_GEOCODE}</area>"
_POLYGON = "<polygon>1,1 2,1 2,2.{} 1,1</polygon>"
_OLD = ALERT.replace("cap:1.2", "cap:1.1")
_OLDEST = ALERT.replace(CAP_1_2, "http://www.incident.com/cap/1.0")

# By name: the largest size or count, and how to make an alert of a given one.
LARGE_ALERTS: dict[str, tuple[int, Callable[[int], bytes]]] = {
    "description": (NEARLY_ALL, _filled("</description>", "Leave the low ground now. ")),
    "description of short words": (NEARLY_ALL, _filled("</description>", "é\n")),
    "description that mentions tests": (
        NEARLY_ALL,
        _filled("</description>", "this is a contest of test "),
    ),
    "description of entities": (NEARLY_ALL, _filled("</description>", "&lt;a &amp;")),
    "description in CAP 1.1": (NEARLY_ALL, _filled("</description>", "Leave now. ", _OLD)),
    "identifier": (NEARLY_ALL, _filled("</identifier>", "a")),
    "language": (NEARLY_ALL, _filled("</language>", "-ab")),
    "web": (NEARLY_ALL, _filled("</web>", "/a")),
    "parameter name": (NEARLY_ALL, _filled("</valueName><value>CIV", "a.1")),
    "embedded audio": (
        NEARLY_ALL,
        lambda size: resource(f"<derefUri>{'AAAA' * (size // 4)}</derefUri>"),
    ),
    "polygon": (NEARLY_ALL, _shape("polygon", "60.1234,-149.1234 ")),
    "polygon at the pole": (NEARLY_ALL, _shape("polygon", "90,180 ")),
    "polygon of bad pairs": (NEARLY_ALL, _shape("polygon", "ab ")),
    "circle": (NEARLY_ALL, _shape("circle", "10 ")),
    "geocodes": (16_500, lambda count: cap("</area>", numbered(_GEOCODE, count))),
    "areas": (9_900, lambda count: cap("</info>", numbered(_AREA, count))),
    "polygons": (49_000, lambda count: cap("<geocode>", numbered(_POLYGON, count))),
    "parameters": (
        16_500,
        lambda count: cap("<area>", numbered(pair("parameter", "EAS-ORG", "{}"), count)),
    ),
    "info blocks": (1_900, lambda count: cap("</alert>", _INFO * count)),
    "references": (10_000, references),
    "unknown elements": (49_000, lambda count: cap("<area>", numbered("<a{}/>", count))),
    "elements out of order": (
        49_000,
        lambda count: cap("</info>", "<category>Geo</category>" * count),
    ),
    "attributes": (9_900, lambda count: cap("><language>", numbered(' a{}=""', count))),
    "comments": (49_000, lambda count: cap("</description>", "a<!---->" * count)),
    "values with markup and a long name": (24_000, _values_with_markup),
    "references in CAP 1.0": (
        49_000,
        lambda count: cap("</msgType>", "a" * 300 * count, _OLDEST).replace(
            b"<info>", b"<references>a</references>" * count + b"<info>"
        ),
    ),
    "foreign elements in CAP 1.1": (
        49_000,
        lambda count: cap(
            "><language>",
            numbered(' xmlns:a{0}="u:{0}"', count // 5) + ">" + "<a0:b/>" * count + "<a/",
            _OLD,
        ),
    ),
    "blank lines first": (NEARLY_ALL, _filled("<?xml", "\r\n")),
}

_TOKENS = "<wsse:BinarySecurityToken/>"


def _tokens(count: int) -> bytes:
    data = request("</ds:KeyInfo>", "<wsse:Reference/>" * count)
    return data.replace(b"</wsse:Security>", _TOKENS.encode() * count + b"</wsse:Security>")


def prefix_list(count: int) -> bytes:
    """In the part that is canonicalized before anything is known of the sender."""
    exclusive = "http://www.w3.org/2001/10/xml-exc-c14n#"
    listed = f'<InclusiveNamespaces xmlns="{exclusive}" PrefixList="{"ds " * count}"/>'
    data = request("</ds:SignedInfo>", "<ds:a/>" * 40_000)
    return data.replace(b'#"/>', f'#">{listed}</ds:CanonicalizationMethod>'.encode(), 1)


LARGE_REQUESTS: dict[str, tuple[int, Callable[[int], bytes]]] = {
    "SOAP text": (NEARLY_ALL, lambda size: request("</note>", "a" * size)),
    "SOAP elements": (49_000, lambda count: request("<note>", "<code/>" * count)),
    "SOAP attributes": (9_900, lambda count: request("><language>", numbered(' a{}=""', count))),
    "SOAP tokens": (24_000, _tokens),
}
