"""Remedies, headroom and explanations for the live register. Each takes a frozen connection, and writes nothing.

`viewer` is an operator: it may ask only about its own sites, and sees of others only each operator's share.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

from sqlalchemy import Connection

from exposure.assessment.calculation import Calculation
from exposure.assessment.points import Point
from exposure.model.records import Building, Footprint, Site
from exposure.model.serialisation import as_json_value
from exposure.planning import explanations, headroom
from exposure.planning.candidates import target_for
from exposure.planning.explanations import by_operator
from exposure.planning.proposals import Proposal, antenna_named, edits_between, with_antennas
from exposure.planning.remedies import Remedies, Remedy, remedies_for
from exposure.planning.shares import is_visible_to, problems_of
from exposure.reporting import vertical_sections
from registry_schema import records, settings
from registry_schema.circles import Circle
from registry_schema.database import run
from registry_schema.models.base import Json
from workers.inputs import areas
from workers.inputs.areas import StudyArea
from workers.scenarios import what_if

# The uncut sum stops at about the radio horizon of a mast.
HORIZON_M = 30_000.0


def remedies(connection: Connection, site: str, margin: float = 0.0, viewer: str | None = None) -> Json:
    """The site's predicted violations, and each remedy that a what-if confirms."""
    target = target_for(margin)
    area = areas.around(connection, [areas.site_named(connection, site, viewer)])
    calculation, found = area.calculation, remedies_for(area.base_case, site, margin)
    proposals = [_proposal(area, remedy) for remedy in found.remedies]
    outcomes = what_if.outcomes(connection, proposals, what_if.Options(noticeable=math.inf)) if proposals else []
    held = run(connection, "planning.open_violations", ids=[area.site_ids[site]])
    return {
        "site": site,
        "rules": calculation.rules.name,
        "margin": margin,
        "violations": [
            {"building": code, "quotient": verdict.exposure.quotient, "share": verdict.violations[site]}
            for code, verdict in found.violations.items()
        ],
        "remedies": [
            _remedy(calculation, remedy, outcome, viewer)
            for remedy, outcome in zip(found.remedies, outcomes, strict=True)
            if _is_confirmed(remedy, outcome, target)
        ],
        "beyond_site": list(_beyond_site(calculation, found, site, viewer)),
        "measured": sorted(row.building for row in held if row.state == "confirmed"),
        "problems": problems_of(calculation, calculation.emitters.values(), viewer),
    }


def antenna_headroom(
    connection: Connection, site: str, antenna: str, margin: float = 0.0, viewer: str | None = None
) -> Json:
    present = areas.site_named(connection, site, viewer)
    found = headroom.of_antenna(lambda raised: areas.around(connection, [raised]).base_case, present, antenna, margin)
    mast = antenna_named(present, antenna)
    return _with_gaps(connection, found, Circle.at(mast))


def plot_headroom(
    connection: Connection, plot: Footprint, margin: float = 0.0, ground_elevation_m: float | None = None
) -> Json:
    circle = Circle.around(plot)
    # The protection zones that may cover the plot take in the fields of their own sites' neighbours.
    rows = run(connection, "planning.reaches", ids=list(areas.sites_near(connection, [circle], whole_reach=False)))
    circles = [circle, *(Circle.at(row, row.zone_radius_m) for row in rows)]
    return _with_gaps(
        connection, headroom.of_plot(_survey(connection, circles), plot, margin, ground_elevation_m), circle
    )


def explain_building(connection: Connection, building: str, viewer: str | None = None) -> Json:
    found = areas.building_named(connection, building)
    plot = Circle.around(found.footprint)
    calculation = _survey(connection, [Circle.at(plot, HORIZON_M)], [found])
    return _with_gaps(connection, explanations.of_building(calculation, found, viewer), plot) | {
        "uncut_within_m": HORIZON_M
    }


def explain_point(connection: Connection, point: Point, viewer: str | None = None) -> Json:
    calculation = _survey(connection, [Circle.at(point, HORIZON_M)])
    here = Circle.at(point)
    return _with_gaps(connection, explanations.of_point(calculation, point, viewer), here) | {
        "uncut_within_m": HORIZON_M
    }


