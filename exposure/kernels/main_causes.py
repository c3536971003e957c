"""The rule for a main cause (see `model.roles`), for sixteen cells of air at once.

The share that a site needs rises with the largest share at the place. It is that share itself up to the responsible
share, then the responsible share, then a quarter of the largest, and never over 1.

A search could not end if it had to tell a share from one that is all but equal. So it takes a place into the zone from
`share_to_enter`, and may leave one out below `share_to_stay`, which is a little more.
"""

from typing import NamedTuple

from exposure.kernels.jit import inlined
from exposure.kernels.simd import Lanes, if_less, maximum, minimum
from exposure.model.roles import MAIN_CAUSE_FRACTION, ROUNDING_FACTOR

# A site with this many times the share that it needs is never left out.
PROMISED_FACTOR = 1.2
# Where no site has the responsible share, one with this much of the largest ties with it.
TIE_FACTOR = 0.95
# Stands for a share that nothing reaches.
UNLIMITED_SHARE = 1e15
# A site that gives this much by itself is never left out; the promise is 1.02.
_SURELY_OVER_ALONE = 1.015


class Needs(NamedTuple):
    """The `responsible` share of the rule set, and a `factor` on every share that the site needs."""

    responsible: float
    factor: float


@inlined
def share_to_enter(needs: Needs, largest: Lanes) -> Lanes:
    """The share from which the site is drawn as a main cause, where the largest share is this."""
    of_largest = minimum(largest * (MAIN_CAUSE_FRACTION * ROUNDING_FACTOR), 1)
    return maximum(of_largest, minimum(largest * TIE_FACTOR, needs.responsible)) * needs.factor


@inlined
def share_to_stay(needs: Needs, largest: Lanes, margin: float) -> Lanes:
    """The share below which the site may be left out: `margin` times what it needs, but never over the largest."""
    of_largest = minimum(largest * (MAIN_CAUSE_FRACTION * margin), _SURELY_OVER_ALONE)
    return minimum(maximum(of_largest, needs.responsible * margin), largest * ROUNDING_FACTOR) * needs.factor


@inlined
def most_beside(needs: Needs, own: Lanes) -> Lanes:
    """The most that any neighbour can give at a place where the site is drawn as a main cause with this share."""
    own = own / needs.factor
    as_responsible = if_less(own, 1, own / (MAIN_CAUSE_FRACTION * ROUNDING_FACTOR), UNLIMITED_SHARE)
    return if_less(own, needs.responsible, own / TIE_FACTOR, as_responsible)
