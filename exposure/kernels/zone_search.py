"""Branch and bound over the air around a site: which squares of ground have its zone above them.

A square is marked only when a point above it is shown to be over the limit with the site responsible, and is left out
only when the bounds show that none is.
"""

from typing import NamedTuple

import numpy as np

from exposure.kernels import memory_layout as at
from exposure.kernels.bitmasks import SQUARES, WORD, Masks, is_covered, mark
from exposure.kernels.cell_bounds import (
    Field,
    Ground,
    Numbers,
    backgrounds_over,
    centre_of,
    enclose,
    offsets,
    touching_zone,
)
from exposure.kernels.jit import compiled, inlined
from exposure.kernels.memory_layout import LANES, Blocks
from exposure.kernels.simd import Lanes, if_less, larger, load, pick, size, spread, which_less
from exposure.model.geodesy import Floats

# What is looked for: the zone at each of some heights, or between two heights its plan or its lowest point.
LEVELS, PLAN, LOWEST = range(3)
LOWEST_STEP_M = 0.1
# The search starts from four times sixteen cells, which together are this many squares wide.
ROOT_SQUARES = 8 * WORD
# With neighbours, zones are drawn for a field this much weaker, and so still hold if theirs moves as far either way.
ZONE_TOLERANCE = 0.002

# A cell is left out below this quotient, or below this many times the responsible share. The promise is 1.02 and 1.2.
_CLEAR, _SHARE_MARGIN = 1.0002, 1.01
# Between the levels more of the promise is spent: they have drawn most of the edge, and a volume is dear to search.
_CLEAR_IN_VOLUME, _SHARE_MARGIN_IN_VOLUME = 1.0195 - 2 * ZONE_TOLERANCE, 1.1
# Neighbours whose field hardly varies over a cell are counted at their least, up to this much in all.
_ALLOWANCE = 0.012
_SURELY_OVER = 2.0
# Beams are thinner upright than across, so cells are kept this much wider than tall.
_ASPECT = 4.0
# With no patterns, the bounds lose little over a tall cell.
_ASPECT_OF_SPHERES = 0.1
# Bounds never close in on a point where the field jumps, as it does straight below an antenna.
_UNDECIDABLE_SQUARES = 1 / 1000
_MOST_DEPTH = 10


class Grid(NamedTuple):
    """Squares centred on the site. Those within `hole` squares both east and north are a finer grid's."""

    square_m: float
    hole: int
    ground: Ground


