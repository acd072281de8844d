import numpy as np
import pytest
import shapely

from capbridge.places.distance import distance_km
from capbridge.places.projection import HEIGHT, WIDTH, View

PAIRS = [
    ((52, 179), (53, -179)),
    ((-20, -179.5), (-21, 178)),
    ((88, 0), (88, 180)),
    ((-85, 90), (-86, -100)),
    ((40, -100), (41, -100)),
]


@pytest.mark.parametrize(("one", "other"), PAIRS)
def test_the_sheet_holds_both_points_at_their_true_distance(one, other):
    points = [shapely.Point(each[::-1]) for each in (one, other)]
    view = View.of(points, 10)
    first, second = view.place(points)
    assert shapely.box(0, 0, WIDTH, HEIGHT).contains(first | second)
    km = first.distance(second) / WIDTH * view.width_km
    assert km == pytest.approx(distance_km(one, other), rel=0.01)


@pytest.mark.parametrize("latitude", [0, 60, 85, -85])
def test_north_is_up_and_east_is_right(latitude):
    view = View.of([shapely.Point(170, latitude)], 100)
    points = np.array([(170, latitude), (170.1, latitude), (170, latitude + 0.1)])
    middle, east, north = view.project(points)
    assert east[0] > middle[0] and north[1] < middle[1]
    assert view.unproject(view.project(points)) == pytest.approx(points)