def storeys(connection: Connection, building: str) -> list[Json]:
    """The quotient and each operator's share, storey by storey."""
    found = areas.building_named(connection, building)
    return explanations.storeys_of(_survey(connection, [Circle.around(found.footprint)], [found]), found)


def section(
    connection: Connection, site: str, antenna: str, viewer: str | None = None, only_this: bool = False
) -> Json:
    """See `exposure.reporting.vertical_sections.vertical_section`."""
    present = areas.site_named(connection, site, viewer)
    antenna_named(present, antenna)
    calculation = areas.around(connection, [present]).calculation
    result: Json = as_json_value(vertical_sections.vertical_section(calculation, site, antenna, only_this=only_this))
    return result


def _with_gaps(connection: Connection, found: Json, place: Circle) -> Json:
    """The engine cannot know of rows that never reached the register."""
    if not areas.has_incomputable_site(connection, place):
        return found
    return found | (
        {"problems": found["problems"] or [areas.INCOMPUTABLE_NEARBY]} if "problems" in found else {"incomplete": True}
    )


def _survey(connection: Connection, circles: list[Circle], buildings: list[Building] | None = None) -> Calculation:
    """The sites that reach the circles, with no buildings but these."""
    sites = records.sites(connection, areas.site_ids_within(connection, circles))
    return areas.calculation_of(connection, sites.values(), buildings or [], settings.rules_in_force(connection))


def _proposal(area: StudyArea, remedy: Remedy) -> Proposal:
    """Made from the sites as they are written, since the survey's have gained elevations from the terrain."""
    sites: dict[str, Site] = {}
    for site in remedy.sites:
        written = area.sites[site.code]
        for edit in edits_between(area.calculation.sites[site.code], site):
            antenna = replace(antenna_named(written, edit["antenna"]), **{edit["field"]: edit["after"]})
            written = with_antennas(written, [antenna])
        sites[site.code] = written
    return Proposal(remedy.kind, sites)


def _is_confirmed(remedy: Remedy, outcome: Json, target: float) -> bool:
    rows = {row["building"]: row for row in outcome["buildings"]}
    return (
        all(rows[code]["after"]["quotient"] <= target for code in remedy.buildings)
        and not outcome["newly_over"]
        and all(set(row["after"]["violations"]) <= set(row["before"]["violations"]) for row in rows.values())
    )


def _remedy(calculation: Calculation, remedy: Remedy, outcome: Json, viewer: str | None) -> Json:
    shown = {code for code, site in calculation.sites.items() if is_visible_to(site, viewer)}
    rows = [row for row in outcome["buildings"] if row["building"] in remedy.buildings]
    return {
        "kind": remedy.kind,
        "changes": [edit for edit in outcome["changes"] if edit["site"] in shown],
        "operators": sorted({calculation.sites[edit["site"]].operator or "" for edit in outcome["changes"]}),
        "clears": [
            {"building": row["building"], "before": row["before"]["quotient"], "after": row["after"]["quotient"]}
            | {"shares_before": row["before"]["shares"], "shares_after": row["after"]["shares"]}
            for row in rows
        ],
        "worst_quotient": max(row["after"]["quotient"] for row in rows),
        "obligations": [duty for duty in outcome["obligations"] if duty["site"] in shown],
    }


def _beyond_site(calculation: Calculation, found: Remedies, site: str, viewer: str | None) -> Iterator[Json]:
    for code, exposure in found.beyond_site.items():
        shares = {emitter.code: share for emitter, share in exposure.shares.items() if emitter.code != site}
        least = min(calculation.rules.values.responsible_share.value, max(shares.values(), default=0))
        leading = {name: share for name, share in shares.items() if share >= least}
        yield {
            "building": code,
            "quotient_without_site": exposure.quotient,
            "background": exposure.background,
            "operators": by_operator(calculation, leading),
            "sites": sorted(name for name in leading if is_visible_to(calculation.sites[name], viewer)),
        }
