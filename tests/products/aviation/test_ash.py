"""Advisories and SIGMETs of our own making, some in the styles of centres that the corpus lacks."""

from datetime import UTC, datetime

import pytest

from capbridge.cap.geojson import to_geojson
from capbridge.cap.model import Certainty, MsgType, Status, Urgency
from capbridge.products.reading import Outcome
from tests.products.icao.properties import check_properties, converted

RECEIVED = datetime(2027, 1, 1, 0, 5, tzinfo=UTC)
RING = "N6400 W01700 - N6500 W01500 - N6300 W01400 - N6400 W01700"

LONDON = f"""\
FVXX01 EGRR 312350
VA ADVISORY
DTG: 20261231/2350Z
VAAC: LONDON
VOLCANO: GRIMSVOTN 373010
PSN: N6425 W01720
AREA: ICELAND
SUMMIT ELEV: 1725M
ADVISORY NR: 2026/003
INFO SOURCE: IMO
AVIATION COLOUR CODE: RED
ERUPTION DETAILS: PLUME TO 12KM
OBS VA DTG: 31/2330Z
OBS VA CLD: SFC/FL200 {RING} MOV E 25KT
FL200/FL350 N6400 W01700 - N6600 W01200 - N6200 W01100
FCST VA CLD +6HR: 01/0530Z SFC/FL200 {RING}
N6000 W01000 - N6100 W00800 - N5900 W00700 - N6000 W01000 FL200/350 NO VA EXP
FCST VA CLD +12HR: 01/1130Z NO VA EXP
FCST VA CLD +18HR: 01/1730Z NOT AVBL
RMK: SOURCE AREA: NORTH RIM. EXERCISE CAUTION. SEE FVXX05 EGRR LATER.
NXT ADVISORY: WILL BE ISSUED BY 20270101/0600Z=
"""
WELLINGTON = """\
FVPS01 NZKL 312340
VA ADVISORY
DTG: 20261231/2340Z
VAAC: WELLINGTON
VOLCANO: WHAKAARI/WHITE ISLAND 241040
PSN: S3731 E17711
AREA: NEW ZEALAND
SOURCE ELEV: 294M AMSL
ADVISORY NR: 2026/12
INFO SOURCE: GNS
ERUPTION DETAILS: ONGOING
EST VA DTG: 31/2320Z
EST VA CLD: SFC/FL120 S3730 E17710 - S3630 W17830 - S3830 W17800 MOV E 30KT
FCST VA CLD +6 HR: 01/0520Z SFC/FL120 40NM WID LINE BTN S3730 E17710 - S3730 W17600
FCST VA CLD +12 HR: NOT PROVIDED
FCST VA CLD +18 HR: NOT PROVIDED
RMK: NIL
NXT ADVISORY: NO LATER THAN 20270101/0540Z=
"""
MONTREAL = """\
FVCN01 CWAO 312345
VA ADVISORY
DTG: 20261231/2345Z
VAAC: MONTREAL
VOLCANO: MEAGER 1200-18-
PSN: N5038 W12330
AREA: CANADA
SUMMIT ELEV: 2680M
ADVISORY NR: 2026/001
INFO SOURCE: PIREP
ERUPTION DETAILS: UNKNOWN
OBS VA DTG: 31/2330Z
OBS VA CLD: VA NOT IDENTIFIABLE FM SATELLITE DATA WIND SFC/FL100 270/20KT
FCST VA CLD +6HR: 01/0530Z NO ASH EXP
FCST VA CLD +12HR: 01/1130Z NO ASH EXP
FCST VA CLD +18HR: 01/1730Z NO ASH EXP
RMK: NIL
NXT ADVISORY: AS REQUIRED
"""
CLOUD = f"VA ERUPTION MT GRIMSVOTN PSN N6425 W01720 VA CLD OBS AT 2330Z WI {RING} SFC/FL200 NC"


def sigmet(body=CLOUD, number="A01", time="312350", heading="WVIL31"):
    return f"{heading} BICC {time}\nBIRD SIGMET {number} VALID {time}/010550 BIRK-\nBIRD REYKJAVIK CTA {body}=\n"  # noqa: E501


def us(body, number=1, time="312350"):
    return f"WVAK01 PAWU {time}\nWSVAK1\nPAZA SIGMET INDIA {number} VALID {time}/010550 PANC-\nANCHORAGE FIR {body}\n\nXY DEC 2026 AAWU\n"  # noqa: E501


