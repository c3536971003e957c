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
from exposure.kernels.far_field import (
    TINY_M2,
    bearing_of,
    gaussian_loss,
    has_cuts,
    inverse_square,
    pattern_factor,
    ray_in_antenna_frame,
    ray_to,
    to_antenna_frame,
)
from exposure.kernels.fastmath import double_arctan
from exposure.kernels.jit import compiled, inlined, inner
from exposure.kernels.memory_layout import LANES, BlockNumbers, Blocks, Singles
from exposure.kernels.propagation import Interval, apply_propagation
from exposure.kernels.simd import Lanes, absolute, broadcast, if_less, load, maximum, minimum, sqrt, store, sum_lanes
from exposure.model.geodesy import Floats

# An upright box, in metres: its centre (east, north, up), two level vectors from the centre to the middle of a side
# (east and north each), and half its height. With a side of no length it is a piece of a wall.
Cell = tuple[float, float, float, float, float, float, float, float]
Triple = tuple[float, float, float]


@inlined
def _depression(below: Lanes, level: Lanes) -> Lanes:
    """The angle below the antenna's horizon of a point so far below it and so far out along it."""
    return double_arctan(below / (level + sqrt(level * level + below * below + TINY_M2)))


@inlined
def _store_ranges(blocks: Blocks, block: int, cell: Cell) -> None:
    """Stores the bearings and depressions that the cell spans, and in LOW and HIGH the bounds with no pattern loss."""
    ahead, right, below = ray_in_antenna_frame(blocks, block, cell[0], cell[1], cell[2])
    level = sqrt(ahead * ahead + right * right + TINY_M2)
    # Straight below the antenna any direction will do for "outward", but there must be one.
    cos, sin = if_less(level, 1e-5, 1, ahead / level), if_less(level, 1e-5, 0, right / level)
    # The cell's three half-sides give its extent along the line of sight, across it, and downward.
    zero = broadcast(0)
    ahead1, right1, below1 = to_antenna_frame(blocks, block, broadcast(cell[3]), broadcast(cell[4]), zero)
    ahead2, right2, below2 = to_antenna_frame(blocks, block, broadcast(cell[5]), broadcast(cell[6]), zero)
    ahead3, _, below3 = to_antenna_frame(blocks, block, zero, zero, broadcast(cell[7]))
    outward = absolute(ahead1 * cos + right1 * sin) + absolute(ahead2 * cos + right2 * sin) + absolute(ahead3 * cos)
    across = absolute(right1 * cos - ahead1 * sin) + absolute(right2 * cos - ahead2 * sin) + absolute(ahead3 * sin)
    down = absolute(below1) + absolute(below2) + absolute(below3)

    near = maximum(level - outward, 0)
    far = sqrt((level + outward) * (level + outward) + across * across)
    bearing = bearing_of(right / (level + absolute(ahead)), ahead)
    # The tangent across / near is never less than the angle. A cell straight below the antenna spans every bearing.
    half_angle = if_less(near, 1e-5, math.pi, minimum(across / maximum(near, 1e-5), math.pi))
    store(blocks, block, layout.BEARING, bearing - half_angle)
    store(blocks, block, layout.BEARING_TO, bearing + half_angle)
    top, bottom, tilt = below - down, below + down, load(blocks, block, layout.ELECTRICAL_TILT)
    store(blocks, block, layout.DEPRESSION, _depression(top, if_less(top, 0, near, far)) - tilt)
    store(blocks, block, layout.DEPRESSION_TO, _depression(bottom, if_less(bottom, 0, far, near)) - tilt)
    closest, farthest = maximum(absolute(below) - down, 0), absolute(below) + down
    store(blocks, block, layout.HIGH, inverse_square(blocks, block, near * near + closest * closest))
    store(blocks, block, layout.LOW, inverse_square(blocks, block, far * far + farthest * farthest))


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
    for block in chosen:
        _store_ranges(blocks, block, cell)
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

    A box is east, north, half a side, bottom and top. Every source must be of the far-field kind.
    """
    result, every_block = np.empty((2, len(boxes))), range(len(blocks))
    for i in range(len(boxes)):
        east, north, half, bottom, top = boxes[i, 0], boxes[i, 1], boxes[i, 2], boxes[i, 3], boxes[i, 4]
        up, half_height = (top + bottom) / 2, (top - bottom) / 2
        bound_in_cell(blocks, every_block, table, (east, north, up, half, 0.0, 0.0, half, half_height), (bottom, top))
        # In a tall box the bound for a tilted antenna is loose, so the inverse square alone caps it.
        bound_isotropic(blocks, every_block, (east, north, up), (half, half, half_height), (layout.LOW, layout.VALUE))
        first = second = broadcast(0)
        for block in every_block:
            most = minimum(load(blocks, block, layout.HIGH), load(blocks, block, layout.VALUE))
            site = load(blocks, block, layout.SITE)
            first, second = first + most * (1 - site), second + most * site
        result[0, i], result[1, i] = sum_lanes(first), sum_lanes(second)
    return result
