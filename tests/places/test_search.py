"""The codes are the Census Bureau's FIPS codes."""

import pytest

from capbridge.places.search import find_places


@pytest.mark.parametrize(
    ("query", "first"),
    [
        ("dona ana", "035013"),
        ("DOÑA", "035013"),
        ("don\u0303a ana", "035013"),
        ("mayaguez", "072097"),
        ("saint louis, mn", "027137"),
        ("obrien", "019141"),
        ("prince george\u2019s", "024033"),
        ("susitna", "002170"),
        ("washington county oregon", "041067"),
        ("alaska", "002000"),
        (" 102122 ", "102122"),
    ],
)
def test_a_place_is_found_however_it_is_typed(query, first):
    assert next(find_places(query)) == first


@pytest.mark.parametrize("query", ["", " , ", "000000", "002999", "atlantis", "x" * 100_000])
def test_nothing_is_guessed(query):
    assert list(find_places(query)) == []


def test_a_state_does_not_bring_its_counties():
    assert list(find_places("alaska")) == ["002000", "058000"]
