"""Turns the squares that the search for zones has marked into polygons, first in metres and then in degrees."""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import shapely
from numpy.typing import NDArray
from shapely import MultiPolygon, Polygon
from shapely.affinity import translate
from shapely.geometry.base import BaseGeometry

from exposure.kernels.bitmasks import SQUARES, Masks
from exposure.kernels.contours import outlines
from exposure.model.geodesy import Frame

# An array of Shapely geometries.
Shapes = NDArray[np.object_]


def polygons_of(shape: BaseGeometry) -> MultiPolygon:
    """The polygons in any geometry, without its lines, points and empty parts."""
    if isinstance(shape, MultiPolygon):
        return shape
    return MultiPolygon([part for part in shapely.get_parts(shape) if isinstance(part, Polygon) and not part.is_empty])


def around_marks(masks: Masks, square_m: float) -> dict[int, BaseGeometry]:
    """For each mask that has any marks, by its number, a shape in metres about the site that holds them all.

    The shape may touch or cross itself.
    """
    corners = outlines(masks)
    if not len(corners):
        return {}
    # The columns are x, y, ring, shell and mask. Collapsed rings are dropped, and each hole is put after its shell.
    corners = corners[np.bincount(corners[:, 2])[corners[:, 2]] >= 3]
    corners = corners[np.argsort(corners[:, 3], kind="stable")]
    starts = np.diff(corners[:, 2], prepend=0) != 0
    rings = shapely.linearrings((corners[:, :2] - SQUARES // 2) * square_m, indices=np.cumsum(starts) - 1)
    is_shell = corners[starts, 2] == corners[starts, 3]
    polygons = np.asarray(shapely.polygons(rings, indices=np.cumsum(is_shell) - 1))
    levels, owners = np.unique(corners[starts, 4][is_shell], return_inverse=True)
    return dict(zip(levels.tolist(), np.asarray(shapely.multipolygons(polygons, indices=owners)), strict=True))


def valid(shapes: Sequence[BaseGeometry] | Shapes) -> Shapes:
    """An array of the shapes, with each invalid one repaired."""
    repaired = np.array(shapes, object)
    faulty = ~shapely.is_valid(repaired)
    repaired[faulty] = shapely.make_valid(repaired[faulty], method="structure", keep_collapsed=False)
    return repaired


def out_to_farthest_edge(zone: BaseGeometry) -> BaseGeometry:
    """A zone's boundary: all the land between the origin and the zone's farthest edge on each bearing."""
    pieces = []
    for part in shapely.get_parts(shapely.orient_polygons(valid([zone]))):
        ring = shapely.get_coordinates(part.exterior)
        turns = np.arctan2(ring[:-1, 0] * ring[1:, 1] - ring[:-1, 1] * ring[1:, 0], (ring[:-1] * ring[1:]).sum(axis=1))
        facing_out = (turns > 1e-9) & (turns < math.pi - 1e-9)
        if facing_out.all():
            pieces.append(Polygon(ring))
            continue
        # Each run of sides that face outward makes a fan. Runs are cut at every quarter turn, so no fan laps itself.
        runs = np.where(facing_out, np.cumsum(turns * facing_out) // (math.pi / 2), -1)
        cuts = [0, *(np.flatnonzero(np.diff(runs)) + 1), len(runs)]
        pieces += [
            Polygon(np.vstack([(0, 0), ring[start : end + 1]])) for start, end in pairwise(cuts) if facing_out[start]
        ]
    # Snapping to a millimetre closes the slivers that rounding leaves between the fans.
    return pieces[0] if len(pieces) == 1 else shapely.union_all(pieces, grid_size=1e-3)


def on_the_globe(shapes: Sequence[BaseGeometry], frame: Frame) -> list[MultiPolygon]:
    """Shapes in the frame as shapes in degrees, cut at the antimeridian and with anticlockwise shells (RFC 7946)."""
    degrees = np.array(shapes, object)
    # A long straight edge in metres is a curve in degrees.
    is_long = np.abs(shapely.bounds(degrees)).max(axis=1) > 250
    degrees[is_long] = shapely.segmentize(degrees[is_long], 500)
    degrees = shapely.transform(degrees, lambda xy: frame.many_in_degrees(xy).round(8))
    degrees = valid(degrees)
    for position in np.flatnonzero(np.abs(shapely.bounds(degrees)[:, ::2]).max(axis=1) > 180):
        world = shapely.box(-180, -90, 180, 90)
        parts = [translate(degrees[position], shift).intersection(world) for shift in (-360, 0, 360)]
        degrees[position] = shapely.union_all(parts)
    return [polygons_of(shape) for shape in shapely.orient_polygons(degrees)]
