"""A building's surfaces as the kernels see them, and the field on a patch of one, the roof's loss included.

A building is a prism, judged on its outer walls and its top. Each of these faces is a rectangle with coordinates u and
v from −1 to 1; on a wall, u runs along it and v upward. A patch is a smaller rectangle in those coordinates, which
`building_search` halves again and again.

A source that stands on the roof takes the roof's loss wherever its ray passes through that roof. No other building
shields. This model is our own.
"""

import math
from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from exposure.kernels import memory_layout as layout
from exposure.kernels.cell_ranges import Cell
from exposure.kernels.field_bounds import bound_in_cell, evaluate_figure
from exposure.kernels.footprint_geometry import INSIDE, OUTSIDE, Point, classify_quad, contains
from exposure.kernels.ground_grid import FLAT, Relief, rise_at
from exposure.kernels.jit import inlined, inner
from exposure.kernels.memory_layout import LANES, Blocks, Singles
from exposure.model.geodesy import Floats
from exposure.model.records import Footprint

# The number of the top among a prism's faces.
TOP = 0
# A ray to the very top of a wall only touches the roof's edge, so the wall is taken to end just below it.
_EAVES_M = 1e-3

# A face's number, then u and v of the patch's centre, and half its size in each.
SurfacePatch = tuple[float, float, float, float, float]


class Prism(NamedTuple):
    """A building in the scene's frame, in metres, with heights over its own ground.

    - `edges` is the footprint, as `footprint_geometry` takes it.
    - `faces` has a `Cell` in each row: first a rectangle around the top, then the walls, and last any sections.
    - `hosted` has the numbers of the sources that stand on the roof, and `through_roof` is the part of their power that
      passes it.
    - `relief` is the ground that an open area follows.
    """

    edges: Floats
    faces: Floats
    top_m: float
    hosted: NDArray[np.intp]
    through_roof: float
    relief: Relief


def prism_of(footprint: Footprint, bottom_m: float, top_m: float, hosted: NDArray[np.intp], loss_db: float) -> Prism:
    """The prism between two heights over a footprint in metres, on level ground. `loss_db` is the roof's loss."""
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


def with_sections(prism: Prism, heights_m: Floats) -> Prism:
    """The prism with a level face through its inside at each of these heights."""
    sections = np.tile(prism.faces[TOP], (len(heights_m), 1))
    sections[:, 2] = heights_m
    return prism._replace(faces=np.vstack([prism.faces, sections]))


@inlined
def _is_level(prism: Prism, patch: SurfacePatch) -> bool:
    """Whether the patch is on the top or on a section, and so may stick out of the footprint."""
    return bool(patch[0] == TOP or prism.faces[int(patch[0]), 5] != 0 or prism.faces[int(patch[0]), 6] != 0)


@inner
def cell_of(prism: Prism, patch: SurfacePatch) -> Cell:
    """The place in space of a patch."""
    face_number, u, v, half_u, half_v = patch
    face = prism.faces[int(face_number)]
    east, north, up = face[0] + u * face[3] + v * face[5], face[1] + u * face[4] + v * face[6], face[2] + v * face[7]
    return east, north, up, half_u * face[3], half_u * face[4], half_v * face[5], half_v * face[6], half_v * face[7]


@inlined
def _at_roof_level(blocks: Blocks, source: int, top_m: float, east: float, north: float, up: float) -> Point:
    """East and north of where the ray from a source on the roof to a point below it is at the roof's height."""
    block, lane = divmod(source, LANES)
    x, y = np.float64(blocks[block, layout.EAST, lane]), np.float64(blocks[block, layout.NORTH, lane])
    above = max(blocks[block, layout.UP, lane] - top_m, 0.0)
    fraction = above / (above + max(top_m - up, _EAVES_M))
    return x + fraction * (east - x), y + fraction * (north - y)


@inner
def evaluate_on_patch(blocks: Blocks, table: Singles, prism: Prism, patch: SurfacePatch) -> bool:
    """Fills the VALUE row for the patch's centre, and says whether that centre is on the building.

    If it is not, the row is left as it was.
    """
    east, north, up = cell_of(prism, patch)[:3]
    on_top = patch[0] == TOP
    if _is_level(prism, patch) and not contains(prism.edges, east, north):
        return False
    evaluate_figure(blocks, table, east, north, up + rise_at(prism.relief, east, north), up)
    for source in prism.hosted:
        x, y = _at_roof_level(blocks, source, prism.top_m, east, north, up)
        if on_top or contains(prism.edges, x, y):
            blocks[source // LANES, layout.VALUE, source % LANES] *= prism.through_roof
    return True


@inner
def bound_on_patch(blocks: Blocks, table: Singles, prism: Prism, patch: SurfacePatch) -> bool:
    """Fills the LOW and HIGH rows for the patch, and says whether any of the patch is on the building.

    If none is, the rows are left as they were.
    """
    cell = cell_of(prism, patch)
    x, y, z, ax, ay, bx, by, half_height = cell
    on_top = patch[0] == TOP
    if _is_level(prism, patch):
        quad = (
            (x - ax - bx, y - ay - by),
            (x + ax - bx, y + ay - by),
            (x + ax + bx, y + ay + by),
            (x - ax + bx, y - ay + by),
        )
        if classify_quad(prism.edges, quad) == OUTSIDE:
            return False
    unevenness_m = prism.relief.slope * (math.hypot(ax, ay) + math.hypot(bx, by))
    lifted = x, y, z + rise_at(prism.relief, x, y), ax, ay, bx, by, half_height + unevenness_m
    bound_in_cell(blocks, range(len(blocks)), table, lifted, (z - half_height, z + half_height))
    for source in prism.hosted:
        shadow = INSIDE
        if not on_top:
            quad = (
                _at_roof_level(blocks, source, prism.top_m, x - ax - bx, y - ay - by, z - half_height),
                _at_roof_level(blocks, source, prism.top_m, x + ax - bx, y + ay - by, z - half_height),
                _at_roof_level(blocks, source, prism.top_m, x + ax + bx, y + ay + by, z + half_height),
                _at_roof_level(blocks, source, prism.top_m, x - ax + bx, y - ay + by, z + half_height),
            )
            shadow = classify_quad(prism.edges, quad)
        # The low bound takes the roof's loss if any ray may pass through the roof, and the high one if all do.
        if shadow != OUTSIDE:
            blocks[source // LANES, layout.LOW, source % LANES] *= prism.through_roof
        if shadow == INSIDE:
            blocks[source // LANES, layout.HIGH, source % LANES] *= prism.through_roof
    return True
