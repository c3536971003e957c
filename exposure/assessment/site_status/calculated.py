"""The facts behind a site's status that a calculation can tell, for what-ifs, dossiers and `verify`."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import shapely

from exposure.assessment.calculation import Calculation, ZoneResult
from exposure.assessment.coverage import zones_in_plan
from exposure.assessment.emitters import Emitter
from exposure.assessment.site_status.incomputable_places import (
    IncomputableNeighbour,
    IncomputablePlace,
    PlaceIndex,
    SkippedRow,
    buildings_radius_m,
    incomputable_neighbour,
    places_of,
)
from exposure.assessment.site_status.table import Fact, SiteFacts
from exposure.model.records import Zone


@dataclass(frozen=True)
class Omissions:
    """The fields that are not known in full, and that a calculation cannot see for itself.

    `places` are those of sites that it does not hold, or that are parked.
    """

    places: Sequence[IncomputablePlace] = ()
    skipped_rows: Sequence[SkippedRow] = ()

    def places_for(self, calculation: Calculation) -> list[IncomputablePlace]:
        """These places, and those of the skipped rows under the calculation's rules and with its sites as they are."""
        places, by_site = list(self.places), defaultdict(list)
        for row in self.skipped_rows:
            if row.site in calculation.sites:
                by_site[row.site].append(row)
            else:
                places += places_of(None, [row], calculation.rules, calculation.reference_data)
        for code, rows in by_site.items():
            places += places_of(calculation.sites[code], rows, calculation.rules, calculation.reference_data)
        return places


class CalculatedFacts:
    """Finds the facts about a calculation's sites, by code. It must hold the buildings in a site's reach.

    `incomputable_places` are those that the caller knows of, besides the calculation's own sites with problems.
    """

    def __init__(self, calculation: Calculation, incomputable_places: Sequence[IncomputablePlace] = ()) -> None:
        self.calculation, rules = calculation, calculation.rules
        # Released programs give plain tuples.
        self.places = {IncomputablePlace(*place) for place in incomputable_places}
        for code, emitter in calculation.emitters.items():
            if emitter.problems:
                self.places.update(places_of(calculation.sites[code], [], rules, calculation.reference_data))
        self._incomputable_sites = {place.site for place in self.places}
        self._index = PlaceIndex(self.places, rules)

    def of_site(
        self, code: str, *, has_violation: Fact, has_unproven_building: Fact, zone_result: ZoneResult | None = None
    ) -> SiteFacts:
        """The site's facts. The caller gives those that rest on buildings' verdicts, and its zones if it has them."""
        emitter = self.calculation.emitters.get(code)
        return SiteFacts(
            has_violation=has_violation,
            is_pending=False,
            is_off_air=emitter is None,
            is_incomputable=code in self._incomputable_sites,
            has_incomputable_neighbour=lambda: self.incomputable_neighbour(code) is not None,
            lacks_building_data=lambda: self.lacks_building_data(code, zone_result),
            has_unproven_building=has_unproven_building,
            has_doubtful_height=lambda: emitter is not None and emitter.has_doubtful_height,
        )

    def incomputable_neighbour(self, code: str) -> IncomputableNeighbour | None:
        """A place whose unknown field keeps the site from being compliant, or None."""
        calculation, emitter = self.calculation, self.calculation.emitters.get(code)
        if emitter is None or not (places := self._index.near(emitter)):
            return None
        needs_buildings = buildings_radius_m(emitter, places, calculation.rules) is not None
        buildings = calculation.around(emitter) if needs_buildings else []
        return incomputable_neighbour(emitter, places, buildings, calculation.rules, calculation.terrain)

    def lacks_building_data(
        self, code: str, zone_result: ZoneResult | None = None, more_zones: Callable[[], Iterable[Zone]] = tuple
    ) -> bool:
        """Whether the site's masts, its zones or `more_zones` lie outside coverage, and open country is no excuse."""
        if (emitter := self.calculation.emitters.get(code)) is None:
            return False

        def is_enough(zones: Callable[[], Iterable[Zone]]) -> bool:
            site_coverage = self.calculation.coverage.of_site(emitter, zones)
            return site_coverage.has_building_data(self.calculation.sites[code].open_country)

        def zones() -> list[Zone]:
            result = zone_result or next(self.calculation.zone_results([emitter]))
            return [*zones_in_plan(result.zones, result.top_m), *more_zones()]

        # Zones are slow to draw, and need not be if all the land on which they can lie is covered.
        return not ((zone_result is None and is_enough(lambda: [_around_zones(emitter)])) or is_enough(zones))


def _around_zones(emitter: Emitter) -> Zone:
    """A disc that holds all of the site's zones, with room for the 2 m or 3 % by which their edges may lie outside."""
    disc = shapely.Point(0, 0).buffer(1.05 * emitter.zone_radius_m + 3)
    return Zone("outline", 0.0, shapely.MultiPolygon([emitter.centre.to_degrees(disc)]))
