"""The elevation on which a building stands."""

import numpy as np
import shapely

from exposure.model.geodesy import enclose_shape
from exposure.model.records import HEAD_HEIGHT_M, STOREY_M, Building
from exposure.model.surface_models import DIRECTIONS
from exposure.model.terrain import Terrain

# A footprint and the same building in a tile may be this far apart.
_MISFIT_M = 5.0


def ground_of(building: Building, terrain: Terrain) -> float | None:
    """The building's ground elevation in metres, as `ground_and_doubt` gives it."""
    return ground_and_doubt(building, terrain)[0]


def ground_and_doubt(building: Building, terrain: Terrain) -> tuple[float | None, bool]:
    """The building's ground elevation in metres, and whether the terrain may have its roof in place of that.

    It is as stated, else the terrain's in the building's middle, else None. Where the terrain has the building's walls
    on opposite sides, it is the lowest ground around, but never so low that the top is under the terrain's roof.
    """
    if building.ground_elevation_m is not None or not terrain.patches:
        return building.ground_elevation_m, False
    centre, _ = enclose_shape(building.footprint)
    middle_m, height_m = terrain.elevation_m(centre.latitude, centre.longitude), building.stated_height_m
    if middle_m is None or not terrain.may_show_roofs or (height_m is not None and height_m < HEAD_HEIGHT_M):
        return middle_m, False
    corners_m = centre.corners_in_metres(shapely.get_coordinates(building.footprint))
    lengths_m = np.max(corners_m @ DIRECTIONS.T, axis=0) + _MISFIT_M
    walls = terrain.walls_around(centre, lengths_m, max(STOREY_M, (height_m or 0) / 2))
    if walls is None or not walls.on_both_sides:
        return middle_m, walls is not None
    return round(max(walls.foot_m, middle_m - (height_m or np.inf)), 3), True
