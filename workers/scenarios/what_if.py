"""What proposals would lead to, side by side with the register as it is. Nothing is written."""

from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace

import shapely
from sqlalchemy import Connection, select

from exposure.assessment.calculation import Calculation
from exposure.assessment.verdicts import Verdict
from exposure.model.errors import Refused
from exposure.model.geodesy import Frame
from exposure.model.records import Site, Zone
from exposure.planning.comparisons import NOTICEABLE, Comparison, compare
from exposure.planning.explanations import by_operator
from exposure.planning.proposals import Proposal, edits_between
from exposure.planning.shares import is_visible_to, problems_of
from registry_schema import records, settings
from registry_schema.circles import Circle
from registry_schema.database import run
from registry_schema.models import register
from registry_schema.models.base import Json
from registry_schema.models.work import Job
from workers.inputs import areas
from workers.inputs.areas import StudyArea
from workers.scenarios import projected_obligations, projected_statuses, proposal_builder

# A site's zones take some tenths of a second, and in a city one change touches dozens.
_FEW_NEIGHBOURS = 3


@dataclass(frozen=True, kw_only=True)
class Options:
    """`viewer` is an operator: it may change only its own sites, and sees of others only each operator's share.

    `all_zones` draws those of every neighbour too, however many. `shapes` adds the zones' GeoJSON geometry.
    A building that stays far from the limit is listed only if its quotient may move by `noticeable`.
    """

    actor: str = "this proposal"
    viewer: str | None = None
    all_zones: bool = False
    shapes: bool = False
    noticeable: float = NOTICEABLE


def outcomes(connection: Connection, proposals: Sequence[Proposal], options: Options) -> list[Json]:
    """One for each proposal, in their order, with its `rank`. The connection must be frozen."""
    present = areas.sites_named(connection, {code for proposal in proposals for code in proposal.sites})
    circles: set[Circle] = set()
    plans = []
    for proposal in (_without_the_unchanged(proposal, present, options.viewer) for proposal in proposals):
        proposal_builder.require_sound(proposal, present)
        touched, neighbours = _extent(connection, proposal, present)
        is_drawn = options.all_zones or (proposal.rules is None and len(neighbours) <= _FEW_NEIGHBOURS)
        circles |= touched | (_reaches(connection, neighbours) if is_drawn else set())
        plans.append((proposal, neighbours, is_drawn))
    is_national = any(proposal.rules for proposal in proposals)
    proposed = [site for proposal in proposals for site in proposal.sites.values()]
    area = areas.load(connection, None if is_national else circles, proposed)
    found = []
    for proposal, neighbour_ids, is_drawn in plans:
        others = [code for code, key in area.site_ids.items() if proposal.rules or key in neighbour_ids]
        drawn = sorted({*proposal.sites, *(others if is_drawn else ())})
        outcome = _outcome(connection, area, compare(area.base_case, proposal, drawn, options.noticeable), options)
        found.append(outcome | {"sites_not_drawn": len(set(others) - set(drawn))})
    order = sorted(range(len(found)), key=lambda position: _merit(found[position]))
    return [{"rank": order.index(position) + 1} | outcome for position, outcome in enumerate(found)]


def _without_the_unchanged(proposal: Proposal, present: dict[str, Site], viewer: str | None) -> Proposal:
    for code, site in proposal.sites.items():
        if not (is_visible_to(site, viewer) and is_visible_to(present.get(code, site), viewer)):
            raise Refused(f"{code} is not a site of {viewer}")
    return replace(proposal, sites={code: site for code, site in proposal.sites.items() if site != present.get(code)})


def _extent(connection: Connection, proposal: Proposal, present: dict[str, Site]) -> tuple[set[Circle], set[int]]:
    """Where buildings are needed, and the other sites whose zones the proposal may alter."""
    sites = [*proposal.sites.values(), *(present[code] for code in proposal.sites if code in present)]
    reaches = areas.reaches_of(connection, sites, settings.rules_in_force(connection))
    building_ids = areas.ids_of(connection, register.Building, proposal.buildings).values()
    former = areas.buildings_among(connection, building_ids).values()
    old_plots = {Circle.around(building.footprint) for building in former}
    plots = old_plots | {Circle.around(building.footprint) for building in proposal.buildings.values()}
    neighbours = areas.sites_near(connection, reaches, whole_reach=False) | areas.sites_near(connection, plots)
    neighbours -= set(areas.ids_of(connection, register.Site, proposal.sites).values())
    # One that cannot be computed has no reach, yet must measure for a building within the neighbours' distance.
    apart_m = settings.rules_in_force(connection).values.neighbour_distance_m.value
    wider = {plot.widened(apart_m) for plot in plots}
    # A site that loses a building may have lost its last.
    return reaches | wider | _reaches(connection, areas.sites_near(connection, old_plots)), neighbours


def _reaches(connection: Connection, site_ids: Collection[int]) -> set[Circle]:
    rows = run(connection, "planning.reaches", ids=list(site_ids))
    return {Circle.at(row, row.reach_m) for row in rows}


