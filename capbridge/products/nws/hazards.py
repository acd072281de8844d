"""What each event is called, how grave it is, and the EAS code under which it sounds."""

from dataclasses import dataclass, replace
from functools import cache

from capbridge.cap.model import Category, Certainty, ResponseType, Severity, Urgency
from capbridge.eas.codes import EVENTS, Kind

NO_CODE = "NWS"
"""What the Weather Service writes as the SAME code of an event that has none."""


@dataclass(frozen=True, slots=True)
class Hazard:
    name: str
    code: str | None
    response: ResponseType
    urgency: Urgency
    severity: Severity
    certainty: Certainty
    categories: tuple[Category, ...] = (Category.MET,)


_PHENOMENA = """
AF Ashfall, AS Air Stagnation, BH Beach Hazards, BS Blowing Snow, BW Brisk Wind, BZ Blizzard,
CF Coastal Flood, CW Cold Weather, DF Debris Flow, DS Dust Storm, DU Blowing Dust, EC Extreme Cold,
EH Excessive Heat, EW Extreme Wind, FA Flood, FF Flash Flood, FG Dense Fog, FL Flood, FR Frost,
FW Fire Weather, FZ Freeze, GL Gale, HF Hurricane Force Wind, HI Inland Hurricane, HS Heavy Snow,
HT Heat, HU Hurricane, HW High Wind, HY Hydrologic, HZ Hard Freeze, IP Sleet, IS Ice Storm,
LB Lake Effect Snow and Blowing Snow, LE Lake Effect Snow, LO Low Water, LS Lakeshore Flood,
LW Lake Wind, MA Marine Weather, MF Dense Fog, MH Ashfall, MS Dense Smoke, RB Small Craft,
RP Rip Current, SB Snow and Blowing Snow, SC Small Craft, SE Hazardous Seas, SI Small Craft,
SM Dense Smoke, SN Snow, SQ Snow Squall, SR Storm, SS Storm Surge, SU High Surf,
SV Severe Thunderstorm, SW Small Craft, TI Inland Tropical Storm, TO Tornado, TR Tropical Storm,
TS Tsunami, TY Typhoon, UP Heavy Freezing Spray, WC Wind Chill, WI Wind, WS Winter Storm,
WW Winter Weather, XH Extreme Heat, ZF Freezing Fog, ZR Freezing Rain
"""
PHENOMENA = {entry[:2]: entry[3:] for entry in map(str.strip, _PHENOMENA.split(","))}
# The word for each significance, and our own values for an event that has no row below.
_SIGNIFICANCE = {
    "W": ("Warning", "Prepare Expected Severe Likely"),
    "A": ("Watch", "Prepare Future Severe Possible"),
    "Y": ("Advisory", "Execute Expected Minor Likely"),
    "S": ("Statement", "Monitor Expected Minor Likely"),
    "F": ("Forecast", "Monitor Future Unknown Possible"),
    "O": ("Outlook", "Monitor Future Unknown Possible"),
    "N": ("Synopsis", "Monitor Unknown Unknown Unknown"),
}
_IRREGULAR_NAMES = {
    "DS.Y": "Dust Advisory",
    "FW.W": "Red Flag Warning",
    "MA.W": "Special Marine Warning",
    "UP.Y": "Freezing Spray Advisory",
}
_EAS_CODES = """
BZ.W BZW, CF.A CFA, CF.W CFW, DS.W DSW, EW.W EWW, FA.A FFA, FA.W FLW, FF.A FFA, FF.W FFW, FL.A FLA,
FL.W FLW, HU.A HUA, HU.W HUW, HW.A HWA, HW.W HWW, IS.W WSW, LE.W WSW, MA.W SMW, SQ.W SQW, SS.A SSA,
SS.W SSW, SV.A SVA, SV.W SVR, TO.A TOA, TO.W TOR, TR.A TRA, TR.W TRW, TS.A TSA, TS.W TSW, TY.A HUA,
TY.W HUW, WS.A WSA, WS.W WSW
"""
_CODE_OF = {entry[:4]: entry[5:] for entry in map(str.strip, _EAS_CODES.split(","))}
_AS_NWS_WRITES = {
    "Shelter Immediate Extreme Observed": "TO.W",
    "Shelter Immediate Severe Observed": "SV.W",
    "Monitor Future Extreme Possible": "TO.A",
    "Monitor Future Severe Possible": "SV.A FF.A",
    "Avoid Immediate Extreme Likely": "HU.W",
    "Avoid Immediate Severe Observed": "SR.W",
    "Avoid Immediate Severe Likely": "FF.W MA.W",
    "Avoid Expected Extreme Likely": "LE.W",
    "Avoid Expected Severe Likely": "FA.W FL.W DU.W UP.W",
    "Avoid Expected Moderate Likely": "GL.W SE.W BH.S RP.S",
    "Avoid Expected Minor Likely": "BW.Y FA.Y LO.Y SC.Y SU.Y",
    "Prepare Expected Extreme Likely": "BZ.W",
    "Prepare Expected Moderate Likely": "CW.Y",
    "Prepare Expected Minor Likely": "MS.Y",
    "Prepare Future Moderate Possible": "GL.A",
    "Execute Expected Severe Likely": "XH.W EH.W",
    "Execute Expected Moderate Likely": "FZ.W AS.Y DU.Y HT.Y LW.Y WI.Y WW.Y",
    "Monitor Expected Minor Likely": "CF.Y",
}
_OUR_OWN = {
    "Shelter Immediate Extreme Likely": "EW.W",
    "Avoid Immediate Extreme Likely": "SS.W TY.W TS.W",
    "Avoid Immediate Severe Likely": "TR.W DS.W SQ.W",
    "Execute Expected Moderate Likely": "AF.Y MH.Y",
}
_VALUES = {
    level: values
    for table in (_AS_NWS_WRITES, _OUR_OWN)
    for values, levels in table.items()
    for level in levels.split()
}
# A follow-up in one of these products changes the code, and in one the values too.
FOLLOW_UPS = frozenset({"SVS", "FFS", "FLS"})
_IN_A_FLOOD_STATEMENT = {
    "FL.W": "Avoid Immediate Severe Observed",
    "FA.W": "Avoid Immediate Severe Likely",
}
ASHFALL = (Category.MET, Category.GEO)


