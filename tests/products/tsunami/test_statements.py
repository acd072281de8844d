from datetime import UTC, datetime

import pytest

from capbridge.products.tsunami.extract import read_facts
from capbridge.products.tsunami.facts import Arrival, Earthquake, Threat
from tests.products.tsunami.bulletins import (
    information,
    is_all_clear,
    one,
    play,
    sounds,
    spoken,
    threat,
)

ISSUED = datetime(2024, 12, 31, 23, 15, tzinfo=UTC)
FAR = "40.0 NORTH  143.0 EAST"


def alerts(*texts):
    return [alert for result in play(*texts) for alert in result.alerts]


def test_a_threat_message_is_read_into_values_across_new_year():
    facts, warnings = read_facts(threat(), ISSUED)
    assert warnings == []
    assert facts.earthquake == Earthquake(
        magnitude=7.7,
        origin=ISSUED.replace(minute=1),
        position=(-20, -174),
        depth_km=25,
        location="TONGA",
    )
    assert facts.threats == (
        Threat("1-3 m", ("TONGA", "WALLIS AND FUTUNA", "FIJI")),
        Threat("<0.3 m", ("NIUE", "HOWLAND AND BAKER")),
    )
    assert facts.threatened == ("TONGA", "WALLIS AND FUTUNA", "FIJI")
    new_year = datetime(2025, 1, 1, 0, 40, tzinfo=UTC)
    assert facts.arrivals[1] == Arrival(
        "FUTUNA ISLAND", "WALLIS AND FUTUNA", new_year, (-14.3, -178.2)
    )
    assert facts.next_due == ISSUED.replace(minute=45)


def test_a_threat_message_never_sounds_and_outlasts_the_next_ones_time():
    (alert,) = alerts(threat())
    assert not sounds(alert)
    assert alert.infos[0].expires == datetime(2025, 1, 1, 0, 45, tzinfo=UTC)
    assert alert.parameter_values("threatenedCoast")[0] == '"TONGA";"1-3 m"'
    assert "NIUE" not in str(alert.infos[0].areas)


@pytest.mark.parametrize(
    ("good", "bad", "warning"),
    [("2350 12/31", "2375 12/31", "NUKUALOFA"), ("20.0 SOUTH", "99.0 SOUTH", "position")],
)
def test_a_garbled_value_is_reported_and_the_message_goes_out(good, bad, warning):
    result = one(threat().replace(good, bad))
    assert len(result.alerts) == 1
    assert warning in result.warnings[0]


def test_revised_origins_link_across_the_hour_and_the_final_message_ends_them():
    first, second, final = alerts(threat(), threat(2, origin="2259"), threat(3, final=True))
    assert (second.msg_type, second.referenced) == ("Update", (first.identity,))
    assert (final.msg_type, final.referenced) == ("Cancel", (first.identity, second.identity))
    assert list(map(is_all_clear, (first, second, final))) == [False, False, True]


@pytest.mark.parametrize("other", [{"place": FAR}, {"origin": "2306"}])
def test_two_earthquakes_keep_their_own_series(other):
    ours, theirs, our_end, their_end = alerts(
        threat(),
        threat(minute=17, **other),
        threat(2, final=True),
        threat(3, final=True, **other),
    )
    assert theirs.references is None
    assert (our_end.referenced, their_end.referenced) == ((ours.identity,), (theirs.identity,))


def test_a_message_that_comes_after_its_final_does_not_reopen_the_threat():
    late = alerts(threat(), threat(3, final=True), threat(2))[2]
    assert "PUBLIC" in late.parameter_values("BLOCKCHANNEL")


def test_a_threat_renewed_after_the_final_message_starts_afresh():
    renewed = alerts(threat(), threat(2, final=True), threat(3))[2]
    assert (renewed.msg_type, renewed.references) == ("Alert", None)


def test_a_final_message_that_still_lists_coasts_is_no_all_clear():
    assert not is_all_clear(alerts(threat().replace("PTWC ", "PTWC FINAL "))[0])


def test_an_information_statement_has_its_earthquake_and_never_sounds():
    (alert,) = alerts(information())
    assert (alert.infos[0].event, sounds(alert)) == ("Tsunami Information", False)
    assert spoken(alert).startswith("No action is required.")
    assert alert.parameter_values("EventDepth") == ["161 kilometers"]
    assert alert.infos[0].areas[0].circles == ("51.5,179.5 0.0",)


def test_a_statement_that_leaves_a_doubt_does_not_say_to_do_nothing():
    text = information("There is no tsunami danger far away. However, a local one is possible.")
    assert spoken(alerts(text)[0]).startswith("Follow any instructions")
