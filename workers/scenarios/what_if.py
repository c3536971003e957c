"""What-ifs: what each of some proposals would lead to, compared with the register as it is. Nothing is written.

This module loads the study area and ranks the outcomes. The `projected_…` modules beside it make each part of one.
"""

import math
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace

from sqlalchemy import Connection

from exposure.assessment.emitters import emitter_of
from exposure.assessment.site_status.incomputable_places import places_of
from exposure.model.errors import Refused
from exposure.model.records import Site
from exposure.model.rounding import rounded
from exposure.planning.comparisons import NOTICEABLE, Comparison, compare
from exposure.planning.planned_antennas import PlannedAntenna, compare_on_air, planned_at
from exposure.planning.proposals import AntennaEdit, Proposal, edits_between
from exposure.planning.shares import is_visible_to, problems_of
from exposure.planning.worst_case_bounds import LEAST_DISTANT_EFFECT
from exposure.regulations.rules import RuleSet
from registry_schema import settings
from registry_schema.circles import Circle, as_json
from registry_schema.database import run
from registry_schema.models import register
from workers.inputs import areas
from workers.inputs.areas import StudyArea
from workers.inputs.incomputable_places import skipped_rows
from workers.scenarios import proposal_builder
from workers.scenarios.projected_buildings import ProjectedBuilding, projected_buildings
from workers.scenarios.projected_obligations import ProjectedObligation, projected_obligations
from workers.scenarios.projected_statuses import ProjectedSite, projected_sites
from workers.scenarios.projected_unproven import with_clearances
from workers.scenarios.projected_zones import ProjectedZone, projected_zones
from workers.scenarios.totals import ProjectedTotals, projected_totals

# Neighbours' zones are drawn only up to this many: each takes some tenths of a second, and a city has dozens.
_MAX_NEIGHBOURS_DRAWN = 3
_SEVERITY = {None: 0, "compliant": 0, "unknown": 1, "violation": 2}


@dataclass(frozen=True, kw_only=True)
class Options:
    """How a what-if is worked out.

    `actor` is named as the author in the reasons of new obligations. `viewer` is an operator: it may change only its
    own sites, and sees of others only each operator's share. `all_zones` draws the zones of every neighbour too,
    however many. `shapes` adds the zones' GeoJSON geometry. A building that stays far from the limit is listed only
    if its quotient may move by `noticeable`. Without `planned_on_air`, planned antennas stay off, as in the register.
    """

    actor: str = "this proposal"
    viewer: str | None = None
    all_zones: bool = False
    shapes: bool = False
    noticeable: float = NOTICEABLE
    planned_on_air: bool = True


@dataclass(frozen=True, kw_only=True)
class Outcome:
    """What one proposal would lead to. `variant` is its name, and `rank` its place among the others, 1 being best.

    `newly_over`, `newly_under` and `worst_quotient` are of protected buildings. So are `newly_unproven`, `newly_proven`
    and `worst_case`, which say the same of their worst cases. `sites` has the changed sites, and any other whose status
    or violations change. `totals` is given only for another rule set. `problems` says what cannot be computed.
    `sites_not_drawn` counts the neighbours whose zones may change and were not drawn.

    With `counts_planned`, planned antennas are on the air in `buildings`, `zones` and each site's status afterwards.
    `planned_antennas` has those that the viewer may see. `obligations` and `totals` are always as the register would
    have them.
    """

    rank: int
    variant: str
    rules: str
    rules_after: str
    newly_over: int
    newly_under: int
    worst_quotient: float | None
    changes: list[AntennaEdit]
    sites: list[ProjectedSite]
    buildings: list[ProjectedBuilding]
    zones: list[ProjectedZone]
    obligations: list[ProjectedObligation]
    totals: ProjectedTotals | None
    problems: list[str]
    sites_not_drawn: int
    newly_unproven: int = 0
    newly_proven: int = 0
    worst_case: float | None = None
    counts_planned: bool = False
    planned_antennas: list[PlannedAntenna] = field(default_factory=list)


@dataclass(frozen=True)
class _Scope:
    """What one proposal needs: the circles in which to load buildings, and the sites whose zones it may alter."""

    proposal: Proposal
    circles: set[Circle]
    neighbour_ids: set[int]
    draws_neighbours: bool


