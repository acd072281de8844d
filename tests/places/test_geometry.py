"""Shapes on the globe."""

import pytest
import shapely

from capbridge.places.geometry import circle_shape


@pytest.mark.parametrize("sign", [1, -1])
def test_a_circle_on_a_pole_is_a_cap(sign):
    shape = circle_shape((90 * sign, 0), 500)  # 4.5 degrees
    for longitude in (-170, -45, 10, 120):
        assert shape.contains(shapely.Point(longitude, 86 * sign))
        assert not shape.contains(shapely.Point(longitude, 85 * sign))
