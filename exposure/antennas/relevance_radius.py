"""How far a site's sources matter: the distances behind its reach and the radius of its zones."""

import math
from collections.abc import Sequence

from exposure.antennas.beams import Aperture, GroundWave, Source
from exposure.antennas.wires import Wires

# The space wave grows with the height of the point, so the reach of a ground wave is that at a great height.
_TALL_M = 300.0


def distance_to(quotient: float, sources: Sequence[Source]) -> float:
    """The distance in metres at which the sources, each at its peak gain, add up to the quotient.

    For far-field sources that is √(Σ quotient at 1 m / quotient). With any other kind it is found by bisection.
    """
    if all(source.beam.propagation is None for source in sources):
        return math.sqrt(math.fsum(source.quotient for source in sources) / quotient)
    near_m, far_m = 0.1, 1e7
    for _ in range(40):
        middle_m = math.sqrt(near_m * far_m)
        is_over = math.fsum(source.quotient * _peak_factor(source, middle_m) for source in sources) > quotient
        near_m, far_m = (middle_m, far_m) if is_over else (near_m, middle_m)
    return far_m


def _peak_factor(source: Source, distance_m: float) -> float:
    """The most that a source gives at a distance, in any direction, over its value at 1 m."""
    propagation, spreading = source.beam.propagation, 1 / distance_m**2
    if isinstance(propagation, GroundWave):
        return spreading * float(propagation.over_far_field(distance_m, _TALL_M))
    if isinstance(propagation, Aperture) and distance_m < propagation.far_region_m:
        return max(spreading, propagation.surface if distance_m <= propagation.diameter_m / 2 else propagation.near)
    return propagation.peak(distance_m) if isinstance(propagation, Wires) else spreading
