"""USGS notices with a ground alert level: the Volcanic Activity Notice, and updates."""

import re
from collections.abc import Iterator
from datetime import datetime
from itertools import pairwise

from capbridge.cap.model import Category
from capbridge.products.icao.bundles import one_by_one
from capbridge.products.icao.message import make_alert, make_info, make_reading
from capbridge.products.reading import Context, Notice, Outcome, ProductError, Reading
from capbridge.products.series import SeriesNotice
from capbridge.products.volcano import fields as f
from capbridge.products.volcano import vona, vow
from capbridge.products.volcano.report import Report
from capbridge.products.volcano.scales import BY_COLOUR, BY_LEVEL, responses
from capbridge.products.words import collapsed

VAN, UPDATE = "van", "usgs-update"
MAX_VOLCANOES = 200

_USGS = "U.S. Geological Survey"
_EVENTS = {
    "WARNING": "Volcano Warning",
    "WATCH": "Volcano Watch",
    "ADVISORY": "Volcano Advisory",
}
_LEVEL = "Current (?:Volcano )?Alert Level"
_LABELS = f.Labels(
    {
        "volcano": "Volcano",
        "level": _LEVEL,
        "previous_level": "Previous (?:Volcano )?Alert Level",
        "colour": "Current (?:Aviation )?Colou?r Code",
        "previous_colour": "Previous (?:Aviation )?Colou?r Code",
        "issued": "Issued",
        "office": "Source",
        "number": "Notice Number",
        "position": "Location",
        "summit": "Elevation",
        "area": "Area",
        "summary": "Volcanic Activity Summary",
        "observations": "Recent Observations",
        "hazards": "Hazard Analysis",
        "remarks": "Remarks",
        "contacts": "Contacts?",
        "next": "Next Notice",
    }
)
_VAN_TITLE = re.compile(r"(?:\w{1,6}/USGS )?Volcanic Activity Notice.{0,60}?\bVolcano ?:", f.FLAGS)
_UPDATE_TITLE = re.compile(
    r"(?P<office>(?:\w{1,20} )?VOLCANO OBSERVATORY|NORTHERN MARIANA ISLANDS|AMERICAN SAMOA) "
    r"(?:(?:DAILY|WEEKLY|MONTHLY) UPDATE|STATUS REPORT|(?P<statement>INFORMATION STATEMENT))"
    r"(?=.{0,80}?(?:Geological Survey|\d, \d{4}))",
    f.FLAGS,
)
# A block opens at its number, or at its level when it is for a whole range and has no number.
_NUMBER = r"\((?:VNUM|CAVW) ?#? ?\d"
_BLOCK = re.compile(rf"{_NUMBER}(?:(?:(?!{_NUMBER}).){{0,200}}?{_LEVEL} ?:)?|{_LEVEL} ?:", f.FLAGS)
_LEVEL_LABEL = re.compile(_LEVEL, f.FLAGS)
_NAME_WORD = re.compile(r"(?:ST|MT)\.|[^\W\d_](?:[^\W\d_]|['\u2018\u2019-])*", f.FLAGS)
_MOST_WORDS_IN_A_NAME = 6
_SUMMIT = re.compile(r"Summit Elevation:? (.{1,20})", f.FLAGS)
_CODES = re.compile(r"Colou?r Code ?: ?(?:all )?\w+ ?(?:(?:Activity )?Summary ?: ?)?", f.FLAGS)
_CLOUD = re.compile(r"\[Volcanic cloud height\] ?([^\[]*)", f.FLAGS)


def _read_van(text: str, context: Context) -> Reading | None:
    words = collapsed(text)
    title = _VAN_TITLE.search(words, 0, f.TITLE_REACH)
    # An update can speak of the last notice.
    if not title or _UPDATE_TITLE.search(words[: title.start()]):
        return None
    warnings: list[str] = []
    doubts: list[str] = []
    # A page can carry the matching VONA, above or below.
    other = vona.NUMBERED_START.search(words)
    cut = other.start() if other else len(words)
    if cut > title.start():
        own, aviation = words[title.start() : cut], words[cut:]
    else:
        own, aviation = words[title.start() :], words[cut : title.start()]
    report = _van_report(own.strip(), warnings, doubts)
    notices = _notices(VAN, report, text, context) if report else []
    lacks: list[str] = []
    twins = vona.notices_in(aviation, text, context, warnings, lacks)
    warnings += (f"{lack}, and is left out" for lack in lacks)
    return make_reading(VAN, text, notices + ([] if lacks else [*twins]), warnings, doubts)


read_van = one_by_one(_read_van, _VAN_TITLE)


def _van_report(words: str, warnings: list[str], doubts: list[str]) -> Report | None:
    fields = _LABELS.split(words)
    sent, level = f.time_of(fields.get("issued")), f.code_of(fields.get("level"), BY_LEVEL)
    if not (sent and level):
        doubts.append(f"the notice has no readable {'alert level' if sent else 'time of issue'}")
        return None
    volcano = f.volcano_of(fields.get("volcano", ""), fields.get("position"), warnings)
    if not (volcano.name or volcano.number):
        doubts.append("the notice names no volcano")
    if not (volcano.position or "summary" in fields):
        doubts.append("the notice is cut off before its position and its summary")
    cloud = _CLOUD.search(words)
    return Report(
        volcano=volcano,
        office=f.stated(fields.get("office")) or _USGS,
        sent=sent,
        level=level,
        colour=f.code_of(fields.get("colour"), BY_COLOUR),
        words=words,
        previous_level=f.code_of(fields.get("previous_level"), BY_LEVEL),
        previous_colour=f.code_of(fields.get("previous_colour"), BY_COLOUR),
        number=f.stated(fields.get("number")),
        summit_ft=f.summit_ft(fields.get("summit")),
        height=cloud[1] if cloud else None,
        summary=fields.get("summary", ""),
    )


