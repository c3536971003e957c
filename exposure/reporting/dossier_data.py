"""Calculates every figure in a site's dossier. `dossier_model` describes the result."""

from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import asdict, replace
from itertools import compress

import numpy as np
import shapely

from exposure import ENGINE_VERSION
from exposure.antennas.bands import at_strictest
from exposure.antennas.beams import Beam, Source
from exposure.antennas.builtin_patterns import shape_named
from exposure.assessment.calculation import Calculation
from exposure.assessment.emitters import Emitter
from exposure.assessment.site_status.incomputable_places import IncomputablePlace
from exposure.model.errors import Refused, suggestion
from exposure.model.geodesy import Frame
from exposure.model.records import Antenna, Building, Site
from exposure.planning.comparisons import BaseCase, revised
from exposure.planning.proposals import Proposal
from exposure.reporting import site_plans
from exposure.reporting.antenna_profiles import antenna_profile, total_profile, with_worst_cases
from exposure.reporting.dossier_model import AppliedLimit, Dossier, DossierAntenna, DossierSite, RegistryFacts
from exposure.reporting.dossier_status import dossier_status
from exposure.reporting.listed_buildings import ListedBuilding, list_buildings
from exposure.reporting.neighbours import find_neighbours
from exposure.reporting.radiation_patterns import radiation_pattern
from exposure.reporting.site_plans import PlanBuilding, PlanPlace, SitePlan
from exposure.reporting.vertical_sections import single_antenna_emitter
from exposure.reporting.zone_plans import as_geojson, zone_plan


def as_commissioned(site: Site) -> Site:
    """The site with its planned antennas on the air and its dismantled ones left out, in order of code.

    A dossier is filed before the antennas go on the air, so it is calculated for the site in this state.
    """
    standing = (antenna for antenna in site.antennas if antenna.status != "dismantled")
    antennas = (antenna if antenna.radiates else replace(antenna, status="active") for antenna in standing)
    return replace(site, antennas=tuple(sorted(antennas, key=lambda antenna: antenna.code)))


def calculate_dossier(
    base_case: BaseCase,
    code: str,
    viewer: str | None = None,
    incomputable_places: Sequence[IncomputablePlace] = (),
    registry: RegistryFacts | None = None,
) -> Dossier:
    """The dossier of the site with this code. A site with no antenna, or with an incomputable one, is refused.

    The base case must hold the site's reach and `site_plans.SURROUNDINGS_M` around it. For the operator `viewer`,
    other operators' equipment is counted but left out. `incomputable_places` are those nearby whose field is not
    known in full, beyond what the base case itself shows.
    """
    if code not in base_case.calculation.sites:
        raise Refused(f"there is no site {code!r}{suggestion(code, base_case.calculation.sites)}")
    registered = base_case.calculation.sites[code]
    site = as_commissioned(registered)
    planned = sorted(antenna.code for antenna in registered.antennas if antenna.status == "planned")
    if planned:
        base_case = BaseCase(revised(base_case.calculation, Proposal("", {code: site})))
    calculation = base_case.calculation
    emitter = _computable_emitter(calculation, code)
    zone_result = next(calculation.zone_results([emitter]))
    barred = {building.code for building in zone_result.barred}
    registry = registry or RegistryFacts()
    plan, buildings = _plan_and_buildings(base_case, site, emitter, barred, viewer, registry)
    predicted = [building.building for building in buildings if building.violation]
    status = dossier_status(base_case, emitter, zone_result, predicted, incomputable_places, registry)
    roof_m = _roof_height_m(site, calculation.buildings)
    sources = {antenna.code: single_antenna_emitter(calculation, site, antenna).sources for antenna in site.antennas}
    max_attenuation_db = calculation.rules.values.max_attenuation_db.value
    sums = [
        total_profile(calculation, emitter, max(group, key=lambda a: sources[a.code][0].quotient), roof_m)
        for group in _grouped(sorted(site.antennas, key=_azimuth_deg), _azimuth_deg)
    ]
    return Dossier(
        site=_dossier_site(site, emitter.centre, roof_m),
        planned=planned,
        rules=calculation.rules,
        engine_version=ENGINE_VERSION,
        status=status.row.status,
        reason=status.row.reason,
        violations=status.violations,
        unproven=status.unproven,
        cleared=status.cleared,
        confirmed=list(registry.confirmed),
        doubtful_heights=[antenna.code for antenna in site.antennas if antenna.may_be_over_roof(site.roof_height_m)],
        top_m=zone_result.top_m,
        reach_m=emitter.reach_m,
        methods=sorted(emitter.methods),
        assumptions={assumption: sorted(codes) for assumption, codes in sorted(emitter.assumptions.items())},
        antennas=[_dossier_antenna(calculation, antenna, sources[antenna.code][0]) for antenna in site.antennas],
        patterns=[
            radiation_pattern([antenna.code for antenna in group], sources[group[0].code][0].beam, max_attenuation_db)
            for group in _grouped(site.antennas, lambda antenna: _pattern_key(sources[antenna.code][0].beam))
        ],
        profiles=[
            antenna_profile(calculation, site, group, zone_result.top_m, roof_m)
            for group in _grouped(site.antennas, lambda antenna: sources[antenna.code])
        ],
        sums=with_worst_cases(calculation, site, sums, viewer),
        zones=[zone_plan(zone, emitter.centre) for zone in zone_result.zones],
        plan=plan,
        buildings=buildings,
        neighbours=find_neighbours(calculation, emitter, viewer),
    )


