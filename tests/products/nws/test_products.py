from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from capbridge.cap.model import Pair
from capbridge.cap.shapes import crosses_itself
from capbridge.eas.to_eas import to_eas
from capbridge.products.convert import Converter
from tests.products.bulletins import (
    CONTEXT,
    POLYGON,
    TORNADO,
    VTEC,
    WINTER,
    convert,
    emergency,
    errors_of,
    only_alert,
    sounds,
    statement,
)


def test_a_tornado_warning():
    alert = only_alert(TORNADO)
    (info,) = alert.infos
    assert str(to_eas(alert).header).startswith("ZCZC-WXR-TOR-019153-019169+0045-1411930-")
    assert info.headline == (
        "Tornado Warning issued May 21 at 2:30PM CDT until May 21 at 3:15PM CDT "
        "by NWS Des Moines IA"
    )
    assert (info.urgency, info.severity, info.certainty) == ("Immediate", "Extreme", "Observed")
    assert info.description == (
        "* Tornado Warning for...\nPolk and Story Counties...\n\n"
        "* At 229 PM CDT, a tornado was near Cañon Park, moving east."
    )
    assert info.instruction == "Go to a basement now."
    assert info.areas[0].area_desc == "Polk, IA; Story, IA"
    assert info.areas[0].polygons == ("41.7,-93.8 42,-93.8 42,-93.4 41.7,-93.4 41.7,-93.8",)
    motion = "2026-05-21T19:29:00-00:00...storm...270DEG...25KT...41.8,-93.7"
    assert {
        Pair("eventMotionDescription", motion),
        Pair("tornadoDetection", "OBSERVED"),
        Pair("maxHailSize", "Up to .75"),
        Pair("maxWindGust", "60 MPH"),
        Pair("VTEC", VTEC),
        Pair("WMOidentifier", "WFUS53 KDMX 211930"),
        Pair("eventEndingTime", "2026-05-21T15:15:00-05:00"),
    } <= set(info.parameters)


@pytest.mark.parametrize("change", [str.upper, str.lower, lambda text: f"{text}\nUnsubscribe\n"])
def test_letter_case_and_footers_change_only_the_words(change):
    alert, other = only_alert(TORNADO), only_alert(change(TORNADO))
    assert other.identifier == alert.identifier
    assert (other.infos[0].parameters, other.infos[0].areas) == (
        alert.infos[0].parameters,
        alert.infos[0].areas,
    )


def test_an_upgrade_is_no_all_clear_and_a_cancellation_is():
    upgraded, blizzard, cancelled = alerts = convert(WINTER).alerts
    assert [alert.identifier[-4:] for alert in alerts] == [".1.1", ".1.2", ".2.1"]
    assert [a.infos[0].response_types[0] for a in alerts] == ["Monitor", "Prepare", "AllClear"]
    assert list(map(sounds, alerts)) == [False, True, False]
    assert upgraded.infos[0].urgency == cancelled.infos[0].urgency == "Past"
    assert not blizzard.parameter_values("maxWindGust")  # that bullet is no tag


@pytest.mark.parametrize(
    ("other", "response"),
    [("NEW.KDMX.WW.Y", "Monitor"), ("CON.KDMX.WS.W", "Monitor"), ("CON.KDMX.FG.Y", "AllClear")],
)
def test_a_cancellation_beside_another_event(other, response):
    product = WINTER.replace("O.UPG", "O.CAN").replace("NEW.KDMX.BZ.W", other)
    assert convert(product).alerts[0].infos[0].response_types == (response,)


def test_a_follow_up_changes_its_code_unless_the_start_was_missed():
    follow_up = TORNADO.replace("TORDMX", "SVSDMX").replace("O.NEW", "O.CON")
    _, later = Converter(CONTEXT).convert(
        (TORNADO + follow_up.replace("211930", "211940")).encode()
    )
    assert later.alerts[0].event_code_values("SAME") == ["SVS"]
    assert only_alert(follow_up).event_code_values("SAME") == ["TOR"]


def test_an_unknown_event_converts_and_does_not_sound():
    conversion = convert(TORNADO.replace(".TO.W.", ".QQ.W."))
    (alert,) = conversion.alerts
    assert (alert.infos[0].event, sounds(alert)) == ("Weather Warning", False)
    assert "QQ.W" in conversion.warnings[0]


@pytest.mark.parametrize(
    ("letter", "status", "sounding"),
    [("T", "Test", False), ("X", "Actual", True), ("E", "Actual", False)],
)
def test_vtec_classes(letter, status, sounding):
    alert = only_alert(TORNADO.replace("/O.", f"/{letter}."))
    assert (alert.status, sounds(alert)) == (status, sounding)
    assert alert.infos[0].headline.startswith("TEST ") == (letter == "T")


def test_an_unknown_zone_is_kept_and_named():
    conversion = convert(WINTER.replace("IAZ061", "IAZ998"))
    assert conversion.alerts[2].geocode_values("UGC") == ["IAZ998"]
    assert "IAZ998" in conversion.warnings[0]


@pytest.mark.parametrize(
    "numbers",
    [
        "MISSING",
        "4170 9380 4200 9380",
        "4170 9380 4200 9380 4200",
        "4170 9380 4180 9380 4190 9380",
        "4170 9380 4200 938 4200 9340",
        "4170 9380 4200 9380 4200 9340 41X0 9340",
    ],
)
def test_a_bad_polygon_never_loses_the_warning(numbers):
    conversion = convert(TORNADO.replace(POLYGON, f"LAT...LON {numbers}"))
    (alert,) = conversion.alerts
    assert sounds(alert)
    assert alert.infos[0].areas[0].polygons == ()
    assert "polygon" in conversion.warnings[0]


