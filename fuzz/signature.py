"""Signed CAP: signing, verifying, certificates, and lifting alerts out of feeds and envelopes.

python -m fuzz.signature [libFuzzer options]
"""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from lxml import etree

from capbridge.cap.document import Document, alert_element, parse_document
from capbridge.cap.signature.engine import SIGNATURE
from capbridge.cap.signature.lift import lift_alerts
from capbridge.cap.signature.sign import sign
from capbridge.cap.signature.verify import SignatureStatus, verify
from capbridge.cap.validate import validate
from capbridge.cap.xml import read_alert
from capbridge.errors import CapError, LimitError, SigningError
from capbridge.soap.answers import messages_answer
from fuzz.harness import BUILD, corpus_files, run
from fuzz.mutation import XmlMutator
from fuzz.samples import NOW, alerts, keys

MAX_LEN = 16_000
_FEED = b'<f:alerts xmlns:f="http://gov.fema.ipaws.services/feed">%s</f:alerts>'


def _content(element: etree._Element) -> str:
    """All that a reader of the alert can see, less its signatures."""
    inside = "".join(
        ("" if child.tag == SIGNATURE else _content(child)) + (child.tail or "")
        for child in element
    )
    return f"<{element.tag!r} {sorted(element.items())}>{element.text or ''}{inside}</>"


class Target:
    def __init__(self, folder: Path) -> None:
        self._authority, self._signer = keys(folder)
        self.seeds = list(self._seeds())
        self._ever_signed = {_content(each.root) for seed in self.seeds for each in _lifted(seed)}

    def _seeds(self) -> Iterator[bytes]:
        for alert in alerts():
            signed = sign(alert, self._signer, now=NOW)
            yield from (alert, signed)
        element = alert_element(parse_document(signed))
        yield from (_FEED % (element * 2), messages_answer([element]))
        for path in corpus_files("ipaws/signed/*.xml", "ipaws/feeds/*.xml", "ipaws/soap/*.xml"):
            if path.stat().st_size <= MAX_LEN:
                yield path.read_bytes()

    def check(self, data: bytes) -> None:
        for document in _lifted(data):
            status = self._status(document)
            if status is SignatureStatus.UNSIGNED:
                self._check_signing(document)
            elif status is not SignatureStatus.INVALID:
                assert _content(document.root) in self._ever_signed, "a changed alert verifies"

    def _status(self, source: bytes | Document) -> SignatureStatus:
        return verify(source, [self._authority.certificate], at=NOW, allow_sha1=True).status

    def _check_signing(self, document: Document) -> None:
        valid = validate(document).valid
        try:
            signed = parse_document(sign(document, self._signer, now=NOW))
        except (CapError, LimitError, SigningError):
            assert not valid or document.alert.signatures, "a valid alert cannot be signed"
            return
        if valid:
            assert read_alert(signed) == read_alert(document)
        (lifted,) = lift_alerts(_FEED % alert_element(signed))
        assert self._status(lifted) is SignatureStatus.VALID


def _lifted(data: bytes) -> list[Document]:
    documents = []
    with suppress(CapError, LimitError):
        for alert in lift_alerts(data):
            with suppress(CapError, LimitError):
                documents.append(parse_document(alert))
    return documents


if __name__ == "__main__":
    target = Target(BUILD / "keys")
    run("signature", target.check, target.seeds, MAX_LEN, XmlMutator(target.seeds))
