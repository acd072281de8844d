"""One playing of a script. This is the only way from a scenario to a message that can be sent.

A message leaves as an Exercise, under an identity of this run, naming only this run's messages,
with no VTEC event of a real office and no recording. So nothing real can be mistaken for it or
ended by it, even by a recipient that looks at only one of these.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime, timedelta

from capbridge.cap.compose import blocking
from capbridge.cap.model import (
    BROADCAST_CONTENT,
    Alert,
    Info,
    MsgType,
    Pair,
    Reference,
    Resource,
    Status,
)
from capbridge.cap.validate import validate
from capbridge.drills.scenario import Scenario, ScenarioError
from capbridge.drills.script import Cue, write_script
from capbridge.errors import CapError
from capbridge.products.nws.vtec import P_VTEC

SENDER = "drill@localhost"
# VTEC stays, since it lets an Update or a Cancel speak for only some zones. But it becomes
# class T, from an office that does not exist.
_OFFICE = "XXXX"
_BLOCKED = ("EAS", "NWEM", "CMAS")
# NWS's list of earlier messages, which would be real ones.
_DROPPED_PARAMETER = "expiredreferences"
# Keeps a date such as the year 9998 within the calendar when it is moved.
_FARTHEST = timedelta(days=3650)


@dataclass(slots=True)
class Run:
    name: str
    id: str
    sender: str
    cues: Sequence[Cue]
    _issued: dict[int, Reference] = field(default_factory=dict)

    def issue(self, cue: Cue, now: datetime) -> Alert:
        """The cue's message, dated `now`. Take in order the cues that have a draft."""
        assert cue.draft is not None
        draft, earlier = cue.draft, [self._issued[number] for number in cue.follows]
        # Never before what it names, even if the clock has stepped back.
        sent = max([now.replace(microsecond=0), *(each.sent for each in earlier)])
        sent = sent.astimezone(draft.sent.tzinfo)
        alert = replace(
            draft,
            identifier=f"{self.id}-{cue.number}",
            sender=self.sender,
            sent=sent,
            status=Status.EXERCISE,
            note=". ".join(filter(None, [f"Exercise: {self.name}", _own_note(draft, self.name)])),
            references=" ".join(map(str, earlier)) or None,
            incidents=self.id,
            infos=tuple(_harmless(_moved(info, draft.sent, sent)) for info in draft.infos),
        )
        self._issued[cue.number] = alert.identity
        return blocking(alert, *(each for each in _BLOCKED if not _blocks(draft, each)))


def prepare(scenario: Scenario, now: datetime, nonce: str, sender: str = SENDER) -> Run:
    """`nonce` tells apart the runs of one second. Raises ScenarioError."""
    run_id = f"DRILL-{now.astimezone(UTC):%Y%m%dT%H%M%S}-{nonce}"
    run = Run(scenario.name, run_id, sender, write_script(scenario, now))
    rehearsal = replace(run, _issued={})
    if mistakes := [
        f"{cue.step.place}: {fault}"
        for cue in run.cues
        if cue.draft
        for fault in _faults(rehearsal, cue, now)
    ]:
        raise ScenarioError(mistakes)
    return run


def _faults(rehearsal: Run, cue: Cue, now: datetime) -> Iterator[str]:
    alert = rehearsal.issue(cue, now)
    try:
        errors = validate(alert).errors
    except CapError as error:
        yield str(error)
        return
    # Without its line, which is one of the XML that we write.
    yield from (str(replace(finding, line=None)) for finding in errors)
    ends = [info.expires for info in alert.infos]
    over = ends and all(end and end <= alert.sent for end in ends)
    if over and alert.msg_type is not MsgType.CANCEL:
        yield "it has expired by the time that it is issued"


def _own_note(draft: Alert, name: str) -> str | None:
    note = (draft.note or "").strip()
    return None if note in name else note


def _blocks(draft: Alert, channel: str) -> bool:
    blocked = Pair("BLOCKCHANNEL", channel)
    return all(blocked in info.parameters for info in draft.infos)


def _moved(info: Info, written: datetime, sent: datetime) -> Info:
    """Each time keeps its distance from `sent`."""

    def move(moment: datetime | None) -> datetime | None:
        if moment is None:
            return None
        return sent + max(-_FARTHEST, min(moment - written, _FARTHEST))

    return replace(
        info, effective=move(info.effective), onset=move(info.onset), expires=move(info.expires)
    )


def _harmless(info: Info) -> Info:
    return replace(
        info,
        parameters=tuple(
            Pair(pair.value_name, P_VTEC.sub(_test_vtec, pair.value))
            for pair in info.parameters
            if pair.value_name.strip().lower() != _DROPPED_PARAMETER
        ),
        resources=tuple(each for each in info.resources if not _is_recording(each)),
    )


def _test_vtec(line: re.Match[str]) -> str:
    _, action, _, *event, begins, ends = line.groups()
    return f"/T.{action}.{_OFFICE}.{'.'.join(event)}.{begins}-{ends}/"


def _is_recording(resource: Resource) -> bool:
    """One made for a real alert speaks as real, and may hold tones."""
    labelled = resource.resource_desc.strip().lower() == BROADCAST_CONTENT.lower()
    return labelled or resource.mime_type.strip().lower().startswith("audio")
