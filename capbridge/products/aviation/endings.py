"""How the alert of a short message is withdrawn."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta

from capbridge.cap.model import Alert, Category, Certainty, Info, Severity, Urgency
from capbridge.products.icao.message import CATEGORIES, Grade, make_info
from capbridge.products.past import Past
from capbridge.products.reading import Context
from capbridge.products.series import SeriesNotice

CANCEL_LIFE = timedelta(hours=1)
_WITHDRAWN: Grade = (Urgency.PAST, Severity.UNKNOWN, Certainty.UNKNOWN)
"""A cancellation is no all-clear."""


@dataclass(frozen=True, slots=True)
class Lapse:
    """Cancels what is in force under a key that is used again, such as an aerodrome's."""

    alert: Alert
    key: str

    @property
    def series(self) -> tuple[str, ...]:
        return (self.key,)

    def messages(self, past: Sequence[Past], context: Context) -> tuple[list[Alert], list[str]]:
        # By identifier, which each has among its keys: a key that is ended stays so for good.
        sent = self.alert.sent
        ends = tuple(e.identity.identifier for e in past if e.identity.sent <= sent < e.expires)
        cancel = SeriesNotice(self.alert, self.series, ends, cancels=True)
        return cancel.messages(past, context)[0], []


def ending_info(
    event: str,
    *,
    office: str | None,
    headline: str,
    text: str,
    sent: datetime,
    categories: tuple[Category, ...] = CATEGORIES,
) -> Info:
    return make_info(
        event,
        _WITHDRAWN,
        office=office,
        headline=headline,
        text=text,
        expires=sent + CANCEL_LIFE,
        areas=(),
        categories=categories,
    )
