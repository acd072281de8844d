"""CAP 1.1 and 1.0 to 1.2."""

from dataclasses import dataclass

from capbridge.cap.document import Document
from capbridge.errors import CapError


@dataclass(frozen=True, slots=True)
class Upgrade:
    document: Document
    notes: tuple[str, ...] = ()


def upgrade(document: Document) -> Upgrade:
    if document.version != "1.2":
        raise CapError(f"CAP {document.version} cannot be read yet")
    return Upgrade(document)
