"""Tells the centres' bulletins apart, and decides whether one is real, a test or in doubt."""

import re
from dataclasses import replace

from capbridge.cap.model import Status
from capbridge.products.heading import Heading, read_heading
from capbridge.products.nws.bulletin import Bulletin, parse_bulletin, proper_text
from capbridge.products.nws.vtec import TSUNAMI
from capbridge.products.reading import Context, Outcome, Reading, fingerprint
from capbridge.products.tsunami.extract import read_facts
from capbridge.products.tsunami.layout import FLAGS, paragraphs_of
from capbridge.products.tsunami.marks import titled_test, worded_test
from capbridge.products.tsunami.message import CENTRES, Issuance
from capbridge.products.tsunami.statements import information_notice, is_final, threat_notice
from capbridge.products.tsunami.zoned import contradictions, zone_notices

ALERT, THREAT, INFORMATION = "tsunami", "tsunami-threat", "tsunami-information"

# AWIPS ids, by WMO heading, for a copy that has lost its second line.
_IDS = {
    "WEPA41": "TSUWCA",
    "WEAK51": "TSUAK1",
    "WEAK61": "TSUSPN",
    "WEAK53": "TIBAK1",
    "WEAK63": "TIBSPN",
    "WEXX20": "TSUAT1",
    "WEXX30": "TSUATE",
    "WEXX40": "TSUSPA",
    "WEXX32": "TIBATE",
    "WEXX42": "TIBSPA",
    "WEHW40": "TSUHWX",
    "WEHW42": "TIBHWX",
    "WEGM40": "TSUGUM",
    "WEGM42": "TIBGUM",
    "WEZS40": "TSUPPG",
    "WEZS42": "TIBPPG",
    "WECA60": "TSUCA1",
    "WECA40": "TSUCAR",
    "WECA50": "TSUSP1",
    "WECA42": "TIBCAR",
    "WECA52": "TIBSP1",
    "WEPA40": "TSUPAC",
    "WEPA42": "TIBPAC",
    "WECA41": "TSUCAX",
    "WECA43": "TIBCAX",
}
# Each twin, and the product that it repeats.
_READABLE = {"TSUAK1": "TSUWCA", "TSUATE": "TSUAT1", "TSUCAR": "TSUCA1"}
_SPANISH = {"TSUSPN": "TSUWCA", "TSUSPA": "TSUAT1", "TSUSP1": "TSUCA1"}
_SPANISH |= {"TIBSPN": "TIBAK1", "TIBSPA": "TIBATE", "TIBSP1": "TIBCAR"}
_INTERNATIONAL = frozenset({"TSUPAC", "TSUCAX", "TSUIOX"})
_CIRCUIT_CHECK = "NTXX98"

_OPENING = 4000
_TITLE = re.compile(
    r"^[ .]{0,9}(?:TEST[ .]{1,5})?(?:(?P<public>PUBLIC )?TSUNAMI (?:MESSAGE|BULLETIN|DUMMY)"
    r"|(?P<information>TSUNAMI (?:SEISMIC )?(?:INFORMATION|STATEMENT))"
    r"|(?P<spanish>(?:MENSAJE|BOLET.N INFORMATIVO) DE TSUNAMI))",
    FLAGS | re.MULTILINE,
)
_CENTRE = re.compile(
    r"^ {0,9}(?:NWS )?(?:(PACIFIC)|NATIONAL|WEST COAST/ALASKA) TSUNAMI WARNING CENTER",
    FLAGS | re.MULTILINE,
)
_INFORMATION_HEADLINE = re.compile(r"\.\.[A-Z. ]{0,12}TSUNAMI INFORMATION", FLAGS)
_FOR_GOVERNMENTS = re.compile(r"UNESCO|ADVICE TO GOVERNMENT", FLAGS)
_CARIBBEAN = re.compile(r"CARIBBEAN\s+(?:AND\s+ADJACENT|SEA\.\.\.)", FLAGS)
# What follows the lists of coasts: in today's layout, and in the older one.
_PAST_THE_COASTS = re.compile(r"RECOMMENDED ACTIONS|ADVICE TO GOVERNMENT|\$\\?\$", FLAGS)


def read(text: str, context: Context) -> Reading | None:
    heading = read_heading(text)
    if heading and heading.ttaaii == _CIRCUIT_CHECK:
        return Reading("circuit-check", Outcome.IGNORED, "a circuit check, which is never an alert")
    if not (identity := _identify(heading, text)):
        return None
    office, product = identity
    if product in _SPANISH:
        return _twin("Spanish", _SPANISH[product])
    bulletin = parse_bulletin(text, context)
    if product in _READABLE and not bulletin.has_vtec:
        return _twin("readable", _READABLE[product])
    issuance = Issuance(
        bulletin=bulletin,
        context=context,
        office=office,
        stem=f"{product[:3]}-{fingerprint(proper_text(text, bulletin))}",
        status=Status.ACTUAL,
    )
    if bulletin.has_vtec:
        return _read_coded(issuance, text)
    return _read_worded(issuance, product, text)


