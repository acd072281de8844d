from random import Random

import pytest
from hypothesis import given
from hypothesis import strategies as st
from shapely import LinearRing

from capbridge.cap.shapes import crosses_itself, parse_circle, parse_polygon, scan_pairs


def written(ring):
    return " ".join(f"{latitude:.15f},{longitude:.15f}" for latitude, longitude in ring)


def test_a_polygon_is_latitude_first_and_closed_as_numbers():
    text = "\n 60.1,-149.4\t+61,-149.  90.0,180 60.10,-149.40 "
    assert parse_polygon(text) == ((60.1, -149.4), (61, -149), (90, 180), (60.1, -149.4))


@pytest.mark.parametrize(
    "text",
    ["", "1,1 2,2 1,1", "1,1 2,2 3,1 4,4"]
    + [f"1.0,1.0 {pair} 3.0,1.0 1.0,1.0" for pair in
       ("90.1,0.0", "0.0,180.1", "nan,1", "1e1,1", "1_0,1", "1, 1", "1,1,0", "\u0663,1")],
)  # fmt: skip
def test_a_malformed_polygon_is_none(text):
    assert parse_polygon(text) is None


@given(st.floats(-200, 200), st.floats(-200, 200))
def test_the_quick_scan_keeps_to_the_ranges(latitude, longitude):
    pair = f"{latitude:.2f},{longitude:.2f}"
    in_range = abs(round(latitude, 2)) <= 90 and abs(round(longitude, 2)) <= 180
    assert scan_pairs(f"1.0,1.0 {pair} 1.0,1.0") == (3, [] if in_range else [pair])


@pytest.mark.parametrize("item", ["1,1x", "1,", "-,1", "1,1.1.1", "1,1\0", "1,\ud800", "9" * 30])
def test_an_item_that_only_starts_like_a_pair_is_named_whole(item):
    assert scan_pairs(f"1,1\n\t{item} 2,2") == (3, [item])
    assert scan_pairs(f"1,1 {item}") == (2, [item])


def test_a_circle_may_have_no_size():
    assert parse_circle(" 32.9525,-115.5527 0 ") == (32.9525, -115.5527, 0)


@pytest.mark.parametrize("text", ["", "1,1", "1,1,5", "1,1 5km", "91,1 5", "1,1 -5", "1,1 inf"])
def test_a_malformed_circle_is_none(text):
    assert parse_circle(text) is None


@given(st.integers(), st.integers(3, 8))
def test_crossings_agree_with_shapely(seed, corners):
    random = Random(seed)
    points = [(random.uniform(-80, 80), random.uniform(-80, 80)) for _ in range(corners)]
    assert crosses_itself(written([*points, points[0]])) == (not LinearRing(points).is_simple)


def test_a_ring_over_the_antimeridian_does_not_cross_itself():
    ring = [(50, 179), (51, 170), (54, 179), (53, -170), (51.5, -179), (50, 179)]
    assert not crosses_itself(written(ring))


def test_a_crossing_is_found_however_the_numbers_are_written():
    assert crosses_itself("-.5,-0\u2003+1.,1\n-.5,001 1,.0 -0.50,0")


def test_touching_is_not_crossing():
    assert not crosses_itself("0,0 0,4 2,4 0,2 2,0 0,0")