def outcomes(connection: Connection, proposals: Sequence[Proposal], options: Options) -> list[Outcome]:
    """The outcome of each proposal, in their order. The connection must be in a repeatable-read transaction."""
    present = areas.sites_named(connection, {code for proposal in proposals for code in proposal.sites})
    scopes = []
    for proposal in proposals:
        _require_own_sites(proposal, present, options.viewer)
        changed = replace(proposal, sites={code: s for code, s in proposal.sites.items() if s != present.get(code)})
        proposal_builder.require_valid(changed, present)
        scopes.append(_scope_of(connection, changed, present, options.all_zones))
    # Another rule set applies to the whole register.
    circles = None if any(p.rules for p in proposals) else {circle for scope in scopes for circle in scope.circles}
    area = areas.load(connection, circles, [site for proposal in proposals for site in proposal.sites.values()])
    unranked = [_outcome(connection, area, scope, options) for scope in scopes]
    best_first = sorted(range(len(unranked)), key=lambda position: _ranking_key(unranked[position]))
    return [replace(outcome, rank=best_first.index(position) + 1) for position, outcome in enumerate(unranked)]


def _require_own_sites(proposal: Proposal, present: Mapping[str, Site], viewer: str | None) -> None:
    """Refuses a site that is not the viewer's, either now or as proposed."""
    for code, site in proposal.sites.items():
        if not (is_visible_to(site, viewer) and is_visible_to(present.get(code, site), viewer)):
            raise Refused(f"{code} is not a site of {viewer}")


def _scope_of(connection: Connection, proposal: Proposal, present: Mapping[str, Site], all_zones: bool) -> _Scope:
    """What to load to judge a proposal: the areas that it affects, its neighbours, and whether to draw their zones."""
    rules = settings.rules_in_force(connection)
    sites = [*proposal.sites.values(), *(present[code] for code in proposal.sites if code in present)]
    reaches = areas.reaches_of(connection, sites, rules)
    building_ids = areas.ids_of(connection, register.Building, proposal.buildings).values()
    old_buildings = areas.buildings_among(connection, building_ids).values()
    old_plots = {Circle.around(building.footprint) for building in old_buildings}
    plots = old_plots | {Circle.around(building.footprint) for building in proposal.buildings.values()}
    neighbour_ids = areas.sites_near(connection, reaches, whole_reach=False) | areas.sites_near(connection, plots)
    neighbour_ids -= set(areas.ids_of(connection, register.Site, proposal.sites).values())
    # An incomputable site has no reach, yet must measure for a new building within the neighbour distance.
    circles = reaches | {plot.widened(rules.values.neighbour_distance_m.value) for plot in plots}
    circles |= _around_incomputable(connection, proposal, sites, rules)
    # A site that loses a building may share another with an incomputable site, which only its whole reach can show.
    circles |= areas.stored_reaches(connection, areas.sites_near(connection, old_plots))
    circles |= _distant_buildings(connection, reaches, rules)
    draws_neighbours = all_zones or (proposal.rules is None and len(neighbour_ids) <= _MAX_NEIGHBOURS_DRAWN)
    if draws_neighbours:
        circles |= areas.stored_reaches(connection, neighbour_ids)
    return _Scope(proposal, circles, neighbour_ids, draws_neighbours)


def _distant_buildings(connection: Connection, reaches: Collection[Circle], rules: RuleSet) -> set[Circle]:
    """The places of the buildings whose worst case is so near 1 that sites with these reaches matter from afar."""
    relevance, count = rules.values.relevance.value, len(reaches)
    wider = [replace(reach, radius_m=reach.radius_m * math.sqrt(relevance / LEAST_DISTANT_EFFECT)) for reach in reaches]
    bounds = {"most": count * relevance, "at_edge": count * LEAST_DISTANT_EFFECT}
    return {Circle.at(row) for row in run(connection, "planning.nearly_one", circles=as_json(wider), **bounds)}


def _around_incomputable(
    connection: Connection, proposal: Proposal, sites: Sequence[Site], rules: RuleSet
) -> set[Circle]:
    """Where any of the changed `sites` that is incomputable can matter, and the reaches that it leaves unknown."""
    site_ids = list(areas.ids_of(connection, register.Site, proposal.sites).values())
    skipped, circles = skipped_rows(connection, site_ids, siteless=False), set()
    reference_data = areas.calculation_of(connection, [], [], rules, sites).reference_data
    for site in sites:
        rows, emitter = [row for row in skipped if row.site == site.code], emitter_of(site, rules, reference_data)
        if rows or (emitter and emitter.problems):
            circles |= {
                Circle.at(place, place.radius_m(rules)) for place in places_of(site, rows, rules, reference_data)
            }
    unknown_ids = run(connection, "incomputable.sites_unknown_because_of", site_ids=site_ids).scalars().all()
    return circles | areas.stored_reaches(connection, unknown_ids)


