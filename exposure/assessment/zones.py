"""Draws a site's zones: the places over the limit where it is a main cause, its neighbours' fields included.

`kernels.zone_search` marks squares on the grids of `zone_grids`, and `zone_polygons` turns them into shapes.
"""

import math
from collections.abc import Iterable

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from exposure.assessment.emitters import Emitter, EmitterIndex
from exposure.assessment.zone_grids import ZoneArea, least_largest_share
from exposure.assessment.zone_polygons import around_marks, on_the_globe, out_to_farthest_edge, polygons_of, valid
from exposure.kernels import memory_layout as layout
from exposure.kernels.bitmasks import Masks, disc, empty_masks, merge_into_coarse
from exposure.kernels.cell_bounds import SiteField
from exposure.kernels.zone_search import LEVELS, LOWEST, LOWEST_STEP_M, PLAN, ZONE_TOLERANCE, Grid, search
from exposure.model.geodesy import Floats
from exposure.model.records import HEAD_HEIGHT_M, STOREY_M, Zone
from exposure.model.terrain import LEVEL_GROUND, Terrain
from exposure.regulations.rules import RuleSet

# Beyond 170 squares from the site, the next grid's squares are fine enough too. So a mask that has all of this disc
# marked can be merged into the next grid's.
_CORE = disc(170)


def zones_of(
    emitter: Emitter,
    index: EmitterIndex,
    rules: RuleSet,
    top_m: float,
    terrain: Terrain = LEVEL_GROUND,
    bias: float = 0.0,
    share_factor: float = 1.0,
) -> list[Zone]:
    """Each of the site's zones that is not empty, in degrees.

    The protection zone is at head height. There is a restriction zone at every storey up to `top_m`, and at each
    antenna's height. `index` holds the emitter and its neighbours. `bias` is added to the quotient everywhere, and
    `share_factor` multiplies the share that the site needs.
    """
    if not emitter.sources:
        return []
    area = ZoneArea(emitter, terrain)
    others = [other for other in index.reaching(emitter.centre, emitter.zone_radius_m) if other is not emitter]
    # With neighbours, the zones are drawn so that they stay accurate through a small change (see `zone_tolerance`).
    bias -= ZONE_TOLERANCE * any(not source.idle for other in others for source in other.sources)
    least_largest = least_largest_share([emitter, *others], bias)
    radius_m = area.radius_m(least_largest, rules, share_factor)
    field = area.field(index.reaching(emitter.centre, radius_m), rules)
    field = field._replace(bias=float(bias), share_factor=float(share_factor), least_largest=least_largest)
    storeys = {STOREY_M * level for level in range(1, int(top_m / STOREY_M + 1e-9) + 1)}
    restriction_heights_m = sorted(storeys | {source.beam.height_m for source in emitter.sources})
    heights_m = sorted({HEAD_HEIGHT_M, *restriction_heights_m})
    [*shapes, outline], lowest_m = _trace(field, area.grids(radius_m), np.array(heights_m, float), top_m)
    levels = dict(zip(heights_m, shapes, strict=True))
    protection = levels[HEAD_HEIGHT_M]
    candidates = [
        ("protection", HEAD_HEIGHT_M, protection),
        *(("restriction", height_m, levels[height_m]) for height_m in restriction_heights_m),
        ("outline", lowest_m, outline),
        ("protection_boundary", HEAD_HEIGHT_M, protection and out_to_farthest_edge(protection)),
        ("restriction_boundary", lowest_m, outline and out_to_farthest_edge(outline)),
    ]
    drawn = [(kind, height_m, shape) for kind, height_m, shape in candidates if shape is not None]
    placed = on_the_globe([shape for *_, shape in drawn], emitter.centre) if drawn else []
    return [Zone(kind, height_m, shape) for (kind, height_m, _), shape in zip(drawn, placed, strict=True)]


def _trace(
    field: SiteField, grids: Iterable[Grid], heights_m: Floats, top_m: float
) -> tuple[list[BaseGeometry | None], float]:
    """The zone at each height and then the outline, in metres about the site; and the height of the lowest point.

    An empty zone is None. The lowest point is rounded down to 0.1 m.
    """
    marked: list[tuple[float, Masks]] = []
    lowest_m, below_top = layout.UNLIMITED_M, np.count_nonzero(heights_m <= top_m)
    for grid in grids:
        masks = empty_masks(len(heights_m) + 1)
        if (found_m := search(field, grid, masks, heights_m, LEVELS)) <= top_m:
            lowest_m = min(lowest_m, found_m)
            masks[-1] = np.bitwise_or.reduce(masks[:below_top])
        # The levels have marked most of the plan. This finds what lies between them.
        lowest_m = min(lowest_m, search(field, grid, masks[-1:], np.array([0.0, top_m]), PLAN))
        if masks[-1].any():
            lowest_m = min(lowest_m, search(field, grid, masks[-1:], np.array([0.0, lowest_m]), LOWEST))
        elif found_m == layout.UNLIMITED_M:
            continue
        # Joining two grids' shapes costs more than finding them.
        if marked and marked[-1][0] == grid.square_m / 2:
            merge_into_coarse(masks, marked[-1][1], _CORE)
        marked.append((grid.square_m, masks))
    pieces = [around_marks(masks, square_m) for square_m, masks in marked]
    shapes = [_join([each[level] for each in pieces if level in each]) for level in range(len(heights_m) + 1)]
    return shapes, max(math.floor((lowest_m - LOWEST_STEP_M) * 10), 0) / 10


def _join(pieces: list[BaseGeometry]) -> BaseGeometry | None:
    """One shape from the pieces that several grids gave; None if there are none."""
    if len(pieces) > 1:
        return polygons_of(shapely.union_all(valid(pieces)))
    return pieces[0] if pieces else None
