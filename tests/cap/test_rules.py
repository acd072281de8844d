"""One broken message for every check, and the tables and the manual kept in step."""

# ruff: noqa: E501  (the table keeps one case to a line)

import re
import struct
from base64 import b64encode
from dataclasses import replace
from datetime import UTC, timedelta
from decimal import Decimal

import pytest

from capbridge.cap.document import XMLDSIG
from capbridge.cap.model import Pair, Resource
from capbridge.cap.rules import CHECKS, levels, rule_id
from capbridge.cap.validate import PROFILES, validate
from tests import samples
from tests.samples import SENT
from tests.support import ROOT

SQUARE = "60,-149 61,-149 61,-148 60,-148 60,-149"
WEA = {"CMAMtext": "Leave now", "WEAHandling": "Imminent Threat"}
HOUR = timedelta(hours=1)


def place(*locations, **changes):
    return replace(samples.area(*locations), **{"polygons": (SQUARE,), **changes})


def cap(parameters=None, **changes):
    """With no changes, a message on which no profile has anything to say."""
    named = {"EAS-ORG": "CIV", **WEA, **(parameters or {})}
    defaults = {
        "source": "Dispatch",
        "sender_name": "120000,Example Borough,Dispatch",
        "areas": (place("002122"),),
        "parameters": tuple(Pair(*pair) for pair in named.items() if pair[1] is not None),
    }
    return samples.cap(**{**defaults, **changes})


def area(**changes):
    return cap(areas=(place("002122", **changes),))


def resource(description="EAS Broadcast Content", mime="audio/x-ipaws-audio-mp3", **changes):
    return cap(resources=(Resource(resource_desc=description, mime_type=mime, **changes),))


def audio(head):
    return resource(deref_uri=b64encode(head + bytes(30)).decode())


def wav(channels, rate):
    return b"RIFF\0\0\0\0WAVEfmt " + struct.pack("<IHHIIHH", 16, 1, channels, rate, 0, 2, 16)


def signed(content):
    signature = f'<Signature xmlns="{XMLDSIG}">{content}</Signature></alert>'
    return cap().replace(b"</alert>", signature.encode())


def ring(corners):
    points = [f"{60 + n / 1000},{-149 + n * n / 10000:.4f}" for n in range(corners - 1)]
    return (" ".join([*points, points[0]]),)


def sent(moment):
    return cap().replace(b"2026-03-04T09:30:00-09:00", moment)


