"""The worst case at named points, from every source whatever its reach. Nothing shields a point."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from exposure.antennas.wires import Wires
from exposure.assessment.emitters import Emitter
from exposure.assessment.points import Point, feet_of_roofs_m, grounds_of, levels_at
from exposure.assessment.worst_case.sources import (
    Flags,
    PlaceSources,
    WorstCaseScene,
    effects_of,
    is_ground_doubtful,
    largest_doubts,
    worst_case_scene_of,
)
from exposure.kernels import memory_layout as layout
from exposure.kernels.building_search import shares_at_points
from exposure.model.doubts import ANSWERS, Doubt, DoubtKind, kinds_settled_by
from exposure.model.geodesy import Floats, tile_frame, tile_of
from exposure.model.terrain import LEVEL_GROUND, Terrain
from exposure.regulations.rules import RuleSet

# Each site's share is kept for this many points at a time.
_POINTS_PER_BATCH = 1000


@dataclass(frozen=True)
class PointWorstCase:
    """A point's worst case, on the scale of the quotient, and its doubts, largest first."""

    value: float
    doubts: tuple[Doubt, ...]


def worst_cases_at(
    points: Sequence[Point], emitters: Sequence[Emitter], rules: RuleSet, terrain: Terrain = LEVEL_GROUND
) -> list[PointWorstCase]:
    """The worst case that all the emitters together leave possible at each point, in the points' order."""
    places = np.array([(point.latitude, point.longitude, point.height_m) for point in points]).reshape(-1, 3)
    grounds_m, is_on_roof = grounds_of(points, terrain), ~np.isnan(feet_of_roofs_m(points, terrain))
    scene_emitters, solved = _split_off_wires(emitters, places, grounds_m, is_on_roof.any())
    # The solver's own answers and the backgrounds are the same as for the quotient, but with every set on.
    values = levels_at(points, solved, rules, terrain).all_on_quotient
    least = levels_at(points, emitters, rules, terrain).all_on_quotient
    tiles: dict[int, list[int]] = defaultdict(list)
    for position, point in enumerate(points):
        tiles[tile_of(point.latitude, point.longitude)].append(position)
    doubts: dict[int, tuple[Doubt, ...]] = {}
    for tile, positions in tiles.items():
        worst = worst_case_scene_of(scene_emitters, tile_frame(tile), rules)
        east, north, _ = worst.scene.frame.locate(places[positions, 0], places[positions, 1])
        local = np.column_stack([east, north, places[positions, 2]])
        for batch, ground_m, sources in _batches(worst, local, grounds_m[positions], is_on_roof[positions]):
            of_batch = [positions[index] for index in batch]
            assessed = _assess(worst, sources, local[batch], ground_m, values[of_batch])
            for position, (value, at_point) in zip(of_batch, assessed, strict=True):
                values[position], doubts[position] = value, at_point
    return [PointWorstCase(value, doubts[n]) for n, value in enumerate(np.maximum(values, least).tolist())]


def _split_off_wires(
    emitters: Sequence[Emitter], places: Floats, grounds_m: Floats, any_on_roof: bool | np.bool_
) -> tuple[list[Emitter], list[Emitter]]:
    """The emitters twice: with the sources for the kernels, and with the wire antennas that the solver can give.

    A wire antenna's table takes minutes to make, and is needed only if its height over some point is in doubt.
    """
    for_kernels, for_solver = [], []
    for emitter in emitters:
        solved = [source for source in emitter.sources if isinstance(source.beam.propagation, Wires)]
        if solved:
            distances_m = np.hypot(*emitter.centre.locate(places[:, 0], places[:, 1])[:2]) - emitter.spread_m
            is_doubtful = is_ground_doubtful(emitter.packed[0][:, 2:], grounds_m, distances_m).any()
            solved = [] if is_doubtful or any_on_roof or emitter.has_doubtful_height else solved
        others = tuple(source for source in emitter.sources if source not in solved)
        for_kernels.append(replace(emitter, sources=others) if solved else emitter)
        if solved or emitter.background:
            for_solver.append(replace(emitter, sources=tuple(solved)))
    return for_kernels, for_solver


def _batches(
    worst: WorstCaseScene, local: Floats, grounds_m: Floats, is_on_roof: Flags
) -> Iterator[tuple[list[int], float | None, PlaceSources]]:
    """The points that see the sources alike, by their positions, with their elevation and those sources."""
    scene, alike = worst.scene, defaultdict(list)
    for index, ((east, north, _), ground_m) in enumerate(zip(local.tolist(), grounds_m.tolist(), strict=True)):
        if np.isnan(ground_m):
            alike[None, b""].append(index)
            continue
        distances_m = np.hypot(scene.rows[:, layout.EAST] - east, scene.rows[:, layout.NORTH] - north)
        is_doubtful = is_ground_doubtful(scene.grounds_m, ground_m, distances_m) | is_on_roof[index]
        alike[ground_m, is_doubtful.tobytes()].append(index)
    for (ground_m, flags), indexes in alike.items():
        is_doubtful = ~np.isnan(scene.grounds_m) if ground_m is None else np.frombuffer(flags, bool)
        sources = PlaceSources(scene.seen_from(ground_m), worst.typical, is_doubtful, worst.has_doubtful_height)
        for first in range(0, len(indexes), _POINTS_PER_BATCH):
            yield indexes[first : first + _POINTS_PER_BATCH], ground_m, sources


def _assess(
    worst: WorstCaseScene, sources: PlaceSources, local: Floats, ground_m: float | None, rests: Floats
) -> Iterator[tuple[float, tuple[Doubt, ...]]]:
    """The worst case at each point, and the doubts about it. `rests` has what counts there besides the sources."""

    def shares_with(settled: Collection[DoubtKind]) -> Floats:
        return shares_at_points(sources.blocks(settled), worst.scene.table, local, max(len(worst.emitters), 1))

    shares, antenna_grounds_m = shares_with(()), sources.doubted_grounds_m(worst.scene.grounds_m)
    effects = effects_of(list(sources.kinds), shares, shares_with)
    totals = shares.sum(axis=1) + rests
    answers = {ANSWERS[kind] for kind in sources.kinds} if (totals > 1).any() else ()
    falls = {answer: shares - shares_with(kinds_settled_by(answer)) for answer in answers}
    for index, total in enumerate(totals.tolist()):
        at_point = {kind: effect[index] for kind, effect in effects.items()}
        doubts = [
            replace(doubt, proves=True) if total > 1 >= total - falls[doubt.settled_by][index, site] else doubt
            for site, doubt in largest_doubts(at_point, worst.emitters, antenna_grounds_m, ground_m)
        ]
        yield total, tuple(doubts)
