"""Cumulative exposure of buildings, and who is responsible for it."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import shapely
from numpy.typing import NDArray

from exposure.assessment.emitters import Emitter, EmitterIndex
from exposure.assessment.scene import Scene, scene_of
from exposure.kernels import memory_layout as at
from exposure.kernels.building_search import find_sites, worst_point
from exposure.kernels.building_surfaces import Prism, prism_of
from exposure.kernels.ground_grid import relief_of
from exposure.model.geodesy import Floats, Frame, enclose_shape, tile_frame, tile_of
from exposure.model.records import HEAD_HEIGHT_M, STOREY_M, Building, Footprint
from exposure.model.terrain import LEVEL_GROUND, Terrain
from exposure.regulations.rules import RuleSet

_NONE_HOSTED = np.empty(0, np.intp)


@dataclass(frozen=True)
class ExposureSummary:
    """A building's exposure without the sites' shares, as it is stored and listed. The fields are `Exposure`'s."""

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


@dataclass(frozen=True)
class Exposure:
    """The worst point. `shares` has every site in reach; `responsible` has a share at a point over the limit.

    `all_on_quotient` also counts the sets that the rule for radio centres leaves out, where there are any.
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

    def summary(self) -> ExposureSummary:
        """The figures that name no site."""
        figures = {name: value for name, value in vars(self).items() if name not in ("shares", "responsible")}
        figures["short_of_far_zone"] = bool(self.short_of_far_zone)
        return ExposureSummary(**figures)


def judged_height_m(building: Building, rules: RuleSet) -> float:
    stated = building.stated_height_m
    return rules.values.unknown_height_m.value if stated is None else stated


def ground_of(building: Building, terrain: Terrain) -> float | None:
    """The elevation as stated, else the terrain's in the middle of the footprint."""
    if building.ground_elevation_m is not None or not terrain.patches:
        return building.ground_elevation_m
    centre, _ = enclose_shape(building.footprint)
    return terrain.elevation_m(centre.latitude, centre.longitude)


def tile_of_building(building: Building) -> int:
    longitude, latitude = shapely.get_coordinates(building.footprint)[0]
    return tile_of(latitude, longitude)


def plan_of(footprint: Footprint, frame: Frame) -> Footprint:
    """The footprint in metres. Parts that overlap or cross are joined, so that inside and outside are well defined."""
    plan = frame.to_metres(footprint)
    if plan.is_valid:
        return plan
    repaired = shapely.make_valid(plan, method="structure", keep_collapsed=False)
    return repaired if isinstance(repaired, Footprint) and not repaired.is_empty else plan


