"""Makes a site's survey plan from the register: where a laboratory is to measure, to meet the site's obligation.

`exposure.measurement.survey_plans` places the points, and `survey_plan_formats` writes them out.
"""

from collections.abc import Collection, Iterator, Sequence

from sqlalchemy import Connection

from exposure.assessment.emitters import Emitter, emitter_of
from exposure.measurement import survey_plans
from exposure.measurement.readings import covers
from exposure.measurement.survey_plans import ServiceBand, SurveyPoint
from exposure.model.errors import Refused
from exposure.model.geodesy import distance_m
from exposure.model.records import Site
from registry_schema import records, settings
from registry_schema.database import pairs, run
from workers.compliance import obligations, violations
from workers.evidence import points
from workers.evidence.points import SAME_PLACE_M
from workers.inputs import neighbourhood
from workers.inputs.neighbourhood import Neighbourhood


def plan(connection: Connection, site_id: int) -> list[SurveyPoint]:
    """The points at which to measure a site: along routes outdoors, at buildings, and where an excess stands.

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
    obligation = obligations.stored(connection, [site_id]).get((site_id, "measurement"))
    named = [reason.building for reason in obligation.reasons if reason.building] if obligation else []
    found = run(connection, "compliance.buildings_for_survey", site_id=site_id, named=named)
    rows = {row["code"]: row for row in found.mappings()}
    required = survey_plans.required_survey(site, map(records.building_of, rows.values()), rules, nearby.reference_data)
    assert required is not None
    zones = [*records.zones(connection, site_id), *required.zones]
    outdoor_points = survey_plans.points_along_routes(
        site, site_emitter, list(emitters), zones, bands, rules, nearby.reference_data.terrain
    )

    with_cause = (code for code, row in rows.items() if row["in_violation"] or row["is_unproven"] or code in named)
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
    planned = [
        *outdoor_points,
        *survey_plans.points_in_buildings(site, buildings, emitters, rules, terrain, nearby.others),
    ]
    return [*planned, *_points_of_excesses(connection, site_id, planned, bands)]


def _points_of_excesses(
    connection: Connection, site_id: int, planned: Sequence[SurveyPoint], own_bands: Collection[ServiceBand]
) -> Iterator[SurveyPoint]:
    """A point for each standing excess that the site answers for, unless one of the plan would answer it already."""
    excesses = points.load(connection, "standing_excesses_of_site", site_id=site_id)
    codes = pairs(
        connection, "evidence.present_names", ids=[p.measured_building_id for p in excesses if p.measured_building_id]
    )
    rules, planned = settings.rules_in_force(connection).duties, list(planned)
    for excess in excesses:
        building = codes.get(excess.measured_building_id) if excess.storey or excess.latitude is None else None
        at_building = (band for point in planned if building and point.building == building for band in point.bands)
        bands = {*own_bands, *at_building}
        frequencies = {
            mhz for site in excess.sites.values() if site.site_id in excess.roles for mhz, _ in site.frequencies
        }
        for mhz in sorted({*excess.exceeded_mhz, *excess.unread_mhz, *frequencies}):
            if not any(covers((known, known), mhz, rules) for known, _ in bands):
                bands.add((mhz, "cellular"))
        is_known_by_name = excess.latitude is None and (
            not excess.storey or excess.building_id != excess.measured_building_id
        )
        point = SurveyPoint(
            point=excess.point if is_known_by_name else f"X{len(planned) + 1}",
            bands=tuple(sorted(bands)),
            latitude=excess.latitude,
            longitude=excess.longitude,
            predicted_quotient=excess.predicted,
            building=building,
            storey=excess.storey,
            other_heights_m=() if excess.storey else excess.heights_m,
        )
        if not any(_serves_for(other, point) for other in planned):
            planned.append(point)
            yield point


def _serves_for(point: SurveyPoint, wanted: SurveyPoint) -> bool:
    """Whether a point of the plan has the place, the heights and the bands of one that is wanted."""
    if (point.building, point.storey) != (wanted.building, wanted.storey) or not {*point.bands} >= {*wanted.bands}:
        return False
    if wanted.latitude is None or wanted.longitude is None or point.latitude is None or point.longitude is None:
        return wanted.storey is not None or point.point == wanted.point
    apart_m = distance_m(point.latitude, point.longitude, wanted.latitude, wanted.longitude)
    return apart_m <= SAME_PLACE_M and {*point.other_heights_m} >= {*wanted.other_heights_m}


def _sites_by_emitter(nearby: Neighbourhood) -> dict[Emitter, Site]:
    """The sites that are on the air."""
    sites = nearby.sites.values()
    return {emitter: site for site in sites if (emitter := emitter_of(site, nearby.rules, nearby.reference_data))}