# key, profile, level, last step of the path, message
CASES = [
    ("limit", "cap", "error", "sent", sent(b"0001-01-01T00:00:00-00:00")),
    ("limit", "cap", "error", "references", cap(references="a " * 10_001)),
    ("C1", "cap", "error", "identifier", cap(identifier="a&b")),
    ("C1", "cap", "error", "sender", cap(sender="")),
    ("C1", "cap", "error", "sender", cap(sender="a\n")),
    ("C2", "cap", "warning", "sent", sent(b"2026-03-04T18:30:00+00:00")),
    ("C3", "cap", "error", "scope", cap(scope="Private", addresses=" ")),
    ("C4", "cap", "warning", "scope", cap(scope="Restricted")),
    ("C4", "cap", "warning", "restriction", cap(restriction="Police")),
    ("C5", "cap", "error", "incidents", cap(incidents='one "two three')),
    ("C6", "cap", "error", "references", cap(references="a,b")),
    ("C7", "cap", "warning", "msgType", cap(msg_type="Ack")),
    ("C7", "ipaws", "error", "msgType", cap(msg_type="Update")),
    ("C8", "cap", "warning", "status", cap(status="Exercise")),
    ("C8", "cap", "warning", "msgType", cap(msg_type="Error")),
    ("C9", "cap", "error", "polygon", area(polygons=("-149,60 -149,61 -148,61 -149,60",))),
    ("C9", "cap", "error", "circle", area(circles=("60,181 1",))),
    ("C10", "cap", "error", "polygon", area(polygons=("1,1 2,2 1,1",))),
    ("C10", "cap", "error", "polygon", area(polygons=("1,1 2,2 3,1 1,2",))),
    ("C10/empty", "cap", "warning", "polygon", area(polygons=("",))),
    ("C11", "cap", "error", "circle", area(circles=("60,-149,5",))),
    ("C11/empty", "cap", "warning", "circle", area(circles=(" ",))),
    ("C12", "cap", "error", "ceiling", area(ceiling=Decimal(5))),
    ("C13", "cap", "warning", "web", cap(web="example.org/x")),
    ("C14", "cap", "warning", "uri", resource(uri="a.mp3")),
    ("C15", "cap", "warning", "mimeType", resource(mime="mp3")),
    ("C15", "cap", "warning", "derefUri", resource(deref_uri="AAAAA")),
    ("C15", "cap", "warning", "derefUri", resource(deref_uri="AA==AAAA")),
    ("C15", "cap", "warning", "digest", resource(digest="abc")),
    ("C16", "cap", "warning", "resource", resource(uri="https://example.org/a")),
    ("C18", "cap", "warning", "valueName", cap({"F.I.P.S.": "1"})),
    ("C18", "cap", "warning", "valueName", cap(event_codes=(Pair("same", "EVI"),))),
    ("C19", "cap", "warning", "area", area(polygons=())),
    ("C20", "cap", "warning", "responseType", cap(response_types=("Assess",))),
    ("C21", "cap", "warning", "certainty", cap(certainty="Very Likely")),
    ("C22", "cap", "warning", "headline", cap(headline="Go&nbsp;now")),
    ("C23", "cap", "error", "Signature", signed("<SignedInfo><Reference/></SignedInfo>")),
    ("C23/empty", "cap", "warning", "Signature", signed("")),
    ("expires-order/sent", "cap", "warning", "expires", cap(expires=SENT.astimezone(UTC))),
    ("expires-order/sent", "eas", "error", "expires", cap(expires=SENT)),
    ("expires-order/start", "cap", "warning", "expires", cap(onset=SENT + 2 * HOUR)),
    ("expired", "cap", "warning", "expires", cap(sent=SENT - HOUR)),
    ("reference-order", "cap", "warning", "references", cap(references="a,b,2027-01-01T00:00:00-00:00")),
    ("reference-order", "cap", "warning", "references", cap(references=str(samples.alert().identity))),
    ("ceiling-order", "cap", "warning", "ceiling", area(altitude=Decimal(10), ceiling=Decimal(9))),
    ("negative/radius", "cap", "warning", "circle", area(circles=("1,1 -1",))),
    ("negative/size", "cap", "warning", "size", resource(size=-1)),
    ("self-crossing", "cap", "warning", "polygon", area(polygons=("0,0 1,1 1,0 0,1 0,0",))),
    ("html", "cap", "warning", "description", cap(description="Go<br/>now")),
    ("ipaws-version", "ipaws", "error", "alert", cap().replace(b"cap:1.2", b"cap:1.1")),
    ("P1", "ipaws", "warning", "status", cap(status="Test")),
    ("P1", "wea", "error", "status", cap(status="Test")),
    ("P2", "ipaws", "error", "code", cap(codes=("IPAWSv1",))),
    ("P3", "ipaws", "error", "references", cap(msg_type="Cancel", references="")),
    ("P4", "ipaws", "error", "eventCode", cap(infos=(samples.info(), samples.info(code="CEM")))),
    ("P4", "ipaws", "error", "category", cap(infos=(samples.info(), samples.info(categories=("Met",))))),
    ("P5", "ipaws", "error", "info", cap(event_codes=())),
    ("P5", "ipaws", "error", "eventCode", cap(code="evi")),
    ("P5", "ipaws", "error", "eventCode[2]", cap(event_codes=(Pair("SAME", "EVI"),) * 2)),
    ("P5/same", "ipaws", "warning", "eventCode", cap(event_codes=(Pair("OWN", "x"),))),
    ("P5/same", "nwem", "error", "eventCode", cap(event_codes=(Pair("OWN", "x"),))),
    ("P6", "ipaws", "warning", "effective", cap(effective=SENT + HOUR / 2)),
    ("P7", "ipaws", "error", "info", cap(expires=None)),
    ("P8", "ipaws", "warning", "instruction", cap(instruction=" ")),
    ("P9", "eas", "error", "parameter[1]", cap({"EAS-ORG": "EAN"})),
    ("P9/missing", "eas", "error", "info", cap({"EAS-ORG": None})),
    ("P9/unblocked", "ipaws", "warning", "info", cap({"EAS-ORG": None})),
    ("P10", "ipaws", "warning", "parameter[4]", cap({"EAS-Must-Carry": "yes"})),
    ("P11", "wea", "error", "parameter[2]", cap({"CMAMtext": "x" * 91})),
    ("P12", "ipaws", "warning", "resourceDesc", resource("Audio")),
    ("P13", "ipaws", "error", "mimeType", resource(mime="audio/mpeg")),
    ("P13", "eas", "warning", "mimeType", resource(mime="audio/mpeg")),
    ("P14", "ipaws", "error", "info", cap(areas=())),
    ("P15", "ipaws", "warning", "area", cap(areas=(place(),))),
    ("P15", "eas", "error", "geocode", cap(areas=(place("02122"),))),
    ("P16", "ipaws", "warning", "area", cap(areas=(place("000000"),))),
    ("P17", "ipaws", "warning", "area", area(polygons=())),
    ("P18", "ipaws", "error", "sent", sent(b"2026-03-04T18:30:00Z")),
    ("P21", "ipaws", "warning", "derefUri", audio(wav(2, 22050))),
    ("P21", "ipaws", "warning", "derefUri", audio(b"ID3\4\0\0\0\0\0\1x\xff\xfb\x54\xc0")),
    ("P21", "ipaws", "warning", "derefUri", audio(b"OggS")),
    ("channel-public", "eas", "error", "scope", cap(scope="Restricted")),
    ("channel-public", "wea", "error", "msgType", cap(msg_type="Ack")),
    ("channel-info", "eas", "error", "alert", cap(infos=())),
    ("channel-name", "eas", "warning", "parameter[4]", cap({"BLOCKCHANNEL": "EAS,NWEM"})),
    ("channel-clock", "eas", "warning", "sent", cap(sent=SENT + timedelta(seconds=301))),
    ("channel-duration", "eas", "warning", "expires", cap(expires=SENT + HOUR / 15)),
    ("channel-identity", "eas", "warning", "identifier", cap(identifier="a/b")),
    ("channel-source", "eas", "warning", "source", cap(source="x" * 31)),
    ("channel-polygon", "eas", "warning", "polygon", area(polygons=ring(201))),
    ("channel-polygon", "eas", "warning", "polygon", area(polygons=(SQUARE + " ",))),
    ("channel-polygon", "eas", "warning", "polygon", area(polygons=("1,1 2,2 3,3 1,1",))),
    ("channel-polygon", "eas", "warning", "polygon", area(polygons=("1,1 2,2 2,2 3,1 1,1",))),
    ("channel-link", "eas", "warning", "web", cap(web="https://example.org/?a")),
    ("same-description", "nwem", "warning", "info", cap(description=None)),
    ("same-duration", "eas", "warning", "expires", cap(expires=SENT + 100 * HOUR)),
    ("same-locations", "eas", "warning", "geocode[32]", cap(areas=(place(*["002122"] * 32),))),
    ("same-text", "eas", "warning", "description", cap(description="x" * 1800)),
    ("eas-blocked", "eas", "warning", "parameter[4]", cap({"BLOCKCHANNEL": "EAS"})),
    ("eas-first-area", "eas", "error", "area[1]", cap(areas=(place(), place("002122")))),
    ("eas-other-areas", "eas", "warning", "area[2]", cap(areas=(place("002122"), place("002020")))),
    ("nwem-blocked", "nwem", "warning", "parameter[4]", cap({"BLOCKCHANNEL": "NWEM"})),
    ("nwem-shapes", "nwem", "warning", "circle", area(circles=("1,1 1",))),
    ("nwem-shapes", "nwem", "warning", "polygon", area(polygons=ring(21))),
    ("nwem-sender-name", "nwem", "warning", "senderName", cap(sender_name="Borough")),
    ("wea-blocked", "wea", "warning", "parameter[4]", cap({"BLOCKCHANNEL": "CMAS"})),
    ("wea-long-text", "wea", "error", "parameter[4]", cap({"CMAMlongtext": "x" * 361})),
    ("wea-imminent-threat", "wea", "error", "severity", cap(severity="Minor")),
    ("wea-levels", "wea", "warning", "urgency", cap({"WEAHandling": "Public Safety"}, urgency="Past")),
    ("wea-duration", "wea", "warning", "expires", cap(expires=SENT + 25 * HOUR)),
    ("wea-text", "wea", "warning", "info", cap({"CMAMtext": None})),
    ("wea-text", "wea", "warning", "parameter[2]", cap({"CMAMtext": "a|b"})),
    ("wea-handling", "wea", "warning", "parameter[3]", cap({"WEAHandling": "Urgent"})),
    ("wea-event", "wea", "warning", "eventCode", cap({"WEAHandling": "Amber"})),
    ("wea-language", "wea", "warning", "language", cap(language="fr-CA")),
    ("wea-response", "wea", "warning", "responseType", cap(response_types=("AllClear",))),
    ("wea-shapes", "wea", "warning", "area", area(polygons=ring(100), circles=("1,1 1",))),
    ("wea-shapes", "wea", "warning", "circle", area(circles=("1.00001,1 1",))),
    ("wea-bypass", "wea", "warning", "parameter[4]", cap({"DBGFBYPASS": "1"})),
]  # fmt: skip

