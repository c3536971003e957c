"""A site's zones: the places over the limit for which it is responsible, neighbours' fields included."""

import math
from collections.abc import Iterable, Iterator, Sequence

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from exposure import layout as at
from exposure.cells import Field, Ground, fill
from exposure.emitters import Emitter, EmitterIndex
from exposure.geodesy import Floats
from exposure.masks import SQUARES, WORD, Masks, absorb, disc, empty_masks
from exposure.records import HEAD_HEIGHT_M, STOREY_M, Zone
from exposure.rules import RuleSet
from exposure.scene import scene_of
from exposure.shapes import around_marks, on_the_globe, out_to_farthest_edge, polygons_of, valid
from exposure.terrain import LEVEL, Terrain
from exposure.zone_search import LEVELS, LOWEST, LOWEST_STEP_M, PLAN, Grid, search

# Grids nest, each with squares twice the size of the last. A drawn edge is at most a square's diagonal plus the
# tracing's slack from the true one: 1.93 m in the first grid, and under 3 % of the distance in each of the others.
_FINEST_M = 0.8
# Beyond this disc the next grid's squares would be fine enough too.
_CORE = disc(170)
# The search starts from a square this many squares wide.
_GROUND_SQUARES = 8 * WORD


def zones_of(
    emitter: Emitter, index: EmitterIndex, rules: RuleSet, top_m: float, terrain: Terrain = LEVEL
) -> list[Zone]:
    """Every zone that is not empty. `index` holds the emitter and its neighbours."""
    if not emitter.sources:
        return []
    terrain = Terrain(terrain.within(emitter.centre.bounds(emitter.zone_radius_m)))
    ground_m = _own_ground_m(emitter, terrain)
    field = _field(emitter, index.reaching(emitter.centre, emitter.zone_radius_m), rules, ground_m)
    storeys = {STOREY_M * level for level in range(1, int(top_m / STOREY_M + 1e-9) + 1)}
    restricted = sorted(storeys | {source.beam.height_m for source in emitter.sources})
    heights_m = sorted({HEAD_HEIGHT_M, *restricted})
    [*shapes, outline], lowest_m = _trace(field, _grids(emitter, terrain, ground_m), np.array(heights_m, float), top_m)
    levels = dict(zip(heights_m, shapes, strict=True))
    protection = levels[HEAD_HEIGHT_M]
    found = [
        ("protection", HEAD_HEIGHT_M, protection),
        *(("restriction", height_m, levels[height_m]) for height_m in restricted),
        ("outline", lowest_m, outline),
        ("protection_boundary", HEAD_HEIGHT_M, protection and out_to_farthest_edge(protection)),
        ("restriction_boundary", lowest_m, outline and out_to_farthest_edge(outline)),
    ]
    drawn = [(kind, height_m, shape) for kind, height_m, shape in found if shape is not None]
    placed = on_the_globe([shape for *_, shape in drawn], emitter.centre) if drawn else []
    return [Zone(kind, height_m, shape) for (kind, height_m, _), shape in zip(drawn, placed, strict=True)]


def _field(emitter: Emitter, neighbours: Sequence[Emitter], rules: RuleSet, ground_m: float | None) -> Field:
    scene = scene_of([emitter, *(other for other in neighbours if other is not emitter)], emitter.centre, rules)
    rows = scene.seen_from(ground_m)
    rows[:, [at.REACH_EAST, at.REACH_NORTH, at.REACH]] = scene.reaches[scene.site_of_source, :3]
    rows = rows[rows[:, at.IDLE] == 0]
    fill(blocks := at.empty_blocks(len(rows)), rows)
    own, backgrounds = int(np.count_nonzero(rows[:, at.SITE] == 0)), scene.reaches[scene.reaches[:, 3] > 0]
    has_thin_beams = bool(rows[:, [at.V_CURVE, at.V_STEPS, at.LAW]].any())
    return Field(
        rows, blocks, own, scene.table, backgrounds, float(rules.values.responsible_share.value), has_thin_beams
    )


def _own_ground_m(emitter: Emitter, terrain: Terrain) -> float | None:
    known = [ground_m for ground_m in emitter.packed[0][:, 2].tolist() if not math.isnan(ground_m)]
    return sum(known) / len(known) if known else terrain.elevation_m(emitter.centre.latitude, emitter.centre.longitude)


def _grids(emitter: Emitter, terrain: Terrain, own_ground_m: float | None) -> Iterator[Grid]:
    """Ground of unknown elevation is taken as level with the site's."""
    square_m, hole = _FINEST_M, 0
    while hole * square_m < emitter.zone_radius_m:
        side_m = square_m * _GROUND_SQUARES
        nodes: Floats = np.zeros((1, 1))
        if terrain.patches and own_ground_m is not None:
            east, north = np.meshgrid(*[np.linspace(-side_m / 2, side_m / 2, _GROUND_SQUARES // 2 + 1)] * 2)
            elevations_m = terrain.elevations_m(*emitter.centre.place(east.ravel(), north.ravel()))
            nodes = np.nan_to_num(elevations_m - own_ground_m).reshape(east.shape)
        yield Grid(square_m, hole, Ground(nodes, side_m))
        square_m, hole = 2 * square_m, SQUARES // 4


def _trace(
    field: Field, grids: Iterable[Grid], heights_m: Floats, top_m: float
) -> tuple[list[BaseGeometry | None], float]:
    """The zone at each height and then the outline, in metres about the site; and the lowest point."""
    marked: list[tuple[float, Masks]] = []
    lowest_m, below_top = at.UNLIMITED_M, np.count_nonzero(heights_m <= top_m)
    for grid in grids:
        masks = empty_masks(len(heights_m) + 1)
        if (found_m := search(field, grid, masks, heights_m, LEVELS)) <= top_m:
            lowest_m = min(lowest_m, found_m)
            masks[-1] = np.bitwise_or.reduce(masks[:below_top])
        # The levels have marked most of the plan. This finds what lies between them.
        lowest_m = min(lowest_m, search(field, grid, masks[-1:], np.array([0.0, top_m]), PLAN))
        if masks[-1].any():
            lowest_m = min(lowest_m, search(field, grid, masks[-1:], np.array([0.0, lowest_m]), LOWEST))
        elif found_m == at.UNLIMITED_M:
            continue
        # Joining two grids' shapes costs more than finding them.
        if marked and marked[-1][0] == grid.square_m / 2:
            absorb(masks, marked[-1][1], _CORE)
        marked.append((grid.square_m, masks))
    pieces = [around_marks(masks, square_m) for square_m, masks in marked]
    shapes = [_join([each[level] for each in pieces if level in each]) for level in range(len(heights_m) + 1)]
    return shapes, max(math.floor((lowest_m - LOWEST_STEP_M) * 10), 0) / 10


def _join(pieces: list[BaseGeometry]) -> BaseGeometry | None:
    if len(pieces) > 1:
        return polygons_of(shapely.union_all(valid(pieces)))
    return pieces[0] if pieces else None
