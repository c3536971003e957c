"""Checks a map feature's shape, and repairs it into a valid polygon if it can."""

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from exposure.model.records import Footprint
from readers.files.messages import Message


def valid_polygon(shape: BaseGeometry | str, max_vertices: int) -> tuple[Footprint, bool]:
    """The shape as a valid polygon or multipolygon in degrees, and whether it had to be repaired.

    Raises ValueError with the cause if it cannot be made one. A `shape` that is text is such a cause already.
    """
    if isinstance(shape, str):
        raise ValueError(shape)
    if shape.is_empty:
        raise ValueError(Message("is empty"))
    if isinstance(shape, shapely.GeometryCollection):
        parts = shapely.get_parts(shapely.get_parts(shape))
        shape = shapely.MultiPolygon([part for part in parts if isinstance(part, shapely.Polygon)])
    if not isinstance(shape, Footprint) or shape.is_empty:
        raise ValueError(Message("must be a Polygon or a MultiPolygon"))
    if len(corners := shapely.get_coordinates(shape)) > max_vertices:
        raise ValueError(
            Message("has {count:,} vertices; the limit is {limit:,}", count=len(corners), limit=max_vertices)
        )
    if not (np.abs(corners) <= (180, 90)).all():
        raise ValueError(Message("is not in degrees of longitude and latitude; set `crs` in a mapping"))
    # Across the antimeridian a sound ring can look crossed, so it is judged in longitudes from 0 to 360.
    crosses_antimeridian = np.ptp(corners[:, 0]) > 350
    unwrapped = (
        shapely.transform(shape, lambda xy: np.column_stack((xy[:, 0] % 360, xy[:, 1])))
        if crosses_antimeridian
        else shape
    )
    if unwrapped.is_valid or shape.is_valid:
        return shape, False
    repaired = shapely.make_valid(unwrapped, method="structure", keep_collapsed=False)
    if not isinstance(repaired, Footprint) or repaired.is_empty:
        raise ValueError(Message("has no area"))
    if crosses_antimeridian:
        repaired = shapely.transform(repaired, lambda xy: np.column_stack(((xy[:, 0] + 180) % 360 - 180, xy[:, 1])))
    return repaired, True
