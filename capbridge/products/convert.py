"""From a file of bulletins to CAP: find each product's format, read it, and follow its history."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

from capbridge.cap.model import Alert, Status
from capbridge.errors import LimitError
from capbridge.products.framing import Product, split_products
from capbridge.products.heading import title_of
from capbridge.products.icao.marks import labels_a_test
from capbridge.products.past import Past
from capbridge.products.reading import Context, Outcome, ProductError, Reading
from capbridge.products.registry import FORMATS

Recall = Callable[[Sequence[str]], Iterable[Past]]
"""The messages of any of these series, in the order in which they came."""


@dataclass(frozen=True, slots=True)
class Conversion:
    kind: str
    outcome: Outcome
    reason: str | None
    alerts: tuple[Alert, ...]
    warnings: tuple[str, ...]
    repeats: tuple[Past, ...] = ()
    """What an earlier copy of this product gave."""
    made: tuple[Past, ...] = ()
    """The alerts as history, if they are published at once."""


class _History:
    """Messages in the order in which they came, found by their series."""

    def __init__(self) -> None:
        self.messages: list[Past] = []
        self._places: dict[str, list[int]] = {}

    def extend(self, messages: Iterable[Past]) -> None:
        for message in messages:
            for key in message.series:
                self._places.setdefault(key, []).append(len(self.messages))
            self.messages.append(message)

    def recall(self, series: Sequence[str]) -> list[Past]:
        places = {at for key in series for at in self._places.get(key, ())}
        return [self.messages[at] for at in sorted(places)]


def read_product(product: Product, context: Context) -> Reading:
    try:
        for read in FORMATS:
            if reading := read(product.text, context):
                return _held_by_title(reading, title_of(product.text))
        raise ProductError("this is no product that capbridge knows: no heading or title fits")
    except ProductError as error:
        return Reading(
            "unknown", Outcome.REJECTED, f"line {product.line + error.line - 1}: {error}"
        )


def _held_by_title(reading: Reading, title: str) -> Reading:
    """Each format knows its own marks, but an exercise also sends other kinds under its name."""
    if not (title and reading.outcome is Outcome.CONVERTED and labels_a_test(title)):
        return reading
    if all(notice.alert.status is not Status.ACTUAL for notice in reading.notices):
        return reading
    reason = f"its codes say that it is real, but its title marks a test: {title[:80]!r}"
    return replace(reading, outcome=Outcome.HELD, reason=reason, held_for_words=True)


def follow(reading: Reading, recall: Recall, context: Context) -> Conversion:
    """The messages of a product, given all that came before it."""
    alerts: list[Alert] = []
    made = _History()
    repeats: list[Past] = []
    warnings = list(reading.warnings)
    for notice in reading.notices if reading.outcome is Outcome.CONVERTED else ():
        stored = list(recall(notice.series))
        if copies := [each for each in stored if _came_from(each, notice.alert)]:
            repeats += copies
            continue
        siblings = made.recall(notice.series)
        # Tests and real alerts have separate histories, so neither can end or silence the other.
        past = [each for each in (*stored, *siblings) if each.status is notice.alert.status]
        past.sort(key=lambda each: each.identity.sent)
        messages, remarks = notice.messages(past, context)
        alerts += messages
        made.extend(map(_as_past, messages))
        warnings += remarks
    outcome, reason = reading.outcome, reading.reason
    if outcome is Outcome.CONVERTED and not alerts:
        if repeats:
            reason = "a repeat, which changes nothing"
        else:  # as for the cancellation of something unknown
            outcome, reason = Outcome.IGNORED, "; ".join(dict.fromkeys(warnings)) or reason
    return Conversion(
        reading.kind,
        outcome,
        reason,
        tuple(alerts),
        tuple(dict.fromkeys(warnings)),
        tuple(repeats),
        tuple(made.messages),
    )


def _came_from(message: Past, alert: Alert) -> bool:
    identifier = message.identity.identifier
    same = alert.identifier in (identifier, identifier.rpartition(".")[0])
    return same and message.own and message.status is alert.status


def _as_past(alert: Alert) -> Past:
    """As if it were published at once."""
    sounded = alert.status is Status.ACTUAL and "EAS" not in alert.parameter_values("BLOCKCHANNEL")
    return Past.of(alert, own=True, sounded=sounded)


class Converter:
    """Converts files one after another, as one history that is kept in memory."""

    def __init__(self, context: Context) -> None:
        self.context = context
        self._history = _History()

    def convert(self, data: bytes) -> Iterator[Conversion]:
        """One result for each product. Bad input gives a result, never an exception."""
        try:
            products = split_products(data)
        except (LimitError, ProductError) as error:
            yield Conversion("unknown", Outcome.REJECTED, str(error), (), ())
            return
        for product in products:
            reading = read_product(product, self.context)
            conversion = follow(reading, self._history.recall, self.context)
            if conversion.repeats and not conversion.alerts:
                conversion = replace(conversion, outcome=Outcome.IGNORED)
            self._history.extend(conversion.made)
            yield conversion
