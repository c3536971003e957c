"""Remedies for a site of the live register. Each one that the search finds is listed only if a what-if verifies it."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace

from sqlalchemy import Connection

from exposure.assessment.calculation import Calculation
from exposure.assessment.verdicts import Verdict
from exposure.model.doubts import Doubt
from exposure.model.records import Site
from exposure.model.roles import Role
from exposure.planning.candidates import target_quotient
from exposure.planning.planned_antennas import planned_at, with_planned_on_air
from exposure.planning.proposals import AntennaEdit, Proposal, antenna_named, edits_between, with_antennas, with_value
from exposure.planning.remedies import Remedies, Remedy, RemedyKind, remedies_for
from exposure.planning.shares import (
    OperatorShare,
    doubts_seen_by,
    is_visible_to,
    leading_shares,
    problems_of,
    shares_by_operator,
    shares_by_site,
)
from registry_schema.database import run
from workers.compliance import clearances
from workers.inputs import areas
from workers.inputs.areas import StudyArea
from workers.scenarios import what_if
from workers.scenarios.projected_buildings import BuildingExposure, SiteConflict
from workers.scenarios.projected_obligations import ProjectedObligation
from workers.scenarios.projected_statuses import ProjectedStatus
from workers.scenarios.what_if import Outcome


@dataclass(frozen=True)
class PredictedViolation:
    """A building over the limit, with both its figures, and the site's share of the quotient and role."""

    building: str
    quotient: float
    share: float
    worst_case: float | None = None
    role: Role = "main_cause"


@dataclass(frozen=True)
class UnprovenBuilding:
    """A protected building whose worst case is over 1, with the doubts that the viewer may see."""

    building: str
    quotient: float
    worst_case: float
    doubts: list[Doubt]


@dataclass(frozen=True)
class ClearedBuilding:
    """A building that a remedy clears, with its quotient and the operators' shares before and after.

    `worst_case` is the one afterwards.
    """

    building: str
    before: float
    after: float
    shares_before: list[OperatorShare]
    shares_after: list[OperatorShare]
    worst_case: float | None = None


@dataclass(frozen=True, kw_only=True)
class VerifiedRemedy:
    """A remedy that a what-if has shown to work. `operators` are all those who must act.

    `changes` and `obligations` are only those of sites that the viewer may see.

    With `proves_compliance` the site would be compliant. Otherwise the remedy only ends predicted violations, and
    `status` and `reason` say what the site would be. `unproven` has the buildings at which it would not be proven,
    highest first, and `worst_case` is the highest at those and at the cleared ones. `leaves_others_unproven` says that
    other sites would be unproven at buildings in its reach, and `unproven_sites` has those that the viewer may see.
    `conflicts` has the planned buildings that it would still put over the limit. A remedy that `ignores_planned` holds
    only while the planned antennas stay off.
    """

    kind: RemedyKind
    changes: list[AntennaEdit]
    operators: list[str]
    clears: list[ClearedBuilding]
    worst_quotient: float
    obligations: list[ProjectedObligation]
    proves_compliance: bool = False
    status: str | None = None
    reason: str | None = None
    worst_case: float | None = None
    unproven: list[UnprovenBuilding] = field(default_factory=list)
    leaves_others_unproven: bool = False
    unproven_sites: list[str] = field(default_factory=list)
    conflicts: list[str] = field(default_factory=list)
    ignores_planned: bool = False


@dataclass(frozen=True, kw_only=True)
class IncurableBuilding:
    """A building that stays over the target with the site switched off, and the operators and sites that keep it so."""

    building: str
    quotient_without_site: float
    background: float
    operators: list[OperatorShare]
    sites: list[str]


@dataclass(frozen=True, kw_only=True)
class RemedyReport:
    """A site's predicted violations and their remedies.

    `beyond_site` has the buildings that the site cannot cure alone. `measured` has those with a confirmed violation,
    which only a new measurement closes. `problems` says what cannot be computed.

    `unproven` has the other buildings at which the site is not proven, highest first. `proving_power` is a cut in power
    that leaves none, unless the remedy of kind `power` does so already. `conflicts` has the planned buildings that the
    site would put over the limit. `counts_planned` says that planned antennas are taken as on the air.
    """

    site: str
    rules: str
    margin: float
    violations: list[PredictedViolation]
    remedies: list[VerifiedRemedy]
    beyond_site: list[IncurableBuilding]
    measured: list[str]
    problems: list[str]
    unproven: list[UnprovenBuilding] = field(default_factory=list)
    proving_power: VerifiedRemedy | None = None
    conflicts: list[str] = field(default_factory=list)
    counts_planned: bool = False

    @property
    def offers(self) -> list[VerifiedRemedy]:
        """The remedies and then the proving power, as they are numbered for people."""
        return [*self.remedies, *filter(None, [self.proving_power])]


