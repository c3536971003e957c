"""The hot loop: the quotient that each source gives at a point.

The far field is E = √(30·P·G·η) · K · F_v · F_h / R (Ukraine, order 1040, formula 2), with E in V/m, the power P in W
and the slant distance R in metres. G is the gain, η the feeder's efficiency, K the reflection factor, and F_v and F_h
the field patterns. Squared and divided by the squared limit, that is

    quotient = WEIGHT · 2^−loss / R²

where the WEIGHT row holds all that does not depend on the point. The point is turned into the antenna's frame by
azimuth and mechanical tilt. The loss is the horizontal one at its bearing plus the vertical one at its depression, up
to a cap. Other kinds of propagation then correct this figure (`propagation`).

A function that takes `blocks` and `block` works on the sixteen sources of that block at once. See `memory_layout` for
the rows, units and signs. Points are in metres east, north and up in the scene's frame.
"""

import math

import numpy as np

from exposure.kernels import memory_layout as layout
from exposure.kernels.fastmath import double_arctan, exp2_negative
from exposure.kernels.jit import compiled, inlined, inner
from exposure.kernels.memory_layout import BlockNumbers, Blocks, Singles
from exposure.kernels.propagation import apply_propagation
from exposure.kernels.simd import (
    Lanes,
    absolute,
    broadcast,
    copy_sign,
    floor,
    gather_pairs,
    if_less,
    load,
    maximum,
    minimum,
    sqrt,
    store,
    store_integers,
    sum_lanes,
)
from exposure.model.geodesy import Floats

# Added to a squared distance, so that straight below an antenna nothing is divided by zero.
TINY_M2 = 1e-14
# So many blocks at a time stay in the fastest cache while all the points are worked through.
_BLOCKS_IN_CACHE = 16


