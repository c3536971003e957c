"""The least and the most that each source can give anywhere in a cell.

The searches for zones and worst points discard a cell only on these bounds, never on samples. That is why no beam is
too thin to be found.

The bounds are our own, by interval arithmetic on the formula of `far_field`. Seen from an antenna, a cell spans a range
of distance, of bearing and of depression. The most is at the least distance with the least loss in those ranges, and
the least is at the opposite ends. Both close in on the true value as the cell shrinks. See `memory_layout` for the
rows, units and signs.
"""

import math

import numpy as np

from exposure.kernels import memory_layout as layout
from exposure.kernels.cell_ranges import Cell, store_line_ranges, store_ranges
from exposure.kernels.far_field import evaluate, gaussian_loss, has_cuts, inverse_square, pattern_factor, ray_to
from exposure.kernels.jit import compiled, inlined, inner
from exposure.kernels.memory_layout import LANES, BlockNumbers, Blocks, Singles
from exposure.kernels.propagation import Interval, apply_propagation
from exposure.kernels.simd import Lanes, absolute, broadcast, if_less, load, maximum, minimum, sqrt, store, sum_lanes
from exposure.model.geodesy import Floats

Triple = tuple[float, float, float]


@inlined
def _nearest_zero(start: Lanes, end: Lanes) -> Lanes:
    """The least magnitude within a range."""
    return maximum(maximum(start, 0 - end), 0)


@inlined
def _store_gaussian_losses(blocks: Blocks, block: int) -> None:
    """Stores in LOSS and MOST_LOSS the least and the most Gaussian loss over the stored ranges of angle."""
    left, right = load(blocks, block, layout.BEARING), load(blocks, block, layout.BEARING_TO)
    top = maximum(load(blocks, block, layout.DEPRESSION), load(blocks, block, layout.V_FROM))
    bottom = maximum(load(blocks, block, layout.DEPRESSION_TO), load(blocks, block, layout.V_FROM))
    widest = minimum(maximum(0 - left, right), math.pi)
    least = gaussian_loss(blocks, block, _nearest_zero(left, right), _nearest_zero(top, bottom))
    store(blocks, block, layout.LOSS, least)
    store(blocks, block, layout.MOST_LOSS, gaussian_loss(blocks, block, widest, maximum(0 - top, bottom)))


@inlined
def _add_cut(blocks: Blocks, block: int, lane: int, table: Singles, zero: float, start: float, end: float) -> None:
    """Adds one source's least and most loss in a cut, from `start` to `end` entries past its 0° at index `zero`.

    A cut is linear between entries, so its extremes are at the ends of the range or at an entry inside it.
    """
    first, last = np.floor(start), np.floor(end)
    i, k = int(zero + first), int(zero + last)
    at_start = table[i] + (start - first) * (table[i + 1] - table[i])
    at_end = table[k] + (end - last) * (table[k + 1] - table[k])
    least, most = min(at_start, at_end), max(at_start, at_end)
    for entry in range(i + 1, k + 1):
        least, most = min(least, table[entry]), max(most, table[entry])
    blocks[block, layout.LOSS, lane] += least
    blocks[block, layout.MOST_LOSS, lane] += most


@inlined
def _add_cuts(blocks: Blocks, block: int, table: Singles) -> None:
    """Adds both planes' cuts to LOSS and MOST_LOSS. The ranges differ in length, so this goes lane by lane."""
    for lane in range(LANES):
        steps = blocks[block, layout.H_STEPS, lane]
        if steps > 0:
            start, end = blocks[block, layout.BEARING, lane] * steps, blocks[block, layout.BEARING_TO, lane] * steps
            _add_cut(blocks, block, lane, table, blocks[block, layout.H_ZERO, lane], start, end)
        steps = blocks[block, layout.V_STEPS, lane]
        if steps > 0:
            start = blocks[block, layout.DEPRESSION, lane] * steps
            end = blocks[block, layout.DEPRESSION_TO, lane] * steps
            _add_cut(blocks, block, lane, table, blocks[block, layout.V_ZERO, lane], start, end)


