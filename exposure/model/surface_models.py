"""Tells where a tile has a roof in place of the ground, as a surface model from lidar or photographs does.

The terrain is followed outward on eight bearings. A roof shows as a wall: a drop that the slope beyond it does not
continue. An even slope, a ridge and a hilltop have none. The test is our own.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from exposure.model.geodesy import Floats

_BEARINGS = np.radians(np.arange(0, 360, 45))
# East and north of each bearing. The second half is opposite the first.
DIRECTIONS = np.column_stack([np.sin(_BEARINGS), np.cos(_BEARINGS)])
# On a coarser tile a building is a bump like any other.
COARSEST_M = 12.0
# Once a tile is resampled, a wall is spread over up to this many steps.
_WALL_STEPS = 4
_LONGEST_M = 100.0
# The farthest that the terrain is read from a position. An elevation depends on all the terrain within this.
SEARCH_RADIUS_M = _LONGEST_M + (2 * _WALL_STEPS + 1) * COARSEST_M


class Walls(NamedTuple):
    """The walls around a position. `foot_m` is the elevation at the foot of the lowest.

    They are `on_both_sides` if two are opposite. One wall alone may as well be a cliff or a terrace.
    """

    foot_m: float
    on_both_sides: bool


def distances_m(lengths_m: ArrayLike, step_m: float) -> Floats:
    """The distances at which to read the terrain, to find the walls that start within these lengths."""
    return np.arange(math.ceil(min(np.max(lengths_m), _LONGEST_M) / step_m) + 2 * _WALL_STEPS + 1) * step_m


def walls_in(profiles_m: Floats, step_m: float, lengths_m: ArrayLike, least_m: float) -> Walls | None:
    """The walls of `least_m` or higher that lead down from a position, or None.

    `profiles_m` has a row for each of the DIRECTIONS, with the elevations at `distances_m`.
    """
    top, foot, beyond = (profiles_m[:, n * _WALL_STEPS :][:, : profiles_m.shape[1] - 2 * _WALL_STEPS] for n in range(3))
    least_m = max(least_m, _WALL_STEPS * step_m / 2)
    wall_m, here_m = top - foot - np.fmax(foot - beyond, 0), profiles_m[:, :1]
    # A cutting far down a hillside is not the edge of a roof.
    is_wall = (wall_m >= least_m) & (here_m - foot >= least_m) & (here_m - top <= wall_m)
    is_wall &= np.arange(top.shape[1]) * step_m <= np.reshape(lengths_m, (-1, 1))
    if not is_wall.any():
        return None
    return Walls(float(foot[is_wall].min()), bool(is_wall.any(axis=1).reshape(2, -1).all(axis=0).any()))
