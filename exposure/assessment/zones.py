"""A site's zones: the places over the limit for which it is responsible, neighbours' fields included."""

import math
from collections.abc import Iterable

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from exposure.assessment.emitters import Emitter, EmitterIndex
from exposure.assessment.zone_grids import Land
from exposure.assessment.zone_polygons import around_marks, on_the_globe, out_to_farthest_edge, polygons_of, valid
from exposure.kernels import memory_layout as at
from exposure.kernels.bitmasks import Masks, absorb, disc, empty_masks
from exposure.kernels.cell_bounds import Field
from exposure.kernels.zone_search import LEVELS, LOWEST, LOWEST_STEP_M, PLAN, ZONE_TOLERANCE, Grid, search
from exposure.model.geodesy import Floats
from exposure.model.records import HEAD_HEIGHT_M, STOREY_M, Zone
from exposure.model.terrain import LEVEL_GROUND, Terrain
from exposure.regulations.rules import RuleSet

# Beyond this disc the next grid's squares would be fine enough too.
_CORE = disc(170)


def zones_of(
    emitter: Emitter,
    index: EmitterIndex,
    rules: RuleSet,
    top_m: float,
    terrain: Terrain = LEVEL_GROUND,
    bias: float = 0.0,
) -> list[Zone]:
    """Every zone that is not empty. `index` holds the emitter and its neighbours. `bias` is added to the quotient."""
    if not emitter.sources:
        return []
    land = Land(emitter, terrain)
    field = land.field(index.reaching(emitter.centre, emitter.zone_radius_m), rules)
    field = field._replace(bias=bias - ZONE_TOLERANCE * (len(field.rows) > field.own))
    storeys = {STOREY_M * level for level in range(1, int(top_m / STOREY_M + 1e-9) + 1)}
    restricted = sorted(storeys | {source.beam.height_m for source in emitter.sources})
    heights_m = sorted({HEAD_HEIGHT_M, *restricted})
    [*shapes, outline], lowest_m = _trace(field, land.grids(), np.array(heights_m, float), top_m)
    levels = dict(zip(heights_m, shapes, strict=True))
    protection = levels[HEAD_HEIGHT_M]
    found = [
        ("protection", HEAD_HEIGHT_M, protection),
        *(("restriction", height_m, levels[height_m]) for height_m in restricted),
        ("outline", lowest_m, outline),
        ("protection_boundary", HEAD_HEIGHT_M, protection and out_to_farthest_edge(protection)),
        ("restriction_boundary", lowest_m, outline and out_to_farthest_edge(outline)),
    ]
    drawn = [(kind, height_m, shape) for kind, height_m, shape in found if shape is not None]
    placed = on_the_globe([shape for *_, shape in drawn], emitter.centre) if drawn else []
    return [Zone(kind, height_m, shape) for (kind, height_m, _), shape in zip(drawn, placed, strict=True)]


def _trace(
    field: Field, grids: Iterable[Grid], heights_m: Floats, top_m: float
) -> tuple[list[BaseGeometry | None], float]:
    """The zone at each height and then the outline, in metres about the site; and the lowest point."""
    marked: list[tuple[float, Masks]] = []
    lowest_m, below_top = at.UNLIMITED_M, np.count_nonzero(heights_m <= top_m)
    for grid in grids:
        masks = empty_masks(len(heights_m) + 1)
        if (found_m := search(field, grid, masks, heights_m, LEVELS)) <= top_m:
            lowest_m = min(lowest_m, found_m)
            masks[-1] = np.bitwise_or.reduce(masks[:below_top])
        # The levels have marked most of the plan. This finds what lies between them.
        lowest_m = min(lowest_m, search(field, grid, masks[-1:], np.array([0.0, top_m]), PLAN))
        if masks[-1].any():
            lowest_m = min(lowest_m, search(field, grid, masks[-1:], np.array([0.0, lowest_m]), LOWEST))
        elif found_m == at.UNLIMITED_M:
            continue
        # Joining two grids' shapes costs more than finding them.
        if marked and marked[-1][0] == grid.square_m / 2:
            absorb(masks, marked[-1][1], _CORE)
        marked.append((grid.square_m, masks))
    pieces = [around_marks(masks, square_m) for square_m, masks in marked]
    shapes = [_join([each[level] for each in pieces if level in each]) for level in range(len(heights_m) + 1)]
    return shapes, max(math.floor((lowest_m - LOWEST_STEP_M) * 10), 0) / 10


def _join(pieces: list[BaseGeometry]) -> BaseGeometry | None:
    if len(pieces) > 1:
        return polygons_of(shapely.union_all(valid(pieces)))
    return pieces[0] if pieces else None
