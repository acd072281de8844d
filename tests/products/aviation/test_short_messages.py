import pytest

from tests.products.aviation.short_messages import (
    AIR_REPORT,
    ALL,
    CWA,
    MIS,
    NOW,
    PIREPS,
    RUNWAY,
    TAF,
    TFR,
    alert_of,
    last,
    utc,
)
from tests.products.icao.properties import check_properties, converted

CLEAR_TAF = "TAF AMD PANC 312315Z 0100/0206 27010KT P6SM SCT050="


@pytest.mark.parametrize("kind", ALL)
def test_layout_cuts_and_marks(kind):
    assert (last(ALL[kind]).kind, alert_of(ALL[kind]).status) == (kind, "Actual")
    # A mark inside one report of a bulletin is that report's alone.
    text = PIREPS.splitlines()[2] if kind == "pirep" else ALL[kind]
    check_properties(text, NOW, step=3)


@pytest.mark.parametrize("kind", ALL)
def test_nothing_is_sent_after_its_receipt_or_its_end(kind):
    for at in (utc("03-31T22:55"), utc("04-20T00:00")):
        alert = alert_of(ALL[kind], at=at)
        assert alert.sent <= at
        assert all(alert.sent < info.expires for info in alert.infos)


@pytest.mark.parametrize(
    "text",
    [
        RUNWAY,
        TFR.replace("VOLCANIC ACTIVITY", "FIRE FIGHTING NEAR VOLCANO, CA"),
        "!ASH 03/001 ASH RWY 14/32 CLSD 2603312300-2604010100",
        "ASH UUA /OV ASH/TM 9999/FL020/TP C172/TB SEV/RM DURD ASH",
        "ANC UA /OV ANC/TM 2310/FL100/TP C208/RM VOLCANIC ASH NOT OBSERVED",
        "ANC UA /OV ANC/TM 2310/FL100/TP C208/RM REDOUBT VOLCANO STEAMING NO ASH",
        "ARS VA812 SEV TURB OBS AT 2315Z N2020W07005 FL180",
        "ZDC CWA 101 VALID UNTIL 010100 FROM RIC-ORF-DCA-RIC AREA TS OVR VA TOPS TO FL400. VA NC",
        "ZDC MIS 01 VALID 312300-011100 FOR ATC PLANNING PURPOSES ONLY FOG IN VA",
        CLEAR_TAF,
        "TAF PANC 312315Z NIL=",
    ],
)
def test_no_ash_is_ignored_without_a_heading(text):
    assert last(text).outcome == "ignored"


def test_only_the_report_of_ash_in_a_bulletin_converts():
    (info,) = alert_of(PIREPS).infos
    (area,) = info.areas
    assert (area.circles, area.ceiling) == (("61,-152 40",), 30000)
    assert (info.onset, info.expires) == (utc("03-31T23:10"), utc("04-01T01:10"))


def test_a_report_sent_on_in_another_bulletin_is_a_repeat():
    assert last(PIREPS, PIREPS.splitlines()[2]).repeats


def test_an_unknown_fix_is_named_and_not_drawn():
    result = last(PIREPS.replace("6100N15200W", "QQQQ090010"))
    assert not result.alerts[0].infos[0].areas[0].circles
    assert "QQQQ" in result.warnings[0]


def test_an_uplink_gives_the_levels_of_the_ash():
    (area,) = alert_of(AIR_REPORT).infos[0].areas
    assert (area.circles, area.altitude, area.ceiling) == (("20.3333,-70.0833 40",), 18000, 21000)


def test_a_cwa_is_cut_at_180_degrees_and_ends_in_the_next_month():
    (info,) = alert_of(CWA).infos
    assert (len(info.areas[0].polygons), info.expires) == (2, utc("04-01T01:00"))


def test_a_cwa_line_between_aerodromes_has_a_width():
    pytest.importorskip("airportsdata")
    text = "ZAN CWA 101 VALID UNTIL 010100 FROM 20NW CDV-YAK 50NM WIDE...VA CLD. AK."
    assert len(alert_of(text).infos[0].areas[0].polygons) == 1


def test_a_cwa_is_updated_cancelled_and_its_number_used_again():
    second = CWA.replace("101", "102").replace("312300", "312310")
    cancel = "ZAN1 CWA 312315 ZAN CWA 103 VALID UNTIL 312330 CANCEL ZAN CWA 102. VA CLD GONE."
    again = second.replace("312310", "312320").replace("010100", "010120")
    alerts = [result.alerts[0] for result in converted([CWA, second, cancel, again], NOW)]
    assert [alert.msg_type for alert in alerts[:3]] == ["Alert", "Update", "Cancel"]
    assert "PUBLIC" not in alerts[3].parameter_values("BLOCKCHANNEL")


def test_a_mis_names_its_centre_and_can_be_cancelled():
    assert alert_of(MIS).geocode_values("ARTCC") == ["ZAN"]
    assert alert_of(MIS, "ZAN MIS 03 VALID 312320-312330 CANCEL ZAN MIS 02.").msg_type == "Cancel"


def test_a_taf_has_an_info_for_each_spell_of_ash():
    assert [(info.onset, info.expires, info.certainty) for info in alert_of(TAF).infos] == [
        (utc("04-01T01:00"), utc("04-01T03:00"), "Possible"),
        (utc("04-01T06:00"), utc("04-01T18:00"), "Likely"),
    ]


def test_a_taf_without_ash_cancels_and_ash_can_return():
    back = TAF.replace("312300", "312325")
    first, cancel, again = (r.alerts[0] for r in converted([TAF, CLEAR_TAF, back], NOW))
    assert (cancel.msg_type, cancel.referenced) == ("Cancel", (first.identity,))
    assert again.msg_type == "Alert"
    assert "PUBLIC" not in again.parameter_values("BLOCKCHANNEL")


def test_an_older_or_cut_taf_cancels_nothing():
    assert last(TAF, CLEAR_TAF.replace("312315", "311700")).outcome == "ignored"
    assert last(TAF, TAF[: TAF.index("TEMPO")].replace("312300", "312315")).outcome == "ignored"
