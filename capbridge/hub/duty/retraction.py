"""Taking an alert back, and showing beforehand what that, or issuing a draft, would send."""

import asyncio
from dataclasses import dataclass

from capbridge.cap.model import Alert
from capbridge.cap.xml import write_alert
from capbridge.hub.duty import corrections
from capbridge.hub.duty.corrections import Correction, Mistake
from capbridge.hub.duty.drafts import issuing
from capbridge.hub.hub import Hub
from capbridge.hub.originators import Originator
from capbridge.hub.peers import Turn
from capbridge.hub.publishing.approval import WOULD_BE_HELD, Held, read_any_version
from capbridge.hub.records import Receipt, Record, Refusal, Submission
from capbridge.hub.store.holds import Hold


@dataclass(frozen=True, slots=True)
class Retraction:
    cancel: Receipt
    correction: Receipt | None = None
    hold: Hold | None = None
    """The correction, if it waits for approval."""


@dataclass(frozen=True, slots=True)
class Foreseen:
    alert: Alert
    record: Record
    repeat: bool
    """It has gone out already, and `record` is the stored one."""

    @property
    def would_be_held(self) -> bool:
        return any(each.startswith(WOULD_BE_HELD) for each in self.record.warnings)


async def retract(
    hub: Hub, record: Record, originator: Originator, correction: Correction | None = None
) -> Retraction:
    """Raises Refusal. The Cancel stands even if the correction is refused; a retry is safe."""

    async def in_turn() -> Retraction:
        # A Cancel takes its `sent` from the clock, so two calls side by side would send two.
        async with hub.peers.turn(Turn.RETRACTIONS):
            try:
                mistake = await _mistake(hub, record, originator)
            except Refusal as refusal:
                await hub.record_refusal(originator.name, str(refusal))
                raise
            cancel = mistake.cancelled or await hub.publish(mistake.cancel, urgent=True)
            if correction is None:
                return Retraction(cancel)
            try:
                alert = await hub.read(corrections.correction, mistake, correction, hub.clock())
                await hub.write(corrections.remember, alert.identity)
                return Retraction(cancel, await hub.publish(_from(mistake, alert), urgent=True))
            except Held as held:
                return Retraction(cancel, hold=held.hold)
            except Refusal as refusal:
                reason = f"alert {record.id} is cancelled, but its correction was NOT sent"
                raise Refusal(refusal.ground, f"{reason}: {refusal}", refusal.findings) from None

    return await hub.finish(in_turn())


async def foresee_cancel(hub: Hub, record: Record, originator: Originator) -> Receipt:
    """A repeat if it is cancelled already. Raises Refusal."""
    mistake = await _mistake(hub, record, originator)
    return mistake.cancelled or await hub.preview(mistake.cancel)


async def foresee_correction(
    hub: Hub, record: Record, originator: Originator, correction: Correction
) -> Foreseen:
    """Raises Refusal."""
    mistake = await _mistake(hub, record, originator)
    alert = await hub.read(corrections.correction, mistake, correction, hub.clock())
    return await foresee(hub, _from(mistake, alert))


async def foresee_issue(hub: Hub, draft: Record, originator: Originator) -> Foreseen:
    """Raises Refusal."""
    return await foresee(hub, await issuing(hub, draft, originator))


async def _mistake(hub: Hub, record: Record, originator: Originator) -> Mistake:
    sender = hub.config.server.sender
    return await hub.read(corrections.mistake, record.id, originator, sender, hub.clock())


def _from(mistake: Mistake, alert: Alert) -> Submission:
    return Submission(write_alert(alert), mistake.cancel.originator)


async def foresee(hub: Hub, submission: Submission) -> Foreseen:
    """Raises Refusal."""
    receipt = await hub.preview(submission)
    alert = await asyncio.to_thread(read_any_version, submission.data)
    return Foreseen(alert, receipt.record, receipt.repeat)
