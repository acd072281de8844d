import pytest

from capbridge.eas.to_eas import to_eas
from tests.samples import cap, info


def message(*tags):
    blocks = (info(language=tag, instruction=f"Block {n}") for n, tag in enumerate(tags))
    return cap(infos=tuple(blocks))


@pytest.mark.parametrize(
    ("tags", "wanted", "used", "fallback"),
    [
        (["es-US", None, "en-US"], ["en-US"], [1], None),
        (["es-US", ""], ["en-US"], [1], None),
        (["en-US", "es-MX", "ES-us"], ["es-US"], [2], 0),
        (["en-US", "es-MX"], ["es-US"], [1], 0),
        (["fr-CA", "en-US"], ["es-US"], [1], None),
        (["en-US", "es-US"], ["es-US", "en-US"], [1, 0], None),
        (["en-US", "es-US"], ["fr", "es", "es-US"], [1], 0),
        (["fr-CA", "de"], ["en-US"], [0], None),
        (["es-US", "en-US"], [], [1], None),
    ],
)
def test_the_choice_of_blocks(tags, wanted, used, fallback):
    eas = to_eas(message(*tags), languages=wanted)
    assert [int(script.text[-1]) for script in eas.scripts] == used
    assert (eas.fallback and int(eas.fallback.text[-1])) == fallback
    assert eas.text == eas.scripts[0].text


def test_a_missing_language_is_reported_and_the_text_is_in_one_language():
    eas = to_eas(cap(), languages=["es-US"])
    assert (eas.scripts[0].language, eas.text) == ("en-US", to_eas(cap()).text)
    assert "no info block in es-US" in eas.warnings[0]


def test_a_third_language_opens_in_english_and_says_so():
    assert "none in fr-CA" in to_eas(message("fr-CA"), languages=["fr"]).warnings[0]


@pytest.mark.parametrize("wanted", ["en-US", "es-US"])
def test_spanish_that_only_repeats_the_english(wanted):
    copied = cap(infos=(info(), info(language="es-US", headline="Salga")))
    assert "repeats the English" in to_eas(copied, languages=[wanted]).warnings[0]
    assert to_eas(message("en-US", "es-US"), languages=[wanted]).warnings == ()