def _hazard(name: str, code: str | None, values: str) -> Hazard:
    response, urgency, severity, certainty = values.split()
    return Hazard(
        name,
        code,
        ResponseType(response),
        Urgency(urgency),
        Severity(severity),
        Certainty(certainty),
    )


def hazard_of(level: str, category: str | None = None) -> Hazard:
    """For a level such as TO.W, in a product of that category. Codes get added, so any will do."""
    return _hazard_of(level, category == "FLS")


@cache
def _hazard_of(level: str, in_flood_statement: bool) -> Hazard:
    phenomenon, significance = level.split(".")
    word, values = _SIGNIFICANCE.get(significance, ("Message", _SIGNIFICANCE["N"][1]))
    name = _IRREGULAR_NAMES.get(level) or f"{PHENOMENA.get(phenomenon, 'Weather')} {word}"
    values = _VALUES.get(level, values)
    if in_flood_statement:
        values = _IN_A_FLOOD_STATEMENT.get(level, values)
    hazard = _hazard(name, _CODE_OF.get(level), values)
    return replace(hazard, categories=ASHFALL) if phenomenon in ("AF", "MH") else hazard


# Non-weather emergency messages. The product's category is the EAS code.
_RESPONSES = {
    "Evacuate": "EVI",
    "Shelter": "SPW",
    "Avoid": "AVW",
    "Prepare": "AVA",
    "Monitor": "ADR BLU CAE MEP TOE",
    "Execute": "CDW CEM EQW FRW HMW LAE LEW NUW RHW VOW",
}
_BY_KIND = {
    Kind.EXTREME: "Immediate Extreme Observed",
    Kind.WARNING: "Immediate Severe Observed",
    Kind.EMERGENCY: "Immediate Severe Observed",
    Kind.WATCH: "Future Severe Possible",
    Kind.ROUTINE: "Unknown Unknown Unknown",
}
EMERGENCIES = {
    code: replace(
        _hazard(EVENTS[code].name, code, f"{response} {_BY_KIND[EVENTS[code].kind]}"),
        categories=(EVENTS[code].category,),
    )
    for response, codes in _RESPONSES.items()
    for code in codes.split()
}

_STATEMENT = _SIGNIFICANCE["S"][1]
BY_CATEGORY = {
    **EMERGENCIES,
    "SPS": _hazard("Special Weather Statement", "SPS", "Execute Expected Moderate Observed"),
    "HLS": _hazard("Tropical Cyclone Local Statement", "HLS", "Monitor Expected Moderate Likely"),
    "AQA": _hazard("Air Quality Alert", None, "Monitor Unknown Unknown Unknown"),
    "ESF": _hazard("Hydrologic Outlook", None, "Monitor Future Unknown Possible"),
    "SAB": replace(_hazard("Avalanche Advisory", None, _STATEMENT), categories=(Category.GEO,)),
    "MWS": _hazard("Marine Weather Statement", None, _STATEMENT),
    # The rest have VTEC today, except from Pago Pago.
    "SVS": _hazard("Severe Weather Statement", None, _STATEMENT),
    "FFS": _hazard("Flash Flood Statement", None, _STATEMENT),
    "FLS": _hazard("Flood Statement", None, _STATEMENT),
    "TOR": hazard_of("TO.W"),
    "SVR": hazard_of("SV.W"),
    "EWW": hazard_of("EW.W"),
    "SMW": hazard_of("MA.W"),
    "FFW": hazard_of("FF.W"),
    "SQW": hazard_of("SQ.W"),
    "DSW": hazard_of("DS.W"),
    "FLW": hazard_of("FL.W"),
    "FFA": hazard_of("FF.A"),
}
"""For a product with no VTEC."""

BY_HEADLINE = {
    category: _hazard(name, None, _STATEMENT)
    for category, name in {
        "CFW": "Coastal Hazard Message",
        "MWW": "Marine Weather Message",
        "NPW": "Weather Message",
        "RFW": "Fire Weather Message",
        "TCV": "Tropical Cyclone Message",
        "WCN": "Watch County Notification",
        "WSW": "Winter Weather Message",
    }.items()
}
"""Products that carry many events. With no VTEC a headline names one; failing that, it is this."""


def hazard_named(headline: str) -> Hazard | None:
    """The event that a headline opens with, as in HIGH SURF ADVISORY REMAINS IN EFFECT."""
    words = headline.upper().removeprefix("THE ").removeprefix("AN ").removeprefix("A ").split()
    names = (" ".join(words[:count]) for count in range(2, 8))
    return next((hazard_of(_levels()[name]) for name in names if name in _levels()), None)


@cache
def _levels() -> dict[str, str]:
    levels = [f"{phenomenon}.{each}" for phenomenon in reversed(PHENOMENA) for each in "WAYS"]
    return {hazard_of(level).name.upper(): level for level in levels}
