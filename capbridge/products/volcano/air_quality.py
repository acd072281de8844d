"""The air-quality advisory of Alaska's Department of Environmental Conservation, for ash."""

import re
from datetime import datetime, timedelta

from capbridge.cap.model import Area, Category, Certainty, Severity, Urgency
from capbridge.products.icao.message import (
    make_alert,
    make_info,
    make_reading,
    parameters,
    series_key,
)
from capbridge.products.reading import Context, Outcome, Reading, fingerprint
from capbridge.products.series import SeriesNotice
from capbridge.products.volcano import fields as f
from capbridge.products.words import collapsed

KIND = "air-quality-advisory"
EVENT = "Air Quality Advisory"
DEFAULT_LIFE = timedelta(hours=24)

_OFFICE = "Alaska Department of Environmental Conservation"
_TITLE = re.compile(r"AIR QUALITY ADVISORY.{0,200}?LOCATION(?:\(S\)|S)? IMPACTED ?:", f.FLAGS)
_LABELS = f.Labels(
    {
        "area": r"LOCATION(?:\(S\)|S)? IMPACTED",
        "issued": "TIME/DATE OF (?:THE )?UPDATE",
        "valid": "VALID TIME",
        "next": "TIME/DATE OF (?:THE )?NEXT REPORT",
        "advisory": "(?<!QUALITY )ADVISORY",
        "health": "(?:VOLCANIC DUST|VOLCANIC ASH|SMOKE) AND PUBLIC IMPACT",
        "more": "FOR MORE INFORMATION",
    }
)
_NUMBER = re.compile(r"# ?(\d{4}-[\w-]{1,20})")
_VOLCANIC = re.compile(r"\bVOLCAN|\bASH ?FALL", f.FLAGS)
_NAME = r"((?:(?:Mount|Mt\.|Great) )?[A-Z][a-z]{2,20}) Volcano\b(?! Observatory)"
# The pointer to the observatory spells the name as the observatory does.
_NAMES = (re.compile(rf"information about (?:the )?{_NAME}"), re.compile(rf"\b(?!The ){_NAME}"))
_DEPTH = re.compile(
    r"\b(trace|minor|substantial|heavy) (?:amounts? of )?(?:volcanic )?ash", f.FLAGS
)
_INDEX = re.compile(
    r"\b(?:AQI\)?|Air Quality Index)(?: values?)?(?: is| of| at| reached|:)? "
    r"(?:\d{1,3} ?(?:-|to) ?)?(\d{2,3})\b",
    f.FLAGS,
)


def read(text: str, context: Context) -> Reading | None:
    words = collapsed(text)
    if not (title := _TITLE.search(words, 0, f.TITLE_REACH)):
        return None
    words = words[title.start() :]
    fields = _LABELS.split(words)
    if not fields.get("advisory"):
        return Reading(KIND, Outcome.HELD, "the advisory is cut off before its text")
    if not _VOLCANIC.search(f"{title[0]} {fields['advisory']}"):
        return Reading(KIND, Outcome.IGNORED, "an air-quality advisory that is not about ash")
    issued = f.times_in(fields.get("issued"), alaskan=True)
    area = fields.get("area", "").rstrip(". ")
    if not (issued and area):
        lacks = "area" if issued else "time of issue"
        return Reading(KIND, Outcome.HELD, f"the advisory has no readable {lacks}")
    warnings = ["its area is only words; times with no zone are taken as Alaska's"]
    number, depth = _NUMBER.search(title[0]), _DEPTH.search(fields["advisory"])
    volcano = next((found[1] for name in _NAMES if (found := name.search(words))), None)
    index = max(map(int, _INDEX.findall(fields["advisory"])), default=0)
    info = make_info(
        EVENT,
        (Urgency.EXPECTED, _severity(index), Certainty.POSSIBLE),
        office=_OFFICE,
        headline=f"{EVENT} for {area}",
        text=words,
        expires=_expiry(issued[0], fields, warnings),
        categories=(Category.HEALTH, Category.ENV),
        areas=[Area(area_desc=area)],
        parameters=parameters(
            VolcanoName=volcano,
            NoticeNumber=number[1] if number else None,
            Ashfall=depth[1].lower() if depth else None,
            AirQualityIndex=str(index) if index else None,
        ),
    )
    alert = make_alert(KIND, text, context, sent=issued[0], infos=[info], identity=words)
    # A later advisory keeps the number, or has a new one for the same places.
    keys = (series_key(KIND, each) for each in (fingerprint(area), number and number[1]) if each)
    return make_reading(KIND, text, [SeriesNotice(alert, tuple(keys))], warnings)


def _severity(index: int) -> Severity:
    """By the Air Quality Index, which is 0 where the advisory gives none."""
    if index > 200:
        return Severity.SEVERE
    return Severity.MODERATE if index > 100 else Severity.MINOR


def _expiry(sent: datetime, fields: dict[str, str], warnings: list[str]) -> datetime:
    for name in ("valid", "next"):
        times = f.times_in(fields.get(name), alaskan=True)
        starts = len(times) == 1 and re.search("further notice", fields[name], f.FLAGS)
        if times and times[-1] > sent and not starts:
            return times[-1]
    warnings.append("it states no end and no next report, so it lasts 24 hours")
    return sent + DEFAULT_LIFE
