"""How far sources matter."""

import math
from collections.abc import Sequence

from exposure.antennas.beams import Aperture, GroundWave, Source
from exposure.antennas.wires import Wires

# The space wave grows with the height of the point, so the reach of a ground wave is that at a great height.
_TALL_M = 300.0


def distance_to(quotient: float, sources: Sequence[Source]) -> float:
    """The distance at which the sources, each at its peak, add up to the quotient."""
    if all(source.beam.propagation is None for source in sources):
        return math.sqrt(math.fsum(source.quotient for source in sources) / quotient)
    near, far = 0.1, 1e7
    for _ in range(40):
        middle = math.sqrt(near * far)
        is_over = math.fsum(source.quotient * _peak(source, middle) for source in sources) > quotient
        near, far = (middle, far) if is_over else (near, middle)
    return far


def _peak(source: Source, distance_m: float) -> float:
    propagation, spreading = source.beam.propagation, 1 / distance_m**2
    if isinstance(propagation, GroundWave):
        return spreading * float(propagation.over_far_field(distance_m, _TALL_M))
    if isinstance(propagation, Aperture) and distance_m < propagation.far_region_m:
        return max(spreading, propagation.surface if distance_m <= propagation.diameter_m / 2 else propagation.near)
    return propagation.peak(distance_m) if isinstance(propagation, Wires) else spreading
