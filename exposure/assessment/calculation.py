"""A whole register worked out from scratch, with no database: what `calc` prints and `verify` compares with."""

import os
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import shapely

from exposure.antennas.patterns import Shelf
from exposure.assessment.emitters import Emitter, EmitterIndex, outlook_of
from exposure.assessment.verdicts import Verdict, barred, is_in_reach, top_of_zones_m, verdicts
from exposure.assessment.zones import zones_of
from exposure.model.records import Building, Site, Zone
from exposure.regulations.rules import RuleSet


@dataclass(frozen=True)
class Surroundings:
    zones: list[Zone]
    top_m: float
    has_buildings: bool
    barred: list[Building]


class Survey:
    def __init__(self, sites: Iterable[Site], buildings: Iterable[Building], rules: RuleSet, shelf: Shelf) -> None:
        self.rules, self.shelf, self.terrain = rules, shelf, shelf.terrain
        self.sites = {site.code: shelf.terrain.grounded(site) for site in sites}
        self.buildings = [building for building in buildings if building.status != "demolished"]
        self.outlooks = {code: outlook_of(site, rules, shelf) for code, site in self.sites.items()}
        self.emitters = {code: live for code, (live, _) in self.outlooks.items() if live}
        self.index = EmitterIndex(self.emitters.values())
        self._tree = shapely.STRtree([building.footprint for building in self.buildings])

    def verdicts(self, buildings: Sequence[Building]) -> Iterator[tuple[Building, Verdict]]:
        """In no particular order."""
        for position, _, verdict in verdicts(buildings, list(self.outlooks.values()), self.rules, self.terrain):
            yield buildings[position], verdict

    def surroundings(self, emitters: Sequence[Emitter]) -> Iterator[Surroundings]:
        """In the emitters' order. The kernels and GEOS release the GIL, so threads use every core."""
        with ThreadPoolExecutor(os.cpu_count()) as pool:
            yield from pool.map(self._surroundings, emitters)

    def around(self, emitter: Emitter) -> list[Building]:
        """The buildings in its reach, and perhaps a few more."""
        return [self.buildings[i] for i in self._tree.query(shapely.box(*emitter.centre.bounds(emitter.reach_m)))]

    def _surroundings(self, emitter: Emitter) -> Surroundings:
        around = self.around(emitter)
        top_m = top_of_zones_m(emitter, self.sites[emitter.code].planned_height_m, around, self.rules)
        zones = zones_of(emitter, self.index, self.rules, top_m, self.terrain)
        has_buildings = any(b.status == "existing" and is_in_reach(b, emitter) for b in around)
        return Surroundings(zones, top_m, has_buildings, [around[i] for i in barred(zones, around, self.rules)])
