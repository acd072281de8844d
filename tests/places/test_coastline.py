import pytest
import shapely

from capbridge.places.coastline import TOLERANCES, world


@pytest.mark.parametrize("detail", TOLERANCES)
@pytest.mark.parametrize(
    ("latitude", "longitude", "country"),
    [
        (56.06, 160.64, "Russia"),  # Klyuchevskoy
        (67, -178, "Russia"),  # Chukotka, east of 180 degrees
        (63.98, -19.7, "Iceland"),  # Hekla
        (-2, -78.34, "Ecuador"),  # Sangay
        (-17.8, 178, "Fiji"),
        (-29.5, 28.3, "Lesotho"),
        (-89.5, 40, "Antarctica"),
        (-75, 120, "Antarctica"),
        (0, -140, None),
        (65, 0, None),
    ],
)
def test_places_lie_in_their_countries(detail, latitude, longitude, country):
    countries = world(detail).countries
    found = [
        name for name in countries if shapely.contains_xy(countries[name], longitude, latitude)
    ]
    assert found == ([country] if country else [])


def test_small_volcanic_islands_are_kept():
    tofua, stromboli = shapely.Point(-175.07, -19.75), shapely.Point(15.21, 38.79)
    countries = world("fine").countries
    assert countries["Tonga"].distance(tofua) < 0.05
    assert countries["Italy"].distance(stromboli) < 0.05
