"""Why a site's status is unknown, by calculation alone, for what-ifs and dossiers.

The reasons are tried in the same order as in the registry's own view, `site_status`.
"""

from collections.abc import Sequence
from itertools import compress

import numpy as np

from exposure.antennas import reference_model
from exposure.assessment.calculation import Calculation
from exposure.assessment.change_bounds import BuildingIndex
from exposure.assessment.emitters import Emitter
from exposure.assessment.verdicts import is_in_reach

# The latitude, the longitude and the spread in metres of a place whose field is not known in full.
IncomputablePlace = tuple[float, float, float]
_SURELY_OVER_QUOTIENT = 1.1


class UnknownReasons:
    """Tells why a site with no violation cannot be called compliant.

    `incomputable_places` are those that the caller knows of, besides the calculation's own sites with problems.
    """

    def __init__(self, calculation: Calculation, incomputable_places: Sequence[IncomputablePlace] = ()) -> None:
        self.calculation, self._building_index = calculation, BuildingIndex(calculation.buildings)
        with_problems = [
            (e.centre.latitude, e.centre.longitude, e.spread_m) for e in calculation.emitters.values() if e.problems
        ]
        self._incomputable = np.array([*incomputable_places, *with_problems]).reshape(-1, 3)

    def reason(self, code: str, has_buildings: bool = False) -> str | None:
        """`incomputable`, `neighbour_incomputable` or `no_building_data` for the site with this code; or None.

        `has_buildings` says that a building is known to be in reach, though the calculation may not hold it.
        """
        live, planned = self.calculation.site_emitters[code]
        if live and live.problems:
            return "incomputable"
        if (fullest := planned or live) and self._is_near_incomputable(fullest):
            return "neighbour_incomputable"
        if live is None or has_buildings or self.calculation.sites[code].open_country:
            return None
        around = compress(self.calculation.buildings, self._building_index.reached_by([live]))
        if any(building.status == "existing" and is_in_reach(building, live) for building in around):
            return None
        return "no_building_data" if self._has_zones(live) else None

    def _is_near_incomputable(self, emitter: Emitter) -> bool:
        """Whether an incomputable place is within the rule set's `neighbour_distance_m` of the site's antennas."""
        east, north, _ = emitter.centre.locate(self._incomputable[:, 0], self._incomputable[:, 1])
        # The registry's view measures on a sphere, and so takes in up to 1 % more.
        apart_m = 0.99 * np.hypot(east, north) - self._incomputable[:, 2] - emitter.spread_m
        return bool((apart_m <= self.calculation.rules.values.neighbour_distance_m.value).any())

    def _has_zones(self, emitter: Emitter) -> bool:
        """Whether the site has any zone. A point 1 m before its strongest antenna nearly always spares the search."""
        if sources := [source for source in emitter.sources if not source.idle]:
            beam = max(sources, key=lambda source: source.quotient).beam
            east, north, _ = emitter.centre.locate(beam.latitude, beam.longitude)
            azimuth = np.radians(beam.azimuth_deg)
            ahead = np.array([[east[0] + np.sin(azimuth), north[0] + np.cos(azimuth), beam.height_m]])
            cap_db = self.calculation.rules.values.max_attenuation_db.value
            if reference_model.quotients(sources, emitter.centre, ahead, cap_db)[0] > _SURELY_OVER_QUOTIENT:
                return True
        return bool(next(self.calculation.zone_results([emitter])).zones)
