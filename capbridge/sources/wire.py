"""NWWS-OI's products, and the account of which of them have come."""

import json
import re
from dataclasses import asdict, dataclass, field
from datetime import datetime
from typing import Self
from xml.etree.ElementTree import Element

from capbridge.sources.feeder import digest
from capbridge.sources.stamps import read_stamp

# As many as a room is asked to replay.
HISTORY = 500
MAX_COUNTS = 8
MAX_GAPS = 100
# A live product is never this late. Its process has started again under the same number.
MAX_LATENESS = 100

_ID = re.compile(r"(\w{1,40})\.([0-9]{1,18})")


@dataclass(frozen=True, slots=True)
class WireProduct:
    id: str
    issued: datetime | None
    text: str
    replayed: bool

    @classmethod
    def of(cls, message: Element) -> Self | None:
        """None for the banner, the subject and chatter."""
        if (x := message.find("{nwws-oi}x")) is None:
            return None
        return cls(
            id=x.get("id", "").strip(),
            issued=read_stamp(x.get("issue")),
            text="".join(x.itertext()),
            replayed=message.find("{urn:xmpp:delay}delay") is not None,
        )

    @property
    def place(self) -> tuple[str, int] | None:
        """Its process, and its number in that process's count."""
        found = _ID.fullmatch(self.id)
        return (found[1], int(found[2])) if found else None

    @property
    def key(self) -> str:
        # An id alone can come round again, and must not silence another product.
        return digest(self.id, self.text)[:12]


@dataclass(slots=True)
class Tally:
    highest: dict[str, int] = field(default_factory=dict)
    """By process."""
    gaps: list[tuple[str, int, int]] = field(default_factory=list)
    """Process, first and last number, of those not yet reported."""
    recent: list[str] = field(default_factory=list)

    @classmethod
    def load(cls, text: str | None) -> Self:
        return cls(**json.loads(text or "{}"))

    def dump(self) -> str:
        return json.dumps(asdict(self), separators=(",", ":"))

    def has(self, product: WireProduct) -> bool:
        return product.key in self.recent

    def starts_a_count(self, product: WireProduct) -> bool:
        """Whether it is the first that has come from a later process."""
        return bool(self.highest and product.place and product.place[0] not in self.highest)

    def add(self, product: WireProduct) -> None:
        self.recent = [*self.recent[1 - HISTORY :], product.key]
        if not product.place:
            return
        process, number = product.place
        highest = self.highest.pop(process, number)
        if number > highest + 1:
            self.gaps.append((process, highest + 1, number - 1))
        late = number < highest and self._fill(process, number)
        anew = not (late or product.replayed) and number < highest - MAX_LATENESS
        self.highest[process] = number if anew else max(number, highest)
        self.highest = dict(list(self.highest.items())[-MAX_COUNTS:])

    def _fill(self, process: str, number: int) -> bool:
        for index, (its, first, last) in enumerate(self.gaps):
            if its == process and first <= number <= last:
                sides = ((first, number - 1), (number + 1, last))
                self.gaps[index : index + 1] = [(its, a, b) for a, b in sides if a <= b]
                return True
        return False

    def describe_gaps(self) -> str:
        count = sum(last - first + 1 for _, first, last in self.gaps)
        spans = (f"{p}.{a}" if a == b else f"{p}.{a} to {p}.{b}" for p, a, b in self.gaps)
        products = "1 product" if count == 1 else f"{count} products"
        return f"a gap in the sequence: {products} never came ({', '.join(spans)})"
