"""The least change of tilt, azimuth or height that keeps some buildings under a target."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import shapely

from exposure.assessment.buildings import judged_height_m
from exposure.assessment.change_bounds import BuildingIndex
from exposure.model.records import STOREY_M, Antenna, Building, Site
from exposure.model.value_ranges import ANTENNA_RANGES
from exposure.planning.candidates import Candidate
from exposure.planning.comparisons import BaseCase
from exposure.planning.explanations import contributions_at_worst
from exposure.planning.proposals import with_antennas

# The coarse step, the fine step, and the most that is tried either way.
MOVES = {"downtilt_deg": (1.0, 0.1, 15.0), "azimuth_deg": (5.0, 1.0, 180.0), "height_m": (1.0, 0.1, 30.0)}
_ABOVE_ROOF_M = 1.0
# Antennas are moved until those that stay leave this part of the room that the neighbours leave.
_SPARE = 0.5
Panel = tuple[float, float, float, float | None]


@dataclass
class Reaiming:
    """`buildings` are those to be brought under `target`. No other may go over the limit, or gain a violation."""

    base_case: BaseCase
    site: Site
    buildings: list[Building]
    target: float

    def least_change(self, field: str) -> Site | None:
        """Rows of one panel move together, and the panels that matter all move by the same amount."""
        coarse, fine, most = MOVES[field]
        for step in range(1, round(most / coarse) + 1):
            # The first setting that works is found in coarse steps; the fine ones then go over the last of those.
            working = [sign for sign in (1, -1) if self._works(field, sign * step * coarse)]
            for part in range(1, round(coarse / fine) + 1) if working else ():
                for sign in working:
                    if self._works(field, change := sign * ((step - 1) * coarse + part * fine)):
                        return self._moved(field, change)
        return None

    @cached_property
    def _plots(self) -> BuildingIndex:
        return BuildingIndex(self.base_case.calculation.buildings)

    @cached_property
    def _movers(self) -> list[Antenna]:
        calculation, panels = self.base_case.calculation, set[Panel]()
        for building_field, exposure in Candidate.of(calculation, []).exposures(self.buildings):
            shares: dict[Panel, float] = defaultdict(float)
            for part in contributions_at_worst(calculation, self.site, building_field, exposure):
                shares[_panel(part.antenna)] += 0 if part.idle else part.share
            staying = sum(shares.values())
            room = self.target - (exposure.quotient - staying)
            for panel in sorted(shares, key=lambda panel: -shares[panel]):
                if staying > _SPARE * room:
                    panels.add(panel)
                    staying -= shares[panel]
        return [antenna for antenna in self.site.antennas if antenna.radiates and _panel(antenna) in panels]

    @cached_property
    def _lowest_m(self) -> dict[str, float]:
        """An antenna is not lowered into the building that it stands on, or to where it can be touched."""
        calculation, lowest = self.base_case.calculation, {}
        footprints = [building.footprint for building in calculation.buildings]
        for antenna in self._movers:
            under = shapely.contains_xy(footprints, antenna.longitude, antenna.latitude)
            roofs = (
                judged_height_m(b, calculation.rules)
                for b, is_under in zip(calculation.buildings, under, strict=True)
                if is_under
            )
            lowest[antenna.code] = min(max(roofs, default=STOREY_M) + _ABOVE_ROOF_M, antenna.height_m)
        return lowest

    def _moved(self, field: str, change: float) -> Site | None:
        moved = []
        for antenna in (antenna for antenna in self._movers if getattr(antenna, field) is not None):
            value = getattr(antenna, field) + change
            values: dict[str, Any] = {field: round(value % 360 if field == "azimuth_deg" else value, 6)}
            if values[field] not in ANTENNA_RANGES[field] or (
                field == "height_m" and value < self._lowest_m[antenna.code]
            ):
                return None
            moved.append(replace(antenna, **values))
        return with_antennas(self.site, moved) if moved else None

    def _works(self, field: str, change: float) -> bool:
        if (site := self._moved(field, change)) is None:
            return False
        candidate = Candidate.of(self.base_case.calculation, [site])
        return candidate.is_computable and not any(self._failures(candidate))

    def _failures(self, candidate: Candidate) -> Iterator[Building]:
        for building_field, exposure in candidate.exposures(self.buildings):
            if exposure.quotient > self.target:
                # It will most likely fail the next setting too, so it is asked first.
                self.buildings = [
                    building_field.building,
                    *(b for b in self.buildings if b is not building_field.building),
                ]
                yield building_field.building
        cured = {building.code for building in self.buildings}
        others: Sequence[Building] = [
            b for b in candidate.at_risk(self.base_case, self._plots, 1) if b.code not in cured
        ]
        for building_field, exposure in candidate.exposures(others):
            if exposure.quotient > 1:
                before = self.base_case.verdicts([building_field.building])[building_field.building.code].exposure
                if not {e.code for e in exposure.responsible} <= {e.code for e in before.responsible}:
                    yield building_field.building


def _panel(antenna: Antenna) -> Panel:
    return antenna.latitude, antenna.longitude, antenna.height_m, antenna.azimuth_deg
