"""The survey plan for a site's measurement obligation."""

from sqlalchemy import Connection

from exposure.assessment.emitters import emitter_of
from exposure.measurement import survey_plans
from exposure.measurement.survey_plans import SurveyPoint
from exposure.model.errors import Refused
from registry_schema import records
from registry_schema.database import run
from workers.compliance import obligations, violations
from workers.inputs import neighbourhood


def plan(connection: Connection, site_id: int) -> list[SurveyPoint]:
    """For a site that is only planned, it is a survey of the background: the neighbours' bands."""
    neighbourhood.require_assessed(connection, site_id)
    near = neighbourhood.around(connection, site_id)
    site, rules = near.sites[site_id], near.rules
    if (own := emitter_of(site, rules, near.reference_data, planned=True)) is None:
        raise Refused(f"site {site.code} has no antenna, not even a planned one, to lay out routes from")
    emitters = {
        emitter: other for other in near.sites.values() if (emitter := emitter_of(other, rules, near.reference_data))
    }
    bands = survey_plans.bands_of([site]) or survey_plans.bands_of(near.sites.values())
    bands = bands or {(antenna.frequency_mhz, antenna.service) for antenna in site.antennas}
    routes = survey_plans.along_routes(
        site, own, list(emitters), records.zones(connection, site_id), bands, rules, near.reference_data.terrain
    )

    rows = run(connection, "compliance.buildings_for_survey", site_id=site_id).mappings()
    protected = [row for row in rows if rules.protects(row["use"])]
    owed = obligations.stored(connection, [site_id]).get((site_id, "measurement"), {"reasons": []})
    named = {reason.get("building") for reason in owed["reasons"]}
    most = rules.duties.buildings_surveyed.value
    chosen = [row for n, row in enumerate(protected) if n < most or row["in_violation"] or row["code"] in named]
    held = violations.open_at(connection, [row["id"] for row in chosen]).values()
    buildings = [
        (records.building_of(row), violations.storeys_over(v for v in held if v.building_id == row["id"]))
        for row in chosen
    ]
    # A tall building at the edge of the site's reach may be lit by sites that reach no farther than the building.
    if ids := {key for row in chosen for key in row["site_ids"]} - near.sites.keys():
        far = neighbourhood.among(connection, ids)
        emitters |= {
            emitter: other for other in far.sites.values() if (emitter := emitter_of(other, rules, far.reference_data))
        }
    return [*routes, *survey_plans.in_buildings(site, buildings, emitters, rules, near.reference_data.terrain)]
