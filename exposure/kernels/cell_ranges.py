"""The ranges of bearing, depression and distance that a cell spans, as each source sees it.

`field_bounds` turns these ranges into bounds on the quotient. See `memory_layout` for the rows, units and signs.
"""

import math

from exposure.kernels import memory_layout as layout
from exposure.kernels.far_field import TINY_M2, bearing_of, inverse_square, ray_in_antenna_frame, to_antenna_frame
from exposure.kernels.fastmath import double_arctan
from exposure.kernels.jit import inlined
from exposure.kernels.memory_layout import Blocks
from exposure.kernels.simd import Lanes, absolute, broadcast, if_less, load, maximum, minimum, sqrt, store

# An upright box, in metres: its centre (east, north, up), two level vectors from the centre to the middle of a side
# (east and north each), and half its height. With a side of no length it is a piece of a wall.
Cell = tuple[float, float, float, float, float, float, float, float]
# A vector in each antenna's frame, in metres: ahead, to the right and below.
Vector = tuple[Lanes, Lanes, Lanes]


@inlined
def _in_antenna_frame(blocks: Blocks, block: int, cell: Cell) -> tuple[Vector, Vector, Lanes, Lanes, Lanes]:
    """The cell's centre, and its half extent along each axis of the antenna's frame.

    Then the least and the most distance from the antenna's long axis, and the half extent across the line of sight.
    """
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
    halves = (
        absolute(ahead1) + absolute(ahead2) + absolute(ahead3),
        absolute(right1) + absolute(right2),
        absolute(below1) + absolute(below2) + absolute(below3),
    )
    far = sqrt((level + outward) * (level + outward) + across * across)
    return (ahead, right, below), halves, maximum(level - outward, 0), far, across


@inlined
def _depression(below: Lanes, level: Lanes) -> Lanes:
    """The angle below the antenna's horizon of a point so far below it and so far out along it."""
    return double_arctan(below / (level + sqrt(level * level + below * below + TINY_M2)))


@inlined
def _bearing(ahead: Lanes, right: Lanes) -> Lanes:
    """The angle from the antenna's axis, within ±π, of a point so far ahead and to the right."""
    return bearing_of(right / (sqrt(ahead * ahead + right * right + TINY_M2) + absolute(ahead)), ahead)


@inlined
def _store_vertical_ranges(blocks: Blocks, block: int, below: Lanes, down: Lanes, near: Lanes, far: Lanes) -> None:
    """Stores the range of depression, and in LOW and HIGH the bounds with no pattern loss.

    The cell lies within `down` of `below` along the antenna's long axis, and from `near` to `far` away from that axis.
    """
    top, bottom, tilt = below - down, below + down, load(blocks, block, layout.ELECTRICAL_TILT)
    store(blocks, block, layout.DEPRESSION, _depression(top, if_less(top, 0, near, far)) - tilt)
    store(blocks, block, layout.DEPRESSION_TO, _depression(bottom, if_less(bottom, 0, far, near)) - tilt)
    closest, farthest = maximum(absolute(below) - down, 0), absolute(below) + down
    store(blocks, block, layout.HIGH, inverse_square(blocks, block, near * near + closest * closest))
    store(blocks, block, layout.LOW, inverse_square(blocks, block, far * far + farthest * farthest))


@inlined
def store_ranges(blocks: Blocks, block: int, cell: Cell) -> None:
    """Stores the bearings and depressions that the cell spans, and in LOW and HIGH the bounds with no pattern loss."""
    (ahead, right, below), halves, near, far, across = _in_antenna_frame(blocks, block, cell)
    bearing = _bearing(ahead, right)
    # The tangent across / near is never less than the angle. A cell straight below the antenna spans every bearing.
    half_angle = if_less(near, 1e-5, math.pi, minimum(across / maximum(near, 1e-5), math.pi))
    store(blocks, block, layout.BEARING, bearing - half_angle)
    store(blocks, block, layout.BEARING_TO, bearing + half_angle)
    _store_vertical_ranges(blocks, block, below, halves[2], near, far)


@inlined
def _most_ahead(ahead: Lanes, below: Lanes, sin_lean: Lanes) -> Lanes:
    """The most that a point can lie ahead of an antenna that leans forward by any angle up to one with this sine."""
    cos_lean = sqrt(1 - sin_lean * sin_lean)
    at_an_end = maximum(ahead, ahead * cos_lean + below * sin_lean)
    # If the antenna can aim straight at the point, all of the distance is ahead.
    is_aimed_at = minimum(below, ahead * sin_lean - below * cos_lean)
    return if_less(0, is_aimed_at, sqrt(ahead * ahead + below * below), at_an_end)


@inlined
def store_line_ranges(blocks: Blocks, block: int, cell: Cell) -> None:
    """What `store_ranges` stores, over every point of a line source and every tilt that the source may have.

    A line of length L sees a point as a point source sees a cell L tall. So the ranges give the least vertical loss
    between the angles atan((z ± L/2) / ρ), at the distance √(ρ² + max(|z| − L/2, 0)²), where ρ is the distance from the
    line's axis and z the distance along it. This bound is our own.
    """
    (ahead, right, below), (along, side, down), near, far, _ = _in_antenna_frame(blocks, block, cell)
    sin_lean, half_length = load(blocks, block, layout.SIN_LEAN), load(blocks, block, layout.HALF_LENGTH)
    # Leaning turns the bearing of a point that is above or below. One at any height is taken as up to 45° of either.
    lowest = if_less(half_length, layout.ANY_HEIGHT_M, down + below, far)
    highest = if_less(half_length, layout.ANY_HEIGHT_M, down - below, far)
    front, back = _most_ahead(ahead + along, lowest, sin_lean), 0 - _most_ahead(along - ahead, highest, sin_lean)
    # The least and the most angle from the axis, to either side, lie at corners of a rectangle around the cell.
    inner, outer = maximum(absolute(right) - side, 0), absolute(right) + side
    least = absolute(_bearing(front, if_less(0, front, inner, outer)))
    most = absolute(_bearing(back, if_less(back, 0, inner, outer)))
    start, end = if_less(right, 0, 0 - most, least), if_less(right, 0, 0 - least, most)
    # A cell that lies on both sides of the axis spans either the bearing 0, or the bearing π behind the antenna.
    start = if_less(0, inner, start, if_less(front, 0, least, 0 - most))
    end = if_less(0, inner, end, if_less(front, 0, 2 * math.pi - least, most))
    store(blocks, block, layout.BEARING, start)
    store(blocks, block, layout.BEARING_TO, end)

    _store_vertical_ranges(blocks, block, below, down + half_length, near, far)
    tilt_range = load(blocks, block, layout.TILT_RANGE)
    store(blocks, block, layout.DEPRESSION, maximum(load(blocks, block, layout.DEPRESSION) - tilt_range, -math.pi))
    # Leaning forward raises the beam behind the antenna, by at most the tilt times −cos(bearing).
    raised = if_less(0, sin_lean, tilt_range * minimum(maximum(most - math.pi / 2, 0), 1), 0)
    store(blocks, block, layout.DEPRESSION_TO, load(blocks, block, layout.DEPRESSION_TO) + raised)
