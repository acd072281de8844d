"""Reports: profiles together and apart, real messages, repeats, threads and bad input."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from datetime import timedelta

import pytest
from hypothesis import given
from hypothesis import strategies as st

from capbridge.cap.document import parse_document
from capbridge.cap.validate import MAX_LISTED, PROFILES, validate, validate_each
from capbridge.cap.xml import read_alert
from tests import samples
from tests.support import corpus_files

BROKEN = samples.cap(identifier="a b", status="Real", codes=(), expires=None, parameters=())

# The rules that real messages really break, beyond the schema.
REAL_ERRORS = {
    "de-dwd-update.xml": {"C10"},  # a polygon of three pairs
    "int-gdacs-quake.xml": {"C9"},  # longitudes past -180
    "us-nws-flood-empty-enums-11.xml": {"C9"},  # a comma after a pair
}


def test_all_findings_come_at_once_in_line_order():
    errors = validate(BROKEN, ["eas"]).errors
    assert [(error.line, error.rule) for error in errors] == [
        (2, "P2"),
        (3, "C1"),
        (6, "schema"),
        (9, "P7"),
        (9, "P9"),
    ]


def test_bytes_a_document_and_a_model_are_judged_alike():
    data = samples.cap(expires=None)
    reports = [validate(each, ["ipaws"]) for each in (data, parse_document(data), read_alert(data))]
    assert reports[0] == reports[1] == reports[2]
    assert not reports[0].valid


def test_a_model_that_cannot_be_written_is_a_finding():
    assert [error.rule for error in validate(samples.alert(note="\0")).errors] == ["schema"]


def test_each_profile_gets_the_report_that_it_would_get_alone():
    reports = validate_each(parse_document(BROKEN), PROFILES, now=samples.SENT)
    assert reports == {name: validate(BROKEN, [name], now=samples.SENT) for name in PROFILES}
    assert len(set(reports.values())) == len(PROFILES)


def test_between_profiles_the_stricter_level_holds_once():
    findings = validate(samples.cap(locations=("1",)), ["wea", "eas", "cap"]).findings
    assert [finding.level for finding in findings if finding.rule == "P15"] == ["error"]


def test_the_clock_matters_only_when_given():
    later = samples.SENT + timedelta(days=1)
    added = set(validate(samples.cap(), ["eas"], now=later).findings)
    added -= set(validate(samples.cap(), ["eas"]).findings)
    assert {finding.rule for finding in added} == {"expired", "channel-clock"}


@pytest.mark.parametrize("name", ["channel", "../cap", "EAS"])
def test_an_unknown_profile_is_the_callers_mistake(name):
    with pytest.raises(ValueError, match="no profile"):
        validate(samples.cap(), [name])


def test_a_repeated_warning_is_given_once():
    (warning,) = validate(samples.cap(areas=(samples.area("002122"),) * 3)).warnings
    assert (warning.rule, warning.path) == ("C19", "/alert/info/area[1]")
    assert "and 2 more" in warning.message


def test_a_flood_of_faults_is_cut_short_aloud():
    area = replace(samples.area(), circles=("x",) * 20_000)
    report = validate(samples.cap(areas=(area,), categories=("x",) * 20_000))
    assert len(report.errors) == 2 * MAX_LISTED
    assert "more of this rule" in report.errors[-1].message


def test_threads_do_not_mix_their_findings():
    inputs = [b"\n" * n + data for n in range(40) for data in (BROKEN, BROKEN[: 300 + n])]
    with ThreadPoolExecutor(8) as pool:
        assert list(pool.map(validate, inputs)) == [validate(data) for data in inputs]


@given(st.integers(0, len(BROKEN)), st.integers(0, 9), st.binary(max_size=8))
def test_damaged_bytes_give_findings_with_a_place(start, length, junk):
    report = validate(BROKEN[:start] + junk + BROKEN[start + length :], PROFILES)
    assert not report.valid
    assert all(finding.line and finding.path for finding in report.findings)


@pytest.mark.parametrize("path", corpus_files("ipaws/signed/ipaws-*.xml", "cap/real/*-ipaws-*.xml"))
def test_a_real_ipaws_alert_meets_the_profile(path):
    assert validate(path.read_bytes(), ["ipaws"]).errors == ()


@pytest.mark.parametrize("path", corpus_files("cap/real/*.xml", "cap/oasis/*.xml"))
def test_a_real_message_breaks_only_the_listed_rules(path):
    report = validate_each(path.read_bytes(), PROFILES)["cap"]
    assert {error.rule for error in report.errors} - {"schema"} == REAL_ERRORS.get(path.name, set())
    if report.valid:
        assert read_alert(path.read_bytes()).identifier
