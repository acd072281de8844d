"""The faults that a sandbox can be asked for, and how each spoils an answer."""

from collections.abc import Callable, Mapping
from copy import deepcopy
from http import HTTPStatus
from typing import Annotated, Literal, Self, TypeVar

from lxml import etree
from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from capbridge.cap.document import CAP_1_2, XMLDSIG
from capbridge.errors import ConfigError
from capbridge.server.problems import mistakes_in

Door = Literal["soap", "rest", "poll"]
Kind = Literal[
    "slow",
    "http-status",
    "soap-fault",
    "status-codes",
    "expired-certificate",
    "wrong-digest",
    "duplicate-entry",
]

PRINTABLE = r"^[^\x00-\x1f\ufffe\uffff]+$"

_ALERT = f"{{{CAP_1_2}}}alert"
_SIGNATURE = f"{{{XMLDSIG}}}Signature"
_ENTRIES = (_ALERT, "{http://www.w3.org/2005/Atom}entry", "item")
# The doors at which each kind can strike, and the option that belongs to it.
_KINDS: dict[Kind, tuple[tuple[Door, ...], str | None]] = {
    "slow": (("soap", "rest", "poll"), "seconds"),
    "http-status": (("soap", "rest", "poll"), "status"),
    "soap-fault": (("soap",), "reason"),
    "status-codes": (("soap",), "codes"),
    "expired-certificate": (("soap", "poll"), None),
    "wrong-digest": (("soap", "poll"), None),
    "duplicate-entry": (("soap", "poll"), None),
}

T = TypeVar("T", bound=BaseModel)


class Order(BaseModel):
    """What a test asks for. A mistyped key must not leave it testing nothing."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


def read_order(form: type[T], given: Mapping[str, object]) -> T:
    """Raises ConfigError."""
    try:
        return form.model_validate(given)
    except ValidationError as error:
        raise ConfigError(mistakes_in(error)) from None


class Fault(Order):
    kind: Kind
    times: int | None = Field(default=None, ge=1)
    """How many more requests it strikes. None is until it is cleared."""
    on: Door | None = None
    seconds: float = Field(default=5, gt=0, le=600)
    status: int = Field(default=500, ge=400, le=599)
    reason: str = Field(default="a fault on demand", max_length=1000, pattern=PRINTABLE)
    codes: tuple[Annotated[int, Field(ge=0, le=99_999)], ...] = Field(default=(), max_length=50)

    @model_validator(mode="after")
    def _can_strike(self) -> Self:
        doors, option = _KINDS[self.kind]
        if strays := self.model_fields_set - {"kind", "times", "on", option}:
            raise ValueError(f"{self.kind} takes no {', '.join(sorted(strays))}")
        if self.on not in (None, *doors):
            raise ValueError(f"{self.kind} strikes only on {' and '.join(doors)}")
        if self.kind == "status-codes" and not self.codes:
            raise ValueError("status-codes needs codes, such as [208, 221]")
        return self

    def view(self) -> dict[str, object]:
        return self.model_dump(include={"kind", "times", "on", _KINDS[self.kind][1] or "kind"})

    @property
    def phrase(self) -> str:
        return next((each.phrase for each in HTTPStatus if each == self.status), "Error")


class Faults:
    """Those that are waiting, oldest first. Used from the event loop only."""

    def __init__(self) -> None:
        self.waiting: list[Fault] = []

    def find(self, door: Door, *kinds: Kind) -> Fault | None:
        for fault in self.waiting:
            if fault.kind in kinds and door in _KINDS[fault.kind][0] and fault.on in (None, door):
                return fault
        return None

    def take(self, door: Door, *kinds: Kind) -> Fault | None:
        """Counts one strike."""
        fault = self.find(door, *kinds)
        if fault and fault.times:
            place = self.waiting.index(fault)
            rest = [fault.model_copy(update={"times": fault.times - 1})] if fault.times > 1 else []
            self.waiting[place : place + 1] = rest
        return fault


def sign_anew(root: etree._Element, sign: Callable[[bytes], bytes]) -> bool:
    """Like the two below, it changes the answer in place and says whether there was occasion."""
    alerts = _signed_alerts(root)
    for alert in alerts:
        bare = deepcopy(alert)
        etree.strip_elements(bare, _SIGNATURE, with_tail=False)
        signed = etree.fromstring(sign(etree.tostring(bare, with_tail=False)))
        signed.tail = alert.tail
        parent = alert.getparent()
        # An alert that stands alone is given a parent by the caller.
        assert parent is not None
        parent.replace(alert, signed)
    return bool(alerts)


def spoil_digests(root: etree._Element) -> bool:
    """One more space. SignatureValue still holds, so only a client that digests will notice."""
    alerts = _signed_alerts(root)
    for alert in alerts:
        alert.text = f"{alert.text or ''} "
    return bool(alerts)


def repeat_entry(root: etree._Element) -> bool:
    """The first entry of a list comes twice. An alert that stands alone is in no list."""
    entry = next((each for each in root.iter(*_ENTRIES) if each.getparent() is not root), None)
    if entry is not None:
        entry.addnext(deepcopy(entry))
    return entry is not None


def _signed_alerts(root: etree._Element) -> list[etree._Element]:
    return [alert for alert in root.iter(_ALERT) if alert.find(_SIGNATURE) is not None]
