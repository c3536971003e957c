"""The job for one tile: the exposure of its stale buildings, and the violations and duties that follow."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any
from uuid import UUID

import shapely
from sqlalchemy import Connection, Row
from sqlalchemy.dialects.postgresql import insert

from exposure import ENGINE_VERSION
from exposure.buildings import Exposure, Setting
from exposure.geodesy import enclose_shape
from exposure.records import Building
from exposure.rules import RuleSet
from exposure.storeys import contributors
from exposure.terrain import LEVEL, Terrain
from exposure.verdicts import Verdict, verdicts
from registry_schema import records
from registry_schema.circles import Circle
from registry_schema.database import run, to_json
from registry_schema.models.base import Json
from registry_schema.models.duties import NearbyBuilding
from registry_schema.models.results import Conflict
from registry_schema.shelves import terrain_within
from workers import findings, news, obligations, violations
from workers.findings import Finding
from workers.snapshots import Frozen, routed_rules, sites_reaching
from workers.steps import Occasion
from workers.violations import Move


@dataclass
class TileJob:
    rules_digest: UUID
    rules: RuleSet
    states: Sequence[Row[Any]]
    buildings: list[Building]
    sites: list[Frozen]
    terrain: Terrain
    news: dict[int, list[int]]
    blind: list[Row[Any]]
    results: list[Json] = field(default_factory=list)
    violations: list[Move] = field(default_factory=list)
    bases: dict[int, Json] = field(default_factory=dict)
    findings: list[Finding] = field(default_factory=list)
    conflicts: list[Json] = field(default_factory=list)
    nearby: list[Json] = field(default_factory=list)

    @classmethod
    def load(cls, connection: Connection, tile: int) -> "TileJob":
        digest, rules = routed_rules(connection)
        states = run(connection, "assessment.stale_buildings", tile=tile).all()
        buildings, sites, terrain = [records.building_of(state.after) for state in states], [], LEVEL
        if buildings:
            centre, radius_m = enclose_shape(shapely.GeometryCollection([b.footprint for b in buildings]))
            plot = Circle(centre.latitude, centre.longitude, radius_m)
            sites, terrain = sites_reaching(connection, plot, digest, rules), terrain_within(connection, [plot])
        unheard = news.unheard(connection, states, rules)
        return cls(
            digest, rules, states, buildings, sites, terrain, unheard, news.blind_sites(connection, list(unheard))
        )

    def compute(self) -> None:
        digests = {site.site_id: site.digest for site in self.sites}
        outlooks = [(site.live, site.planned) for site in self.sites]
        for position, setting, verdict in verdicts(self.buildings, outlooks, self.rules, self.terrain):
            state = self.states[position]
            key = {"building_id": state.building_id}
            self.results.append(key | {"event_id": state.event_id} | self._result(verdict.exposure, digests))
            self._judge(state, setting.building, verdict, digests)
            for (site, kind), quotient in verdict.conflicts.items():
                self.conflicts.append(key | {"site_id": int(site), "kind": kind, "quotient": quotient})
            if state.building_id in self.news and self.rules.protects(setting.building.use):
                self._oblige(state.building_id, setting)

    def store(self, connection: Connection, occasion: Occasion) -> None:
        ids = [state.building_id for state in self.states]
        run(connection, "violations.hold_buildings", ids=ids)
        run(connection, "assessment.forget_exposures", ids=ids)
        run(connection, "assessment.save_exposures", ids=ids, rows=to_json(self.results))
        violations.reconcile(connection, ids, self.violations, self.bases, self.rules, occasion)
        if self.conflicts:
            connection.execute(insert(Conflict), self.conflicts)
        if self.nearby:
            connection.execute(insert(NearbyBuilding), self.nearby)
        obliged = findings.reconcile(connection, ids, self.findings, self.rules, occasion)
        if obliged := obliged | {row["site_id"] for row in self.nearby}:
            obligations.refresh(connection, obliged, self.rules, bulk=occasion.bulk)

    def _oblige(self, building_id: int, setting: Setting) -> None:
        shares = {row.site_id: 0.0 for row in self.blind if row.building_id == building_id}
        shares |= {
            int(e.code): share for e, share in setting.sites_giving(self.rules.duties.nearby_share.value).items()
        }
        self.nearby += [
            {"building_id": building_id, "site_id": site_id, "event_id": event_id, "share": share}
            for site_id, share in shares.items()
            for event_id in self.news[building_id]
        ]

    def _judge(self, state: Row[Any], building: Building, verdict: Verdict, digests: dict[int, UUID]) -> None:
        exposure, key = verdict.exposure, state.building_id
        for site, share in verdict.violations.items():
            self.violations.append(Move(int(site), key, "predicted", exposure.quotient, share))
        if verdict.violations:
            snapshots = [digests[int(emitter.code)] for emitter in contributors(exposure, self.rules)]
            self.bases[key] = violations.basis(state.event_id, snapshots, self.rules)
        for site, kind, quotient in findings.at_building(building, exposure, self.rules):
            in_reach = [int(emitter.code) for emitter in exposure.shares]
            self.findings.append(Finding(int(site), key, kind, quotient, building, state.event_id, in_reach))

    def _result(self, exposure: Exposure, digests: dict[int, UUID]) -> Json:
        site_ids = [int(emitter.code) for emitter in exposure.shares]
        return exposure.described() | {
            "site_ids": site_ids,
            "shares": list(exposure.shares.values()),
            "snapshots": [digests[site_id] for site_id in site_ids],
            "rules": self.rules_digest,
            "engine_version": ENGINE_VERSION,
        }
