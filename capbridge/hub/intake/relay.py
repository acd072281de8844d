"""Headers heard off air: judged by 47 CFR 11.33(a)(10), and relayed unless CAP comes first."""

import asyncio
import logging
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from enum import StrEnum

from capbridge.audio.levels import leveled
from capbridge.audio.receiver import Heard
from capbridge.audio.recorder import Reception
from capbridge.audio.sound import Sound, write_sound
from capbridge.cap.compose import blocking, with_audio
from capbridge.cap.model import Alert
from capbridge.cap.xml import write_alert
from capbridge.eas.from_eas import from_eas
from capbridge.eas.header import SameHeader
from capbridge.errors import HeaderError, StoreError
from capbridge.hub.hub import Hub
from capbridge.hub.originators import Originator, permission_faults
from capbridge.hub.peers import Word
from capbridge.hub.publishing.approval import Held, subject_of
from capbridge.hub.records import Channel, Ground, Receipt, Refusal, Submission
from capbridge.hub.store import alerts, holds
from capbridge.hub.store.holds import Hold, Kind
from capbridge.hub.store.log import Action
from capbridge.places.names import NATION
from capbridge.plan.rules import PlanRule

logger = logging.getLogger(__name__)

# If the recording never comes, as after a crash, the header goes out alone after this long.
LONGEST_RECORDING = timedelta(seconds=150)
# The clock may be a test's, so it is looked at and not slept on.
TICK_SECONDS = 0.1
RETRY = timedelta(seconds=5)
STRAY_AFTER = timedelta(seconds=2)
_MP3_RATE = 22050
_UNRECORDED = "it went out before its message was recorded, so its CAP has no audio"


class Fate(StrEnum):
    RELAYED = "relayed"
    WAITING = "waiting"
    DUPLICATE = "duplicate"
    LOGGED = "logged"
    """The plan keeps it off the air."""
    HELD = "held"
    REFUSED = "refused"


@dataclass(frozen=True, slots=True)
class Verdict:
    fate: Fate
    reason: str
    alert_id: int | None = None
    """The relay, or the copy that went out before it."""
    hold: Hold | None = None
    ground: Ground | None = None


def waits_for_nothing(header: SameHeader) -> bool:
    """11.51(n): neither for CAP nor for the end code."""
    return header.event == "EAN" or (header.event == "NPT" and NATION in header.locations)


def cap_of_heard(header: SameHeader, now: datetime, sender: str) -> Alert:
    """It came by radio, and must not go back to one. Raises HeaderError."""
    return blocking(from_eas(header, now=now, sender=sender), "NWEM")