def _identify(heading: Heading | None, text: str) -> tuple[str, str] | None:
    """The office and the AWIPS id. With no heading, the words give as much as they can."""
    if heading:
        product = heading.awips_id or ""
        if heading.office in CENTRES and not product.startswith(("TSU", "TIB", "EQI")):
            product = _IDS.get(heading.ttaaii, "")
        if product.startswith(("TSU", "TIB")):
            # A forecast office can relay an alert under its own name, with no codes.
            return (heading.office, product) if _is_from_a_centre(heading, text) else None
        if not (product.startswith("EQI") and heading.office in CENTRES):
            return None
        return (heading.office, product) if "TSUNAMI" in text[:_OPENING].upper() else None
    title, centre = _TITLE.search(text, 0, _OPENING), _CENTRE.search(text, 0, _OPENING)
    if not (title and centre):
        return None
    office = "PHEB" if centre[1] else "PAAQ"
    if title["spanish"] or title["public"]:
        return office, "TSUSPN" if title["spanish"] else "TSUAK1"
    region = ("CAX" if _CARIBBEAN.search(text) else "PAC") if _FOR_GOVERNMENTS.search(text) else ""
    informs = title["information"] or _INFORMATION_HEADLINE.search(text, 0, _OPENING)
    return office, ("TIB" if informs else "TSU") + region


def _is_from_a_centre(heading: Heading, text: str) -> bool:
    return heading.office in CENTRES or f".{TSUNAMI}." in text.upper()


def _twin(sort: str, original: str) -> Reading:
    reason = f"the {sort} twin of {original}, from which the alert is made"
    return Reading(INFORMATION if original.startswith("TIB") else ALERT, Outcome.IGNORED, reason)


def _body(bulletin: Bulletin) -> str:
    return "\n\n".join([bulletin.overview, *(segment.text for segment in bulletin.segments)])


def _read_coded(issuance: Issuance, text: str) -> Reading:
    """The VTEC class gives the status, and words that contradict it hold the bulletin."""
    bulletin = issuance.bulletin
    real = [vtec.product_class in "OX" for each in bulletin.segments for vtec in each.vtecs]
    causes, words = list(bulletin.doubts), None
    if not all(real):
        issuance = replace(issuance, status=Status.TEST)
        if any(real):
            causes.append("its VTEC lines are partly operational and partly test")
    else:
        paragraphs = paragraphs_of(_body(bulletin))
        if words := titled_test(bulletin.masthead.text, paragraphs) or worded_test(text):
            causes.append(f'its VTEC is operational, but its words declare a test: "{words}"')
        causes += contradictions(bulletin.segments)
    warnings = list(bulletin.warnings)
    notices = tuple(zone_notices(issuance, warnings))
    outcome = Outcome.HELD if causes else Outcome.CONVERTED
    only_words = bool(words) and len(causes) == 1
    return Reading(ALERT, outcome, "; ".join(causes) or None, notices, tuple(warnings), only_words)


def _read_worded(issuance: Issuance, product: str, text: str) -> Reading:
    """With no VTEC, a test shows only in words, since it goes out under the live heading."""
    bulletin, body = issuance.bulletin, _body(issuance.bulletin)
    paragraphs = paragraphs_of(body)
    facts, remarks = read_facts(body, bulletin.issued, bulletin.masthead.text)
    warnings, causes = [*bulletin.warnings, *remarks], list(bulletin.doubts)
    informs, region = not product.startswith("TSU"), product[3:] or "ANY"
    kind = INFORMATION if informs else THREAT if product in _INTERNATIONAL else ALERT
    has_event = bool(facts.earthquake.origin or facts.threats)
    if titled_test(bulletin.masthead.text, paragraphs):
        if kind == ALERT or not has_event:
            return Reading(kind, Outcome.IGNORED, "a test, with no alert in it")
        issuance = replace(issuance, status=Status.TEST)
    # With no earthquake and no coast, there is no place that could be named Test.
    elif words := worded_test(text) or (not has_event and titled_test(text, [])):
        causes.append(f'its title is that of a real message, but it says "{words}"')
    if kind == ALERT:
        causes.append("it has no UGC and VTEC, so its level and area are in doubt")
        return Reading(kind, Outcome.HELD, "; ".join(causes), (), tuple(warnings))
    if informs:
        notice = information_notice(issuance, region, body, facts, warnings)
        if not (facts.earthquake.origin or "$$" in text):
            causes.append("it is cut off before it names its earthquake")
    else:
        notice = threat_notice(issuance, region, body, facts)
        if not _PAST_THE_COASTS.search(text):
            causes.append("it is cut off before its list of threatened coasts has ended")
        elif not (facts.threats or is_final(paragraphs, facts)):
            warnings.append("no list of threatened coasts was found")
    outcome = Outcome.HELD if causes else Outcome.CONVERTED
    return Reading(kind, outcome, "; ".join(causes) or None, (notice,), tuple(warnings))
