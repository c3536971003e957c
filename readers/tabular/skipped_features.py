"""Tells where the features that a reader has rejected may lie."""

from collections.abc import Sequence

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from exposure.model.geodesy import Frame

# A feature that cannot be placed is taken to lie within this distance of the others in its file.
UNPLACED_MARGIN_M = 1000.0
# A point or a line is given this half-width, of about half a metre.
_HALF_WIDTH_DEG = 5e-6
_WORLD = shapely.box(-180, -90, 180, 90)


def place_of(shape: BaseGeometry | str) -> shapely.Polygon | None:
    """A valid polygon around a shape of any kind; None if it could not be read, is empty, or is not in degrees."""
    if isinstance(shape, str) or not len(corners := shapely.get_coordinates(shape)):
        return None
    if not (np.abs(corners) <= (180, 90)).all():
        return None
    hull = shapely.MultiPoint(corners).convex_hull
    place = hull if hull.area else hull.buffer(_HALF_WIDTH_DEG, quad_segs=1) & _WORLD
    return shapely.Polygon(shapely.get_coordinates(place.normalize()))


def extent_of(shapes: Sequence[BaseGeometry | str]) -> shapely.Polygon | None:
    """A box that runs UNPLACED_MARGIN_M beyond all those shapes that are in degrees; None if there are none."""
    bounds = shapely.bounds([None if isinstance(shape, str) else shape for shape in shapes])
    if not len(bounds := bounds[(np.abs(bounds) <= (180, 90, 180, 90)).all(axis=1)]):
        return None
    (west, south), (east, north) = bounds[:, :2].min(axis=0), bounds[:, 2:].max(axis=0)
    boxes = [shapely.box(*Frame(y, x).bounds(UNPLACED_MARGIN_M)) for x in (west, east) for y in (south, north)]
    return shapely.box(*shapely.total_bounds(boxes))