def _outcome(connection: Connection, area: StudyArea, scope: _Scope, options: Options) -> Outcome:
    """One proposal's outcome, ranked as if it were the only one."""
    proposal = scope.proposal
    neighbours = {code for code, site_id in area.site_ids.items() if proposal.rules or site_id in scope.neighbour_ids}
    drawn = {*proposal.sites, *(neighbours if scope.draws_neighbours else ())}
    comparison = registered = with_clearances(
        connection, area, compare(area.base_case, proposal, sorted(drawn), options.noticeable)
    )
    if options.planned_on_air and (on_air := compare_on_air(area.base_case, registered, options.noticeable)):
        comparison = with_clearances(connection, area, on_air)
    after, counts_planned = comparison.after, comparison is not registered
    visible = {code for code, site in after.sites.items() if is_visible_to(site, options.viewer)}
    sites = [site for site in projected_sites(connection, area, registered) if site.site in visible]
    obligations = [o for o in projected_obligations(connection, area, registered, options.actor) if o.site in visible]
    buildings = projected_buildings(comparison, visible, registered if counts_planned else None)
    protected = [building for building in buildings if building.protected]
    crossings, worst_crossings = (
        Counter(b.crossing for b in protected),
        Counter(b.worst_case_crossing for b in protected),
    )
    own_first = sorted(visible, key=lambda code: (code not in proposal.sites, code))
    return Outcome(
        rank=1,
        variant=proposal.name,
        rules=comparison.before.rules.name,
        rules_after=after.rules.name,
        newly_over=crossings["over"],
        newly_under=crossings["under"],
        worst_quotient=max((b.after.quotient for b in buildings if b.after and b.protected), default=None),
        changes=[edit for code, site in proposal.sites.items() for edit in edits_between(area.sites.get(code), site)],
        sites=_changed_sites(connection, area, sites, comparison if counts_planned else None, proposal),
        buildings=buildings,
        zones=[
            zone
            for code in sorted(drawn & visible)
            for zone in projected_zones(connection, area, comparison, code, options.shapes)
        ],
        obligations=obligations,
        totals=projected_totals(sites, obligations) if proposal.rules else None,
        problems=problems_of(after, after.emitters.values(), options.viewer),
        sites_not_drawn=len(neighbours - drawn),
        newly_unproven=worst_crossings["over"],
        newly_proven=worst_crossings["under"],
        worst_case=max((b.after.worst_case for b in protected if b.after and b.after.worst_case), default=None),
        counts_planned=counts_planned,
        planned_antennas=planned_at(registered.after.sites[code] for code in own_first) if counts_planned else [],
    )


def _changed_sites(
    connection: Connection,
    area: StudyArea,
    sites: Sequence[ProjectedSite],
    on_air: Comparison | None,
    proposal: Proposal,
) -> list[ProjectedSite]:
    """Those of the sites that the proposal changes, or whose status it does, today or with the planned antennas on.

    `on_air` is the comparison with those on, if there are any. It gives the status afterwards.
    """
    with_planned = {site.site: site for site in projected_sites(connection, area, on_air)} if on_air else {}
    changed = []
    for site in sites:
        planned, is_edited = with_planned.get(site.site, site), site.site in proposal.sites
        is_worse = bool(planned.after.violations) or _SEVERITY[planned.after.status] > _SEVERITY[site.after.status]
        # Only a part of a neighbour's reach was assessed with the plans, which can show an excess but clear none.
        after = planned.after if is_edited or is_worse else site.after
        if is_edited or site.before != site.after or (is_worse and planned.before != planned.after):
            changed.append(replace(site, after=after))
    return changed


def _ranking_key(outcome: Outcome) -> tuple[float, ...]:
    """A key by which the best outcome sorts first. What cannot be computed looks harmless, so it counts the most."""
    zone_growth_m2 = sum(
        sign * size.area_m2 for zone in outcome.zones for sign, size in ((-1, zone.before), (1, zone.after)) if size
    )
    return (
        len(outcome.problems),
        outcome.newly_over,
        -outcome.newly_under,
        outcome.newly_unproven,
        -outcome.newly_proven,
        float(rounded(outcome.worst_quotient or 0)),
        sum(len(obligation.new_reasons) for obligation in outcome.obligations),
        zone_growth_m2,
    )
