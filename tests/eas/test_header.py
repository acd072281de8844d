from dataclasses import replace
from datetime import UTC, datetime, timedelta

import pytest
from hypothesis import given
from hypothesis import strategies as st

from capbridge.eas.header import SameHeader, station_id
from capbridge.errors import HeaderError
from tests.samples import HEADER, SENT
from tests.support import corpus


def test_fields():
    header = SameHeader.parse(HEADER)
    assert header == SameHeader("CIV", "EVI", ("002122",), timedelta(hours=1), 63, 18, 30)
    assert str(header) == HEADER


@pytest.mark.parametrize("form", ["  {}\r\n", "\ufeff{}", "\xab\xab{}\xff\xff", "{}\0\0\0"])
def test_padding_is_dropped(form):
    assert str(SameHeader.parse(form.format(HEADER))) == HEADER


@pytest.mark.parametrize("period", ["0000", "0007", "1030", "9930"])
def test_any_period_is_kept(period):
    text = HEADER.replace("+0100", f"+{period}")
    assert str(SameHeader.parse(text)) == text


def test_a_short_station_id_is_padded():
    assert SameHeader.parse(HEADER.replace("CAPBRIDG", "KXYZ/TV")).station == "KXYZ/TV "


@pytest.mark.parametrize(
    ("old", "new", "field"),
    [
        ("ZCZC", "zczc", "ZCZC"),
        ("CIV", "EAN", "ORG"),
        ("EVI", "evi", "EEE"),
        ("-002122", "", "0 locations"),
        ("-002122", "-002122" * 32, "32 locations"),
        ("002122", "002122-2020", "location 2"),
        ("002122", "\u0660" * 6, "location 1"),
        ("+", "-", "TTTT"),
        ("0100", "0090", "TTTT"),
        ("0100", "9931", "TTTT"),
        ("0631830", "631830", "JJJHHMM"),
        ("0631830", "0001830", "JJJ"),
        ("0631830", "3671830", "JJJ"),
        ("0631830", "0632430", "HH"),
        ("0631830", "0631860", "MM"),
        ("CAPBRIDG-", "CAPBRIDG", "one dash"),
        ("CAPBRIDG", "KXYZ-FM", "written as /"),
        ("CAPBRIDG", "CAPBRIDGE", "9 characters"),
    ],
)
def test_the_error_names_the_field(old, new, field):
    with pytest.raises(HeaderError, match=field):
        SameHeader.parse(HEADER.replace(old, new))


@given(st.integers(0, len(HEADER)), st.integers(0, 45), st.text("ZC-+09 A\n", max_size=3))
def test_damage_gives_a_header_or_a_header_error(start, length, insert):
    try:
        header = SameHeader.parse(HEADER[:start] + insert + HEADER[start + length :])
    except HeaderError:
        return
    assert SameHeader.parse(str(header)) == header


def test_headers_from_real_encoders():
    rows = [row.split("\t") for row in corpus("audio/expected.tsv").read_text().splitlines()[1:]]
    refused = set()
    for name, text, *_ in rows:
        try:
            assert text.startswith(SameHeader.parse(text).key)
        except HeaderError:
            refused.add(name.partition(".")[0])
    # A six-digit issue time; day 000; no header at all.
    assert refused == {"offair-mexico-rwt", "soft-31-locations", "negative-misframed"}


def test_station_ids():
    assert station_id("KXYZ-FM") == "KXYZ/FM "
    for bad in ("", "A+B", "KÑO", "A\nB"):
        with pytest.raises(HeaderError):
            station_id(bad)


def test_duplicates_differ_only_in_station():
    header = replace(SameHeader.parse(HEADER), locations=("002122", "002020"))
    assert header.key == replace(header, station="KXYZ").key
    assert header.key != replace(header, locations=("002020", "002122")).key


@pytest.mark.parametrize(
    ("issue", "near", "expected"),
    [
        ("3652355", "2027-01-01T00:05Z", "2026-12-31T23:55Z"),
        ("0010005", "2026-12-31T23:55Z", "2027-01-01T00:05Z"),
        ("0010005", "2026-12-31T15:05-09:00", "2027-01-01T00:05Z"),
        ("3662355", "2029-01-01T00:05Z", "2028-12-31T23:55Z"),
        ("3661200", "2026-06-01T00:00Z", "2024-12-31T12:00Z"),
        ("0601200", "2028-03-01T00:00Z", "2028-02-29T12:00Z"),
    ],
)
def test_the_nearest_year(issue, near, expected):
    issued = SameHeader.parse(HEADER.replace("0631830", issue)).issued(datetime.fromisoformat(near))
    assert (issued, issued.tzinfo) == (datetime.fromisoformat(expected), UTC)


@pytest.mark.parametrize(
    ("seconds", "fault"), [(-901, "ahead"), (-900, None), (3599, None), (3600, "expired")]
)
def test_the_valid_period(seconds, fault):
    found = SameHeader.parse(HEADER).time_fault(SENT + timedelta(seconds=seconds))
    assert fault in found if fault else found is None
