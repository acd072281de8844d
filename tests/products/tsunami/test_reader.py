import pytest

from capbridge.products.tsunami.reader import read
from tests.products.tsunami.bulletins import (
    CONTEXT,
    coded,
    information,
    one,
    play,
    segment,
    sounds,
    spoken,
    threat,
)

WARNING = coded(segment("O.NEW.W"))


@pytest.mark.parametrize("product_class", "TE")
def test_a_test_class_is_a_test_with_no_word_to_say_so(product_class):
    (alert,) = one(coded(segment(f"{product_class}.NEW.W"))).alerts
    assert (alert.status, sounds(alert)) == ("Test", False)
    assert spoken(alert).startswith("This is only a test")


@pytest.mark.parametrize(
    "text",
    [
        coded(segment("O.NEW.W", words="...THIS_MESSAGE_IS_FOR_TEST_PURPOSES_ONLY...")),
        coded(segment("O.NEW.W", words="This is only a\ntest.")),
        coded(segment("O.NEW.W", words="...TEST TSUNAMI WARNING TEST...")),
        coded(segment("O.NEW.W", words="Written for practice purposes.")),
        WARNING.replace("Tsunami Message Number 1", "TEST...Tsunami Message Number 1...TEST"),
        coded(segment("O.NEW.W"), segment("T.NEW.W", zones="AKZ181")),
        threat().replace("KEEP AWAY FROM THE SHORE", "THIS IS A TEST MESSAGE"),
        information("Circuit test, please disregard.").partition("PRELIM")[0] + "$$",
    ],
)
def test_real_codes_with_signs_of_a_test_are_held(text):
    result = one(text)
    assert (result.outcome, result.alerts) == ("held", ())
    assert "test" in result.reason.lower()


@pytest.mark.parametrize(
    "words", ["This is not a test.", "Test Harbor will flood.", "Contest off."]
)
def test_ordinary_uses_of_the_word_hold_nothing(words):
    assert sounds(one(coded(segment("O.NEW.W", words=words))).alerts[0])


def test_a_worded_test_with_a_scenario_is_a_test_and_ends_nothing_real():
    drill = threat(2, final=True).replace("TSUNAMI MESSAGE NUMBER 2", "TEST...TSUNAMI MESSAGE")
    (alert,) = play(threat(), drill)[1].alerts
    assert (alert.status, alert.references) == ("Test", None)


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("NTXX98 KXYZ 032000\nTSUNAMI WARNING\n", "circuit check"),
        (coded("...THIS IS A TEST MESSAGE...\n"), "a test"),
        (coded("Move inland.\n", heading="WEAK51 PAAQ", awips="TSUAK1"), "readable twin of TSUWCA"),
        (coded("Move inland.\n", heading="WECA40 PHEB", awips=""), "readable twin of TSUCA1"),
        ("WEAK61 PAAQ 032000\nTSUSPN\n\nMensaje de Tsunami numero 1\n", "Spanish twin of TSUWCA"),
        ("WECA52 PHEB 032000\nTIBSP1\n\nBoletin Informativo\n", "Spanish twin of TIBCAR"),
    ],
)
def test_what_is_no_alert_is_ignored_with_the_reason(text, reason):
    result = one(text)
    assert (result.outcome, result.alerts) == ("ignored", ())
    assert reason in result.reason


@pytest.mark.parametrize(
    "text",
    [
        coded("...A TSUNAMI WARNING IS NOW IN EFFECT...\n"),
        coded(segment("O.NEW.Y"), segment(zones="AKZ181")),
        threat().partition("FUTUNA AND FIJI")[0],
        information().partition("PRELIMINARY")[0],
    ],
)
def test_a_bulletin_that_has_lost_its_area_is_held(text):
    assert one(text).outcome == "held"


@pytest.mark.parametrize("text", [WARNING, threat(), information()])
def test_a_copy_with_no_heading_says_the_same(text):
    (whole,), (bare,) = one(text).alerts, one(text.split("\n", 3)[3]).alerts
    assert (bare.sent, bare.infos[0].areas) == (whole.sent, whole.infos[0].areas)
    assert spoken(bare) == spoken(whole)


@pytest.mark.parametrize("text", [WARNING, threat(), information()])
@pytest.mark.parametrize("change", [str.lower, str.upper])
def test_letter_case_changes_nothing_else(text, change):
    (plain,), (changed,) = one(text).alerts, one(change(text)).alerts
    assert changed.identifier == plain.identifier
    assert str(changed.infos[0].parameters).upper() == str(plain.infos[0].parameters).upper()


@pytest.mark.parametrize(
    "text",
    ["WFUS53 KOAX 032000\nTOROAX\n", "SEUS71 KSEW 032000\nEQISEW\nNo tsunami.\n", "Tsunami!\n"],
)
def test_other_products_are_left_to_other_formats(text):
    assert read(text, CONTEXT) is None
