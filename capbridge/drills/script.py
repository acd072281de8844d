"""Reading a scenario's texts, on the scenario's own clock, into cues that name each other.

All is converted here and before the first is sent. So a mistake stops nothing half-way, and no
bulletin meets the server's history of real events.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime

from capbridge.cap.findings import quoted
from capbridge.cap.model import Alert, MsgType
from capbridge.cap.xml import read_alert
from capbridge.drills.placeholders import fill
from capbridge.drills.scenario import Scenario, ScenarioError, Step
from capbridge.errors import CapError, LimitError
from capbridge.products.convert import follow, read_product
from capbridge.products.framing import Product, split_products
from capbridge.products.past import Past
from capbridge.products.reading import Context, Outcome, ProductError

MAX_CUES = 1000
# The text is decoded already, so the encoding that it declares no longer holds.
_DECLARATION = re.compile(r"\A(\s*)<\?xml [^>\n]*\?>")


@dataclass(frozen=True, slots=True, kw_only=True)
class Cue:
    """One CAP message to send, or one product that gives none."""

    number: int
    step: Step
    draft: Alert | None
    """As the scenario has it, so perhaps Actual. Only `Run.issue` makes it fit to send."""
    follows: tuple[int, ...] = ()
    """The earlier cues that it updates or cancels."""
    reason: str | None = None
    """Why there is no draft."""
    warnings: tuple[str, ...] = ()


def write_script(scenario: Scenario, start: datetime) -> tuple[Cue, ...]:
    """Raises ScenarioError with the first mistake of each message."""
    script = _Script()
    mistakes: list[str] = []
    start = start.astimezone(UTC).replace(second=0, microsecond=0)
    for step in scenario.steps:
        now = start + step.at
        try:
            script.add(step, fill(step.text, start.astimezone(scenario.time_zone), now), now)
        except (ScenarioError, CapError, LimitError, ProductError) as error:
            mistakes.append(f"{step.place}: {error}")
        if len(script.cues) > MAX_CUES:
            break
    if not (mistakes or any(cue.draft for cue in script.cues)):
        mistakes = [f"{cue.step.place}: it gives no alert: {cue.reason}" for cue in script.cues]
    if mistakes:
        raise ScenarioError(mistakes)
    return tuple(script.cues)


class _Script:
    def __init__(self) -> None:
        self.cues: list[Cue] = []
        self._named: dict[str, Cue] = {}
        self._past: list[Past] = []

    def add(self, step: Step, text: str, now: datetime) -> None:
        if text.lstrip().startswith("<"):
            self._add_alert(step, read_alert(_DECLARATION.sub(r"\1", text).encode()), ())
            return
        for product in split_products(text.encode()):
            self._add_product(step, product, Context(received=now, eas=False))

    def _add_product(self, step: Step, product: Product, context: Context) -> None:
        reading = read_product(product, context)
        if reading.outcome is Outcome.HELD and reading.notices:
            # Mostly for real codes with an exercise's words, which is just what a drill is.
            held = f"a server would hold this bulletin: {reading.reason}"
            reading = replace(
                reading, outcome=Outcome.CONVERTED, warnings=(held, *reading.warnings)
            )
        elif reading.outcome in (Outcome.HELD, Outcome.REJECTED):
            raise ScenarioError([str(reading.reason)])
        statuses = {notice.alert.status for notice in reading.notices}

        def recall(series: Sequence[str]) -> Iterator[Past]:
            """A drill is one history, whether or not each text is marked as an exercise."""
            for past in self._past:
                if not set(series).isdisjoint(past.series):
                    yield from (replace(past, status=status) for status in statuses)

        conversion = follow(reading, recall, context)
        self._past += conversion.made
        for index, alert in enumerate(conversion.alerts):
            self._add_alert(step, alert, () if index else conversion.warnings)
        if not conversion.alerts:
            self._append(step, None, reason=f"{conversion.kind}: {conversion.reason}")

    def _add_alert(self, step: Step, alert: Alert, warnings: tuple[str, ...]) -> None:
        identifier = alert.identity.identifier
        if twin := self._named.get(identifier):
            raise ScenarioError([f"{twin.step.place} has the identifier {quoted(identifier)} too"])
        # A triple, or its identifier alone. Whatever is not of this drill is left behind.
        names = [(item.split(",")[1:] or [item])[0] for item in (alert.references or "").split()]
        follows = tuple(dict.fromkeys(self._named[n].number for n in names if n in self._named))
        warnings += tuple(
            f"{quoted(name)} is no earlier message of the drill, so that reference is dropped"
            for name in names
            if name not in self._named
        )
        if not follows and alert.msg_type is MsgType.UPDATE:
            alert = replace(alert, msg_type=MsgType.ALERT)
            warnings += ("this Update names no message of the drill, so it goes as an Alert",)
        if follows or alert.msg_type is MsgType.ALERT:
            self._named[identifier] = self._append(step, alert, follows, warnings)
        else:
            reason = f"this {alert.msg_type} names no message of the drill"
            self._append(step, None, warnings=warnings, reason=reason)

    def _append(
        self,
        step: Step,
        draft: Alert | None,
        follows: tuple[int, ...] = (),
        warnings: tuple[str, ...] = (),
        reason: str | None = None,
    ) -> Cue:
        number = len(self.cues) + 1
        cue = Cue(
            number=number, step=step, draft=draft, follows=follows, reason=reason, warnings=warnings
        )
        self.cues.append(cue)
        if number > MAX_CUES:
            raise LimitError(f"the drill has more than the limit of {MAX_CUES:,} alerts")
        return cue
