"""A site's field over sixteen cells at once, four by four, counted from the south-west along each row.

Each source has a whole block, and each lane sees it from another cell. So the kernels that take sixteen sources to
one place serve unchanged.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from exposure.kernels import memory_layout as at
from exposure.kernels.far_field import evaluate
from exposure.kernels.field_bounds import bound, bound_spheres
from exposure.kernels.ground_grid import between_nodes
from exposure.kernels.jit import compiled, inlined, inner
from exposure.kernels.memory_layout import INPUT_ROWS, LANES, Blocks, Singles
from exposure.kernels.simd import (
    Lanes,
    floor,
    if_less,
    lane_numbers,
    larger,
    load,
    pick,
    put,
    spread,
    sqrt,
    store,
    which_less,
)
from exposure.model.geodesy import Floats

Numbers = NDArray[np.int32]
# The middle of the sixteen (east, north), half the side of one, and their bottom and top above the ground.
Cells = tuple[float, float, float, float, float]


class Field(NamedTuple):
    """`blocks` has one block for each of the `rows`, the site's `own` first.

    `backgrounds` has rows of east, north, reach and quotient. `share` makes the site responsible. If the sources
    `are_spheres`, none has a pattern. `bias` is added to the quotient.
    """

    rows: Singles
    blocks: Blocks
    own: int
    table: Singles
    backgrounds: Floats
    share: float
    are_spheres: bool
    bias: float


class Ground(NamedTuple):
    """Heights over the site's own ground, at even nodes across a square `side_m` wide; or a single zero."""

    nodes: Floats
    side_m: float


@compiled
def fill(blocks: Blocks, rows: Singles) -> None:
    for b in range(len(rows)):
        for row in range(INPUT_ROWS):
            store(blocks, b, row, spread(rows[b, row]))


@inlined
def offsets(half: float) -> tuple[Lanes, Lanes]:
    """East and north from the middle to each cell's centre."""
    row = floor(lane_numbers() * 0.25)
    return (2 * lane_numbers() - 8 * row - 3) * half, (2 * row - 3) * half


