"""Files and bulletins that hold many short messages, of which few are about ash."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta

from capbridge.cap.model import Alert, Certainty, Severity, Urgency
from capbridge.products.heading import read_heading
from capbridge.products.icao.message import Grade, collapsed, make_reading
from capbridge.products.past import Past
from capbridge.products.reading import Context, Notice, Outcome, ProductError, Reading
from capbridge.products.series import SeriesNotice
from capbridge.products.times import resolve_clock_time, resolve_day_time

MAX_LEAD = 1000
"""Characters before the first message. One that starts later is quoted in something else."""
MAX_MESSAGES = 5000
MAX_ASH_MESSAGES = 500
"""Fewer, since each can name all those before it."""
MAX_ASH_LENGTH = 20_000
CANCEL_LIFE = timedelta(hours=1)
WITHDRAWN: Grade = (Urgency.PAST, Severity.UNKNOWN, Certainty.UNKNOWN)
"""A cancellation is no all-clear."""
_CLOCK_ERROR = timedelta(minutes=15)


@dataclass(frozen=True, slots=True)
class Message:
    head: re.Match[str]
    text: str
    """From its head to the next, single-spaced."""
    lead: str
    """What stands above it, and may mark it as an exercise."""

    @property
    def whole(self) -> str:
        return f"{self.lead} {self.text}"

    @property
    def body(self) -> str:
        """In capitals, after its head and up to any `=`."""
        return self.text[len(self.head[0]) :].partition("=")[0].strip().upper()

    @property
    def own(self) -> str:
        """Up to any `=`, for the description."""
        return self.text.partition("=")[0].strip()

    def part(self, name: str) -> str:
        return (self.head[name] or "").upper()


def split_messages(text: str, head: re.Pattern[str]) -> list[Message]:
    """None at all if the text is of another format."""
    first = head.search(collapsed(text[: 8 * MAX_LEAD])[: 2 * MAX_LEAD])
    if not first or first.start() > MAX_LEAD or "<?xml" in first.string[: first.start()]:
        return []
    flat = collapsed(text)
    heads: list[re.Match[str]] = []
    for match in head.finditer(flat):
        if len(heads) == MAX_MESSAGES:
            raise ProductError(f"the product has more than the limit of {MAX_MESSAGES:,} messages")
        heads.append(match)
    messages, between = [], ""
    for match, end in zip(heads, [*(each.start() for each in heads[1:]), len(flat)], strict=False):
        own = flat[match.start() : end].strip()
        messages.append(Message(match, own, f"{flat[: first.start()]} {between}"))
        between = own.partition("=")[2]  # a mark there could belong to either
    return messages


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


def read_each(
    kind: str, messages: Sequence[Message], read: Callable[[Message, list[str]], Sequence[Notice]]
) -> Reading | None:
    """`read` raises ProductError for a message about ash that is in doubt, which holds it."""
    if not messages:
        return None
    notices: list[Notice] = []
    warnings: list[str] = []
    doubts, alerting = [], []
    for message in messages:
        try:
            made = read(message, warnings)
        except ProductError as error:
            doubts.append(f"{message.head[0].strip('( ')[:40]}: {error}")
            continue
        notices += made
        if any(isinstance(each, SeriesNotice) and not each.cancels for each in made):
            alerting.append(message.whole)
        if len(alerting) > MAX_ASH_MESSAGES:
            raise ProductError(f"more than the limit of {MAX_ASH_MESSAGES} messages report ash")
    if not (notices or doubts):
        reason = "; ".join(warnings[:5]) or "it reports no volcanic ash"
        return Reading(kind, Outcome.IGNORED, reason, warnings=tuple(warnings))
    reading = make_reading(kind, " ".join(alerting), notices, warnings, doubts)
    return reading if alerting or doubts else replace(reading, reason="it reports no ash in force")


def check_length(message: Message) -> None:
    if len(message.text) > MAX_ASH_LENGTH:
        raise ProductError(f"it is longer than the limit of {MAX_ASH_LENGTH:,} characters")


def issue_time(ddhhmm: str, received: datetime) -> datetime | None:
    """In the nearest month, unless that is days after its receipt."""
    nearest = resolve_day_time(ddhhmm, received)
    if nearest and nearest - received > timedelta(days=1):
        return resolve_day_time(ddhhmm, received - timedelta(days=15))
    return nearest


def heading_time(text: str, received: datetime) -> datetime | None:
    heading = read_heading(text)
    return issue_time(heading.day_time, received) if heading else None


def report_time(hhmm: str, near: datetime) -> datetime:
    """The last time that the clock read so, since a report follows what it reports."""
    moment = resolve_clock_time(int(hhmm[:2]), int(hhmm[2:]), near) if hhmm else None
    if not moment:
        raise ProductError("it reports ash, but has no legal time")
    return moment - timedelta(days=1) if moment - near > timedelta(hours=1) else moment


def sent_time(issued: datetime, context: Context, warnings: list[str]) -> datetime:
    if issued - context.received > _CLOCK_ERROR:
        warnings.append(f"it is dated {issued:%Y-%m-%d %H:%M}Z, which is after its receipt")
    return min(issued, context.received)