def _computable_emitter(calculation: Calculation, code: str) -> Emitter:
    """The site's emitter. It is refused if any antenna is missing from it."""
    if (emitter := calculation.emitters.get(code)) is None:
        raise Refused(f"site {code} has no antenna, working or planned")
    if emitter.problems:
        raise Refused("\n".join(f"site {code} has no dossier, since {problem}" for problem in emitter.problems))
    return emitter


def _grouped(antennas: Iterable[Antenna], key: Callable[[Antenna], Hashable]) -> list[list[Antenna]]:
    """The antennas in groups of equal key, in order of first appearance."""
    groups: dict[Hashable, list[Antenna]] = {}
    for antenna in antennas:
        groups.setdefault(key(antenna), []).append(antenna)
    return list(groups.values())


def _pattern_key(beam: Beam) -> Beam:
    """The beam without its place and its mechanical aim, which do not alter its pattern."""
    return beam._replace(latitude=0.0, longitude=0.0, height_m=0.0, azimuth_deg=0.0, downtilt_deg=0.0)


def _azimuth_deg(antenna: Antenna) -> float:
    return antenna.azimuth_deg or 0.0


def _roof_height_m(site: Site, buildings: Sequence[Building]) -> float | None:
    """The roof's height as stated, or else the height of the tallest building under the antennas."""
    if site.roof_height_m is not None:
        return site.roof_height_m
    places = shapely.multipoints([(antenna.longitude, antenna.latitude) for antenna in site.antennas])
    under = compress(buildings, shapely.intersects(places, np.array([b.footprint for b in buildings], object)))
    return max((building.stated_height_m for building in under if building.stated_height_m), default=None)


def _dossier_site(site: Site, centre: Frame, roof_m: float | None) -> DossierSite:
    stated = asdict(replace(site, antennas=(), roof_height_m=roof_m))
    del stated["antennas"]
    return DossierSite(**stated, latitude=centre.latitude, longitude=centre.longitude)


def _dossier_antenna(calculation: Calculation, antenna: Antenna, source: Source) -> DossierAntenna:
    antenna = at_strictest(antenna, calculation.rules)
    if antenna.gain_dbi is None and antenna.pattern and not antenna.wire_model and not shape_named(antenna.pattern):
        antenna = replace(antenna, gain_dbi=calculation.reference_data.find(antenna.pattern).gain_dbi)
    limit = calculation.rules.limit(antenna.frequency_mhz, antenna.service, antenna.rotating)
    return DossierAntenna(
        **asdict(antenna),
        method=source.method,
        flux_at_1m_uw_cm2=source.flux_uw_cm2,
        far_zone_m=source.far_zone_m,
        limit=AppliedLimit(limit.level(antenna.frequency_mhz), limit.unit, limit.standing),
    )


def _plan_and_buildings(
    base_case: BaseCase, site: Site, emitter: Emitter, barred: set[str], viewer: str | None, registry: RegistryFacts
) -> tuple[SitePlan, list[ListedBuilding]]:
    """The site plan, and the list of buildings whose numbers it shows. `barred` are those in the protection zone."""
    buildings, centre = base_case.calculation.buildings, emitter.centre
    near = site_plans.buildings_within(buildings, centre, site_plans.FIRST_LINE_M)
    first_line = site_plans.first_line(near)
    confirmed = {each.building for each in registry.confirmed if each.place_kind == "building"}
    places = list(_plan_places(registry, centre))
    # The sheet grows to show the site's confirmed violations, as far as the buildings around it are loaded.
    over = site_plans.buildings_within([b for b in buildings if b.code in confirmed], centre, site_plans.SURROUNDINGS_M)
    distances_m = [shape.distance(site_plans.ORIGIN) for _, shape in over]
    distances_m += [max(abs(place.east_m), abs(place.north_m)) for place in places]
    also_m = max((each for each in distances_m if each <= site_plans.MOST_SHOWN_M), default=0)
    scale = site_plans.scale_for_site(emitter, [placed for placed in near if placed[0].code in first_line], also_m)
    placed = site_plans.buildings_within(buildings, centre, site_plans.half_width_m(scale))
    excesses = {code for code, figure in registry.measured.items() if figure.effect == "excess"}
    measured_over = confirmed | (excesses & {building.code for building, _ in placed})
    listed = [
        replace(entry, measured=registry.measured.get(entry.building))
        for entry in list_buildings(base_case, emitter, first_line, barred, viewer, measured_over)
    ]
    listed_by_code = {entry.building: entry for entry in listed}
    on_sheet = []
    for building, footprint in placed:
        entry = listed_by_code.get(building.code)
        on_sheet.append(
            PlanBuilding(
                shape=as_geojson(footprint),
                storeys=site_plans.storey_count(building),
                planned=building.status == "planned",
                number=entry.number if entry else None,
                violation=entry.violation if entry else None,
                unproven=entry.unproven if entry else None,
                measured=entry.measured if entry else None,
            )
        )
    return SitePlan(scale, on_sheet, site_plans.plan_antennas(site, centre), places), listed


def _plan_places(registry: RegistryFacts, centre: Frame) -> Iterator[PlanPlace]:
    for each in registry.confirmed:
        if each.latitude is not None and each.longitude is not None:
            east_m, north_m, _ = centre.locate([each.latitude], [each.longitude])
            yield PlanPlace(float(east_m[0]), float(north_m[0]), each.measured.quotient)