def remedy_report(connection: Connection, site: str, margin: float = 0.0, viewer: str | None = None) -> RemedyReport:
    """The site's predicted violations, and each remedy that works. Nothing is written.

    The connection must be in a repeatable-read transaction. The operator `viewer` may ask only about its own sites.
    """
    target = target_quotient(margin)
    area = areas.around(connection, [areas.site_named(connection, site, viewer)])
    calculation, search = area.calculation, remedies_for(area.base_case, site, margin)
    search = _without_cleared(connection, area, search)
    found = [*search.remedies, *filter(None, [search.proving_power])]
    verified = [
        _verified_remedy(calculation, site, remedy, outcome, viewer) if _works(remedy, outcome, target) else None
        for remedy, outcome in zip(found, _outcomes(connection, area, found), strict=True)
    ]
    proving_power = verified.pop() if search.proving_power else None
    remedies = [remedy for remedy in verified if remedy]
    is_proven_by_power = any(r.kind == "power" and not r.unproven and not r.ignores_planned for r in remedies)
    open_violations = run(connection, "planning.open_violations", ids=[area.site_ids[site]])
    return RemedyReport(
        site=site,
        rules=calculation.rules.name,
        margin=margin,
        violations=[
            PredictedViolation(
                code, verdict.exposure.quotient, verdict.violations[site], verdict.worst_case.value, verdict.roles[site]
            )
            for code, verdict in search.violations.items()
        ],
        remedies=remedies,
        beyond_site=list(_incurable_buildings(calculation, search, site, viewer)),
        measured=sorted(row.building for row in open_violations if row.state == "confirmed"),
        problems=problems_of(calculation, calculation.emitters.values(), viewer),
        unproven=_highest_first(_unproven(calculation, code, v, viewer) for code, v in search.unproven.items()),
        proving_power=None if is_proven_by_power else proving_power,
        conflicts=search.conflicts,
        counts_planned=bool(planned_at(calculation.sites.values())),
    )


def _without_cleared(connection: Connection, area: StudyArea, search: Remedies) -> Remedies:
    """The search's result without the unproven buildings that a standing measurement clears."""
    if not search.unproven:
        return search
    calculation = with_planned_on_air(area.base_case).calculation
    cleared = clearances.cleared_in(
        connection, calculation, {code: area.building_ids[code] for code in search.unproven}
    )
    unproven = {code: verdict for code, verdict in search.unproven.items() if code not in cleared}
    return replace(
        search, unproven=unproven, proving_power=search.proving_power if unproven or search.violations else None
    )


def _outcomes(connection: Connection, area: StudyArea, remedies: Sequence[Remedy]) -> list[Outcome]:
    """The what-if of each remedy, in their order."""
    outcomes: dict[int, Outcome] = {}
    for ignores_planned in {remedy.ignores_planned for remedy in remedies}:
        proposals = {n: _proposal_for(area, r) for n, r in enumerate(remedies) if r.ignores_planned == ignores_planned}
        # Only buildings near the limit matter here, however far the others move.
        options = what_if.Options(noticeable=math.inf, planned_on_air=not ignores_planned)
        outcomes |= zip(proposals, what_if.outcomes(connection, list(proposals.values()), options), strict=True)
    return [outcomes[position] for position in range(len(remedies))]


def _unproven(calculation: Calculation, building: str, verdict: Verdict, viewer: str | None) -> UnprovenBuilding:
    doubts = doubts_seen_by(calculation, verdict.worst_case.doubts, viewer)
    return UnprovenBuilding(building, verdict.exposure.quotient, verdict.worst_case.value, doubts)


def _highest_first(buildings: Iterable[UnprovenBuilding]) -> list[UnprovenBuilding]:
    return sorted(buildings, key=lambda building: (-building.worst_case, building.building))


