"""Branch and bound over the air around a site: which squares of ground have its zone above them.

A square is marked only when a point above it is shown to be over the limit with the site responsible, and is left out
only when the bounds show that none is. The accuracy that is promised is in docs/results.md.

The search keeps a stack of groups of sixteen cells (see `cell_bounds`). It bounds the field in a group, drops the cells
that are surely outside the zone, and marks those that are surely inside (see `bitmasks`). It then either halves the
group's height, or makes each undecided cell a group of its own.

In a city most neighbours are far off, and their field hardly varies over a cell. Inside that cell they are folded into
one constant, the sum of their low bounds, and not evaluated again. An allowance limits the error of this.
"""

from typing import NamedTuple

import numpy as np

from exposure.kernels import memory_layout as layout
from exposure.kernels.bitmasks import SQUARES, WORD_BITS, Masks, is_covered, mark
from exposure.kernels.cell_bounds import (
    ALL_CELLS,
    Ground,
    SiteField,
    SourceNumbers,
    backgrounds_over,
    bound_in_cells,
    cell_centre,
    cell_offsets,
    touching_zone,
)
from exposure.kernels.jit import compiled, inlined
from exposure.kernels.memory_layout import LANES, Blocks
from exposure.kernels.simd import Lanes, absolute, broadcast, get_lane, if_less, less_mask, load, maximum
from exposure.model.geodesy import Floats

# The goals of `search`.
LEVELS, PLAN, LOWEST = range(3)
LOWEST_STEP_M = 0.1
# The search starts from four times sixteen cells, which together are this many squares wide.
ROOT_SQUARES = 8 * WORD_BITS
# With neighbours, zones are drawn for a quotient this much lower, and so still hold if it moves as far either way.
ZONE_TOLERANCE = 0.002

# A cell is left out below this quotient, or below this many times the responsible share. The promise is 1.02 and 1.2.
_CLEAR_QUOTIENT, _SHARE_FACTOR = 1.0002, 1.01
# PLAN uses more of the promised accuracy: the levels have drawn most of the edge, and a volume is slow to search.
_CLEAR_QUOTIENT_IN_PLAN, _SHARE_FACTOR_IN_PLAN = 1.0195 - 2 * ZONE_TOLERANCE, 1.1
# Folding neighbours may understate the quotient by this much in all.
_ALLOWANCE_QUOTIENT = 0.012
# Stands for the neighbours in a cell that is known to be over the limit throughout.
_SURELY_OVER_QUOTIENT = 2.0
# Beams are thinner vertically than horizontally, so cells are kept this much wider than tall.
_ASPECT_RATIO = 4.0
# With no patterns, the bounds lose little over a tall cell.
_ISOTROPIC_ASPECT_RATIO = 0.1
# Bounds never close in on a point where the field jumps, as it does straight below an antenna.
# A cell that is undecided at this size counts as inside the zone.
_UNDECIDABLE_SQUARES = 1 / 1000
# Every cell is that small within this many splits, which limits the room that the lists of sources need.
_MOST_DEPTH = 10


class Grid(NamedTuple):
    """Squares `square_m` wide, centred on the site, on their ground.

    Those within `hole` squares of the site, both east-west and north-south, are left to a finer grid.
    """

    square_m: float
    hole: int
    ground: Ground


