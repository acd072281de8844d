from datetime import UTC, timedelta

import pytest
from hypothesis import given
from hypothesis import strategies as st

from capbridge.eas.text import share
from capbridge.eas.to_eas import to_eas
from tests.samples import SENT, cap

REQUIRED = (
    "A CIVIL AUTHORITY HAS ISSUED AN IMMEDIATE EVACUATION ORDER FOR THE FOLLOWING COUNTIES/AREAS: "
    "Kenai Peninsula Borough, AK; AT 9:30 AM ON MAR 4, 2026 EFFECTIVE UNTIL 10:30 AM."
)
USUAL = f"{REQUIRED} Message from Example Borough. A landslide threatens Lowell Point. Leave now."


def test_the_usual_order():
    assert to_eas(cap()).text == USUAL


def test_eas_text_replaces_all_but_the_required_sentence():
    assert to_eas(cap(extra=[("EASText", "Go."), ("EASText", "No.")])).text == f"{REQUIRED} Go."
    assert to_eas(cap(extra=[("EASText", " \n")])).text == USUAL


def test_white_space_is_collapsed_but_not_the_no_break_space():
    text = to_eas(cap(sender_name=None, description="\n a\t\r\n b\xa0c ", instruction="")).text
    assert text == f"{REQUIRED} a b\xa0c"


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"expires": SENT + timedelta(minutes=16)}, "UNTIL 10:00 AM."),
        ({"expires": SENT + timedelta(hours=2.5)}, "UNTIL 12:00 PM."),
        ({"expires": SENT + timedelta(hours=14.5)}, "UNTIL 12:00 AM ON MAR 5, 2026."),
        ({"sent": SENT.astimezone(UTC)}, "AT 6:30 PM UTC ON"),
        ({"code": "EQW"}, "ISSUED AN EARTHQUAKE WARNING FOR"),
        ({"code": "SQW"}, "ISSUED AN ALERT WITH THE CODE SQW FOR"),
        ({"locations": ("002999", "053000")}, ": Unknown area 002999, AK; All of Washington; AT"),
    ],
)
def test_the_required_sentence(changes, words):
    assert words in to_eas(cap(**changes)).text


def test_spanish():
    xml = cap(language="es-US", expires=SENT + timedelta(hours=16), description="Salga.")
    assert to_eas(xml, languages=["es-US"]).text.startswith(
        "UNA AUTORIDAD CIVIL HA EMITIDO UNA ORDEN DE EVACUACIÓN INMEDIATA PARA LOS SIGUIENTES "
        "CONDADOS O ÁREAS: Distrito de Kenai Peninsula, AK; A LAS 9:30 AM DEL 4 DE MARZO DE 2026, "
        "EN VIGOR HASTA LA 1:30 AM DEL 5 DE MARZO DE 2026. Mensaje de Example Borough. Salga."
    )


@pytest.mark.parametrize(
    ("lengths", "allowed"),
    [
        ([100, 2000], [100, 1500]),
        ([2000, 100], [1500, 100]),
        ([900, 900], [800, 800]),
        ([800, 801], [800, 800]),
        ([1000, 600], [1000, 600]),
        ([2000], [1600]),
    ],
)
def test_sharing_the_space(lengths, allowed):
    assert share(1600, lengths) == allowed


def test_a_cut_is_marked_and_reported():
    eas = to_eas(cap(description="ñ" * 3000))
    assert (len(eas.text), eas.text[-15:]) == (1800, "ñ*** Leave now.")
    assert "description is cut" in eas.warnings[0]
    text = to_eas(cap(extra=[("EASText", "x" * 3000)])).text
    assert (len(text), text[-4:]) == (1800, "x***")


def test_long_place_names_give_way_to_the_message():
    eas = to_eas(cap(locations=("102198",) * 31, description="d" * 100))
    assert eas.text.count("102198;") == 31
    assert eas.text.endswith("d" * 100 + " Leave now.")
    assert "place names" in eas.warnings[0]


@given(st.tuples(*[st.integers(0, 2000)] * 3), st.integers(1, 31), st.sampled_from(["en", "es"]))
def test_the_text_never_passes_1800_and_no_cut_is_silent(lengths, places, language):
    sender, description, instruction = ("x" * length for length in lengths)
    fields = {"sender_name": sender, "description": description, "instruction": instruction}
    eas = to_eas(cap(language=language, locations=("175131",) * places, **fields))
    assert len(eas.text) <= 1800
    assert eas.text.count("***") == sum("is cut" in warning for warning in eas.warnings)
