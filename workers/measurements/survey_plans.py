"""Makes a site's survey plan from the register: where a laboratory is to measure, to meet the site's obligation.

`exposure.measurement.survey_plans` places the points, and `survey_plan_formats` writes them out.
"""

from sqlalchemy import Connection

from exposure.assessment.emitters import Emitter, emitter_of
from exposure.measurement import survey_plans
from exposure.measurement.survey_plans import SurveyPoint
from exposure.model.errors import Refused
from exposure.model.records import Site
from registry_schema import records
from registry_schema.database import run
from workers.compliance import obligations, violations
from workers.inputs import neighbourhood
from workers.inputs.neighbourhood import Neighbourhood


def plan(connection: Connection, site_id: int) -> list[SurveyPoint]:
    """The points at which to measure a site: first along routes outdoors, then at buildings.

    For a site that is only planned, the plan is a survey of the background, in the neighbours' bands. A site with a
    change that is not assessed yet is refused.
    """
    neighbourhood.require_assessed(connection, site_id)
    nearby = neighbourhood.around(connection, site_id)
    site, rules = nearby.sites[site_id], nearby.rules
    if (site_emitter := emitter_of(site, rules, nearby.reference_data, planned=True)) is None:
        raise Refused(f"site {site.code} has no antenna, not even a planned one, to lay out routes from")
    emitters = _sites_by_emitter(nearby)
    bands = survey_plans.bands_of([site]) or survey_plans.bands_of(nearby.sites.values())
    bands = bands or {(antenna.frequency_mhz, antenna.service) for antenna in site.antennas}
    rows = {row["code"]: row for row in run(connection, "compliance.buildings_for_survey", site_id=site_id).mappings()}
    required = survey_plans.required_survey(site, map(records.building_of, rows.values()), rules, nearby.reference_data)
    assert required is not None
    zones = [*records.zones(connection, site_id), *required.zones]
    outdoor_points = survey_plans.points_along_routes(
        site, site_emitter, list(emitters), zones, bands, rules, nearby.reference_data.terrain
    )

    obligation = obligations.stored(connection, [site_id]).get((site_id, "measurement"))
    named_in_obligation = {reason.building for reason in obligation.reasons} if obligation else set()
    with_cause = (
        code
        for code, row in rows.items()
        if row["in_violation"] or row["is_unproven"] or (code in named_in_obligation and rules.protects(row["use"]))
    )
    chosen = [rows[code] for code in dict.fromkeys([*required.storeys, *with_cause])]
    open_violations = violations.open_at(connection, [row["id"] for row in chosen]).values()
    buildings = [
        (
            records.building_of(row),
            violations.storeys_over(v for v in open_violations if v.building_id == row["id"])
            | set(required.storeys.get(row["code"], ())),
        )
        for row in chosen
    ]
    # A tall building at the edge of the site's reach may also be reached by sites that are no neighbours of this one.
    if ids := {key for row in chosen for key in row["site_ids"]} - nearby.sites.keys():
        nearby = neighbourhood.among(connection, ids | nearby.sites.keys())
        emitters = _sites_by_emitter(nearby)
    terrain = nearby.reference_data.terrain
    return [
        *outdoor_points,
        *survey_plans.points_in_buildings(site, buildings, emitters, rules, terrain, nearby.others),
    ]


def _sites_by_emitter(nearby: Neighbourhood) -> dict[Emitter, Site]:
    """The sites that are on the air."""
    sites = nearby.sites.values()
    return {emitter: site for site in sites if (emitter := emitter_of(site, nearby.rules, nearby.reference_data))}
