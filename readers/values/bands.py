"""Chooses the one frequency at which an antenna is judged when its file gives a band, such as 1805-1880 MHz."""

import math

from exposure.model.errors import Incomputable
from exposure.regulations.rules import RuleSet
from readers.values.parsers import Band

# A limit's own band leaves out its lower edge, so the limit above an edge is tried this far past it.
_JUST_OVER_MHZ = 1e-6


def strictest_mhz(band: Band, rules: RuleSet, service: str, rotating: bool) -> float:
    """The frequency in the band at which the rule set's limit is lowest; of several such, the lowest.

    A frequency with no limit at all wins, so that the antenna shows as incomputable.
    """
    low, high = band.low_mhz, band.high_mhz
    edges = {edge for limit in (*rules.limits, *rules.exceptions) for edge in (limit.above_mhz, limit.up_to_mhz)}
    # Each limit only rises or only falls, so its least is at an end of its own band or of this one.
    candidates = {low, high} | {mhz for edge in edges for mhz in (edge, edge + _JUST_OVER_MHZ) if low < mhz < high}

    def limit_uw_cm2(frequency_mhz: float) -> float:
        try:
            return rules.limit(frequency_mhz, service, rotating).flux_uw_cm2(frequency_mhz)
        except Incomputable:
            return -math.inf

    return min(sorted(candidates), key=limit_uw_cm2)