@inner
def bound_in_cell(blocks: Blocks, chosen: BlockNumbers, table: Singles, cell: Cell, above_ground: Interval) -> None:
    """Fills the LOW and HIGH rows of the chosen blocks with each source's bounds in the cell, whatever its reach.

    `above_ground` is the cell's least and greatest height in metres over the ground.
    """
    if table[layout.HAS_LINES] > 0:
        for block in chosen:
            store_line_ranges(blocks, block, cell)
    else:
        for block in chosen:
            store_ranges(blocks, block, cell)
    for block in chosen:
        _store_gaussian_losses(blocks, block)
        if has_cuts(table):
            _add_cuts(blocks, block, table)
        highest_factor = pattern_factor(blocks, block, load(blocks, block, layout.LOSS))
        store(blocks, block, layout.HIGH, load(blocks, block, layout.HIGH) * highest_factor)
        lowest_factor = pattern_factor(blocks, block, load(blocks, block, layout.MOST_LOSS))
        store(blocks, block, layout.LOW, load(blocks, block, layout.LOW) * lowest_factor)
    if table[layout.HAS_PROPAGATION] > 0:
        radius = max(math.hypot(cell[3] + cell[5], cell[4] + cell[6]), math.hypot(cell[3] - cell[5], cell[4] - cell[6]))
        centre, rows = (cell[0], cell[1], cell[2]), (layout.LOW, layout.HIGH)
        apply_propagation(blocks, chosen, table, centre, (radius, cell[7]), above_ground, rows)


@inlined
def evaluate_figure(blocks: Blocks, table: Singles, east: float, north: float, up: float, above_ground: float) -> None:
    """Fills the VALUE row with each source's quotient at a point, or its worst case if the scene is of that.

    The worst case overwrites the LOW and HIGH rows too.
    """
    if table[layout.HAS_LINES] == 0:
        evaluate(blocks, range(len(blocks)), table, east, north, up, above_ground)
        return
    cell = east, north, up, 0.0, 0.0, 0.0, 0.0, 0.0
    bound_in_cell(blocks, range(len(blocks)), table, cell, (above_ground, above_ground))
    for block in range(len(blocks)):
        store(blocks, block, layout.VALUE, load(blocks, block, layout.HIGH))


@inlined
def bound_isotropic(
    blocks: Blocks, chosen: BlockNumbers, centre: Triple, halves: Triple, rows: tuple[int, int]
) -> None:
    """Fills a low row and a high row by the inverse square alone, for an upright box that faces north.

    `halves` are half the box's sides east, north and up. The bounds are exact for a source with no pattern, and the
    high one holds for any far-field source. If the two rows are one, it gets the low bound.
    """
    for block in chosen:
        x, y, z = ray_to(blocks, block, centre[0], centre[1], centre[2])
        x, y, z = absolute(x) + halves[0], absolute(y) + halves[1], absolute(z) + halves[2]
        store(blocks, block, rows[0], inverse_square(blocks, block, x * x + y * y + z * z))
        if rows[0] != rows[1]:
            x, y, z = maximum(x - 2 * halves[0], 0), maximum(y - 2 * halves[1], 0), maximum(z - 2 * halves[2], 0)
            store(blocks, block, rows[1], inverse_square(blocks, block, x * x + y * y + z * z))


@compiled
def most_in_boxes(blocks: Blocks, table: Singles, boxes: Floats) -> Floats:
    """Two rows: the most that the sources of site 0 can give in each box, and the most that those of site 1 can.

    A box is east, north, half a side, bottom and top. The heights are also taken as over the ground.
    """
    result, every_block = np.empty((2, len(boxes))), range(len(blocks))
    for i in range(len(boxes)):
        east, north, half, bottom, top = boxes[i, 0], boxes[i, 1], boxes[i, 2], boxes[i, 3], boxes[i, 4]
        up, half_height = (top + bottom) / 2, (top - bottom) / 2
        bound_in_cell(blocks, every_block, table, (east, north, up, half, 0.0, 0.0, half, half_height), (bottom, top))
        first = second = broadcast(0)
        for block in every_block:
            # In a tall box the bound for a tilted antenna is loose, so the inverse square alone caps a far field.
            x, y, z = ray_to(blocks, block, east, north, up)
            x, y, z = (
                maximum(absolute(x) - half, 0),
                maximum(absolute(y) - half, 0),
                maximum(absolute(z) - half_height, 0),
            )
            nearest = maximum(sqrt(x * x + y * y + z * z) - load(blocks, block, layout.HALF_LENGTH), 0)
            most, cap = load(blocks, block, layout.HIGH), inverse_square(blocks, block, nearest * nearest)
            most = if_less(layout.FAR_FIELD, load(blocks, block, layout.PROPAGATION), most, minimum(most, cap))
            site = load(blocks, block, layout.SITE)
            first, second = first + most * (1 - site), second + most * site
        result[0, i], result[1, i] = sum_lanes(first), sum_lanes(second)
    return result
