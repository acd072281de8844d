"""Alerts that leave a list of all in force, with no Update or Cancel to end them."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from datetime import datetime, timedelta

from capbridge.cap.compose import cancellation
from capbridge.cap.model import MsgType
from capbridge.cap.xml import write_alert
from capbridge.hub.originators import SOURCE_PREFIX
from capbridge.hub.records import Record, Refusal, State, Submission, identity_key
from capbridge.hub.store import alerts
from capbridge.sources.polling import Poller

# A withdrawal cannot be undone, so an alert must be missing this often in a row, and this long.
LEAST_ANSWERS = 3
LEAST_ABSENCE = timedelta(minutes=5)
# When more than this many go, and most of all there were, the list is at fault.
MOST_AT_ONCE = 10


@dataclass(slots=True)
class _Absence:
    since: datetime
    answers: int = 0


def _in_force(record: Record, now: datetime) -> bool:
    ends_another = record.msg_type is MsgType.CANCEL or record.lifts
    return record.state(now) is State.ACTIVE and record.is_live(now) and not ends_another


class Vanished:
    def __init__(self, poller: Poller) -> None:
        self._poller, self._hub = poller, poller.hub
        self._absences: dict[str, _Absence] = {}
        self._withdrawn: dict[str, Record] = {}

    async def review(self, listed: set[str], awaited: set[str], *, sure: bool) -> set[str]:
        """After a whole list. Returns the keys of those missing from it but in force here."""
        poller, now = self._poller, self._hub.clock()
        keys = {name: key for key, name in poller.taken().items() if name and key not in listed}
        records = await self._hub.read(alerts.by_identity, keys)
        missing = {keys[each.identity]: each for each in records if _in_force(each, now)}
        self._absences = {key: self._absences.get(key) or _Absence(now) for key in missing}
        self._withdrawn = {k: v for k, v in self._withdrawn.items() if now < v.expires}
        poller.problems += [
            f"alert {record.id} is listed again after we withdrew it, and stays withdrawn"
            for key, record in self._withdrawn.items()
            if key in listed
        ]
        if len(missing) > max(MOST_AT_ONCE, len(listed)):
            poller.problems.append(
                "most alerts have vanished from the list at once; they stay until they expire"
            )
            self._absences.clear()
        elif sure:
            for key, record in missing.items():
                if key not in awaited and await self._is_confirmed(key, record, now):
                    await self._withdraw(key, record, listed)
        return set(missing)

    async def _is_confirmed(self, key: str, record: Record, now: datetime) -> bool:
        absence = self._absences[key]
        absence.answers += 1
        if absence.answers == 2:
            await self._poller.note(f"alert {record.id} has vanished from the list unexpired")
        long_enough = absence.answers >= LEAST_ANSWERS and now - absence.since >= LEAST_ABSENCE
        # What an originator posted here is theirs to end.
        return long_enough and record.originator.startswith(SOURCE_PREFIX)

    async def _withdraw(self, key: str, record: Record, listed: Collection[str]) -> None:
        poller = self._poller
        targets = [record, *await self._copies(record, listed)]
        results = await self._hub.publish_all([self._cancel(target) for target in targets])
        if refusals := [str(each) for each in results if isinstance(each, Refusal)]:
            poller.problems.append(f"vanished alert {record.id} is not withdrawn: {refusals[0]}")
            return
        self._withdrawn[key] = record
        await poller.note(f"alert {record.id} is withdrawn, as it is no longer listed")
        await poller.mark("withdrawal")

    async def _copies(self, record: Record, listed: Collection[str]) -> list[Record]:
        """What this source made of the event to sound it, where nothing listed carries it on."""
        now, taken = self._hub.clock(), self._poller.taken()
        series = await self._hub.read(alerts.in_series, record.series)
        current = {taken.get(key) for key in listed}
        carried_on = (each for each in series if each.identity in current and not each.lifts)
        over = set(record.summary.zones).difference(*(each.summary.zones for each in carried_on))
        return [
            each
            for each in series
            if each.own and each.originator == self._poller.originator.name
            if each.broadcast and each.is_live(now) and over.issuperset(each.summary.zones)
        ]

    def _cancel(self, target: Record) -> Submission:
        # Dated like its alert, for a later Cancel would also end an Update that is on its way.
        cancel = replace(
            cancellation(target.identity, self._hub.config.server.sender, target.identity.sent),
            identifier=f"withdrawn-{identity_key(target.identity)[:32]}",
            status=target.status,
            note="Withdrawn by this gateway: its issuer no longer lists it as in force.",
        )
        originator = replace(self._poller.originator, supervisor=True)
        return Submission(write_alert(cancel), originator, own=True)
