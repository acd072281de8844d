import pytest

from capbridge.products.aviation.mentions import named_volcano, stated_colour
from tests.products.aviation.short_messages import (
    ASHTAM,
    CANCELLATION,
    NOTAM,
    NOW,
    REPLACEMENT,
    RUNWAY,
    TFR,
    alert_of,
    last,
    utc,
)
from tests.products.icao.properties import converted


def test_a_notam_gives_its_circle_limits_and_colour():
    alert = alert_of(NOTAM)
    (info,) = alert.infos
    (area,) = info.areas
    assert (area.circles, area.altitude, area.ceiling) == (("63.9833,-19.7 92.6",), 0, 25000)
    assert (alert.status, alert.sent, info.severity) == ("Actual", NOW, "Extreme")
    assert (info.onset, info.expires) == (utc("03-31T23:00"), utc("04-01T11:00"))
    assert alert.parameter_values("VolcanoNumber") == ["372070"]
    assert alert.parameter_values("ExpiryEstimated") == ["true"]


def test_an_old_notam_is_dated_by_its_start_and_keeps_its_identifier():
    old = alert_of(NOTAM, at=utc("09-01T00:00"))
    assert (old.sent, old.identifier) == (utc("03-31T23:00"), alert_of(NOTAM).identifier)


def test_a_permanent_notam_has_no_expiry():
    assert alert_of(NOTAM.replace("2604011100EST", "PERM")).infos[0].expires is None


def test_new_repeat_replace_and_cancel():
    new, repeat, replaced, cancelled = converted([NOTAM, NOTAM, REPLACEMENT, CANCELLATION], NOW)
    (first,), (second,), (third,) = new.alerts, replaced.alerts, cancelled.alerts
    assert not repeat.alerts
    assert (second.msg_type, second.referenced) == ("Update", (first.identity,))
    assert (third.msg_type, third.referenced) == ("Cancel", (second.identity,))


def test_a_notam_that_comes_after_its_replacement_is_only_recorded():
    assert "PUBLIC" in alert_of(REPLACEMENT, NOTAM).parameter_values("BLOCKCHANNEL")


@pytest.mark.parametrize("change", [("BIRD", "EGGX"), ("WITHDRAWN", "VOLCEX26/01")])
def test_another_office_or_an_exercise_cancels_nothing(change):
    assert last(REPLACEMENT, CANCELLATION.replace(*change)).outcome == "ignored"


def test_a_replacement_with_no_volcano_cancels():
    assert alert_of(NOTAM, RUNWAY.replace("NOTAMN", "NOTAMR A0100/26")).msg_type == "Cancel"


def test_each_notam_of_a_briefing_has_its_own_status():
    exercise = NOTAM.replace("A0100", "A0099").replace("E) ", "E) EXERCISE VOLCEX26/01 ")
    statuses = [alert.status for alert in last(RUNWAY + exercise + NOTAM).alerts]
    assert statuses == ["Exercise", "Actual"]


def test_ash_under_an_aerodrome_subject_converts():
    text = RUNWAY.replace(". THIS IS A TEST OF LIGHTS", " DUE TO VOLCANIC ASH")
    assert alert_of(text).infos[0].areas[0].circles == ("63.9833,-22.6 9.26",)


@pytest.mark.parametrize(
    "text",
    [
        NOTAM[: NOTAM.index("CREWS")],
        NOTAM.replace("2604011100", "2613011100"),
        ASHTAM[: ASHTAM.index("G)")],
        TFR[: TFR.index("2603312300")],
    ],
)
def test_a_cut_or_a_bad_time_holds(text):
    assert last(text).outcome == "held"


@pytest.mark.parametrize(
    "ring",
    [
        "6400N02000W - 6500N019\n00W - 6400N01800W",
        "N6400W02000 - N6500W019\n00 - N6400W01800",
        "6400N02000W - ALONG THE RIVER - 6500N01900W - 6400N01800W",
    ],
)
def test_a_ring_survives_a_broken_line_or_a_named_edge(ring):
    (area,) = alert_of(NOTAM.replace("CREWS", f"VA CLD WI {ring}. CREWS")).infos[0].areas
    assert area.polygons == ("64,-20 65,-19 64,-18 64,-20",)


def test_a_footer_after_the_closing_parenthesis_is_no_cut():
    text = NOTAM.replace("\nF) SFC G) FL250)", ")\nEND OF BRIEFING")
    assert alert_of(text).infos[0].areas[0].ceiling == 30000


def test_an_ashtam_has_an_area_for_each_layer_and_updates_the_last():
    first = alert_of(ASHTAM)
    assert [(a.altitude, a.ceiling) for a in first.infos[0].areas] == [(0, 8000), (8000, 15000)]
    later = ASHTAM.replace("0042", "0043").replace("03312310", "03312325")
    assert alert_of(ASHTAM, later).referenced == (first.identity,)


def test_a_tfr_keeps_each_circle_and_writes_no_ceiling_above_ground():
    (info,) = alert_of(TFR).infos
    assert [(area.circles, area.ceiling) for area in info.areas] == [
        (("61.2994,-152.2514 18.52",), 18000),
        (("61.1667,-151 4.63",), None),
    ]
    assert (info.event, info.expires) == ("Temporary Flight Restriction", utc("04-05T23:59"))


def test_a_tfr_is_cancelled_by_number():
    assert alert_of(TFR, "!FDC 6/1300 FDC CANCEL FDC 6/1234 ZAN").msg_type == "Cancel"


def test_the_parts_of_a_tfr_join_and_never_replace_each_other():
    one = TFR.replace("ZAN AK", "ZAN PART 1 OF 2 AK")
    two = TFR.replace("ZAN AK", "ZAN PART 2 OF 2 AK").replace("611000N", "612000N")
    assert len(alert_of(one + two).infos[0].areas) == 4
    assert alert_of(one, two).msg_type == "Alert"


@pytest.mark.parametrize(
    ("text", "name", "colour"),
    [
        ("ADVISORY FOR GREAT SITKIN VOLCANO / COLOR CODE ORANGE/WATCH", "GREAT SITKIN", "ORANGE"),
        ("MT ETNA HAS ERUPTED. COLOUR CODE RAISED FROM YELLOW TO RED", "ETNA", "RED"),
        ("VOLCANO ASH. PREVIOUS COLOUR CODE RED, CURRENT COLOUR CODE YELLOW", None, "YELLOW"),
        ("VOLCANIC ASH OVER THE RED SEA", None, None),
    ],
)
def test_names_and_colours_in_prose(text, name, colour):
    assert (named_volcano(text).name, stated_colour(text)) == (name, colour)
