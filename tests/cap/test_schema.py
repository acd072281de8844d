"""Our schemas against the official ones, and the explanation of a failure."""

import csv
from copy import deepcopy
from dataclasses import replace
from decimal import Decimal
from functools import cache
from random import Random

import pytest
import xmlschema
from lxml import etree

from capbridge.cap.document import XMLDSIG, parse_document
from capbridge.cap.model import Resource, ResponseType
from capbridge.cap.schema import check_schema
from capbridge.cap.validate import PROFILES, validate
from capbridge.cap.xml import read_alert
from capbridge.errors import CapError
from tests import samples
from tests.support import ROOT, corpus, corpus_files

SIGNATURE = f'<Signature xmlns="{XMLDSIG}"/>'.encode()
EVERY_ELEMENT = samples.cap(
    **dict.fromkeys(["source", "restriction", "addresses", "note", "incidents"], "x"),
    **dict.fromkeys(["audience", "web", "contact"], "https://example.org/"),
    references="",
    effective=samples.SENT,
    onset=samples.SENT,
    response_types=(ResponseType.AVOID,),
    resources=(
        Resource(resource_desc="x", mime_type="a/b", size=1, uri="x", deref_uri="", digest=""),
    ),
    areas=(
        replace(
            samples.area("002122"),
            polygons=("1,1 2,2 3,1 1,1",),
            circles=("1,1 1",),
            altitude=Decimal(1),
            ceiling=Decimal(2),
        ),
    ),
)
TIMES = [
    *(f"2026-03-04T09:30:00{end}" for end in
      ("Z", "", ".5-09:00", "-9:00", "+14:00", "+14:01", "-13:60", ",09:00", "+00:00", "-09:00 ")),
    *(f"{start}-00:00" for start in
      ("2026-02-29T00:00:00", "2026-12-31T24:00:00", "2026-01-01T00:00:60", "0000-01-01T00:00:00",
       "0001-01-01T00:00:00", "9999-12-31T24:00:00", "12026-01-01T00:00:00",
       "-2026-01-01T00:00:00", "\n2026-01-01T00:00:00", "2026-01-01t00:00:00")),
]  # fmt: skip
VALUES = [
    *TIMES,
    *("", " ", "x", "a b", "%zz", "http://[", "en_US", "es-US", "Actual ", "actual", "a=b"),
    *("-1", "+1.", ".", "+", "1.5", "1e3", " 7 ", "9" * 50, "\u0663"),
    *("Draft", "CBRNE", "AllClear", "Avoid", "Observed", "Very Likely", "Private", "Cancel"),
]


@cache
def official(version):
    return etree.XMLSchema(file=str(corpus(f"cap/xsd/CAP-v{version}.xsd")))


@cache
def ours(version):
    return etree.XMLSchema(file=str(ROOT / f"schemas/cap-{version}.xsd"))


def mutations(data):
    """Every single fault that we can think of, at every element."""
    original = etree.fromstring(data)

    def sibling(tag):
        return lambda element: element.addprevious(etree.Element(tag))

    def own(name):
        return f"{{{etree.QName(original).namespace}}}{name}"

    edits = [
        lambda element: element.getparent().remove(element),
        lambda element: element.addnext(deepcopy(element)),
        lambda element: element.getparent().insert(0, element),
        lambda element: element.getparent().append(element),
        lambda element: element.set("id", "1"),
        lambda element: element.append(etree.Element(own("value"))),
        lambda element: setattr(element, "tail", "loose"),
        *map(sibling, [own("password"), own("derefUri"), "plain", "{urn:x}other"]),
    ]
    values = [lambda element, text=text: setattr(element, "text", text) for text in VALUES]
    for place, element in enumerate(original.iterdescendants()):
        for edit in edits if len(element) else edits + values:
            root = deepcopy(original)
            edit(list(root.iterdescendants())[place])
            yield etree.tostring(root)


def assert_official_verdict(data):
    document = parse_document(data)
    verdict = official(document.version).validate(document.root)
    assert ours(document.version).validate(document.root) == verdict, data
    findings = check_schema(document)
    assert (not findings) == verdict, data
    # libxml2's own wording would mean that the walk had missed the fault.
    assert not any(finding.message.startswith("Element") for finding in findings), data
    return verdict


