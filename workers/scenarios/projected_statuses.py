"""The statuses of a what-if: each site's status before and after a proposal.

It starts from the stored results, and takes from the comparison only what the proposal affects.
"""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import shapely
from sqlalchemy import Connection, Row

from exposure.assessment.coverage import MARGIN_M, SiteCoverage
from exposure.assessment.site_status.calculated import CalculatedFacts, Omissions
from exposure.assessment.site_status.table import SiteFacts, Status
from exposure.assessment.storeys import contributors
from exposure.assessment.verdicts import top_of_zones_m
from exposure.assessment.zone_tolerance import zones_still_hold
from exposure.model.records import Zone
from exposure.planning.comparisons import Comparison
from registry_schema import records
from registry_schema.database import run
from workers.compliance.building_changes import is_as_measured
from workers.inputs.areas import StudyArea
from workers.inputs.incomputable_places import omissions_around
from workers.inputs.snapshots import SnapshotWriter

# The positions in a comparison's pairs of verdicts.
_BEFORE, _AFTER = 0, 1


@dataclass(frozen=True)
class ProjectedStatus:
    """A site's status, its reason if it has one, and the codes of the buildings of its violations.

    `status` is null for a site that does not exist yet. `unproven` has the buildings, other than those, where the site
    has a part in a worst case over 1 that no measurement has cleared.
    """

    status: Status | None
    reason: str | None
    violations: list[str]
    unproven: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class ProjectedSite:
    """A site's status before and after a proposal."""

    site: str
    operator: str | None
    region: str | None
    before: ProjectedStatus
    after: ProjectedStatus


@dataclass(frozen=True)
class _Stored:
    """What the registry holds on the study area's sites, by code."""

    # Each site's row of `planning.site_facts`.
    sites: dict[str, Row[Any]]
    # By site and building.
    violation_states: dict[str, dict[str, str]]
    unproven: dict[str, set[str]]
    omissions: Omissions


def projected_sites(connection: Connection, area: StudyArea, comparison: Comparison) -> list[ProjectedSite]:
    """Every site of the study area, in the order of their codes, whether or not its status changes.

    The comparison must have been through `with_clearances`.
    """
    stored = _load_stored(connection, area, comparison)
    facts = [
        CalculatedFacts(calculation, stored.omissions.places_for(calculation))
        for calculation in (comparison.before, comparison.after)
    ]
    projection = _Projection(connection, area, comparison, stored, facts)
    before, after = projection.statuses(_BEFORE), projection.statuses(_AFTER)
    return [
        ProjectedSite(code, site.operator, site.region, before.get(code, ProjectedStatus(None, None, [])), after[code])
        for code, site in sorted(comparison.after.sites.items())
    ]


def _load_stored(connection: Connection, area: StudyArea, comparison: Comparison) -> _Stored:
    site_ids, codes = list(area.site_ids.values()), {site_id: code for code, site_id in area.site_ids.items()}
    stored = _Stored(
        {row.code: row for row in run(connection, "planning.site_facts", ids=site_ids)},
        defaultdict(dict),
        defaultdict(set),
        omissions_around(connection, comparison.before, comparison.after),
    )
    for row in run(connection, "planning.open_violations", ids=site_ids):
        stored.violation_states[codes[row.site_id]][row.building] = row.state
    for row in run(connection, "planning.unproven", ids=site_ids):
        stored.unproven[codes[row.site_id]].add(row.building)
    return stored


