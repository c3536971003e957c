"""Local frames against PROJ's geodesics."""

import numpy as np
import pytest
from pyproj import Geod

from exposure.model.geodesy import Frame


@pytest.mark.parametrize(("latitude", "radius_m"), [(0, 50), (53.9, 2000), (-70, 9000), (89.999, 500), (45, 300_000)])
def test_many_corners_are_placed_to_a_tenth_of_a_millimetre(latitude, radius_m):
    metres = np.random.default_rng(0).uniform(-radius_m, radius_m, (500, 2))
    found, origin = Frame(latitude, 179.99).many_in_degrees(metres), np.full((500, 2), (179.99, latitude))
    exact = Geod(ellps="WGS84").fwd(*origin.T, np.degrees(np.arctan2(*metres.T)), np.hypot(*metres.T))[:2]
    assert Geod(ellps="WGS84").inv(*found.T, *exact)[2].max() < 1e-4
