"""The quotient from a site and its neighbours in sixteen cells at once, for the searches that draw zones.

A cell is an upright box with a square base. The cells lie four by four, and lane 4 · row + column is the cell in that
row from the south and that column from the west. A set of cells is an integer with one bit for each lane.

The layout differs from that of `memory_layout`: each source has a whole block, with the same inputs in every lane. Each
lane's copy is then shifted by the opposite of its cell's offset from the middle. So the kernels that take sixteen
sources to one place serve unchanged to take one source to sixteen places.

Lengths are in metres, in the site's frame. `half` is half a cell's side, and `chosen` lists the sources to count.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from exposure.kernels import memory_layout as layout
from exposure.kernels.far_field import evaluate
from exposure.kernels.field_bounds import bound_in_cell, bound_isotropic
from exposure.kernels.ground_grid import bilinear
from exposure.kernels.jit import compiled, inlined, inner
from exposure.kernels.main_causes import PROMISED_FACTOR, Needs, share_to_enter
from exposure.kernels.memory_layout import INPUT_ROWS, LANES, Blocks, Singles
from exposure.kernels.simd import (
    Lanes,
    broadcast,
    floor,
    get_lane,
    if_less,
    lane_numbers,
    less_mask,
    load,
    maximum,
    minimum,
    set_lane,
    sqrt,
    store,
)
from exposure.model.geodesy import Floats

ALL_CELLS = 0xFFFF
# A site that gives less than this gives nothing, as it does out of its reach.
LEAST_SHARE = 1e-20

# A source's number is also the number of its block.
SourceNumbers = NDArray[np.int32]
# Sixteen cells: their middle (east, north), half the side of one, and their bottom and top over the ground.
CellGroup = tuple[float, float, float, float, float]
# The centres of sixteen cells: their middle, half the side of one, and their height over the ground.
_Points = tuple[float, float, float, float]


class SiteField(NamedTuple):
    """The sources around one site, and what makes a point part of its zone.

    - `rows` has each source's inputs, site by site with its own `own_count` first, and `blocks` has one block for each.
    - `table` is the scene's table of cuts and wire antennas.
    - `backgrounds` has a row of east, north, reach and quotient for each site that has a background.
    - `share` is the least share that makes the site responsible.
    - `is_isotropic` says that every source follows the inverse square alone, which is quicker to bound.
    - `bias` is added to the quotient everywhere, so that zones can be drawn for a slightly weaker or stronger field.
    - `share_factor` multiplies the share that the site needs, so that they can be drawn for a slightly other rule.
    - `least_largest` is a share that some site is known to have at every place over the limit.
    """

    rows: Singles
    blocks: Blocks
    own_count: int
    table: Singles
    backgrounds: Floats
    share: float
    is_isotropic: bool
    bias: float
    share_factor: float = 1.0
    least_largest: float = LEAST_SHARE


class Ground(NamedTuple):
    """The ground's height in metres over the site's own, as a square grid of `nodes` centred on the site.

    The grid is `side_m` wide. Level ground is a single zero.
    """

    nodes: Floats
    side_m: float


@compiled
def fill_blocks(blocks: Blocks, rows: Singles) -> None:
    """Gives each source a block of its own, with its inputs in every lane."""
    for source in range(len(rows)):
        for row in range(INPUT_ROWS):
            store(blocks, source, row, broadcast(rows[source, row]))


@inlined
def cell_offsets(half: float) -> tuple[Lanes, Lanes]:
    """East and north from the middle of the sixteen cells to each one's centre."""
    row = floor(lane_numbers() * 0.25)
    return (2 * lane_numbers() - 8 * row - 3) * half, (2 * row - 3) * half


