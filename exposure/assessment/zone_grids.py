"""The inputs of the searches around a site: its field, and the grids that are laid over its ground."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from exposure.antennas.beams import GroundWave
from exposure.antennas.relevance_radius import distance_to
from exposure.antennas.wires import Wires
from exposure.assessment.emitters import Emitter
from exposure.assessment.scene import scene_of
from exposure.kernels import memory_layout as layout
from exposure.kernels.bitmasks import SQUARES
from exposure.kernels.cell_bounds import LEAST_SHARE, Ground, SiteField, fill_blocks
from exposure.kernels.main_causes import TIE_FACTOR
from exposure.kernels.zone_search import ROOT_SQUARES, Grid
from exposure.model.geodesy import Floats
from exposure.model.terrain import Terrain
from exposure.regulations.rules import RuleSet

# Grids nest, each with squares twice the size of the last. A drawn edge is at most a square's diagonal plus the
# tracing's slack from the true one: 1.93 m in the first grid, and under 3 % of the distance in each of the others.
_FINEST_SQUARE_M = 0.8


def least_largest_share(emitters: Sequence[Emitter], bias: float = 0.0) -> float:
    """A share that one of the emitters must have wherever they, their background and the bias are over the limit."""
    left = 1 - bias - max(emitter.background for emitter in emitters)
    return max(left / len(emitters), LEAST_SHARE)


class ZoneArea:
    """The ground as far as a site's zones can lie.

    `ground_m` is the site's own elevation, from which heights are counted. Unknown ground is level with it.
    """

    def __init__(self, emitter: Emitter, terrain: Terrain) -> None:
        self.emitter, centre = emitter, emitter.centre
        self.terrain = Terrain(terrain.within(centre.bounds(emitter.zone_radius_m)))
        known = [ground_m for ground_m in emitter.packed[0][:, 2].tolist() if not math.isnan(ground_m)]
        self.ground_m = (
            sum(known) / len(known) if known else self.terrain.elevation_m(centre.latitude, centre.longitude)
        )

    def field(self, neighbours: Sequence[Emitter], rules: RuleSet) -> SiteField:
        """The field of the site and its neighbours, among which the site itself may be listed."""
        return self.field_of([self.emitter, *(other for other in neighbours if other is not self.emitter)], rules)

    def field_of(self, emitters: Sequence[Emitter], rules: RuleSet) -> SiteField:
        """The field of any emitters in the site's frame, idle sources left out. The first counts as the site."""
        scene = scene_of(emitters, self.emitter.centre, rules)
        rows = scene.seen_from(self.ground_m)
        rows[:, [layout.REACH_EAST, layout.REACH_NORTH, layout.REACH]] = scene.reaches[scene.site_of_source, :3]
        rows = rows[rows[:, layout.IDLE] == 0]
        fill_blocks(blocks := layout.empty_blocks(len(rows)), rows)
        return SiteField(
            rows=rows,
            blocks=blocks,
            own_count=int(np.count_nonzero(rows[:, layout.SITE] == 0)),
            table=scene.table,
            backgrounds=scene.reaches[scene.reaches[:, 3] > 0],
            share=float(rules.values.responsible_share.value),
            is_isotropic=not rows[
                :, [layout.H_CURVE, layout.H_STEPS, layout.V_CURVE, layout.V_STEPS, layout.PROPAGATION]
            ].any(),
            bias=0.0,
        )

    def radius_m(self, least_largest: float, rules: RuleSet, share_factor: float = 1.0) -> float:
        """How far out the site can be a main cause, if some site has `least_largest` at each place over the limit."""
        emitter = self.emitter
        # Near the ground, the fields of ground waves and wires grow with height, so their zones may lie anywhere.
        if any(isinstance(source.beam.propagation, GroundWave | Wires) for source in emitter.sources):
            return emitter.zone_radius_m
        share = min(TIE_FACTOR * least_largest, rules.values.responsible_share.value) * share_factor
        return min(distance_to(share, emitter.sources) + emitter.spread_m, emitter.zone_radius_m)

    def grids(self, radius_m: float = math.inf) -> Iterator[Grid]:
        """The nested grids that cover this radius, or the site's zone radius if that is less, finest first."""
        square_m, hole = _FINEST_SQUARE_M, 0
        while hole * square_m < min(radius_m, self.emitter.zone_radius_m):
            side_m = square_m * ROOT_SQUARES
            nodes: Floats = np.zeros((1, 1))
            if self.terrain.patches and self.ground_m is not None:
                east, north = np.meshgrid(*[np.linspace(-side_m / 2, side_m / 2, ROOT_SQUARES // 2 + 1)] * 2)
                elevations_m = self.terrain.elevations_m(*self.emitter.centre.place(east.ravel(), north.ravel()))
                nodes = np.nan_to_num(elevations_m - self.ground_m).reshape(east.shape)
            yield Grid(square_m, hole, Ground(nodes, side_m))
            square_m, hole = 2 * square_m, SQUARES // 4
