"""Where to measure a site: routes over the ground, and the storeys where the calculated field is highest.

Clauses are those of Belarus's instructions 137-1207 and 225-1208, and items those of the Ukrainian SSR's shortwave
guidelines of 1968. Bearings are in degrees clockwise from north.
"""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import shapely

from exposure.antennas.patterns import ReferenceData
from exposure.assessment.buildings import building_fields
from exposure.assessment.emitters import Emitter, EmitterIndex, emitter_of
from exposure.assessment.points import Point, levels_at
from exposure.assessment.storeys import building_field_of, by_storey, contributors
from exposure.assessment.worst_case.distant_sites import NO_OTHER_SITES, OtherSites
from exposure.assessment.zones import zones_of
from exposure.measurement.clearing import ClearingTerms, clearing_terms
from exposure.model.geodesy import Frame
from exposure.model.records import Antenna, Building, Site, Zone
from exposure.model.terrain import Terrain
from exposure.regulations.rules import RuleSet

_SHORTWAVE_MHZ = 30
_COMPASS_DEG = (0.0, 90.0, 180.0, 270.0)
_MOST_LOBES = 5
# A frequency in MHz, and a service.
ServiceBand = tuple[float, str]


@dataclass(frozen=True, kw_only=True)
class SurveyPoint:
    """One place to measure, either on a route or at a building, with the bands to read there.

    `predicted_quotient` is of all bands together. Indoors it is that of the storey's worst place. Only the point at a
    shortwave station's fence has no position.
    """

    point: str
    bands: tuple[ServiceBand, ...]
    latitude: float | None = None
    longitude: float | None = None
    predicted_quotient: float | None = None
    route: str | None = None
    bearing_deg: float | None = None
    distance_m: float | None = None
    building: str | None = None
    storey: int | None = None
    # Heights to read besides the prescribed ones, such as that of a balcony where the limit was exceeded.
    other_heights_m: tuple[float, ...] = ()

    def heights_m(self, service: str, rules: RuleSet) -> tuple[float, ...]:
        """The heights at which to read this service here (225-1208, clauses 38 and 40; 137-1207, clause 67).

        For all but base stations, the one height is the top of the span in which the worst height is sought.
        """
        indoors = service == "cellular" and self.storey is not None
        prescribed_m = rules.duties.indoor_heights_m.value if indoors else (rules.duties.outdoor_height_m.value,)
        return tuple(dict.fromkeys((*prescribed_m, *self.other_heights_m)))


@dataclass(frozen=True)
class RequiredSurvey:
    """The places at which a site must be read for its measurement to be complete. Every survey plan has them all.

    They follow from the site's own field alone, so no change at a neighbour can make a filled-in plan fall short.
    `storeys` are by the building's code, highest field first, and `zones` are those from which the routes were laid.
    """

    zones: list[Zone]
    outdoor_points: list[SurveyPoint]
    storeys: dict[str, list[int | None]]


def required_survey(
    site: Site, buildings: Iterable[Building], rules: RuleSet, reference_data: ReferenceData
) -> RequiredSurvey | None:
    """Where the site must be measured, among these buildings. None if it has no antenna, not even a planned one."""
    site, terrain = replace(site, background=None), reference_data.terrain
    if (whole := emitter_of(site, rules, reference_data, planned=True)) is None:
        return None
    live = emitter_of(site, rules, reference_data)
    index = EmitterIndex([live] if live else [])
    zones = zones_of(live, index, rules, rules.values.planned_height_m.value, terrain) if live else []
    outdoor_points = list(points_along_routes(site, whole, [], zones, (), rules, terrain))
    protected = [b for b in buildings if b.status == "existing" and rules.protects(b.use)]
    reached = [(f, f.exposure()) for _, f in building_fields(protected, index, rules, terrain) if f.emitters]
    # The outline breaks a tie, since a code may change.
    reached.sort(key=lambda pair: (-pair[1].quotient, pair[0].building.footprint.bounds))
    storeys = {
        building_field.building.code: [
            storey
            for storey, worst in by_storey(building_field).items()
            if _needs_every_storey(site) or worst.quotient > 1 or storey == exposure.storey
        ]
        for rank, (building_field, exposure) in enumerate(reached)
        if rank < rules.duties.buildings_surveyed.value or exposure.quotient > 1
    }
    return RequiredSurvey(zones, outdoor_points, storeys)


