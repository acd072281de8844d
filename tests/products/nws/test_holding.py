"""Safety rule 2: doubt is held, and no ordinary real product is."""

import pytest

from tests.products.bulletins import TORNADO, VTEC, WINTER, convert, emergency, only_alert, sounds

SENTENCE = "Go to a basement now."


@pytest.mark.parametrize(
    "product",
    [
        TORNADO.replace("\nTornado Warning\n", "\nTEST...Tornado Warning...TEST\n"),
        TORNADO.replace("\nTornado Warning\n", "\nTest Tornado Warning\n"),
        TORNADO.replace(SENTENCE, "This is only\na test."),
        TORNADO.replace("Forecaster", "THIS IS A TEST MESSAGE."),
        f"EXERCISE\n\n{TORNADO}",
        WINTER.replace("...BLIZZARD", "...TEST...BLIZZARD"),
        WINTER.replace("/O.CAN", "/T.CAN"),
        emergency(text="This is a drill."),
    ],
    ids=range(8),
)
def test_real_codes_with_test_words_are_held(product):
    conversion = convert(product)
    assert (conversion.outcome, conversion.alerts) == ("held", ())
    assert "test" in conversion.reason


@pytest.mark.parametrize(
    "product",
    [
        TORNADO.replace(SENTENCE, "Exercise caution. Listen for the latest message."),
        TORNADO.replace(SENTENCE, "THIS IS NOT A TEST MESSAGE. THIS IS NOT A DRILL."),
        TORNADO.replace("Cañon Park", "the Nevada\nTest Site"),
        TORNADO.replace("Forecaster", "TEST"),
        TORNADO.partition("$$")[0],
        TORNADO.replace("212015-", "000000-"),
        TORNADO.replace(VTEC, VTEC[:-1]),
        TORNADO.replace(SENTENCE, "People in\nIAZ060 should go to a basement."),
    ],
    ids=range(8),
)
def test_ordinary_products_are_not(product):
    assert sounds(only_alert(product))


@pytest.mark.parametrize(
    "product",
    [
        TORNADO.replace("IAC153-169-", "IAC153-1X9-"),
        TORNADO.replace("IAC153-169-", "IAC153-1X9-\nIAC171-"),
        TORNADO.replace("IAC153-169-", "IAC169>153-"),
        TORNADO.replace("IAC153-169-212015-\n", ""),
        TORNADO.replace("-260521T2015Z", "-261321T2015Z"),
        TORNADO.replace("/O.NEW", "/Q.NEW"),
        TORNADO.replace("/O.NEW", "/O.NXW"),
        WINTER.replace("IAZ061-312245-", "I Z061-312245-"),
        emergency().replace("212130-", "000000-"),
    ],
    ids=range(9),
)
def test_garbled_codes_are_held_with_their_line(product):
    conversion = convert(product)
    assert (conversion.outcome, conversion.reason[:5]) == ("held", "line ")


@pytest.mark.parametrize(
    ("product", "first", "last"),
    [
        (TORNADO, "\nTOR", "\n\n* Tornado"),
        (emergency(), "\nEVI", "\n\nThe following"),
        (WINTER, "61-312245", "\n\n...WINTER STORM"),
    ],
    ids=["warning", "emergency", "second segment"],
)
def test_a_product_cut_anywhere_before_its_words_is_held(product, first, last):
    cuts = range(product.index(first), product.index(last))
    assert {convert(product[:cut]).outcome for cut in cuts} == {"held"}


def test_a_product_cut_in_its_words_converts_with_a_warning():
    conversion = convert(TORNADO.partition("basement")[0])
    assert sounds(conversion.alerts[0])
    assert "$$" in conversion.warnings[0]
