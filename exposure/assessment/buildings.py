"""The exposure of a building to all the sites that reach it together, and which of them are responsible.

A building is judged at its worst point on its outer walls, from head height up, and on its top. An open area is judged
at head height all over. `kernels.building_search` finds that point.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np
import shapely

from exposure.assessment.building_ground import ground_and_doubt
from exposure.assessment.emitters import Emitter, EmitterIndex
from exposure.assessment.scene import Scene, scene_of
from exposure.assessment.worst_case.buildings import (
    Place,
    TileSources,
    WorstCase,
    may_give,
    over_footprint,
    worst_case_of,
)
from exposure.assessment.worst_case.distant_sites import NO_OTHER_SITES, OtherSites, SitesOnAir
from exposure.kernels import memory_layout as layout
from exposure.kernels.building_search import find_sites, worst_point
from exposure.kernels.building_surfaces import Prism, prism_of
from exposure.kernels.ground_grid import relief_of
from exposure.model.doubts import Doubt
from exposure.model.geodesy import Floats, Frame, enclose_shape, tile_frame, tile_of
from exposure.model.records import HEAD_HEIGHT_M, ROOF_LOSSES_DB, STOREY_M, Building, Footprint
from exposure.model.roles import Role, roles_of
from exposure.model.terrain import LEVEL_GROUND, Terrain
from exposure.regulations.rules import RuleSet

_NONE_HOSTED = np.empty(0, np.intp)


@dataclass(frozen=True)
class ExposureSummary:
    """A building's exposure without the sites' shares, as it is stored and listed.

    The fields are `Exposure`'s, and then the value and the doubts of the worst case where that was worked out.
    """

    quotient: float
    latitude: float
    longitude: float
    height_m: float
    storey: int | None
    marginal: bool
    background: float
    roof_quotient: float | None
    notes: tuple[str, ...]
    methods: tuple[str, ...]
    short_of_far_zone: bool
    all_on_quotient: float | None
    ground_elevation_m: float | None
    worst_case: float | None = field(default=None, kw_only=True)
    doubts: tuple[Doubt, ...] = field(default=(), kw_only=True)


@dataclass(frozen=True)
class Exposure:
    """A building's worst point: its quotient, its place, and what each site gives there.

    - `height_m` is over the ground, whose elevation is `ground_elevation_m`. `storey` counts from 1, and is None for an
      open area.
    - `marginal` says that the quotient has reached the rule set's `marginal_quotient`, or that `all_on_quotient` is
      over 1.
    - `shares` has every site in reach. With `background`, they add up to the quotient.
    - `responsible` has each responsible site, with its share at some point over the limit, which need not be the worst.
    - `contributors` are those of them that are a main cause at no such point.
    - `roof_quotient` is the worst at head height over the roof, if an antenna stands on that roof.
    - `notes` say what had to be assumed, and `methods` which methods of calculation were used.
    - `short_of_far_zone` has the sites that are too near for their method to be more than indicative.
    - `all_on_quotient` also counts the sets that the rule for radio centres leaves out, where there are any.
    """

    quotient: float
    latitude: float
    longitude: float
    height_m: float
    storey: int | None
    marginal: bool
    background: float
    shares: dict[Emitter, float]
    responsible: dict[Emitter, float]
    roof_quotient: float | None
    notes: tuple[str, ...]
    methods: tuple[str, ...]
    short_of_far_zone: tuple[Emitter, ...]
    all_on_quotient: float | None
    ground_elevation_m: float | None
    contributors: frozenset[Emitter] = frozenset()

    @property
    def roles(self) -> dict[Emitter, Role]:
        """Each responsible site's role: the stronger one over the whole building."""
        return {
            emitter: "contributor" if emitter in self.contributors else "main_cause" for emitter in self.responsible
        }

    def summary(self) -> ExposureSummary:
        """The figures that name no site."""
        by_site = ("shares", "responsible", "contributors")
        figures = {name: value for name, value in vars(self).items() if name not in by_site}
        figures["short_of_far_zone"] = bool(self.short_of_far_zone)
        return ExposureSummary(**figures)


