"""The originator and event codes of 47 CFR 11.31(d) and (e)."""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import StrEnum

from capbridge.cap.model import Category


@dataclass(frozen=True, slots=True)
class Originator:
    name: str
    subject: str
    """As the subject of the FCC required sentence."""
    spanish: str


ORIGINATORS: Mapping[str, Originator] = {
    "EAS": Originator("EAS Participant", "an EAS participant", "un participante del EAS"),
    "CIV": Originator("Civil authorities", "a civil authority", "una autoridad civil"),
    "WXR": Originator(
        "National Weather Service",
        "the National Weather Service",
        "el Servicio Nacional de Meteorología",
    ),
    "PEP": Originator(
        "United States Government",
        "the United States Government",
        "el Gobierno de los Estados Unidos",
    ),
}


class Kind(StrEnum):
    """How grave an event is. Part 11 has no such classes; they set the levels of CAP we make."""

    EXTREME = "extreme"
    WARNING = "warning"
    WATCH = "watch"
    EMERGENCY = "emergency"
    STATEMENT = "statement"
    ROUTINE = "routine"
    TEST = "test"


@dataclass(frozen=True, slots=True)
class Event:
    name: str
    spanish: str
    """With its article, which depends on the noun."""
    category: Category
    kind: Kind

    @classmethod
    def _from_row(cls, row: str) -> "Event":
        category, kind, name, spanish = (cell.strip() for cell in row.split("|"))
        return cls(name, spanish, Category(category), Kind(kind))


# In Spanish a warning is an "aviso" and a watch a "vigilancia", as in NWS's own products.
_EVENT_TABLE = """
ADR Other|routine|Administrative Message|un mensaje administrativo
AVA Geo|watch|Avalanche Watch|una vigilancia de avalancha
AVW Geo|warning|Avalanche Warning|un aviso de avalancha
BLU Security|emergency|Blue Alert|una alerta azul
BZW Met|warning|Blizzard Warning|un aviso de ventisca
CAE Rescue|emergency|Child Abduction Emergency|una alerta de emergencia por secuestro de un menor
CDW Safety|extreme|Civil Danger Warning|un aviso de peligro civil
CEM Safety|emergency|Civil Emergency Message|un mensaje de emergencia civil
CFA Met|watch|Coastal Flood Watch|una vigilancia de inundaciones costeras
CFW Met|warning|Coastal Flood Warning|un aviso de inundaciones costeras
DMO Other|test|Practice/Demo Warning|un aviso de práctica o demostración
DSW Met|warning|Dust Storm Warning|un aviso de tormenta de polvo
EAN Safety|extreme|National Emergency Message|un mensaje de emergencia nacional
EAT Safety|statement|Emergency Action Termination|un mensaje de fin de la emergencia nacional
EQW Geo|warning|Earthquake Warning|un aviso de terremoto
EVI Safety|extreme|Evacuation Immediate|una orden de evacuación inmediata
EWW Met|extreme|Extreme Wind Warning|un aviso de vientos extremos
FFA Met|watch|Flash Flood Watch|una vigilancia de inundaciones repentinas
FFS Met|statement|Flash Flood Statement|un comunicado sobre inundaciones repentinas
FFW Met|warning|Flash Flood Warning|un aviso de inundaciones repentinas
FLA Met|watch|Flood Watch|una vigilancia de inundaciones
FLS Met|statement|Flood Statement|un comunicado sobre inundaciones
FLW Met|warning|Flood Warning|un aviso de inundaciones
FRW Fire|warning|Fire Warning|un aviso de incendio
HLS Met|statement|Hurricane Statement|un comunicado sobre huracán
HMW CBRNE|warning|Hazardous Materials Warning|un aviso de materiales peligrosos
HUA Met|watch|Hurricane Watch|una vigilancia de huracán
HUW Met|extreme|Hurricane Warning|un aviso de huracán
HWA Met|watch|High Wind Watch|una vigilancia de vientos fuertes
HWW Met|warning|High Wind Warning|un aviso de vientos fuertes
LAE Safety|emergency|Local Area Emergency|una alerta de emergencia local
LEW Security|warning|Law Enforcement Warning|un aviso de las fuerzas del orden
MEP Rescue|emergency|Missing and Endangered Persons|una alerta de personas desaparecidas en peligro
NIC Other|statement|National Information Center|un mensaje del Centro Nacional de Información
NMN Other|routine|Network Message Notification|una notificación de mensaje de la red
NPT Other|test|Nationwide Test of the Emergency Alert System|una prueba nacional del Sistema de \
Alerta de Emergencia
NUW CBRNE|extreme|Nuclear Power Plant Warning|un aviso de central nuclear
RHW CBRNE|extreme|Radiological Hazard Warning|un aviso de peligro radiológico
RMT Other|test|Required Monthly Test|una prueba mensual obligatoria
RWT Other|test|Required Weekly Test|una prueba semanal obligatoria
SMW Met|warning|Special Marine Warning|un aviso marítimo especial
SPS Met|statement|Special Weather Statement|un comunicado especial del tiempo
SPW Safety|warning|Shelter in Place Warning|un aviso de refugiarse en el lugar
SSA Met|watch|Storm Surge Watch|una vigilancia de marejada ciclónica
SSW Met|extreme|Storm Surge Warning|un aviso de marejada ciclónica
SVA Met|watch|Severe Thunderstorm Watch|una vigilancia de tormentas severas
SVR Met|warning|Severe Thunderstorm Warning|un aviso de tormenta severa
SVS Met|statement|Severe Weather Statement|un comunicado sobre tiempo severo
TOA Met|watch|Tornado Watch|una vigilancia de tornado
TOE Infra|emergency|911 Telephone Outage Emergency|una alerta por interrupción del servicio 911
TOR Met|extreme|Tornado Warning|un aviso de tornado
TRA Met|watch|Tropical Storm Watch|una vigilancia de tormenta tropical
TRW Met|warning|Tropical Storm Warning|un aviso de tormenta tropical
TSA Geo|watch|Tsunami Watch|una vigilancia de tsunami
TSW Geo|extreme|Tsunami Warning|un aviso de tsunami
VOW Geo|warning|Volcano Warning|un aviso de actividad volcánica
WSA Met|watch|Winter Storm Watch|una vigilancia de tormenta invernal
WSW Met|warning|Winter Storm Warning|un aviso de tormenta invernal
"""

EVENTS: Mapping[str, Event] = {
    row[:3]: Event._from_row(row[4:]) for row in _EVENT_TABLE.strip().splitlines()
}

# For the whole country, whatever locations the header names.
NATIONAL_EVENTS = frozenset({"EAN", "NPT"})
# No longer authorised, but named because old messages and the guide's own examples have them.
RETIRED_EVENTS = frozenset({"EAT", "NIC"})
# What NWS writes as the SAME event code of a product that has none.
PSEUDO_EVENTS = frozenset({"NWS", "OTH"})

# These have status Actual by design, and words that say they are tests.
TEST_CODES = frozenset(code for code, event in EVENTS.items() if event.kind is Kind.TEST)
