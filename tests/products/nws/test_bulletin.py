import pytest

from capbridge.products.nws.bulletin import MAX_SEGMENTS, parse_bulletin
from capbridge.products.reading import ProductError
from tests.products.bulletins import CONTEXT, TORNADO, WINTER


def parse(text):
    return parse_bulletin(text, CONTEXT)


def test_a_segmented_product_across_new_year():
    bulletin = parse(WINTER)
    first, second = bulletin.segments
    assert bulletin.issued.isoformat() == "2025-12-31T15:40:00-06:00"
    assert bulletin.masthead.office == "Des Moines IA"
    assert bulletin.overview == "...A STORM FOR THE NEW YEAR..."
    assert first.ugcs == ("IAZ048", "IAZ049", "IAZ050", "IAZ060")
    assert first.names == ("Story", "Marshall", "Tama", "Polk")
    assert first.purge.isoformat() == "2026-01-01T00:00:00-06:00"
    assert [vtec.action for vtec in first.vtecs] == ["UPG", "NEW"]
    assert first.headlines == ("BLIZZARD WARNING IN EFFECT FROM MIDNIGHT TO 6 PM CST THURSDAY",)
    assert first.description == "* WHAT...Snow and wind.\n\n* WIND...45 mph."
    assert first.call_to_action == "Stay home."
    assert WINTER.split("\n")[second.line - 1] == "IAZ061-312245-"


def test_a_ugc_starts_a_segment_where_the_dollar_signs_are_missing():
    assert len(parse(WINTER.replace("$$\n", "")).segments) == 2


@pytest.mark.parametrize(
    ("ugc", "codes"),
    [
        ("PZZ530-531-CAZ006-\n212015-", "PZZ530 PZZ531 CAZ006"),
        ("IAC001>005-212015-", "IAC001 IAC003 IAC005"),
        ("NCC-019-129-212015-", "NCC019 NCC129"),
        ("IAZALL-212015", "IAZ000"),
        ("iac153-153-212015-", "IAC153"),
    ],
)
def test_ugc_forms(ugc, codes):
    bulletin = parse(TORNADO.replace("IAC153-169-212015-", ugc))
    assert (" ".join(bulletin.segments[0].ugcs), bulletin.doubts) == (codes, ())


@pytest.mark.parametrize(
    ("line", "issued"),
    [
        ("230 PM CDT THU MAY 21 2026 /130 PM MDT THU MAY 21 2026/", "14:30:00-05:00"),
        ("230 PM CDT (130 PM CST) THU MAY 21 2026", "14:30:00-05:00"),
        ("1951 AM CDT THU MAY 21 2026", "14:30:00-05:00"),
        ("220 PM THU MAY 21 2026", "14:30:00-05:00"),
        ("1930 UCT THU MAY 21 2026", "19:30:00+00:00"),
        ("330 PM AST JUEVES 21 DE MAYO DE 2026", "15:30:00-04:00"),
        ("1230 PM MST Thu May 21 2026", "12:30:00-07:00"),
        ("230 PM CDT Thu May 21 2025", "14:30:00-05:00"),
        ("230 PM CDT Thu Jun 21 2026", "14:30:00-05:00"),
    ],
)
def test_time_lines(line, issued):
    bulletin = parse(TORNADO.replace("230 PM CDT Thu May 21 2026", line))
    assert bulletin.issued.isoformat() == f"2026-05-21T{issued}"


def test_a_table_is_no_part_of_the_description():
    table = "&&\n\nLOCATION   STG   FRI   SAT\nAmes        15  17.9  10.7\n\n&&"
    assert "17.9" not in parse(TORNADO.replace("&&", table)).segments[0].description


@pytest.mark.parametrize(
    "text", ["IAC153-212015-\nText.\n" * (MAX_SEGMENTS + 1), "IAZ001>999-212015-\nText.\n" * 6]
)
def test_limits(text):
    with pytest.raises(ProductError, match="more than"):
        parse(TORNADO + text)
