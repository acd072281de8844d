"""The model to and from XML, and its times."""

from dataclasses import replace
from datetime import UTC, datetime, timedelta, timezone
from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from capbridge.cap.document import parse_document
from capbridge.cap.model import Area, Certainty, Pair, Reference, Resource
from capbridge.cap.schema import check_schema
from capbridge.cap.times import format_time, parse_time
from capbridge.cap.upgrade import upgrade
from capbridge.cap.xml import read_alert, write_alert
from capbridge.errors import CapError
from tests import samples
from tests.support import corpus_files

XML_TEXT = st.text(
    st.characters(exclude_categories=["Cs", "Cc", "Cn"], include_characters="\t\r\n")
)


@given(XML_TEXT, st.decimals(allow_nan=False, allow_infinity=False, places=3), st.booleans())
def test_what_is_written_reads_back(text, height, pretty):
    alert = samples.alert(
        note=text,
        description=text,
        extra=[(text, text)],
        resources=(Resource(resource_desc=text, mime_type="a/b", size=0),),
        areas=(Area(area_desc=text, altitude=height, ceiling=Decimal("1E+4")),),
    )
    assert read_alert(write_alert(alert, pretty=pretty)) == alert


def leaves(node):
    if not node.children:
        if node.name in ("altitude", "ceiling", "size"):
            return [(node.path, Decimal(node.value))]
        return [(node.path, parse_time(node.text) or node.text)]
    return [leaf for child in node.children for leaf in leaves(child)]


@pytest.mark.parametrize("path", corpus_files("cap/real/*.xml", "cap/oasis/*.xml"))
def test_a_real_message_loses_nothing(path):
    document = parse_document(path.read_bytes())
    try:
        alert = read_alert(document)
    except CapError:
        assert check_schema(document)
        return
    again = parse_document(write_alert(alert))
    assert check_schema(again) == []
    assert dict(leaves(again.alert)) == dict(leaves(upgrade(document).document.alert))


@pytest.mark.parametrize(
    ("old", "new", "path"),
    [
        (b"<scope>Public</scope>", b"", "/alert"),
        (b"<scope>Public</scope>", b"<scope>Public</scope>" * 2, "/alert/scope[2]"),
        (b"Immediate</urgency>", b"Soon</urgency>", "/alert/info/urgency"),
        (b"<info>", b'<info xmlns="">', "/alert/info"),
        (b"Leave now.", b'Do <b xmlns="urn:x">not</b> go', "/alert/info/instruction"),
        (b"<info>", b"<info><colour/>", "/alert/info/colour"),
    ],
)
def test_what_the_model_cannot_hold_is_refused_with_its_place(old, new, path):
    with pytest.raises(CapError) as caught:
        read_alert(samples.cap().replace(old, new))
    assert caught.value.path == path


def test_very_likely_is_read_as_likely():
    alert = read_alert(samples.cap().replace(b"Observed", b"Very Likely"))
    assert alert.infos[0].certainty is Certainty.LIKELY


@pytest.mark.parametrize("change", [{"note": "\x00"}, {"sent": samples.SENT.replace(tzinfo=None)}])
def test_what_xml_cannot_hold_is_refused(change):
    with pytest.raises(CapError, match="cannot be written"):
        write_alert(samples.alert(**change))


def test_references_compare_as_instants():
    alert = samples.alert(references="a,b,2026-03-04T18:30:00-00:00 junk")
    assert alert.referenced == (Reference("a", "b", samples.SENT),)


def test_values_are_found_by_name_in_any_case():
    block = replace(samples.info(), parameters=(Pair(" cmamtext", " Go "),))
    assert samples.alert(infos=(block,)).parameter_values("CMAMtext") == ["Go"]


def test_times_are_written_as_cap_wants():
    noon = datetime(2026, 1, 1, 12, 0, 0, 5, tzinfo=UTC)
    assert format_time(noon) == "2026-01-01T12:00:00-00:00"
    odd = timezone(timedelta(seconds=-90))
    assert format_time(noon.astimezone(odd)) == "2026-01-01T12:00:00-00:00"


def test_the_end_of_a_day_is_the_start_of_the_next():
    assert parse_time("2026-12-31T24:00:00-00:00") == datetime(2027, 1, 1, tzinfo=UTC)
