"""A test for each kind of fault that fuzzing and pumped input have found."""

import pytest

from capbridge.cap.model import Status
from capbridge.products.aviation.batch import MAX_ASH_MESSAGES
from capbridge.products.convert import read_product
from capbridge.products.framing import Product
from capbridge.products.nws import limits
from capbridge.products.reading import Outcome
from tests.products.aviation import short_messages
from tests.products.bulletins import CONTEXT, TORNADO, VTEC, convert
from tests.products.tsunami.bulletins import coded
from tests.products.tsunami.bulletins import segment as tsunami_segment
from tests.products.volcano.notices import AIR_FORCE, air_quality, results

TOP = TORNADO.partition("IAC153")[0] + "\nTornado Warning\n230 PM CDT Thu May 21 2026\n\n"


def segment(numbers, zone="IAC153", words="Go to a basement now."):
    lines = "".join(VTEC.replace("0042", f"{number:04}") + "\n" for number in numbers)
    return f"{zone}-212015-\n{lines}\n{words}\n\n$$\n\n"


@pytest.mark.parametrize("product", [AIR_FORCE, short_messages.TAF, short_messages.MIS])
@pytest.mark.parametrize(
    "above", ["VOLCEX26/01\n", "STATUS: EXER\n\n", "From: a\nSubject: VOLCEX26/01\n\n"]
)
def test_an_exercise_that_is_marked_only_in_its_title(above, product):
    def statuses(text):
        return {alert.status for alert in short_messages.last(text).alerts}

    assert statuses(product) == {Status.ACTUAL}
    assert statuses(above + product) == {Status.EXERCISE}


@pytest.mark.parametrize("product", [TORNADO, coded(tsunami_segment("O.NEW.W"))])
def test_real_codes_under_the_name_of_an_exercise(product):
    assert convert(f"From the duty officer\n{product}").outcome is Outcome.CONVERTED
    result = convert(f"VOLCEX26/01\n{product}")
    assert (result.outcome, result.alerts) == (Outcome.HELD, ())
    assert "VOLCEX26/01" in result.reason


def test_a_label_that_is_run_into_the_word_before_it():
    (result,) = results(air_quality().replace("LOCATION", "XLOCATION"))
    assert (result.outcome, result.reason) == (Outcome.HELD, "the advisory has no readable area")


def test_a_quotation_mark_in_what_names_a_series():
    text = "VA ADVISORY\nDTG: 20260331/2300Z\nVAAC: LONDON\nVOLCANO: HEKLA 372070\nRMK: NO ASH=\n"
    (alert,) = convert(text.replace("LONDON", 'LON"DON')).alerts
    assert alert.incidents == convert(text).alerts[0].incidents


def test_a_garbled_range_is_not_cut_down_to_its_ends():
    result = convert(TORNADO.replace("IAC153-169-", "IAC153>-169-"))
    assert result.outcome is Outcome.HELD
    assert "the area is in doubt" in result.reason


def test_zones_that_run_on_into_a_sentence_are_no_ugc():
    result = convert(TORNADO.replace("Go to", "IAC001-\n" * 3 + "IAC003 Go to"))
    assert [alert.geocode_values("UGC") for alert in result.alerts] == [["IAC153", "IAC169"]]


def test_one_event_over_and_over_in_a_zone():
    assert convert(TOP + segment([1]) * limits.MAX_MENTIONS).outcome is Outcome.CONVERTED
    result = convert(TOP + segment([1]) * (limits.MAX_MENTIONS + 1))
    assert result.outcome is Outcome.REJECTED
    assert "IAC153 has KDMX.TO.W.0001 more than the limit" in result.reason


def test_one_event_with_a_segment_for_each_of_many_zones():
    segments = (segment([1], f"TXC{2 * at + 1:03}") for at in range(limits.MAX_MENTIONS + 1))
    assert len(convert(TOP + "".join(segments)).alerts) == limits.MAX_MENTIONS + 1


def test_the_most_segments_with_the_most_messages():
    text = TOP + "".join(segment([2 * at, 2 * at + 1]) for at in range(1000))
    assert len(read_product(Product(text, 1), CONTEXT).notices) == limits.MAX_MESSAGES


@pytest.mark.parametrize(
    ("product", "limit"),
    [
        (TOP + "".join(segment(range(at, at + 23)) for at in range(0, 2001, 23)), "2,000 messages"),
        (
            TOP + "Words.\n" * 50_000 + "".join(segment([at], words="") for at in range(100)),
            "32,000,000 characters",
        ),
        (short_messages.AIR_REPORT * (MAX_ASH_MESSAGES + 1), "500 messages"),
    ],
    ids=["events", "copies of the overview", "reports of ash"],
)
def test_a_product_that_would_multiply(product, limit):
    result = convert(product)
    assert result.outcome is Outcome.REJECTED
    assert f"limit of {limit}" in result.reason
