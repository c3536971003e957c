"""What the searches for remedies and headroom share: a candidate setting, the target quotient, and rounding."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

from exposure.assessment.buildings import BuildingField, Exposure, building_fields
from exposure.assessment.calculation import Calculation
from exposure.assessment.change_bounds import BuildingIndex
from exposure.assessment.emitters import Emitter, EmitterIndex, emitter_of
from exposure.model.errors import Refused
from exposure.model.records import Building, Site
from exposure.planning.comparisons import NOTICEABLE, BaseCase

_SIGNIFICANT_FIGURES = 3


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
        index = EmitterIndex(emitter for emitter in {**self.calculation.emitters, **self.emitters}.values() if emitter)
        for _, building_field in building_fields(buildings, index, self.calculation.rules, self.calculation.terrain):
            yield building_field, building_field.exposure()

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


def rounded_down(watts: float) -> float:
    """The power rounded down to three significant figures, so that the figure shown is still safe to set."""
    places = _SIGNIFICANT_FIGURES - 1 - math.floor(math.log10(watts))
    return round(math.floor(watts * 10.0**places + 1e-9) / 10.0**places, places)
