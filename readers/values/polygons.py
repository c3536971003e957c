"""A feature's shape as a valid area on the globe."""

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from exposure.model.records import Footprint


def outline(shape: BaseGeometry | str, most_vertices: int) -> tuple[Footprint, bool]:
    """The area, and whether it had to be repaired. Raises ValueError with the cause."""
    if isinstance(shape, str):
        raise ValueError(shape)
    if shape.is_empty:
        raise ValueError("is empty")
    if isinstance(shape, shapely.GeometryCollection):
        parts = shapely.get_parts(shapely.get_parts(shape))
        shape = shapely.MultiPolygon([part for part in parts if isinstance(part, shapely.Polygon)])
    if not isinstance(shape, Footprint) or shape.is_empty:
        raise ValueError("must be a Polygon or a MultiPolygon")
    if len(corners := shapely.get_coordinates(shape)) > most_vertices:
        raise ValueError(f"has {len(corners):,} vertices; the limit is {most_vertices:,}")
    if not (np.abs(corners) <= (180, 90)).all():
        raise ValueError("is not in degrees of longitude and latitude; set `crs` in a mapping")
    # Across the antimeridian a sound ring can look crossed, so it is judged in longitudes from 0 to 360.
    wraps = np.ptp(corners[:, 0]) > 350
    whole = shapely.transform(shape, lambda xy: np.column_stack((xy[:, 0] % 360, xy[:, 1]))) if wraps else shape
    if whole.is_valid or shape.is_valid:
        return shape, False
    repaired = shapely.make_valid(whole, method="structure", keep_collapsed=False)
    if not isinstance(repaired, Footprint) or repaired.is_empty:
        raise ValueError("has no area")
    if wraps:
        repaired = shapely.transform(repaired, lambda xy: np.column_stack(((xy[:, 0] + 180) % 360 - 180, xy[:, 1])))
    return repaired, True
