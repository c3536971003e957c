"""The ground under an open area, as a grid of heights that the kernels can read.

An open area is judged at head height over the ground at each point, while a building stands on one elevation.
"""

import math
from typing import NamedTuple

import numpy as np

from exposure.kernels.jit import inner
from exposure.model.geodesy import Bounds, Floats, Frame
from exposure.model.terrain import Terrain

# Nodes are a metre apart, or as much more as keeps the longer side to this many steps.
_MOST_STEPS = 256


class Relief(NamedTuple):
    """The ground's height in metres over the area's middle, at nodes `step_m` apart.

    `heights_m[0, 0]` is at (`west`, `south`) in the scene's frame, and rows run northward. Nowhere does the ground rise
    by more than `slope` metres in a metre, which bounds it in any patch.
    """

    west: float
    south: float
    step_m: float
    heights_m: Floats
    slope: float


FLAT = Relief(0.0, 0.0, 1.0, np.zeros((2, 2)), 0.0)


def relief_of(bounds: Bounds, frame: Frame, terrain: Terrain, middle_m: float) -> Relief:
    """The relief within bounds given in metres, over the elevation `middle_m`. Unknown ground is level with that."""
    west, south, east, north = bounds
    step_m = max(1.0, max(east - west, north - south) / _MOST_STEPS)
    x, y = np.meshgrid(np.arange(west, east + 2 * step_m, step_m), np.arange(south, north + 2 * step_m, step_m))
    heights_m = np.nan_to_num(terrain.elevations_m(*frame.place(x.ravel(), y.ravel())) - middle_m).reshape(x.shape)
    slope = math.hypot(*(np.abs(np.diff(heights_m, axis=axis)).max() for axis in (0, 1))) / step_m
    return Relief(float(west), float(south), step_m, heights_m, slope)


@inner
def bilinear(grid: Floats, x: float, y: float) -> float:
    """A grid's value at a fractional column x and row y, which are held to its edges."""
    x, y = max(0.0, min(x, grid.shape[1] - 1.0)), max(0.0, min(y, grid.shape[0] - 1.0))
    column, row = min(int(x), grid.shape[1] - 2), min(int(y), grid.shape[0] - 2)
    lower = grid[row, column] + (x - column) * (grid[row, column + 1] - grid[row, column])
    upper = grid[row + 1, column] + (x - column) * (grid[row + 1, column + 1] - grid[row + 1, column])
    return float(lower + (y - row) * (upper - lower))


@inner
def rise_at(relief: Relief, east: float, north: float) -> float:
    """The ground's height in metres at a point, over the area's middle."""
    return bilinear(relief.heights_m, (east - relief.west) / relief.step_m, (north - relief.south) / relief.step_m)