def _proposal_for(area: StudyArea, remedy: Remedy) -> Proposal:
    """The remedy's edits, made on the sites as the register has them.

    The remedy's own sites cannot be used, since they have gained ground elevations from the terrain.
    """
    sites: dict[str, Site] = {}
    for remedied in remedy.sites:
        site = area.sites[remedied.code]
        for edit in edits_between(area.calculation.sites[site.code], remedied):
            site = with_antennas(site, [with_value(antenna_named(site, edit.antenna), edit.field, edit.after)])
        sites[site.code] = site
    return Proposal(remedy.kind, sites)


def _exposures(outcome: Outcome) -> dict[str, tuple[BuildingExposure, BuildingExposure]]:
    """Each building's exposure before and after, by code. A remedy alters no building, so each has both."""
    return {b.building: (b.before, b.after) for b in outcome.buildings if b.before and b.after}


def _works(remedy: Remedy, outcome: Outcome, target: float) -> bool:
    """Whether the remedy's buildings all meet the target, and no building goes over the limit or gains a violation."""
    exposures = _exposures(outcome)
    return (
        all(exposures[code][1].quotient <= target for code in remedy.buildings)
        and not outcome.newly_over
        and all(set(after.violations) <= set(before.violations) for before, after in exposures.values())
    )


def _verified_remedy(
    calculation: Calculation, site: str, remedy: Remedy, outcome: Outcome, viewer: str | None
) -> VerifiedRemedy:
    """A remedy with the outcome of its what-if. Edits and obligations are listed only for the viewer's sites."""
    visible = {code for code, site in calculation.sites.items() if is_visible_to(site, viewer)}
    pairs = _exposures(outcome)
    cleared = [
        ClearedBuilding(code, before.quotient, after.quotient, before.shares, after.shares, after.worst_case)
        for code, (before, after) in pairs.items()
        if code in remedy.buildings
    ]
    exposures = {code: after for code, (_, after) in pairs.items()}
    unproven = [
        UnprovenBuilding(code, after.quotient, after.worst_case, doubts_seen_by(calculation, after.doubts, viewer))
        for code, after in exposures.items()
        if site in after.unproven and after.worst_case
    ]
    other_sites = {code for after in exposures.values() for code in after.unproven} - {site}
    # A shared remedy may leave the site itself as it is, and its status too. It then has a violation still.
    status = next((each.after for each in outcome.sites if each.site == site), ProjectedStatus("violation", None, []))
    # With no violation to clear, the figures are of the buildings that were unproven.
    judged = [
        after
        for code, (before, after) in pairs.items()
        if code in remedy.buildings or (not remedy.buildings and site in before.unproven)
    ]
    return VerifiedRemedy(
        kind=remedy.kind,
        changes=[edit for edit in outcome.changes if edit.site in visible],
        operators=sorted({calculation.sites[edit.site].operator or "" for edit in outcome.changes}),
        clears=cleared,
        worst_quotient=max((after.quotient for after in judged), default=0.0),
        obligations=[obligation for obligation in outcome.obligations if obligation.site in visible],
        proves_compliance=(status.status, status.reason) == ("compliant", None) and not remedy.ignores_planned,
        status=status.status,
        reason=status.reason,
        worst_case=max(
            filter(None, [*(a.worst_case for a in judged), *(b.worst_case for b in unproven)]), default=None
        ),
        unproven=_highest_first(unproven),
        leaves_others_unproven=bool(other_sites),
        unproven_sites=sorted(other_sites & visible),
        conflicts=sorted(
            code for code, after in exposures.items() if SiteConflict(site, "planned_building") in after.conflicts
        ),
        ignores_planned=remedy.ignores_planned,
    )


def _incurable_buildings(
    calculation: Calculation, search: Remedies, site: str, viewer: str | None
) -> Iterator[IncurableBuilding]:
    for building, exposure in search.beyond_site.items():
        others = {code: share for code, share in shares_by_site(exposure).items() if code != site}
        leading = leading_shares(calculation, others)
        yield IncurableBuilding(
            building=building,
            quotient_without_site=exposure.quotient,
            background=exposure.background,
            operators=shares_by_operator(calculation, leading),
            sites=sorted(code for code in leading if is_visible_to(calculation.sites[code], viewer)),
        )
