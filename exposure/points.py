"""The field at named points, from every source whatever its reach."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from exposure.emitters import Emitter
from exposure.geodesy import Floats, tile_frame, tile_of
from exposure.kernel import at_points
from exposure.layout import to_blocks
from exposure.rules import V2_M2_PER_UW_CM2, RuleSet
from exposure.scene import scene_of


@dataclass(frozen=True, slots=True)
class Point:
    code: str
    latitude: float
    longitude: float
    height_m: float


@dataclass(frozen=True)
class Levels:
    """One entry for each point. A site's background is in the quotient alone, since it has no frequency."""

    quotient: Floats
    flux_uw_cm2: Floats

    @property
    def e_v_m(self) -> Floats:
        return np.sqrt(self.flux_uw_cm2 * V2_M2_PER_UW_CM2)


def levels_at(points: Sequence[Point], emitters: Sequence[Emitter], rules: RuleSet) -> Levels:
    tiles: dict[int, list[int]] = defaultdict(list)
    for position, point in enumerate(points):
        tiles[tile_of(point.latitude, point.longitude)].append(position)
    places = np.array([(point.latitude, point.longitude, point.height_m) for point in points]).reshape(-1, 3)
    result = np.zeros((len(points), 2))
    for tile, positions in tiles.items():
        scene = scene_of(emitters, tile_frame(tile), rules)
        east, north, _ = scene.frame.locate(places[positions, 0], places[positions, 1])
        local = np.column_stack([east, north, places[positions, 2]])
        result[positions] = at_points(to_blocks(scene.rows), scene.table, local)
        x, y, reach_m, background = scene.reaches[scene.reaches[:, 3] > 0].T
        in_reach = np.hypot(east[:, None] - x, north[:, None] - y) <= reach_m
        result[positions, 0] += (in_reach * background).max(axis=1, initial=0)
    return Levels(result[:, 0], result[:, 1])
