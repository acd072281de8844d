import random
import re
import subprocess
import sys
from dataclasses import replace
from datetime import UTC, timedelta
from decimal import Decimal
from zoneinfo import ZoneInfo

import pytest
import shapely
from lxml import html

from capbridge.cap.model import Area, Certainty, Pair, Urgency
from capbridge.cap.xml import read_alert
from capbridge.server.console.map import draw_map
from capbridge.server.console.map_layers import MAX_AREAS, MAX_SHAPES, contents_of
from tests import samples
from tests.support import corpus_files

SQUARE = "60,-150 61,-150 61,-148 60,-148 60,-150"
ACROSS_180 = "51,178 53,178 53,-177 51,-177 51,178"
MARKUP = '"><script>alert(1)</script><img src=x onerror=alert(1)>'


def drawn(alert, zone=UTC, **options):
    return html.fromstring(draw_map(alert, zone=zone, **options))


def with_area(extra=(), area_desc="The area", **fields):
    return samples.alert(areas=(Area(area_desc=area_desc, **fields),), extra=extra)


def codes(name, *values):
    return tuple(Pair(name, value) for value in values)


def paths(figure, style):
    return figure.xpath(f"svg//path[contains(@class, 'map-{style}')]/@d")


def words(figure, path="figcaption"):
    return " ".join(" ".join(figure.xpath(f"{path}//text()")).split())


def labels(figure, style):
    return figure.xpath(f"svg//text[contains(@class, 'map-{style}')]/text()")


def ash(name="PAVLOF", steps=2):
    def block(step):
        low = Area(area_desc=f"{name} low {step}", polygons=(SQUARE,))
        high = Area(area_desc=f"{name} high {step}", circles=(f"60,{-150 + step} 40",))
        levels = ((low, 0, 20000), (high, 20000, 35000))
        return samples.info(
            onset=samples.SENT + timedelta(hours=6 * step),
            certainty=Certainty.LIKELY if step else Certainty.OBSERVED,
            urgency=Urgency.FUTURE if step else Urgency.IMMEDIATE,
            extra=[("VolcanoName", name), ("VolcanoPosition", "60.48,-152.74")],
            areas=tuple(replace(a, altitude=Decimal(x), ceiling=Decimal(y)) for a, x, y in levels),
        )

    return samples.alert(infos=tuple(map(block, range(steps))))


def test_nothing_to_draw_gives_nothing():
    assert draw_map(samples.alert(infos=()), zone=UTC) == ""
    assert draw_map(with_area(polygons=("",)), zone=UTC) == ""


def test_a_county_is_drawn_among_its_neighbours():
    figure = drawn(samples.alert(locations=["049035"]))
    assert paths(figure, "area") and paths(figure, "county")
    assert {"Salt Lake", "Tooele"} <= set(labels(figure, "name"))
    assert "112°W" in labels(figure, "degree")
    assert re.match(r"Map of Test area\. .* 40\.\d+°N", figure.find("svg").get("aria-label"))


def test_a_polygon_shows_the_whole_counties_that_are_coded():
    figure = drawn(with_area(polygons=(SQUARE,), geocodes=codes("SAME", "002122")))
    assert paths(figure, "coded")
    assert "Whole counties" in words(figure)


def test_counties_named_both_ways_are_drawn_once():
    both = codes("SAME", "049035") + codes("UGC", "UTC035")
    assert not paths(drawn(with_area(geocodes=both)), "coded")


def test_a_county_is_tinted_only_where_it_is_more_than_the_zone():
    def tinted(zone, county):
        return paths(drawn(with_area(geocodes=codes("UGC", zone) + codes("SAME", county))), "coded")

    assert not tinted("NYZ003", "036055")
    assert tinted("AKZ181", "002164")


def test_a_fire_weather_product_gets_the_fire_weather_zone():
    def shapes(phenomenon):
        vtec = f"/O.NEW.KBOU.{phenomenon}.W.0001.260304T1800Z-260305T0000Z/"
        alert = with_area([("VTEC", vtec)], geocodes=codes("UGC", "AKZ017"))
        return contents_of(alert).steps[0].layers[0].shapes

    assert shapes("FW") != shapes("WS")


