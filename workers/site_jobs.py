"""The job for one site: its zones, and what stands around it. Zones whose inputs are unchanged are kept."""

from dataclasses import dataclass, field

import shapely
from sqlalchemy import Connection, delete, insert, select

from exposure import ENGINE_VERSION
from exposure.emitters import Emitter, EmitterIndex
from exposure.records import Building, Zone
from exposure.rules import RuleSet
from exposure.terrain import LEVEL, Terrain
from exposure.verdicts import barred, is_in_reach, top_of_zones_m
from exposure.zones import zones_of
from registry_schema import records
from registry_schema.circles import Circle
from registry_schema.database import run, to_json
from registry_schema.models import results
from registry_schema.models.base import Json
from registry_schema.models.work import SiteState
from registry_schema.shelves import terrain_within
from workers import approved_zones, obligations
from workers.snapshots import routed_rules, sites_reaching
from workers.steps import Occasion


@dataclass
class SiteJob:
    site_id: int
    rules: RuleSet
    inputs: Json
    emitter: Emitter | None = None
    index: EmitterIndex | None = None
    terrain: Terrain = LEVEL
    has_buildings: bool = False
    is_unchanged: bool = False
    zones: list[Zone] = field(default_factory=list)

    @classmethod
    def load(cls, connection: Connection, site_id: int) -> "SiteJob":
        digest, rules = routed_rules(connection)
        job = cls(site_id, rules, {"rules": str(digest), "engine_version": ENGINE_VERSION})
        state = connection.execute(select(SiteState).where(SiteState.site_id == site_id)).one()
        if state.snapshot is None:
            return job
        sites = sites_reaching(connection, Circle(state.latitude, state.longitude, state.zone_radius_m), digest, rules)
        job.emitter = emitter = next(site.live for site in sites if site.site_id == site_id)
        if emitter is None:
            return job
        digests = {site.live: str(site.digest) for site in sites if site.live}
        job.index = EmitterIndex(digests)
        planned_m = state.planned_height_m or rules.values.planned_height_m.value
        tall = job._around(connection, emitter, emitter.reach_m, taller_than_m=planned_m)
        job.inputs |= {
            "site": digests[emitter],
            "sites": sorted(digests[other] for other in job.index.reaching(emitter.centre, emitter.zone_radius_m)),
            "top_m": top_of_zones_m(emitter, planned_m, list(tall.values()), rules),
        }
        under = Circle(emitter.centre.latitude, emitter.centre.longitude, emitter.zone_radius_m)
        job.terrain = terrain_within(connection, [under])
        job.inputs["terrain"] = [patch.digest for patch in job.terrain.patches]
        # The nearest few almost always settle it.
        job.has_buildings = any(
            is_in_reach(building, emitter)
            for most in (4, None)
            for building in job._around(connection, emitter, emitter.reach_m, planned_too=False, most=most).values()
        )
        stored = connection.scalar(select(results.SiteResult.inputs).where(results.SiteResult.site_id == site_id))
        if stored == job.inputs:
            job.is_unchanged, job.zones = True, records.zones(connection, site_id)
        return job

    def compute(self) -> None:
        if self.emitter and self.index and not self.is_unchanged:
            self.zones = zones_of(self.emitter, self.index, self.rules, self.inputs["top_m"], self.terrain)

    def store(self, connection: Connection, occasion: Occasion) -> None:
        key = {"site_id": self.site_id}
        facts = {"has_zones": bool(self.zones), "has_buildings": self.has_buildings, "inputs": to_json(self.inputs)}
        run(connection, "assessment.save_site", **key, **facts)
        if not self.is_unchanged:
            connection.execute(delete(results.Zone).filter_by(**key))
            if rows := [key | {"kind": z.kind, "height_m": z.height_m, "wkb": z.shape.wkb} for z in self.zones]:
                connection.execute(insert(results.Zone), rows)
            self._examine(connection, occasion)
        connection.execute(delete(results.Conflict).filter_by(**key, kind="protection_zone"))
        if ids := self._barred(connection):
            connection.execute(
                insert(results.Conflict), [key | {"building_id": i, "kind": "protection_zone"} for i in ids]
            )

    def _examine(self, connection: Connection, occasion: Occasion) -> None:
        if self.emitter is None or self.index is None:
            return
        # Zones with an antenna missing must not become the approved ones.
        if self.emitter.problems and approved_zones.stored(connection, self.site_id) is None:
            return
        near = [int(emitter.code) for emitter in self.index.emitters]
        centre, duties = self.emitter.centre, self.rules.duties
        if approved_zones.examine(connection, self.site_id, self.zones, centre, near, duties, occasion):
            obligations.refresh(connection, [self.site_id], self.rules, bulk=occasion.bulk)

    def _barred(self, connection: Connection) -> list[int]:
        boundary = next((zone for zone in self.zones if zone.kind == "protection_boundary"), None)
        if self.emitter is None or boundary is None:
            return []
        radius_m = shapely.hausdorff_distance(self.emitter.centre.to_metres(boundary.shape), shapely.Point(0, 0))
        around = self._around(connection, self.emitter, float(radius_m))
        ids = list(around)
        return [ids[position] for position in barred([boundary], list(around.values()), self.rules)]

    def _around(
        self,
        connection: Connection,
        emitter: Emitter,
        radius_m: float,
        taller_than_m: float = -1,
        planned_too: bool = True,
        most: int | None = None,
    ) -> dict[int, Building]:
        rows = run(
            connection,
            "assessment.buildings_around",
            **Circle(emitter.centre.latitude, emitter.centre.longitude, radius_m).parameters(),
            unknown_m=self.rules.values.unknown_height_m.value,
            taller_than_m=taller_than_m,
            planned_too=planned_too,
            most=most,
        )
        return {row.building_id: records.building_of(row.after) for row in rows}
