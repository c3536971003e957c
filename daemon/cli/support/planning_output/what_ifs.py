"""Prints the outcomes of what-ifs, and their ranking."""

from collections.abc import Sequence

from daemon.cli.support.planning_output.text import (
    Cells,
    print_cells,
    print_line,
    print_table,
    role_texts,
    share_changes,
    short_list,
)
from exposure.model.rounding import worst_case_figure
from exposure.reporting.doubt_lists import in_brief
from workers.scenarios.projected_buildings import ProjectedBuilding
from workers.scenarios.projected_obligations import ProjectedObligation
from workers.scenarios.projected_statuses import ProjectedSite, ProjectedStatus
from workers.scenarios.projected_zones import ProjectedZone, ZoneSize
from workers.scenarios.totals import Counts
from workers.scenarios.what_if import Outcome

RANKING_COLUMNS = (
    "rank",
    "variant",
    "newly_over",
    "newly_under",
    "worst_quotient",
    "newly_unproven",
    "newly_proven",
    "worst_case",
)


def print_outcomes(outcomes: Sequence[Outcome]) -> None:
    """Prints the ranking, if there are several outcomes, and then the tables of each. They must come best first."""
    if len(outcomes) > 1:
        print_table("Variants, best first", outcomes, RANKING_COLUMNS)
    for outcome in outcomes:
        print_line(
            f"\nVariant {outcome.rank}: {outcome.variant}" if len(outcomes) > 1 else f"What if: {outcome.variant}"
        )
        over, under = outcome.newly_over, outcome.newly_under
        print_line(f"Protected buildings that go over the limit: {over}; that come under it: {under}.")
        over, under = outcome.newly_unproven, outcome.newly_proven
        print_line(f"Protected buildings whose worst case goes over the limit: {over}; that comes under it: {under}.")
        _print_plans(outcome)
        if totals := outcome.totals:
            by_region = [_counts_cells("region", counts.region, counts) for counts in totals.region]
            by_operator = [_counts_cells("operator", counts.operator, counts) for counts in totals.operator]
            print_cells("By region, before → after", by_region, max_rows=None)
            print_cells("By operator, before → after", by_operator, max_rows=None)
        print_cells("Sites", [_site_cells(site) for site in outcome.sites])
        crossing_first = sorted(outcome.buildings, key=lambda b: (b.crossing is None, b.worst_case_crossing is None))
        print_cells("Buildings", [_building_cells(building) for building in crossing_first])
        print_cells("Zones", [_zone_cells(zone) for zone in outcome.zones])
        print_cells("Obligations", [_obligation_cells(obligation) for obligation in outcome.obligations])
        if not outcome.obligations:
            print_line("\nNo obligation would arise or change.")
        if count := outcome.sites_not_drawn:
            print_line(
                f"\nThe zones of {count} other sites may shift, and call for re-evaluation; --all-zones draws them."
            )
    best = outcomes[0]
    other_rules = f" before, and {best.rules_after} after" if best.totals else ""
    print_line(f"\nPredicted under rule set {best.rules}{other_rules}. Nothing has been changed.")


def _print_plans(outcome: Outcome) -> None:
    """Says which planned antennas and buildings were judged as if they stood."""
    if outcome.counts_planned:
        codes = [f"{planned.site}/{planned.antenna}" for planned in outcome.planned_antennas]
        print_line(f"Planned antennas are taken as on the air{f': {short_list(codes)}' if codes else ''}.")
    planned_buildings = (b for b in outcome.buildings if b.status == "planned" and b.protected)
    if over := [b.building for b in planned_buildings if b.after and b.after.quotient > 1]:
        print_line(
            f"Planned buildings that would be over the limit once built: {short_list(over)}. No status counts them."
        )


def _counts_cells(heading: str, group: str | None, counts: Counts) -> Cells:
    return {
        heading: group,
        "sites": counts.sites,
        "compliant": f"{counts.compliant_before} → {counts.compliant_after}",
        "in violation": f"{counts.violation_before} → {counts.violation_after}",
        "unknown": f"{counts.unknown_before} → {counts.unknown_after}",
        "violations": f"{counts.violations_before} → {counts.violations_after}",
        "obligations changed": counts.obligations_changed,
    }


def _site_cells(site: ProjectedSite) -> Cells:
    def text(status: ProjectedStatus) -> str:
        detail = status.reason or short_list(status.violations)
        return f"{status.status or 'not there'}{f' ({detail})' if detail else ''}"

    return {"site": site.site, "operator": site.operator, "before": text(site.before), "after": text(site.after)}


def _building_cells(building: ProjectedBuilding) -> Cells:
    old, new, notes = building.before, building.after, []
    if building.crossing:
        notes.append(f"goes {building.crossing} the limit")
    elif building.worst_case_crossing:
        notes.append("would not be proven" if building.worst_case_crossing == "over" else "would be proven")
    elif new and new.marginal and new.quotient <= 1:
        notes.append("marginal")
    if not building.protected:
        notes.append("not protected")
    notes += role_texts(new.roles) if new else []
    notes += sorted({f"conflict: {conflict.kind}" for conflict in new.conflicts}) if new else []
    return {
        "building": building.building,
        "before": old.quotient if old else None,
        "after": new.quotient if new else None,
        "worst case": " → ".join(_worst_case_text(side.worst_case if side else None) for side in (old, new)),
        "storey": new.storey if new else None,
        "shares": share_changes(old.shares if old else [], new.shares if new else []),
        "notes": ", ".join(notes),
        "doubts": [in_brief(doubt) for doubt in new.doubts]
        if new and (new.worst_case or 0) > 1 >= new.quotient
        else [],
    }


def _worst_case_text(value: float | None) -> str:
    return "none" if value is None else worst_case_figure(value, 3)


def _zone_cells(zone: ProjectedZone) -> Cells:
    def text(size: ZoneSize | None) -> str:
        lowest = f", from {size.height_m:g} m up" if size and zone.kind == "outline" else ""
        return f"{size.area_m2:.0f} m², out to {size.farthest_m:.0f} m{lowest}" if size else "none"

    barred = f"; covers {short_list(zone.barred)}" if zone.barred else ""
    return {"site": zone.site, "zone": zone.kind, "before": text(zone.before), "after": text(zone.after) + barred}


def _obligation_cells(obligation: ProjectedObligation) -> Cells:
    reasons = obligation.new_reasons
    return {
        "site": obligation.site,
        "kind": obligation.kind,
        "due before": obligation.due_before or "none",
        "due after": obligation.due_after or "none",
        "new reasons": reasons[:3] + ([f"and {len(reasons) - 3} more"] if len(reasons) > 3 else []),
    }