def judged_height_m(building: Building, rules: RuleSet) -> float:
    """The building's stated height, or else the rule set's for a building of unknown height."""
    stated = building.stated_height_m
    return rules.values.unknown_height_m.value if stated is None else stated


def roof_losses_db(building: Building, rules: RuleSet) -> tuple[float, float]:
    """The loss through the building's roof, for the quotient and for the worst case.

    A roof that is not stated has the rule set's loss, or for the worst case none if that is only our own default.
    """
    if building.roof is not None:
        return ROOF_LOSSES_DB[building.roof], ROOF_LOSSES_DB[building.roof]
    loss = rules.values.roof_loss_db
    return loss.value, 0.0 if loss.standing == "default" else loss.value


def tile_of_building(building: Building) -> int:
    """The tile with which a building is assessed: that of its footprint's first corner."""
    longitude, latitude = shapely.get_coordinates(building.footprint)[0]
    return tile_of(latitude, longitude)


def plan_of(footprint: Footprint, frame: Frame) -> Footprint:
    """The footprint in metres in the frame.

    Parts that overlap or cross are joined, so that inside and outside are well defined.
    """
    plan = frame.to_metres(footprint)
    if plan.is_valid:
        return plan
    repaired = shapely.make_valid(plan, method="structure", keep_collapsed=False)
    return repaired if isinstance(repaired, Footprint) and not repaired.is_empty else plan


