"""Remedies for a site of the live register. Each one that the search finds is listed only if a what-if verifies it."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from sqlalchemy import Connection

from exposure.assessment.calculation import Calculation
from exposure.model.records import Site
from exposure.planning.candidates import target_quotient
from exposure.planning.proposals import AntennaEdit, Proposal, antenna_named, edits_between, with_antennas, with_value
from exposure.planning.remedies import Remedies, Remedy, RemedyKind, remedies_for
from exposure.planning.shares import (
    OperatorShare,
    is_visible_to,
    leading_shares,
    problems_of,
    shares_by_operator,
    shares_by_site,
)
from registry_schema.database import run
from workers.inputs import areas
from workers.inputs.areas import StudyArea
from workers.scenarios import what_if
from workers.scenarios.projected_buildings import BuildingExposure
from workers.scenarios.projected_obligations import ProjectedObligation
from workers.scenarios.what_if import Outcome


@dataclass(frozen=True)
class PredictedViolation:
    """A building over the limit, with its quotient and the site's share of it."""

    building: str
    quotient: float
    share: float


@dataclass(frozen=True)
class ClearedBuilding:
    """A building that a remedy clears, with its quotient and the operators' shares before and after."""

    building: str
    before: float
    after: float
    shares_before: list[OperatorShare]
    shares_after: list[OperatorShare]


@dataclass(frozen=True, kw_only=True)
class VerifiedRemedy:
    """A remedy that a what-if has shown to work. `operators` are all those who must act.

    `changes` and `obligations` are only those of sites that the viewer may see.
    """

    kind: RemedyKind
    changes: list[AntennaEdit]
    operators: list[str]
    clears: list[ClearedBuilding]
    worst_quotient: float
    obligations: list[ProjectedObligation]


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
    """

    site: str
    rules: str
    margin: float
    violations: list[PredictedViolation]
    remedies: list[VerifiedRemedy]
    beyond_site: list[IncurableBuilding]
    measured: list[str]
    problems: list[str]


def remedy_report(connection: Connection, site: str, margin: float = 0.0, viewer: str | None = None) -> RemedyReport:
    """The site's predicted violations, and each remedy that works. Nothing is written.

    The connection must be in a repeatable-read transaction. The operator `viewer` may ask only about its own sites.
    """
    target = target_quotient(margin)
    area = areas.around(connection, [areas.site_named(connection, site, viewer)])
    calculation, search = area.calculation, remedies_for(area.base_case, site, margin)
    proposals = [_proposal_for(area, remedy) for remedy in search.remedies]
    # Only buildings near the limit matter here, however far the others move.
    outcomes = what_if.outcomes(connection, proposals, what_if.Options(noticeable=math.inf)) if proposals else []
    open_violations = run(connection, "planning.open_violations", ids=[area.site_ids[site]])
    return RemedyReport(
        site=site,
        rules=calculation.rules.name,
        margin=margin,
        violations=[
            PredictedViolation(code, verdict.exposure.quotient, verdict.violations[site])
            for code, verdict in search.violations.items()
        ],
        remedies=[
            _verified_remedy(calculation, remedy, outcome, viewer)
            for remedy, outcome in zip(search.remedies, outcomes, strict=True)
            if _works(remedy, outcome, target)
        ],
        beyond_site=list(_incurable_buildings(calculation, search, site, viewer)),
        measured=sorted(row.building for row in open_violations if row.state == "confirmed"),
        problems=problems_of(calculation, calculation.emitters.values(), viewer),
    )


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


def _verified_remedy(calculation: Calculation, remedy: Remedy, outcome: Outcome, viewer: str | None) -> VerifiedRemedy:
    """A remedy with the outcome of its what-if. Edits and obligations are listed only for the viewer's sites."""
    visible = {code for code, site in calculation.sites.items() if is_visible_to(site, viewer)}
    cleared = [
        ClearedBuilding(code, before.quotient, after.quotient, before.shares, after.shares)
        for code, (before, after) in _exposures(outcome).items()
        if code in remedy.buildings
    ]
    return VerifiedRemedy(
        kind=remedy.kind,
        changes=[edit for edit in outcome.changes if edit.site in visible],
        operators=sorted({calculation.sites[edit.site].operator or "" for edit in outcome.changes}),
        clears=cleared,
        worst_quotient=max(building.after for building in cleared),
        obligations=[obligation for obligation in outcome.obligations if obligation.site in visible],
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