def test_the_recorded_verdicts_are_ours():
    with corpus("cap/verdicts.tsv").open(encoding="utf-8") as table:
        rows = list(csv.DictReader(table, delimiter="\t"))
    assert rows
    for row in rows:
        verdict = assert_official_verdict(corpus(f"cap/{row['file']}").read_bytes())
        assert verdict == (row["xmllint_2.9.14"] == "valid"), row["file"]


@pytest.mark.parametrize("path", corpus_files("ipaws/signed/*.xml"))
def test_signed_alerts_get_the_official_verdict(path):
    assert_official_verdict(path.read_bytes())


@pytest.mark.parametrize("seed", [None, "cap10-A1", "cap10-A2", "cap11-A1", "cap11-A2"])
def test_mutations_get_the_official_verdict(seed):
    data = corpus(f"cap/oasis/{seed}.xml").read_bytes() if seed else EVERY_ELEMENT
    assert {assert_official_verdict(mutant) for mutant in mutations(data)} == {True, False}


@pytest.mark.parametrize("seed", [None, "cap10-A1", "cap11-A2"])
def test_whatever_passes_can_be_read_and_nothing_raises(seed):
    data = corpus(f"cap/oasis/{seed}.xml").read_bytes() if seed else EVERY_ELEMENT
    random, passed = Random(1), 0
    for mutant in mutations(data):
        if random.random() < 0.3:
            validate(mutant, PROFILES, now=samples.SENT)
        try:
            read_alert(mutant)
            passed += 1
        except CapError:
            assert not validate(mutant).valid, mutant
    assert passed > 100


def test_a_signature_before_info_is_refused_as_a_strict_validator_does():
    early = samples.cap().replace(b"<info>", SIGNATURE + b"<info>")
    late = samples.cap().replace(b"</alert>", SIGNATURE + b"</alert>")
    strict = xmlschema.XMLSchema(ROOT / "schemas/cap-1.2.xsd", use_fallback=False)
    assert (strict.is_valid(early.decode()), strict.is_valid(late.decode())) == (False, True)
    assert [finding.path for finding in check_schema(parse_document(early))] == ["/alert/Signature"]
    assert check_schema(parse_document(late)) == []


def test_several_faults_under_one_parent_are_all_named():
    data = (
        samples.cap()
        .replace(b"<status>Actual</status>", b"")
        .replace(b"<scope>Public", b"<scope>public")
        .replace(b"<category>", b"<contact/><category>")
        .replace(b"headline>", b"headLine>")
        .replace(b"<severity>Extreme</severity>", b"<severity>Extreme</severity>" * 2)
    )
    errors = validate(data).errors
    assert [(finding.line, finding.path) for finding in errors] == [
        (2, "/alert"),
        (8, "/alert/scope"),
        (12, "/alert/info/contact"),
        (15, "/alert/info/severity[2]"),
        (23, "/alert/info/headLine"),
    ]
    assert "<status>" in errors[0].message
    assert "after <instruction>" in errors[2].message
    assert "did you mean <headline>" in errors[4].message


def test_a_fault_that_only_libxml2_sees_is_still_reported():
    typed = b'<scope xmlns:i="http://www.w3.org/2001/XMLSchema-instance" i:type="nothing">'
    errors = validate(samples.cap().replace(b"<scope>", typed)).errors
    assert {(finding.rule, finding.line) for finding in errors} == {("schema", 8)}


def test_a_signature_stuffed_with_cap_is_past_the_limit():
    stuffed = f'<d:Signature xmlns:d="{XMLDSIG}">{"<alert/>" * 3000}</d:Signature></alert>'
    errors = validate(samples.cap().replace(b"</alert>", stuffed.encode())).errors
    assert [error.rule for error in errors] == ["limit"]


def test_a_large_message_gets_the_same_verdicts():
    large = samples.cap(locations=[f"{number:06}" for number in range(1000)])
    assert check_schema(parse_document(large)) == []
    (finding,) = check_schema(parse_document(large.replace(b"<value>000999</value>", b"")))
    assert finding.path == "/alert/info/area/geocode[1000]"
