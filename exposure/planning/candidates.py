"""What the searches for remedies and headroom share: a candidate setting, the target quotient, and a bisection."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import compress

from exposure.assessment.buildings import BuildingField, Exposure, building_fields
from exposure.assessment.calculation import Calculation
from exposure.assessment.change_bounds import BuildingIndex
from exposure.assessment.emitters import Emitter, EmitterIndex, emitter_of
from exposure.assessment.worst_case.buildings import WorstCase
from exposure.model.errors import Refused
from exposure.model.records import Building, Site
from exposure.planning.comparisons import NOTICEABLE, BaseCase
from exposure.planning.worst_case_bounds import may_be_unproven

_SIGNIFICANT_FIGURES = 3
# A bisection ends when the ratio of its two powers is this small.
_POWER_PRECISION = 1.0002
# No search goes below this fraction of the present power.
MIN_POWER_FACTOR = 0.001


@dataclass(frozen=True)
class Candidate:
    """A calculation with a few sites altered, which is cheap enough to build for each step of a search.

    `sites` and `emitters` have only the altered sites, by code. An emitter is None if its site is off the air.
    """

    calculation: Calculation
    sites: Mapping[str, Site]
    emitters: Mapping[str, Emitter | None]

    @classmethod
    def of(cls, calculation: Calculation, sites: Iterable[Site]) -> "Candidate":
        """The candidate in which these sites replace the calculation's sites of the same codes."""
        by_code = {site.code: site for site in sites}
        return cls(
            calculation,
            by_code,
            {code: emitter_of(s, calculation.rules, calculation.reference_data) for code, s in by_code.items()},
        )

    @property
    def is_computable(self) -> bool:
        """Whether the field of every altered site can be computed in full."""
        return not any(emitter.problems for emitter in self.emitters.values() if emitter)

    def exposures(self, buildings: Sequence[Building]) -> Iterator[tuple[BuildingField, Exposure]]:
        """Each building's field and worst point. They are computed one at a time, so that a search can stop early."""
        calculation = self.calculation
        index = EmitterIndex(emitter for emitter in {**calculation.emitters, **self.emitters}.values() if emitter)
        fields = building_fields(buildings, index, calculation.rules, calculation.terrain, calculation.others)
        for _, building_field in fields:
            yield building_field, building_field.exposure()

    def worst_cases(self, buildings: Sequence[Building]) -> Iterator[tuple[Building, Exposure, WorstCase]]:
        """Each building with both its figures, one at a time. This takes about four times as long as `exposures`."""
        for building_field, exposure in self.exposures(buildings):
            yield building_field.building, exposure, building_field.worst_case(exposure.quotient)

    def buildings_in_doubt(self, base_case: BaseCase, index: BuildingIndex) -> list[Building]:
        """The protected buildings at which the altered sites may leave the worst case over 1.

        `index` must be of the calculation's buildings.
        """
        calculation = self.calculation
        changes = [(calculation.emitters.get(code), new) for code, new in self.emitters.items()]
        in_doubt = may_be_unproven(calculation, index, changes, base_case.known_worst_cases(calculation.buildings))
        return [b for b in compress(calculation.buildings, in_doubt) if calculation.rules.protects(b.use)]

    def buildings_at_risk(self, base_case: BaseCase, index: BuildingIndex, target: float) -> list[Building]:
        """The protected buildings that the altered sites reach, and may leave over the target quotient.

        `index` must be of the calculation's buildings.
        """
        calculation = self.calculation
        changes = [(calculation.emitters.get(code), new) for code, new in self.emitters.items()]
        change_bounds = index.change_bounds(changes, calculation.rules, is_level=not calculation.terrain.patches)
        reached = index.reached_by([*self.emitters.values(), *map(calculation.emitters.get, self.emitters)])
        at_risk = reached & (change_bounds + base_case.known_quotients(calculation.buildings) >= target - NOTICEABLE)
        return [
            building
            for building, is_at_risk in zip(calculation.buildings, at_risk, strict=True)
            if is_at_risk and calculation.rules.protects(building.use)
        ]


def target_quotient(margin: float) -> float:
    """The highest quotient that keeps the margin, which is a fraction of the limit."""
    if not 0 <= margin < 1:
        raise Refused(f"the margin is a fraction of the limit, from 0 to under 1, such as 0.1; not {margin:g}")
    return 1 - margin


def highest_safe_power(
    low: float,
    high: float,
    buildings: Sequence[Building],
    failing_at: Callable[[float, Sequence[Building]], Sequence[Building]],
) -> tuple[float | None, Building | None]:
    """The highest power from `low` to `high` at which no building fails, or None; and the building that limits it.

    `failing_at` gives those of some buildings that fail at a power, worst first. Each bisection is of the worst alone,
    which usually settles the others too.
    """
    limiting = None
    while buildings and (failing := failing_at(high, buildings)):
        limiting, *buildings = failing
        if failing_at(low, [limiting]):
            return None, limiting
        safe, unsafe = low, high
        while unsafe / safe > _POWER_PRECISION:
            middle = math.sqrt(safe * unsafe)
            safe, unsafe = (safe, middle) if failing_at(middle, [limiting]) else (middle, unsafe)
        high = safe
    return high, limiting


def worst_first(figures: Iterable[tuple[Building, float]]) -> list[Building]:
    """The buildings in falling order of their figures, and then by code."""
    return [building for building, _ in sorted(figures, key=lambda pair: (-pair[1], pair[0].code))]


def rounded_down(watts: float) -> float:
    """The power rounded down to three significant figures, so that the figure shown is still safe to set."""
    places = _SIGNIFICANT_FIGURES - 1 - math.floor(math.log10(watts))
    return round(math.floor(watts * 10.0**places + 1e-9) / 10.0**places, places)
