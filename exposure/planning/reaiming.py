"""Finds the least change of tilt, azimuth or height that keeps some buildings under a target quotient."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import shapely

from exposure.assessment.buildings import judged_height_m
from exposure.assessment.change_bounds import BuildingIndex
from exposure.model.records import STOREY_M, Antenna, Building, Site
from exposure.model.value_ranges import ANTENNA_RANGES
from exposure.planning.candidates import Candidate
from exposure.planning.comparisons import BaseCase
from exposure.planning.contributions import contributions_at_worst
from exposure.planning.proposals import with_antennas, with_value


class SearchSteps(NamedTuple):
    """How one field is searched, in that field's unit. `limit` is the greatest change that is tried either way."""

    coarse: float
    fine: float
    limit: float


SEARCH_STEPS = {
    "downtilt_deg": SearchSteps(1.0, 0.1, 15.0),
    "azimuth_deg": SearchSteps(5.0, 1.0, 180.0),
    "height_m": SearchSteps(1.0, 0.1, 30.0),
}
_MIN_ABOVE_ROOF_M = 1.0
# Panels are picked to move until the rest use at most this fraction of the quotient that other sites leave free.
_UNMOVED_FRACTION = 0.5
# The latitude, longitude, height and azimuth. Antennas that share them are bands of one panel, and move together.
Panel = tuple[float, float, float, float | None]


@dataclass
class Reaiming:
    """A search for one site. It must bring `buildings` under `target`, and give no other building a violation."""

    base_case: BaseCase
    site: Site
    buildings: list[Building]
    target: float

    def least_change(self, field: str) -> Site | None:
        """The site with the least change of `field` that works, or None. `field` is a key of `SEARCH_STEPS`.

        The panels that cause the excess all move by the same amount.
        """
        coarse, fine, limit = SEARCH_STEPS[field]
        for step in range(1, round(limit / coarse) + 1):
            # Coarse steps find the first setting that works. Fine steps then go over the last coarse one.
            signs = [sign for sign in (1, -1) if self._works(field, sign * step * coarse)]
            for fine_step in range(1, round(coarse / fine) + 1) if signs else ():
                for sign in signs:
                    if self._works(field, change := sign * ((step - 1) * coarse + fine_step * fine)):
                        return self._moved_site(field, change)
        return None

    @cached_property
    def _building_index(self) -> BuildingIndex:
        return BuildingIndex(self.base_case.calculation.buildings)

    @cached_property
    def _antennas_to_move(self) -> list[Antenna]:
        """The antennas of the panels with the largest shares at any of the buildings."""
        calculation, panels = self.base_case.calculation, set[Panel]()
        for building_field, exposure in Candidate.of(calculation, []).exposures(self.buildings):
            shares: dict[Panel, float] = defaultdict(float)
            for contribution in contributions_at_worst(calculation, self.site, building_field, exposure):
                shares[panel_of(contribution.antenna)] += 0 if contribution.idle else contribution.share
            unmoved_share = sum(shares.values())
            allowed_share = self.target - (exposure.quotient - unmoved_share)
            for panel in sorted(shares, key=lambda panel: -shares[panel]):
                if unmoved_share > _UNMOVED_FRACTION * allowed_share:
                    panels.add(panel)
                    unmoved_share -= shares[panel]
        return [antenna for antenna in self.site.antennas if antenna.radiates and panel_of(antenna) in panels]

    @cached_property
    def _min_heights_m(self) -> dict[str, float]:
        """How low each antenna may go, by code: not into the building under it, nor to where it can be touched."""
        calculation, min_heights_m = self.base_case.calculation, {}
        footprints = [building.footprint for building in calculation.buildings]
        for antenna in self._antennas_to_move:
            under = shapely.contains_xy(footprints, antenna.longitude, antenna.latitude)
            roofs_m = (
                judged_height_m(building, calculation.rules)
                for building, is_under in zip(calculation.buildings, under, strict=True)
                if is_under
            )
            min_heights_m[antenna.code] = min(max(roofs_m, default=STOREY_M) + _MIN_ABOVE_ROOF_M, antenna.height_m)
        return min_heights_m

    def _moved_site(self, field: str, change: float) -> Site | None:
        """The site with `change` added to the field of each antenna to move; None if that cannot be done."""
        moved = []
        for antenna in self._antennas_to_move:
            if field == "azimuth_deg" and antenna.azimuth_deg is None:
                continue
            # The quotient takes a tilt that is not stated as 0.
            value = (getattr(antenna, field) or 0) + change
            rounded = round(value % 360 if field == "azimuth_deg" else value, 6)
            is_too_low = field == "height_m" and value < self._min_heights_m[antenna.code]
            if rounded not in ANTENNA_RANGES[field] or is_too_low:
                return None
            moved.append(with_value(antenna, field, rounded))
        return with_antennas(self.site, moved) if moved else None

    def _works(self, field: str, change: float) -> bool:
        if (site := self._moved_site(field, change)) is None:
            return False
        candidate = Candidate.of(self.base_case.calculation, [site])
        return candidate.is_computable and not any(self._failing_buildings(candidate))

    def _failing_buildings(self, candidate: Candidate) -> Iterator[Building]:
        """The buildings to cure that stay over the target, and then any other at which a site becomes responsible."""
        for building_field, exposure in candidate.exposures(self.buildings):
            if exposure.quotient > self.target:
                # This building will most likely fail the next setting too, so it is checked first from here on.
                failing = building_field.building
                self.buildings = [failing, *(building for building in self.buildings if building is not failing)]
                yield failing
        checked = {building.code for building in self.buildings}
        at_risk = candidate.buildings_at_risk(self.base_case, self._building_index, 1)
        for building_field, exposure in candidate.exposures([b for b in at_risk if b.code not in checked]):
            if exposure.quotient > 1:
                before = self.base_case.verdicts([building_field.building])[building_field.building.code].exposure
                if not {e.code for e in exposure.responsible} <= {e.code for e in before.responsible}:
                    yield building_field.building


def panel_of(antenna: Antenna) -> Panel:
    """What the antenna has in common with the other bands of its panel."""
    return antenna.latitude, antenna.longitude, antenna.height_m, antenna.azimuth_deg
