"""Finds a power at which a site's compliance is proven: at which no building's worst case over 1 counts against it.

The antennas that matter are all cut by one factor, found by bisection. That is enough, but may not be the least cut.
"""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass

from exposure.assessment.calculation import Calculation
from exposure.model.records import Building, Site
from exposure.planning.candidates import MIN_POWER_FACTOR, Candidate, highest_safe_power, rounded_down, worst_first
from exposure.planning.proposals import at_power, power_of, with_antennas
from exposure.planning.reaiming import Panel, panel_of

# A panel keeps its power if the others then need no more than this further cut.
_FURTHER_CUT_FACTOR = 0.9


@dataclass(frozen=True)
class ProvingPower:
    """A search for one site. `buildings` are all at which it is unproven or in violation.

    Those whose codes are in `to_cure` must also come to a quotient of `target` or less.
    """

    calculation: Calculation
    site: Site
    buildings: Sequence[Building]
    to_cure: Collection[str]
    target: float

    def reduced_site(self) -> Site | None:
        """The site with its powers cut until none of the buildings is left, or None if no cut is enough."""
        panels = dict.fromkeys(panel_of(antenna) for antenna in self.site.antennas if antenna.radiates)
        scale, limiting = self._highest_scale(panels)
        if scale is None or limiting is None:
            return None
        cut, buildings = set(panels), [limiting, *(b for b in self.buildings if b is not limiting)]
        for panel in panels:
            if len(cut) > 1 and not any(self._failing(cut - {panel}, scale * _FURTHER_CUT_FACTOR, buildings)):
                cut.remove(panel)
        if len(cut) < len(panels):
            scale, _ = self._highest_scale(cut)
        return None if scale is None else self._scaled(cut, scale)

    def _highest_scale(self, panels: Collection[Panel]) -> tuple[float | None, Building | None]:
        return highest_safe_power(
            MIN_POWER_FACTOR, 1, self.buildings, lambda scale, some: worst_first(self._failing(panels, scale, some))
        )

    def _failing(
        self, panels: Collection[Panel], scale: float, buildings: Sequence[Building]
    ) -> Iterator[tuple[Building, float]]:
        """Each of the buildings that this cut leaves unproven or over the target, with its worst case."""
        candidate = Candidate.of(self.calculation, [self._scaled(panels, scale)])
        for building, exposure, worst_case in candidate.worst_cases(buildings):
            counts_against = {emitter.code for emitter in (*worst_case.unproven, *exposure.responsible)}
            if self.site.code in counts_against or (building.code in self.to_cure and exposure.quotient > self.target):
                yield building, worst_case.value

    def _scaled(self, panels: Collection[Panel], scale: float) -> Site:
        cut = (a for a in self.site.antennas if a.radiates and panel_of(a) in panels and scale < 1)
        return with_antennas(self.site, [at_power(a, rounded_down(power_of(a)[1] * scale)) for a in cut])
