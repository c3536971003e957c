"""Building jobs: the exposure of the stale buildings in a tile, which is a small square of the map.

The step before is `routing`, which marks buildings stale and enqueues one job for each tile. `jobs` claims a batch of
those, and calls `load`, `compute` and `store` in turn. The step after is
`workers.evidence.building_verdicts`, which sets the results against any readings in the transaction that stores them.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypedDict
from uuid import UUID

from sqlalchemy import Connection, Row
from sqlalchemy.dialects.postgresql import insert

from exposure import ENGINE_VERSION
from exposure.assessment.building_tolerance import drift_allowed
from exposure.assessment.buildings import BuildingField
from exposure.assessment.verdicts import Verdict, verdicts
from exposure.assessment.worst_case.buildings import MARGIN
from exposure.assessment.worst_case.distant_sites import NO_OTHER_SITES, OtherSites
from exposure.model.doubts import Doubt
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
from workers.compliance import building_changes, findings, obligations, unproven_sites
from workers.compliance.audit_log import ChangeContext
from workers.compliance.findings import Finding
from workers.compliance.violations import Origin
from workers.evidence import building_verdicts
from workers.evidence.building_verdicts import Calculated
from workers.inputs.distant_sites import other_sites
from workers.inputs.snapshots import SiteSnapshot, routed_rules, sites_reaching
from workers.pipeline import drift


class _ConflictRow(TypedDict):
    """A row of `conflict`: a violation that there would be, if a planned antenna or building were there."""

    building_id: int
    site_id: int
    kind: str
    quotient: float


class _NearbyBuildingRow(TypedDict):
    """A row of `nearby_building`: a change to a building that obliges a site to measure."""

    building_id: int
    site_id: int
    event_id: int
    share: float


@dataclass
class _Outcome:
    """All that is to be stored for one building."""

    state: Row[Any]
    calculated: Calculated
    # The sites in reach, in the order of the verdict's shares.
    site_ids: list[int]
    findings: list[Finding] = field(default_factory=list)
    conflicts: list[_ConflictRow] = field(default_factory=list)
    sites_to_measure: list[_NearbyBuildingRow] = field(default_factory=list)

    @property
    def verdict(self) -> Verdict:
        return self.calculated.verdict


@dataclass
class TileJobs:
    """The jobs for some tiles, with their inputs. An emitter made from a snapshot has its site's id as its code."""

    tiles: Sequence[int]
    rules_digest: UUID
    rules: RuleSet
    # The stale buildings' rows of `building_state`, and in the same order the buildings themselves.
    states: Sequence[Row[Any]]
    buildings: list[Building]
    sites: list[SiteSnapshot]
    terrain: Terrain
    # By building, the events since its last assessment that oblige nearby sites to measure.
    obliging_event_ids: dict[int, list[int]]
    # Each of those buildings, paired with each incomputable site near it.
    incomputable_sites: list[Row[Any]]
    outcomes: list[_Outcome] = field(default_factory=list)
    # The rest of the sites within 50 km, as they were when this was the latest site version.
    others: OtherSites = NO_OTHER_SITES
    site_version_id: int = 0

    @classmethod
    def load(cls, connection: Connection, tiles: Sequence[int]) -> "TileJobs":
        """Reads the tiles' stale buildings as they were routed, and the snapshots of the sites that reach them."""
        digest, rules = routed_rules(connection)
        states = run(connection, "assessment.stale_buildings", tiles=list(tiles)).all()
        buildings, footprints = [records.building_of(state.after) for state in states], defaultdict(list)
        for state, building in zip(states, buildings, strict=True):
            footprints[state.tile].append(building.footprint)
        circles = [Circle.around(in_tile) for in_tile in footprints.values()]
        sites, terrain = sites_reaching(connection, circles, digest, rules), terrain_within(connection, circles)
        obliging_event_ids = building_changes.since_last_assessment(connection, states, rules)
        incomputable_sites = building_changes.incomputable_sites_near(connection, list(obliging_event_ids))
        jobs = cls(tiles, digest, rules, states, buildings, sites, terrain, obliging_event_ids, incomputable_sites)
        jobs.others = other_sites(connection, circles, [site.site_id for site in sites])
        jobs.site_version_id = run(connection, "distant_sites.latest_version_id").scalar_one()
        return jobs

    def compute(self) -> Iterator[int]:
        """Assesses each building, and gives a tile's number as soon as its last building is done."""
        buildings_left = dict.fromkeys(self.tiles, 0)
        for state in self.states:
            buildings_left[state.tile] += 1
        yield from (tile for tile in self.tiles if not buildings_left[tile])
        digests = building_verdicts.equipment_by_code(self.sites)
        site_emitters = [(site.live, site.planned) for site in self.sites]
        assessed = verdicts(self.buildings, site_emitters, self.rules, self.terrain, self.others)
        for position, building_field, verdict in assessed:
            state = self.states[position]
            self.outcomes.append(self._outcome(state, building_field, verdict, digests))
            buildings_left[state.tile] -= 1
            if not buildings_left[state.tile]:
                yield state.tile

    def store(self, connection: Connection, keys: Collection[int], change_context: ChangeContext) -> None:
        """Stores the results of the tiles in `keys`, and the violations, conflicts and obligations that follow."""
        done = [outcome for outcome in self.outcomes if outcome.state.tile in keys]
        building_ids, digests = [outcome.state.building_id for outcome in done], self._digests()
        # A protocol that is being imported may be changing these buildings' violations, under the same lock.
        run(connection, "violations.lock_buildings", ids=building_ids)
        run(connection, "assessment.delete_building_results", ids=building_ids)
        results = [self._result_row(outcome, digests) for outcome in done]
        run(connection, "assessment.save_building_results", rows=to_json(results))
        drift.enqueue_overtaken(connection, building_ids, change_context)

        calculated = {outcome.state.building_id: outcome.calculated for outcome in done}
        _, cleared_ids = building_verdicts.store(connection, calculated, self.rules, Origin(change_context))

        if conflicts := [row for outcome in done for row in outcome.conflicts]:
            connection.execute(insert(Conflict), conflicts)
        if sites_to_measure := [row for outcome in done for row in outcome.sites_to_measure]:
            connection.execute(insert(NearbyBuilding), sites_to_measure)
        new_findings = [finding for outcome in done for finding in outcome.findings]
        site_ids = findings.reconcile(connection, building_ids, new_findings, self.rules, change_context)
        if site_ids := site_ids | {row["site_id"] for row in sites_to_measure}:
            obligations.refresh(connection, site_ids, self.rules, bulk=change_context.bulk, since=change_context.since)
        if cleared_ids:
            proven_ids = run(connection, "clearances.sites_with_worst_case_over", ids=list(cleared_ids)).scalars().all()
            unproven_sites.forget_proven(connection, proven_ids)

    def _digests(self) -> dict[str, UUID]:
        """The digest of each site's snapshot, by its emitter's code."""
        return {str(site.site_id): site.digest for site in self.sites}

    def _outcome(
        self, state: Row[Any], building_field: BuildingField, verdict: Verdict, digests: Mapping[str, UUID]
    ) -> _Outcome:
        """What the verdict on one building means for the sites around it. `digests` are those of their equipment."""
        building, exposure, building_id = building_field.building, verdict.exposure, state.building_id
        outcome = _Outcome(
            state, Calculated.of(building_field, verdict, digests), [int(emitter.code) for emitter in exposure.shares]
        )
        unproven = ((code, "not_proven", verdict.worst_case.value) for code in verdict.unproven)
        for code, kind, quotient in (*findings.at_building(building, exposure, self.rules), *unproven):
            finding = Finding(int(code), building_id, kind, quotient, building, state.event_id, outcome.site_ids)
            outcome.findings.append(finding)
        for (code, kind), quotient in verdict.conflicts.items():
            outcome.conflicts.append(
                _ConflictRow(building_id=building_id, site_id=int(code), kind=kind, quotient=quotient)
            )
        if building_id in self.obliging_event_ids and self.rules.protects(building.use):
            outcome.sites_to_measure = self._sites_to_measure(building_id, building_field)
        return outcome

    def _sites_to_measure(self, building_id: int, building_field: BuildingField) -> list[_NearbyBuildingRow]:
        """The sites that a change to this building obliges: those with a large enough share, or an unknown one."""
        shares = {row.site_id: 0.0 for row in self.incomputable_sites if row.building_id == building_id}
        for emitter, share in building_field.sites_giving(self.rules.duties.nearby_share.value).items():
            shares[int(emitter.code)] = share
        return [
            {"building_id": building_id, "site_id": site_id, "event_id": event_id, "share": share}
            for site_id, share in shares.items()
            for event_id in self.obliging_event_ids[building_id]
        ]

    def _result_row(self, outcome: _Outcome, digests: Mapping[str, UUID]) -> Json:
        """A row of `building_result` as JSON, with the tolerance and the drift limit for `building_state`."""
        exposure, worst_case = outcome.verdict.exposure, outcome.verdict.worst_case
        return vars(outcome.verdict.summary()) | {
            "building_id": outcome.state.building_id,
            "event_id": outcome.state.event_id,
            "tolerance": outcome.verdict.tolerance,
            "drift_limit": outcome.state.drift + drift_allowed(worst_case, outcome.verdict.tolerance),
            "site_ids": outcome.site_ids,
            "shares": list(exposure.shares.values()),
            "snapshots": [digests[emitter.code] for emitter in exposure.shares],
            "rules": self.rules_digest,
            "engine_version": ENGINE_VERSION,
            "doubts": [_stored_doubt(doubt) for doubt in worst_case.doubts],
            "worst_case_margin": MARGIN,
            "site_version_id": self.site_version_id,
        }


def _stored_doubt(doubt: Doubt) -> Json:
    """A doubt as it is stored: without the fields that follow from the others, and with its effect to four places."""
    grounds_m = {"antenna_ground_m": doubt.antenna_ground_m, "place_ground_m": doubt.place_ground_m}
    stored = {"kind": doubt.kind, "site": doubt.site, "effect": round(doubt.effect, 4), "proves": doubt.proves}
    return stored | {name: ground_m for name, ground_m in grounds_m.items() if ground_m is not None}