@inlined
def cell_centre(x: float, y: float, half: float, lane: int) -> tuple[float, float]:
    """East and north of one cell's centre, when the sixteen have their middle at (x, y)."""
    return x + (2 * (lane % 4) - 3) * half, y + (2 * (lane // 4) - 3) * half


@inner
def _ground_under(ground: Ground, east: float, north: float, half: float) -> tuple[float, float]:
    """The lowest and the highest ground in a cell. Cells line up with the nodes, so both are at nodes or corners."""
    per_m, middle = (len(ground.nodes) - 1) / ground.side_m, (len(ground.nodes) - 1) / 2
    steps = max(int(2 * half * per_m + 0.5), 1)
    lowest_m, highest_m = layout.UNLIMITED_M, -layout.UNLIMITED_M
    for row in range(steps + 1):
        for column in range(steps + 1):
            x, y = east + half * (2 * column / steps - 1), north + half * (2 * row / steps - 1)
            height = bilinear(ground.nodes, middle + x * per_m, middle + y * per_m)
            lowest_m, highest_m = min(lowest_m, height), max(highest_m, height)
    return lowest_m, highest_m


@inlined
def _shift_sources(
    field: SiteField, chosen: SourceNumbers, ground: Ground, x: float, y: float, half: float, across: float
) -> float:
    """Shifts each lane's sources so that the middle (x, y) stands for that lane's cell, on that cell's own ground.

    Gives the most that the ground departs from that level within `across` of any cell's centre.
    """
    (east, north), rise, unevenness_m = cell_offsets(half), broadcast(0), 0.0
    if len(ground.nodes) > 1:
        for lane in range(LANES):
            lowest_m, highest_m = _ground_under(ground, x + get_lane(east, lane), y + get_lane(north, lane), across)
            rise = set_lane(rise, lane, (highest_m + lowest_m) / 2)
            unevenness_m = max(unevenness_m, (highest_m - lowest_m) / 2)
    for source in chosen:
        store(field.blocks, source, layout.EAST_REST, field.rows[source, layout.EAST_REST] - east)
        store(field.blocks, source, layout.NORTH_REST, field.rows[source, layout.NORTH_REST] - north)
        store(field.blocks, source, layout.UP_REST, field.rows[source, layout.UP_REST] - rise)
    return unevenness_m


@inlined
def _distance(x: Lanes, y: Lanes) -> Lanes:
    return sqrt(x * x + y * y)


@inlined
def _background_at(backgrounds: Floats, east: Lanes, north: Lanes, margin: float) -> Lanes:
    """The largest background of the sites that reach each point, with `margin` metres added to its distance."""
    result = broadcast(0)
    for i in range(len(backgrounds)):
        distance = _distance(east - backgrounds[i, 0], north - backgrounds[i, 1]) + margin
        result = maximum(result, if_less(backgrounds[i, 2], distance, 0, backgrounds[i, 3]))
    return result


@inlined
def backgrounds_over(field: SiteField, cells: CellGroup) -> tuple[Lanes, Lanes]:
    """The least and the most background quotient in each cell."""
    (east, north), corner = cell_offsets(cells[2]), cells[2] * math.sqrt(2)
    east, north = east + cells[0], north + cells[1]
    least = _background_at(field.backgrounds, east, north, corner)
    return least, _background_at(field.backgrounds, east, north, -corner)


@inlined
def bound_in_cells(
    field: SiteField, chosen: SourceNumbers, ground: Ground, cells: CellGroup
) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """For each cell, the least and the most quotient from the site, and then the same from all its neighbours.

    A source counts only within its site's reach. Each source's own bounds are left in its LOW and HIGH rows.
    """
    blocks, (x, y, half, bottom, top) = field.blocks, cells
    unevenness_m = _shift_sources(field, chosen, ground, x, y, half, half)
    cell = x, y, (top + bottom) / 2, half, 0.0, 0.0, half, (top - bottom) / 2 + unevenness_m
    if field.is_isotropic:
        bound_isotropic(blocks, chosen, cell[:3], (half, half, cell[7]), (layout.LOW, layout.HIGH))
    else:
        bound_in_cell(blocks, chosen, field.table, cell, (bottom, top))
    (east, north), corner = cell_offsets(half), half * math.sqrt(2)
    own_low = own_high = other_low = other_high = broadcast(0)
    for source in chosen:
        site_east, site_north = load(blocks, source, layout.REACH_EAST), load(blocks, source, layout.REACH_NORTH)
        beyond_reach_m = _distance(east + x - site_east, north + y - site_north) - load(blocks, source, layout.REACH)
        # The low bound needs all of a cell in reach, and the high bound any of it.
        low = if_less(-corner, beyond_reach_m, 0, load(blocks, source, layout.LOW))
        high = if_less(corner, beyond_reach_m, 0, load(blocks, source, layout.HIGH))
        store(blocks, source, layout.LOW, low)
        store(blocks, source, layout.HIGH, high)
        if source < field.own_count:
            own_low, own_high = own_low + low, own_high + high
        else:
            other_low, other_high = other_low + low, other_high + high
    return own_low, own_high, other_low, other_high


@inlined
def needs_of(field: SiteField) -> Needs:
    """What the field's site needs to be a main cause."""
    return Needs(field.share, field.share_factor)


@inlined
def ample_share(field: SiteField) -> float:
    """A largest share so high that the site must have the responsible share beside it, with any margin."""
    return PROMISED_FACTOR * field.share


@inlined
def bound_by_site(field: SiteField, chosen: SourceNumbers, cap: Lanes) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """Bounds on the shares of the chosen sources' sites, from the rows that `bound_in_cells` has left.

    They are the least and the most that the largest share can be; the most that all can add up to where none is over
    `cap`; and the same where none is over `ample_share`.
    """
    site, ample = -1.0, ample_share(field)
    low = high = largest_low = largest_high = under_cap = under_ample = broadcast(0)
    for source in chosen:
        # A site's sums start again by a factor of 0, since a branch here could not be predicted.
        carried, site = np.float32(field.rows[source, layout.SITE] == site), field.rows[source, layout.SITE]
        before, more = high * carried, load(field.blocks, source, layout.HIGH)
        low, high = low * carried + load(field.blocks, source, layout.LOW), before + more
        largest_low, largest_high = maximum(largest_low, low), maximum(largest_high, high)
        under_cap += minimum(more, maximum(cap - before, 0))
        under_ample += minimum(more, maximum(ample - before, 0))
    return largest_low, largest_high, under_cap, under_ample


@inlined
def _in_zone(
    field: SiteField, chosen: SourceNumbers, ground: Ground, known: tuple[float, float, float], points: _Points
) -> int:
    """Those of the sixteen points that are over the limit with the site a main cause.

    `known` has the `base`, `own_base` and `least_largest` of `touching_zone`.
    """
    (base, own_base, least_largest), (x, y, half, up) = known, points
    blocks, (east, north) = field.blocks, cell_offsets(half)
    _shift_sources(field, chosen, ground, x, y, half, 0.0)
    if field.is_isotropic:
        bound_isotropic(blocks, chosen, (x, y, up), (0.0, 0.0, 0.0), (layout.VALUE, layout.VALUE))
    else:
        evaluate(blocks, chosen, field.table, x, y, up, up)
    east, north = east + x, north + y
    own, quotient = broadcast(own_base), base + _background_at(field.backgrounds, east, north, 0.0)
    site, of_site, largest = -1.0, broadcast(0), broadcast(least_largest)
    for source in chosen:
        site_east, site_north = load(blocks, source, layout.REACH_EAST), load(blocks, source, layout.REACH_NORTH)
        distance = _distance(east - site_east, north - site_north)
        value = if_less(load(blocks, source, layout.REACH), distance, 0, load(blocks, source, layout.VALUE))
        quotient += value
        if source < field.own_count:
            own += value
        else:
            carried, site = np.float32(field.rows[source, layout.SITE] == site), field.rows[source, layout.SITE]
            of_site = of_site * carried + value
            largest = maximum(largest, of_site)
    return int(less_mask(1, quotient) & ~less_mask(own, share_to_enter(needs_of(field), largest)))


@inner
def touching_zone(
    field: SiteField,
    chosen: SourceNumbers,
    ground: Ground,
    base: float,
    cells: CellGroup,
    wanted: int,
    own_base: float = 0.0,
    least_largest: float = LEAST_SHARE,
) -> int:
    """Those of the `wanted` cells that have a corner in the zone, half way between their bottom and top.

    `base` is the part of the quotient that comes from no chosen source and no background, and `own_base` is the
    site's part of that. The largest share is taken as `least_largest` at least.

    The cells have 25 corners. The south-western sixteen are tried and then the north-eastern. That leaves out the far
    north-west and south-east corners, which is safe: a cell that is not found here is split and searched.
    """
    x, y, half, bottom, top = cells
    up, known = (bottom + top) / 2, (base, own_base, least_largest)
    touching = _in_zone(field, chosen, ground, known, (x - half, y - half, half, up))
    # A cell's south-west corner is also a corner of the cells to its west and south.
    touching |= (touching & 0xEEEE) >> 1
    touching |= touching >> 4
    if wanted & ~touching:
        from_north_east = _in_zone(field, chosen, ground, known, (x + half, y + half, half, up))
        from_north_east |= (from_north_east & 0x7777) << 1
        touching |= from_north_east | from_north_east << 4
    return touching & wanted