def test_languages_do_not_repeat_an_area():
    infos = (samples.info(), samples.info(language="es-US"))
    assert len(paths(drawn(samples.alert(infos=infos)), "area")) == 1


def test_a_ring_across_180_degrees_is_one_shape_in_a_close_view():
    figure = drawn(with_area(polygons=(ACROSS_180,)))
    assert paths(figure, "area")[0].count("M") == 1
    assert {"178°E", "180°", "178°W"} <= set(labels(figure, "degree"))


def test_the_scale_bar_measures_a_circle():
    figure = drawn(with_area(circles=("52,179.9 100",)))
    moves = re.findall(r"-?\d+", paths(figure, "area")[0].partition("l")[2])
    across, down = (sum(abs(int(each)) for each in moves[axis::2]) / 2 for axis in (0, 1))
    bar = int(re.search(r"h(\d+)", paths(figure, "scale")[0])[1])
    km = int(labels(figure, "distance")[0].split()[0])
    assert (across * km / bar, down * km / bar) == pytest.approx((200, 200), rel=0.02)


@pytest.mark.parametrize(
    ("circle", "land"),
    [("89,10 900", "Greenland"), ("-90,0 500", "Antarctica"), ("56.65,161.36 30", "Russia")],
)
def test_a_circle_anywhere_is_one_ring_near_named_land(circle, land):
    figure = drawn(with_area(circles=(circle,)))
    assert paths(figure, "area")[0].count("M") == 1
    assert land in labels(figure, "name")


@pytest.mark.parametrize("code", ["000000", "002000", "048000", "058000"])
def test_the_largest_places_make_small_maps(code):
    markup = draw_map(samples.alert(locations=[code]), zone=UTC)
    assert paths(html.fromstring(markup), "area")[0]
    assert len(markup) < 80_000


def test_a_speck_far_from_the_rest_gets_a_dot():
    assert paths(drawn(with_area(polygons=(SQUARE,), circles=("20,-157 1",))), "dots")


def test_ash_has_a_choice_of_times_and_layers_that_differ_without_colour():
    figure = drawn(ash(), ZoneInfo("America/Anchorage"), name="ash")
    assert [" ".join(label.text_content().split()) for label in figure.iter("label")] == [
        "Observed 4 Mar, 09:30 AKST",
        "Forecast 4 Mar, 15:30 AKST",
    ]
    assert "1. Surface to 20,000 ft. PAVLOF low 0 2. 20,000 ft to 35,000 ft." in words(figure)
    assert "Volcano: PAVLOF, 60.48°N 152.74°W" in words(figure)
    assert labels(figure, "number") == ["1", "2", "1", "2"]
    assert len(set(figure.xpath("//pattern/path/@d"))) == 2
    assert all(each.startswith("ash") for each in figure.xpath("//@id"))


def test_times_beyond_the_chooser_join_the_last():
    figure = drawn(ash(steps=10))
    assert words(figure, "fieldset").endswith("and later")
    assert len(paths(figure, "area")) == 20


def test_a_far_epicentre_is_described_and_does_not_shrink_the_area():
    japan = [("EventLatLon", "38.300,142.400 0.000")]
    figure = drawn(samples.alert(locations=["015001"], extra=japan))
    assert not paths(figure, "marker")
    assert re.search("Epicentre: .* Off the map, about 6,[23]00 km to the west", words(figure))


@pytest.mark.parametrize(
    ("fields", "said"),
    [
        ({"polygons": ("1,2 3,4",)}, "Polygon 1 of “The area” is not drawn"),
        ({"polygons": ("1,1 2,2 1,2 2,1 1,1",)}, "crosses itself"),
        ({"polygons": ("1,1 1,1 1,1 1,1",)}, "encloses nothing"),
        ({"circles": ("1,1 5", "95,0 5")}, "Circle 2 of “The area” is not drawn"),
        ({"geocodes": codes("SAME", "049035", "049998")}, "No outline is known for 049998"),
        ({"geocodes": codes("UGC", "WAZ001", "BCZ220")}, "No outline is known for BCZ220"),
        ({"geocodes": codes("NUTS3", "FR101")}, "No map can be drawn. No outline is known for N"),
        ({"geocodes": codes("SAME", "149035")}, "drawn as the whole of it"),
        ({"extra": [("VolcanoPosition", "north")]}, "“north” is not a position"),
        ({"circles": ("1,1 0",) * (MAX_SHAPES + 3)}, "Not drawn: 3 shapes"),
    ],
)
def test_what_is_not_drawn_as_written_is_named(fields, said):
    assert said in words(drawn(with_area(**fields)))


