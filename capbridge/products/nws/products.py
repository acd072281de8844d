"""The format for NWS warnings, watches, advisories, statements and relayed emergency messages."""

import re

from capbridge.products.heading import Heading, read_heading
from capbridge.products.nws.bulletin import VTEC_LINE, Bulletin, parse_bulletin, proper_text
from capbridge.products.nws.events import side_by_side
from capbridge.products.nws.hazards import BY_CATEGORY, BY_HEADLINE
from capbridge.products.nws.holding import TEST_WORDS, causes_to_hold
from capbridge.products.nws.notices import Issue, segment_notices
from capbridge.products.nws.prose import read_prose
from capbridge.products.nws.ugc import find_ugcs
from capbridge.products.nws.uncoded import category_of
from capbridge.products.reading import Context, Outcome, Reading, fingerprint

KIND = "nws"
_KNOWN = BY_CATEGORY.keys() | BY_HEADLINE.keys()
_MAY_LACK_A_UGC = ("ADR", "AQA", "ESF", "SAB")
# National summaries repeat the events of the local offices, under another office's name.
_NATIONAL = re.compile(r"WOU.*|TCV(?:AT|EP|CP)[0-9]")
_CAP = re.compile(r"\s*+<(?:\?xml|(?:\w+:)?alert)\b")


def read(text: str, context: Context) -> Reading | None:
    heading = read_heading(text)
    if not _is_ours(text, heading):
        return None
    if heading and (twin := _repeats(heading)):
        return Reading(KIND, Outcome.IGNORED, twin)
    bulletin = parse_bulletin(text, context)
    category = category_of(bulletin)
    coded = bulletin.has_vtec
    if not (coded or bulletin.doubts or category in _KNOWN):
        return None
    if not bulletin.segments:
        if category in _MAY_LACK_A_UGC:
            return Reading(KIND, Outcome.IGNORED, f"this {category} is for no zone")
        lacks = "it has no readable UGC, so its area is in doubt; it may be cut off"
        return Reading(KIND, Outcome.HELD, next(iter(bulletin.doubts), lacks))

    numbers = [
        number
        for number, segment in enumerate(bulletin.segments, 1)
        if segment.vtecs or (not coded and category in _KNOWN)
    ]
    category = category or "NWS"
    # River products can put a UGC of their own above the overview.
    first = bulletin.segments[0]
    overview = read_prose(bulletin.overview or (first.text if numbers[:1] != [1] else ""))
    identifier = f"{category}-{fingerprint(proper_text(text, bulletin))}"
    issue = Issue(bulletin, category, identifier, overview, context)
    warnings = [*bulletin.warnings, *_losses(bulletin, numbers)]
    notices = side_by_side([each for n in numbers for each in segment_notices(issue, n, warnings)])
    segments = [bulletin.segments[number - 1] for number in numbers]
    if causes := list(causes_to_hold(text, bulletin, segments)):
        words = all(cause.startswith(TEST_WORDS) for cause in causes)
        return Reading(KIND, Outcome.HELD, causes[0], notices, tuple(warnings), words)
    if not notices:
        return Reading(KIND, Outcome.IGNORED, "a routine river forecast (ROU), which is no alert")
    return Reading(KIND, Outcome.CONVERTED, None, notices, tuple(warnings))


def _is_ours(text: str, heading: Heading | None) -> bool:
    if _CAP.match(text, heading.end if heading else 0):
        return False
    if heading and heading.category:
        return heading.category in _KNOWN or bool(VTEC_LINE.search(text))
    ugcs = find_ugcs(f"\n{text}")
    return bool(VTEC_LINE.search(f"\n{text}")) or any(match["purge"] for match in ugcs)


def _repeats(heading: Heading) -> str | None:
    awips_id = heading.awips_id or ""
    if _NATIONAL.fullmatch(awips_id):
        return "a national summary of what the local offices issue themselves"
    if awips_id.endswith("SPN") and heading.office == "TJSJ":
        return "the Spanish translation of another product"
    return None


def _losses(bulletin: Bulletin, numbers: list[int]) -> list[str]:
    covered = {ugc for number in numbers for ugc in bulletin.segments[number - 1].ugcs}
    warnings = [
        f"line {segment.line}: {' '.join(segment.ugcs)} has no VTEC there, and is left out"
        for segment in bulletin.segments
        if not covered.issuperset(segment.ugcs)
    ]
    if not bulletin.segments[-1].closed:
        warnings.append("no $$ ends the product, so text, a polygon or segments may be missing")
    return warnings
