"""A whole register worked out from scratch, with no database: what `calc` prints and `verify` compares with."""

import os
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import shapely

from exposure.antennas.patterns import ReferenceData
from exposure.assessment.coverage import NO_COVERAGE, Coverage, SiteCoverage, zones_in_plan
from exposure.assessment.emitters import Emitter, EmitterIndex, site_emitters_of
from exposure.assessment.verdicts import Verdict, barred_positions, is_in_reach, top_of_zones_m, verdicts
from exposure.assessment.worst_case.distant_sites import NO_OTHER_SITES, OtherSites
from exposure.assessment.zones import zones_of
from exposure.model.records import Building, Site, Zone
from exposure.regulations.rules import RuleSet


@dataclass(frozen=True)
class ZoneResult:
    """One site's zones, drawn up to `top_m`.

    `has_buildings` says that an existing building is in its reach. `barred` has the protected buildings that stand
    inside its protection boundary.
    """

    zones: list[Zone]
    top_m: float
    has_buildings: bool
    barred: list[Building]


class Calculation:
    """Sites and buildings under one rule set, ready to be assessed. Demolished buildings are left out.

    `sites`, `site_emitters` and `emitters` are keyed by the site's code. `emitters` has only the sites that are on the
    air, as they radiate today, and `index` finds those by place. If `sites` is only a part of a register, the worst
    case needs the rest of it within 50 km, as `others`. `coverage` has the declared polygons, the holes and any
    further buildings; the calculation adds its own buildings to it.
    """

    def __init__(
        self,
        sites: Iterable[Site],
        buildings: Iterable[Building],
        rules: RuleSet,
        reference_data: ReferenceData,
        others: OtherSites = NO_OTHER_SITES,
        coverage: Coverage = NO_COVERAGE,
    ) -> None:
        buildings = list(buildings)
        self.coverage = coverage.with_buildings(buildings)
        self.others = others
        self.rules, self.reference_data, self.terrain = rules, reference_data, reference_data.terrain
        self.sites = {site.code: reference_data.terrain.with_ground_elevations(site) for site in sites}
        self.buildings = [building for building in buildings if building.status != "demolished"]
        self.site_emitters = {code: site_emitters_of(site, rules, reference_data) for code, site in self.sites.items()}
        self.emitters = {code: live for code, (live, _) in self.site_emitters.items() if live}
        self.index = EmitterIndex(self.emitters.values())
        self._tree = shapely.STRtree([building.footprint for building in self.buildings])

    def verdicts(self, buildings: Sequence[Building]) -> Iterator[tuple[Building, Verdict]]:
        """Each of the buildings with its verdict, in no particular order. They need not be the calculation's own."""
        sites = list(self.site_emitters.values())
        for position, _, verdict in verdicts(buildings, sites, self.rules, self.terrain, self.others):
            yield buildings[position], verdict

    def zone_results(self, emitters: Sequence[Emitter]) -> Iterator[ZoneResult]:
        """Each emitter's zones, in order. The kernels and GEOS release the GIL, so threads use every core."""
        with ThreadPoolExecutor(os.cpu_count()) as pool:
            yield from pool.map(self._zone_result, emitters)

    def site_coverage(self, emitter: Emitter) -> SiteCoverage:
        """Whether a site's masts and zones lie within coverage. The zones are drawn only if they matter."""

        def zones() -> list[Zone]:
            result = self._zone_result(emitter)
            return zones_in_plan(result.zones, result.top_m)

        return self.coverage.of_site(emitter, zones)

    def around(self, emitter: Emitter) -> list[Building]:
        """The buildings in an emitter's reach, and perhaps a few more."""
        return [self.buildings[i] for i in self._tree.query(shapely.box(*emitter.centre.bounds(emitter.reach_m)))]

    def _zone_result(self, emitter: Emitter) -> ZoneResult:
        around = self.around(emitter)
        top_m = top_of_zones_m(emitter, self.sites[emitter.code].planned_height_m, around, self.rules)
        zones = zones_of(emitter, self.index, self.rules, top_m, self.terrain)
        has_buildings = any(b.status == "existing" and is_in_reach(b, emitter) for b in around)
        return ZoneResult(zones, top_m, has_buildings, [around[i] for i in barred_positions(zones, around, self.rules)])
