"""Propagation other than the far field's: the ground wave, dishes and wire antennas.

Such sources are few in any scene, so after the vector passes of `far_field` and `field_bounds` each is corrected by
itself. `source` is one lane of a block, indexed by the rows of `memory_layout`. One function gives both a point's value
and a cell's bounds, since a point is a cell of no size. `antennas.reference_model` has the same formulas in NumPy.
"""

import math

import numpy as np

from exposure.kernels import memory_layout as layout
from exposure.kernels.jit import inlined, inner
from exposure.kernels.memory_layout import LANES, BlockNumbers, Blocks, Singles
from exposure.model.records import HEAD_HEIGHT_M

# The least and the most.
Interval = tuple[float, float]


@inner
def ground_wave(strength: float, x_per_m: float, rise: float, distance_m: float, height_m: float) -> float:
    """The ground wave's power over that of the far-field formula. The parameters are those of `GroundWave`.

    Along the ground it is strength · V², with V = (2 + 0.3x) / (2 + x + 0.6x²) (Ukrainian SSR, shortwave guidelines of
    1968, item 19). Above head height the space wave counts if it is more (item 26; the form of its factor is our own).
    The result never grows with distance or falls with height, which the bounds rely on.
    """
    x = x_per_m * distance_m
    along_ground = strength * ((2 + 0.3 * x) / (2 + x + 0.6 * x * x)) ** 2
    if height_m <= HEAD_HEIGHT_M + 1e-6:
        return along_ground
    return max(along_ground, min(rise * height_m / distance_m, 1.0) ** 2)


@inner
def envelope_loss_db(gain_dbi: float, wavelengths: float, off_axis_deg: float) -> float:
    """The loss in dB from a dish's peak gain, at an angle off its axis, for a dish so many wavelengths across.

    This is the reference pattern of Recommendation ITU-R F.699, as other texts restate it.
    """
    first_lobe = min(2 + 15 * math.log10(wavelengths), gain_dbi)
    main_lobe = gain_dbi - 2.5e-3 * (wavelengths * off_axis_deg) ** 2
    small_dish_db = max(20 - 10 * math.log10(wavelengths), 0.0)
    far_lobes = max(32 + small_dish_db - 25 * math.log10(max(off_axis_deg, 1e-6)), small_dish_db - 10)
    return gain_dbi - max(main_lobe, min(first_lobe, far_lobes))


@inner
def _dish_near(source: Singles, distance_m: float, from_axis_m: float) -> float:
    """A dish's flux density short of its far region, over that of the far-field formula at 1 m.

    After FCC OET Bulletin 65, it is level out to D²/4λ and then falls as 1/R. Within D/2 it is that of the surface, and
    more than a diameter from the axis it takes the rule set's off-axis loss.
    """
    diameter_m = source[layout.DISH_DIAMETER]
    if distance_m <= diameter_m / 2:
        return np.float64(source[layout.DISH_SURFACE])
    on_axis = source[layout.DISH_NEAR] * min(
        diameter_m**2 / (4 * source[layout.DISH_WAVELENGTH]) / max(distance_m, 1.0), 1.0
    )
    return np.float64(on_axis if from_axis_m <= diameter_m else on_axis * source[layout.DISH_OFF_AXIS])


@inner
def _dish_far(source: Singles, off_axis: float) -> float:
    """The part of the power that the reference envelope leaves at an angle in radians; 1 if the dish has cuts."""
    if source[layout.PROPAGATION] != layout.DISH:
        return 1.0
    loss_db = envelope_loss_db(
        np.float64(source[layout.DISH_GAIN]),
        np.float64(source[layout.DISH_DIAMETER] / source[layout.DISH_WAVELENGTH]),
        math.degrees(off_axis),
    )
    return max(10 ** (-loss_db / 10), 0.5 ** source[layout.CAP])


