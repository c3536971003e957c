"""Branch and bound over the air around a site: which squares of ground have its zone above them.

A square is marked only when a point above it is shown to be over the limit with the site a main cause, and is left out
only when the bounds show that none is. The accuracy that is promised is in docs/results.md.

The search keeps a stack of groups of sixteen cells (see `cell_bounds`). It bounds the field in a group, drops the cells
that are surely outside the zone, and marks those that are surely inside (see `bitmasks`). It then either halves the
group's height, or makes each undecided cell a group of its own.

In a city most neighbours are far off, and their field hardly varies over a cell. Inside that cell they are folded into
one constant, the sum of their low bounds, and not evaluated again. An allowance limits the error of this. A
rival, which is a neighbour that may keep the site from being a main cause in the cell, is never folded. So the largest
share is exact wherever it matters. The site's own sectors that face away are folded too.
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
    ample_share,
    backgrounds_over,
    bound_by_site,
    bound_in_cells,
    cell_centre,
    cell_offsets,
    needs_of,
    touching_zone,
)
from exposure.kernels.jit import compiled, inlined
from exposure.kernels.main_causes import UNLIMITED_SHARE, most_beside, share_to_enter, share_to_stay
from exposure.kernels.memory_layout import LANES, Blocks
from exposure.kernels.simd import (
    Lanes,
    absolute,
    broadcast,
    get_lane,
    if_less,
    less_mask,
    load,
    maximum,
    minimum,
    store,
)
from exposure.model.geodesy import Floats

# The goals of `search`.
LEVELS, PLAN, LOWEST = range(3)
LOWEST_STEP_M = 0.1
# The search starts from four times sixteen cells, which together are this many squares wide.
ROOT_SQUARES = 8 * WORD_BITS
# With neighbours, zones are drawn for a quotient this much lower, and so still hold if it moves as far either way.
ZONE_TOLERANCE = 0.002

# A cell is left out below this quotient, or below this many times the share needed. The promise is 1.02 and 1.2.
_CLEAR_QUOTIENT, _SHARE_FACTOR = 1.0002, 1.01
# PLAN uses more of the promised accuracy: the levels have drawn most of the edge, and a volume is slow to search.
# So does the search inside a square, once its corners have been tried.
_WIDE_CLEAR_QUOTIENT, _WIDE_SHARE_FACTOR = 1.0195 - 2 * ZONE_TOLERANCE, 1.19
# Folding may understate the quotient by this much in all.
_ALLOWANCE_QUOTIENT = 0.012
# Folding the site's own sources may leave its share in doubt by this part of it.
_OWN_GAPS_FRACTION = 0.005
# With no more neighbours' sources than this, trying the site's own share first saves nothing.
_FEW_SOURCES = 4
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
def _hold_rivals(field: SiteField, neighbours: SourceNumbers, assured: Lanes) -> None:
    """Gives the sources of each cell's rivals an unlimited HIGH row, so that they are not folded.

    Every place of the zone in a cell is known to have the `assured` share, and a rival may call for more.
    """
    blocks, first, high = field.blocks, 0, broadcast(0)
    for last in range(len(neighbours)):
        high += load(blocks, neighbours[last], layout.HIGH)
        site = field.rows[neighbours[last], layout.SITE]
        if last + 1 < len(neighbours) and field.rows[neighbours[last + 1], layout.SITE] == site:
            continue
        needed = share_to_enter(needs_of(field), high)
        if less_mask(assured, needed):
            for source in neighbours[first : last + 1]:
                held = if_less(assured, needed, UNLIMITED_SHARE, load(blocks, source, layout.HIGH))
                store(blocks, source, layout.HIGH, held)
        first, high = last + 1, broadcast(0)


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
def _fold(
    blocks: Blocks, chosen: SourceNumbers, lane: int, limit: float, rest: SourceNumbers
) -> tuple[int, float, float]:
    """Folds the chosen sources whose gap in one cell is under the limit, and lists the others in `rest`.

    Gives the number listed, and then the sums of the folded ones' low bounds and of their gaps.
    """
    kept, least, gaps = 0, np.float32(0), np.float32(0)
    for source in chosen:
        gap = blocks[source, layout.HIGH, lane] - blocks[source, layout.LOW, lane]
        is_narrow = gap < limit
        rest[kept] = source
        kept += 1 - is_narrow
        least = least + blocks[source, layout.LOW, lane] * np.float32(is_narrow)
        gaps = gaps + gap * np.float32(is_narrow)
    return kept, np.float64(least), np.float64(gaps)


class _Known(NamedTuple):
    """What a group of cells takes over from the larger cells that it lies in.

    The sources that are not folded are at `start` to `end` of the search's lists, the site's own up to `own_end`.
    `base` is the constant part of the quotient, and `allowance` what is left of that for folding. Of the base, `own` is
    the site's, whose folded sources may give `own_gaps` more. Some site has `least_largest` at every excess.
    """

    start: int
    own_end: int
    end: int
    base: float
    allowance: float
    own: float
    own_gaps: float
    least_largest: float


@inlined
def _known_in_cell(
    blocks: Blocks,
    lists: SourceNumbers,
    known: _Known,
    start: int,
    lane: int,
    limits: tuple[float, float],
    is_over: bool,
    least_largest: float,
) -> _Known:
    """What one cell of a group takes over. Its list of sources is written from `start` on.

    `limits` are the gaps under which the site's own sources and its neighbours' are folded. If all of the cell
    `is_over` the limit, only the site and its rivals are left.
    """
    own_kept, own, own_gaps = _fold(blocks, lists[known.start : known.own_end], lane, limits[0], lists[start:])
    own_end, limit = start + own_kept, UNLIMITED_SHARE / 2 if is_over else limits[1]
    kept, others, gaps = _fold(blocks, lists[known.own_end : known.end], lane, limit, lists[own_end:])
    base = _SURELY_OVER_QUOTIENT if is_over else known.base + own + others
    allowance = known.allowance if is_over else max(known.allowance - own_gaps - gaps, 0.0)
    return _Known(
        start, own_end, own_end + kept, base, allowance, known.own + own, known.own_gaps + own_gaps, least_largest
    )


@compiled
def search(field: SiteField, grid: Grid, masks: Masks, heights_m: Floats, goal: int) -> float:
    """Marks the zone in the masks, and gives the height of the lowest point that it met there, or UNLIMITED_M.

    `heights_m` are over the ground, and rise. What is marked depends on the `goal`:

    - LEVELS marks one mask for each height, with the zone at that height.
    - PLAN marks one mask, with the zone anywhere between the first and the last height. It skips marked squares.
    - LOWEST marks nothing, and finds the lowest point between those heights to within LOWEST_STEP_M.
    """
    lowest_m, last_found_m, square_m = layout.UNLIMITED_M, heights_m[0], grid.square_m
    needs, ample = needs_of(field), ample_share(field)
    aspect = _ISOTROPIC_ASPECT_RATIO if goal == PLAN and field.is_isotropic else _ASPECT_RATIO
    # Each group on the stack has its own list of the sources that are not folded.
    count = len(field.rows)
    lists = np.empty(count * (LANES * _MOST_DEPTH + 1), np.int32)
    lists[:count] = np.arange(count)
    known = _Known(0, field.own_count, count, field.bias, _ALLOWANCE_QUOTIENT, 0.0, 0.0, field.least_largest)
    # A span of height is in metres, or for LEVELS in the levels' numbers.
    span = (0.0, len(heights_m) - 1.0) if goal == LEVELS else (heights_m[0], heights_m[-1])
    root_m = ROOT_SQUARES / 4 * square_m
    # An entry is the middle, half a cell's side, the span, the undecided cells, and what is known of them.
    stack = [(x, y, root_m / 4, span, ALL_CELLS, known) for x in (-root_m, root_m) for y in (-root_m, root_m)]
    while len(stack) > 0:
        x, y, half, span, cells, known = stack.pop()
        first, last = (int(span[0]), int(span[1])) if goal == LEVELS else (0, 0)
        bottom, top = (heights_m[first], heights_m[last]) if goal == LEVELS else span
        # Small cells are seldom settled for several levels at once.
        if first < last and half < 2.5 * square_m:
            for level in range(first, last + 1):
                stack.append((x, y, half, (float(level), float(level)), cells, known))
            continue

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
        group, chosen = (x, y, half, bottom, top), lists[known.start : known.end]
        own, neighbours = lists[known.start : known.own_end], lists[known.own_end : known.end]
        is_wide, is_own_first = goal == PLAN or half < square_m / 4, len(neighbours) > _FEW_SOURCES
        wide_clear = _WIDE_CLEAR_QUOTIENT - (_ALLOWANCE_QUOTIENT - known.allowance)
        margin, clear = (_WIDE_SHARE_FACTOR, wide_clear) if is_wide else (_SHARE_FACTOR, _CLEAR_QUOTIENT)
        own_low, own_high, other_low, _ = bound_in_cells(field, own if is_own_first else chosen, grid.ground, group)
        share_low, share_high = own_low + known.own, own_high + (known.own + known.own_gaps)
        largest = broadcast(known.least_largest)
        if not cells & ~less_mask(share_high, share_to_stay(needs, largest, margin)):
            continue
        if is_own_first:
            other_low = bound_in_cells(field, neighbours, grid.ground, group)[2]
        rival_low, rival_high, beside, under_ample = bound_by_site(field, neighbours, most_beside(needs, share_high))
        least_background, most_background = backgrounds_over(field, group)
        least = known.base + own_low + other_low + least_background
        most = known.base + own_high + beside + most_background
        # If small shares cannot add up to an excess, then each excess has an ample one.
        largest = maximum(largest, rival_low)
        of_small_shares = known.base + minimum(own_high, ample) + under_ample + most_background
        largest = if_less(of_small_shares, clear, maximum(largest, ample), largest)
        cells &= ~less_mask(share_high, share_to_stay(needs, largest, margin)) & ~less_mask(most, clear)

        # Mark the cells that are surely inside, and those no larger than a square that have a corner inside.
        all_over, most_needed = less_mask(1, least), share_to_enter(needs, maximum(largest, rival_high))
        inside = (
            cells if half < _UNDECIDABLE_SQUARES * square_m else cells & all_over & ~less_mask(share_low, most_needed)
        )
        if inside:
            lowest_m = min(lowest_m, bottom)
        cells ^= inside
        least_needed = share_to_enter(needs, largest)
        if cells and half < square_m * 0.75:
            # Trying the corners costs as much as the bounds, so a wide search does it only if one is likely in.
            is_likely = less_mask(2, least + most) & less_mask(least_needed + most_needed, share_low + share_high)
            if cells & is_likely or not is_wide:
                touching = touching_zone(
                    field, chosen, grid.ground, known.base, group, cells, known.own, known.least_largest
                )
                if touching:
                    lowest_m = min(lowest_m, (bottom + top) / 2)
                if goal != LOWEST:
                    inside, cells = inside | touching, cells ^ touching
            cells &= ~less_mask(share_high, share_to_stay(needs, largest, _WIDE_SHARE_FACTOR))
            cells &= ~less_mask(most, wide_clear)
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
        if (top - bottom) / 2 * aspect > half:
            middle = (span[0] + span[1]) / 2
            lower, upper = (span[0], middle), (middle, span[1])
            if goal == LEVELS:
                lower, upper = (span[0], np.floor(middle)), (np.floor(middle) + 1, span[1])
            # The zone is likeliest at the height where it was last found, and one find settles a whole column.
            for part in (upper, lower) if last_found_m < (bottom + top) / 2 else (lower, upper):
                stack.append((x, y, half, part, cells, known))
            continue
        assured = maximum(share_low, least_needed)
        _hold_rivals(field, neighbours, assured)
        # The site's own gaps stay small beside its share. Large cells use little of the allowance for its neighbours,
        # since each step down narrows the gaps fourfold.
        own_allowance = minimum(assured * _OWN_GAPS_FRACTION - known.own_gaps, known.allowance * 0.3)
        own_limits = own_allowance / max(len(own), 1)
        spendable = known.allowance * (0.1 if half > 10 * square_m else 0.5 if half > 2.5 * square_m else 0.7)
        limits = _gap_limits(field.blocks, neighbours, spendable, cells & ~all_over)
        end = known.end
        for lane in range(LANES):
            if cells >> lane & 1:
                limits_here = float(get_lane(own_limits, lane)), float(get_lane(limits, lane))
                is_over, largest_here = bool(all_over >> lane & 1), np.float64(get_lane(largest, lane))
                in_cell = _known_in_cell(field.blocks, lists, known, end, lane, limits_here, is_over, largest_here)
                (east, north), end = cell_centre(x, y, half, lane), in_cell.end
                stack.append((east, north, half / 4, span, ALL_CELLS, in_cell))
    return lowest_m
