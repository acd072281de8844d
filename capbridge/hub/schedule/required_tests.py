"""The weekly and monthly tests that the bridge originates (47 CFR 11.61)."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from datetime import UTC, datetime, timedelta

from capbridge.cap.compose import blocking
from capbridge.cap.model import Alert, Pair, Reference
from capbridge.eas.codes import EVENTS
from capbridge.eas.from_eas import from_eas
from capbridge.eas.header import SameHeader
from capbridge.hub.records import Record
from capbridge.hub.schedule.agenda import ACTOR, Duty, Item, Note, Outlook, Send
from capbridge.hub.store.log import Action
from capbridge.plan.calendar import GRACE, Calendar, Slot, month_of, slots

# The monthly script takes about 11 s, which the codes and 8 s of attention signal make 30.
_SCRIPTS = {
    "RWT": {
        "en-US": "This is a weekly test of the Emergency Alert System. No action is needed.",
        "es-US": "Esta es una prueba semanal del Sistema de Alerta de Emergencia. "
        "No tiene que hacer nada.",
    },
    "RMT": {
        "en-US": "This is a monthly test of the Emergency Alert System. In a real emergency, "
        "official instructions would follow. No action is needed. This is only a test.",
        "es-US": "Esta es una prueba mensual del Sistema de Alerta de Emergencia. En una "
        "emergencia real, seguirían instrucciones oficiales. Esto es solo una prueba.",
    },
}
# Far enough to take in the next monthly test.
_AHEAD = timedelta(weeks=6)


def tests_due(
    event: str,
    calendar: Calendar,
    seed: str,
    outlook: Outlook,
    is_stored: Callable[[Reference], bool],
    national: Callable[[datetime, datetime], Sequence[Record]],
) -> Iterator[Item]:
    """`national` gives the EANs and NPTs that reached the EAS feed between two times."""
    for slot in slots(calendar, outlook.since, outlook.now + _AHEAD, seed):
        duty = Duty(_identifier(slot), f"the {slot.event}", slot.due)
        if slot.event != event or not outlook.owes(duty):
            continue
        if outlook.now < slot.due:
            yield slot.due
            return
        if is_stored(Reference(outlook.sender, duty.key, slot.due)):
            continue  # a crash came between publishing it and writing that down
        month_start, _ = month_of(calendar, slot.opens)
        earlier = national(month_start, slot.due + GRACE) if event == "RMT" else ()
        if other := next((each for each in earlier if _tested(calendar, each)), None):
            code = other.summary.event_code
            reason = f"the RMT of {slot.opens:%Y-%m} is replaced by the {code}, alert {other.id}"
            yield Note(duty.key, Action.SUPPRESSED, reason, other.id)
        elif outlook.is_too_late(duty):
            yield duty.missed()
        else:
            yield Send(duty, required_test(calendar, slot, outlook.sender), ACTOR)


def required_test(calendar: Calendar, slot: Slot, sender: str) -> Alert:
    event, life = slot.event, calendar.duration(slot.event)
    utc = slot.due.astimezone(UTC).timetuple()
    issued = (utc.tm_yday, utc.tm_hour, utc.tm_min)
    header = SameHeader(calendar.originator, event, calendar.locations, life, *issued)
    plain = from_eas(header, now=slot.due, sender=sender)
    spanish = EVENTS[event].spanish.removeprefix("una ").capitalize()
    names = {"en-US": EVENTS[event].name, "es-US": spanish}
    infos = tuple(
        replace(
            plain.infos[0],
            language=language,
            event=names[language],
            headline=names[language],
            expires=slot.due + life,
            description=script,
            instruction=None,
            parameters=(Pair("EAS-ORG", calendar.originator), Pair("EASText", script)),
        )
        for language, script in _SCRIPTS[event].items()
    )
    alert = replace(plain, identifier=_identifier(slot), sent=slot.due, infos=infos)
    return blocking(alert, "NWEM", "CMAS")


def _identifier(slot: Slot) -> str:
    """By the week, so that a new seed, which moves the time, cannot bring a second test."""
    return f"{slot.event}-{slot.week}"


def _tested(calendar: Calendar, record: Record) -> bool:
    header = record.header
    return header is not None and calendar.is_reached_by(header.event, header.locations)
