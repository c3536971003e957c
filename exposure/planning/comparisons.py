"""Compares a study area before and after a proposal, with the same engine that assesses the register."""

import copy
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from exposure.assessment.calculation import Calculation, ZoneResult
from exposure.assessment.change_bounds import BuildingIndex
from exposure.assessment.emitters import EmitterIndex
from exposure.assessment.verdicts import Verdict
from exposure.model.records import Building
from exposure.planning.proposals import Proposal
from exposure.planning.worst_case_bounds import NEAR_ONE, may_be_unproven

# The accuracy of a building's quotient. A building that a change moves by less, far from the limit, is left out.
NOTICEABLE = 0.02


@dataclass(frozen=True)
class Comparison:
    """A study area before and after a proposal.

    `verdicts` has the pair (before, after) by building code, for each building that the proposal may move noticeably,
    that is near the limit, or whose `unproven` sites may change. A side is None where the building does not stand.
    `zones_after` has the zones of the sites for which they were requested, by site code; None if the site would have
    nothing on the air.
    """

    proposal: Proposal
    before: Calculation
    after: Calculation
    verdicts: dict[str, tuple[Verdict | None, Verdict | None]]
    zones_after: dict[str, ZoneResult | None]


@dataclass
class BaseCase:
    """A study area as it is now, against which proposals are compared.

    `quotients` has the stored quotients by building code, of buildings with no violation or conflict, and
    `worst_cases` the stored worst cases. They save assessing a building that a change cannot bring near the limit.
    """

    calculation: Calculation
    quotients: Mapping[str, float] = field(default_factory=dict)
    _verdicts: dict[str, Verdict] = field(default_factory=dict)
    worst_cases: Mapping[str, float] = field(default_factory=dict, kw_only=True)

    def verdicts(self, buildings: Sequence[Building]) -> dict[str, Verdict]:
        """The present verdict on each building, by code. Each is computed once, and then remembered."""
        missing = [building for building in buildings if building.code not in self._verdicts]
        self._verdicts.update((building.code, verdict) for building, verdict in self.calculation.verdicts(missing))
        return {building.code: self._verdicts[building.code] for building in buildings}

    def known_quotients(self, buildings: Sequence[Building]) -> list[float]:
        """Each building's stored quotient, or infinity if it has none and so must be assessed."""
        return [self.quotients.get(building.code, np.inf) for building in buildings]

    def known_worst_cases(self, buildings: Sequence[Building]) -> list[float]:
        """Each building's stored worst case, or infinity if it has none."""
        return [self.worst_cases.get(building.code, np.inf) for building in buildings]


def revised(calculation: Calculation, proposal: Proposal) -> Calculation:
    """A new calculation, with the proposal's sites, buildings and rule set in place of the present ones."""
    if proposal.rules is None and not proposal.buildings:
        # The other sites' emitters stay valid, so only the changed sites' are built again.
        changed = Calculation(proposal.sites.values(), [], calculation.rules, calculation.reference_data)
        after = copy.copy(calculation)
        after.sites = calculation.sites | changed.sites
        after.site_emitters = calculation.site_emitters | changed.site_emitters
        after.emitters = {code: live for code, (live, _) in after.site_emitters.items() if live}
        after.index = EmitterIndex(after.emitters.values())
        return after
    buildings = {building.code: building for building in calculation.buildings} | dict(proposal.buildings)
    sites = calculation.sites | dict(proposal.sites)
    rules = proposal.rules or calculation.rules
    return Calculation(
        sites.values(), buildings.values(), rules, calculation.reference_data, calculation.others, calculation.coverage
    )


def compare(
    base_case: BaseCase, proposal: Proposal, zones_for: Collection[str] = (), noticeable: float = NOTICEABLE
) -> Comparison:
    """The verdicts before and after the proposal, and the zones afterwards of the sites named in `zones_for`.

    The base case must hold the buildings in reach of the changed sites and of those in `zones_for`, and every site
    that reaches those buildings.
    """
    before, after = base_case.calculation, revised(base_case.calculation, proposal)
    threshold = _lowest_threshold(before, after)
    if proposal.rules is None:
        affected = _affected_buildings(base_case, after, proposal, threshold, noticeable)
        new_verdicts = {building.code: verdict for building, verdict in after.verdicts(affected)}
    else:
        new_verdicts = {
            building.code: verdict
            for building, verdict in after.verdicts(after.buildings)
            if max(verdict.exposure.quotient, *base_case.known_quotients([building])) >= threshold
            or max(verdict.worst_case.value, *base_case.known_worst_cases([building])) >= NEAR_ONE
            or verdict.conflicts
            or building.code in proposal.buildings
        }
    old_verdicts = base_case.verdicts(
        [b for b in before.buildings if b.code in new_verdicts or b.code in proposal.buildings]
    )
    on_air = [code for code in zones_for if code in after.emitters]
    zones = dict(zip(on_air, after.zone_results([after.emitters[code] for code in on_air]), strict=True))
    codes = sorted(old_verdicts.keys() | new_verdicts.keys())
    return Comparison(
        proposal,
        before,
        after,
        {code: (old_verdicts.get(code), new_verdicts.get(code)) for code in codes},
        {code: zones.get(code) for code in zones_for},
    )


def including(comparison: Comparison, codes: Collection[str]) -> Comparison:
    """The comparison with the verdicts on the buildings with these codes too."""
    missing = set(codes) - comparison.verdicts.keys()
    old, new = (
        {b.code: verdict for b, verdict in side.verdicts([b for b in side.buildings if b.code in missing])}
        for side in (comparison.before, comparison.after)
    )
    added = {code: (old.get(code), new.get(code)) for code in sorted(missing)}
    return replace(comparison, verdicts=comparison.verdicts | added)


def _lowest_threshold(*calculations: Calculation) -> float:
    """The quotient below which a building has no consequence under any of these rule sets, less the accuracy."""
    rules = [calculation.rules for calculation in calculations]
    return min(min(r.values.marginal_quotient.value, r.duties.near_zone_quotient.value, 1) for r in rules) - NOTICEABLE


def _affected_buildings(
    base_case: BaseCase, after: Calculation, proposal: Proposal, threshold: float, noticeable: float
) -> list[Building]:
    """The buildings to compare: the proposal's own, and those that may be unproven for other sites than before.

    So are those in reach whose quotient may move by `noticeable`, or may be over `threshold`.
    """
    before, index = base_case.calculation, BuildingIndex(after.buildings)
    pairs = [(before.site_emitters.get(code, (None, None)), after.site_emitters[code]) for code in proposal.sites]
    changes, is_level = [(old_live, new_live) for (old_live, _), (new_live, _) in pairs], not after.terrain.patches
    change_bounds = index.change_bounds(changes, after.rules, is_level)
    # Planned antennas can give a building a conflict, so the most that they add counts too.
    planned_bounds = index.change_bounds(
        [(live, planned) for live, planned in after.site_emitters.values() if planned], after.rules, is_level
    )
    in_reach = index.reached_by(emitter for old, new in pairs for emitter in (*old, *new))
    highest_quotients = change_bounds + planned_bounds + base_case.known_quotients(after.buildings)
    affected = in_reach & ((change_bounds >= noticeable) | (highest_quotients >= threshold))
    affected |= may_be_unproven(after, index, changes, base_case.known_worst_cases(after.buildings))
    return [
        b
        for b, is_affected in zip(after.buildings, affected, strict=True)
        if is_affected or b.code in proposal.buildings
    ]
