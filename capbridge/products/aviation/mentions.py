"""What free text says of volcanoes and ash. All text is in capitals and single-spaced."""

import re

from capbridge.cap.shapes import Point
from capbridge.products.icao.message import Volcano

# Volcano is also a town in California and in Hawaii, and has given its name to wildfires.
_VOLCANO = re.compile(
    r"\bVOLC[AÁ]N(?:IC[AO]?S?|IQUES?|O)?\b(?!,? (?:CA|HI)\b| (?:FIRE|HELIPORT|RD|ROAD)\b)"
    r"|\bERUPT|\bVOLCEX"
)
# Alone, VA is Virginia and ASH is Nashua's airport.
_CLOUD = r"(?:CLDS?|CLOUDS?|PLUMES?|DEPO\w{0,8}|CONTAMINATION|ERUPTION|EMISSIONS?)"
_SURFACE = r"(?:THE )?(?:RWY|TWY|RUNWAY|TAXIWAY|APRON|APN|AD|AERODROME|MOVEMENT AREA)S?"
_ASH = re.compile(
    rf"\b(?:VOLC(?:ANIC)? ASH|(?:VA|ASH) {_CLOUD}|ASH ?FALL|(?:DUE(?: TO)?|RESUSPENDED) VA"
    r"|(?:(?:PRESENCE|TRACES?|LAYERS?|DEPOSITS?|ACCUMULATIONS?|REMOVAL|CONCENTRATIONS?|CLDS?"
    r"|CLOUDS?|PLUMES?) OF|(?:CONTAMINATED|COVERED) (?:BY|WITH|IN)|BECAUSE OF|CAUSED BY) VA"
    rf"|VA (?:(?:PRESENT |OBS |REPORTED )?(?:ON|OVER) {_SURFACE}|FALL(?:OUT)?|REMOVAL|ENCOUNTERS?)"
    r"|CENIZAS? VOLC[AÁ]NICAS?|CENDRES VOLCANIQUES)\b"
)
_EITHER = rf"(?:VOLC(?:ANIC)? )?(?:ASH(?: ?FALL)?|VA)\b(?: {_CLOUD}\b)?"
_FILLER = r"(?:ANY|VISIBLE|VSBL|SIGNS?|EVIDENCE|OF|OR|STEAM|SMOKE|SO2|OBS|OBSERVED|SIG|MORE|SEE)"
_DENIED = re.compile(
    rf"\b(?:NO|NOT|NEG|NEGATIVE|NIL|WITHOUT) (?:{_FILLER} ){{0,4}}{_EITHER}(?: OR {_EITHER})?"
    rf"|\b{_EITHER} (?:(?:IS|WAS) )?"
    r"(?:(?:NOT|NO LONGER) (?:OBS|SEEN|VIS|VSBL|DETECT|ENCOUNT|EXP|PRESENT)|NONE\b)"
)
# Ash that was not met, or not seen in one way, may be there all the same.
_NOT_MET = re.compile(r"ENCOUNT|\bENCTR")
_PLUME = re.compile(r"\b(?:(\w++) )?PLUMES?\b(?! (?:NOT|NO LONGER|NONE|OF STEAM|IS STEAM)\b)")
_NO_ASH_PLUME = ("NO", "NOT", "NEG", "NIL", "OR", "NOR", "STEAM", "SMOKE", "GAS", "SO2", "WHITE")
_BUT = re.compile(
    r"[A-Z ]{0,30}?[ ,.;]{1,3}(?:BUT|HOWEVER|THOUGH|ALTHOUGH),? (?:(?:IS|WAS|STILL|A) ){0,2}"
    r"(?:SEEN|OBS|OBSERVED|VISIBLE|VSBL|EXP|EXPECTED"
    r"|(?:DARK|GR[AE]Y|BROWN|BLACK) (?:CL|PLUME)\w*)\b"
)
_WORD = r"[^\W\d_][\w'-]{0,30}"
_NOT_A_NAME = (
    "PSN|POSITION|NR|ID|VNUM|CAVW|ASH|VA|HAS|IS|IN|AT|ON|AS|AND|OF|FOR|FROM|TO|WITH|WI|THE|DUE"
    "|OBSERVATORY|ACT|ACTIVITY|ERUPTION|ERUPTING|ERUPTED|ALERT|COLOU?R|AVIATION|LOCATED|EXERCISE"
    "|VOLCANO|VOLCANIC|OBS|FCST|WHICH|WILL|MAY|ADVISORY|ELEV|NEAR|ACTIVE|CLD|CLOUD|SFC|UNKNOWN"
)
_PART = rf"(?!(?:{_NOT_A_NAME})\b|[NS]\d|FL\d){_WORD}"
_NAME = rf"((?:ST\. )?{_PART}(?: {_PART}){{0,3}})"
_NAMES = (
    re.compile(rf"\b(?:FOR|OF|FROM|AT|NEAR|TO) (?:THE )?(?:MT\.? )?{_NAME} VOLCANO\b"),
    re.compile(rf"\bVOLC[AÁ]NO?(?: NAME)?(?:: ?| )(?:MT\.? )?{_NAME}"),
    re.compile(rf"\b(?:MT\.?|MOUNT) {_NAME}"),
    re.compile(rf"\b({_PART}) VOLCANO\b"),
)
NUMBER = r"(\d{6}|\d{3,4}-\d\d[-=A-Z]?)(?!\d)"
_NUMBER = re.compile(rf"(?:\b(?:NR|ID|VNUM|CAVW|NUMBER)[ .:#]{{0,3}}|\((?=[\d-]{{6,8}}\))){NUMBER}")
COLOUR = "(RED|ORANGE|YELLOW|GREEN)"
_COLOUR = re.compile(
    rf"(?<!PREVIOUS )(?<!PREVIOUS AVIATION )\b(?:COLOU?R(?: CODE)?|ALERT(?: LEVEL)?|(?<!R )CODE)"
    rf"(?:[ :/]{{1,3}}(?:IS|NOW|HAS|BEEN|WAS|RAISED|LOWERED|CHANGED|REMAINS|AT|TO|FROM \w+)){{0,6}}"
    rf"[ :/]{{1,3}}{COLOUR}\b|\b{COLOUR} (?:ALERT|COLOU?R CODE)\b"
)


