"""What cancelling, correcting or issuing would send, and taking an alert back only once."""

import asyncio
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from typing import Any, cast
from weakref import WeakKeyDictionary

from sqlalchemy import Connection

from capbridge.cap.model import Alert, MsgType
from capbridge.cap.xml import read_alert
from capbridge.hub.corrections import Correction, Retraction, _original, retract
from capbridge.hub.drafts import issue_draft
from capbridge.hub.hub import Hub
from capbridge.hub.originators import Originator
from capbridge.hub.records import Receipt, Record, Refusal, Submission
from capbridge.hub.store import alerts
from capbridge.hub.store.versions import chain_of

_TURNS: WeakKeyDictionary[Hub, asyncio.Lock] = WeakKeyDictionary()


@dataclass(frozen=True, slots=True)
class Foreseen:
    alert: Alert
    record: Record
    repeat: bool
    """It has gone out already, and `record` is the stored one."""

    @property
    def would_be_held(self) -> bool:
        return any(each.startswith("it would be held") for each in self.record.warnings)


class _Undone(Exception):
    """Carries a result out of a transaction, and so rolls it back."""


class _DryHub:
    """Stands in for the hub, so that the code which sends is the code which foresees. Whatever
    it writes is rolled back."""

    def __init__(self, hub: Hub) -> None:
        self.config, self.clock, self.read = hub.config, hub.clock, hub.read
        self._preview, self._write = hub.preview, hub.write
        self.foreseen: list[Foreseen] = []

    async def publish(self, submission: Submission) -> Receipt:
        receipt = await self._preview(submission)
        alert = await asyncio.to_thread(read_alert, submission.data)
        self.foreseen.append(Foreseen(alert, receipt.record, receipt.repeat))
        return receipt

    async def write(self, change: Callable[..., Any], *arguments: Any) -> Any:
        def undone(connection: Connection) -> None:
            raise _Undone(change(connection, *arguments))

        try:
            await self._write(undone)
        except _Undone as result:
            return result.args[0]

    async def record_refusal(self, actor: str, reason: str) -> None:
        """Nothing was attempted."""


async def foresee_issue(hub: Hub, draft: Record, originator: Originator) -> Foreseen:
    """Raises Refusal."""
    dry = _DryHub(hub)
    await issue_draft(cast(Hub, dry), draft, originator)
    return dry.foreseen[-1]


async def foresee_cancel(hub: Hub, record: Record, originator: Originator) -> Receipt:
    """A repeat if it is cancelled already. Raises Refusal."""
    return (await retract(cast(Hub, _DryHub(hub)), record, originator)).cancel


async def foresee_correction(
    hub: Hub, record: Record, originator: Originator, correction: Correction
) -> Foreseen:
    """Raises Refusal."""
    dry = _DryHub(hub)
    try:
        await retract(cast(Hub, dry), record, originator, correction)
    except Refusal as refusal:
        # The outer one says that the alert is cancelled, which here it is not.
        cause = refusal.__context__
        raise (cause if isinstance(cause, Refusal) else refusal) from None
    return dry.foreseen[-1]


async def retract_once(
    hub: Hub, record: Record, originator: Originator, correction: Correction | None
) -> Retraction:
    """`retract`, for a button that may be pressed twice. Raises Refusal.

    A Cancel takes its `sent` from the clock, so two calls side by side would send two.
    """

    async def in_turn() -> Retraction:
        async with _TURNS.setdefault(hub, asyncio.Lock()):
            current = await hub.read(alerts.by_id, record.id)  # the other call may have ended it
            return await retract(hub, current or record, originator, correction)

    return await hub.finish(in_turn())


def versions_to_end(connection: Connection, record: Record) -> list[Record]:
    """What `retract` would cancel, oldest first."""
    chain = chain_of(connection, _original(connection, record))
    return [each for each in chain if each.msg_type is not MsgType.CANCEL]


def corrections_of(connection: Connection, versions: list[Record], now: datetime) -> list[Record]:
    """Those that are still out."""
    starts = tuple(f"{each.identity.identifier}-CORRECTION-" for each in versions)
    live = (each for each in alerts.unexpired(connection, now) if each.is_live(now))
    return [each for each in live if each.identity.identifier.startswith(starts)]
