"""The hot loop: the far-field quotient of every source at a point.

E = √(30·P·G·η) · K · F_v · F_h / R (Ukraine, order 1040, formula 2), squared and divided by the squared limit.
The point is turned into the antenna's frame by azimuth and mechanical tilt. The two planes' losses add, up to a cap.
"""

import math

import numpy as np

from exposure.kernels import memory_layout as at
from exposure.kernels.fastmath import double_arctan, halved
from exposure.kernels.jit import compiled, inlined, inner
from exposure.kernels.memory_layout import Blocks, Chosen, Singles
from exposure.kernels.propagation import apply_propagation
from exposure.kernels.simd import (
    Lanes,
    add_up,
    floor,
    gather_pairs,
    if_less,
    larger,
    load,
    size,
    smaller,
    spread,
    sqrt,
    store,
    store_whole,
    with_sign,
)
from exposure.model.geodesy import Floats

# Added to a squared distance, so that straight below an antenna nothing is divided by zero.
TINY = 1e-14


@inlined
def turn(s: Blocks, b: int, east: Lanes, north: Lanes, up: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """A vector in the frame of each antenna of block b: ahead, to the right, and below its horizon."""
    sin_azimuth, cos_azimuth = load(s, b, at.SIN_AZIMUTH), load(s, b, at.COS_AZIMUTH)
    sin_tilt, cos_tilt = load(s, b, at.SIN_TILT), load(s, b, at.COS_TILT)
    level = east * sin_azimuth + north * cos_azimuth
    right = east * cos_azimuth - north * sin_azimuth
    return level * cos_tilt - up * sin_tilt, right, 0 - level * sin_tilt - up * cos_tilt


@inlined
def _from(s: Blocks, b: int, row: int, rest_row: int, coordinate: float) -> Lanes:
    """Both ends come in two parts, or rounding would turn a ray of a few metres enough to matter in a steep null."""
    rounded = np.float32(coordinate)
    return (rounded - load(s, b, row)) + ((coordinate - rounded) - load(s, b, rest_row))


@inlined
def ray(s: Blocks, b: int, east: float, north: float, up: float) -> tuple[Lanes, Lanes, Lanes]:
    x, y = _from(s, b, at.EAST, at.EAST_REST, east), _from(s, b, at.NORTH, at.NORTH_REST, north)
    return x, y, _from(s, b, at.UP, at.UP_REST, up)


@inlined
def offset(s: Blocks, b: int, east: float, north: float, up: float) -> tuple[Lanes, Lanes, Lanes]:
    x, y, z = ray(s, b, east, north, up)
    return turn(s, b, x, y, z)


@inlined
def gaussian_loss(s: Blocks, b: int, bearing: Lanes, depression: Lanes) -> Lanes:
    bearing, depression = (
        larger(size(bearing) - load(s, b, at.HALF_SWEEP), 0),
        larger(depression, load(s, b, at.V_FROM)),
    )
    horizontal = smaller(load(s, b, at.H_CURVE) * bearing * bearing, load(s, b, at.H_CAP))
    return horizontal + smaller(load(s, b, at.V_CURVE) * depression * depression, load(s, b, at.V_CAP))


@inlined
def has_cuts(table: Singles) -> bool:
    return bool(table[at.HAS_CUTS] > 0)


@inlined
def spreading(s: Blocks, b: int, distance2: Lanes) -> Lanes:
    # No point is taken as nearer than 1 m.
    return load(s, b, at.WEIGHT) / larger(distance2, 1)


@inlined
def remaining(s: Blocks, b: int, loss: Lanes) -> Lanes:
    return halved(smaller(loss, load(s, b, at.CAP)))


@inlined
def bearing_of(half_tangent: Lanes, ahead: Lanes) -> Lanes:
    """The bearing, from right / (level + |ahead|). Behind the antenna that gives the mirror image."""
    angle = double_arctan(half_tangent)
    return if_less(ahead, 0, with_sign(math.pi, angle) - angle, angle)


@inlined
def aim(s: Blocks, b: int, index_row: int, zero: Lanes, steps: Lanes) -> Lanes:
    """Notes the table entry at or before an angle, and gives how far it is to the next."""
    whole = floor(steps)
    store_whole(s, b, index_row, zero + whole)
    return steps - whole


@inlined
def look_up(s: Blocks, b: int, index_row: int, table: Singles, fraction: Lanes) -> Lanes:
    here, following = gather_pairs(s, b, index_row, table)
    return here + fraction * (following - here)


@inner
def evaluate(
    s: Blocks, chosen: Chosen, table: Singles, east: float, north: float, up: float, above_ground: float
) -> None:
    """Fills the VALUE row, whatever the reach. Short passes let the processor overlap one block with the next."""
    for b in chosen:
        ahead, right, below = offset(s, b, east, north, up)
        level2 = ahead * ahead + right * right + TINY
        distance2 = level2 + below * below
        level = sqrt(level2)
        store(s, b, at.AHEAD, ahead)
        store(s, b, at.BEARING, right / (level + size(ahead)))
        store(s, b, at.DEPRESSION, below / (level + sqrt(distance2)))
        store(s, b, at.VALUE, spreading(s, b, distance2))
    for b in chosen:
        bearing = bearing_of(load(s, b, at.BEARING), load(s, b, at.AHEAD))
        depression = double_arctan(load(s, b, at.DEPRESSION)) - load(s, b, at.ELECTRICAL_TILT)
        store(s, b, at.LOSS, gaussian_loss(s, b, bearing, depression))
        if has_cuts(table):
            store(s, b, at.BEARING, aim(s, b, at.H_INDEX, load(s, b, at.H_ZERO), bearing * load(s, b, at.H_STEPS)))
            steps = depression * load(s, b, at.V_STEPS)
            store(s, b, at.DEPRESSION, aim(s, b, at.V_INDEX, load(s, b, at.V_ZERO), steps))
    for b in chosen:
        loss = load(s, b, at.LOSS)
        if has_cuts(table):
            loss += look_up(s, b, at.H_INDEX, table, load(s, b, at.BEARING))
            loss += look_up(s, b, at.V_INDEX, table, load(s, b, at.DEPRESSION))
        store(s, b, at.VALUE, load(s, b, at.VALUE) * remaining(s, b, loss))
    if table[at.HAS_PROPAGATION] > 0:
        apply_propagation(
            s, chosen, table, (east, north, up), (0.0, 0.0), (above_ground, above_ground), (at.VALUE, at.VALUE)
        )


@inlined
def total(s: Blocks, row: int) -> float:
    result = spread(0)
    for b in range(len(s)):
        result += load(s, b, row)
    return np.float64(add_up(result))


@inlined
def weighted_total(s: Blocks, row: int, weights: int) -> float:
    result = spread(0)
    for b in range(len(s)):
        result += load(s, b, row) * load(s, b, weights)
    return np.float64(add_up(result))


@compiled
def at_points(blocks: Blocks, table: Singles, points: Floats) -> Floats:
    """The quotient and the flux density at each point, which is given as east, north and up."""
    result = np.zeros((len(points), 2))
    # A few blocks at a time stay in the fastest cache for all the points.
    for first in range(0, len(blocks), 16):
        some = blocks[first : first + 16]
        for i in range(len(points)):
            evaluate(some, range(len(some)), table, points[i, 0], points[i, 1], points[i, 2], points[i, 2])
            result[i, 0] += total(some, at.VALUE)
            result[i, 1] += weighted_total(some, at.VALUE, at.FLUX_PER_QUOTIENT)
    return result
