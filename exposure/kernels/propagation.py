"""Laws of distance other than the far field's: the ground wave, dishes and wires.

These are few in any scene, so after the vector passes each is corrected by itself. One function gives both a point's
value and a cell's bounds: a point is a cell of no size.
"""

import math

import numpy as np

from exposure.kernels import memory_layout as at
from exposure.kernels.jit import inlined, inner
from exposure.kernels.memory_layout import LANES, Blocks, Chosen, Singles
from exposure.model.records import HEAD_HEIGHT_M

Span = tuple[float, float]


@inner
def ground_wave(strength: float, x_per_m: float, rise: float, distance_m: float, height_m: float) -> float:
    """Over the far-field formula. V is that of the Ukrainian SSR's shortwave guidelines of 1968, item 19."""
    x = x_per_m * distance_m
    along_ground = strength * ((2 + 0.3 * x) / (2 + x + 0.6 * x * x)) ** 2
    if height_m <= HEAD_HEIGHT_M + 1e-6:
        return along_ground
    return max(along_ground, min(rise * height_m / distance_m, 1.0) ** 2)


@inner
def envelope_loss_db(gain_dbi: float, wavelengths: float, off_axis_deg: float) -> float:
    """The reference pattern of Recommendation ITU-R F.699, for a dish so many wavelengths across."""
    first_lobe = min(2 + 15 * math.log10(wavelengths), gain_dbi)
    main_lobe = gain_dbi - 2.5e-3 * (wavelengths * off_axis_deg) ** 2
    small = max(20 - 10 * math.log10(wavelengths), 0.0)
    far_lobes = max(32 + small - 25 * math.log10(max(off_axis_deg, 1e-6)), small - 10)
    return gain_dbi - max(main_lobe, min(first_lobe, far_lobes))


@inner
def _dish_near(p: Singles, distance_m: float, from_axis_m: float) -> float:
    """FCC OET Bulletin 65: level out to D²/4λ, then falling as 1/R."""
    diameter_m = p[at.PARAMETER_A]
    if distance_m <= diameter_m / 2:
        return np.float64(p[at.PARAMETER_D])
    on_axis = p[at.PARAMETER_C] * min(diameter_m**2 / (4 * p[at.PARAMETER_B]) / max(distance_m, 1.0), 1.0)
    return np.float64(on_axis if from_axis_m <= diameter_m else on_axis * p[at.PARAMETER_E])


@inner
def _dish_far(p: Singles, off_axis: float) -> float:
    if p[at.PROPAGATION] != at.DISH:
        return 1.0
    loss_db = envelope_loss_db(
        np.float64(p[at.PARAMETER_F]), np.float64(p[at.PARAMETER_A] / p[at.PARAMETER_B]), math.degrees(off_axis)
    )
    return max(10 ** (-loss_db / 10), 0.5 ** p[at.CAP])


@inner
def _dish(p: Singles, ahead: float, right: float, up: float, radius: float, far_field: Span) -> Span:
    ahead, below = ahead * p[at.COS_TILT] - up * p[at.SIN_TILT], -ahead * p[at.SIN_TILT] - up * p[at.COS_TILT]
    distance = math.sqrt(ahead**2 + right**2 + below**2)
    # The angle to the axis, or to the nearest place that a sweeping axis passes.
    bearing = max(abs(math.atan2(right, ahead)) - p[at.HALF_SWEEP], 0.0)
    depression, tilt = math.atan2(below, math.hypot(ahead, right)), np.float64(p[at.ELECTRICAL_TILT])
    haversine = (
        math.sin((depression - tilt) / 2) ** 2 + math.cos(depression) * math.cos(tilt) * math.sin(bearing / 2) ** 2
    )
    angle = 2 * math.asin(math.sqrt(max(min(haversine, 1.0), 0.0)))
    from_axis = distance * math.sin(min(angle, math.pi / 2))
    swing = math.asin(radius / distance) if radius < distance else math.pi
    far_region = 0.6 * p[at.PARAMETER_A] ** 2 / p[at.PARAMETER_B]
    low, high = 1e30, 0.0
    if distance - radius < far_region:
        low = p[at.WEIGHT] * _dish_near(p, distance + radius, from_axis + radius)
        high = p[at.WEIGHT] * _dish_near(p, distance - radius, from_axis - radius)
    if distance + radius >= far_region:
        low = min(low, far_field[0] * _dish_far(p, min(angle + swing, math.pi)))
        high = max(high, min(far_field[1], p[at.WEIGHT] / far_region**2) * _dish_far(p, max(angle - swing, 0.0)))
    return low, high


