import runpy
from pathlib import Path

import pytest

from capbridge.places import names
from capbridge.places.names import covers, is_known, overlaps, place_name
from tests.support import ROOT, corpus


@pytest.mark.parametrize(
    ("code", "english", "spanish"),
    [
        ("000000", "All of the United States", "Todos los Estados Unidos"),
        ("011001", "District of Columbia, DC", "Distrito de Columbia, DC"),
        ("035000", "All of New Mexico", "Todo el estado de Nuevo México"),
        ("072000", "All of Puerto Rico", "Puerto Rico en su totalidad"),
        ("035013", "Doña Ana County, NM", "Condado de Doña Ana, NM"),
        ("022001", "Acadia Parish, LA", "Parroquia de Acadia, LA"),
        ("002110", "Juneau City and Borough, AK", "Ciudad y distrito de Juneau, AK"),
        ("002063", "Chugach Census Area, AK", "Área censal de Chugach, AK"),
        ("948201", "Southeast part of Harris County, TX", "Condado de Harris, TX (parte sureste)"),
        ("248000", "North part of Texas", "Texas (parte norte)"),
        ("096142", "Lake Erie, zone 142", "Lago Erie, zona 142"),
        ("058000", "All of Alaska waters", "Aguas de Alaska en su totalidad"),
        ("070000", "All of Palau", "Palaos en su totalidad"),
    ],
)
def test_known_places(code, english, spanish):
    assert is_known(code)
    assert (place_name(code), place_name(code, "ES-us")) == (english, spanish)


@pytest.mark.parametrize("code", ["002999", "999000", "000001", "100000", "", "02122", "x02122"])
def test_an_unknown_code_is_named_as_such(code):
    assert not is_known(code)
    assert place_name(code).startswith(f"Unknown area {code}")
    assert place_name(code, "es").startswith(f"Área desconocida {code}")


def test_an_unknown_county_keeps_its_state():
    assert place_name("002999") == "Unknown area 002999, AK"


@pytest.mark.parametrize(
    ("a", "b", "a_covers_b", "they_overlap"),
    [
        ("000000", "058120", True, True),
        ("002000", "102122", True, True),
        ("002122", "102122", True, True),
        ("102122", "102122", True, True),
        ("002000", "102000", True, True),
        ("102122", "002122", False, True),
        ("002122", "002000", False, True),
        ("002000", "000000", False, True),
        ("102000", "002122", False, True),
        ("102000", "102122", False, True),
        ("102122", "202122", False, False),
        ("102000", "202000", False, False),
        ("002122", "002020", False, False),
        ("002000", "058120", False, False),
        ("002000", "053000", False, False),
        ("000000", "junk", False, False),
    ],
)
def test_containment(a, b, a_covers_b, they_overlap):
    assert covers(a, b) is a_covers_b
    assert overlaps(a, b) is overlaps(b, a) is they_overlap


def test_the_shipped_table_is_what_the_script_derives():
    pytest.importorskip("us")
    derived = runpy.run_path(str(ROOT / "scripts/derive_place_names.py"))["table"]()
    shipped = Path(names.__file__).with_name("names.tsv").read_text(encoding="utf-8")
    assert shipped.splitlines()[1:] == derived.splitlines()[1:]


def test_nws_marine_zones_and_alaska_boroughs_are_known():
    marine = corpus("nws/tables/mareas18mr25.txt").read_text(encoding="latin-1").splitlines()
    alaska = corpus("nws/tables/bp16ap26_alaska.csv").read_text().splitlines()[1:]
    codes = [row.split("|")[1] for row in marine] + [row.split(",")[1] for row in alaska]
    assert len(codes) > 700
    assert [code for code in codes if not is_known(f"0{code}")] == []
