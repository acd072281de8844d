import json
import zipfile

import pytest

from capbridge.places.outlines import contains, lands_on, outline
from tests.support import ROOT, corpus

TOWNS = {
    "Kanab": ("049025", 37.047, -112.526),
    "Homer Spit": ("002122", 59.602, -151.421),
    "Adak": ("002016", 51.880, -176.658),
    "Shemya": ("002016", 52.722, 174.112),
    "Hagatna": ("066010", 13.476, 144.749),
    "Pago Pago": ("060010", -14.279, -170.700),
    "Key West": ("012087", 24.555, -81.800),
    "Hatteras": ("037055", 35.219, -75.690),
    "Falls Church": ("051610", 38.882, -77.171),
    "Hilo": ("015001", 19.724, -155.087),
}


def box(south, west, north, east):
    return [(south, west), (north, west), (north, east), (south, east), (south, west)]


@pytest.mark.parametrize("town", TOWNS)
def test_a_town_is_in_its_county_its_state_and_the_nation(town):
    code, *point = TOWNS[town]
    assert contains(code, *point)
    assert contains(code[:3] + "000", *point)
    assert contains("000000", *point)
    assert {other for other, *_ in TOWNS.values() if contains(other, *point)} == {code}


def test_the_margin_is_a_few_kilometres():
    # Utah ends at 37 degrees north.
    assert contains("UTC025", 36.98, -112.5)
    assert not contains("UTC025", 36.95, -112.5)


def test_the_nation_has_its_waters_and_not_its_neighbours():
    assert contains("000000", 43.0, -87.0)
    assert contains("092000", 43.0, -87.0)
    assert not contains("055000", 43.0, -87.0)
    assert not contains("000000", 49.9, -97.1)


@pytest.mark.parametrize("point", [(float("nan"), -112.5), (91, 0), (37.05, float("inf"))])
def test_a_point_off_the_globe_is_nowhere(point):
    assert not contains("000000", *point)


@pytest.mark.parametrize(
    ("code", "ugc"),
    [("049025", "UTC025"), ("149025", "utc025"), ("049000", "UTZALL"), ("092740", "LMZ740")],
)
def test_a_location_and_its_ugc_have_one_outline(code, ugc):
    assert outline(code).equals(outline(ugc))


@pytest.mark.parametrize("code", ["UTZ998", "049998", "099001", "BCZ220", "USZ000", "", "49025"])
def test_an_unknown_code_has_no_outline(code):
    assert outline(code) is None
    assert not contains(code, 37.05, -112.5)


def test_fire_zones_and_public_zones_stand_in_for_each_other():
    assert not outline("AKZ171", fire=True).equals(outline("AKZ171"))
    assert outline("ILZ013", fire=True).equals(outline("ILZ013"))
    assert outline("CAZ229").equals(outline("CAZ229", fire=True))


def test_every_outline_is_valid_and_cut_at_180_degrees():
    with zipfile.ZipFile(ROOT / "capbridge/places/outlines.zip") as archive:
        rows = [row for name in archive.namelist() for row in archive.read(name).splitlines()]
    assert len(rows) > 9000
    for row in rows:
        ugc, kind, _ = row.decode().split("\t")
        shape = outline("000000" if ugc == "USZ000" else ugc, fire=kind == "fire")
        assert shape.is_valid and shape.area > 0, ugc
        for part in getattr(shape, "geoms", [shape]):
            west, _, east, _ = part.bounds
            assert -180 <= west < east <= min(180, west + 90), ugc


def test_a_polygon_lands_on_one_side_of_180_degrees():
    assert lands_on(box(52.6, 172.5, 53.1, 174.3), ["AKC016"]) is True
    assert lands_on(box(52.6, -174.3, 53.1, -172.5), ["AKC016"]) is False
    assert lands_on(box(51.0, 179.0, 52.2, -179.0), ["AKZ998", "AKC016"]) is True
    assert lands_on(box(54.0, 179.0, 56.0, -179.0), ["AKC013"]) is False


def test_a_polygon_with_no_outline_to_land_on():
    assert lands_on(box(52, 172, 53, 174), ["BCZ220", "AKZ998"]) is None
    assert lands_on(box(52, 172, 53, 174), []) is None


def test_a_bad_polygon_still_gets_an_answer():
    assert lands_on([(37.1, -112.5), (37.2, -112.4)], ["UTC025"]) is True
    assert lands_on([], ["UTC025"]) is False
    assert lands_on([(37, -112), (37.4, -112.4), (37, -112.4), (37.4, -112)], ["UTC025"]) is True


def test_real_polygons_land_on_their_zones():
    checked = 0
    for path in corpus("nws/api").glob("*.jsonl"):
        for alert in map(json.loads, path.read_text(encoding="utf-8").splitlines()):
            if (alert.get("geometry") or {}).get("type") == "Polygon":
                ring = [(y, x) for x, y in alert["geometry"]["coordinates"][0]]
                assert lands_on(ring, alert["properties"]["geocode"]["UGC"]), alert["id"]
                checked += 1
    assert checked > 80