def points_along_routes(
    site: Site,
    site_emitter: Emitter,
    emitters: Sequence[Emitter],
    zones: Sequence[Zone],
    bands: Iterable[ServiceBand],
    rules: RuleSet,
    terrain: Terrain,
) -> Iterator[SurveyPoint]:
    """The outdoor points, on straight routes out from the mast.

    There is a route for each sector (137-1207, clause 56), and for each lobe of a shortwave station (item 10).
    `emitters` are all that add to the predicted quotient.
    """
    antennas = [antenna for antenna in site.antennas if antenna.status != "dismantled"]
    routes: list[tuple[float, Sequence[float]]] = []
    bands = tuple(sorted(set(bands)))
    if shortwave := [antenna for antenna in antennas if antenna.frequency_mhz <= _SHORTWAVE_MHZ]:
        # The register does not know where the fence is.
        yield SurveyPoint(point="fence", bands=bands)
        bearings = _lobe_bearings_deg(site_emitter, rules)
        # The field leaves out a radio centre's idle sets, but their main lobes are measured too.
        for azimuth_deg in _sector_bearings_deg(shortwave):
            if all(abs((azimuth_deg - bearing + 180) % 360 - 180) > 10 for bearing in bearings):
                bearings.append(azimuth_deg)
        routes += [(bearing, rules.duties.shortwave_distances_m.value) for bearing in bearings]
    above_shortwave = [antenna for antenna in antennas if antenna.frequency_mhz > _SHORTWAVE_MHZ]
    routes += [
        (bearing, _route_distances_m(site_emitter.centre, zones, bearing, rules))
        for bearing in _sector_bearings_deg(above_shortwave)
    ]
    for number, (bearing_deg, distances_m) in enumerate(routes, 1):
        points = _outdoor_points(site_emitter.centre, [bearing_deg] * len(distances_m), distances_m, rules)
        for point, distance_m, quotient in zip(
            points, distances_m, levels_at(points, emitters, rules, terrain).quotient.tolist(), strict=True
        ):
            yield SurveyPoint(
                point=f"R{number}-{distance_m:g}",
                bands=bands,
                latitude=point.latitude,
                longitude=point.longitude,
                predicted_quotient=quotient,
                route=f"R{number}",
                bearing_deg=bearing_deg,
                distance_m=distance_m,
            )


def points_in_buildings(
    site: Site,
    buildings: Iterable[tuple[Building, set[int | None]]],
    emitters: Mapping[Emitter, Site],
    rules: RuleSet,
    terrain: Terrain,
    others: OtherSites = NO_OTHER_SITES,
) -> Iterator[SurveyPoint]:
    """The points at buildings: the worst storey of each, and every storey that is or was over the limit.

    Where the worst case is over the limit, the storeys and bands that can clear the building are there too.
    Each of `buildings` comes with the storeys that must be among them, such as those once measured over the limit.
    """
    for number, (building, required_storeys) in enumerate(buildings, 1):
        building_field = building_field_of(building, emitters, rules, terrain, others)
        exposure, storeys = building_field.exposure(), by_storey(building_field)
        terms = ClearingTerms({}, frozenset(contributors(exposure, rules)))
        if building_field.worst_case(exposure.quotient).value > 1:
            terms = clearing_terms(building_field)
        sites = [site, *(emitters[emitter] for emitter in terms.contributors)]
        wanted_storeys = {exposure.storey, *required_storeys, *terms.storeys}
        for storey, worst in storeys.items():
            if _needs_every_storey(site) or worst.quotient > 1 or storey in wanted_storeys:
                # Short of a predicted excess, the place to look is where the worst case lies.
                in_doubt = terms.storeys.get(storey) if worst.quotient <= 1 else None
                latitude, longitude = (in_doubt and in_doubt.position) or (worst.latitude, worst.longitude)
                yield SurveyPoint(
                    point=f"B{number}" + (f"-{storey}" if storey else ""),
                    bands=tuple(sorted(bands_of(sites))),
                    latitude=latitude,
                    longitude=longitude,
                    predicted_quotient=worst.quotient,
                    building=building.code,
                    storey=storey,
                )


