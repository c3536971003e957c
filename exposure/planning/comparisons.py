"""A district before and after a proposal, worked out by the engine that the daemon uses."""

import copy
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from exposure.assessment.calculation import Surroundings, Survey
from exposure.assessment.change_bounds import Plots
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
    before: Survey
    after: Survey
    verdicts: dict[str, tuple[Verdict | None, Verdict | None]]
    drawn: dict[str, Surroundings | None]


@dataclass
class Baseline:
    """The district as it is. `quotients` are those known already, of buildings with no violation or conflict."""

    survey: Survey
    quotients: Mapping[str, float] = field(default_factory=dict)
    _verdicts: dict[str, Verdict] = field(default_factory=dict)

    def verdicts(self, buildings: Sequence[Building]) -> dict[str, Verdict]:
        missing = [building for building in buildings if building.code not in self._verdicts]
        self._verdicts.update((building.code, verdict) for building, verdict in self.survey.verdicts(missing))
        return {building.code: self._verdicts[building.code] for building in buildings}

    def known(self, buildings: Sequence[Building]) -> list[float]:
        """Infinite where the building has to be looked at."""
        return [self.quotients.get(building.code, np.inf) for building in buildings]


def revised(survey: Survey, proposal: Proposal) -> Survey:
    if proposal.rules is None and not proposal.buildings:
        # Only the changed sites are worked out again.
        changed, after = Survey(proposal.sites.values(), [], survey.rules, survey.shelf), copy.copy(survey)
        after.sites, after.outlooks = survey.sites | changed.sites, survey.outlooks | changed.outlooks
        after.emitters = {code: live for code, (live, _) in after.outlooks.items() if live}
        after.index = EmitterIndex(after.emitters.values())
        return after
    buildings = {building.code: building for building in survey.buildings} | dict(proposal.buildings)
    sites = survey.sites | dict(proposal.sites)
    return Survey(sites.values(), buildings.values(), proposal.rules or survey.rules, survey.shelf)


def compare(
    baseline: Baseline, proposal: Proposal, drawn: Collection[str] = (), noticeable: float = NOTICEABLE
) -> Comparison:
    """The survey must hold the buildings in the changed and `drawn` sites' reach, and every site that reaches those."""
    before, after = baseline.survey, revised(baseline.survey, proposal)
    watched = _watched_quotient(before, after)
    if proposal.rules is None:
        later = {
            b.code: verdict for b, verdict in after.verdicts(_touched(baseline, after, proposal, watched, noticeable))
        }
    else:
        later = {
            building.code: verdict
            for building, verdict in after.verdicts(after.buildings)
            if max(verdict.exposure.quotient, *baseline.known([building])) >= watched
            or verdict.conflicts
            or building.code in proposal.buildings
        }
    earlier = baseline.verdicts([b for b in before.buildings if b.code in later or b.code in proposal.buildings])
    radiating = [code for code in drawn if code in after.emitters]
    surroundings = dict(zip(radiating, after.surroundings([after.emitters[code] for code in radiating]), strict=True))
    return Comparison(
        proposal,
        before,
        after,
        {code: (earlier.get(code), later.get(code)) for code in sorted(earlier.keys() | later.keys())},
        {code: surroundings.get(code) for code in drawn},
    )


def _watched_quotient(*surveys: Survey) -> float:
    """Below it, a building's quotient has no consequence."""
    rules = [survey.rules for survey in surveys]
    return min(min(r.values.marginal_quotient.value, r.duties.near_zone_quotient.value, 1) for r in rules) - NOTICEABLE


def _touched(
    baseline: Baseline, after: Survey, proposal: Proposal, watched: float, noticeable: float
) -> list[Building]:
    before, plots, nothing = baseline.survey, Plots(after.buildings), (None, None)
    outlooks = [(before.outlooks.get(code, nothing), after.outlooks[code]) for code in proposal.sites]
    swings = plots.swings([(old[0], new[0]) for old, new in outlooks], after.rules)
    plans = plots.swings([(live, planned) for live, planned in after.outlooks.values() if planned], after.rules)
    in_reach = plots.reached_by(emitter for old, new in outlooks for emitter in (*old, *new))
    wanted = in_reach & ((swings >= noticeable) | (swings + plans + baseline.known(after.buildings) >= watched))
    return [
        b for b, is_wanted in zip(after.buildings, wanted, strict=True) if is_wanted or b.code in proposal.buildings
    ]
