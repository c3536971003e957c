"""A site's zones: the places over the limit for which it is responsible, neighbours' fields included."""

import math
from collections.abc import Iterable, Iterator, Sequence

import numpy as np
import shapely
from shapely import MultiPolygon
from shapely.geometry.base import BaseGeometry

from exposure import layout as at
from exposure.emitters import Emitter, EmitterIndex
from exposure.records import HEAD_HEIGHT_M, STOREY_M, Zone
from exposure.rules import RuleSet
from exposure.scene import scene_of
from exposure.shapes import around_marks, on_the_globe, out_to_farthest_edge, polygons_of
from exposure.zone_search import LOWEST_STEP_M, Field, search

# Grids nest, each with squares twice the size of the last. A drawn edge is under 3.5 squares from the true one:
# 1.75 m in the first grid, and 2.8 % of the distance where each of the others begins.
_SQUARES = 512
_FINEST_M = 0.5


def zones_of(emitter: Emitter, index: EmitterIndex, rules: RuleSet, top_m: float) -> list[Zone]:
    """Every zone that is not empty. `index` holds the emitter and its neighbours."""
    if not emitter.sources:
        return []
    field = _field(emitter, index.reaching(emitter.centre, emitter.zone_radius_m), rules)
    storeys = {STOREY_M * level for level in range(1, int(top_m / STOREY_M + 1e-9) + 1)}
    restricted = sorted(storeys | {source.beam.height_m for source in emitter.sources})
    levels, outline, lowest_m = _trace(field, emitter.zone_radius_m, {HEAD_HEIGHT_M, *restricted}, top_m)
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


def _field(emitter: Emitter, neighbours: Sequence[Emitter], rules: RuleSet) -> Field:
    scene = scene_of(neighbours, emitter.centre, rules)
    rows = scene.rows
    rows[:, [at.REACH_EAST, at.REACH_NORTH, at.REACH]] = scene.reaches[scene.site_of_source, :3]
    rows[:, at.OWN] = scene.site_of_source == neighbours.index(emitter)
    blocks = at.to_blocks(rows)
    pool = at.empty_blocks(3 * len(blocks))
    pool[: len(blocks)] = blocks
    backgrounds = scene.reaches[scene.reaches[:, 3] > 0]
    return Field(pool, len(blocks), scene.table, backgrounds, rules.values.responsible_share.value)


def _grids(radius_m: float) -> Iterator[tuple[float, float]]:
    """Each grid's square, and half the side of the middle that finer grids cover."""
    square_m, hole_m = _FINEST_M, 0.0
    while hole_m < radius_m:
        yield square_m, hole_m
        square_m, hole_m = 2 * square_m, square_m * _SQUARES / 2


def _trace(
    field: Field, radius_m: float, heights_m: Iterable[float], top_m: float
) -> tuple[dict[float, MultiPolygon], MultiPolygon, float]:
    """The zone at each height, the outline, and the lowest point; in metres about the site."""
    pieces: dict[float, list[BaseGeometry | None]] = {height_m: [] for height_m in heights_m}
    outline, lowest_m = [], at.UNLIMITED_M
    for square_m, hole_m in _grids(radius_m):
        plan = np.zeros((_SQUARES, _SQUARES), np.uint8)
        for height_m, level in pieces.items():
            mask = np.zeros_like(plan)
            if search(field, mask, square_m, hole_m, float(height_m), float(height_m), False) < at.UNLIMITED_M:
                level.append(around_marks(mask, square_m))
                if height_m <= top_m:
                    plan |= mask
                    lowest_m = min(lowest_m, height_m)
        # The levels have marked most of the plan. This finds what lies between them.
        lowest_m = min(lowest_m, search(field, plan, square_m, hole_m, 0.0, float(top_m), False))
        if plan.any():
            lowest_m = min(lowest_m, search(field, plan, square_m, hole_m, 0.0, float(lowest_m), True))
            outline.append(around_marks(plan, square_m))
    lowest_m = max(math.floor((lowest_m - LOWEST_STEP_M) * 10), 0) / 10
    return {height_m: _join(level) for height_m, level in pieces.items()}, _join(outline), lowest_m


def _join(pieces: list[BaseGeometry | None]) -> MultiPolygon:
    return polygons_of(pieces[0] if len(pieces) == 1 and pieces[0] is not None else shapely.union_all(pieces))
