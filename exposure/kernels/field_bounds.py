"""The least and the most that each source can give anywhere in a cell.

The searches for zones and worst points discard a cell only on these bounds, never on samples. That is why no beam is
too thin to be found.
"""

import math

import numpy as np

from exposure.kernels import memory_layout as at
from exposure.kernels.far_field import (
    TINY,
    bearing_of,
    gaussian_loss,
    has_cuts,
    offset,
    ray,
    remaining,
    spreading,
    turn,
)
from exposure.kernels.fastmath import double_arctan
from exposure.kernels.jit import inlined, inner
from exposure.kernels.memory_layout import LANES, Blocks, Chosen, Singles
from exposure.kernels.propagation import Span, apply_propagation
from exposure.kernels.simd import Lanes, if_less, larger, load, size, smaller, spread, sqrt, store

# The centre (east, north, up), two level half-sides (east, north each), and half the height.
Cell = tuple[float, float, float, float, float, float, float, float]
Triple = tuple[float, float, float]


@inlined
def _depression(below: Lanes, level: Lanes) -> Lanes:
    return double_arctan(below / (level + sqrt(level * level + below * below + TINY)))


@inlined
def _ranges(s: Blocks, b: int, cell: Cell) -> None:
    """The angles and distances that the cell spans, as seen from each antenna."""
    ahead, right, below = offset(s, b, cell[0], cell[1], cell[2])
    level = sqrt(ahead * ahead + right * right + TINY)
    # Straight below the antenna any direction will do for "outward", but there must be one.
    cos, sin = if_less(level, 1e-5, 1, ahead / level), if_less(level, 1e-5, 0, right / level)
    zero = spread(0)
    a1, r1, b1 = turn(s, b, spread(cell[3]), spread(cell[4]), zero)
    a2, r2, b2 = turn(s, b, spread(cell[5]), spread(cell[6]), zero)
    a3, _, b3 = turn(s, b, zero, zero, spread(cell[7]))
    outward = size(a1 * cos + r1 * sin) + size(a2 * cos + r2 * sin) + size(a3 * cos)
    across = size(r1 * cos - a1 * sin) + size(r2 * cos - a2 * sin) + size(a3 * sin)
    down = size(b1) + size(b2) + size(b3)

    near = larger(level - outward, 0)
    far = sqrt((level + outward) * (level + outward) + across * across)
    bearing = bearing_of(right / (level + size(ahead)), ahead)
    swing = if_less(near, 1e-5, math.pi, smaller(across / larger(near, 1e-5), math.pi))
    store(s, b, at.BEARING, bearing - swing)
    store(s, b, at.BEARING_TO, bearing + swing)
    top, bottom, tilt = below - down, below + down, load(s, b, at.ELECTRICAL_TILT)
    store(s, b, at.DEPRESSION, _depression(top, if_less(top, 0, near, far)) - tilt)
    store(s, b, at.DEPRESSION_TO, _depression(bottom, if_less(bottom, 0, far, near)) - tilt)
    closest, farthest = larger(size(below) - down, 0), size(below) + down
    store(s, b, at.HIGH, spreading(s, b, near * near + closest * closest))
    store(s, b, at.LOW, spreading(s, b, far * far + farthest * farthest))


@inlined
def _nearest_zero(start: Lanes, end: Lanes) -> Lanes:
    return larger(larger(start, 0 - end), 0)


@inlined
def _gaussian_losses(s: Blocks, b: int) -> None:
    left, right = load(s, b, at.BEARING), load(s, b, at.BEARING_TO)
    top, bottom = (
        larger(load(s, b, at.DEPRESSION), load(s, b, at.V_FROM)),
        larger(load(s, b, at.DEPRESSION_TO), load(s, b, at.V_FROM)),
    )
    widest = smaller(larger(0 - left, right), math.pi)
    store(s, b, at.LOSS, gaussian_loss(s, b, _nearest_zero(left, right), _nearest_zero(top, bottom)))
    store(s, b, at.MOST_LOSS, gaussian_loss(s, b, widest, larger(0 - top, bottom)))


@inlined
def _add_cut(s: Blocks, b: int, j: int, table: Singles, zero: float, start: float, end: float) -> None:
    """A cut is linear between entries, so its extremes are at the ends of the range or at an entry inside it."""
    first, last = np.floor(start), np.floor(end)
    i, k = int(zero + first), int(zero + last)
    at_start = table[i] + (start - first) * (table[i + 1] - table[i])
    at_end = table[k] + (end - last) * (table[k + 1] - table[k])
    least, most = min(at_start, at_end), max(at_start, at_end)
    for entry in range(i + 1, k + 1):
        least, most = min(least, table[entry]), max(most, table[entry])
    s[b, at.LOSS, j] += least
    s[b, at.MOST_LOSS, j] += most


@inlined
def _add_cuts(s: Blocks, b: int, table: Singles) -> None:
    for j in range(LANES):
        steps = s[b, at.H_STEPS, j]
        if steps > 0:
            start, end = s[b, at.BEARING, j] * steps, s[b, at.BEARING_TO, j] * steps
            _add_cut(s, b, j, table, s[b, at.H_ZERO, j], start, end)
        steps = s[b, at.V_STEPS, j]
        if steps > 0:
            start, end = s[b, at.DEPRESSION, j] * steps, s[b, at.DEPRESSION_TO, j] * steps
            _add_cut(s, b, j, table, s[b, at.V_ZERO, j], start, end)


@inner
def bound(s: Blocks, chosen: Chosen, table: Singles, cell: Cell, above_ground: Span) -> None:
    """Fills the LOW and HIGH rows, whatever the reach."""
    for b in chosen:
        _ranges(s, b, cell)
    for b in chosen:
        _gaussian_losses(s, b)
        if has_cuts(table):
            _add_cuts(s, b, table)
        store(s, b, at.HIGH, load(s, b, at.HIGH) * remaining(s, b, load(s, b, at.LOSS)))
        store(s, b, at.LOW, load(s, b, at.LOW) * remaining(s, b, load(s, b, at.MOST_LOSS)))
    if table[at.HAS_PROPAGATION] > 0:
        radius = max(math.hypot(cell[3] + cell[5], cell[4] + cell[6]), math.hypot(cell[3] - cell[5], cell[4] - cell[6]))
        apply_propagation(
            s, chosen, table, (cell[0], cell[1], cell[2]), (radius, cell[7]), above_ground, (at.LOW, at.HIGH)
        )


@inlined
def bound_spheres(s: Blocks, chosen: Chosen, centre: Triple, halves: Triple, rows: tuple[int, int]) -> None:
    """For sources with no pattern, in an upright box that faces north. Fills a low row and a high row."""
    for b in chosen:
        x, y, z = ray(s, b, centre[0], centre[1], centre[2])
        x, y, z = size(x) + halves[0], size(y) + halves[1], size(z) + halves[2]
        store(s, b, rows[0], spreading(s, b, x * x + y * y + z * z))
        if rows[0] != rows[1]:
            x, y, z = larger(x - 2 * halves[0], 0), larger(y - 2 * halves[1], 0), larger(z - 2 * halves[2], 0)
            store(s, b, rows[1], spreading(s, b, x * x + y * y + z * z))
