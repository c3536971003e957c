"""Whether a site's zones still keep their accuracy now that its neighbours have changed.

They do if the field has moved by no more than LEEWAY wherever an edge can lie, before or after.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np

from exposure.assessment.change_bounds import source_changes
from exposure.assessment.emitters import Emitter
from exposure.assessment.zone_grids import Land
from exposure.kernels import memory_layout as at
from exposure.kernels.cell_bounds import Cells, Field, Ground, Numbers, backgrounds_over, centre_of, enclose, offsets
from exposure.kernels.jit import compiled, inlined
from exposure.kernels.memory_layout import LANES
from exposure.kernels.simd import Lanes, if_less, load, spread, sqrt, which_less
from exposure.kernels.zone_search import ROOT_SQUARES, ZONE_TOLERANCE, Grid, in_grid
from exposure.model.geodesy import Floats
from exposure.model.terrain import Terrain
from exposure.regulations.rules import RuleSet

# Above this a point is surely drawn.
_DEEP_INSIDE = 1.02
# Past so many looks at the whole field, drawing the zones again is the quicker way.
_MOST_LOOKS = 150


def zones_still_hold(
    emitter: Emitter,
    neighbours: Sequence[Emitter],
    change: tuple[Sequence[Emitter], Sequence[Emitter]],
    rules: RuleSet,
    top_m: float,
    terrain: Terrain,
) -> bool:
    """`change` has the neighbours that were drawn with and are gone, and those of the present ones that are new."""
    gone, come = change
    stayed = [other for other in neighbours if other is not emitter and other not in come]
    # Zones that were drawn for the site alone have no leeway.
    if not emitter.sources or not any(not source.idle for other in (*stayed, *gone) for source in other.sources):
        return False
    if any(other.background or any(source.idle for source in other.sources) for other in (*gone, *come)):
        return False
    if not (parts := [(part, from_m) for part, from_m in _differences(gone, come) if part.sources]):
        return True
    land = Land(emitter, terrain)
    field, moved = land.field(neighbours, rules), land.field_of([part for part, _ in parts], rules)
    from_m = np.array([from_m for part, from_m in parts for _ in part.sources])
    top_m = float(max(top_m, *(source.beam.height_m for source in emitter.sources)))
    return not any(_may_matter(field, moved, from_m, grid, top_m) for grid in land.grids())


def _differences(gone: Sequence[Emitter], come: Sequence[Emitter]) -> Iterator[tuple[Emitter, float]]:
    """Emitters that together give no less than the change, each counted from some distance out to its reach."""
    left = list(gone)
    for new in come:
        if (old := next((old for old in left if old.centre == new.centre), None)) is None:
            yield new, 0.0
            continue
        left.remove(old)
        smaller, larger = sorted((old, new), key=lambda each: each.reach_m)
        yield _within_both(old, new), 0.0
        if larger.reach_m > smaller.reach_m:
            yield larger, smaller.reach_m
    yield from ((old, 0.0) for old in left)


# Every neighbour of a changed site asks for the same one.
@lru_cache(maxsize=64)
def _within_both(old: Emitter, new: Emitter) -> Emitter:
    risen, fallen = source_changes(old, new)
    return replace(new, sources=(*risen, *fallen), reach_m=min(old.reach_m, new.reach_m))


@inlined
def _most_moved(moved: Field, chosen: Numbers, from_m: Floats, ground: Ground, cells: Cells) -> Lanes:
    enclose(moved, chosen, ground, cells)
    s, (east, north), result = moved.blocks, offsets(cells[2]), spread(0)
    for b in chosen:
        x, y = east + cells[0] - load(s, b, at.REACH_EAST), north + cells[1] - load(s, b, at.REACH_NORTH)
        result += if_less(sqrt(x * x + y * y) + 1.42 * cells[2], from_m[b], 0, load(s, b, at.HIGH))
    return result


@compiled
def _may_matter(field: Field, moved: Field, from_m: Floats, grid: Grid, top_m: float) -> bool:
    everyone, changed = np.arange(len(field.rows)).astype(np.int32), np.arange(len(moved.rows)).astype(np.int32)
    out, looks = ROOT_SQUARES / 4 * grid.square_m, 0
    stack = [((x, y, out / 4, 0.0, top_m), 0xFFFF) for x in (-out, out) for y in (-out, out)]
    while len(stack) > 0:
        box, cells = stack.pop()
        x, y, half, bottom, top = box
        drift = _most_moved(moved, changed, from_m, grid.ground, box)
        cells &= in_grid(grid, x, y, half) & ~which_less(drift, ZONE_TOLERANCE)
        if cells:
            cells &= ~which_less(enclose(field, everyone[: field.own], grid.ground, box)[1], field.share)
        if cells:
            own_low, own_high, other_low, other_high = enclose(field, everyone, grid.ground, box)
            least, most = backgrounds_over(field, box)
            cells &= ~which_less(own_high + other_high + most + drift, 1)
            cells &= ~which_less(_DEEP_INSIDE, own_low + other_low + least - drift)
            looks += 1
        if not cells:
            continue
        if looks > _MOST_LOOKS:
            return True
        if top - bottom > 2 * half:
            stack.append(((x, y, half, bottom, (bottom + top) / 2), cells))
            stack.append(((x, y, half, (bottom + top) / 2, top), cells))
        elif half < 2.5 * grid.square_m:
            return True
        else:
            for lane in range(LANES):
                if cells >> lane & 1:
                    east, north = centre_of(x, y, half, lane)
                    stack.append(((east, north, half / 4, bottom, top), 0xFFFF))
    return False
