"""Declared windows in which a test may use a real event code."""

from collections.abc import Iterable
from dataclasses import replace
from datetime import datetime, timedelta

from pydantic import AwareDatetime, model_validator

from capbridge.cap.times import format_time
from capbridge.hub.settings.values import Section
from capbridge.plan.part import EventCode
from capbridge.products.reading import Outcome, Reading

# A window switches a safeguard off, so a mistyped date must not leave it off for long.
LONGEST = timedelta(days=7)


class Window(Section):
    event: EventCode
    start: AwareDatetime
    end: AwareDatetime

    @model_validator(mode="after")
    def _is_short(self) -> "Window":
        if not timedelta(0) < self.end - self.start <= LONGEST:
            raise ValueError(f"end must be after start, by {LONGEST.days} days at most")
        return self


def pass_live_code_test(reading: Reading, windows: Iterable[Window], now: datetime) -> Reading:
    """Lets through what is held only for its test words, if all of it has a declared code."""
    if reading.outcome is not Outcome.HELD or not reading.held_for_words:
        return reading
    codes = {tuple(notice.alert.event_code_values("SAME")) for notice in reading.notices}
    for window in windows:
        if window.start <= now < window.end and codes == {(window.event,)}:
            remark = (
                f"a live-code test, which goes out as real: {window.event} is declared "
                f"until {format_time(window.end)} [live-code-test]"
            )
            warnings = (*reading.warnings, remark)
            return replace(reading, outcome=Outcome.CONVERTED, reason=None, warnings=warnings)
    return reading
