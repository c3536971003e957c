"""A site's zones: the places over the limit for which it is responsible, neighbours' fields included."""

import math
from collections.abc import Iterable, Iterator, Sequence

import numpy as np
import shapely
from shapely import MultiPolygon
from shapely.geometry.base import BaseGeometry

from exposure import layout as at
from exposure.emitters import Emitter, EmitterIndex
from exposure.geodesy import Floats
from exposure.records import HEAD_HEIGHT_M, STOREY_M, Zone
from exposure.rules import RuleSet
from exposure.scene import scene_of
from exposure.shapes import around_marks, on_the_globe, out_to_farthest_edge, polygons_of
from exposure.terrain import LEVEL, Terrain
from exposure.zone_search import LOWEST_STEP_M, Field, Grid, search

# Grids nest, each with squares twice the size of the last, and each used out to _EDGE squares from the site. A drawn
# edge is at most a square's diagonal plus the tracing's slack from the true one: 1.93 m in the first grid, and 2.75 %
# of the distance where each of the others begins.
_SQUARES, _EDGE = 512, 176
_FINEST_M = 0.8
_GROUND_NODES = _SQUARES // 2 + 1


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
    levels, outline, lowest_m = _trace(field, _grids(emitter, terrain, ground_m), {HEAD_HEIGHT_M, *restricted}, top_m)
    protection = levels[HEAD_HEIGHT_M]
    found = [
        ("protection", HEAD_HEIGHT_M, protection),
        *(("restriction", height_m, levels[height_m]) for height_m in restricted),
        ("outline", lowest_m, outline),
        ("protection_boundary", HEAD_HEIGHT_M, out_to_farthest_edge(protection)),
        ("restriction_boundary", lowest_m, out_to_farthest_edge(outline)),
    ]
    return [
        Zone(kind, height, on_the_globe(shape, emitter.centre)) for kind, height, shape in found if not shape.is_empty
    ]


def _field(emitter: Emitter, neighbours: Sequence[Emitter], rules: RuleSet, ground_m: float | None) -> Field:
    scene = scene_of(neighbours, emitter.centre, rules)
    rows = scene.seen_from(ground_m)
    rows[:, [at.REACH_EAST, at.REACH_NORTH, at.REACH]] = scene.reaches[scene.site_of_source, :3]
    rows[:, at.OWN] = scene.site_of_source == neighbours.index(emitter)
    blocks = at.to_blocks(rows[rows[:, at.IDLE] == 0])
    pool = at.empty_blocks(3 * len(blocks))
    pool[: len(blocks)] = blocks
    backgrounds = scene.reaches[scene.reaches[:, 3] > 0]
    return Field(pool, len(blocks), scene.table, backgrounds, rules.values.responsible_share.value)


def _own_ground_m(emitter: Emitter, terrain: Terrain) -> float | None:
    known = [ground_m for ground_m in emitter.packed[0][:, 2].tolist() if not math.isnan(ground_m)]
    return sum(known) / len(known) if known else terrain.elevation_m(emitter.centre.latitude, emitter.centre.longitude)


def _grids(emitter: Emitter, terrain: Terrain, own_ground_m: float | None) -> Iterator[Grid]:
    """Ground of unknown elevation is taken as level with the site's."""
    square_m, hole_m = _FINEST_M, 0.0
    while hole_m < emitter.zone_radius_m:
        half_m = square_m * _SQUARES / 2
        ground: Floats = np.zeros((1, 1))
        if terrain.patches and own_ground_m is not None:
            east, north = np.meshgrid(*[np.linspace(-half_m, half_m, _GROUND_NODES)] * 2)
            elevations_m = terrain.elevations_m(*emitter.centre.place(east.ravel(), north.ravel()))
            ground = np.nan_to_num(elevations_m - own_ground_m).reshape(east.shape)
        yield Grid(square_m, hole_m, square_m * _EDGE, ground)
        square_m, hole_m = 2 * square_m, square_m * _EDGE


def _trace(
    field: Field, grids: Iterable[Grid], heights_m: Iterable[float], top_m: float
) -> tuple[dict[float, MultiPolygon], MultiPolygon, float]:
    """The zone at each height, the outline, and the lowest point; in metres about the site."""
    pieces: dict[float, list[BaseGeometry]] = {height_m: [] for height_m in heights_m}
    outline, lowest_m = [], at.UNLIMITED_M
    for grid in grids:
        plan = np.zeros((_SQUARES, _SQUARES), np.uint8)
        for height_m, level in pieces.items():
            mask = np.zeros_like(plan)
            if search(field, grid, mask, float(height_m), float(height_m), False) < at.UNLIMITED_M:
                level.append(around_marks(mask, grid.square_m))
                if height_m <= top_m:
                    plan |= mask
                    lowest_m = min(lowest_m, height_m)
        # The levels have marked most of the plan. This finds what lies between them.
        lowest_m = min(lowest_m, search(field, grid, plan, 0.0, float(top_m), False))
        if plan.any():
            lowest_m = min(lowest_m, search(field, grid, plan, 0.0, float(lowest_m), True))
            outline.append(around_marks(plan, grid.square_m))
    lowest_m = max(math.floor((lowest_m - LOWEST_STEP_M) * 10), 0) / 10
    return {height_m: _join(level) for height_m, level in pieces.items()}, _join(outline), lowest_m


def _join(pieces: list[BaseGeometry]) -> MultiPolygon:
    return polygons_of(pieces[0] if len(pieces) == 1 else shapely.union_all(pieces))