@pytest.mark.parametrize(("west", "said"), [(10, "in doubt"), (179.5, "is not drawn")])
def test_a_large_tangle_is_drawn_unless_it_must_be_cut(west, said):
    chance = random.Random(1)
    points = [(chance.random(), (west + chance.random() + 180) % 360 - 180) for _ in range(1000)]
    ring = " ".join(f"{y:.4f},{x:.4f}" for y, x in [*points, points[0]])
    figure = drawn(with_area(polygons=(ring,)))
    assert said in words(figure)
    assert bool(paths(figure, "area")) == (west == 10)


def test_too_many_areas_are_counted():
    areas = [Area(area_desc="A", circles=(f"1,{n / 100} 0",)) for n in range(MAX_AREAS + 2)]
    said = words(drawn(samples.alert(areas=tuple(areas))))
    assert "461 more areas" in said and "Not drawn: 2 areas" in said


def test_a_view_of_half_the_globe_from_the_pole_is_drawn():
    wedge = "49.7,180 90,-132.2 81.9,162 49.7,180"
    assert paths(drawn(with_area(polygons=(wedge,))), "area")


def test_a_failure_of_geometry_is_said_and_spares_the_page(monkeypatch):
    def fail(*arguments):
        raise shapely.errors.GEOSException("side location conflict")

    monkeypatch.setattr("capbridge.server.console.map_picture.picture", fail)
    assert "No map can be drawn" in words(drawn(samples.alert()))


def test_any_shape_is_drawn_or_named():
    chance = random.Random(2)

    def point():
        latitude = chance.choice([90, -90, 0, 89.99, chance.uniform(-90, 90)])
        return f"{latitude:.3f},{chance.choice([180, -180, 0, chance.uniform(-180, 180)]):.3f}"

    for _ in range(6):
        ring = [point() for _ in range(chance.randint(3, 6))]
        circle = f"{point()} {chance.choice([0, 0.001, 50, 9000, 30000])}"
        for fields in ({"polygons": (" ".join([*ring, ring[0]]),)}, {"circles": (circle,)}):
            figure = drawn(with_area(**fields))
            assert any(paths(figure, "area")) or "not drawn" in words(figure), fields


@pytest.mark.parametrize("file", corpus_files("nws/cap/*.xml"))
def test_real_alerts_make_small_maps(file):
    markup = draw_map(read_alert(file.read_bytes()), zone=UTC)
    assert "<svg" in markup and len(markup) < 80_000


def test_text_stays_text():
    bad = with_area(area_desc=MARKUP, polygons=(MARKUP,), geocodes=codes("SAME", MARKUP))
    for figure in (drawn(ash(MARKUP)), drawn(bad)):
        assert "<script>" in words(figure)
        assert not figure.xpath("//script | //img | //@onerror | //@style | //style")


def test_importing_the_map_loads_no_geometry():
    code = "import sys, capbridge.server.console.map; sys.exit('shapely' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True, timeout=60)


async def test_the_keyboard_chooses_a_time(browser):
    tab = await browser.open("/")
    await tab.add_style_tag(url="/console/static/map.css")
    figure = draw_map(ash(), zone=UTC)
    await tab.evaluate("html => main.innerHTML = `<form>${html}</form>`", str(figure))
    shown = tab.locator("li.map-step:visible")
    assert "low 0" in "".join(await shown.all_inner_texts())
    await tab.get_by_label("Observed").press("ArrowRight")
    assert [text[-1] for text in await shown.all_inner_texts()] == ["1", "1"]
    fills = "paths => paths.map(path => getComputedStyle(path).fill != 'none')"
    assert await tab.locator("g .map-area").evaluate_all(fills) == [False, False, True, True]
    assert await tab.evaluate("[...new FormData(main.firstChild)]") == []
    await browser.check(tab)
