"""Where to measure a site: routes over the ground, and the storeys that the calculation puts highest."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import shapely

from exposure.assessment.emitters import Emitter
from exposure.assessment.points import Point, levels_at
from exposure.assessment.storeys import building_field_of, by_storey, contributors
from exposure.model.geodesy import Frame
from exposure.model.records import Antenna, Building, Site, Zone
from exposure.model.terrain import Terrain
from exposure.regulations.rules import RuleSet

_SHORTWAVE_MHZ = 30
_COMPASS_DEG = (0.0, 90.0, 180.0, 270.0)
_MOST_LOBES = 5
# A frequency in MHz, and a service.
Band = tuple[float, str]


@dataclass(frozen=True, kw_only=True)
class SurveyPoint:
    """One point. `predicted_quotient` is of all bands together; indoors, at the storey's worst place."""

    point: str
    bands: tuple[Band, ...]
    latitude: float | None = None
    longitude: float | None = None
    predicted_quotient: float | None = None
    route: str | None = None
    bearing_deg: float | None = None
    distance_m: float | None = None
    building: str | None = None
    storey: int | None = None

    def heights_m(self, service: str, rules: RuleSet) -> tuple[float, ...]:
        """For all but base stations, the top of the span in which the worst height is sought."""
        indoors = service == "cellular" and self.storey is not None
        return rules.duties.indoor_heights_m.value if indoors else (rules.duties.outdoor_height_m.value,)


def along_routes(
    site: Site,
    own: Emitter,
    emitters: Sequence[Emitter],
    zones: Sequence[Zone],
    bands: Iterable[Band],
    rules: RuleSet,
    terrain: Terrain,
) -> Iterator[SurveyPoint]:
    antennas = [antenna for antenna in site.antennas if antenna.status != "dismantled"]
    routes: list[tuple[float, Sequence[float]]] = []
    bands = tuple(sorted(set(bands)))
    if shortwave := [antenna for antenna in antennas if antenna.frequency_mhz <= _SHORTWAVE_MHZ]:
        # The register does not know where the fence is.
        yield SurveyPoint(point="fence", bands=bands)
        bearings = _lobes(own, rules)
        # The field leaves out a radio centre's idle sets, but their main lobes are measured too.
        for aim in _sectors(shortwave):
            if all(abs((aim - bearing + 180) % 360 - 180) > 10 for bearing in bearings):
                bearings.append(aim)
        routes += [(bearing, rules.duties.shortwave_distances_m.value) for bearing in bearings]
    higher = [antenna for antenna in antennas if antenna.frequency_mhz > _SHORTWAVE_MHZ]
    routes += [(bearing, _distances_m(own.centre, zones, bearing, rules)) for bearing in _sectors(higher)]
    for number, (bearing_deg, distances_m) in enumerate(routes, 1):
        points = _points(own.centre, [bearing_deg] * len(distances_m), distances_m, rules)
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


def in_buildings(
    site: Site,
    buildings: Iterable[tuple[Building, set[int | None]]],
    emitters: Mapping[Emitter, Site],
    rules: RuleSet,
    terrain: Terrain,
) -> Iterator[SurveyPoint]:
    """Each building comes with the storeys that were measured over the limit."""
    # Every storey of tall homes (Ukrainian SSR, shortwave guidelines of 1968, item 12).
    every = any(antenna.service != "cellular" for antenna in site.antennas if antenna.radiates)
    for number, (building, measured_over) in enumerate(buildings, 1):
        building_field = building_field_of(building, emitters, rules, terrain)
        whole, storeys = building_field.exposure(), by_storey(building_field)
        sites = [site, *(emitters[emitter] for emitter in contributors(whole, rules))]
        for storey, worst in storeys.items():
            if every or worst.quotient > 1 or storey == whole.storey or storey in measured_over:
                yield SurveyPoint(
                    point=f"B{number}" + (f"-{storey}" if storey else ""),
                    bands=tuple(sorted(bands_of(sites))),
                    latitude=worst.latitude,
                    longitude=worst.longitude,
                    predicted_quotient=worst.quotient,
                    building=building.code,
                    storey=storey,
                )


def bands_of(sites: Iterable[Site]) -> set[Band]:
    return {(a.frequency_mhz, a.service) for site in sites for a in site.antennas if a.radiates}


def _sectors(antennas: Iterable[Antenna]) -> list[float]:
    bearings: set[float] = set()
    for antenna in antennas:
        if antenna.azimuth_deg is None or antenna.h_beamwidth_deg == 360 or antenna.rotating:
            bearings.update(_COMPASS_DEG)
        else:
            bearings.add(antenna.azimuth_deg % 360)
    return sorted(bearings)


def _lobes(own: Emitter, rules: RuleSet) -> list[float]:
    """The bearings of the strongest peaks of the site's own field; of an all-round one, the compass points."""
    distance_m = float(np.median(rules.duties.shortwave_distances_m.value))
    level = levels_at(_points(own.centre, range(360), [distance_m] * 360, rules), [own], rules).quotient
    if level.max() <= level.min() * 1.01:
        return list(_COMPASS_DEG)
    # A peak stands clear of the field ten degrees to one side, which the ripple on a flat floor does not.
    around = np.array([np.roll(level, turn) for turn in range(-10, 11)])
    is_peak = (around.argmax(axis=0) == 10) & (level > around.min(axis=0) * 1.001)
    peaks = sorted({int(level.argmax()), *np.flatnonzero(is_peak).tolist()}, key=lambda bearing: -level[bearing])
    return [float(bearing) for bearing in peaks[:_MOST_LOBES]]


def _distances_m(centre: Frame, zones: Sequence[Zone], bearing_deg: float, rules: RuleSet) -> list[float]:
    """The restriction zone's far edge is the protection radius plus the restriction depth."""
    bearing, mast = math.radians(bearing_deg), shapely.Point(0, 0)
    ray = shapely.LineString([(0, 0), (1e6 * math.sin(bearing), 1e6 * math.cos(bearing))])
    shapes = [shapely.make_valid(centre.to_metres(zone.shape)) for zone in zones if zone.kind.endswith("_boundary")]
    crossed = [part for part in shapely.intersection(shapes, ray) if not part.is_empty]
    edge_m = max((float(shapely.hausdorff_distance(part, mast)) for part in crossed), default=0)
    step_m = rules.duties.route_step_m.value
    steps = max(math.ceil(edge_m * rules.duties.route_length_factor.value / step_m), 1)
    return [step_m * step for step in range(1, steps + 1)]


def _points(centre: Frame, bearings_deg: Iterable[float], distances_m: Sequence[float], rules: RuleSet) -> list[Point]:
    bearings = np.radians(list(bearings_deg))
    latitudes, longitudes = centre.place(np.sin(bearings) * distances_m, np.cos(bearings) * distances_m)
    return [
        Point("", latitude, (longitude + 180) % 360 - 180, rules.duties.outdoor_height_m.value)
        for latitude, longitude in zip(latitudes.tolist(), longitudes.tolist(), strict=True)
    ]
