"""The parts of an alert's page that never change, and take time to make."""

from copy import deepcopy
from dataclasses import dataclass
from datetime import tzinfo

from lxml import etree
from markupsafe import Markup

from capbridge.cap.document import parse_document
from capbridge.cap.model import Alert, Reference
from capbridge.cap.signature.verify import Verification
from capbridge.cap.xml import read_alert
from capbridge.hub.keyring import Keyring
from capbridge.hub.records import Record
from capbridge.server.console.map import draw_map
from capbridge.textfile import decode_text


@dataclass(frozen=True, slots=True)
class Papers:
    alert: Alert
    map: Markup
    signature: Verification
    cap: str
    bulletin: str | None

    @property
    def corrects(self) -> Reference | None:
        word, _, triple = (self.alert.note or "").partition(" ")
        return Reference.parse(triple) if word == "Corrects" else None


def read_papers(
    record: Record, xml: bytes, bulletin: bytes | None, keyring: Keyring, zone: tzinfo
) -> Papers:
    """It blocks. Raises CapError if the stored bytes are damaged."""
    document = parse_document(xml)
    alert = read_alert(document)
    return Papers(
        alert=alert,
        map=draw_map(alert, zone=zone),
        # As of its arrival: a certificate that has run out since casts no doubt on it.
        signature=keyring.verify(document, record.received),
        cap=_laid_out(document.root),
        bulletin=decode_text(bulletin).replace("\r", "") if bulletin else None,
    )


def _laid_out(root: etree._Element) -> str:
    root = deepcopy(root)
    for each in root.iter("{*}derefUri", "{*}X509Certificate", "{*}SignatureValue"):
        each.text = f"[{len(each.text or ''):,} characters of base64]"
    etree.indent(root)
    return etree.tostring(root, encoding="unicode")