@inner
def _dish_bounds(
    source: Singles, ahead: float, right: float, up: float, radius: float, far_field: Interval
) -> Interval:
    """The least and the most quotient from a dish within `radius` metres of a point.

    `ahead`, `right` and `up` lead to the point from the dish, before its tilt. `far_field` has the bounds by the
    far-field formula. The far region starts at 0.6 D²/λ (FCC OET Bulletin 65).
    """
    below = -ahead * source[layout.SIN_TILT] - up * source[layout.COS_TILT]
    ahead = ahead * source[layout.COS_TILT] - up * source[layout.SIN_TILT]
    distance = math.sqrt(ahead**2 + right**2 + below**2)
    # The haversine formula gives the angle to the axis, or to the nearest place that a sweeping axis passes.
    bearing = max(abs(math.atan2(right, ahead)) - source[layout.HALF_SWEEP], 0.0)
    depression, tilt = math.atan2(below, math.hypot(ahead, right)), np.float64(source[layout.ELECTRICAL_TILT])
    haversine = (
        math.sin((depression - tilt) / 2) ** 2 + math.cos(depression) * math.cos(tilt) * math.sin(bearing / 2) ** 2
    )
    angle = 2 * math.asin(math.sqrt(max(min(haversine, 1.0), 0.0)))
    from_axis = distance * math.sin(min(angle, math.pi / 2))
    half_angle = math.asin(radius / distance) if radius < distance else math.pi
    far_region = 0.6 * source[layout.DISH_DIAMETER] ** 2 / source[layout.DISH_WAVELENGTH]
    low, high = 1e30, 0.0
    if distance - radius < far_region:
        low = source[layout.WEIGHT] * _dish_near(source, distance + radius, from_axis + radius)
        high = source[layout.WEIGHT] * _dish_near(source, distance - radius, from_axis - radius)
    if distance + radius >= far_region:
        low = min(low, far_field[0] * _dish_far(source, min(angle + half_angle, math.pi)))
        most_far_field = min(far_field[1], source[layout.WEIGHT] / far_region**2)
        high = max(high, most_far_field * _dish_far(source, max(angle - half_angle, 0.0)))
    return low, high


@inner
def _fractional_index(table: Singles, start: int, count: int, value: float) -> float:
    """A value's place among the `count` rising nodes from `table[start]`, with a fraction, and held to their ends."""
    low, high = 0, count - 1
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if table[start + middle] <= value else (low, middle)
    return low + max(min((value - table[start + low]) / (table[start + high] - table[start + low]), 1.0), 0.0)


@inlined
def _node_within(first: float, last: float, step: int) -> float:
    """The whole index that lies `step` past the one at or below `first`, held between `first` and `last`."""
    return max(min(math.floor(first) + step, last), first)


@inner
def _trilinear(table: Singles, start: int, bearings: int, heights: int, u: float, v: float, w: float) -> float:
    """ln E² from a wire antenna's table, at the fractional indexes u of distance, v of bearing and w of height."""
    v = v % (bearings - 1)
    i, j, k = int(u), int(v), int(w)
    result = 0.0
    for di in range(2 if u > i else 1):
        for dj in range(2 if v > j else 1):
            for dk in range(2 if w > k else 1):
                weight = (u - i if di else 1 + i - u) * (v - j if dj else 1 + j - v) * (w - k if dk else 1 + k - w)
                result += weight * table[start + ((i + di) * bearings + j + dj) * heights + k + dk]
    return result


