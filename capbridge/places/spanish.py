"""Spanish wording for the places of names.tsv."""

NATION = "Todos los Estados Unidos"
UNKNOWN = "Área desconocida"

_PARTS = (
    "",
    "noroeste",
    "norte",
    "noreste",
    "oeste",
    "central",
    "este",
    "suroeste",
    "sur",
    "sureste",
)
# A longer ending comes before a shorter one that it contains.
_COUNTY_ENDINGS = {
    " County": "Condado de",
    " Parish": "Parroquia de",
    " Municipio": "Municipio de",
    " Municipality": "Municipio de",
    " City and Borough": "Ciudad y distrito de",
    " Borough": "Distrito de",
    " Census Area": "Área censal de",
    " city": "Ciudad de",
    " Island": "Isla de",
}
# Only the states, territories and seas whose name differs in Spanish.
NAMES = {
    "AS": "Samoa Americana",
    "DC": "Distrito de Columbia",
    "FM": "Estados Federados de Micronesia",
    "HI": "Hawái",
    "LA": "Luisiana",
    "MH": "Islas Marshall",
    "MO": "Misuri",
    "MP": "Islas Marianas del Norte",
    "MS": "Misisipi",
    "NC": "Carolina del Norte",
    "ND": "Dakota del Norte",
    "NH": "Nuevo Hampshire",
    "NJ": "Nueva Jersey",
    "NM": "Nuevo México",
    "NY": "Nueva York",
    "OR": "Oregón",
    "PA": "Pensilvania",
    "PW": "Palaos",
    "SC": "Carolina del Sur",
    "SD": "Dakota del Sur",
    "UM": "Islas Ultramarinas Menores de los Estados Unidos",
    "VI": "Islas Vírgenes",
    "WV": "Virginia Occidental",
    "PZ": "Aguas de la costa oeste",
    "PK": "Aguas de Alaska",
    "PH": "Aguas de Hawái",
    "PS": "Aguas de Samoa Americana",
    "PM": "Aguas de las Islas Marianas",
    "AN": "Aguas de la costa atlántica norte",
    "AM": "Aguas de la costa atlántica sur y del Caribe",
    "GM": "Aguas del Golfo",
    "LS": "Lago Superior",
    "LM": "Lago Míchigan",
    "LH": "Lago Hurón",
    "LC": "Lago St. Clair",
    "LE": "Lago Erie",
    "LO": "Lago Ontario",
    "SL": "Río San Lorenzo",
}


def is_spanish(language: str) -> bool:
    return language.strip().lower().replace("_", "-").partition("-")[0] == "es"


def name(kind: str, state: str, english: str, part: int, zone: str) -> str:
    text = f"{_county(state, english)}, {state}" if kind == "county" else NAMES.get(state, english)
    if zone:
        text += f", zona {zone}"
    if part:
        return f"{text} (parte {_PARTS[part]})"
    if kind == "county" or zone:
        return text
    return f"Todo el estado de {text}" if kind == "state" else f"{text} en su totalidad"


def _county(state: str, english: str) -> str:
    for ending, beginning in _COUNTY_ENDINGS.items():
        if english.endswith(ending):
            return f"{beginning} {english.removesuffix(ending)}"
    return NAMES["DC"] if state == "DC" else english
