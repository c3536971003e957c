"""Arctangents and powers of two as polynomials, for whole lanes at once.

The C library's functions take one number at a time. The polynomials are Chebyshev interpolants, fitted on import and
evaluated by Horner's rule.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial

from exposure.kernels.jit import inlined
from exposure.kernels.simd import Lanes, floor, power_of_half


def _fit(function: Callable[[Any], Any], degree: int) -> tuple[float, ...]:
    """The coefficients, lowest power first, of a polynomial that follows the function from 0 to 1."""
    series = Chebyshev.interpolate(function, degree, domain=[0, 1])
    return tuple(map(float, series.convert(kind=Polynomial, domain=[-1, 1]).coef))


# The coefficients of 2 arctan(t) / t in powers of t², and of 2^−f in powers of f.
A0, A1, A2, A3, A4, A5, A6, A7 = _fit(lambda square: 2 * np.arctan(np.sqrt(square)) / np.sqrt(square), 7)
E0, E1, E2, E3, E4 = _fit(lambda fraction: 0.5**fraction, 4)


@inlined
def double_arctan(t: Lanes) -> Lanes:
    """2 arctan t in radians, for t within ±1, to 5e-7 rad.

    As tan(a/2) = sin a / (1 + cos a), that gives any angle a within ±90° with no branch.
    """
    s = t * t
    return t * (A0 + s * (A1 + s * (A2 + s * (A3 + s * (A4 + s * (A5 + s * (A6 + s * A7)))))))


@inlined
def exp2_negative(x: Lanes) -> Lanes:
    """2^−x for x within ±126, with a relative error under 4e-6."""
    whole = floor(x)
    f = x - whole
    return power_of_half(whole) * (E0 + f * (E1 + f * (E2 + f * (E3 + f * E4))))