def read_update(text: str, context: Context) -> Reading | None:
    words = collapsed(text)
    if not (title := _UPDATE_TITLE.search(words, 0, f.TITLE_REACH)):
        return None
    words = words[title.end() :]
    blocks = list(_blocks(words))
    if title["statement"] and not _LEVEL_LABEL.search(words):
        return Reading(UPDATE, Outcome.IGNORED, "a statement that gives no alert level")
    if not blocks:
        return Reading(UPDATE, Outcome.HELD, "the update gives no alert level; it may be cut off")
    if not (sent := f.time_of(words[: blocks[0][0]])):
        return Reading(UPDATE, Outcome.HELD, "the update has no readable time of issue")
    warnings: list[str] = []
    doubts: list[str] = []
    notices: list[Notice] = []
    has_warning = False
    for number, (_, name, block) in enumerate(blocks, 1):
        if report := _block_report(name, block, title["office"].title(), sent, warnings):
            notices += _notices(UPDATE, report, text, context, number)
            has_warning = has_warning or report.level == "WARNING"
        else:
            doubts.append(f"{name or f'volcano {number}'} has no readable name or alert level")
    if has_warning:  # one volcano's damaged block must not hold back another's warning
        warnings, doubts = [*warnings, *(f"{doubt}, and is left out" for doubt in doubts)], []
    return make_reading(UPDATE, text, notices, warnings, doubts)


def _blocks(words: str) -> Iterator[tuple[int, str, str]]:
    """Where each volcano's part starts, its name, and what follows the name."""
    marks: list[tuple[int, str, int]] = []
    for match in _BLOCK.finditer(words):
        # A number with no level after it is prose, unless a position follows or the text ends.
        after = words[match.end() : match.end() + 30]
        if not (match[0].endswith(":") or "°" in after or len(after) < 30):
            continue
        if len(marks) == MAX_VOLCANOES:
            raise ProductError(f"the update has more than the limit of {MAX_VOLCANOES} volcanoes")
        above = words[max(0, match.start() - 200) : match.start()]
        name = _name_ending(above)
        if marks and not name and not match[0].startswith("("):
            continue  # prose that repeats the level
        marks.append((match.start() - len(above) + above.rfind(name), name, match.start()))
    for (start, name, body), (end, _, _) in pairwise([*marks, (len(words), "", 0)]):
        yield start, name, words[body:end].strip()


def _name_ending(words: str) -> str:
    """The run of words in capitals, or else with capital initials, that the text ends in."""
    last = words.split()[: -_MOST_WORDS_IN_A_NAME - 1 : -1]
    fits = str.isupper if last and last[0].isupper() else lambda word: word[0].isupper()
    name: list[str] = []
    for word in last:
        if not (_NAME_WORD.fullmatch(word) and fits(word.replace("\u02bb", "") or word)):
            break
        if word in ("UTC", "AKDT", "AKST", "HST", "PDT", "PST", "MDT", "MST", *BY_COLOUR):
            break  # the end of the date, or of a block with no prose
        name.insert(0, word)
    return " ".join(name)


def _block_report(
    name: str, block: str, office: str, sent: datetime, warnings: list[str]
) -> Report | None:
    fields = _LABELS.split(block)
    place = _LEVEL_LABEL.split(block, maxsplit=1)[0]
    short = re.sub(" VOLCANO$", "", name, flags=f.FLAGS)
    numbered = block.startswith("(")
    if not (level := f.code_of(fields.get("level"), BY_LEVEL)) or not (name or numbered):
        return None
    number = place.partition(")")[0] if numbered else ""
    summit, codes = _SUMMIT.search(place), _CODES.search(block)
    return Report(
        volcano=f.volcano_of(f"{short} {number}", place, warnings),
        office=office,
        sent=sent,
        level=level,
        colour=f.code_of(fields.get("colour"), BY_COLOUR),
        words=f"{name} {block}",
        previous_level=f.code_of(fields.get("previous_level"), BY_LEVEL),
        previous_colour=f.code_of(fields.get("previous_colour"), BY_COLOUR),
        summit_ft=f.summit_ft(summit[1] if summit else None),
        summary=block[codes.end() :] if codes else "",
    )


def _notices(
    kind: str, report: Report, text: str, context: Context, number: int | None = None
) -> list[Notice]:
    grade, life = BY_LEVEL[report.level]
    change = report.previous_level not in (None, report.level)
    info = make_info(
        _EVENTS.get(report.level, "Volcano Statement"),
        grade,
        office=report.office,
        headline=f"{report.volcano.name or 'Volcano'}: alert level {report.level}"
        + (f" (was {report.previous_level})" if change else "")
        + (f", aviation colour code {report.colour}" if report.colour else ""),
        text=report.words,
        expires=report.sent + life,
        categories=(Category.GEO,),
        responses=responses(report.level, report.previous_level),
        areas=[report.volcano.area(f.ash_levels(report.height))],
        parameters=report.parameters,
    )
    identity = f"{report.sent.isoformat()} {report.words}"
    alert = make_alert(
        kind, text, context, sent=report.sent, infos=[info], identity=identity, number=number
    )
    keys = (*report.keys("USGS"), *vow.traces(report))
    return [SeriesNotice(alert, keys), vow.notice(report, alert)]
