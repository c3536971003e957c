"""Sums up the Z coordinates of shapes, which may be heights or elevations."""

from typing import Any, NamedTuple

import numpy as np
import shapely

from exposure.model.geodesy import Floats

# A body that rises less is no building.
_LEAST_RISE = 2


class ZRange(NamedTuple):
    """A shape's least and greatest Z. Unless it `is_body`, with walls between the two, it is a mere surface."""

    low: float
    high: float
    is_body: bool


def z_range(corners: Floats) -> ZRange:
    """The range of some corners, each given as X, Y and Z."""
    low, high = float(corners[:, 2].min()), float(corners[:, 2].max())
    if high - low < _LEAST_RISE:
        return ZRange(low, high, is_body=False)
    # A wall has one corner straight above another.
    order = np.lexsort(corners.T[::-1])
    steps = np.diff(corners[order], axis=0)
    return ZRange(low, high, bool(((steps[:, :2] == 0).all(axis=1) & (steps[:, 2] >= _LEAST_RISE)).any()))


def z_ranges_of(shapes: Any) -> dict[int, ZRange]:
    """The range of each shape in an array that has Z, by its index."""
    return {
        index: z_range(np.nan_to_num(shapely.get_coordinates(shapes[index], include_z=True), posinf=0, neginf=0))
        for index in np.flatnonzero(shapely.has_z(shapes) & ~shapely.is_empty(shapes)).tolist()
    }