def test_both_loops_of_a_crossed_polygon_are_kept():
    bow_tie = "LAT...LON 4170 9380 4200 9340 4200 9380 4170 9340"
    polygons = only_alert(TORNADO.replace(POLYGON, bow_tie)).infos[0].areas[0].polygons
    assert len(polygons) == 2
    assert all("41.85,-93.6" in each and not crosses_itself(each) for each in polygons)


@pytest.mark.parametrize(
    ("ugc", "numbers", "first"),
    [
        ("GUC010", "1340 14470 1350 14470 1350 14480", "13.4,144.7"),
        ("ASZ001", "1430 17070 1425 17070 1425 17060", "-14.3,-170.7"),
        ("AKC016", "5280 17290 5295 17290 5295 17320", "52.8,172.9"),
        ("AKC016", "5280 18710 5295 18710 5295 18680", "52.8,172.9"),
        ("AKC016", "5170 17680 5190 17680 5190 17650", "51.7,-176.8"),
        ("COC031", "39700500 39800500 39800490", "39.7,-105"),
        ("IAC153", "4170 9380 4200 9380 4200 9340\n119153 219153", "41.7,-93.8"),
    ],
)
def test_coordinates_get_their_signs(ugc, numbers, first):
    product = TORNADO.replace("IAC153-169", ugc).replace(POLYGON, f"LAT...LON {numbers}")
    (polygon,) = only_alert(product).infos[0].areas[0].polygons
    assert (polygon.split()[0], len(polygon.split())) == (first, 4)


def test_the_oldest_form_of_tags():
    alert = only_alert(TORNADO.replace("MAX WIND GUST...60 MPH", "WIND...HAIL 70MPH 1.00IN"))
    assert alert.parameter_values("maxWindGust") == ["70 MPH"]
    assert alert.parameter_values("maxHailSize") == ["1.00"]


@pytest.mark.parametrize("code", ["CEM", "EVI", "VOW", "CAE", "AVW"])
def test_an_emergency_message_sounds_under_its_category(code):
    alert = only_alert(emergency(code))
    assert str(to_eas(alert).header).startswith(f"ZCZC-CIV-{code}-002122+0200-")
    assert alert.infos[0].sender_name == "Kenai Borough Emergency Management"
    assert alert.infos[0].description == "Leave the harbor district now."
    assert alert.incidents == f"{code}AFC.202605211930 {code}AFC"


@pytest.mark.parametrize(
    ("text", "sounding"),
    [
        ("The evacuation order has been lifted.", False),
        ("The order has been lifted for Homer. Leave Kenai now.", True),
        ("Stay away until power has been restored.", True),
    ],
)
def test_only_a_plain_all_clear_is_silent(text, sounding):
    assert sounds(only_alert(emergency(text=text))) is sounding


def test_a_hazard_with_no_vtec_is_named_by_its_headline():
    alert = only_alert(statement("...HIGH WIND WARNING IN EFFECT...\n\nWind.", "NPW"))
    assert (alert.infos[0].event, sounds(alert)) == ("High Wind Warning", True)
    assert not sounds(only_alert(statement("...HIGH WIND WARNING IS CANCELLED...\n\nCalm.", "NPW")))


@pytest.mark.parametrize(
    ("product", "code", "severity"),
    [
        (statement("A dusting of ashfall from the volcano."), "SPS", "Minor"),
        (statement("...ASHFALL ADVISORY...\n\nVolcanic ash.", "MWS", "PKZ750"), "NWS", "Moderate"),
        (TORNADO.replace(".TO.W.", ".AF.Y."), "NWS", "Moderate"),
        (TORNADO.replace(".TO.W.", ".AF.W."), "NWS", "Severe"),
        (TORNADO.replace(".TO.W.", ".MH.W."), "NWS", "Severe"),
    ],
    ids=["trace", "marine advisory", "advisory", "warning", "marine warning"],
)
def test_ashfall(product, code, severity):
    alert = only_alert(product)
    assert alert.event_code_values("SAME") == [code]
    assert (alert.infos[0].categories, alert.infos[0].severity) == (("Met", "Geo"), severity)


@pytest.mark.parametrize(
    "product",
    [
        statement("Sunny.", "ZFP"),
        TORNADO.replace("NEW.KDMX.TO.W", "ROU.KDMX.HY.S"),
        TORNADO.replace("TORDMX", "WOU2"),
        "NTXX98 PHEB 211930\nTEST\n",
        "XOUS53 KWBC 211930\nCAPDMX\n<?xml version='1.0'?><alert/>\n",
    ],
    ids=["forecast", "ROU", "national summary", "circuit check", "CAP"],
)
def test_routine_products_are_ignored(product):
    conversion = convert(product)
    assert (conversion.outcome, conversion.alerts) == ("ignored", ())


def test_what_cannot_be_read_is_rejected_with_its_line():
    conversion = convert("\n\nDear all,\nlunch is at noon.\n")
    assert (conversion.outcome, conversion.reason[:7]) == ("rejected", "line 3:")


def test_nothing_sounds_with_eas_off():
    assert not sounds(convert(TORNADO, replace(CONTEXT, eas=False)).alerts[0])


@given(
    st.sampled_from([TORNADO, WINTER, emergency()]),
    st.lists(
        st.tuples(st.integers(0, 700), st.integers(0, 9), st.text("09AZ-/.>$\n \0ß", max_size=3))
    ),
)
def test_damage_gives_a_result_and_only_valid_cap(text, edits):
    for at, length, new in edits:
        text = text[:at] + new + text[at + length :]
    for conversion in Converter(CONTEXT).convert(text.encode()):
        assert conversion.alerts or conversion.reason
        assert not [error for alert in conversion.alerts for error in errors_of(alert)]
