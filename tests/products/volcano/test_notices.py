"""Each form, and its series, on samples of our own."""

from datetime import UTC, datetime, timedelta

import pytest

from capbridge.products.reading import Outcome
from tests.products.icao.properties import check_properties
from tests.products.volcano import notices as n
from tests.products.volcano.notices import block, only, results, update, value, van, vona

SAMPLES = {
    "van": van(),
    "van-and-vona": van() + vona(),
    "update": update(block(), block("WATCH", "GREAT SITKIN VOLCANO", "311120")),
    "vona": vona(),
    "new-vona": n.NEW_VONA,
    "iceland": n.ICELAND,
    "air-force": n.AIR_FORCE,
    "air-quality": n.air_quality(),
}


@pytest.mark.parametrize("name", SAMPLES)
def test_layout_cuts_and_marks(name):
    first, again = results(SAMPLES[name], SAMPLES[name])
    assert first.alerts and (again.outcome, again.alerts) == (Outcome.IGNORED, ())
    check_properties(SAMPLES[name], n.START, step=5, volcanoes=n.COUNTIES)


@pytest.mark.parametrize(
    ("height", "ceiling"),
    [
        ("9-10 km AMSL", 32808),
        ("4500 m (14760 ft) a.s.l.", 14764),
        ("20,000 feet", 20000),
        ("3000 ft above the vent", None),
        ("None seen above a cloud deck at 28,000 ft", None),
        ("12 miles downwind", None),
        ("", None),
    ],
)
def test_only_a_stated_height_above_the_sea_is_a_ceiling(height, ceiling):
    assert only(vona(height=height)).infos[0].areas[0].ceiling == ceiling


def test_the_new_form_gives_an_observed_eruption_and_its_next_notice():
    (info,) = only(n.NEW_VONA).infos
    assert (info.certainty, info.severity, info.areas[0].ceiling) == ("Observed", "Extreme", 40000)
    assert (info.onset.minute, info.expires) == (15, datetime(2026, 5, 22, 2, 30, tzinfo=UTC))


def test_both_forms_are_one_series_and_green_is_an_all_clear():
    first, second, third = (r.alerts[0] for r in results(vona(), n.NEW_VONA, vona("GREEN", 5)))
    assert second.referenced == (first.identity,) and second.identity in third.referenced
    assert third.infos[0].response_types == ("AllClear",)
    assert only(vona("UNASSIGNED")).infos[0].response_types == ()


def test_a_late_vona_supersedes_nothing():
    (late,) = results(vona(hours=2), vona("YELLOW"))[1].alerts
    assert not late.references and "PUBLIC" in late.parameter_values("BLOCKCHANNEL")


def test_an_update_follows_a_van_but_not_a_vona():
    notice, _, daily = (r.alerts[0] for r in results(van(), vona(), update(), volcanoes={}))
    assert daily.referenced == (notice.identity,)


@pytest.mark.parametrize("page", [van() + vona(), vona() + van()])
def test_a_page_with_both_notices_gives_both_once(page):
    both, *again = results(page, vona(), van())
    assert [alert.identifier[:3] for alert in both.alerts] == ["VAN", "VOW", "VON"]
    assert [result.alerts for result in again] == [(), ()]


def test_a_position_with_seconds_and_a_bare_number():
    text = vona().replace("Cleveland (VNUM #311240)", "Agung (264020)").replace(": ", " : ")
    alert = only(text.replace("N 52 deg 49 min W 169 deg 56 min", SECONDS))
    assert value(alert, "VolcanoPosition") == "-8.3417,115.5083"
    assert (value(alert, "VolcanoName"), value(alert, "VolcanoNumber")) == ("Agung", "264020")


SECONDS = "S 08 deg 20 min 30 sec E 115 deg 30 min 30 sec"


def test_an_illegal_position_is_not_guessed():
    (result,) = results(vona().replace("49 min", "94 min"))
    assert not result.alerts[0].infos[0].areas[0].circles and "illegal" in result.warnings[0]


@pytest.mark.parametrize("name", ["MOUNT ST. HELENS", "KĪLAUEA", "TA'U ISLAND", "Mauna Loa"])
def test_names_in_updates(name):
    (result,) = results(update(block("WATCH"), block("WATCH", name, "321050")))
    assert [value(alert, "VolcanoName") for alert in result.alerts] == ["CLEVELAND", name]
    assert result.alerts[0].infos[0].description.endswith("the night.")


def test_a_block_for_a_whole_range_keeps_its_level_to_itself():
    ranged = "\nCASCADE RANGE\nCurrent Volcano Alert Level: all NORMAL\n"
    (result,) = results(update(block("WATCH"), ranged))
    assert [value(alert, "VolcanoAlertLevel") for alert in result.alerts] == ["WATCH", "NORMAL"]


def test_prose_that_quotes_a_number_or_a_level_opens_no_block():
    prose = "To repeat: Current Volcano Alert Level: WATCH. Pavlof (VNUM #312030) is quiet."
    (result,) = results(update(block("WATCH", "SPURR", "313040"), prose, block()), volcanoes={})
    assert [value(alert, "VolcanoNumber") for alert in result.alerts] == ["313040", "311240"]


def test_a_damaged_block_does_not_hold_back_a_warning():
    damaged = block("WA", "PAVLOF", "312030")
    warned, held = results(update(damaged, block()), update(damaged, block("WATCH")))
    assert len(warned.alerts) == 2 and "PAVLOF" in warned.warnings[0]
    assert held.outcome is Outcome.HELD


@pytest.mark.parametrize(
    "text",
    [
        van("WARN"),
        van().replace("20260521", "20261341"),
        van()[:200],
        vona("PURPLE"),
        vona()[:240],
        update()[:90],
        n.AIR_FORCE[:100],
        van(words="This is a drill."),
    ],
)
def test_doubt_is_held(text):
    (result,) = results(text)
    assert (result.outcome, result.alerts) == (Outcome.HELD, ())


def test_ordinary_words_are_no_test():
    assert only(van(words="Exercise caution. See the latest test results.")).status == "Actual"


def test_the_air_force_alert_across_the_new_year():
    alert = only(n.AIR_FORCE)
    assert alert.sent == datetime(2025, 12, 31, 23, 1, tzinfo=UTC)
    assert alert.infos[0].areas[0].ceiling == 30000
    assert value(alert, "Movement") == "E 10KT, NE 40-50KT"


@pytest.mark.parametrize(
    ("day", "hours"), [("March 7", -9), ("March 8", -8), ("October 31", -8), ("November 1", -9)]
)
def test_alaskan_time(day, hours):
    sent = only(n.air_quality(day=day)).sent
    assert (sent.hour, sent.utcoffset()) == (12, timedelta(hours=hours))


@pytest.mark.parametrize(
    ("index", "severity"), [(100, "Minor"), (101, "Moderate"), (201, "Severe")]
)
def test_the_index_sets_the_severity(index, severity):
    assert only(n.air_quality(f"Ashfall. The AQI is {index}.")).infos[0].severity == severity


def test_smoke_is_not_ash():
    assert results(n.air_quality("Wildfire smoke is likely."))[0].outcome is Outcome.IGNORED


@pytest.mark.parametrize("name", SAMPLES)
def test_a_notice_that_speaks_of_other_products_stays_what_it_is(name):
    remark = "See PAZA SIGMET JULIET 1 VALID 211930/220130 for VA, and the next VA ADVISORY."
    plain, quoting = results(SAMPLES[name], f"{SAMPLES[name]}{remark}\n")
    assert (quoting.kind, quoting.outcome) == (plain.kind, Outcome.CONVERTED)
