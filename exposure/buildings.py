"""Cumulative exposure of buildings, and who is responsible for it."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import shapely
from numpy.typing import NDArray

from exposure import layout as at
from exposure.building_search import find_sites, worst_point
from exposure.emitters import Emitter, EmitterIndex
from exposure.geodesy import Floats, Frame, enclose_shape, tile_frame, tile_of
from exposure.prisms import Prism, prism_of
from exposure.records import HEAD_HEIGHT_M, STOREY_M, Building, Footprint
from exposure.rules import RuleSet
from exposure.scene import Scene, scene_of

_NONE_HOSTED = np.empty(0, np.intp)


@dataclass(frozen=True)
class Exposure:
    """The worst point. `shares` has every site in reach; `responsible` has a share at a point over the limit."""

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


def judged_height_m(building: Building, rules: RuleSet) -> float:
    stated = building.stated_height_m
    return rules.values.unknown_height_m.value if stated is None else stated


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


class Setting:
    """One building among the sites that reach it."""

    def __init__(self, building: Building, emitters: Sequence[Emitter], scene: Scene, rules: RuleSet) -> None:
        self.building, self.rules, self.scene = building, rules, scene
        self.plan = plan_of(building.footprint, scene.frame)
        self.height_m = judged_height_m(building, rules)
        in_reach = shapely.distance(self.plan, scene.centres) <= scene.reaches[:, 2]
        self.emitters = [emitters[index] for index in np.flatnonzero(in_reach).tolist()]
        self.background = float(scene.reaches[in_reach, 3].max(initial=0))
        rows = scene.rows[in_reach[scene.site_of_source]]
        rows[:, at.SITE] = (np.cumsum(in_reach) - 1)[rows[:, at.SITE].astype(np.intp)]
        self.blocks = at.to_blocks(rows)
        self.hosted, self.enclosed = self._on_and_inside(rows)
        top_m = max(self.height_m, HEAD_HEIGHT_M)
        self.prism = prism_of(self.plan, HEAD_HEIGHT_M, top_m, self.hosted, rules.values.roof_loss_db.value)

    @property
    def is_open_area(self) -> bool:
        return self.height_m < HEAD_HEIGHT_M

    def exposure(self) -> Exposure:
        point, shares = self._worst(self.prism)
        quotient = float(shares.sum()) + self.background
        latitude, longitude = self.scene.frame.place(point[0], point[1])
        return Exposure(
            quotient=quotient,
            latitude=float(latitude[0]),
            longitude=float(longitude[0] + 180) % 360 - 180,
            height_m=float(point[2]),
            storey=None if self.is_open_area else int(min(point[2], self.height_m - 1e-3) // STOREY_M) + 1,
            marginal=quotient >= self.rules.values.marginal_quotient.value,
            background=self.background,
            shares=dict(zip(self.emitters, shares.tolist(), strict=False)),
            responsible=self._responsible(shares) if quotient > 1 else {},
            roof_quotient=self._roof_quotient() if len(self.hosted) else None,
            notes=tuple(self._notes()),
        )

    def sites_giving(self, share: float) -> dict[Emitter, float]:
        """The sites that have this share or more anywhere on the building, over the limit or not."""
        return self._find(-1.0, share, False, np.zeros(max(len(self.emitters), 1)))

    def _on_and_inside(self, rows: at.Singles) -> tuple[NDArray[np.intp], list[Emitter]]:
        if self.is_open_area:
            return _NONE_HOSTED, []
        west, south, east, north = self.plan.bounds
        x, y = rows[:, at.EAST], rows[:, at.NORTH]
        over = np.flatnonzero((west <= x) & (x <= east) & (south <= y) & (y <= north))
        over = over[shapely.contains_xy(self.plan, x[over], y[over])]
        above = rows[over, at.UP] >= np.float32(self.height_m)
        return over[above], [self.emitters[int(site)] for site in np.unique(rows[over[~above], at.SITE])]

    def _worst(self, prism: Prism) -> tuple[Floats, Floats]:
        return worst_point(self.blocks, self.scene.table, prism, self.background, max(len(self.emitters), 1))

    def _responsible(self, shares: Floats) -> dict[Emitter, float]:
        share = self.rules.values.responsible_share.value
        at_worst = np.where(shares >= min(share, shares.max()), shares, 0)
        return self._find(1 - self.background, share, True, at_worst)

    def _find(self, over: float, share: float, or_largest: bool, found: Floats) -> dict[Emitter, float]:
        find_sites(self.blocks, self.scene.table, self.prism, over, share, or_largest, found)
        return {self.emitters[index]: float(found[index]) for index in np.flatnonzero(found)}

    def _roof_quotient(self) -> float:
        level_m = self.height_m + HEAD_HEIGHT_M
        return float(self._worst(prism_of(self.plan, level_m, level_m, _NONE_HOSTED, 0))[1].sum()) + self.background

    def _notes(self) -> Iterator[str]:
        if self.building.stated_height_m is None:
            yield f"height unknown: taken as {self.height_m:g} m"
        if self.enclosed:
            yield "an antenna is inside the building: no loss is counted for it"


def settings(buildings: Sequence[Building], index: EmitterIndex, rules: RuleSet) -> Iterator[tuple[int, Setting]]:
    """Each building's position in the list, and its setting. A result does not depend on what else is in the list."""
    tiles: dict[int, list[int]] = defaultdict(list)
    for position, building in enumerate(buildings):
        tiles[tile_of_building(building)].append(position)
    for tile, positions in tiles.items():
        centre, radius_m = enclose_shape(shapely.GeometryCollection([buildings[p].footprint for p in positions]))
        emitters = index.reaching(centre, radius_m)
        scene = scene_of(emitters, tile_frame(tile), rules)
        for position in positions:
            yield position, Setting(buildings[position], emitters, scene, rules)


def exposures(buildings: Sequence[Building], index: EmitterIndex, rules: RuleSet) -> list[Exposure]:
    results = {position: setting.exposure() for position, setting in settings(buildings, index, rules)}
    return [results[position] for position in range(len(buildings))]
