"""The one frequency at which a band is judged."""

import math

from exposure.model.errors import Incomputable
from exposure.regulations.rules import RuleSet
from readers.values.parsers import Band

_JUST_OVER_MHZ = 1e-6


def strictest_mhz(band: Band, rules: RuleSet, service: str, rotating: bool) -> float:
    """The lowest of the frequencies with the lowest limit. One with no limit wins, so that it shows as an error."""
    low, high = band.low_mhz, band.high_mhz
    edges = {edge for limit in (*rules.limits, *rules.exceptions) for edge in (limit.above_mhz, limit.up_to_mhz)}
    # Each limit only rises or only falls, so its least is at an end of its own band or of this one.
    candidates = {low, high} | {f for edge in edges for f in (edge, edge + _JUST_OVER_MHZ) if low < f < high}

    def allowed(frequency_mhz: float) -> float:
        try:
            return rules.limit(frequency_mhz, service, rotating).flux_uw_cm2(frequency_mhz)
        except Incomputable:
            return -math.inf

    return min(sorted(candidates), key=allowed)
