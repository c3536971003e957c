"""From marked squares to polygons."""

import math
from itertools import pairwise
from typing import cast

import numpy as np
import shapely
from shapely import MultiPolygon, Polygon
from shapely.affinity import translate
from shapely.geometry.base import BaseGeometry

from exposure.geodesy import Frame
from exposure.tracing import Mask, outlines


def polygons_of(shape: BaseGeometry) -> MultiPolygon:
    if isinstance(shape, MultiPolygon):
        return shape
    return MultiPolygon([part for part in shapely.get_parts(shape) if isinstance(part, Polygon) and not part.is_empty])


def around_marks(mask: Mask, square_m: float) -> BaseGeometry:
    """A shape that holds every marked square, of which there must be one. The mask is centred on the origin."""
    corners = outlines(mask)
    corners = corners[np.bincount(corners[:, 2])[corners[:, 2]] >= 3]
    corners = corners[np.argsort(corners[:, 3], kind="stable")]
    starts = np.diff(corners[:, 2], prepend=0) != 0
    rings = shapely.linearrings((corners[:, :2] - len(mask) // 2) * square_m, indices=np.cumsum(starts) - 1)
    shells = np.cumsum(corners[starts, 2] == corners[starts, 3]) - 1
    return _valid(cast(MultiPolygon, shapely.multipolygons(np.asarray(shapely.polygons(rings, indices=shells)))))


def _valid(shape: BaseGeometry) -> BaseGeometry:
    return shape if shape.is_valid else shapely.make_valid(shape, method="structure", keep_collapsed=False)


def out_to_farthest_edge(zone: MultiPolygon) -> BaseGeometry:
    """All the land between the origin and the zone's farthest edge on each bearing."""
    pieces = []
    for part in shapely.get_parts(shapely.orient_polygons(zone)):
        ring = shapely.get_coordinates(part.exterior)
        turns = np.arctan2(ring[:-1, 0] * ring[1:, 1] - ring[:-1, 1] * ring[1:, 0], (ring[:-1] * ring[1:]).sum(axis=1))
        facing_out = (turns > 1e-9) & (turns < math.pi - 1e-9)
        # Each run of sides that face outward makes a fan. Runs are cut at every quarter turn, so no fan laps itself.
        runs = np.where(facing_out, np.cumsum(turns * facing_out) // (math.pi / 2), -1)
        cuts = [0, *(np.flatnonzero(np.diff(runs)) + 1), len(runs)]
        pieces += [Polygon([(0, 0), *ring[start : end + 1]]) for start, end in pairwise(cuts) if facing_out[start]]
    # Snapping to a millimetre closes the slivers that rounding leaves between the fans.
    return shapely.union_all(pieces, grid_size=1e-3)


def on_the_globe(shape: BaseGeometry, frame: Frame) -> MultiPolygon:
    """In degrees, as RFC 7946 asks: outer rings anticlockwise, and cut at the antimeridian."""
    # A long straight edge in metres is a curve in degrees.
    degrees = frame.to_degrees(shapely.segmentize(shape, 500))
    west, _, east, _ = degrees.bounds
    if west < -180 or east > 180:
        world = shapely.box(-180, -90, 180, 90)
        degrees = shapely.union_all([translate(degrees, shift).intersection(world) for shift in (-360, 0, 360)])
    return polygons_of(shapely.orient_polygons(_valid(shapely.transform(degrees, lambda xy: xy.round(8)))))