US = us(
    "VA ERUPTION GREAT SITKIN VOLCANO PSN N5205 W17608\nVA CLDS OBS AT 2340Z WI 15NM EITHER SIDE "
    "OF LINE N5205 W17608 - N5230 E17900. SFC/FL250. MOV W 30KT. NC.\nFCST 0550Z VA CLD WI N5200 "
    "E17800 - N5300 E17800 - N5300 E17600.\n\nEARLIER PUFF TO FL400 IS FCST TO DISSIPATE."
)
CANCEL = sigmet("CNL SIGMET A1 312350/010550", "A02", "010004")


def result_of(*texts):
    return converted(texts, RECEIVED)[-1]


def alert_of(*texts):
    (alert,) = result_of(*texts).alerts
    return alert


def layers(alert):
    return [[(area.altitude, area.ceiling) for area in info.areas] for info in alert.infos]


@pytest.mark.parametrize("text", [LONDON, WELLINGTON, MONTREAL, sigmet(), US])
def test_sample_has_the_properties(text):
    assert alert_of(text).status is Status.ACTUAL
    check_properties(text, RECEIVED)


def test_advisory_has_a_block_for_each_time_across_the_new_year():
    alert = alert_of(LONDON)
    assert layers(alert) == [[(0, 20000), (20000, 35000)], [(0, 20000), (0, 20000)]]
    assert [f"{info.onset:%Y %d%H%M} {info.expires:%d%H%M}" for info in alert.infos] == [
        "2026 312330 010700",
        "2027 010530 011130",
    ]
    assert "EAS" in alert.parameter_values("BLOCKCHANNEL")


def test_geojson_has_each_layer_with_time_and_levels_on_the_right_side():
    features = to_geojson(alert_of(WELLINGTON))["features"]
    assert [each["properties"]["onset"][11:16] for each in features] == 2 * ["23:20"] + 2 * [
        "05:20"
    ]
    assert {each["properties"]["ceiling"] for each in features} == {12000}
    assert all(abs(x) > 175 for each in features for x, _ in each["geometry"]["coordinates"][0])


def test_winds_are_not_ash():
    (info,) = alert_of(MONTREAL).infos
    assert info.certainty is Certainty.POSSIBLE
    assert (info.areas[0].circles, info.areas[0].ceiling) == (("50.6333,-123.5 20",), None)


def test_final_advisory_updates_and_is_no_all_clear():
    final = MONTREAL.replace("2345Z", "2355Z").replace("AS REQUIRED", "NO FURTHER ADVISORIES")
    alert = alert_of(MONTREAL, final)
    assert (alert.msg_type, alert.referenced) == (MsgType.UPDATE, (alert_of(MONTREAL).identity,))
    assert (alert.infos[0].urgency, alert.infos[0].response_types) == (Urgency.PAST, ())
    late = alert_of(final, MONTREAL)
    assert not late.references
    assert "PUBLIC" in late.parameter_values("BLOCKCHANNEL")


def test_other_centre_and_exercise_supersede_nothing():
    later = LONDON.replace("2350Z", "2359Z")
    assert not alert_of(LONDON, later.replace("LONDON", "TOULOUSE")).references
    assert not alert_of(LONDON, later.replace("DTG", "STATUS: EXER DTG", 1)).references


@pytest.mark.parametrize("text", [LONDON, sigmet()])
def test_repeat_under_another_heading_changes_nothing(text):
    assert result_of(text, text.replace("312350\n", "312352 RRA\n")).outcome is Outcome.IGNORED


def test_advisory_is_held_wherever_it_is_cut():
    for end in range(len("FVXX01 EGRR 312350"), len(LONDON) - len("Z=\n")):
        assert result_of(LONDON[:end]).outcome is Outcome.HELD, LONDON[:end]


def test_sigmet_is_held_if_cut_before_its_levels_end():
    text = sigmet()
    for end in range(len("WVIL31 BICC 312350"), text.index(" NC=")):
        assert result_of(text[:end]).outcome is Outcome.HELD, text[:end]


@pytest.mark.parametrize("text", [LONDON, sigmet()])
@pytest.mark.parametrize("vertex", ["N6595 W01500", "N6500", "N65OO W01500", "N6500 W015O0"])
def test_bad_vertex_of_the_observed_cloud_holds(text, vertex):
    result = result_of(text.replace("N6500 W01500", vertex, 1))
    assert result.outcome is Outcome.HELD
    assert "area is in doubt" in result.reason


