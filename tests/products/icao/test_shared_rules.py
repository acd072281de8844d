"""Positions, levels, shapes and marks."""

import pytest
import shapely

from capbridge.cap.geojson import area_shapes
from capbridge.cap.model import Area, Status
from capbridge.cap.shapes import parse_circle
from capbridge.products.icao.levels import between, read_levels
from capbridge.products.icao.marks import status_of
from capbridge.products.icao.positions import read_position
from capbridge.products.icao.shapes import corridor, polygon
from capbridge.products.reading import ProductError


@pytest.mark.parametrize(
    ("text", "point"),
    [
        ("N5230 W16945", (52.5, -169.75)),
        ("N48 W002", (48, -2)),
        ("S0006W07030", (-0.1, -70.5)),
        ("S 0830 E11215", (-8.5, 112.25)),
        ("N2530E1014 5 - N", (25.5, 101.75)),
        ("N48 W002 50 KM", (48, -2)),
        ("N5330 W16260", (53.5, -163)),
        ("5530N 16115W", (55.5, -161.25)),
        ("/6330N01915W025", (63.5, -19.25)),
        ("393036N0841518W", (39.51, -84.255)),
        ("N 56 deg 3 min E 160 deg 45 min", (56.05, 160.75)),
        ("52°30'36\" N 176°15'18\" W", (52.51, -176.255)),
    ],
)
def test_position_is_in_degrees_and_minutes(text, point):
    warnings = []
    assert (read_position(text, warnings), warnings) == (point, [])


@pytest.mark.parametrize(
    "text", ["N1495 W02422", "N1457 W2436", "N60000 W150000", "N9100 E01000", "1000N18001E"]
)
def test_illegal_position_gives_only_a_warning(text):
    warnings = []
    assert read_position(text, warnings) is None
    assert warnings == [f"illegal position {text} is not used"]


def test_decimals_are_read_only_when_asked_for():
    assert read_position("55.25N 161.53W", []) is None
    assert read_position("31.5 SOUTH 72.0 WEST", [], decimals=True) == (-31.5, -72)


@pytest.mark.parametrize(
    ("text", "altitude", "ceiling"),
    [
        ("SFC/FL110", 0, 11000),
        ("SFC/220", 0, 22000),
        ("FL250/370", 25000, 37000),
        ("10000FT/FL200", 10000, 20000),
        ("TOP FL550", 0, 55000),
        ("SFC/3000M", 0, 9843),
        ("2000/3000M", 6562, 9843),
        ("FL180", 18000, None),
        ("ABV FL250", 25000, 99900),
        ("TOP ABV FL250", None, None),
        ("SFC/UNL", None, None),
        ("SFC-3000FT AGL", None, None),
        ("FL300/200", None, None),
        ("50KM WID LINE", None, None),
    ],
)
def test_levels_are_feet(text, altitude, ceiling):
    levels = read_levels(text)
    assert (levels.altitude, levels.ceiling) == (altitude, ceiling)


def test_limits_given_apart():
    assert between("GND", "15KM AMSL").ceiling == 49213


def drawn(shape):
    return shapely.union_all(list(area_shapes(Area(area_desc="", polygons=shape.polygons))))


@pytest.mark.parametrize(
    ("west", "east", "parts"), [(170, -170, 2), (180, -160, 1), (160, -180, 1)]
)
def test_ring_at_180_degrees_stays_on_its_side_of_the_world(west, east, parts):
    warnings = []
    shape = polygon([(50, west), (50, east), (55, east), (55, west)], warnings)
    assert (len(shape.polygons), drawn(shape).area, warnings) == (parts, 100, [])


@pytest.mark.parametrize(("west", "east"), [(0, 2), (179, -179)])
def test_ring_that_crosses_itself_becomes_its_hull(west, east):
    warnings = []
    assert drawn(polygon([(0, west), (1, east), (1, west), (0, east)], warnings)).area == 2
    assert "convex hull" in warnings[0]


def test_two_vertices_become_a_circle_that_holds_both():
    warnings = []
    (text,) = polygon([(0, 179), (0, -179), (0, 179)], warnings).circles
    _, longitude, radius = parse_circle(text)
    assert (abs(longitude), radius, len(warnings)) == (180, 112, 1)


def test_line_has_its_total_width_across_180_degrees():
    shape = corridor([(0, 178), (0, -178)], 111.2, [])
    assert len(shape.polygons) == 2
    assert drawn(shape).bounds[1::2] == pytest.approx((-0.5, 0.5), abs=0.001)


def test_endless_ring_is_refused():
    with pytest.raises(ProductError, match="limit of 200 vertices"):
        polygon([(0, n / 10) for n in range(201)], [])


@pytest.mark.parametrize(
    ("text", "status"),
    [
        ("STATUS:\n  EXER", Status.EXERCISE),
        ("SAL FIR EXER VA CLD", Status.EXERCISE),
        ("FIR VA EXERCISE VA CLD", Status.EXERCISE),
        ("Exercise\nexercise", Status.EXERCISE),
        ("VOLCEX26/01CNL", Status.EXERCISE),
        ("VOL\nCEX", Status.EXERCISE),
        ("STATUS: TEST=", Status.TEST),
        ("SAL FIR/UIR TEST=", Status.TEST),
        ("VOLCANO: TEST", Status.TEST),
        ("VOLCANO: X 9999-99", Status.TEST),
        ("test sigmet", Status.TEST),
        ("This is only a test", Status.TEST),
        ("NEAR THE VA EXERCISE EXTREME CAUTION", Status.ACTUAL),
        ("MILITARY EXERCISE. EXERCISE CAUTION", Status.ACTUAL),
        ("LATEST SIGMET ON THE VOLC EXPLOSION", Status.ACTUAL),
    ],
)
def test_marks_decide_the_status(text, status):
    assert status_of(text)[0] is status


def test_note_is_the_name_of_the_exercise():
    assert status_of("EXERCISE AFI\nVOLCEX 26/02CNL")[1] == "AFI VOLCEX 26/02"