@inlined
def to_antenna_frame(blocks: Blocks, block: int, east: Lanes, north: Lanes, up: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """A vector in each antenna's own frame: its parts ahead, to the right, and below the tilted horizon."""
    sin_azimuth, cos_azimuth = load(blocks, block, layout.SIN_AZIMUTH), load(blocks, block, layout.COS_AZIMUTH)
    sin_tilt, cos_tilt = load(blocks, block, layout.SIN_TILT), load(blocks, block, layout.COS_TILT)
    level = east * sin_azimuth + north * cos_azimuth
    right = east * cos_azimuth - north * sin_azimuth
    return level * cos_tilt - up * sin_tilt, right, 0 - level * sin_tilt - up * cos_tilt


@inlined
def _coordinate_difference(blocks: Blocks, block: int, row: int, rest_row: int, coordinate: float) -> Lanes:
    """One coordinate of a point less that of each antenna.

    Both come as a rounded part and a rest. Rounding alone would turn a short ray enough to matter in a steep null.
    """
    rounded = np.float32(coordinate)
    return (rounded - load(blocks, block, row)) + ((coordinate - rounded) - load(blocks, block, rest_row))


@inlined
def ray_to(blocks: Blocks, block: int, east: float, north: float, up: float) -> tuple[Lanes, Lanes, Lanes]:
    """The vector from each antenna to a point: east, north and up."""
    x = _coordinate_difference(blocks, block, layout.EAST, layout.EAST_REST, east)
    y = _coordinate_difference(blocks, block, layout.NORTH, layout.NORTH_REST, north)
    return x, y, _coordinate_difference(blocks, block, layout.UP, layout.UP_REST, up)


@inlined
def ray_in_antenna_frame(
    blocks: Blocks, block: int, east: float, north: float, up: float
) -> tuple[Lanes, Lanes, Lanes]:
    """The vector from each antenna to a point: ahead, to the right and below."""
    x, y, z = ray_to(blocks, block, east, north, up)
    return to_antenna_frame(blocks, block, x, y, z)


@inlined
def gaussian_loss(blocks: Blocks, block: int, bearing: Lanes, depression: Lanes) -> Lanes:
    """The loss in halvings from both planes' Gaussian curves, each up to its own cap.

    F² = exp(−0.69 (θ/θ₀.₅)²) (Belarus, instruction 137-1207, clause 29) is a loss that grows as the angle squared. The
    depression counts from the beam's peak.
    """
    bearing = maximum(absolute(bearing) - load(blocks, block, layout.HALF_SWEEP), 0)
    depression = maximum(depression, load(blocks, block, layout.V_FROM))
    horizontal = minimum(load(blocks, block, layout.H_CURVE) * bearing * bearing, load(blocks, block, layout.H_CAP))
    vertical = minimum(load(blocks, block, layout.V_CURVE) * depression * depression, load(blocks, block, layout.V_CAP))
    return horizontal + vertical


@inlined
def has_cuts(table: Singles) -> bool:
    """Whether any source in the scene has a tabulated pattern."""
    return bool(table[layout.HAS_CUTS] > 0)


@inlined
def inverse_square(blocks: Blocks, block: int, distance2: Lanes) -> Lanes:
    """The quotient with no pattern loss, at a squared distance in m². No point is taken as nearer than 1 m."""
    return load(blocks, block, layout.WEIGHT) / maximum(distance2, 1)


@inlined
def pattern_factor(blocks: Blocks, block: int, loss: Lanes) -> Lanes:
    """The part of the power that a loss in halvings leaves, once the rule set's cap is applied."""
    return exp2_negative(minimum(loss, load(blocks, block, layout.CAP)))


@inlined
def bearing_of(half_tangent: Lanes, ahead: Lanes) -> Lanes:
    """The bearing from the antenna's axis, within ±π and positive to the right.

    `half_tangent` is right / (level + |ahead|), with `level` the length of (ahead, right). Behind the antenna that
    gives the bearing's mirror image, which is turned back here.
    """
    angle = double_arctan(half_tangent)
    return if_less(ahead, 0, copy_sign(math.pi, angle) - angle, angle)


@inlined
def store_table_index(blocks: Blocks, block: int, index_row: int, zero: Lanes, steps: Lanes) -> Lanes:
    """Stores the index of the cut's entry at or before an angle, and gives the fraction of the way to the next.

    The angle is `steps` entries from the cut's 0°, whose index is `zero`.
    """
    whole = floor(steps)
    store_integers(blocks, block, index_row, zero + whole)
    return steps - whole


@inlined
def interpolate_cut(blocks: Blocks, block: int, index_row: int, table: Singles, fraction: Lanes) -> Lanes:
    """A cut's loss in halvings, linear between the entry that `store_table_index` stored and the next."""
    here, following = gather_pairs(blocks, block, index_row, table)
    return here + fraction * (following - here)


@inner
def evaluate(
    blocks: Blocks, chosen: BlockNumbers, table: Singles, east: float, north: float, up: float, above_ground: float
) -> None:
    """Fills the VALUE row of the chosen blocks with each source's quotient at a point, whatever its reach.

    `above_ground` is the point's height in metres over its own ground, which ground waves and wires need. The work is
    split into short passes, so that the processor can overlap one block with the next.
    """
    # First the distance, and the tangents of half of each angle.
    for block in chosen:
        ahead, right, below = ray_in_antenna_frame(blocks, block, east, north, up)
        level2 = ahead * ahead + right * right + TINY_M2
        distance2 = level2 + below * below
        level = sqrt(level2)
        store(blocks, block, layout.AHEAD, ahead)
        store(blocks, block, layout.BEARING, right / (level + absolute(ahead)))
        store(blocks, block, layout.DEPRESSION, below / (level + sqrt(distance2)))
        store(blocks, block, layout.VALUE, inverse_square(blocks, block, distance2))
    # Then the angles, the Gaussian losses, and the places in the cuts, whose fractions replace the angles.
    for block in chosen:
        bearing = bearing_of(load(blocks, block, layout.BEARING), load(blocks, block, layout.AHEAD))
        depression = double_arctan(load(blocks, block, layout.DEPRESSION)) - load(blocks, block, layout.ELECTRICAL_TILT)
        store(blocks, block, layout.LOSS, gaussian_loss(blocks, block, bearing, depression))
        if has_cuts(table):
            zero, steps = load(blocks, block, layout.H_ZERO), bearing * load(blocks, block, layout.H_STEPS)
            store(blocks, block, layout.BEARING, store_table_index(blocks, block, layout.H_INDEX, zero, steps))
            zero, steps = load(blocks, block, layout.V_ZERO), depression * load(blocks, block, layout.V_STEPS)
            store(blocks, block, layout.DEPRESSION, store_table_index(blocks, block, layout.V_INDEX, zero, steps))
    # Last the cuts' losses, and the quotient.
    for block in chosen:
        loss = load(blocks, block, layout.LOSS)
        if has_cuts(table):
            loss += interpolate_cut(blocks, block, layout.H_INDEX, table, load(blocks, block, layout.BEARING))
            loss += interpolate_cut(blocks, block, layout.V_INDEX, table, load(blocks, block, layout.DEPRESSION))
        store(blocks, block, layout.VALUE, load(blocks, block, layout.VALUE) * pattern_factor(blocks, block, loss))
    if table[layout.HAS_PROPAGATION] > 0:
        point, rows = (east, north, up), (layout.VALUE, layout.VALUE)
        apply_propagation(blocks, chosen, table, point, (0.0, 0.0), (above_ground, above_ground), rows)


@inlined
def row_total(blocks: Blocks, row: int) -> float:
    """The sum of a row over all sources."""
    result = broadcast(0)
    for block in range(len(blocks)):
        result += load(blocks, block, row)
    return np.float64(sum_lanes(result))


@inlined
def weighted_row_total(blocks: Blocks, row: int, weights: int) -> float:
    """The sum over all sources of a row times the row `weights`."""
    result = broadcast(0)
    for block in range(len(blocks)):
        result += load(blocks, block, row) * load(blocks, block, weights)
    return np.float64(sum_lanes(result))


@compiled
def at_points(blocks: Blocks, table: Singles, points: Floats) -> Floats:
    """Two columns: the quotient and the flux density in µW/cm² at each point of east, north and up."""
    result = np.zeros((len(points), 2))
    for first in range(0, len(blocks), _BLOCKS_IN_CACHE):
        batch = blocks[first : first + _BLOCKS_IN_CACHE]
        for i in range(len(points)):
            evaluate(batch, range(len(batch)), table, points[i, 0], points[i, 1], points[i, 2], points[i, 2])
            result[i, 0] += row_total(batch, layout.VALUE)
            result[i, 1] += weighted_row_total(batch, layout.VALUE, layout.FLUX_PER_QUOTIENT)
    return result
