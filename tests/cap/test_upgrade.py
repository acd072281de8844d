from decimal import Decimal

import pytest

from capbridge.cap.document import XMLDSIG, parse_document
from capbridge.cap.model import Category, Certainty, Pair
from capbridge.cap.schema import check_schema
from capbridge.cap.upgrade import upgrade
from capbridge.cap.validate import validate
from capbridge.cap.xml import read_alert
from capbridge.errors import CapError
from tests import samples
from tests.support import corpus_files

OLD = b"""<alert xmlns="http://www.incident.com/cap/1.0">
<identifier>OLD-1</identifier><sender>ops@example.org</sender>
<sent>2005-05-06T07:08:09.75Z</sent><status>Actual</status><msgType>Alert</msgType>
<password>swordfish</password><scope>Public</scope>
<info><event>Flood</event><urgency>Expected</urgency><severity>Minor</severity>
<certainty>Very Likely</certainty><eventCode>same=FLW</eventCode>
<parameter>Gauge=a=b</parameter><resource><resourceDesc>Map</resourceDesc></resource>
<area><areaDesc>Creek</areaDesc><circle>60,-149 2</circle><geocode>fips6=002122</geocode>
<altitude> 100 </altitude><ceiling/></area></info></alert>"""


def as_1_1(data):
    return data.replace(b"cap:1.2", b"cap:1.1")


def test_cap_1_0_becomes_valid_1_2():
    upgraded = upgrade(parse_document(OLD)).document
    assert check_schema(parse_document(upgraded.data)) == []
    assert upgraded.alert.get("sent") == "2005-05-06T07:08:09-00:00"
    (info,) = read_alert(OLD).infos
    assert (info.categories, info.certainty) == ((Category.OTHER,), Certainty.LIKELY)
    assert (info.event_codes, info.parameters) == ((Pair("SAME", "FLW"),), (Pair("Gauge", "a=b"),))
    assert info.resources[0].mime_type == "application/octet-stream"
    assert (info.areas[0].altitude, info.areas[0].ceiling) == (Decimal(100), None)


def test_the_notes_name_each_change_but_never_the_password():
    result = upgrade(parse_document(OLD))
    subjects = ["<password>", "<category>", "Very Likely", "<mimeType>", "<ceiling>"]
    assert all(subject in note for subject, note in zip(subjects, result.notes, strict=True))
    shown = f"{result.notes} {result.document.data} {validate(OLD)}"
    assert "swordfish" not in shown


@pytest.mark.parametrize(
    ("old", "new", "line"),
    [(b"<scope>Public</scope>", b"", 1), (b".75Z", b"", 3), (b" 100 ", b"100 m", 9)],
    ids=["no scope", "no zone", "no number"],
)
def test_what_needs_a_guess_is_refused(old, new, line):
    data = OLD.replace(old, new)
    with pytest.raises(CapError, match="cannot be upgraded"):
        read_alert(data)
    assert [(error.rule, error.line) for error in validate(data).errors] == [("upgrade", line)]


def test_a_reference_with_no_time_is_dropped_aloud_and_stops_a_cancel():
    data = OLD.replace(b"<info>", b"<references>OLD-0/ops@example.org</references><info>")
    update = upgrade(parse_document(data.replace(b">Alert<", b">Update<")))
    assert not update.document.alert.has("references")
    assert any("OLD-0" in note for note in update.notes)
    with pytest.raises(CapError, match="nothing is cancelled"):
        upgrade(parse_document(data.replace(b">Alert<", b">Cancel<")))


def test_times_in_references_are_upgraded():
    data = as_1_1(samples.cap(references="a,b,2026-01-01T00:00:00.5Z"))
    assert read_alert(data).references == "a,b,2026-01-01T00:00:00-00:00"


def test_a_signature_is_dropped_with_a_note():
    signature = f'<Signature xmlns="{XMLDSIG}"/></alert>'.encode()
    result = upgrade(parse_document(as_1_1(samples.cap()).replace(b"</alert>", signature)))
    assert not result.document.signed
    assert "signature" in result.notes[0]


def test_markup_does_not_cost_an_old_message_its_text():
    data = as_1_1(samples.cap()).replace(b"Leave now.", b"Do <b>not</b> go")
    result = upgrade(parse_document(data))
    assert result.document.alert.first("info").get("instruction") == "Do not go"
    assert "<instruction>" in result.notes[0]


def test_findings_on_an_old_message_keep_their_lines():
    data = samples.cap(identifier="a b", expires=None)
    old, new = validate(as_1_1(data), ["ipaws"]), validate(data, ["ipaws"])
    assert [error for error in old.errors if error.rule != "ipaws-version"] == list(new.errors)


def test_cap_1_2_is_left_alone():
    document = parse_document(samples.cap())
    assert upgrade(document).document is document


@pytest.mark.parametrize("path", corpus_files("cap/oasis/cap1[01]-*.xml"))
def test_the_standards_old_examples_upgrade_to_valid_cap(path):
    assert validate(upgrade(parse_document(path.read_bytes())).document.data).errors == ()
