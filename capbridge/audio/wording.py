"""What abbreviations and signs are called, in English and Spanish. phrases.py applies them."""

from collections.abc import Mapping
from dataclasses import dataclass

# Written forms: English, Spanish. A unit is singular/plural. All are matched in any case.
_UNITS = {
    "mph": ("mile per hour/miles per hour", "milla por hora/millas por hora"),
    "km/h km/hr kph kmh": (
        "kilometer per hour/kilometers per hour",
        "kilómetro por hora/kilómetros por hora",
    ),
    "m/s": ("meter per second/meters per second", "metro por segundo/metros por segundo"),
    "kt kts": ("knot/knots", "nudo/nudos"),
    "ft": ("foot/feet", "pie/pies"),
    "in/hr": ("inch per hour/inches per hour", "pulgada por hora/pulgadas por hora"),
    "in": ("inch/inches", "pulgada/pulgadas"),
    "mi": ("mile/miles", "milla/millas"),
    "nm nmi": ("nautical mile/nautical miles", "milla náutica/millas náuticas"),
    "km kms": ("kilometer/kilometers", "kilómetro/kilómetros"),
    "m": ("meter/meters", "metro/metros"),
    "cm": ("centimeter/centimeters", "centímetro/centímetros"),
    "mm": ("millimeter/millimeters", "milímetro/milímetros"),
    "cfs": (
        "cubic foot per second/cubic feet per second",
        "pie cúbico por segundo/pies cúbicos por segundo",
    ),
    "mb": ("millibar/millibars", "milibar/milibares"),
    "lb lbs": ("pound/pounds", "libra/libras"),
    "kg": ("kilogram/kilograms", "kilogramo/kilogramos"),
    "min mins": ("minute/minutes", "minuto/minutos"),
    "hr hrs": ("hour/hours", "hora/horas"),
    "yr yrs": ("year/years", "año/años"),
    "yo yoa": ("year old/years old", "año/años"),
    "°f ºf": ("degree Fahrenheit/degrees Fahrenheit", "grado Fahrenheit/grados Fahrenheit"),
    "°c ºc": ("degree Celsius/degrees Celsius", "grado Celsius/grados Celsius"),
    "° deg": ("degree/degrees", "grado/grados"),
    "%": ("percent/percent", "por ciento/por ciento"),
}

_ZONE_REGIONS = {
    "A": ("Atlantic", "del Atlántico"),
    "E": ("Eastern", "del este"),
    "C": ("Central", "del centro"),
    "M": ("Mountain", "de la montaña"),
    "P": ("Pacific", "del Pacífico"),
    "AK": ("Alaska", "de Alaska"),
    "H": ("Hawaii", "de Hawái"),
    "S": ("Samoa", "de Samoa"),
    "CH": ("Chamorro", "de Chamorro"),
}
_ZONE_SEASONS = {
    "ST": ("{} Standard Time", "hora estándar {}"),
    "DT": ("{} Daylight Time", "hora de verano {}"),
    "T": ("{} Time", "hora {}"),
}
_UNIVERSAL_TIME = ("Universal Time", "hora universal")

_COMPASS = {
    "N": ("north", "norte"),
    "S": ("south", "sur"),
    "E": ("east", "este"),
    "W": ("west", "oeste"),
    "NE": ("northeast", "noreste"),
    "NW": ("northwest", "noroeste"),
    "SE": ("southeast", "sureste"),
    "SW": ("southwest", "suroeste"),
}

_MONTHS = (
    "January February March April May June July August September October November December",
    "enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre diciembre",
)
_DAYS = (
    "Monday Tuesday Wednesday Thursday Friday Saturday Sunday",
    "lunes martes miércoles jueves viernes sábado domingo",
)

# Only forms that have one meaning. "St" and "Dr" have two, and engines choose from the context.
_ABBREVIATIONS = {
    "hwy": ("Highway", "carretera"),
    "fwy": ("Freeway", "autopista"),
    "pkwy": ("Parkway", "Parkway"),
    "rd": ("Road", "Road"),
    "rte": ("Route", "ruta"),
    "ave": ("Avenue", "Ave"),
    "blvd": ("Boulevard", "bulevar"),
    "ln": ("Lane", "Lane"),
    "dept": ("Department", "departamento"),
    "approx": ("approximately", "aproximadamente"),
    "lat": ("latitude", "latitud"),
    "lon": ("longitude", "longitud"),
    "tstm": ("thunderstorm", "tormenta"),
    "tstms": ("thunderstorms", "tormentas"),
    "n/a": ("not applicable", "no aplica"),
    "and/or": ("and or", "y o"),
}

_SIGNS = {
    ".": ("dot", "punto"),
    "/": ("slash", "barra"),
    "-": ("dash", "guion"),
    "_": ("underscore", "guion bajo"),
    "@": ("at", "arroba"),
    ":": ("colon", "dos puntos"),
    "?": ("question mark", "interrogación"),
    "=": ("equals", "igual"),
    "&": ("and", "y"),
    "#": ("number", "número"),
    "<": ("less than", "menos de"),
    ">": ("more than", "más de"),
    "minus": ("minus", "menos"),
    "range": ("to", "a"),
    "interstate": ("Interstate", "Interestatal"),
}

# Said letter by letter although they have a vowel. Capitals with no vowel always are.
_INITIALISMS = "AGL AQI ASL AVO DOB EAS EOC EMA EMS EPA FAA FBI ID OEM SUV USA USCG USGS UTC WEA"
_SHORT_TITLES = "DR FT JR MR MRS MS MT SR ST"
_WORD_LIKE_STATES = "AL AS CO DE HI ID IN LA ME MI MS MT NE OH OK OR VA VI"
INITIALISMS = frozenset(_INITIALISMS.split())
SHORT_TITLES = frozenset(_SHORT_TITLES.split())
WORD_LIKE_STATES = frozenset(_WORD_LIKE_STATES.split())


@dataclass(frozen=True, slots=True)
class Wording:
    language: str
    units: Mapping[str, tuple[str, str]]
    zones: Mapping[str, str]
    compass: Mapping[str, str]
    months: tuple[str, ...]
    days: tuple[str, ...]
    abbreviations: Mapping[str, str]
    signs: Mapping[str, str]


def _wording(language: str, column: int) -> Wording:
    units: dict[str, tuple[str, str]] = {}
    for forms, names in _UNITS.items():
        singular, plural = names[column].split("/")
        units |= dict.fromkeys(forms.split(), (singular, plural))
    zones = {
        region + season: pattern[column].format(name[column])
        for region, name in _ZONE_REGIONS.items()
        for season, pattern in _ZONE_SEASONS.items()
    }
    compass = {point: names[column] for point, names in _COMPASS.items()}
    return Wording(
        language=language,
        units=units,
        zones=zones | dict.fromkeys(("UTC", "GMT", "Z"), _UNIVERSAL_TIME[column]),
        compass=compass
        | {a + b: f"{compass[a]} {compass[b]}" for b in ("NE", "NW", "SE", "SW") for a in b},
        months=tuple(_MONTHS[column].split()),
        days=tuple(_DAYS[column].split()),
        abbreviations={short: names[column] for short, names in _ABBREVIATIONS.items()},
        signs={sign: names[column] for sign, names in _SIGNS.items()},
    )


WORDINGS = {"en": _wording("en", 0), "es": _wording("es", 1)}