@inner
def _wire_bounds(
    source: Singles, table: Singles, ahead: float, right: float, radius: float, heights_m: Interval
) -> Interval:
    """The least and the most quotient from a wire antenna in an upright cylinder of `radius` metres.

    The table is linear between its nodes, so its extremes over a box of indexes are at the box's corners or at nodes.
    """
    start = int(source[layout.WIRES_START])
    radii = int(source[layout.WIRES_RADII])
    bearings = int(source[layout.WIRES_BEARINGS])
    heights = int(source[layout.WIRES_HEIGHTS])
    level = math.hypot(ahead, right)
    half_angle = math.asin(radius / level) if radius < level else math.pi
    # The table's bearings start at −π. One more turn keeps the index positive, and `_trilinear` wraps it.
    bearing, per_radian = math.atan2(right, ahead) + 3 * math.pi, (bearings - 1) / (2 * math.pi)
    u0 = _fractional_index(table, start, radii, level - radius)
    u1 = _fractional_index(table, start, radii, level + radius)
    v0, v1 = (bearing - half_angle) * per_radian, (bearing + half_angle) * per_radian
    w0 = _fractional_index(table, start + radii, heights, heights_m[0])
    w1 = _fractional_index(table, start + radii, heights, heights_m[1])
    low, high = 1e30, -1e30
    for u_step in range(math.ceil(u1) - math.floor(u0) + 1 if u1 > u0 else 1):
        for v_step in range(math.ceil(v1) - math.floor(v0) + 1 if v1 > v0 else 1):
            for w_step in range(math.ceil(w1) - math.floor(w0) + 1 if w1 > w0 else 1):
                u, v, w = _node_within(u0, u1, u_step), _node_within(v0, v1, v_step), _node_within(w0, w1, w_step)
                value = _trilinear(table, start + radii + heights, bearings, heights, u, v, w)
                low, high = min(low, value), max(high, value)
    return source[layout.WEIGHT] * math.exp(low), source[layout.WEIGHT] * math.exp(high)


@inner
def apply_propagation(
    blocks: Blocks,
    chosen: BlockNumbers,
    table: Singles,
    centre: tuple[float, float, float],
    cell_size_m: tuple[float, float],
    above_ground: Interval,
    rows: tuple[int, int],
) -> None:
    """Corrects the far-field figures in a low row and a high row, for each source of another kind.

    `cell_size_m` is the cell's level radius and half its height. For a point both are zero, and the two rows are one.
    """
    for block in chosen:
        for lane in range(LANES):
            source = blocks[block, :, lane]
            if source[layout.PROPAGATION] == layout.FAR_FIELD:
                continue
            east = centre[0] - source[layout.EAST] - source[layout.EAST_REST]
            north = centre[1] - source[layout.NORTH] - source[layout.NORTH_REST]
            up = centre[2] - source[layout.UP] - source[layout.UP_REST]
            ahead = east * source[layout.SIN_AZIMUTH] + north * source[layout.COS_AZIMUTH]
            right = east * source[layout.COS_AZIMUTH] - north * source[layout.SIN_AZIMUTH]
            low: float = np.float64(source[rows[0]])
            high: float = np.float64(source[rows[1]])
            half_height_m, is_at_any_height = cell_size_m[1], source[layout.HALF_LENGTH] >= layout.ANY_HEIGHT_M
            if is_at_any_height:
                up = half_height_m = 0.0
            radius = math.hypot(cell_size_m[0], half_height_m)
            if source[layout.PROPAGATION] == layout.GROUND_WAVE:
                distance = math.sqrt(east**2 + north**2 + up**2)
                strength = np.float64(source[layout.WAVE_STRENGTH])
                x_per_m = np.float64(source[layout.WAVE_X_PER_M])
                rise = np.float64(source[layout.WAVE_RISE])
                low *= ground_wave(strength, x_per_m, rise, max(distance + radius, 1.0), above_ground[0])
                high *= ground_wave(strength, x_per_m, rise, max(distance - radius, 1.0), above_ground[1])
            elif source[layout.PROPAGATION] == layout.WIRES:
                # The solver's ground is level. Where the real one lies lower, heights count from the real one.
                z = up + source[layout.WIRES_ANTENNA_HEIGHT]
                heights = max(z - cell_size_m[1], above_ground[0]), max(z + cell_size_m[1], above_ground[1])
                if is_at_any_height:
                    heights = 0.0, layout.ANY_HEIGHT_M
                low, high = _wire_bounds(source, table, ahead, right, cell_size_m[0], heights)
            else:
                low, high = _dish_bounds(source, ahead, right, up, radius, (low, high))
            blocks[block, rows[0], lane], blocks[block, rows[1], lane] = low, high
