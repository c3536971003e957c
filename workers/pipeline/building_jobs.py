"""The jobs for tiles: the exposure of their stale buildings, and the violations and duties that follow."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any
from uuid import UUID

from sqlalchemy import Connection, Row
from sqlalchemy.dialects.postgresql import insert

from exposure import ENGINE_VERSION
from exposure.assessment.buildings import BuildingField, Exposure
from exposure.assessment.storeys import contributors
from exposure.assessment.verdicts import Verdict, verdicts
from exposure.model.records import Building
from exposure.model.terrain import Terrain
from exposure.regulations.rules import RuleSet
from registry_schema import records
from registry_schema.circles import Circle
from registry_schema.database import run, to_json
from registry_schema.models.base import Json
from registry_schema.models.compliance import NearbyBuilding
from registry_schema.models.results import Conflict
from registry_schema.reference_data import terrain_within
from workers.compliance import building_changes, findings, obligations, violations
from workers.compliance.audit_log import ChangeContext
from workers.compliance.findings import Finding
from workers.compliance.violations import ClearanceBasis, ViolationUpdate
from workers.inputs.snapshots import SiteSnapshot, routed_rules, sites_reaching


@dataclass
class _Outcome:
    """One building's."""

    state: Row[Any]
    result: Json
    violations: list[ViolationUpdate] = field(default_factory=list)
    basis: ClearanceBasis | None = None
    findings: list[Finding] = field(default_factory=list)
    conflicts: list[Json] = field(default_factory=list)
    nearby: list[Json] = field(default_factory=list)


@dataclass
class TileJobs:
    tiles: Sequence[int]
    rules_digest: UUID
    rules: RuleSet
    states: Sequence[Row[Any]]
    buildings: list[Building]
    sites: list[SiteSnapshot]
    terrain: Terrain
    news: dict[int, list[int]]
    blind: list[Row[Any]]
    outcomes: list[_Outcome] = field(default_factory=list)

    @classmethod
    def load(cls, connection: Connection, tiles: Sequence[int]) -> "TileJobs":
        digest, rules = routed_rules(connection)
        states = run(connection, "assessment.stale_buildings", tiles=list(tiles)).all()
        buildings, footprints = [records.building_of(state.after) for state in states], defaultdict(list)
        for state, building in zip(states, buildings, strict=True):
            footprints[state.tile].append(building.footprint)
        plots = [Circle.around(in_tile) for in_tile in footprints.values()]
        sites, terrain = sites_reaching(connection, plots, digest, rules), terrain_within(connection, plots)
        unheard = building_changes.since_last_assessment(connection, states, rules)
        blind = building_changes.incomputable_sites_near(connection, list(unheard))
        return cls(tiles, digest, rules, states, buildings, sites, terrain, unheard, blind)

    def compute(self) -> Iterator[int]:
        left = dict.fromkeys(self.tiles, 0)
        for state in self.states:
            left[state.tile] += 1
        yield from (tile for tile in self.tiles if not left[tile])
        digests = {str(site.site_id): site.digest for site in self.sites}
        site_emitters = [(site.live, site.planned) for site in self.sites]
        for position, building_field, verdict in verdicts(self.buildings, site_emitters, self.rules, self.terrain):
            state = self.states[position]
            self.outcomes.append(self._outcome(state, building_field, verdict, digests))
            left[state.tile] -= 1
            if not left[state.tile]:
                yield state.tile

    def store(self, connection: Connection, keys: Collection[int], change_context: ChangeContext) -> None:
        done = [outcome for outcome in self.outcomes if outcome.state.tile in keys]
        ids = [outcome.state.building_id for outcome in done]
        run(connection, "violations.lock_buildings", ids=ids)
        run(connection, "assessment.forget_exposures", ids=ids)
        run(connection, "assessment.save_exposures", rows=to_json([outcome.result for outcome in done]))
        bases = {outcome.state.building_id: outcome.basis for outcome in done if outcome.basis}
        violations.reconcile(
            connection, ids, [move for each in done for move in each.violations], bases, self.rules, change_context
        )
        if conflicts := [row for each in done for row in each.conflicts]:
            connection.execute(insert(Conflict), conflicts)
        if nearby := [row for each in done for row in each.nearby]:
            connection.execute(insert(NearbyBuilding), nearby)
        obliged = findings.reconcile(
            connection, ids, [found for each in done for found in each.findings], self.rules, change_context
        )
        if obliged := obliged | {row["site_id"] for row in nearby}:
            obligations.refresh(connection, obliged, self.rules, bulk=change_context.bulk)

    def _outcome(
        self, state: Row[Any], building_field: BuildingField, verdict: Verdict, digests: dict[str, UUID]
    ) -> _Outcome:
        building, exposure, key = building_field.building, verdict.exposure, state.building_id
        result = {"building_id": key, "event_id": state.event_id, "leeway": verdict.tolerance}
        outcome = _Outcome(state, result | self._result(exposure, digests))
        for site, share in verdict.violations.items():
            outcome.violations.append(ViolationUpdate(int(site), key, "predicted", exposure.quotient, share))
        if verdict.violations:
            snapshots = [digests[emitter.code] for emitter in contributors(exposure, self.rules)]
            outcome.basis = violations.clearance_basis(state.event_id, snapshots, self.rules)
        for site, kind, quotient in findings.at_building(building, exposure, self.rules):
            in_reach = outcome.result["site_ids"]
            outcome.findings.append(Finding(int(site), key, kind, quotient, building, state.event_id, in_reach))
        for (site, kind), quotient in verdict.conflicts.items():
            outcome.conflicts.append({"building_id": key, "site_id": int(site), "kind": kind, "quotient": quotient})
        if key in self.news and self.rules.protects(building.use):
            outcome.nearby = self._obliged(key, building_field)
        return outcome

    def _obliged(self, building_id: int, building_field: BuildingField) -> list[Json]:
        shares = {row.site_id: 0.0 for row in self.blind if row.building_id == building_id}
        shares |= {
            int(e.code): share for e, share in building_field.sites_giving(self.rules.duties.nearby_share.value).items()
        }
        return [
            {"building_id": building_id, "site_id": site_id, "event_id": event_id, "share": share}
            for site_id, share in shares.items()
            for event_id in self.news[building_id]
        ]

    def _result(self, exposure: Exposure, digests: dict[str, UUID]) -> Json:
        return vars(exposure.summary()) | {
            "site_ids": [int(emitter.code) for emitter in exposure.shares],
            "shares": list(exposure.shares.values()),
            "snapshots": [digests[emitter.code] for emitter in exposure.shares],
            "rules": self.rules_digest,
            "engine_version": ENGINE_VERSION,
        }
