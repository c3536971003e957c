"""Chooses the one frequency at which an antenna is judged when the register gives a band, such as 1805-1880 MHz."""

import math
from collections.abc import Iterable
from dataclasses import replace

from exposure.antennas.beams import LIGHT_M_MHZ
from exposure.model.errors import Incomputable
from exposure.model.records import Antenna, Site
from exposure.regulations.rules import Limit, RuleSet

# A limit's own band leaves out its lower edge, so the limit above an edge is tried this far past it.
_JUST_OVER_MHZ = 1e-6


def at_strictest(antenna: Antenna, rules: RuleSet) -> Antenna:
    """The antenna with `frequency_mhz` where in its band its quotient is highest; of several such, the lowest.

    That is where the limit is lowest, unless the antenna's strength depends on frequency too. A frequency with no limit
    at all wins, so that the antenna shows as incomputable. An antenna with no band is given back as it is.
    """
    if not antenna.has_band:
        return antenna

    def quotient(frequency_mhz: float) -> float:
        try:
            limit = rules.limit(frequency_mhz, antenna.service, antenna.rotating)
        except Incomputable:
            return math.inf
        return _relative_strength(antenna, frequency_mhz, rules) / limit.flux_uw_cm2(frequency_mhz)

    radar_edges_mhz = [LIGHT_M_MHZ / wavelength_m for wavelength_m, _ in rules.values.radar_ground_factors.value]
    candidates = critical_frequencies_mhz(antenna, (*rules.limits, *rules.exceptions), radar_edges_mhz)
    return replace(antenna, frequency_mhz=max(candidates, key=quotient))


def site_at_strictest(site: Site, rules: RuleSet) -> Site:
    """The site with each of its antennas at the strictest frequency of its band."""
    return replace(site, antennas=tuple(at_strictest(antenna, rules) for antenna in site.antennas))


def critical_frequencies_mhz(antenna: Antenna, limits: Iterable[Limit], edges_mhz: Iterable[float] = ()) -> list[float]:
    """The frequencies of the antenna's band at which one of the limits can be lowest, in ascending order.

    Each limit only rises or only falls, so these are the band's ends, and both sides of every edge within it.
    """
    low, high = antenna.band_mhz
    edges = {*edges_mhz, *(edge for limit in limits for edge in (limit.above_mhz, limit.up_to_mhz))}
    return sorted({low, high} | {mhz for edge in edges for mhz in (edge, edge + _JUST_OVER_MHZ) if low < mhz < high})


def radar_ground_factor(wavelength_m: float, rules: RuleSet) -> float | None:
    """A radar's ground factor Φ (Belarus, instruction 137-1207, clauses 24 to 33); None if the rule set has none.

    Φ multiplies power, in place of K². By our own default it is the larger neighbour's between the listed wavelengths,
    and the nearest one's beyond them.
    """
    factors = sorted(rules.values.radar_ground_factors.value)
    below = [factor for at_m, factor in factors if at_m <= wavelength_m][-1:]
    above = [factor for at_m, factor in factors if at_m >= wavelength_m][:1]
    return max(below + above, default=None)


def _relative_strength(antenna: Antenna, frequency_mhz: float, rules: RuleSet) -> float:
    """The factor of the antenna's flux density on its axis that depends on frequency."""
    if antenna.service == "radar":
        return radar_ground_factor(LIGHT_M_MHZ / frequency_mhz, rules) or 1.0
    # The gain that a dish's aperture gives is e (πD/λ)².
    has_aperture_gain = antenna.service == "dish" and antenna.gain_dbi is None and antenna.power_w is not None
    return frequency_mhz**2 if has_aperture_gain else 1.0