@inner
def _index(table: Singles, start: int, count: int, value: float) -> float:
    """The value's place among rising nodes, with a fraction; held to their ends."""
    low, high = 0, count - 1
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if table[start + middle] <= value else (low, middle)
    return low + max(min((value - table[start + low]) / (table[start + high] - table[start + low]), 1.0), 0.0)


@inlined
def _between(first: float, last: float, step: int) -> float:
    return max(min(math.floor(first) + step, last), first)


@inner
def _tabulated(table: Singles, start: int, bearings: int, heights: int, u: float, v: float, w: float) -> float:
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
def _wires(p: Singles, table: Singles, ahead: float, right: float, radius: float, heights_m: Span) -> Span:
    """The table is linear between its nodes, so its extremes over a box are at the box's corners or at nodes."""
    start, radii, bearings, heights = (
        int(p[at.PARAMETER_A]),
        int(p[at.PARAMETER_B]),
        int(p[at.PARAMETER_C]),
        int(p[at.PARAMETER_D]),
    )
    level = math.hypot(ahead, right)
    swing = math.asin(radius / level) if radius < level else math.pi
    bearing, per_radian = math.atan2(right, ahead) + 3 * math.pi, (bearings - 1) / (2 * math.pi)
    u0, u1 = _index(table, start, radii, level - radius), _index(table, start, radii, level + radius)
    v0, v1 = (bearing - swing) * per_radian, (bearing + swing) * per_radian
    w0, w1 = _index(table, start + radii, heights, heights_m[0]), _index(table, start + radii, heights, heights_m[1])
    low, high = 1e30, -1e30
    for a in range(math.ceil(u1) - math.floor(u0) + 1 if u1 > u0 else 1):
        for b in range(math.ceil(v1) - math.floor(v0) + 1 if v1 > v0 else 1):
            for c in range(math.ceil(w1) - math.floor(w0) + 1 if w1 > w0 else 1):
                u, v, w = _between(u0, u1, a), _between(v0, v1, b), _between(w0, w1, c)
                value = _tabulated(table, start + radii + heights, bearings, heights, u, v, w)
                low, high = min(low, value), max(high, value)
    return p[at.WEIGHT] * math.exp(low), p[at.WEIGHT] * math.exp(high)


@inner
def apply_propagation(
    s: Blocks,
    chosen: Chosen,
    table: Singles,
    centre: tuple[float, float, float],
    size: Span,
    above_ground: Span,
    rows: tuple[int, int],
) -> None:
    """Corrects a low row and a high row, which may be one. `size` is the cell's level radius and half-height."""
    for b in chosen:
        for j in range(LANES):
            p = s[b, :, j]
            if p[at.PROPAGATION] == at.FAR_FIELD:
                continue
            east = centre[0] - p[at.EAST] - p[at.EAST_REST]
            north = centre[1] - p[at.NORTH] - p[at.NORTH_REST]
            up = centre[2] - p[at.UP] - p[at.UP_REST]
            ahead = east * p[at.SIN_AZIMUTH] + north * p[at.COS_AZIMUTH]
            right = east * p[at.COS_AZIMUTH] - north * p[at.SIN_AZIMUTH]
            low: float = np.float64(p[rows[0]])
            high: float = np.float64(p[rows[1]])
            radius = math.hypot(size[0], size[1])
            if p[at.PROPAGATION] == at.GROUND_WAVE:
                distance = math.sqrt(east**2 + north**2 + up**2)
                strength, x_per_m, rise = (
                    np.float64(p[at.PARAMETER_A]),
                    np.float64(p[at.PARAMETER_B]),
                    np.float64(p[at.PARAMETER_C]),
                )
                low *= ground_wave(strength, x_per_m, rise, max(distance + radius, 1.0), above_ground[0])
                high *= ground_wave(strength, x_per_m, rise, max(distance - radius, 1.0), above_ground[1])
            elif p[at.PROPAGATION] == at.WIRES:
                # The solver's ground is level. Where the real one lies lower, heights count from the real one.
                z = up + p[at.PARAMETER_E]
                heights = max(z - size[1], above_ground[0]), max(z + size[1], above_ground[1])
                low, high = _wires(p, table, ahead, right, size[0], heights)
            else:
                low, high = _dish(p, ahead, right, up, radius, (low, high))
            s[b, rows[0], j], s[b, rows[1], j] = low, high