FAULTLESS = [
    cap(),
    cap({"CMAMtext": "x" * 90, "CMAMlongtext": "x" * 360, "EAS-Must-Carry": "TRUE"}),
    cap({"EAS-ORG": "WXR"}, code="TOR", expires=SENT + 24 * HOUR),
    cap(restriction="", references="", addresses='one "two three"'),
    cap(msg_type="Cancel", references="a,b,2026-03-04T18:00:00-00:00", infos=()),
    cap(areas=(place(*["002122"] * 31),), description="Winds < 20 mph & rain; gusts > 30"),
    cap({"WEAHandling": "Presidential"}, code="EAN", areas=(place("000000"),)),
    area(polygons=ring(20), altitude=Decimal(0), ceiling=Decimal(0)),
    audio(wav(1, 22050)),
    audio(b"\xff\xfb\x50\xc0"),
    resource("Map", "image/png; x=y", uri="map.png", deref_uri="AAAA\n AA=\n=\n", digest="0" * 40),
]


@pytest.mark.parametrize(
    ("key", "profile", "level", "step", "data"), CASES, ids=[case[0] for case in CASES]
)
def test_a_broken_rule_is_found_at_its_place(key, profile, level, step, data):
    findings = validate(data, [profile], now=SENT).findings
    (finding,) = [finding for finding in findings if finding.rule == rule_id(key)]
    assert (finding.level, finding.path.rpartition("/")[2]) == (level, step)
    assert f"<{step.partition('[')[0]}".encode() in data.splitlines()[finding.line - 1]


