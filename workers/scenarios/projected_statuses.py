"""Each site's status before and after a proposal: the stored results, with those that it touches worked out anew."""

from collections import defaultdict
from typing import Any

from sqlalchemy import Connection, Row

from exposure.assessment.site_status import UnknownReasons
from exposure.assessment.storeys import contributors
from exposure.assessment.verdicts import is_in_reach
from exposure.planning.comparisons import Comparison
from registry_schema.database import run
from registry_schema.models.base import Json
from workers.inputs.areas import StudyArea


def foreseen(connection: Connection, area: StudyArea, comparison: Comparison) -> dict[str, tuple[Json, Json]]:
    """For every site of the district: `status`, `reason`, and the buildings of its `violations`."""
    ids, codes = list(area.site_ids.values()), {key: code for code, key in area.site_ids.items()}
    stored = {row.code: row for row in run(connection, "planning.site_facts", ids=ids)}
    states: dict[str, dict[str, str]] = defaultdict(dict)
    for row in run(connection, "planning.open_violations", ids=ids):
        states[codes[row.site_id]][row.building] = row.state
    gaps = [(row.latitude, row.longitude, row.spread_m) for row in run(connection, "planning.gaps", ids=ids)]
    sides = []
    for side, calculation in enumerate((comparison.before, comparison.after)):
        doubts, violations = UnknownReasons(calculation, gaps), _violations(comparison, side, states)
        sides.append(
            {
                code: _status(area, comparison, doubts, code, stored.get(code), violations[code])
                for code in calculation.sites
            }
        )
    absent: Json = {"status": None, "reason": None, "violations": []}
    return {code: (sides[0].get(code, absent), later) for code, later in sides[1].items()}


def _violations(comparison: Comparison, side: int, states: dict[str, dict[str, str]]) -> dict[str, set[str]]:
    found: dict[str, set[str]] = defaultdict(set)
    for code, held in states.items():
        for building, state in held.items():
            # Only a measurement, or the building's end, closes one that was measured.
            is_kept = building not in comparison.verdicts or (
                state == "confirmed" and comparison.verdicts[building][side] is not None
            )
            if state != "cleared" and is_kept:
                found[code].add(building)
    for building, pair in comparison.verdicts.items():
        for code in verdict.violations if (verdict := pair[side]) else ():
            if states.get(code, {}).get(building) != "cleared" or (side and _lapses(comparison, building)):
                found[code].add(building)
    return found


def _lapses(comparison: Comparison, building: str) -> bool:
    """Whether the proposal alters what a clearance by measurement rests on."""
    proposal, rules = comparison.proposal, comparison.after.rules
    sites = {
        e.code for verdict in comparison.verdicts[building] if verdict for e in contributors(verdict.exposure, rules)
    }
    return bool(proposal.rules or building in proposal.buildings or sites & proposal.sites.keys())


def _status(
    area: StudyArea,
    comparison: Comparison,
    doubts: UnknownReasons,
    code: str,
    stored: Row[Any] | None,
    violations: set[str],
) -> Json:
    proposal = comparison.proposal
    # All of a changed site's reach has been looked at. For a neighbour, the stored results speak for the rest.
    is_whole = proposal.rules is not None or code in proposal.sites
    if violations:
        reason = None
    elif not is_whole and (stored is None or stored.pending or not area.is_routed):
        reason = "pending"
    elif stored is not None and stored.has_incomputable_site:
        reason = "incomputable"
    else:
        is_known = not is_whole and stored is not None and stored.has_buildings and not _may_lose(comparison, code)
        reason = doubts.reason(code, is_known)
    status = "violation" if violations else "unknown" if reason else "compliant"
    return {"status": status, "reason": reason, "violations": sorted(violations)}


def _may_lose(comparison: Comparison, code: str) -> bool:
    emitter, changed = comparison.before.emitters.get(code), comparison.proposal.buildings
    if emitter is None or not changed:
        return False
    return any(building.code in changed and is_in_reach(building, emitter) for building in comparison.before.buildings)