def test_bad_vertex_of_a_forecast_warns():
    result = result_of(LONDON.replace("N6100 W00800", "N6100 W0800"))
    assert "illegal position N6100 W0800 is not used" in result.warnings
    assert "extent not given" in result.alerts[0].infos[1].areas[1].area_desc


@pytest.mark.parametrize("text", ["FVXX01 EGRR 312350\nVA ADVISORY\nSTATUS: TEST=", sigmet("TEST")])
def test_test_may_end_at_its_mark(text):
    assert alert_of(text).status is Status.TEST


@pytest.mark.parametrize("words", ["THIS IS A DRILL", "EXERCISE"])
def test_other_words_of_a_test_hold(words):
    assert result_of(sigmet(f"{CLOUD} {words}")).outcome is Outcome.HELD


def test_us_remarks_are_not_clouds():
    alert = alert_of(US)
    assert layers(alert) == [[(0, 25000)], [(0, 25000)]]
    assert len(alert.infos[0].areas[0].polygons) == 2
    assert alert.parameter_values("VolcanoName")[0] == "GREAT SITKIN"


@pytest.mark.parametrize(
    "where", ["ENTIRE CTA", "N OF N63 AND W OF W015", "NE OF LINE N6400 W01700 - N6500 W01500"]
)
def test_area_that_needs_the_boundary_has_words_and_a_geocode(where):
    alert = alert_of(sigmet(CLOUD.replace(f"WI {RING}", where)))
    (area,) = alert.infos[0].areas
    assert where in area.area_desc
    assert (area.polygons, area.circles, alert.geocode_values("FIR")) == ((), (), ["BIRD"])


@pytest.mark.parametrize(
    ("cloud", "circle"),
    [
        ("", "64.4167,-17.3333 20"),
        ("VA CLD OBS AT 2330Z FL080 MOV SE INTSF", "64.4167,-17.3333 20"),
        ("VA CLD OBS AT 2330Z WI 30KM OF N6400 W01700 SFC/FL080", "64,-17 30"),
    ],
)
def test_sigmet_without_a_ring_has_a_circle(cloud, circle):
    alert = alert_of(sigmet(f"VA ERUPTION MT GRIMSVOTN PSN N6425 W01720 {cloud}"))
    assert [area.circles for area in alert.infos[0].areas] == [(circle,)]


def test_sigmet_updates_only_its_own_volcano():
    assert alert_of(sigmet(), sigmet(CLOUD, "A02", "010004")).msg_type is MsgType.UPDATE
    other = sigmet(CLOUD.replace("GRIMSVOTN", "HEKLA"), "A02", "010004")
    assert alert_of(sigmet(), other).msg_type is MsgType.ALERT


@pytest.mark.parametrize(
    ("first", "cancel"),
    [(sigmet(), CANCEL), (US, us("CNL PAZA SIGMET INDIA 1 WEF 010004.", 2, "010004"))],
)
def test_cancellation_names_the_original(first, cancel):
    alert = alert_of(first, cancel)
    assert (alert.msg_type, alert.referenced) == (MsgType.CANCEL, (alert_of(first).identity,))
    check_properties(cancel, RECEIVED, before=[first], step=5)


@pytest.mark.parametrize(
    ("old", "new"), [("A1 ", "A3 "), ("A1 312350", "A1 312250"), ("WV", "WS"), ("CNL", "EXER CNL")]
)
def test_cancellation_of_something_else_does_nothing(old, new):
    assert result_of(sigmet(), CANCEL.replace(old, new)).outcome is Outcome.IGNORED


def test_bulletin_of_several_sigmets_loses_none():
    second = sigmet(CLOUD.replace("GRIMSVOTN", "HEKLA"), "A02").partition("\n")[2]
    storm = sigmet(f"EMBD TS OBS WI {RING} TOP FL300 NC", "B01").partition("\n")[2]
    alerts = result_of(sigmet() + storm + second).alerts
    assert [each.parameter_values("VolcanoName") for each in alerts] == [["GRIMSVOTN"], ["HEKLA"]]


@pytest.mark.parametrize("text", [LONDON, sigmet()])
def test_cloud_of_endless_layers_is_rejected(text):
    result = result_of(text.replace("SFC/FL200 ", "SFC/FL200 " * 41, 1))
    assert result.outcome is Outcome.REJECTED
    assert "limit of 40 layers" in result.reason
