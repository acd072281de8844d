import pytest

from capbridge.cap.wording import declared_test


@pytest.mark.parametrize(
    "text",
    [
        "TEST",
        "TEST...Tornado Warning...TEST",
        "EXERCISE: flooding in town",
        "Sirens will sound. This is only\na test.",
        "THIS_MESSAGE_IS_FOR_TEST_PURPOSES_ONLY",
        "Alert. EXERCISE EXERCISE EXERCISE",
        "Esto es solo una prueba",
        "THIS IS A REQUIRED MONTHLY TEST OF THE EMERGENCY ALERT SYSTEM",
        "This is the annual statewide tornado drill.",
        "This is a live code test.",
        "This warning is a test",
        "...TEST TORNADO WARNING...",
    ],
)
def test_declarations(text):
    assert declared_test(text)


@pytest.mark.parametrize(
    "text",
    [
        "This is not a drill.",
        "THIS IS NOT A TEST",
        "This is not a test message, and not for test purposes.",
        "Exercise caution near the river.",
        "Flooding near the Nevada\nTest Site...and Mercury",
        "The latest message is a testament to it.",
        "Test Valley is flooding",
        "Test Valley Flood Warning",
        "Exercise caution during warning",
        "This is a dangerous storm near Test.",
        "This is the Nevada Test Site fire.",
        "Samples were taken for testing purposes. Boil water.",
        "This is not just a test message.",
    ],
)
def test_ordinary_uses_of_the_words(text):
    assert declared_test(text) is None
