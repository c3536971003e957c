"""What the searches around a site work on: its field, and grids laid over its ground."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from exposure.assessment.emitters import Emitter
from exposure.assessment.scene import scene_of
from exposure.kernels import memory_layout as at
from exposure.kernels.bitmasks import SQUARES
from exposure.kernels.cell_bounds import Field, Ground, fill
from exposure.kernels.zone_search import ROOT_SQUARES, Grid
from exposure.model.geodesy import Floats
from exposure.model.terrain import Terrain
from exposure.regulations.rules import RuleSet

# Grids nest, each with squares twice the size of the last. A drawn edge is at most a square's diagonal plus the
# tracing's slack from the true one: 1.93 m in the first grid, and under 3 % of the distance in each of the others.
_FINEST_M = 0.8


class Land:
    """The ground as far as a site's zones can lie. Where its elevation is unknown, it is level with the site's."""

    def __init__(self, emitter: Emitter, terrain: Terrain) -> None:
        self.emitter, centre = emitter, emitter.centre
        self.terrain = Terrain(terrain.within(centre.bounds(emitter.zone_radius_m)))
        known = [ground_m for ground_m in emitter.packed[0][:, 2].tolist() if not math.isnan(ground_m)]
        self.ground_m = (
            sum(known) / len(known) if known else self.terrain.elevation_m(centre.latitude, centre.longitude)
        )

    def field(self, neighbours: Sequence[Emitter], rules: RuleSet) -> Field:
        return self.field_of([self.emitter, *(other for other in neighbours if other is not self.emitter)], rules)

    def field_of(self, emitters: Sequence[Emitter], rules: RuleSet) -> Field:
        """The first emitter's sources count as the site's own."""
        scene = scene_of(emitters, self.emitter.centre, rules)
        rows = scene.seen_from(self.ground_m)
        rows[:, [at.REACH_EAST, at.REACH_NORTH, at.REACH]] = scene.reaches[scene.site_of_source, :3]
        rows = rows[rows[:, at.IDLE] == 0]
        fill(blocks := at.empty_blocks(len(rows)), rows)
        return Field(
            rows=rows,
            blocks=blocks,
            own=int(np.count_nonzero(rows[:, at.SITE] == 0)),
            table=scene.table,
            backgrounds=scene.reaches[scene.reaches[:, 3] > 0],
            share=float(rules.values.responsible_share.value),
            are_spheres=not rows[:, [at.H_CURVE, at.H_STEPS, at.V_CURVE, at.V_STEPS, at.PROPAGATION]].any(),
            bias=0.0,
        )

    def grids(self) -> Iterator[Grid]:
        square_m, hole = _FINEST_M, 0
        while hole * square_m < self.emitter.zone_radius_m:
            side_m = square_m * ROOT_SQUARES
            nodes: Floats = np.zeros((1, 1))
            if self.terrain.patches and self.ground_m is not None:
                east, north = np.meshgrid(*[np.linspace(-side_m / 2, side_m / 2, ROOT_SQUARES // 2 + 1)] * 2)
                elevations_m = self.terrain.elevations_m(*self.emitter.centre.place(east.ravel(), north.ravel()))
                nodes = np.nan_to_num(elevations_m - self.ground_m).reshape(east.shape)
            yield Grid(square_m, hole, Ground(nodes, side_m))
            square_m, hole = 2 * square_m, SQUARES // 4
