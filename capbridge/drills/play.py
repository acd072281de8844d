"""Playing a run, and its log. The caller brings the clock, the waiting and the server."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from enum import StrEnum
from typing import Any

from capbridge.cap.model import Alert
from capbridge.drills.run import Run
from capbridge.drills.script import Cue
from capbridge.errors import CapbridgeError

Send = Callable[[Alert], tuple[int, Mapping[str, Any]]]
"""Posts to /v1/alerts, and gives the status and the answer. Raises CapbridgeError for none."""

# The server has judged the message itself. Any other failure would meet the next one too.
_JUDGED = (403, 409, 413, 422)
_HELD = 202


class Fate(StrEnum):
    PUBLISHED = "published"
    RECORDED = "recorded"
    """Stored, but on no channel."""
    HELD = "held"
    REFUSED = "refused"
    SKIPPED = "skipped"
    """Its text gives no message."""
    UNANSWERED = "unanswered"
    """The server may or may not have it."""
    UNSENT = "unsent"


@dataclass(frozen=True, slots=True)
class Entry:
    cue: Cue
    fate: Fate
    reason: str | None = None
    alert: Alert | None = None
    """As it was sent."""
    http_status: int | None = None
    id: str | None = None
    channels: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    """The server's."""


class Player:
    """The log has an entry for every cue at every moment, so it is whole however play ends."""

    def __init__(self, run: Run, speed: float) -> None:
        self._run, self._speed = run, speed
        self.log = [
            Entry(cue, Fate.UNSENT if cue.draft else Fate.SKIPPED, cue.reason) for cue in run.cues
        ]

    def play(
        self,
        wait_until: Callable[[timedelta], None],
        clock: Callable[[], datetime],
        send: Send,
        tell: Callable[[Entry], None],
    ) -> str | None:
        """Why it stopped early, if it did. `wait_until` counts from the start."""
        for place, cue in enumerate(self._run.cues):
            if not cue.draft:
                continue
            wait_until(cue.step.at / self._speed if self._speed < float("inf") else timedelta())
            alert = self._run.issue(cue, clock())
            self.log[place] = entry = Entry(cue, Fate.UNANSWERED, alert=alert)
            try:
                status, answer = send(alert)
            except CapbridgeError as error:
                self.log[place] = replace(entry, reason=str(error))
                return str(error)
            self.log[place] = entry = _answered(entry, status, answer)
            tell(entry)
            if status >= 300 and status not in _JUDGED:
                return f"the server answered {status}: {entry.reason}"
        return None


def _answered(entry: Entry, status: int, answer: Mapping[str, Any]) -> Entry:
    entry = replace(entry, http_status=status)
    if status >= 300 or status == _HELD:
        fate = Fate.HELD if status == _HELD else Fate.REFUSED
        return replace(entry, fate=fate, reason=answer.get("detail"))
    channels = tuple(answer.get("channels", ()))
    public = (each for each in answer.get("decisions", ()) if each["channel"] == "PUBLIC")
    return replace(
        entry,
        fate=Fate.PUBLISHED if channels else Fate.RECORDED,
        reason=None if channels else next((each["reason"] for each in public), None),
        id=answer.get("id"),
        channels=channels,
        warnings=tuple(answer.get("warnings", ())),
    )
