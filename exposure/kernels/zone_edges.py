"""Branch and bound over the air around a site: whether a change among its neighbours can move its zones' edges.

An edge lies where the quotient is near 1 and the site is a main cause. It also lies where the site stops being a main
cause, which may be far over the limit. The search goes through groups of sixteen cells (see `cell_bounds`), as
`zone_search` does, and drops each cell in which neither kind can have moved. The first kind has not if the quotient
changes by less than ZONE_TOLERANCE, and the second if no changed site can be what decides. The method is our own.
"""

import numpy as np

from exposure.kernels import memory_layout as layout
from exposure.kernels.cell_bounds import (
    ALL_CELLS,
    CellGroup,
    Ground,
    SiteField,
    SourceNumbers,
    ample_share,
    backgrounds_over,
    bound_by_site,
    bound_in_cells,
    cell_centre,
    cell_offsets,
    needs_of,
)
from exposure.kernels.jit import compiled, inlined
from exposure.kernels.main_causes import PROMISED_FACTOR, Needs, most_beside, share_to_enter, share_to_stay
from exposure.kernels.memory_layout import LANES
from exposure.kernels.simd import Lanes, broadcast, get_lane, if_less, less_mask, load, maximum, minimum, sqrt
from exposure.kernels.zone_search import ROOT_SQUARES, ZONE_TOLERANCE, Grid, in_grid
from exposure.model.geodesy import Floats

# A point with a quotient above this is surely drawn as over the limit.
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


@inlined
def _may_decide(needs: Needs, own_low: Lanes, changed_high: Lanes, largest: Lanes) -> int:
    """The cells in which a changed site's share can decide whether the site is a main cause.

    `largest` is the least that the largest share is, both before and after the change.
    """
    to_stay = share_to_stay(needs, changed_high, PROMISED_FACTOR)
    raises_need = less_mask(share_to_stay(needs, largest, PROMISED_FACTOR), to_stay)
    raises_need |= less_mask(share_to_enter(needs, largest), share_to_enter(needs, changed_high))
    return int(raises_need & less_mask(own_low, to_stay))


@compiled
def edge_may_move(
    field: SiteField, change: SiteField, from_m: Floats, changed_sites: SiteField, grid: Grid, top_m: float
) -> bool:
    """Whether a change can have moved an edge by more than the zones allow for, on one grid and up to `top_m`.

    `field` is the present one, with a `least_largest` that held before the change too. The sources of `change` together
    give no less than the change, each counted from its entry in `from_m` out to its reach. `changed_sites` has each
    changed site as it was and as it is. The answer is True too when settling it would take long.
    """
    all_sources = np.arange(len(field.rows)).astype(np.int32)
    own, neighbours = all_sources[: field.own_count], all_sources[field.own_count :]
    of_change = np.arange(len(change.rows)).astype(np.int32)
    of_changed_sites = np.arange(len(changed_sites.rows)).astype(np.int32)
    needs, ample = needs_of(field), ample_share(field)
    root_m, evaluations = ROOT_SQUARES / 4 * grid.square_m, 0
    stack = [
        ((x, y, root_m / 4, 0.0, top_m), ALL_CELLS, field.least_largest)
        for x in (-root_m, root_m)
        for y in (-root_m, root_m)
    ]
    while len(stack) > 0:
        group, cells, least_largest = stack.pop()
        x, y, half, bottom, top = group
        change_bound = _change_bounds(change, of_change, from_m, grid.ground, group)
        cells &= in_grid(grid, x, y, half) & less_mask(0, change_bound)
        if not cells:
            continue

        # What the site and the changed sites alone can settle.
        own_low, own_high, _, _ = bound_in_cells(field, own, grid.ground, group)
        largest, cap = broadcast(least_largest), most_beside(needs, own_high)
        bound_in_cells(changed_sites, of_changed_sites, grid.ground, group)
        _, changed_high, changed_beside, changed_under_ample = bound_by_site(changed_sites, of_changed_sites, cap)
        moved = ~less_mask(change_bound, ZONE_TOLERANCE)
        cells &= ~less_mask(own_high, share_to_enter(needs, largest))
        cells &= moved | _may_decide(needs, own_low, changed_high, largest)
        if not cells:
            continue

        # The whole field, with each bound widened so that it holds before the change too.
        other_low = bound_in_cells(field, neighbours, grid.ground, group)[2]
        rival_low, _, beside, under_ample = bound_by_site(field, neighbours, cap)
        least, most = backgrounds_over(field, group)
        largest = maximum(largest, if_less(changed_high, rival_low, rival_low, rival_low - change_bound))
        of_small_shares = minimum(own_high, ample) + under_ample + minimum(change_bound, changed_under_ample) + most
        largest = if_less(of_small_shares, 1, maximum(largest, ample), largest)
        cells &= ~less_mask(own_high, share_to_enter(needs, largest))
        cells &= ~less_mask(own_high + beside + minimum(change_bound, changed_beside) + most, 1)
        moved &= ~less_mask(_DEEP_INSIDE_QUOTIENT, own_low + other_low + least - change_bound)
        cells &= moved | _may_decide(needs, own_low, changed_high, largest)
        evaluations += 1
        if not cells:
            continue
        if evaluations > _MOST_EVALUATIONS:
            return True
        if top - bottom > 2 * half:
            stack.append(((x, y, half, bottom, (bottom + top) / 2), cells, least_largest))
            stack.append(((x, y, half, (bottom + top) / 2, top), cells, least_largest))
        elif half < 2.5 * grid.square_m:
            return True
        else:
            for lane in range(LANES):
                if cells >> lane & 1:
                    east, north = cell_centre(x, y, half, lane)
                    stack.append(((east, north, half / 4, bottom, top), ALL_CELLS, np.float64(get_lane(largest, lane))))
    return False
