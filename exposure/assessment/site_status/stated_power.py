"""How far an antenna can matter by its stated power alone, for one whose field cannot be computed.

The power is taken at its peak gain in every direction. What the row leaves open is taken at its strongest.
"""

import math
from collections.abc import Iterable
from contextlib import suppress

from exposure.antennas.beams import LIGHT_M_MHZ
from exposure.antennas.patterns import ReferenceData
from exposure.antennas.sources import eirp_w, most_quotient_per_watt
from exposure.model.errors import Incomputable
from exposure.model.records import Antenna
from exposure.regulations.rules import RuleSet

# Our own values for a gain that is not known, which hardly any antenna of the kind exceeds. `possible_area` in the
# registry's routines must take no less.
UNKNOWN_GAIN_DBI, UNKNOWN_WIRE_GAIN_DBI, UNKNOWN_DISH_GAIN_DBI = 25.0, 30.0, 50.0


def stated_distance_m(
    quotient: float, antennas: Iterable[Antenna], rules: RuleSet, reference_data: ReferenceData
) -> float:
    """The distance within which the antennas' stated powers can add up to the quotient: √(Σ quotient at 1 m / it).

    An antenna that states no power adds nothing.
    """
    at_1m = []
    for antenna in antennas:
        with suppress(Incomputable):
            mean_w = eirp_w(antenna, _most_gain_dbi(antenna, reference_data)) * (2 if antenna.beam_offset_deg else 1)
            at_1m.append(mean_w * _most_per_watt(antenna, rules))
    return math.sqrt(math.fsum(at_1m) / quotient)


def _most_gain_dbi(antenna: Antenna, reference_data: ReferenceData) -> float:
    """The stated gain, or the pattern file's, or that of a perfect dish, or else the most that is likely."""
    if antenna.wire_model:
        return UNKNOWN_WIRE_GAIN_DBI
    if antenna.gain_dbi is not None:
        return antenna.gain_dbi
    with suppress(Incomputable):
        if antenna.pattern and (gain_dbi := reference_data.find(antenna.pattern).gain_dbi) is not None:
            return gain_dbi
    if wavelengths_round := math.pi * (antenna.diameter_m or 0) * antenna.band_mhz[1] / LIGHT_M_MHZ:
        return 20 * math.log10(wavelengths_round)
    return UNKNOWN_DISH_GAIN_DBI if antenna.service in ("dish", "radar") else UNKNOWN_GAIN_DBI


def _most_per_watt(antenna: Antenna, rules: RuleSet) -> float:
    """The most quotient at 1 m from a watt of EIRP. A frequency with no limit gets the rule set's strictest."""
    limits = [*rules.limits, *(each for each in rules.exceptions if each.applies(antenna.service, antenna.rotating))]
    low_mhz, high_mhz = antenna.band_mhz
    if all(any(limit.covers(end_mhz) for limit in limits) for end_mhz in (low_mhz, high_mhz)):
        limits = [
            limit.model_copy(
                update={"above_mhz": max(low_mhz, limit.above_mhz), "up_to_mhz": min(high_mhz, limit.up_to_mhz)}
            )
            for limit in limits
            if high_mhz > limit.above_mhz and low_mhz <= limit.up_to_mhz
        ]
    return max(most_quotient_per_watt(rules, limit, antenna.service) for limit in limits)
