"""The Volcano Observatory Notice for Aviation: numbered, Amendment 82 and Icelandic forms."""

import re
from datetime import datetime

from capbridge.cap.model import Certainty, Info
from capbridge.products.icao.bundles import one_by_one
from capbridge.products.icao.message import Volcano, make_alert, make_info, make_reading, parameters
from capbridge.products.reading import Context, Reading
from capbridge.products.series import SeriesNotice
from capbridge.products.volcano import fields as f
from capbridge.products.volcano.scales import BY_COLOUR, responses
from capbridge.products.words import collapsed

KIND = "vona"
EVENT = "Volcano Observatory Notice for Aviation"

_CODE = r"(?:Aviation )?Colou?r Code"
_IN_WORDS = {
    "issued": "Issued",
    "volcano": "Volcano",
    "colour": f"Current {_CODE}",
    "previous": f"Previous {_CODE}",
    "office": "Source",
    "number": "Notice Number",
    "position": "(?:Volcano )?Location",
    "area": "Area",
    "summit": "(?:Summit )?Elevation",
    "summary": "(?:Volcanic )?Activity Summary",
    "height": "(?:Volcanic )?cloud height",
    "cloud": "Other (?:volcanic )?cloud information",
    "remarks": "Remarks",
    "contacts": "Contacts?",
    "next": "Next Notice",
}
_NUMBERED = f.Labels(_IN_WORDS, prefix=r"\(\d{1,2}\) ?")
_UNNUMBERED = f.Labels(_IN_WORDS)
_ICELANDIC = f.Labels(
    _IN_WORDS | {"issued": "Time", "volcano": "Volcano id", "colour": f"(?:Current )?{_CODE}"}
)
_AMENDMENT_82 = f.Labels(
    {
        "issued": "DTG",
        "volcano": "VOLCANO",
        "position": "PSN",
        "area": "AREA",
        "summit": "(?:SOURCE|SUMMIT) ELEV",
        "number": "NOTICE NR",
        "colour": f"CURRENT {_CODE}",
        "previous": f"PREVIOUS {_CODE}",
        "office": "SVO",
        "summary": "ACT STS",
        "onset": "ONSET",
        "duration": "DUR",
        "height": "VA CLD HGT",
        "source": "HGT SOURCE",
        "movement": "MOV",
        "contacts": "CTC",
        "remarks": "RMK",
        "next": "NXT NOTICE",
    }
)
_TITLE = r"VOLCANO OBSERVATORY NOTI(?:CE|FICATION) (?:FOR|TO) AVIATION(?: ?\(VONA\)| - VONA)?"
NUMBERED_START = re.compile(rf"\(1\) ?{_TITLE}", f.FLAGS)
_ICELANDIC_FIELDS = re.compile(rf"\bTime ?:.{{0,60}}?{_CODE} ?:.{{0,80}}?Volcano id ?:", f.FLAGS)
_ICELANDIC_TITLE = re.compile(rf".*(?:{_CODE}|{_TITLE})", f.FLAGS)
_FORMS = (
    (re.compile(r"(?<!\()\bVONA (?:(?!VA ADVISORY)[^()]){0,60}?DTG ?:", f.FLAGS), _AMENDMENT_82),
    (re.compile(rf"(?:\(1\) ?)?{_TITLE}.{{0,80}}?\(2\) ?Issued", f.FLAGS), _NUMBERED),
    (re.compile(rf"{_TITLE}.{{0,80}}?\bIssued ?:", f.FLAGS), _UNNUMBERED),
)
_ICELAND = "Icelandic Meteorological Office"
_NO_COLOUR = (*f.NOT_GIVEN, "GREY", "GRAY")
_ERUPTING = re.compile(r"ERUPTION (?:OCCURR?ED|ONGOING)", f.FLAGS)


def _read_one(text: str, context: Context) -> Reading | None:
    warnings: list[str] = []
    doubts: list[str] = []
    if not (notices := notices_in(collapsed(text), text, context, warnings, doubts)) and not doubts:
        return None
    return make_reading(KIND, text, notices, warnings, doubts)