def without_denials(text: str) -> str:
    """A denial that the words round it take back is left as a mention of ash."""

    def replacement(denial: re.Match[str]) -> str:
        start, end = denial.span()
        before, after = text[max(0, start - 80) : start], text[end : end + 80]
        plumes = _PLUME.findall(f"{before}.{after}")
        unmet = _NOT_MET.search(denial[0] + after[:9])
        seen = unmet and any(word not in _NO_ASH_PLUME for word in plumes)
        return "VOLCANIC ASH " if seen or _BUT.match(after) else "."

    return _DENIED.sub(replacement, text)


def is_volcanic(text: str) -> bool:
    return bool(_VOLCANO.search(text) or _ASH.search(text))


def has_ash(text: str) -> bool:
    """Not where it says that there is none."""
    rest = without_denials(text)
    plain = re.search(r"\bASH\b", rest) and (_VOLCANO.search(text) or re.search(r"\bMT\b", text))
    return bool(plain or _ASH.search(rest))


def named_volcano(text: str, position: Point | None = None) -> Volcano:
    name = next(filter(None, (pattern.search(text) for pattern in _NAMES)), None)
    number = name and _NUMBER.search(text, name.end(), name.end() + 40)
    return Volcano(name[1] if name else None, number[1] if number else None, position)


def stated_colour(text: str) -> str | None:
    match = _COLOUR.search(text)
    return (match[1] or match[2]) if match else None