def bands_of(sites: Iterable[Site]) -> set[ServiceBand]:
    """The frequency and service of each antenna that is on the air at these sites."""
    return {(a.frequency_mhz, a.service) for site in sites for a in site.antennas if a.radiates}


def _needs_every_storey(site: Site) -> bool:
    """For all but base stations, every storey is measured (item 12)."""
    return any(antenna.service != "cellular" for antenna in site.antennas if antenna.radiates)


def _sector_bearings_deg(antennas: Iterable[Antenna]) -> list[float]:
    """Each antenna's azimuth, or the four compass points for one that radiates all round."""
    bearings: set[float] = set()
    for antenna in antennas:
        if antenna.azimuth_deg is None or antenna.h_beamwidth_deg == 360 or antenna.rotating:
            bearings.update(_COMPASS_DEG)
        else:
            bearings.add(antenna.azimuth_deg % 360)
    return sorted(bearings)


def _lobe_bearings_deg(site_emitter: Emitter, rules: RuleSet) -> list[float]:
    """The bearings of the strongest peaks of the site's own field, or the compass points if it has none."""
    distance_m = float(np.median(rules.duties.shortwave_distances_m.value))
    level = levels_at(
        _outdoor_points(site_emitter.centre, range(360), [distance_m] * 360, rules), [site_emitter], rules
    ).quotient
    if level.max() <= level.min() * 1.01:
        return list(_COMPASS_DEG)
    # A peak stands clear of the field ten degrees to one side, which the ripple on a flat floor does not.
    nearby_levels = np.array([np.roll(level, shift_deg) for shift_deg in range(-10, 11)])
    is_peak = (nearby_levels.argmax(axis=0) == 10) & (level > nearby_levels.min(axis=0) * 1.001)
    peaks = sorted({int(level.argmax()), *np.flatnonzero(is_peak).tolist()}, key=lambda bearing: -level[bearing])
    return [float(bearing) for bearing in peaks[:_MOST_LOBES]]


def _route_distances_m(centre: Frame, zones: Sequence[Zone], bearing_deg: float, rules: RuleSet) -> list[float]:
    """The distances of a route's points: even steps, to a multiple of the zones' far edge (137-1207, clause 56).

    That edge is the clause's protection radius plus its restriction depth.
    """
    bearing, mast = math.radians(bearing_deg), shapely.Point(0, 0)
    ray = shapely.LineString([(0, 0), (1e6 * math.sin(bearing), 1e6 * math.cos(bearing))])
    shapes = [shapely.make_valid(centre.to_metres(zone.shape)) for zone in zones if zone.kind.endswith("_boundary")]
    crossed = [part for part in shapely.intersection(shapes, ray) if not part.is_empty]
    edge_m = max((float(shapely.hausdorff_distance(part, mast)) for part in crossed), default=0)
    step_m = rules.duties.route_step_m.value
    steps = max(math.ceil(edge_m * rules.duties.route_length_factor.value / step_m), 1)
    return [step_m * step for step in range(1, steps + 1)]


def _outdoor_points(
    centre: Frame, bearings_deg: Iterable[float], distances_m: Sequence[float], rules: RuleSet
) -> list[Point]:
    """The points at these bearings and distances from the centre, at the prescribed height above the ground."""
    bearings = np.radians(list(bearings_deg))
    latitudes, longitudes = centre.place(np.sin(bearings) * distances_m, np.cos(bearings) * distances_m)
    return [
        Point("", latitude, (longitude + 180) % 360 - 180, rules.duties.outdoor_height_m.value)
        for latitude, longitude in zip(latitudes.tolist(), longitudes.tolist(), strict=True)
    ]
