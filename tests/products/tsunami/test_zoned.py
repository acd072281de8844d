import pytest

from tests.products.tsunami.bulletins import coded, is_all_clear, one, play, segment, sounds, spoken

CANCELLED = "...THE TSUNAMI WARNING IS CANCELLED..."
WARNING = coded(segment("O.NEW.W"))


@pytest.mark.parametrize(
    ("level", "code", "action"),
    [("W", "TSW", "move inland"), ("A", "TSA", "stay alert"), ("Y", "NWS", "out of the water")],
)
def test_each_level_has_its_code_and_opens_with_what_to_do(level, code, action):
    (alert,) = one(coded(segment(f"O.NEW.{level}"))).alerts
    first = spoken(alert).partition(". ")[0]
    assert action in first
    assert alert.infos[0].description.startswith(first)
    assert alert.event_code_values("SAME") == [code]
    assert sounds(alert) == (code != "NWS")
    assert alert.status == "Actual"


def test_the_centres_own_instruction_is_spoken_first():
    words = "If you are located in this coastal area... climb\nthe hill."
    (alert,) = one(coded(segment("O.NEW.W", words=words))).alerts
    assert spoken(alert).startswith("If you are located in this coastal area, climb the hill. A ")


def test_a_warning_has_its_zones_times_and_earthquake():
    (alert,) = one(WARNING).alerts
    assert alert.geocode_values("UGC") == ["AKZ171"]
    assert "002150" in alert.geocode_values("SAME")
    assert alert.infos[0].expires.isoformat() == "2024-06-03T13:30:00-08:00"
    assert alert.parameter_values("EventOriginTime") == ["2024-06-03T19:52:00-00:00"]
    assert alert.parameter_values("EventLocationName") == ["60 miles south of Otter Bay"]
    assert alert.parameter_values("predictedArrivalTime") == [
        '"Otter Bay, Alaska";2024-06-03T12:40:00-08:00;;;;"CAP-TSU:1.0"',
        '"Little Gull Island, British Columbia";2024-06-03T14:15:00-07:00;;;;"CAP-TSU:1.0"',
    ]
    stem, *numbers = alert.identifier.split(".")
    assert (stem[:4], numbers) == ("TSU-", ["1", "1"])


def test_a_warning_sounds_once_and_only_its_end_is_an_all_clear():
    results = play(
        WARNING,
        coded(segment("O.CON.W"), minute=10),
        coded(segment("O.CAN.W", "O.NEW.Y"), minute=20),
        coded(segment("O.CAN.Y", words=CANCELLED), minute=30),
    )
    alerts = [alert for result in results for alert in result.alerts]
    assert [a.msg_type for a in alerts] == ["Alert", "Update", "Update", "Update", "Cancel"]
    assert list(map(sounds, alerts)) == [True, False, False, False, False]
    assert list(map(is_all_clear, alerts)) == [False, False, False, False, True]
    assert "replaced by a Tsunami Advisory" in spoken(alerts[2])


def test_an_advisory_raised_to_a_warning_sounds():
    _, raised = play(coded(segment("O.NEW.Y")), coded(segment("O.CAN.Y", "O.NEW.W"), minute=9))
    assert list(map(sounds, raised.alerts)) == [False, True]
    assert all("higher ground" in spoken(alert).partition(". ")[0] for alert in raised.alerts)


@pytest.mark.parametrize("standing", ["O.NEW.Y", "O.CON.W"])
def test_a_cancellation_is_no_all_clear_for_a_zone_that_another_segment_keeps(standing):
    ended = segment("O.CAN.W", zones="AKZ171-181", words=CANCELLED)
    kept, cleared, _ = one(coded(ended, segment(standing))).alerts
    assert (kept.geocode_values("UGC"), is_all_clear(kept)) == (["AKZ171"], False)
    assert "CANCELLED" not in kept.infos[0].description
    assert (cleared.geocode_values("UGC"), is_all_clear(cleared)) == (["AKZ181"], True)
    assert kept.identifier != cleared.identifier


def test_an_upgrade_alone_is_no_all_clear():
    (alert,) = one(coded(segment("O.UPG.A", words="...THE WATCH IS UPGRADED..."))).alerts
    assert not is_all_clear(alert)


def test_no_cut_turns_a_change_of_level_into_an_all_clear():
    text = coded(segment("O.CAN.W", "O.NEW.Y"))
    outcomes = set()
    for end in range(text.index("AKZ"), text.index("At 1152")):
        result = one(text[:end])
        outcomes.add(result.outcome)
        assert not any(map(is_all_clear, result.alerts))
    assert outcomes == {"held", "converted"}


def test_a_cancellation_whose_words_keep_the_alert_is_held():
    assert "words continue it" in one(coded(segment("O.CAN.W"))).reason


def test_a_missing_end_mark_holds_nothing():
    assert sounds(one(WARNING.replace("$$", "")).alerts[0])


def test_an_unknown_zone_is_reported_and_a_canadian_one_is_not():
    result = one(coded(segment("O.NEW.W", zones="AKZ171-998-BCZ220")))
    assert result.alerts[0].geocode_values("UGC") == ["AKZ171", "AKZ998", "BCZ220"]
    assert result.warnings == ("no SAME location is known for AKZ998",)


def test_speech_stays_within_its_limit_and_ends_on_a_full_stop():
    words = "\n\n".join(f"Do not go to beach number {n} to watch the waves." for n in range(99))
    text = spoken(one(coded(segment("O.NEW.W", words=words))).alerts[0])
    assert 900 < len(text) <= 1000
    assert text.endswith(".")
