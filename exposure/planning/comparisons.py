"""A district before and after a proposal, worked out by the engine that the daemon uses."""

import copy
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from exposure.assessment.calculation import Calculation, ZoneResult
from exposure.assessment.change_bounds import BuildingIndex
from exposure.assessment.emitters import EmitterIndex
from exposure.assessment.verdicts import Verdict
from exposure.model.records import Building
from exposure.planning.proposals import Proposal

# The accuracy of a building's quotient. A building that a change moves by less, far from the limit, is left out.
NOTICEABLE = 0.02


@dataclass(frozen=True)
class Comparison:
    """`verdicts` has each building that the proposal may move noticeably or that is near the limit, before and after.

    `drawn` has the zones afterwards of the sites for which they were asked; None if nothing radiates there then.
    """

    proposal: Proposal
    before: Calculation
    after: Calculation
    verdicts: dict[str, tuple[Verdict | None, Verdict | None]]
    drawn: dict[str, ZoneResult | None]


@dataclass
class BaseCase:
    """The district as it is. `quotients` are those known already, of buildings with no violation or conflict."""

    calculation: Calculation
    quotients: Mapping[str, float] = field(default_factory=dict)
    _verdicts: dict[str, Verdict] = field(default_factory=dict)

    def verdicts(self, buildings: Sequence[Building]) -> dict[str, Verdict]:
        missing = [building for building in buildings if building.code not in self._verdicts]
        self._verdicts.update((building.code, verdict) for building, verdict in self.calculation.verdicts(missing))
        return {building.code: self._verdicts[building.code] for building in buildings}

    def known(self, buildings: Sequence[Building]) -> list[float]:
        """Infinite where the building has to be looked at."""
        return [self.quotients.get(building.code, np.inf) for building in buildings]


def revised(calculation: Calculation, proposal: Proposal) -> Calculation:
    if proposal.rules is None and not proposal.buildings:
        # Only the changed sites are worked out again.
        changed, after = (
            Calculation(proposal.sites.values(), [], calculation.rules, calculation.reference_data),
            copy.copy(calculation),
        )
        after.sites, after.site_emitters = (
            calculation.sites | changed.sites,
            calculation.site_emitters | changed.site_emitters,
        )
        after.emitters = {code: live for code, (live, _) in after.site_emitters.items() if live}
        after.index = EmitterIndex(after.emitters.values())
        return after
    buildings = {building.code: building for building in calculation.buildings} | dict(proposal.buildings)
    sites = calculation.sites | dict(proposal.sites)
    return Calculation(
        sites.values(), buildings.values(), proposal.rules or calculation.rules, calculation.reference_data
    )


def compare(
    base_case: BaseCase, proposal: Proposal, drawn: Collection[str] = (), noticeable: float = NOTICEABLE
) -> Comparison:
    """The survey must hold the buildings in the changed and `drawn` sites' reach, and every site that reaches those."""
    before, after = base_case.calculation, revised(base_case.calculation, proposal)
    watched = _watched_quotient(before, after)
    if proposal.rules is None:
        later = {
            b.code: verdict for b, verdict in after.verdicts(_touched(base_case, after, proposal, watched, noticeable))
        }
    else:
        later = {
            building.code: verdict
            for building, verdict in after.verdicts(after.buildings)
            if max(verdict.exposure.quotient, *base_case.known([building])) >= watched
            or verdict.conflicts
            or building.code in proposal.buildings
        }
    earlier = base_case.verdicts([b for b in before.buildings if b.code in later or b.code in proposal.buildings])
    radiating = [code for code in drawn if code in after.emitters]
    surroundings = dict(zip(radiating, after.zone_results([after.emitters[code] for code in radiating]), strict=True))
    return Comparison(
        proposal,
        before,
        after,
        {code: (earlier.get(code), later.get(code)) for code in sorted(earlier.keys() | later.keys())},
        {code: surroundings.get(code) for code in drawn},
    )


def _watched_quotient(*surveys: Calculation) -> float:
    """Below it, a building's quotient has no consequence."""
    rules = [calculation.rules for calculation in surveys]
    return min(min(r.values.marginal_quotient.value, r.duties.near_zone_quotient.value, 1) for r in rules) - NOTICEABLE


def _touched(
    base_case: BaseCase, after: Calculation, proposal: Proposal, watched: float, noticeable: float
) -> list[Building]:
    before, plots, nothing = base_case.calculation, BuildingIndex(after.buildings), (None, None)
    site_emitters = [(before.site_emitters.get(code, nothing), after.site_emitters[code]) for code in proposal.sites]
    change_bounds = plots.change_bounds([(old[0], new[0]) for old, new in site_emitters], after.rules)
    plans = plots.change_bounds(
        [(live, planned) for live, planned in after.site_emitters.values() if planned], after.rules
    )
    in_reach = plots.reached_by(emitter for old, new in site_emitters for emitter in (*old, *new))
    wanted = in_reach & (
        (change_bounds >= noticeable) | (change_bounds + plans + base_case.known(after.buildings) >= watched)
    )
    return [
        b for b, is_wanted in zip(after.buildings, wanted, strict=True) if is_wanted or b.code in proposal.buildings
    ]