class BuildingField:
    """One building among the sites that reach it, laid out for the kernels. `exposure` assesses it.

    The argument `emitters` is the list that the scene was made from. The attribute keeps those in reach, and the
    SITE row of `blocks` numbers them. `hosted` has the numbers of the sources that stand on the roof. The worst case
    takes its sources from `tile`, or else from `emitters` alone.
    """

    def __init__(
        self,
        building: Building,
        emitters: Sequence[Emitter],
        scene: Scene,
        rules: RuleSet,
        terrain: Terrain = LEVEL_GROUND,
        tile: TileSources | None = None,
    ) -> None:
        self.building, self.rules, self.scene = building, rules, scene
        self._tile = tile or TileSources(
            list(emitters), SitesOnAir(emitters, NO_OTHER_SITES), scene.frame, *enclose_shape(building.footprint), rules
        )
        self.plan = plan_of(building.footprint, scene.frame)
        self.height_m = judged_height_m(building, rules)
        self.ground_m, self._may_be_on_roof = ground_and_doubt(building, terrain)
        self._in_reach = in_reach = shapely.distance(self.plan, scene.centres) <= scene.reaches[:, 2]
        self.emitters = [emitters[index] for index in np.flatnonzero(in_reach).tolist()]
        self.background = float(scene.reaches[in_reach, 3].max(initial=0))
        counted = in_reach[scene.site_of_source]
        overhead = over_footprint(self.plan, scene.rows) & (not self.is_open_area)
        # An antenna on the roof shares the building's ground, though the terrain at the two may differ a little.
        on_same_ground = np.flatnonzero(overhead) if building.ground_elevation_m is None else None
        self._has_mixed_ground = bool((np.isnan(scene.grounds_m[counted]) != (self.ground_m is None)).any())
        self._all_on_rows = scene.seen_from(self.ground_m, on_same_ground)[counted]
        self._all_on_rows[:, layout.SITE] = (np.cumsum(in_reach) - 1)[scene.site_of_source[counted]]
        self.blocks = layout.to_blocks(self._all_on_rows)
        # The sets that a radio centre leaves idle stay in their places, with no strength.
        self.blocks[:, layout.WEIGHT] *= 1 - self.blocks[:, layout.IDLE]
        overhead_sources = np.flatnonzero(overhead[counted])
        is_above_roof = self._all_on_rows[overhead_sources, layout.UP] >= np.float32(self.height_m)
        self.hosted, self._encloses_antenna = overhead_sources[is_above_roof], not is_above_roof.all()
        top_m = max(self.height_m, HEAD_HEIGHT_M)
        self.prism = prism_of(self.plan, HEAD_HEIGHT_M, top_m, self.hosted, roof_losses_db(building, rules)[0])
        self._followed_terrain = terrain if self.is_open_area and building.ground_elevation_m is None else LEVEL_GROUND
        if self._followed_terrain.patches and self.ground_m is not None:
            self.prism = self.prism._replace(relief=relief_of(self.plan.bounds, scene.frame, terrain, self.ground_m))

    @property
    def is_open_area(self) -> bool:
        """Whether this is open ground, such as a playground, and no building with walls."""
        return self.height_m < HEAD_HEIGHT_M

    def exposure(self) -> Exposure:
        """Searches the building for its worst point and its responsible sites."""
        point, shares = self._worst_point(self.prism, self.blocks)
        quotient = float(shares.sum()) + self.background
        all_on = self._all_on_quotient()
        responsible, contributors = self._responsible(shares) if quotient > 1 else ({}, frozenset())
        latitude, longitude = self.scene.frame.place(point[0], point[1])
        here_m = self._followed_terrain.elevation_m(float(latitude[0]), float(longitude[0]))
        return Exposure(
            quotient=quotient,
            latitude=float(latitude[0]),
            longitude=float(longitude[0] + 180) % 360 - 180,
            height_m=float(point[2]),
            storey=None if self.is_open_area else int(min(point[2], self.height_m - 1e-3) // STOREY_M) + 1,
            marginal=quotient >= self.rules.values.marginal_quotient.value or (all_on or 0) > 1,
            background=self.background,
            shares=dict(zip(self.emitters, shares.tolist(), strict=False)),
            responsible=responsible,
            roof_quotient=self._roof_quotient() if len(self.hosted) else None,
            notes=tuple(self._notes()),
            methods=tuple(sorted(frozenset().union(*(emitter.methods for emitter in self.emitters)))),
            short_of_far_zone=self._short_of_far_zone(),
            all_on_quotient=all_on,
            ground_elevation_m=self.ground_m if here_m is None else here_m,
            contributors=contributors,
        )

    def worst_case(self, quotient: float) -> WorstCase:
        """Searches the building for its worst case. `quotient` is that of its `exposure`."""
        return worst_case_of(self._place(), self._tile, self._in_reach, quotient)

    def may_get(self, share: float) -> bool:
        """Whether the sites in reach together give this much anywhere on the building, in the worst case."""
        return may_give(self._place(), self._tile, self._in_reach, share)

    def _place(self) -> Place:
        # A storey's walls begin at its floor. On the ground floor an antenna counts however low it hangs.
        bottom_m = float(self.prism.faces[-1, 2] - self.prism.faces[-1, 7])
        return Place(
            plan=self.plan,
            prism=self.prism,
            inside_m=(bottom_m if bottom_m > HEAD_HEIGHT_M + 1e-6 else 0.0, self.prism.top_m),
            roof_m=self.height_m,
            worst_roof_db=roof_losses_db(self.building, self.rules)[1],
            ground_m=self.ground_m,
            shares_ground=self.building.ground_elevation_m is None,
            is_open_area=self.is_open_area,
            background=self.background,
            has_doubtful_ground=self._may_be_on_roof,
        )

    def sites_giving(self, share: float) -> dict[Emitter, float]:
        """The sites that have this share or more anywhere on the building, over the limit or not, and their shares."""
        found = np.zeros(max(len(self.emitters), 1))
        find_sites(self.blocks, self.scene.table, self.prism, -1.0, share, False, found)
        return self._by_emitter(found)

    def _worst_point(self, prism: Prism, blocks: layout.Blocks) -> tuple[Floats, Floats]:
        """East, north and up of the prism's worst point, and each site's share there."""
        return worst_point(blocks, self.scene.table, prism, self.background, max(len(self.emitters), 1))

    def _all_on_quotient(self) -> float | None:
        """The worst quotient with a radio centre's idle sets on too; None if there are none."""
        if not self._all_on_rows[:, layout.IDLE].any():
            return None
        return float(self._worst_point(self.prism, layout.to_blocks(self._all_on_rows))[1].sum()) + self.background

    def _short_of_far_zone(self) -> tuple[Emitter, ...]:
        """The sites with a source whose far zone begins beyond the nearest part of the building."""
        west, south, east, north = self.plan.bounds
        rows, (x, y, far_m) = self._all_on_rows, self._all_on_rows[:, [layout.EAST, layout.NORTH, layout.FAR_ZONE]].T
        rows = rows[(west - far_m < x) & (x < east + far_m) & (south - far_m < y) & (y < north + far_m)]
        if not len(rows):
            return ()
        level_m = shapely.distance(self.plan, shapely.points(rows[:, [layout.EAST, layout.NORTH]]))
        above_m = rows[:, layout.UP] - rows[:, layout.UP].clip(0, self.prism.top_m)
        is_short = np.hypot(level_m, above_m) < rows[:, layout.FAR_ZONE]
        return tuple(self.emitters[int(site)] for site in np.unique(rows[is_short, layout.SITE]))

    def _responsible(self, shares: Floats) -> tuple[dict[Emitter, float], frozenset[Emitter]]:
        """The responsible sites with their shares, and the contributors among them. `shares` are at the worst point."""
        share = self.rules.values.responsible_share.value
        found, is_main = np.zeros(len(shares)), np.zeros(len(shares), np.bool_)
        for index, role in roles_of(dict(enumerate(shares.tolist())), share).items():
            found[index], is_main[index] = shares[index], role == "main_cause"
        find_sites(self.blocks, self.scene.table, self.prism, 1 - self.background, share, True, found, is_main)
        return self._by_emitter(found), frozenset(self._by_emitter(found * ~is_main))

    def _by_emitter(self, shares: Floats) -> dict[Emitter, float]:
        """The shares that are above zero, by emitter."""
        return {self.emitters[index]: float(shares[index]) for index in np.flatnonzero(shares)}

    def _roof_quotient(self) -> float:
        """The worst quotient at head height over the roof, where nothing shields."""
        level_m = self.height_m + HEAD_HEIGHT_M
        roof = prism_of(self.plan, level_m, level_m, _NONE_HOSTED, 0)
        return float(self._worst_point(roof, self.blocks)[1].sum()) + self.background

    def _notes(self) -> Iterator[str]:
        """A sentence for each thing that the result had to assume about this building."""
        if self.building.stated_height_m is None:
            yield f"height unknown: taken as {self.height_m:g} m"
        if self._has_mixed_ground:
            yield "a ground elevation is unknown: the building and that antenna are taken as on level ground"
        if self._may_be_on_roof:
            yield "the terrain may have this building's roof in place of its ground: give its ground elevation"
        if self._encloses_antenna:
            yield "an antenna is inside the building: no loss is counted for it"


def building_fields(
    buildings: Sequence[Building],
    index: EmitterIndex,
    rules: RuleSet,
    terrain: Terrain = LEVEL_GROUND,
    others: OtherSites = NO_OTHER_SITES,
) -> Iterator[tuple[int, BuildingField]]:
    """Each building's position in the list and its `BuildingField`, tile by tile.

    A tile's buildings share one scene in the tile's own frame, so a result does not depend on what else is in the list.
    For the worst case, `index` and `others` together must hold every site within 50 km.
    """
    tiles: dict[int, list[int]] = defaultdict(list)
    for position, building in enumerate(buildings):
        tiles[tile_of_building(building)].append(position)
    sites = SitesOnAir(index.emitters, others)
    for tile, positions in tiles.items():
        centre, radius_m = enclose_shape([buildings[p].footprint for p in positions])
        emitters = index.reaching(centre, radius_m)
        scene = scene_of(emitters, tile_frame(tile), rules)
        sources = TileSources(emitters, sites, scene.frame, centre, radius_m, rules)
        for position in positions:
            yield position, BuildingField(buildings[position], emitters, scene, rules, terrain, sources)


def exposures(
    buildings: Sequence[Building], index: EmitterIndex, rules: RuleSet, terrain: Terrain = LEVEL_GROUND
) -> list[Exposure]:
    """Each building's exposure, in the list's order."""
    results = {
        position: building_field.exposure()
        for position, building_field in building_fields(buildings, index, rules, terrain)
    }
    return [results[position] for position in range(len(buildings))]