class BuildingField:
    """One building among the sites that reach it."""

    def __init__(
        self,
        building: Building,
        emitters: Sequence[Emitter],
        scene: Scene,
        rules: RuleSet,
        terrain: Terrain = LEVEL_GROUND,
    ) -> None:
        self.building, self.rules, self.scene = building, rules, scene
        self.plan = plan_of(building.footprint, scene.frame)
        self.height_m, self.ground_m = judged_height_m(building, rules), ground_of(building, terrain)
        in_reach = shapely.distance(self.plan, scene.centres) <= scene.reaches[:, 2]
        self.emitters = [emitters[index] for index in np.flatnonzero(in_reach).tolist()]
        self.background = float(scene.reaches[in_reach, 3].max(initial=0))
        counted = in_reach[scene.site_of_source]
        overhead = self._over_footprint(scene.rows)
        # The terrain may differ a little between a building's middle and the antenna on its roof.
        level = np.flatnonzero(overhead) if building.ground_elevation_m is None else None
        self._has_mixed_ground = bool((np.isnan(scene.grounds_m[counted]) != (self.ground_m is None)).any())
        # The sets that a radio centre leaves idle stay in their places, with no strength.
        self._all_on = scene.seen_from(self.ground_m, level)[counted]
        self._all_on[:, at.SITE] = (np.cumsum(in_reach) - 1)[scene.site_of_source[counted]]
        self.blocks = at.to_blocks(self._all_on)
        self.blocks[:, at.WEIGHT] *= 1 - self.blocks[:, at.IDLE]
        over = np.flatnonzero(overhead[counted])
        above = self._all_on[over, at.UP] >= np.float32(self.height_m)
        self.hosted, self._encloses_antenna = over[above], not above.all()
        top_m = max(self.height_m, HEAD_HEIGHT_M)
        self.prism = prism_of(self.plan, HEAD_HEIGHT_M, top_m, self.hosted, rules.values.roof_loss_db.value)
        self._follows = terrain if self.is_open_area and building.ground_elevation_m is None else LEVEL_GROUND
        if self._follows.patches and self.ground_m is not None:
            self.prism = self.prism._replace(relief=relief_of(self.plan.bounds, scene.frame, terrain, self.ground_m))

    @property
    def is_open_area(self) -> bool:
        return self.height_m < HEAD_HEIGHT_M

    def exposure(self) -> Exposure:
        point, shares = self._worst(self.prism, self.blocks)
        quotient = float(shares.sum()) + self.background
        all_on = self._all_on_quotient()
        latitude, longitude = self.scene.frame.place(point[0], point[1])
        here_m = self._follows.elevation_m(float(latitude[0]), float(longitude[0]))
        return Exposure(
            quotient=quotient,
            latitude=float(latitude[0]),
            longitude=float(longitude[0] + 180) % 360 - 180,
            height_m=float(point[2]),
            storey=None if self.is_open_area else int(min(point[2], self.height_m - 1e-3) // STOREY_M) + 1,
            marginal=quotient >= self.rules.values.marginal_quotient.value or (all_on or 0) > 1,
            background=self.background,
            shares=dict(zip(self.emitters, shares.tolist(), strict=False)),
            responsible=self._responsible(shares) if quotient > 1 else {},
            roof_quotient=self._roof_quotient() if len(self.hosted) else None,
            notes=tuple(self._notes()),
            methods=tuple(sorted(frozenset().union(*(emitter.methods for emitter in self.emitters)))),
            short_of_far_zone=self._short_of_far_zone(),
            all_on_quotient=all_on,
            ground_elevation_m=self.ground_m if here_m is None else here_m,
        )

    def sites_giving(self, share: float) -> dict[Emitter, float]:
        """The sites that have this share or more anywhere on the building, over the limit or not."""
        return self._find(-1.0, share, False, np.zeros(max(len(self.emitters), 1)))

    def _over_footprint(self, rows: at.Singles) -> NDArray[np.bool_]:
        west, south, east, north = self.plan.bounds
        x, y = rows[:, at.EAST], rows[:, at.NORTH]
        over = (west <= x) & (x <= east) & (south <= y) & (y <= north) & (not self.is_open_area)
        if over.any():
            over[over] = shapely.contains_xy(self.plan, x[over], y[over])
        return over

    def _worst(self, prism: Prism, blocks: at.Blocks) -> tuple[Floats, Floats]:
        return worst_point(blocks, self.scene.table, prism, self.background, max(len(self.emitters), 1))

    def _all_on_quotient(self) -> float | None:
        if not self._all_on[:, at.IDLE].any():
            return None
        return float(self._worst(self.prism, at.to_blocks(self._all_on))[1].sum()) + self.background

    def _short_of_far_zone(self) -> tuple[Emitter, ...]:
        west, south, east, north = self.plan.bounds
        rows, (x, y, far_m) = self._all_on, self._all_on[:, [at.EAST, at.NORTH, at.FAR_ZONE]].T
        rows = rows[(west - far_m < x) & (x < east + far_m) & (south - far_m < y) & (y < north + far_m)]
        if not len(rows):
            return ()
        level_m = shapely.distance(self.plan, shapely.points(rows[:, [at.EAST, at.NORTH]]))
        is_short = np.hypot(level_m, rows[:, at.UP] - rows[:, at.UP].clip(0, self.prism.top_m)) < rows[:, at.FAR_ZONE]
        return tuple(self.emitters[int(site)] for site in np.unique(rows[is_short, at.SITE]))

    def _responsible(self, shares: Floats) -> dict[Emitter, float]:
        share = self.rules.values.responsible_share.value
        at_worst = np.where(shares >= min(share, shares.max()), shares, 0)
        return self._find(1 - self.background, share, True, at_worst)

    def _find(self, over: float, share: float, or_largest: bool, found: Floats) -> dict[Emitter, float]:
        find_sites(self.blocks, self.scene.table, self.prism, over, share, or_largest, found)
        return {self.emitters[index]: float(found[index]) for index in np.flatnonzero(found)}

    def _roof_quotient(self) -> float:
        level_m = self.height_m + HEAD_HEIGHT_M
        roof = prism_of(self.plan, level_m, level_m, _NONE_HOSTED, 0)
        return float(self._worst(roof, self.blocks)[1].sum()) + self.background

    def _notes(self) -> Iterator[str]:
        if self.building.stated_height_m is None:
            yield f"height unknown: taken as {self.height_m:g} m"
        if self._has_mixed_ground:
            yield "a ground elevation is unknown: the building and that antenna are taken as on level ground"
        if self._encloses_antenna:
            yield "an antenna is inside the building: no loss is counted for it"


def building_fields(
    buildings: Sequence[Building], index: EmitterIndex, rules: RuleSet, terrain: Terrain = LEVEL_GROUND
) -> Iterator[tuple[int, BuildingField]]:
    """Each building's position in the list, and its setting. A result does not depend on what else is in the list."""
    tiles: dict[int, list[int]] = defaultdict(list)
    for position, building in enumerate(buildings):
        tiles[tile_of_building(building)].append(position)
    for tile, positions in tiles.items():
        centre, radius_m = enclose_shape([buildings[p].footprint for p in positions])
        emitters = index.reaching(centre, radius_m)
        scene = scene_of(emitters, tile_frame(tile), rules)
        for position in positions:
            yield position, BuildingField(buildings[position], emitters, scene, rules, terrain)


def exposures(
    buildings: Sequence[Building], index: EmitterIndex, rules: RuleSet, terrain: Terrain = LEVEL_GROUND
) -> list[Exposure]:
    results = {
        position: building_field.exposure()
        for position, building_field in building_fields(buildings, index, rules, terrain)
    }
    return [results[position] for position in range(len(buildings))]
