"""A site's status by calculation alone, in the order that the registry's own view gives it."""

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
_SURELY_OVER = 1.1


class UnknownReasons:
    """Why sites with no violation cannot be called compliant."""

    def __init__(self, calculation: Calculation, gaps: Sequence[IncomputablePlace] = ()) -> None:
        self.calculation, self._plots = calculation, BuildingIndex(calculation.buildings)
        own = [(e.centre.latitude, e.centre.longitude, e.spread_m) for e in calculation.emitters.values() if e.problems]
        self._gaps = np.array([*gaps, *own]).reshape(-1, 3)

    def reason(self, code: str, has_buildings: bool = False) -> str | None:
        """`has_buildings` says that one is known to be in reach, though the survey may not hold it."""
        live, planned = self.calculation.site_emitters[code]
        if live and live.problems:
            return "incomputable"
        if (whole := planned or live) and self._is_near_gap(whole):
            return "neighbour_incomputable"
        if live is None or has_buildings or self.calculation.sites[code].open_country:
            return None
        around = compress(self.calculation.buildings, self._plots.reached_by([live]))
        if any(building.status == "existing" and is_in_reach(building, live) for building in around):
            return None
        return "no_building_data" if self._has_zones(live) else None

    def _is_near_gap(self, emitter: Emitter) -> bool:
        east, north, _ = emitter.centre.locate(self._gaps[:, 0], self._gaps[:, 1])
        # The registry's view measures on a sphere, and so takes in up to 1 % more.
        apart_m = 0.99 * np.hypot(east, north) - self._gaps[:, 2] - emitter.spread_m
        return bool((apart_m <= self.calculation.rules.values.neighbour_distance_m.value).any())

    def _has_zones(self, emitter: Emitter) -> bool:
        """A point just before the strongest antenna nearly always settles it, with no search."""
        if sources := [source for source in emitter.sources if not source.idle]:
            beam = max(sources, key=lambda source: source.quotient).beam
            east, north, _ = emitter.centre.locate(beam.latitude, beam.longitude)
            azimuth = np.radians(beam.azimuth_deg)
            ahead = np.array([[east[0] + np.sin(azimuth), north[0] + np.cos(azimuth), beam.height_m]])
            cap_db = self.calculation.rules.values.max_attenuation_db.value
            if reference_model.quotients(sources, emitter.centre, ahead, cap_db)[0] > _SURELY_OVER:
                return True
        return bool(next(self.calculation.zone_results([emitter])).zones)
