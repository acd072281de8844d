"""From a product to what the gateway publishes of it. Nothing here is stored."""

import re
from collections.abc import Sequence
from dataclasses import replace

from sqlalchemy import Connection

from capbridge.cap.compose import blocking
from capbridge.cap.xml import read_alert, write_alert
from capbridge.errors import CapError
from capbridge.hub.originators import SOURCE_PREFIX, Originator
from capbridge.hub.publishing.tsunami_policy import for_newly_warned
from capbridge.hub.records import Record, State, Submission
from capbridge.hub.store import alerts
from capbridge.plan.model import Plan
from capbridge.products.convert import Conversion, follow
from capbridge.products.framing import Product
from capbridge.products.nws.from_cap import notices_from_cap
from capbridge.products.past import Past
from capbridge.products.reading import Context, Outcome, ProductError, Reading
from capbridge.textfile import looks_like_xml

CAP_KIND = "cap"
_CAP_START = re.compile(r"(?:^|\?>)(<(?:\w+:)?alert\s)", re.MULTILINE)


def cap_inside(product: Product) -> bytes | None:
    """NWS's CAP travels the wire under a heading. It is decoded, so its declaration must go."""
    start = _CAP_START.search(product.text, 0, 1000)
    return product.text[start.start(1) :].encode() if start else None


def read_cap(data: bytes, context: Context) -> Reading:
    try:
        return notices_from_cap(read_alert(data), context)
    except (CapError, ProductError) as error:
        return Reading(CAP_KIND, Outcome.REJECTED, f"it cannot be made to sound: {error}")


def released(reading: Reading, operator: str | None) -> Reading:
    if reading.outcome is not Outcome.HELD:
        return reading
    warnings = (*reading.warnings, f"released by {operator}, though {reading.reason}")
    return replace(reading, outcome=Outcome.CONVERTED, reason=None, warnings=warnings)


def convert_with_history(
    connection: Connection, reading: Reading, context: Context, plan: Plan
) -> tuple[Conversion, list[int]]:
    """Also the ids that an earlier copy of the product was given."""

    def recall(series: Sequence[str]) -> list[Past]:
        return [as_past(record) for record in alerts.in_series(connection, series)]

    def as_past(record: Record) -> Past:
        """A header that was cancelled no longer speaks for another event that shared it."""
        twin = record.shares_header_with and alerts.by_id(connection, record.shares_header_with)
        return (
            replace(record.past, sounded=False)
            if twin and twin.ended is State.CANCELLED
            else record.past
        )

    conversion = follow(reading, recall, context)
    repeats = alerts.by_identity(connection, (each.identity for each in conversion.repeats))
    trimmed = tuple(for_newly_warned(plan, alert, recall) for alert in conversion.alerts)
    return replace(conversion, alerts=trimmed), [record.id for record in repeats]


def submissions_of(
    conversion: Conversion, data: bytes, poster: Originator, *, approved: bool
) -> list[Submission]:
    """`data` is the product that was converted."""
    # Sources share each event, so each may end another's part.
    trusted = poster.supervisor or poster.name.startswith(SOURCE_PREFIX)
    return [
        Submission(
            # Where NWS's own CAP is the source, the public has that already.
            write_alert(blocking(alert, "PUBLIC") if looks_like_xml(data) else alert),
            replace(poster.with_any_sender(), supervisor=trusted),
            own=True,
            bulletin=data,
            warnings=conversion.warnings,
            approved=approved,
        )
        for alert in conversion.alerts
    ]