def _outcome(connection: Connection, area: StudyArea, comparison: Comparison, options: Options) -> Json:
    proposal, after, viewer = comparison.proposal, comparison.after, options.viewer
    shown = {code for code, site in after.sites.items() if is_visible_to(site, viewer)}
    statuses = {c: pair for c, pair in projected_statuses.foreseen(connection, area, comparison).items() if c in shown}
    duties = [
        o for o in projected_obligations.foreseen(connection, area, comparison, options.actor) if o["site"] in shown
    ]
    buildings = sorted(_buildings(comparison, shown), key=lambda row: -(row["after"] or {}).get("quotient", 0))
    sites = [
        {"site": code, "operator": after.sites[code].operator, "region": after.sites[code].region}
        | {"before": old, "after": new}
        for code, (old, new) in sorted(statuses.items())
    ]
    crossings = Counter(row["crossing"] for row in buildings if row["protected"])
    return {
        "variant": proposal.name,
        "rules": comparison.before.rules.name,
        "rules_after": after.rules.name,
        "newly_over": crossings["over"],
        "newly_under": crossings["under"],
        "worst_quotient": max(
            (b["after"]["quotient"] for b in buildings if b["after"] and b["protected"]), default=None
        ),
        "changes": [
            edit for code, site in proposal.sites.items() for edit in edits_between(area.sites.get(code), site)
        ],
        "sites": [row for row in sites if row["site"] in proposal.sites or row["before"] != row["after"]],
        "buildings": buildings,
        "zones": [
            row
            for code in comparison.drawn
            if code in shown
            for row in _zones(connection, area, comparison, code, options.shapes)
        ],
        "obligations": duties,
        "totals": {name: _totals(name, sites, duties) for name in ("region", "operator")} if proposal.rules else None,
        "problems": problems_of(after, after.emitters.values(), viewer),
    }


def _buildings(comparison: Comparison, shown: Collection[str]) -> Iterator[Json]:
    surveys = comparison.before, comparison.after
    known = {
        b.code: (b, calculation)
        for calculation in surveys
        for b in calculation.buildings
        if b.code in comparison.verdicts
    }
    for code, pair in comparison.verdicts.items():
        building, latest = known[code]
        old, new = (
            verdict and _side(calculation, verdict, shown) for calculation, verdict in zip(surveys, pair, strict=True)
        )
        was_over, is_over = (bool(verdict and verdict.exposure.quotient > 1) for verdict in pair)
        crossing = None if was_over == is_over else "over" if is_over else "under"
        # A garage that becomes a school crosses the limit with no change in its quotient.
        if was_over and is_over and pair[0] and pair[1] and bool(pair[0].violations) != bool(pair[1].violations):
            crossing = "over" if pair[1].violations else "under"
        is_protected = latest.rules.protects(building.use) or bool(pair[0] and pair[0].violations)
        yield {"building": code, "protected": is_protected, "status": building.status} | {
            "crossing": crossing,
            "before": old,
            "after": new,
        }


def _side(calculation: Calculation, verdict: Verdict, shown: Collection[str]) -> Json:
    exposure = verdict.exposure
    return {name: getattr(exposure, name) for name in ("quotient", "height_m", "storey", "marginal")} | {
        "shares": by_operator(calculation, {emitter.code: share for emitter, share in exposure.shares.items()}),
        "violations": sorted(code for code in verdict.violations if code in shown),
        "conflicts": [{"site": code, "kind": kind} for code, kind in sorted(verdict.conflicts) if code in shown],
    }


def _zones(connection: Connection, area: StudyArea, comparison: Comparison, code: str, shapes: bool) -> Iterator[Json]:
    old, new = comparison.before.emitters.get(code), comparison.after.emitters.get(code)
    key, around = area.site_ids.get(code), comparison.drawn[code]
    if old is None or key is None:
        before = []
    elif area.is_routed and connection.scalar(select(Job.id).filter_by(kind="site", key=key)) is None:
        before = records.zones(connection, key)
    else:
        before = next(comparison.before.zone_results([old])).zones
    for kind in ("protection", "outline"):
        sides = [
            next((_zone(zone, emitter.centre, shapes) for zone in zones if zone.kind == kind), None)
            if emitter
            else None
            for emitter, zones in ((old, before), (new, around.zones if around else []))
        ]
        if any(sides):
            barred = [building.code for building in around.barred] if around and kind == "protection" else []
            yield {"site": code, "kind": kind, "before": sides[0], "after": sides[1], "barred": sorted(barred)}


def _zone(zone: Zone, centre: Frame, shapes: bool) -> Json:
    plan = centre.to_metres(zone.shape)
    farthest_m = float(shapely.hausdorff_distance(plan, shapely.Point(0, 0)))
    sizes = {"area_m2": plan.area, "farthest_m": farthest_m, "height_m": zone.height_m}
    return sizes | ({"geometry": shapely.geometry.mapping(zone.shape)} if shapes else {})


def _totals(name: str, sites: Sequence[Json], duties: Sequence[Json]) -> list[Json]:
    """For each region or each operator."""
    groups: dict[str | None, Counter[str]] = {}
    for row in sites:
        counts = groups.setdefault(row[name], Counter())
        counts["sites"] += 1
        for side in ("before", "after"):
            counts.update({f"{row[side]['status']}_{side}": 1, f"violations_{side}": len(row[side]["violations"])})
    for duty in duties:
        groups[duty[name]]["obligations_changed"] += 1
    counted = [
        f"{what}_{side}" for what in ("compliant", "violation", "unknown", "violations") for side in ("before", "after")
    ]
    return [
        {name: group} | {key: groups[group][key] for key in ("sites", *counted, "obligations_changed")}
        for group in sorted(groups, key=lambda group: group or "")
    ]


def _merit(outcome: Json) -> tuple[float, ...]:
    """Least is best. What cannot be computed looks harmless, and so comes last."""
    growth_m2 = sum(
        sign * (zone[side] or {}).get("area_m2", 0)
        for zone in outcome["zones"]
        for sign, side in ((-1, "before"), (1, "after"))
    )
    return (
        len(outcome["problems"]),
        outcome["newly_over"],
        -outcome["newly_under"],
        round(outcome["worst_quotient"] or 0, 2),
        sum(len(duty["new_reasons"]) for duty in outcome["obligations"]),
        growth_m2,
    )