@inlined
def centre_of(x: float, y: float, half: float, lane: int) -> tuple[float, float]:
    return x + (2 * (lane % 4) - 3) * half, y + (2 * (lane // 4) - 3) * half


@inner
def _ground_under(ground: Ground, east: float, north: float, half: float) -> tuple[float, float]:
    """The lowest and highest ground in a cell. Cells line up with the nodes, so those are at nodes or corners."""
    per_m, middle = (len(ground.nodes) - 1) / ground.side_m, (len(ground.nodes) - 1) / 2
    steps = max(int(2 * half * per_m + 0.5), 1)
    valley, hill = at.UNLIMITED_M, -at.UNLIMITED_M
    for row in range(steps + 1):
        for column in range(steps + 1):
            x, y = east + half * (2 * column / steps - 1), north + half * (2 * row / steps - 1)
            height = between_nodes(ground.nodes, middle + x * per_m, middle + y * per_m)
            valley, hill = min(valley, height), max(hill, height)
    return valley, hill


@inlined
def _shift(field: Field, chosen: Numbers, ground: Ground, x: float, y: float, half: float, across: float) -> float:
    """Has each lane see the sources from its own cell. Gives how far the ground varies within `across` of a centre."""
    (east, north), rise, uneven = offsets(half), spread(0), 0.0
    if len(ground.nodes) > 1:
        for j in range(LANES):
            valley, hill = _ground_under(ground, x + pick(east, j), y + pick(north, j), across)
            rise, uneven = put(rise, j, (hill + valley) / 2), max(uneven, (hill - valley) / 2)
    for b in chosen:
        store(field.blocks, b, at.EAST_REST, field.rows[b, at.EAST_REST] - east)
        store(field.blocks, b, at.NORTH_REST, field.rows[b, at.NORTH_REST] - north)
        store(field.blocks, b, at.UP_REST, field.rows[b, at.UP_REST] - rise)
    return uneven


@inlined
def _distance(x: Lanes, y: Lanes) -> Lanes:
    return sqrt(x * x + y * y)


@inlined
def _background(backgrounds: Floats, east: Lanes, north: Lanes, margin: float) -> Lanes:
    result = spread(0)
    for i in range(len(backgrounds)):
        distance = _distance(east - backgrounds[i, 0], north - backgrounds[i, 1]) + margin
        result = larger(result, if_less(backgrounds[i, 2], distance, 0, backgrounds[i, 3]))
    return result


@inlined
def backgrounds_over(field: Field, cells: Cells) -> tuple[Lanes, Lanes]:
    """The least and the most."""
    (east, north), corner = offsets(cells[2]), cells[2] * math.sqrt(2)
    east, north = east + cells[0], north + cells[1]
    return _background(field.backgrounds, east, north, corner), _background(field.backgrounds, east, north, -corner)


@inlined
def enclose(field: Field, chosen: Numbers, ground: Ground, cells: Cells) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """The least and the most that the site gives, then that its neighbours do. Each source's are in LOW and HIGH."""
    s, (x, y, half, bottom, top) = field.blocks, cells
    uneven = _shift(field, chosen, ground, x, y, half, half)
    cell = x, y, (top + bottom) / 2, half, 0.0, 0.0, half, (top - bottom) / 2 + uneven
    if field.are_spheres:
        bound_spheres(s, chosen, cell[:3], (half, half, cell[7]), (at.LOW, at.HIGH))
    else:
        bound(s, chosen, field.table, cell, (bottom, top))
    (east, north), corner = offsets(half), half * math.sqrt(2)
    own_low = own_high = other_low = other_high = spread(0)
    for b in chosen:
        beyond = _distance(east + x - load(s, b, at.REACH_EAST), north + y - load(s, b, at.REACH_NORTH)) - load(
            s, b, at.REACH
        )
        low, high = if_less(-corner, beyond, 0, load(s, b, at.LOW)), if_less(corner, beyond, 0, load(s, b, at.HIGH))
        store(s, b, at.LOW, low)
        store(s, b, at.HIGH, high)
        if b < field.own:
            own_low, own_high = own_low + low, own_high + high
        else:
            other_low, other_high = other_low + low, other_high + high
    return own_low, own_high, other_low, other_high


@inlined
def _in_zone(
    field: Field, chosen: Numbers, ground: Ground, base: float, x: float, y: float, half: float, up: float
) -> int:
    s, (east, north) = field.blocks, offsets(half)
    _shift(field, chosen, ground, x, y, half, 0.0)
    if field.are_spheres:
        bound_spheres(s, chosen, (x, y, up), (0.0, 0.0, 0.0), (at.VALUE, at.VALUE))
    else:
        evaluate(s, chosen, field.table, x, y, up, up)
    east, north = east + x, north + y
    own, quotient = spread(0), base + _background(field.backgrounds, east, north, 0.0)
    for b in chosen:
        distance = _distance(east - load(s, b, at.REACH_EAST), north - load(s, b, at.REACH_NORTH))
        value = if_less(load(s, b, at.REACH), distance, 0, load(s, b, at.VALUE))
        quotient += value
        if b < field.own:
            own += value
    return int(which_less(1, quotient) & ~which_less(own, field.share))


@inner
def touching_zone(field: Field, chosen: Numbers, ground: Ground, base: float, cells: Cells, wanted: int) -> int:
    """Those of the wanted cells that have a corner in the zone, half way up. Two corners of the 25 are not tried."""
    x, y, half, bottom, top = cells
    found = _in_zone(field, chosen, ground, base, x - half, y - half, half, (bottom + top) / 2)
    found |= (found & 0xEEEE) >> 1
    found |= found >> 4
    if wanted & ~found:
        more = _in_zone(field, chosen, ground, base, x + half, y + half, half, (bottom + top) / 2)
        more |= (more & 0x7777) << 1
        found |= more | more << 4
    return found & wanted
