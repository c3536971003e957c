"""The statuses of a what-if: each site's status before and after a proposal.

It starts from the stored results, and takes from the comparison only the buildings that the proposal affects.
"""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

from sqlalchemy import Connection, Row

from exposure.assessment.site_status.calculated import UnknownReasons
from exposure.assessment.storeys import contributors
from exposure.assessment.verdicts import is_in_reach
from exposure.planning.comparisons import Comparison
from registry_schema.database import run
from workers.inputs.areas import StudyArea

# The positions in a comparison's pairs of verdicts.
_BEFORE, _AFTER = 0, 1


@dataclass(frozen=True)
class ProjectedStatus:
    """A site's status, the reason if it is unknown, and the codes of the buildings of its violations.

    `status` is null for a site that does not exist yet.
    """

    status: Literal["compliant", "violation", "unknown"] | None
    reason: str | None
    violations: list[str]


@dataclass(frozen=True)
class ProjectedSite:
    """A site's status before and after a proposal."""

    site: str
    operator: str | None
    region: str | None
    before: ProjectedStatus
    after: ProjectedStatus


def projected_sites(connection: Connection, area: StudyArea, comparison: Comparison) -> list[ProjectedSite]:
    """Every site of the study area, in the order of their codes, whether or not its status changes."""
    site_ids, codes = list(area.site_ids.values()), {site_id: code for code, site_id in area.site_ids.items()}
    stored = {row.code: row for row in run(connection, "planning.site_facts", ids=site_ids)}
    violation_states: dict[str, dict[str, str]] = defaultdict(dict)
    for row in run(connection, "planning.open_violations", ids=site_ids):
        violation_states[codes[row.site_id]][row.building] = row.state
    gaps = [(row.latitude, row.longitude, row.spread_m) for row in run(connection, "planning.gaps", ids=site_ids)]

    def statuses(side: int) -> dict[str, ProjectedStatus]:
        calculation = (comparison.before, comparison.after)[side]
        reasons, violations = UnknownReasons(calculation, gaps), _violations(comparison, side, violation_states)
        return {
            code: _status(area, comparison, reasons, code, stored.get(code), violations[code])
            for code in calculation.sites
        }

    before, after = statuses(_BEFORE), statuses(_AFTER)
    return [
        ProjectedSite(code, site.operator, site.region, before.get(code, ProjectedStatus(None, None, [])), after[code])
        for code, site in sorted(comparison.after.sites.items())
    ]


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
    """Whether the proposal alters what the building's clearance by measurement rests on."""
    proposal, rules = comparison.proposal, comparison.after.rules
    sites = {
        e.code for verdict in comparison.verdicts[building] if verdict for e in contributors(verdict.exposure, rules)
    }
    return bool(proposal.rules or building in proposal.buildings or sites & proposal.sites.keys())


def _status(
    area: StudyArea,
    comparison: Comparison,
    reasons: UnknownReasons,
    code: str,
    stored: Row[Any] | None,
    violations: set[str],
) -> ProjectedStatus:
    """One site's status on one side. `stored` is its row of `planning.site_facts`, if it is in the register."""
    if violations:
        return ProjectedStatus("violation", None, sorted(violations))
    # A changed site's whole reach has been assessed. For a neighbour, the stored results stand for the rest of it.
    is_reassessed = comparison.proposal.rules is not None or code in comparison.proposal.sites
    reason: str | None
    if not is_reassessed and (stored is None or stored.pending or not area.is_routed):
        reason = "pending"
    elif stored is not None and stored.has_gap:
        reason = "incomputable"
    else:
        had_buildings = not is_reassessed and stored is not None and stored.has_buildings
        reason = reasons.reason(code, had_buildings and not _may_lose_a_building(comparison, code))
    return ProjectedStatus("unknown" if reason else "compliant", reason, [])


def _may_lose_a_building(comparison: Comparison, code: str) -> bool:
    """Whether the proposal changes a building in the site's reach, which may be the only one there."""
    emitter, changed = comparison.before.emitters.get(code), comparison.proposal.buildings
    if emitter is None or not changed:
        return False
    return any(building.code in changed and is_in_reach(building, emitter) for building in comparison.before.buildings)
