"""Quick verdicts on a few buildings with some sites altered, for searches that try many settings."""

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

_DIGITS = 3


@dataclass(frozen=True)
class Candidate:
    """`emitters` has the altered sites."""

    calculation: Calculation
    sites: Mapping[str, Site]
    emitters: Mapping[str, Emitter | None]

    @classmethod
    def of(cls, calculation: Calculation, sites: Iterable[Site]) -> "Candidate":
        by_code = {site.code: site for site in sites}
        return cls(
            calculation,
            by_code,
            {code: emitter_of(s, calculation.rules, calculation.reference_data) for code, s in by_code.items()},
        )

    @property
    def is_computable(self) -> bool:
        return not any(emitter.problems for emitter in self.emitters.values() if emitter)

    def exposures(self, buildings: Sequence[Building]) -> Iterator[tuple[BuildingField, Exposure]]:
        """One at a time, so that a search can stop at the first that fails."""
        index = EmitterIndex(emitter for emitter in {**self.calculation.emitters, **self.emitters}.values() if emitter)
        for _, building_field in building_fields(buildings, index, self.calculation.rules, self.calculation.terrain):
            yield building_field, building_field.exposure()

    def at_risk(self, base_case: BaseCase, plots: BuildingIndex, target: float) -> list[Building]:
        """The protected buildings that the altered sites reach, and that they may leave over the target."""
        calculation = self.calculation
        change_bounds = plots.change_bounds(
            [(calculation.emitters.get(code), new) for code, new in self.emitters.items()], calculation.rules
        )
        reached = plots.reached_by([*self.emitters.values(), *map(calculation.emitters.get, self.emitters)])
        risky = reached & (change_bounds + base_case.known(calculation.buildings) >= target - NOTICEABLE)
        return [
            b
            for b, at_risk in zip(calculation.buildings, risky, strict=True)
            if at_risk and calculation.rules.protects(b.use)
        ]


def target_for(margin: float) -> float:
    """The highest quotient that keeps the margin, which is a fraction of the limit."""
    if not 0 <= margin < 1:
        raise Refused(f"the margin is a fraction of the limit, from 0 to under 1, such as 0.1; not {margin:g}")
    return 1 - margin


def rounded_down(watts: float) -> float:
    """To three figures."""
    places = _DIGITS - 1 - math.floor(math.log10(watts))
    return round(math.floor(watts * 10.0**places + 1e-9) / 10.0**places, places)
