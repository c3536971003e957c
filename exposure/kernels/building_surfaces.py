"""A building's surfaces as the kernels see them, and the field on a patch of one, the roof's loss included."""

import math
from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from exposure.kernels import memory_layout as at
from exposure.kernels.far_field import evaluate
from exposure.kernels.field_bounds import Cell, bound
from exposure.kernels.footprint_geometry import INSIDE, OUTSIDE, Point, contains, cover
from exposure.kernels.ground_grid import FLAT, Relief, rise_at
from exposure.kernels.jit import inlined, inner
from exposure.kernels.memory_layout import LANES, Blocks, Singles
from exposure.model.geodesy import Floats
from exposure.model.records import Footprint

TOP = 0
# A ray to the very top of a wall only touches the roof's edge, so the wall is taken to end just below it.
_EAVES_M = 1e-3

# A face's number, then the centre and half the size of a rectangle on it. Each face runs from −1 to 1 both ways.
Patch = tuple[float, float, float, float, float]


class Prism(NamedTuple):
    """`faces` are cells: first a rectangle around the top, then the walls. `hosted` sources stand on the roof."""

    edges: Floats
    faces: Floats
    top_m: float
    hosted: NDArray[np.intp]
    through_roof: float
    relief: Relief


def prism_of(footprint: Footprint, bottom_m: float, top_m: float, hosted: NDArray[np.intp], loss_db: float) -> Prism:
    points, ring = shapely.get_coordinates(shapely.get_rings(shapely.get_parts(footprint)), return_index=True)
    edges = np.hstack([points[:-1], points[1:]])[ring[:-1] == ring[1:]]
    faces = np.zeros((len(edges) + 1, 8))
    faces[1:, 0:2], faces[1:, 3:5] = (edges[:, :2] + edges[:, 2:]) / 2, (edges[:, 2:] - edges[:, :2]) / 2
    faces[1:, 2], faces[1:, 7] = (top_m + bottom_m) / 2, (top_m - bottom_m) / 2
    # The top's rectangle follows the longest wall, which wastes least on most buildings.
    longest = faces[np.argmax(np.hypot(faces[:, 3], faces[:, 4])), 3:5]
    angle = np.arctan2(longest[1], longest[0])
    axes = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
    turned = points @ axes.T
    low, high = turned.min(axis=0), turned.max(axis=0)
    faces[TOP, 0:2], faces[TOP, 2] = (low + high) / 2 @ axes, top_m
    faces[TOP, 3:7] = (axes * ((high - low) / 2)[:, None]).ravel()
    return Prism(edges, faces, float(top_m), hosted, 10 ** (-loss_db / 10), FLAT)


@inner
def cell_of(prism: Prism, patch: Patch) -> Cell:
    number, u, v, half_u, half_v = patch
    f = prism.faces[int(number)]
    east, north, up = f[0] + u * f[3] + v * f[5], f[1] + u * f[4] + v * f[6], f[2] + v * f[7]
    return east, north, up, half_u * f[3], half_u * f[4], half_v * f[5], half_v * f[6], half_v * f[7]


@inlined
def _at_roof_level(s: Blocks, source: int, top_m: float, east: float, north: float, up: float) -> Point:
    """Where the ray from a source on the roof to a point on a wall comes down to the roof's height."""
    b, j = divmod(source, LANES)
    x, y = np.float64(s[b, at.EAST, j]), np.float64(s[b, at.NORTH, j])
    above = max(s[b, at.UP, j] - top_m, 0.0)
    fraction = above / (above + max(top_m - up, _EAVES_M))
    return x + fraction * (east - x), y + fraction * (north - y)


@inner
def sample(s: Blocks, table: Singles, prism: Prism, patch: Patch) -> bool:
    """Fills the VALUE row for the patch's centre. False if that is not on the building."""
    east, north, up = cell_of(prism, patch)[:3]
    on_top = patch[0] == TOP
    if on_top and not contains(prism.edges, east, north):
        return False
    evaluate(s, range(len(s)), table, east, north, up + rise_at(prism.relief, east, north), up)
    for source in prism.hosted:
        x, y = _at_roof_level(s, source, prism.top_m, east, north, up)
        if on_top or contains(prism.edges, x, y):
            s[source // LANES, at.VALUE, source % LANES] *= prism.through_roof
    return True


@inner
def enclose(s: Blocks, table: Singles, prism: Prism, patch: Patch) -> bool:
    """Fills the LOW and HIGH rows for the patch. False if none of it is on the building."""
    cell = cell_of(prism, patch)
    x, y, z, ax, ay, bx, by, half_height = cell
    on_top = patch[0] == TOP
    if on_top:
        quad = (
            (x - ax - bx, y - ay - by),
            (x + ax - bx, y + ay - by),
            (x + ax + bx, y + ay + by),
            (x - ax + bx, y - ay + by),
        )
        if cover(prism.edges, quad) == OUTSIDE:
            return False
    uneven = prism.relief.slope * (math.hypot(ax, ay) + math.hypot(bx, by))
    lifted = x, y, z + rise_at(prism.relief, x, y), ax, ay, bx, by, half_height + uneven
    bound(s, range(len(s)), table, lifted, (z - half_height, z + half_height))
    for source in prism.hosted:
        shadow = INSIDE
        if not on_top:
            quad = (
                _at_roof_level(s, source, prism.top_m, x - ax, y - ay, z - half_height),
                _at_roof_level(s, source, prism.top_m, x + ax, y + ay, z - half_height),
                _at_roof_level(s, source, prism.top_m, x + ax, y + ay, z + half_height),
                _at_roof_level(s, source, prism.top_m, x - ax, y - ay, z + half_height),
            )
            shadow = cover(prism.edges, quad)
        if shadow != OUTSIDE:
            s[source // LANES, at.LOW, source % LANES] *= prism.through_roof
        if shadow == INSIDE:
            s[source // LANES, at.HIGH, source % LANES] *= prism.through_roof
    return True