@pytest.mark.parametrize("data", FAULTLESS, ids=range(len(FAULTLESS)))
def test_a_message_at_the_limits_has_no_findings(data):
    assert validate(data, PROFILES, now=SENT).findings == ()


def test_an_alert_blocked_from_eas_and_nwem_needs_no_originator():
    blocks = (Pair("BLOCKCHANNEL", "EAS"), Pair("BLOCKCHANNEL", "NWEM"))
    data = samples.cap(parameters=blocks, areas=(place("002122"),))
    assert validate(data, ["ipaws"]).findings == ()


def test_every_check_is_in_a_profile_and_has_a_case():
    used = {key for name in PROFILES for key in levels(frozenset([name]))}
    assert set(CHECKS) == used == {case[0] for case in CASES}


def level_cell(rule):
    """The manual's Level column: each check's level, named again where a profile changes it."""
    cells = []
    for key in [key for key in CHECKS if rule_id(key) == rule]:
        level = {name: levels(frozenset([name])).get(key, "off") for name in PROFILES}
        base = {"cap": "off", "ipaws": level["cap"]}
        changes = {}
        for name in PROFILES:
            if level[name] != base.get(name, level["ipaws"]):
                changes.setdefault(str(level[name]), []).append(name)
        part = key.partition("/")[2]
        text = ", ".join(f"{word} in {' '.join(names)}" for word, names in changes.items())
        cells.append(f"*{part}*: {text}" if part else text)
    return "; ".join(cells)


def test_the_manual_lists_every_rule_with_its_levels():
    manual = (ROOT / "docs/rules.md").read_text(encoding="utf-8")
    rows = dict(re.findall(r"^\| `([\w-]+)` \| ([^|]+) \| [^|]+ \|$", manual, re.MULTILINE))
    checked = {rule_id(key) for key in CHECKS}
    numbered = {f"C{n}" for n in range(1, 24)} | {f"P{n}" for n in range(1, 22)}
    assert set(rows) == checked | numbered | {"xml", "encoding", "schema", "upgrade"}
    assert {rule: rows[rule] for rule in checked} == {rule: level_cell(rule) for rule in checked}
    assert {rows[rule] for rule in numbered - checked} == {"not checked"}
