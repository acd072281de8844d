"""Odd and outsize input. `python -m benchmarks.limits` times the same kinds at full size."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from capbridge.cap import wording
from capbridge.cap.document import MAX_NAMESPACE_NAME, MAX_REFERENCES, Node, parse_document
from capbridge.cap.shapes import MOST_BAD_PAIRS, scan_pairs
from capbridge.cap.upgrade import try_upgrade, upgrade
from capbridge.cap.validate import validate
from capbridge.eas.to_eas import to_eas
from capbridge.eas.translation import Result
from capbridge.errors import CapError, LimitError
from tests.samples import REFERENCE, cancel, cap


def errors(data):
    return [(finding.rule, finding.path) for finding in validate(data).errors]


@pytest.mark.parametrize("form", [b'<info xmlns:a="%s">', b"<info xmlns:a\n=\n'%s'>"])
def test_a_namespace_has_a_longest_name(form):
    name = b"u:".ljust(MAX_NAMESPACE_NAME, b"a")
    assert errors(cap().replace(b"<info>", form % name)) == []
    with pytest.raises(LimitError, match="namespace"):
        parse_document(cap().replace(b"<info>", form % (name + b"a")))


def test_text_that_looks_like_a_long_namespace_is_only_text():
    assert errors(cap(description=f'xmlns="{"a" * 2 * MAX_NAMESPACE_NAME}"')) == []


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        ("circle", b"</areaDesc>", b"</areaDesc><circle>60,-149 %s.5</circle>"),
        ("altitude", b"</area>", b"<altitude>-%s.5</altitude></area>"),
        ("ceiling", b"</area>", b"<altitude>0</altitude><ceiling>%s.5</ceiling></area>"),
    ],
)
def test_a_length_too_great_to_draw_is_refused(name, old, new):
    assert errors(cap().replace(old, new % (b"1" * 40))) == []
    for digits in (41, 400):
        data = cap().replace(old, new % (b"1" * digits))
        assert errors(data) == [("limit", f"/alert/info/area/{name}")]


def test_midnight_at_the_end_of_the_last_year_is_past_it():
    data = cap().replace(b"2026-03-04T10:30:00", b"9998-12-31T24:00:00")
    assert errors(data) == [("limit", "/alert/info/expires")]
    assert errors(data.replace(b"T24:00:00", b"T23:59:59")) == []


def test_bad_pairs_are_not_gathered_without_end():
    text = "a " * 2 * MOST_BAD_PAIRS
    assert len(scan_pairs(text)[1]) == MOST_BAD_PAIRS
    data = cap().replace(b"</areaDesc>", f"</areaDesc><polygon>{text}</polygon>".encode())
    assert [each.rule for each in validate(data).errors if "at least 999" in each.message] == ["C9"]


def test_translation_holds_to_the_limit_on_references():
    assert to_eas(cancel(f"{REFERENCE} " * MAX_REFERENCES)).result is Result.ACCEPTED
    past = to_eas(cancel(f"{REFERENCE} " * (MAX_REFERENCES + 1)))
    assert past.result is Result.REJECTED and "10,000" in past.reason


def test_markup_in_unused_values_does_not_hide_it_in_a_used_one():
    unused = b"<parameter>" + b"<value><b/></value>" * 3 + b"</parameter><parameter>"
    data = cap().replace(b"<parameter>", unused)
    assert to_eas(data).result is Result.ACCEPTED
    assert to_eas(data.replace(b">CIV<", b">CIV<b/><")).result is Result.REJECTED


def test_an_upgrade_reads_the_message_type_once(monkeypatch):
    data = cap().replace(b"<info>", b"<references>a</references>" * 9 + b"<info>")
    data = data.replace(b"urn:oasis:names:tc:emergency:cap:1.2", b"http://www.incident.com/cap/1.0")
    read, get = [], Node.get
    monkeypatch.setattr(Node, "get", lambda node, name: read.append(name) or get(node, name))
    try_upgrade(parse_document(data))
    assert read.count("msgType") == 1


@given(st.text(" \n\xa0ab", max_size=30))
def test_spacing_by_slices_is_spacing_the_whole(text):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(wording, "_SLICE", 3)
        assert wording.single_spaced(text) == " ".join(text.split())


def test_an_upgrade_does_not_adopt_a_foreign_element():
    stray = b'<status xmlns="urn:oasis:names:tc:emergency:cap:1.2">'
    data = cap().replace(b"cap:1.2", b"cap:1.1").replace(b"<status>", stray)
    assert to_eas(data, non_ipaws=True).result is Result.REJECTED
    with pytest.raises(CapError, match="one version"):
        upgrade(parse_document(data))