read = one_by_one(_read_one, re.compile("|".join(start.pattern for start, _ in _FORMS), f.FLAGS))


def notices_in(
    words: str, text: str, context: Context, warnings: list[str], doubts: list[str]
) -> list[SeriesNotice]:
    """Of the VONA that `words` open with, if any. `text` is the whole product, for its marks."""
    words, fields = _split(words.removesuffix("NNNN").rstrip("= "))
    if not fields:
        return []
    if not (sent := f.time_of(fields.get("issued"))):
        doubts.append("the VONA has no readable time of issue")
        return []
    volcano = f.volcano_of(fields.get("volcano", ""), fields.get("position"), warnings)
    if not (volcano.name or volcano.number):
        doubts.append("the VONA names no volcano")
    if not f.code_of(fields.get("colour"), (*BY_COLOUR, *_NO_COLOUR)):
        doubts.append("the VONA has no readable colour code")
    if fields.keys().isdisjoint(("summary", "height", "remarks", "contacts")):
        doubts.append("the VONA is cut off before it says what the volcano is doing")
    info = _info(words, fields, volcano, sent)
    alert = make_alert(KIND, text, context, sent=sent, infos=[info], identity=words)
    return [SeriesNotice(alert, (volcano.key(KIND, _initials(info.sender_name or "")),))]


def _split(words: str) -> tuple[str, dict[str, str]]:
    """The notice from its title on, and its fields."""
    for start, labels in _FORMS:
        if found := start.search(words, 0, f.TITLE_REACH):
            return words[found.start() :], labels.split(words[found.start() :])
    if found := _ICELANDIC_FIELDS.search(words, 0, f.TITLE_REACH):
        above, words = words[: found.start()], words[found.start() :]
        title = _ICELANDIC_TITLE.match(above)
        name = " ".join(above[title.end() if title else 0 :].split()[-4:])
        fields = _ICELANDIC.split(words)
        named = {"volcano": f"{name} {fields.get('volcano', '')}"}
        return f"{name} {words}".strip(), {"office": _ICELAND} | fields | named
    return words, {}


def _initials(office: str) -> str:
    """An observatory signs both as HVO and in full."""
    names = office.partition("(")[0].split()
    return "".join(name[0] for name in names) if len(names) > 1 else "".join(names)


def _info(words: str, fields: dict[str, str], volcano: Volcano, sent: datetime) -> Info:
    colour, previous = (f.code_of(fields.get(name), BY_COLOUR) for name in ("colour", "previous"))
    grade, life = BY_COLOUR[colour or "UNASSIGNED"]
    # Only the Amendment 82 form has a coded activity; the others have prose there.
    activity = f.stated(fields.get("summary")) if words[:5].upper() == "VONA " else None
    if _ERUPTING.match(activity or ""):
        grade = (grade[0], grade[1], Certainty.OBSERVED)
    due = f.time_of(fields.get("next"))
    change = f" (was {previous})" if previous not in (None, colour) else ""
    movement = f.stated(fields.get("movement"))
    return make_info(
        EVENT,
        grade,
        office=f.stated(fields.get("office")),
        headline=f"{volcano.name or 'Volcano'}: aviation colour code {colour or 'not given'}"
        + change,
        text=words,
        expires=due if due and due > sent else sent + life,
        onset=f.time_of(fields.get("onset")),
        responses=responses(colour, previous),
        areas=[volcano.area(f.ash_levels(fields.get("height")))],
        parameters=volcano.parameters
        + parameters(
            AviationColourCode=colour,
            PreviousAviationColourCode=previous,
            NoticeNumber=f.stated(fields.get("number")),
            SummitElevationFt=f.summit_ft(fields.get("summit")),
            ActivityStatus=activity,
            Movement=None if f.code_of(movement, ["NO"]) else movement,
        ),
    )
