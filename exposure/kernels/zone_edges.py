"""Branch and bound over the air around a site: whether a change among its neighbours can move its zones' edges.

An edge lies where the quotient is near 1 and the site has the responsible share. The search goes through groups of
sixteen cells (see `cell_bounds`), as `zone_search` does. It drops each cell in which the quotient changes by less than
ZONE_TOLERANCE, or in which no edge can lie either before or after the change. The method is our own.
"""

import numpy as np

from exposure.kernels import memory_layout as layout
from exposure.kernels.cell_bounds import (
    ALL_CELLS,
    CellGroup,
    Ground,
    SiteField,
    SourceNumbers,
    backgrounds_over,
    bound_in_cells,
    cell_centre,
    cell_offsets,
)
from exposure.kernels.jit import compiled, inlined
from exposure.kernels.memory_layout import LANES
from exposure.kernels.simd import Lanes, broadcast, if_less, less_mask, load, sqrt
from exposure.kernels.zone_search import ROOT_SQUARES, ZONE_TOLERANCE, Grid, in_grid
from exposure.model.geodesy import Floats

# A point with a quotient above this is surely drawn as part of the zone.
_DEEP_INSIDE_QUOTIENT = 1.02
# Past so many evaluations of the whole field, drawing the zones again is the quicker way.
_MOST_EVALUATIONS = 150


@inlined
def _change_bounds(change: SiteField, chosen: SourceNumbers, from_m: Floats, ground: Ground, cells: CellGroup) -> Lanes:
    """The most that the quotient can have changed in each cell."""
    bound_in_cells(change, chosen, ground, cells)
    blocks, (east, north), result = change.blocks, cell_offsets(cells[2]), broadcast(0)
    for source in chosen:
        x = east + cells[0] - load(blocks, source, layout.REACH_EAST)
        y = north + cells[1] - load(blocks, source, layout.REACH_NORTH)
        # A cell's corner is under 1.42 half-sides from its centre.
        result += if_less(sqrt(x * x + y * y) + 1.42 * cells[2], from_m[source], 0, load(blocks, source, layout.HIGH))
    return result


@compiled
def edge_may_move(field: SiteField, change: SiteField, from_m: Floats, grid: Grid, top_m: float) -> bool:
    """Whether the quotient may have changed by ZONE_TOLERANCE where an edge can lie, on one grid and up to `top_m`.

    `field` is the present one. The sources of `change` together give no less than the change, each counted from its
    entry in `from_m` out to its reach. The answer is True too when settling it would take long.
    """
    all_sources = np.arange(len(field.rows)).astype(np.int32)
    changed_sources = np.arange(len(change.rows)).astype(np.int32)
    root_m, evaluations = ROOT_SQUARES / 4 * grid.square_m, 0
    stack = [((x, y, root_m / 4, 0.0, top_m), ALL_CELLS) for x in (-root_m, root_m) for y in (-root_m, root_m)]
    while len(stack) > 0:
        group, cells = stack.pop()
        x, y, half, bottom, top = group
        change_bound = _change_bounds(change, changed_sources, from_m, grid.ground, group)
        cells &= in_grid(grid, x, y, half) & ~less_mask(change_bound, ZONE_TOLERANCE)
        if cells:
            own_high = bound_in_cells(field, all_sources[: field.own_count], grid.ground, group)[1]
            cells &= ~less_mask(own_high, field.share)
        if cells:
            own_low, own_high, other_low, other_high = bound_in_cells(field, all_sources, grid.ground, group)
            least, most = backgrounds_over(field, group)
            cells &= ~less_mask(own_high + other_high + most + change_bound, 1)
            cells &= ~less_mask(_DEEP_INSIDE_QUOTIENT, own_low + other_low + least - change_bound)
            evaluations += 1
        if not cells:
            continue
        if evaluations > _MOST_EVALUATIONS:
            return True
        if top - bottom > 2 * half:
            stack.append(((x, y, half, bottom, (bottom + top) / 2), cells))
            stack.append(((x, y, half, (bottom + top) / 2, top), cells))
        elif half < 2.5 * grid.square_m:
            return True
        else:
            for lane in range(LANES):
                if cells >> lane & 1:
                    east, north = cell_centre(x, y, half, lane)
                    stack.append(((east, north, half / 4, bottom, top), ALL_CELLS))
    return False
