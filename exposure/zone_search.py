"""Branch and bound over a slab of air: which squares of ground have a site's zone above them.

A square is marked only when a point above it is shown to be over the limit with the site responsible, and is left out
only when the bounds show that none is.
"""

import math
from typing import NamedTuple

import numpy as np

from exposure import layout as at
from exposure.bounds import bound
from exposure.geodesy import Floats
from exposure.jit import compiled, inlined, inner
from exposure.kernel import evaluate, total, weighted_total
from exposure.lanes import add_up, if_less, load, spread, sqrt, store
from exposure.layout import INPUT_ROWS, LANES, Blocks, Singles
from exposure.relief import between_nodes
from exposure.tracing import Mask

# A cell is left out below this quotient, or below this many times the responsible share. The promise is 1.02 and 1.2.
_CLEAR, _SHARE_MARGIN = 1.0002, 1.01
# Between the levels more of the promise is spent: they have drawn most of the edge, and a volume is dear to search.
_CLEAR_IN_VOLUME, _SHARE_MARGIN_IN_VOLUME = 1.018, 1.1
# Neighbours whose field hardly varies over a cell are counted at their least, up to this much in all.
_ALLOWANCE = 0.01
_SURELY_OVER = 2.0
# Beams are thinner upright than across, so cells are kept this much wider than tall.
_ASPECT = 2.0
LOWEST_STEP_M = 0.1


class Field(NamedTuple):
    """`pool` holds the sources in its first `count` blocks, and has room for twice as many again.

    `backgrounds` has rows of east, north, reach and quotient. `share` makes the site responsible.
    """

    pool: Blocks
    count: int  # type: ignore[assignment]
    table: Singles
    backgrounds: Floats
    share: float


class Grid(NamedTuple):
    """Squares centred on the site. Those within `hole_m` both east and north, or beyond `edge_m`, are other grids'.

    `ground` has heights over the site's own ground at even nodes from edge to edge, or is a single zero.
    """

    square_m: float
    hole_m: float
    edge_m: float
    ground: Floats


@inner
def _ground_at(ground: Floats, side: float, east: float, north: float) -> float:
    last = len(ground) - 1
    if last == 0:
        return 0.0
    return between_nodes(ground, (east / side + 0.5) * last, (north / side + 0.5) * last)


@inner
def _ground_under(ground: Floats, side: float, east: float, north: float, half: float) -> tuple[float, float]:
    """The lowest and highest ground in a cell. Cells line up with the nodes, so those are at nodes or corners."""
    if len(ground) == 1:
        return 0.0, 0.0
    steps = max(int(2 * half / side * (len(ground) - 1) + 0.5), 1)
    valley, hill = at.UNLIMITED_M, -at.UNLIMITED_M
    for row in range(steps + 1):
        for column in range(steps + 1):
            height = _ground_at(
                ground, side, east + half * (2 * column / steps - 1), north + half * (2 * row / steps - 1)
            )
            valley, hill = min(valley, height), max(hill, height)
    return valley, hill


@inlined
def _within_reach(s: Blocks, row: int, east: float, north: float, margin: float) -> None:
    for b in range(len(s)):
        x, y = east - load(s, b, at.REACH_EAST), north - load(s, b, at.REACH_NORTH)
        store(s, b, row, if_less(load(s, b, at.REACH), sqrt(x * x + y * y) + margin, 0, load(s, b, row)))


@inner
def _background(backgrounds: Floats, east: float, north: float, margin: float) -> float:
    result = 0.0
    for i in range(len(backgrounds)):
        if math.hypot(east - backgrounds[i, 0], north - backgrounds[i, 1]) + margin <= backgrounds[i, 2]:
            result = max(result, backgrounds[i, 3])
    return result