class Relay:
    def __init__(self, hub: Hub) -> None:
        self._hub = hub
        self.listeners = hub.peers.listeners[Word.HEARD]
        """Called for each header that has not aired yet, to go and look for its CAP."""
        self._wait = timedelta(seconds=hub.config.relay.wait_seconds)
        self._next_due: datetime | None = hub.clock()  # a restart may have left some waiting
        self._releasing = asyncio.Lock()

    async def hear(self, heard: Heard | Reception | str, originator: Originator) -> Verdict:
        """Takes a typed header, a whole reception, or a header whose message is still coming
        and will be given to `complete`."""
        reception = heard if isinstance(heard, Reception) else None
        quality = heard.header if isinstance(heard, Reception) else heard
        text = quality if isinstance(quality, str) else quality.text
        hub, actor, now = self._hub, originator.name, self._hub.clock()
        try:
            header, alert = self._judge(text, originator, now)
        except Refusal as refusal:
            await hub.record_refusal(actor, f"{text[:300]}: {refusal}", text.encode())
            return Verdict(Fate.REFUSED, str(refusal), ground=refusal.ground)
        for copy in await hub.read(alerts.copies_of, header, alert.sent):
            reason = f"{header} is a copy of alert {copy.id}, which went out already"
            await hub.record(actor, Action.SUPPRESSED, reason, alert_id=copy.id)
            return Verdict(Fate.DUPLICATE, reason, copy.id)

        data = await asyncio.to_thread(
            _with_message, alert, reception.message if reception else None
        )
        hold = Hold(
            kind=Kind.HEADER,
            received=now,
            lapses=alert.sent + header.duration,
            actor=actor,
            reason=str(header),
            subject=subject_of([alert]),
            heard=str(header),
            own=True,
            warnings=(_UNRECORDED,) if isinstance(heard, Heard) else _faults(reception),
        )
        if isinstance(quality, Heard) and (doubt := self._doubt(quality)):
            hold = await self._keep(replace(hold, reason=f"{header}: {doubt}"), data, Action.HELD)
            return Verdict(Fate.HELD, doubt, hold=hold)
        if waits_for_nothing(header):
            wait = timedelta(0)
        else:
            wait = max(self._wait, LONGEST_RECORDING) if isinstance(heard, Heard) else self._wait
        hold = replace(hold, due=now + wait)
        hold = await self._keep(hold, data, Action.HEARD)
        if not wait:
            return await self._release(hold, data)
        reason = f"it is relayed in {self._wait.total_seconds():g} s unless it comes as CAP"
        return Verdict(Fate.WAITING, reason, hold=hold)

    async def complete(self, verdict: Verdict, reception: Reception) -> None:
        """The message of a header that `hear` has already judged."""
        hold = verdict.hold
        if hold is None:
            return
        if verdict.fate is Fate.RELAYED:
            if reception.message and verdict.alert_id:
                mp3 = await asyncio.to_thread(_mp3, reception.message)
                await self._hub.studio.attach(verdict.alert_id, mp3)
                await self._hub.tell(Word.AUDIO)
            return
        alert = self._as_cap(SameHeader.parse(reception.header.text), hold.received)
        data = await asyncio.to_thread(_with_message, alert, reception.message)
        due = hold.due and hold.received + self._wait
        await self._hub.write(
            holds.revise, replace(hold, due=due, warnings=_faults(reception)), data
        )
        self._expect(due)

    async def keep_running(self) -> None:
        while True:
            await self.release_due()
            await asyncio.sleep(TICK_SECONDS)

    async def adopt_strays(self) -> None:
        """A header waits on the node that heard it, which may die meanwhile."""
        while True:
            with suppress(StoreError):
                due = await self._hub.read(holds.next_due)
                self._expect(due and due + STRAY_AFTER)
            await asyncio.sleep(1)

    async def release_due(self) -> None:
        hub = self._hub
        async with self._releasing:
            now = hub.clock()
            if self._next_due is None or now < self._next_due:
                return
            self._next_due = None
            try:
                for hold, data in await hub.read(holds.due, now):
                    await self._release(hold, data)
                self._expect(await hub.read(holds.next_due))
            except StoreError as error:
                logger.error("a waiting relay will be tried again: %s", error)
                self._expect(now + RETRY)

    def _judge(self, text: str, originator: Originator, now: datetime) -> tuple[SameHeader, Alert]:
        try:
            header = SameHeader.parse(text)
            alert = self._as_cap(header, now)
        except HeaderError as error:
            raise Refusal(Ground.INVALID, f"malformed: {error}") from None
        if fault := header.time_fault(now):
            raise Refusal(Ground.INVALID, fault)
        if faults := permission_faults(originator.with_any_sender(), alert):
            raise Refusal(Ground.FORBIDDEN, "; ".join(faults))
        return header, alert

    def _doubt(self, heard: Heard) -> str | None:
        if heard.exact_bursts >= 2 or self._hub.config.relay.trust_combined:
            return None
        return (
            f"only {heard.exact_bursts} of {heard.bursts} bursts match it exactly, "
            "and 47 CFR 11.33(a)(10) asks for two"
        )

    def _as_cap(self, header: SameHeader, now: datetime) -> Alert:
        alert = cap_of_heard(header, now, self._hub.config.server.sender)
        return replace(alert, identifier=f"RELAY-{alert.identifier}")

    async def _keep(self, hold: Hold, data: bytes, action: Action) -> Hold:
        hold = await self._hub.write(holds.add, hold, data, action)
        self._hub.announce(hold.actor, action, hold.reason)
        for listener in self.listeners:
            listener()
        if not self._hub.peers.leading:
            await self._hub.tell(Word.HEARD)
        if hold.due:
            self._expect(max(hold.due, hold.received + timedelta(seconds=TICK_SECONDS)))
        return hold

    def _expect(self, due: datetime | None) -> None:
        self._next_due = min(filter(None, (self._next_due, due)), default=None)

    async def _release(self, hold: Hold, data: bytes) -> Verdict:
        """Publishing is idempotent, so a crash before the hold is closed does no harm."""
        header = SameHeader.parse(hold.heard or "")
        submission = Submission(data, Originator(hold.actor), header, hold.warnings, own=True)
        try:
            receipt = await self._hub.publish(submission)
        except Held as held:
            verdict = Verdict(Fate.HELD, str(held))
        except Refusal as refusal:
            verdict = Verdict(Fate.REFUSED, str(refusal), ground=refusal.ground)
        else:
            verdict = Verdict(*_fate_of(receipt), receipt.record.id, hold)
        await self._hub.write(holds.close, hold.id)
        return verdict


def _fate_of(receipt: Receipt) -> tuple[Fate, str]:
    decision = receipt.record.decision(Channel.EAS)
    if not decision.carried and decision.rule in tuple(PlanRule):
        return Fate.LOGGED, decision.why
    if decision.carried and not receipt.repeat:
        return Fate.RELAYED, "it is on the EAS feed"
    return Fate.DUPLICATE, "it does not air again"


def _faults(reception: Reception | None) -> tuple[str, ...]:
    return (
        (f"the recording may be wrong: {reception.fault}",) if reception and reception.fault else ()
    )


def _mp3(message: Sound) -> bytes:
    return write_sound(leveled(message, _MP3_RATE), "mp3")


def _with_message(alert: Alert, message: Sound | None) -> bytes:
    if message is None:
        return write_alert(alert)
    return write_alert(with_audio(alert, mp3=_mp3(message)))