@inlined
def _place(square_m: float, x: float, y: float, half: float, lane: int) -> tuple[int, int, int]:
    """A cell's first row and column in the mask, and its width there."""
    row = int((y + (lane // 4 - 2) * 2 * half) / square_m + SQUARES // 2 + 1e-6)
    column = int((x + (lane % 4 - 2) * 2 * half) / square_m + SQUARES // 2 + 1e-6)
    return row, column, max(int(2 * half / square_m + 0.5), 1)


@inlined
def in_grid(grid: Grid, x: float, y: float, half: float) -> int:
    east, north = offsets(half)
    out, width = larger(size(east + x), size(north + y)) / grid.square_m, half / grid.square_m
    return int(which_less(grid.hole + 0.5, out + width) & which_less(out, SQUARES // 2))


@inlined
def _narrow_enough(s: Blocks, neighbours: Numbers, allowance: float, cells: int) -> Lanes:
    """For each of the cells, a gap such that all narrower gaps between bounds add up to no more than the allowance."""
    limit = spread(allowance)
    while True:
        doubt = spread(0)
        for b in neighbours:
            gap = load(s, b, at.HIGH) - load(s, b, at.LOW)
            doubt += if_less(gap, limit, gap, 0)
        if not which_less(allowance, doubt) & cells:
            return limit
        limit = if_less(allowance, doubt, limit * 0.4, limit)


@inlined
def _set_aside(s: Blocks, neighbours: Numbers, lane: int, limit: float, rest: Numbers) -> tuple[int, float, float]:
    """Lists those with a wider gap in `rest`. Gives their number, and the sums of the others' lows and gaps."""
    kept, least, doubt = 0, np.float32(0), np.float32(0)
    for b in neighbours:
        gap = s[b, at.HIGH, lane] - s[b, at.LOW, lane]
        is_narrow = gap < limit
        rest[kept] = b
        kept += 1 - is_narrow
        least, doubt = least + s[b, at.LOW, lane] * np.float32(is_narrow), doubt + gap * np.float32(is_narrow)
    return kept, np.float64(least), np.float64(doubt)


@compiled
def search(field: Field, grid: Grid, masks: Masks, heights_m: Floats, aim: int) -> float:
    """Marks a mask for each of the rising heights above the ground; or for PLAN, one; or for LOWEST, none.

    Gives the height of the lowest point that it met in the zone, or a huge number.
    """
    lowest, last_found, square_m, own = at.UNLIMITED_M, heights_m[0], grid.square_m, field.own
    least_share = field.share * (_SHARE_MARGIN_IN_VOLUME if aim == PLAN else _SHARE_MARGIN)
    aspect = _ASPECT_OF_SPHERES if aim == PLAN and field.are_spheres else _ASPECT
    # Each entry on the stack has its own list of the sources that still count one by one, which ends at `end`.
    count = len(field.rows)
    lists = np.empty(count * (LANES * _MOST_DEPTH + 1), np.int32)
    lists[:count] = np.arange(count)
    # A span of height is in metres, or for LEVELS in their numbers.
    span = (0.0, len(heights_m) - 1.0) if aim == LEVELS else (heights_m[0], heights_m[-1])
    out = ROOT_SQUARES / 4 * square_m
    stack = [(x, y, out / 4, span, 0xFFFF, 0, count, field.bias, _ALLOWANCE) for x in (-out, out) for y in (-out, out)]
    while len(stack) > 0:
        x, y, half, span, cells, start, end, base, allowance = stack.pop()
        first, last = (int(span[0]), int(span[1])) if aim == LEVELS else (0, 0)
        bottom, top = (heights_m[first], heights_m[last]) if aim == LEVELS else span
        if half > 2.5 * square_m:
            cells &= in_grid(grid, x, y, half)
        if aim == LOWEST:
            cells *= bottom <= lowest - LOWEST_STEP_M
        elif half < square_m / 4:
            row, column, _ = _place(square_m, x, y, 0.0, 0)
            cells *= not is_covered(masks, first, row, column, 1)
        elif aim == PLAN:
            for lane in range(LANES):
                if cells >> lane & 1:
                    row, column, width = _place(square_m, x, y, half, lane)
                    cells ^= is_covered(masks, 0, row, column, width) << lane
        if not cells:
            continue

        box, chosen = (x, y, half, bottom, top), lists[start:end]
        if len(chosen) > own + LANES and not cells & ~which_less(
            enclose(field, chosen[:own], grid.ground, box)[1], least_share
        ):
            continue
        own_low, own_high, other_low, other_high = enclose(field, chosen, grid.ground, box)
        least_background, most_background = backgrounds_over(field, box)
        clear = _CLEAR_IN_VOLUME - (_ALLOWANCE - allowance) if aim == PLAN else _CLEAR
        cells &= ~which_less(own_high, least_share) & ~which_less(base + own_high + other_high + most_background, clear)
        all_over = which_less(1, base + own_low + other_low + least_background)
        inside = (
            cells if half < _UNDECIDABLE_SQUARES * square_m else cells & all_over & ~which_less(own_low, field.share)
        )
        if inside:
            lowest = min(lowest, bottom)
        cells ^= inside
        if cells and half < square_m * 0.75 and first == last:
            touching = touching_zone(field, chosen, grid.ground, base, box, cells)
            if touching:
                lowest = min(lowest, (bottom + top) / 2)
            if aim != LOWEST:
                inside, cells = inside | touching, cells ^ touching
        if inside and aim != LOWEST:
            last_found = (bottom + top) / 2
            for lane in range(LANES):
                if inside >> lane & 1:
                    row, column, width = _place(square_m, x, y, half, lane)
                    for level in range(first, last + 1):
                        mark(masks, level, row, column, width)
            if half < square_m / 4:
                continue
        if not cells:
            continue

        if (top - bottom) / 2 * aspect > half or (first < last and half < 2.5 * square_m):
            middle = (span[0] + span[1]) / 2
            lower, upper = (span[0], middle), (middle, span[1])
            if aim == LEVELS:
                lower, upper = (span[0], np.floor(middle)), (np.floor(middle) + 1, span[1])
            # The zone is likeliest at the height where it was last found, and one find settles a whole column.
            for part in (upper, lower) if last_found < (bottom + top) / 2 else (lower, upper):
                stack.append((x, y, half, part, cells, start, end, base, allowance))
            continue
        # Large cells spend little, since each step down narrows the gaps fourfold.
        spendable = allowance * (0.25 if half > 10 * square_m else 0.5 if half > 2.5 * square_m else 0.9)
        limits = _narrow_enough(field.blocks, chosen[own:], spendable, cells & ~all_over)
        for lane in range(LANES):
            if cells >> lane & 1:
                start, kept, least, doubt = end, 0, _SURELY_OVER, 0.0
                for b in range(own):
                    lists[start + b] = b
                # Once all of a cell is over the limit only the site's own share is in question.
                if not all_over >> lane & 1:
                    kept, least, doubt = _set_aside(
                        field.blocks, chosen[own:], lane, pick(limits, lane), lists[start + own :]
                    )
                end = start + own + kept
                east, north = centre_of(x, y, half, lane)
                stack.append(
                    (east, north, half / 4, span, 0xFFFF, start, end, base + least, max(allowance - doubt, 0.0))
                )
    return lowest
