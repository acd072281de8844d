"""The FCC required text: one sentence made from the header alone (ECIG guide, 3.6)."""

from collections.abc import Callable
from datetime import datetime

from capbridge.eas.codes import EVENTS, ORIGINATORS
from capbridge.eas.header import SameHeader
from capbridge.places.names import place_name
from capbridge.places.spanish import is_spanish

_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
_SPANISH_MONTHS = (
    "enero",
    "febrero",
    "marzo",
    "abril",
    "mayo",
    "junio",
    "julio",
    "agosto",
    "septiembre",
    "octubre",
    "noviembre",
    "diciembre",
)
# Part 11's terms that do not read as the object of "has issued a".
_OBJECTS = {
    "EVI": "an Immediate Evacuation order",
    "MEP": "a Missing and Endangered Persons alert",
    "NIC": "a National Information Center message",
}


def required_text(
    header: SameHeader,
    issued: datetime,
    language: str = "en-US",
    name: Callable[[str, str], str] = place_name,
) -> str:
    """In Spanish for any es tag, else in English. Times are shown at the offset of `issued`."""
    places = " ".join(f"{name(code, language)};" for code in header.locations)
    sentence = _spanish if is_spanish(language) else _english
    return sentence(header, places, issued, issued + header.duration)


def nationwide_test_text(header: SameHeader, issued: datetime) -> str:
    """The words that 47 CFR 11.51(d)(3)(iii) fixes for a nationwide NPT heard as a header."""
    return (
        "This is a nationwide test of the Emergency Alert System, issued by the Federal Emergency "
        f"Management Agency, covering the United States from {_clock(issued)} until "
        f"{_clock(issued + header.duration)}. This is only a test. "
        "No action is required by the public."
    )


def _english(header: SameHeader, places: str, start: datetime, end: datetime) -> str:
    event = EVENTS.get(header.event)
    what = event.name if event else f"alert with the code {header.event}"
    what = _OBJECTS.get(header.event) or f"{'an' if what[0] in 'AEIOUa' else 'a'} {what}"
    opening = f"{ORIGINATORS[header.originator].subject} has issued {what}".upper()
    until = _clock(end) + ("" if end.date() == start.date() else f" ON {_date(end)}")
    return (
        f"{opening} FOR THE FOLLOWING COUNTIES/AREAS: {places} "
        f"AT {_clock(start)} ON {_date(start)} EFFECTIVE UNTIL {until}."
    )


def _spanish(header: SameHeader, places: str, start: datetime, end: datetime) -> str:
    event = EVENTS.get(header.event)
    what = event.spanish if event else f"una alerta con el código {header.event}"
    opening = f"{ORIGINATORS[header.originator].spanish} ha emitido {what}".upper()
    until = _spanish_time(end, dated=end.date() != start.date())
    period = f"a {_spanish_time(start, dated=True)}, en vigor hasta {until}.".upper()
    return f"{opening} PARA LOS SIGUIENTES CONDADOS O ÁREAS: {places} {period}"


def _clock(moment: datetime) -> str:
    # A zero offset is nobody's local time in the United States, so listeners must be told.
    zone = "" if moment.utcoffset() else " UTC"
    return f"{moment.hour % 12 or 12}:{moment.minute:02} {'AM' if moment.hour < 12 else 'PM'}{zone}"


def _date(moment: datetime) -> str:
    return f"{_MONTHS[moment.month - 1]} {moment.day}, {moment.year}"


def _spanish_time(moment: datetime, *, dated: bool) -> str:
    time = f"{'la' if moment.hour % 12 == 1 else 'las'} {_clock(moment)}"
    if not dated:
        return time
    return f"{time} del {moment.day} de {_SPANISH_MONTHS[moment.month - 1]} de {moment.year}"