@inlined
def _squares_of(square_m: float, x: float, y: float, half: float, lane: int) -> tuple[int, int, int]:
    """A cell's first row and column in the mask, and its width in squares."""
    row = int((y + (lane // 4 - 2) * 2 * half) / square_m + SQUARES // 2 + 1e-6)
    column = int((x + (lane % 4 - 2) * 2 * half) / square_m + SQUARES // 2 + 1e-6)
    return row, column, max(int(2 * half / square_m + 0.5), 1)


@inlined
def in_grid(grid: Grid, x: float, y: float, half: float) -> int:
    """Those of the sixteen cells about (x, y) that lie within the mask and not wholly in the grid's hole."""
    east, north = cell_offsets(half)
    squares_out, width = maximum(absolute(east + x), absolute(north + y)) / grid.square_m, half / grid.square_m
    return int(less_mask(grid.hole + 0.5, squares_out + width) & less_mask(squares_out, SQUARES // 2))


@inlined
def _gap_limits(blocks: Blocks, neighbours: SourceNumbers, allowance: float, cells: int) -> Lanes:
    """For each of the cells, a limit such that all the neighbours' gaps under it add up to no more than the allowance.

    A source's gap is its high bound less its low bound.
    """
    limit = broadcast(allowance)
    while True:
        gaps = broadcast(0)
        for source in neighbours:
            gap = load(blocks, source, layout.HIGH) - load(blocks, source, layout.LOW)
            gaps += if_less(gap, limit, gap, 0)
        if not less_mask(allowance, gaps) & cells:
            return limit
        limit = if_less(allowance, gaps, limit * 0.4, limit)


@inlined
def _fold_neighbours(
    blocks: Blocks, neighbours: SourceNumbers, lane: int, limit: float, rest: SourceNumbers
) -> tuple[int, float, float]:
    """Folds the neighbours whose gap in one cell is under the limit, and lists the others in `rest`.

    Gives the number listed, and then the sums of the folded ones' low bounds and of their gaps.
    """
    kept, least, gaps = 0, np.float32(0), np.float32(0)
    for source in neighbours:
        gap = blocks[source, layout.HIGH, lane] - blocks[source, layout.LOW, lane]
        is_narrow = gap < limit
        rest[kept] = source
        kept += 1 - is_narrow
        least = least + blocks[source, layout.LOW, lane] * np.float32(is_narrow)
        gaps = gaps + gap * np.float32(is_narrow)
    return kept, np.float64(least), np.float64(gaps)


@compiled
def search(field: SiteField, grid: Grid, masks: Masks, heights_m: Floats, goal: int) -> float:
    """Marks the zone in the masks, and gives the height of the lowest point that it met there, or UNLIMITED_M.

    `heights_m` are over the ground, and rise. What is marked depends on the `goal`:

    - LEVELS marks one mask for each height, with the zone at that height.
    - PLAN marks one mask, with the zone anywhere between the first and the last height. It skips marked squares.
    - LOWEST marks nothing, and finds the lowest point between those heights to within LOWEST_STEP_M.
    """
    lowest_m, last_found_m, square_m, own_count = layout.UNLIMITED_M, heights_m[0], grid.square_m, field.own_count
    least_share = field.share * (_SHARE_FACTOR_IN_PLAN if goal == PLAN else _SHARE_FACTOR)
    aspect = _ISOTROPIC_ASPECT_RATIO if goal == PLAN and field.is_isotropic else _ASPECT_RATIO
    # Each group on the stack has its own list of the sources that are not folded, at source_lists[start:end].
    count = len(field.rows)
    source_lists = np.empty(count * (LANES * _MOST_DEPTH + 1), np.int32)
    source_lists[:count] = np.arange(count)
    # A span of height is in metres, or for LEVELS in the levels' numbers.
    span = (0.0, len(heights_m) - 1.0) if goal == LEVELS else (heights_m[0], heights_m[-1])
    root_m = ROOT_SQUARES / 4 * square_m
    # An entry is the middle, half a cell's side, the span, the undecided cells, the list of sources, the constant
    # part of the quotient, and what is left of the allowance.
    stack = [
        (x, y, root_m / 4, span, ALL_CELLS, 0, count, field.bias, _ALLOWANCE_QUOTIENT)
        for x in (-root_m, root_m)
        for y in (-root_m, root_m)
    ]
    while len(stack) > 0:
        x, y, half, span, cells, start, end, base, allowance = stack.pop()
        first, last = (int(span[0]), int(span[1])) if goal == LEVELS else (0, 0)
        bottom, top = (heights_m[first], heights_m[last]) if goal == LEVELS else span

        # Drop the cells that are off the grid, or that can add nothing to what is found already.
        if half > 2.5 * square_m:
            cells &= in_grid(grid, x, y, half)
        if goal == LOWEST:
            cells *= bottom <= lowest_m - LOWEST_STEP_M
        elif half < square_m / 4:
            row, column, _ = _squares_of(square_m, x, y, 0.0, 0)
            cells *= not is_covered(masks, first, row, column, 1)
        elif goal == PLAN:
            for lane in range(LANES):
                if cells >> lane & 1:
                    row, column, width = _squares_of(square_m, x, y, half, lane)
                    cells ^= is_covered(masks, 0, row, column, width) << lane
        if not cells:
            continue

        # Drop the cells that are surely outside the zone. With many neighbours, try the site's own share first.
        group, chosen = (x, y, half, bottom, top), source_lists[start:end]
        if len(chosen) > own_count + LANES:
            own_high = bound_in_cells(field, chosen[:own_count], grid.ground, group)[1]
            if not cells & ~less_mask(own_high, least_share):
                continue
        own_low, own_high, other_low, other_high = bound_in_cells(field, chosen, grid.ground, group)
        least_background, most_background = backgrounds_over(field, group)
        clear = _CLEAR_QUOTIENT_IN_PLAN - (_ALLOWANCE_QUOTIENT - allowance) if goal == PLAN else _CLEAR_QUOTIENT
        cells &= ~less_mask(own_high, least_share) & ~less_mask(base + own_high + other_high + most_background, clear)

        # Mark the cells that are surely inside, and those no larger than a square that have a corner inside.
        all_over = less_mask(1, base + own_low + other_low + least_background)
        inside = (
            cells if half < _UNDECIDABLE_SQUARES * square_m else cells & all_over & ~less_mask(own_low, field.share)
        )
        if inside:
            lowest_m = min(lowest_m, bottom)
        cells ^= inside
        if cells and half < square_m * 0.75 and first == last:
            touching = touching_zone(field, chosen, grid.ground, base, group, cells)
            if touching:
                lowest_m = min(lowest_m, (bottom + top) / 2)
            if goal != LOWEST:
                inside, cells = inside | touching, cells ^ touching
        if inside and goal != LOWEST:
            last_found_m = (bottom + top) / 2
            for lane in range(LANES):
                if inside >> lane & 1:
                    row, column, width = _squares_of(square_m, x, y, half, lane)
                    for level in range(first, last + 1):
                        mark(masks, level, row, column, width)
            if half < square_m / 4:
                continue
        if not cells:
            continue

        # Split the undecided cells: by height if they are too tall, and otherwise each into sixteen.
        if (top - bottom) / 2 * aspect > half or (first < last and half < 2.5 * square_m):
            middle = (span[0] + span[1]) / 2
            lower, upper = (span[0], middle), (middle, span[1])
            if goal == LEVELS:
                lower, upper = (span[0], np.floor(middle)), (np.floor(middle) + 1, span[1])
            # The zone is likeliest at the height where it was last found, and one find settles a whole column.
            for part in (upper, lower) if last_found_m < (bottom + top) / 2 else (lower, upper):
                stack.append((x, y, half, part, cells, start, end, base, allowance))
            continue
        # Large cells use little of the allowance, since each step down narrows the gaps fourfold.
        spendable = allowance * (0.25 if half > 10 * square_m else 0.5 if half > 2.5 * square_m else 0.9)
        limits = _gap_limits(field.blocks, chosen[own_count:], spendable, cells & ~all_over)
        for lane in range(LANES):
            if cells >> lane & 1:
                start, kept, least, gaps = end, 0, _SURELY_OVER_QUOTIENT, 0.0
                for source in range(own_count):
                    source_lists[start + source] = source
                # Once all of a cell is over the limit only the site's own share is in question.
                if not all_over >> lane & 1:
                    limit, rest = get_lane(limits, lane), source_lists[start + own_count :]
                    kept, least, gaps = _fold_neighbours(field.blocks, chosen[own_count:], lane, limit, rest)
                end = start + own_count + kept
                east, north = cell_centre(x, y, half, lane)
                stack.append(
                    (east, north, half / 4, span, ALL_CELLS, start, end, base + least, max(allowance - gaps, 0.0))
                )
    return lowest_m