@dataclass(frozen=True)
class _Projection:
    """Gathers each site's facts on either side of a comparison. `facts` has the calculated ones of each side."""

    connection: Connection
    area: StudyArea
    comparison: Comparison
    stored: _Stored
    facts: list[CalculatedFacts]

    def statuses(self, side: int) -> dict[str, ProjectedStatus]:
        """The status of each site on one side, by code."""
        violations, unproven = _violations(self.comparison, side, self.stored.violation_states), self._unproven(side)
        statuses = {}
        for code in self.facts[side].calculation.sites:
            calculated = self.facts[side].of_site(
                code,
                has_violation=bool(violations[code]),
                has_unproven_building=bool(unproven[code]),
                zone_result=self.comparison.zones_after.get(code) if side == _AFTER else None,
            )
            row = self._with_stored(calculated, side, code).status()
            others = sorted(unproven[code] - violations[code])
            statuses[code] = ProjectedStatus(row.status, row.reason, sorted(violations[code]), others)
        return statuses

    def _unproven(self, side: int) -> dict[str, set[str]]:
        """The buildings at which each site is not proven: as compared, or else as stored."""
        verdicts = {code: pair[side] for code, pair in self.comparison.verdicts.items()}
        unproven = defaultdict(set, {code: codes - verdicts.keys() for code, codes in self.stored.unproven.items()})
        for building, verdict in verdicts.items():
            for code in verdict.unproven if verdict else ():
                unproven[code].add(building)
        return unproven

    def _with_stored(self, calculated: SiteFacts, side: int, code: str) -> SiteFacts:
        """The calculated facts, with the stored ones wherever the study area holds too little to tell."""
        proposal, stored = self.comparison.proposal, self.stored.sites.get(code)
        is_current = stored is not None and not stored.pending and self.area.is_routed
        if stored is not None and stored.has_gap:
            calculated = replace(calculated, is_incomputable=True)
        # A changed site's whole reach is in the study area. Of a neighbour's, only a part may be.
        if (proposal.rules is not None or code in proposal.sites) and (side == _AFTER or not is_current):
            return calculated
        if stored is None or not is_current:
            return replace(calculated, is_pending=True)
        coverage = SiteCoverage(stored.is_covered, stored.is_near_hole)
        as_stored = replace(
            calculated,
            has_incomputable_neighbour=stored.has_incomputable_neighbour,
            lacks_building_data=not coverage.has_building_data(self.area.sites[code].open_country),
            has_unproven_building=calculated.has_unproven_building or stored.lacks_worst_case,
        )
        return as_stored if side == _BEFORE else self._of_neighbour(as_stored, calculated, stored)

    def _of_neighbour(self, as_stored: SiteFacts, calculated: SiteFacts, stored: Row[Any]) -> SiteFacts:
        """The facts afterwards of a site that the proposal leaves as it is. Those that it may alter are found anew."""
        proposal, (before, after), code = self.comparison.proposal, self.facts, stored.code
        keeps_neighbour = stored.has_incomputable_neighbour and not (
            stored.neighbour in proposal.sites or stored.shared_building in proposal.buildings
        )
        may_differ = stored.has_incomputable_neighbour or proposal.buildings or before.places != after.places
        facts = as_stored
        if may_differ and not keeps_neighbour:
            facts = replace(facts, has_incomputable_neighbour=calculated.has_incomputable_neighbour)
        if self.comparison.zones_after.get(code):
            return replace(facts, lacks_building_data=calculated.lacks_building_data)

        # Some of its own neighbours may be missing here, so its stored zones count too.
        def stored_zones() -> list[Zone]:
            return records.zones(self.connection, stored.id)

        def lacks_building_data() -> bool:
            lacked = bool(as_stored.lacks_building_data)
            if not _alters_buildings_near(self.comparison, code) and (lacked or _keeps_zones(self.comparison, code)):
                return lacked
            return after.lacks_building_data(code, more_zones=stored_zones)

        return replace(facts, lacks_building_data=lacks_building_data)


def _violations(comparison: Comparison, side: int, states: Mapping[str, Mapping[str, str]]) -> dict[str, set[str]]:
    """The buildings of each site's violations on one side. `states` has the stored ones, by site and building."""
    violations: dict[str, set[str]] = defaultdict(set)
    for code, by_building in states.items():
        for building, state in by_building.items():
            # A confirmed violation is closed only by a measurement, or by the end of its building.
            is_kept = building not in comparison.verdicts or (
                state == "confirmed" and comparison.verdicts[building][side] is not None
            )
            if state != "cleared" and is_kept:
                violations[code].add(building)
    for building, pair in comparison.verdicts.items():
        for code in verdict.violations if (verdict := pair[side]) else ():
            is_cleared = states.get(code, {}).get(building) == "cleared"
            if not is_cleared or (side == _AFTER and _clearance_lapses(comparison, building)):
                violations[code].add(building)
    return violations


def _clearance_lapses(comparison: Comparison, building: str) -> bool:
    """Whether the proposal alters what the clearing of a violation at the building rests on."""
    proposal, rules = comparison.proposal, comparison.after.rules
    verdict = comparison.verdicts[building][_AFTER]
    sites = {emitter.code for emitter in contributors(verdict.exposure, rules)} if verdict else set()
    before, after, writer = comparison.before, comparison.after, SnapshotWriter()
    edited = sites & proposal.sites.keys()
    if proposal.rules or any(writer.equipment_in(before, code) != writer.equipment_in(after, code) for code in edited):
        return True
    proposed = proposal.buildings.get(building)
    return proposed is not None and not any(is_as_measured(b, proposed) for b in before.buildings if b.code == building)


def _keeps_zones(comparison: Comparison, code: str) -> bool:
    """Whether the zones of a site that the proposal leaves as it is still hold, by the registry's own test."""
    before, after, edited = comparison.before, comparison.after, comparison.proposal.sites
    if (emitter := after.emitters.get(code)) is None:
        return True
    old, new = (side.index.reaching(emitter.centre, emitter.zone_radius_m) for side in (before, after))
    change = [e for e in old if e.code in edited], [e for e in new if e.code in edited]
    top_m = top_of_zones_m(emitter, after.sites[code].planned_height_m, after.around(emitter), after.rules)
    return not any(change) or zones_still_hold(emitter, new, change, after.rules, top_m, after.terrain)


def _alters_buildings_near(comparison: Comparison, code: str) -> bool:
    """Whether the proposal changes a building that may cover the land where the site's zones can lie."""
    proposal = comparison.proposal
    if not proposal.buildings or (emitter := comparison.after.emitters.get(code)) is None:
        return False
    land = shapely.box(*emitter.centre.bounds(emitter.zone_radius_m + MARGIN_M))
    old = (b for b in comparison.before.buildings if b.code in proposal.buildings)
    return any(land.intersects(building.footprint) for building in (*old, *proposal.buildings.values()))
