"""The field at named points, from every source whatever its reach. Nothing shields a point."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from numpy.typing import NDArray

from exposure.antennas import reference_model
from exposure.antennas.wires import Wires
from exposure.assessment.emitters import Emitter
from exposure.assessment.scene import scene_of
from exposure.kernels import memory_layout as layout
from exposure.kernels.far_field import at_points
from exposure.model.geodesy import Floats, tile_frame, tile_of
from exposure.model.terrain import LEVEL_GROUND, Terrain
from exposure.regulations.rules import V2_M2_PER_UW_CM2, RuleSet


@dataclass(frozen=True, slots=True)
class Point:
    """A named place. `height_m` is over the ground, whose elevation may be stated."""

    code: str
    latitude: float
    longitude: float
    height_m: float
    ground_elevation_m: float | None = None


@dataclass(frozen=True)
class Levels:
    """The field at some points, with one entry in each array for each point.

    A site's background is in the quotients alone, since it has no frequency. `h_a_m` is the magnetic field strength in
    A/m. `all_on_quotient` also counts the sets that the rule for radio centres leaves out. `short_of_far_zone` flags
    the points that are too near some antenna for its method to be more than indicative.
    """

    quotient: Floats
    flux_uw_cm2: Floats
    h_a_m: Floats
    all_on_quotient: Floats
    short_of_far_zone: NDArray[np.bool_]
    methods: tuple[str, ...]

    @property
    def e_v_m(self) -> Floats:
        """The electric field strength in V/m: E = √(3.77 · S), with S in µW/cm² (Ukraine, order 1040, formula 3)."""
        return np.sqrt(self.flux_uw_cm2 * V2_M2_PER_UW_CM2)


def feet_of_roofs_m(points: Sequence[Point], terrain: Terrain) -> Floats:
    """The ground around each point that states none, and at which the terrain seems to have a roof; else NaN."""
    foot_m = cache(terrain.foot_of_roof_m)
    return np.array([foot_m(p.latitude, p.longitude) if p.ground_elevation_m is None else None for p in points], float)


def grounds_of(points: Sequence[Point], terrain: Terrain) -> Floats:
    """Each point's ground elevation in metres: as stated, else from the terrain, else NaN.

    Where the terrain seems to have a roof, the ground is at the foot of its walls.
    """
    stated = np.array([point.ground_elevation_m for point in points], float)
    stated = np.fmin(stated, feet_of_roofs_m(points, terrain))
    from_terrain = terrain.elevations_m([point.latitude for point in points], [point.longitude for point in points])
    return np.where(np.isnan(stated), from_terrain, stated)


def levels_at(
    points: Sequence[Point], emitters: Sequence[Emitter], rules: RuleSet, terrain: Terrain = LEVEL_GROUND
) -> Levels:
    """The field that all the emitters together give at each point, in the points' order."""
    places = np.array([(point.latitude, point.longitude, point.height_m) for point in points]).reshape(-1, 3)
    grounds = grounds_of(points, terrain)
    # Points that share a tile share a scene, and those that also share an elevation go to the kernel together.
    tiles: dict[int, dict[float | None, list[int]]] = defaultdict(lambda: defaultdict(list))
    for position, (point, ground_m) in enumerate(zip(points, grounds.tolist(), strict=True)):
        tiles[tile_of(point.latitude, point.longitude)][None if np.isnan(ground_m) else ground_m].append(position)
    # The columns are the quotient, the flux density, the flux density that H stands for, and idle sets' quotient.
    sums, is_short = np.zeros((len(points), 4)), np.zeros(len(points), bool)
    without_wires = [
        replace(e, sources=tuple(s for s in e.sources if not isinstance(s.beam.propagation, Wires))) for e in emitters
    ]
    for tile, by_ground in tiles.items():
        scene = scene_of(without_wires, tile_frame(tile), rules)
        for ground_m, positions in by_ground.items():
            east, north, _ = scene.frame.locate(places[positions, 0], places[positions, 1])
            local, rows = np.column_stack([east, north, places[positions, 2]]), scene.seen_from(ground_m)
            idle = rows[:, layout.IDLE] > 0
            sums[positions, :3] = at_points(layout.to_blocks(rows[~idle]), scene.table, local)[:, [0, 1, 1]]
            if idle.any():
                sums[positions, 3] = at_points(layout.to_blocks(rows[idle]), scene.table, local)[:, 0]
            x, y, reach_m, background = scene.reaches[scene.reaches[:, 3] > 0].T
            in_reach = np.hypot(east[:, None] - x, north[:, None] - y) <= reach_m
            sums[positions, 0] += (in_reach * background).max(axis=1, initial=0)
            from_origin_m = np.hypot(rows[:, layout.EAST], rows[:, layout.NORTH])
            for row in rows[from_origin_m < rows[:, layout.FAR_ZONE] + np.hypot(east, north).max()]:
                distances_m = np.linalg.norm(local - row[[layout.EAST, layout.NORTH, layout.UP]], axis=1)
                is_short[positions] |= distances_m < row[layout.FAR_ZONE]
    _add_wires(sums, places, grounds, emitters)
    h_a_m = np.sqrt(sums[:, 2] * V2_M2_PER_UW_CM2) / reference_model.IMPEDANCE_OHM
    methods = tuple(sorted({method for emitter in emitters for method in emitter.methods}))
    return Levels(sums[:, 0], sums[:, 1], h_a_m, sums[:, 0] + sums[:, 3], is_short, methods)


def _add_wires(sums: Floats, places: Floats, grounds: Floats, emitters: Sequence[Emitter]) -> None:
    """Adds the wire antennas' fields to the sums of `levels_at`, from the solver itself and not from its table."""
    for emitter in emitters:
        for source in (source for source in emitter.sources if isinstance(source.beam.propagation, Wires)):
            local = np.column_stack([*emitter.centre.locate(places[:, 0], places[:, 1])[:2], places[:, 2]])
            rays = reference_model.rays(source.beam, emitter.centre, local, 0, grounds)
            sums[:, 3 if source.idle else 0] += source.quotient * rays.factor
            if not source.idle:
                sums[:, 1:3] += source.flux_uw_cm2 * np.column_stack([rays.factor, rays.magnetic])