@inner
def _fold(pool: Blocks, start: int, count: int, spread_limit: float) -> tuple[int, int, float, float]:
    """Sets aside the neighbours whose bounds are closer than the limit, if that is worth copying the rest.

    Gives where the rest now lie, the least that those set aside add up to, and how much more they might.
    """
    s = pool[start : start + count]
    kept_lanes = spread(0)
    for b in range(count):
        kept_lanes += if_less(spread_limit, load(s, b, at.HIGH) - load(s, b, at.LOW), 1, load(s, b, at.OWN))
    needed = max(-(-int(add_up(kept_lanes)) // LANES), 1)
    if 3 * needed > 2 * count:
        return start, count, 0.0, 0.0
    rest = pool[start + count : start + count + needed]
    for row in range(INPUT_ROWS):
        store(rest, needed - 1, row, spread(0))
    kept, least, doubt = 0, 0.0, 0.0
    for b in range(count):
        for j in range(LANES):
            gap = s[b, at.HIGH, j] - s[b, at.LOW, j]
            if s[b, at.OWN, j] > 0 or gap > np.float32(spread_limit):
                for row in range(INPUT_ROWS):
                    rest[kept // LANES, row, kept % LANES] = s[b, row, j]
                kept += 1
            else:
                least, doubt = least + s[b, at.LOW, j], doubt + gap
    return start + count, needed, least, doubt


@inner
def _is_in_zone(field: Field, s: Blocks, base: float, east: float, north: float, up: float, ground: float) -> bool:
    evaluate(s, field.table, east, north, ground + up, up)
    _within_reach(s, at.VALUE, east, north, 0.0)
    quotient = base + total(s, at.VALUE) + _background(field.backgrounds, east, north, 0.0)
    return quotient > 1 and weighted_total(s, at.VALUE, at.OWN) >= field.share


@inner
def _squares(mask: Mask, square_m: float, centre: float, half: float) -> tuple[int, int]:
    first = int((centre - half) / square_m + len(mask) // 2 + 1e-6)
    return first, first + max(int(2 * half / square_m + 0.5), 1)


@inner
def _is_marked(mask: Mask, rows: tuple[int, int], columns: tuple[int, int]) -> bool:
    for row in range(rows[0], rows[1]):
        for column in range(columns[0], columns[1]):
            if mask[row, column] == 0:
                return False
    return True


@compiled
def search(field: Field, grid: Grid, mask: Mask, bottom_m: float, top_m: float, lowest_only: bool) -> float:
    """Marks the grid's squares. Heights are above the ground.

    Gives the height of the lowest point that it met in the zone, or a huge number. With `lowest_only` it marks nothing,
    and finds the zone's lowest point to within LOWEST_STEP_M.
    """
    lowest, (square_m, hole_m, edge_m, ground) = at.UNLIMITED_M, grid
    side = len(mask) * square_m
    middle, half_height = (top_m + bottom_m) / 2, (top_m - bottom_m) / 2
    in_volume, last_found = half_height > 0 and not lowest_only, bottom_m
    least_share = field.share * (_SHARE_MARGIN_IN_VOLUME if in_volume else _SHARE_MARGIN)
    stack = [(0.0, 0.0, middle, side / 2, half_height, 0, field.count, 0.0, _ALLOWANCE)]
    while len(stack) > 0:
        x, y, z, half, half_height, start, count, base, allowance = stack.pop()
        rows, columns = _squares(mask, square_m, y, half), _squares(mask, square_m, x, half)
        if max(abs(x), abs(y)) + half <= hole_m + 1e-6 or max(abs(x), abs(y)) - half >= edge_m - 1e-6:
            continue
        if z - half_height > lowest - LOWEST_STEP_M if lowest_only else _is_marked(mask, rows, columns):
            continue
        s, corner = field.pool[start : start + count], half * math.sqrt(2)
        valley, hill = _ground_under(ground, side, x, y, half)
        cell = x, y, z + (hill + valley) / 2, half, 0.0, 0.0, half, half_height + (hill - valley) / 2
        bound(s, field.table, cell, (z - half_height, z + half_height))
        _within_reach(s, at.HIGH, x, y, -corner)
        _within_reach(s, at.LOW, x, y, corner)
        high, own_high = total(s, at.HIGH), weighted_total(s, at.HIGH, at.OWN)
        clear = _CLEAR_IN_VOLUME - (_ALLOWANCE - allowance) if in_volume else _CLEAR
        if own_high < least_share or base + high + _background(field.backgrounds, x, y, -corner) < clear:
            continue
        low, own_low = total(s, at.LOW), weighted_total(s, at.LOW, at.OWN)
        all_over = base + low + _background(field.backgrounds, x, y, corner) > 1
        wholly_in = all_over and own_low >= field.share
        # Bounds never close in on a point where the field jumps, as it does straight below an antenna.
        undecidable = half < square_m / 1024
        if (
            wholly_in
            or undecidable
            or (half < square_m * 0.75 and _is_in_zone(field, s, base, x, y, z, _ground_at(ground, side, x, y)))
        ):
            lowest = min(lowest, z - half_height if wholly_in else z)
            if not lowest_only:
                last_found = z
                mask[rows[0] : rows[1], columns[0] : columns[1]] = 1
            if wholly_in or undecidable or not lowest_only:
                continue

        if count > 1:
            fits = (high - own_high) - (low - own_low) <= allowance
            spread_limit = at.UNLIMITED_M if all_over or fits else allowance / (count * LANES)
            start, count, least, doubt = _fold(field.pool, start, count, spread_limit)
            # Once all of a cell is over the limit only the site's own share is in question.
            base, allowance = _SURELY_OVER if all_over else base + least, max(allowance - doubt, 0.0)
        if half_height * _ASPECT > half:
            # The zone is likeliest at the height where it was last found, and one find settles a whole column.
            away = half_height / 2 if last_found < z else -half_height / 2
            for dz in (away, -away):
                stack.append((x, y, z + dz, half, half_height / 2, start, count, base, allowance))
        else:
            for dx in (-half / 2, half / 2):
                for dy in (-half / 2, half / 2):
                    stack.append((x + dx, y + dy, z, half / 2, half_height, start, count, base, allowance))
    return lowest
