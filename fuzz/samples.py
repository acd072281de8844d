"""Seeds and keys of our own, for the targets that read XML."""

import hashlib
from base64 import b64encode
from collections.abc import Iterator
from datetime import datetime, timedelta, timezone
from pathlib import Path

from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import padding
from lxml import etree

from capbridge.cap.signature import authority
from capbridge.cap.signature.engine import DS
from capbridge.cap.signature.keys import Signer, load_authority
from capbridge.soap.envelope import WSU, read_envelope

NOW = datetime(2026, 3, 4, 9, 30, tzinfo=timezone(timedelta(hours=-9)))
COG = "120082"

_CAP_1_2 = "urn:oasis:names:tc:emergency:cap:1.2"
_REFERENCE = "alerts@example.org,EX-0,2026-03-04T09:00:00-09:00"


def pair(tag: str, name: str, value: str) -> str:
    return f"<{tag}><valueName>{name}</valueName><value>{value}</value></{tag}>"


ALERT = f"""<?xml version="1.0" encoding="UTF-8"?>
<alert xmlns="{_CAP_1_2}">
<identifier>EX-1</identifier><sender>alerts@example.org</sender>
<sent>2026-03-04T09:30:00-09:00</sent><status>Actual</status><msgType>Alert</msgType>
<source>Duty desk</source><scope>Public</scope><code>IPAWSv1.0</code><note>Slide</note>
<info><language>en-US</language><category>Safety</category><event>Evacuation Immediate</event>
<responseType>Evacuate</responseType><urgency>Immediate</urgency><severity>Extreme</severity>
<certainty>Observed</certainty>{pair("eventCode", "SAME", "EVI")}
<effective>2026-03-04T09:30:00-09:00</effective><expires>2026-03-04T10:30:00-09:00</expires>
<senderName>Example Borough</senderName><headline>Leave Lowell Point</headline>
<description>A landslide threatens the café.</description><instruction>Leave now.</instruction>
<web>https://example.org/slide</web>{pair("parameter", "EAS-ORG", "CIV")}
<area><areaDesc>Lowell Point</areaDesc>{pair("geocode", "SAME", "002122")}</area></info>
</alert>"""

_EXTRAS = {
    "WEAHandling": "Imminent Threat",
    "CMAMtext": "Leave Lowell Point now",
    "CMAMlongtext": "A landslide threatens Lowell Point.",
    "EASText": "Leave now.",
    "BLOCKCHANNEL": "NWEM",
    "EAS-Must-Carry": "TRUE",
    "DBGFBYPASS": "TRUE",
}
_RESOURCE = (
    "<resource><resourceDesc>EAS Broadcast Content</resourceDesc>"
    "<mimeType>audio/x-ipaws-audio-wav</mimeType><size>48</size><uri>slide.wav</uri>"
    "<derefUri>UklGRigAAABXQVZFZm10IBAAAAABAAEAIlYAAESsAAACABAAZGF0YQQAAAAAQADA</derefUri>"
    "</resource>"
)
_SHAPES = (
    "<polygon>60.0,-149.5 60.1,-149.5 60.1,-149.4 60.0,-149.5</polygon>"
    "<circle>60.07,-149.44 2.5</circle>"
)


def alerts() -> Iterator[bytes]:
    """Between them they use every version and every kind of message."""
    extras = "".join(pair("parameter", *each) for each in _EXTRAS.items())
    full = (
        ALERT.replace("<area>", f"{extras}{_RESOURCE}<area>")
        .replace("</areaDesc>", f"</areaDesc>{_SHAPES}")
        .replace("</area>", "<altitude>0</altitude><ceiling>900.5</ceiling></area>")
    )
    info = ALERT[ALERT.index("<info>") : ALERT.index("</alert>")]
    following = ALERT.replace("</note>", f"</note><references>{_REFERENCE}</references>")
    texts = [
        ALERT,
        full,
        ALERT.replace(info, info + info.replace("en-US", "es-US")),
        ALERT.replace(">Public</scope>", ">Private</scope><addresses>120083</addresses>"),
        following.replace(">Alert<", ">Update<"),
        following.replace(">Alert<", ">Cancel<").replace(info, ""),
        full.replace("cap:1.2", "cap:1.1"),
        following.replace(_CAP_1_2, "http://www.incident.com/cap/1.0")
        .replace("<valueName>", "")
        .replace("</valueName><value>", "=")
        .replace("</value>", ""),
    ]
    for number, text in enumerate(texts):
        yield text.replace("EX-1", f"EX-{number}").encode()


def keys(folder: Path) -> tuple[Signer, Signer]:
    """A CA and a COG under it. They are kept, so that a saved input means the same next time."""
    paths = folder / "ca.pem", folder / "cog.pem"
    if not paths[1].exists():
        folder.mkdir(parents=True, exist_ok=True)
        root = authority.create_authority("Fuzzing CA", now=NOW)
        cog = authority.issue_certificate(root, f"IPAWSOPEN_{COG}", now=NOW)
        for path, signer in zip(paths, (root, cog), strict=True):
            path.write_bytes(authority.key_pem(signer) + authority.certificate_pem(signer))
    root, cog = (load_authority(pem, pem) for pem in map(Path.read_bytes, paths))
    return root, cog


def canonical(element: etree._Element) -> bytes:
    return etree.tostring(element, method="c14n", exclusive=True, with_comments=False)


def signed_again(request: bytes, signer: Signer) -> bytes:
    """A changed SOAP request with its digests and signature value made right."""
    root = read_envelope(request).root
    named = {f"#{each.get(f'{{{WSU}}}Id')}": each for each in root.iter(etree.Element)}
    for info in list(root.iter(f"{DS}SignedInfo")):
        for reference in info.iter(f"{DS}Reference"):
            digest = reference.find(f"{DS}DigestValue")
            if digest is not None and (uri := reference.get("URI", "")) in named:
                digest.text = b64encode(hashlib.sha256(canonical(named[uri])).digest()).decode()
        for element in info.itersiblings(f"{DS}SignatureValue"):
            value = signer.key.sign(canonical(info), padding.PKCS1v15(), hashes.SHA256())
            element.text = b64encode(value).decode()
    return etree.tostring(root, encoding="utf-8")
