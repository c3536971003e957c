"""Arctangents and powers of two as polynomials, for whole lanes at once."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial

from exposure.kernels.jit import inlined
from exposure.kernels.simd import Lanes, floor, power_of_half


def _fit(function: Callable[[Any], Any], degree: int) -> tuple[float, ...]:
    series = Chebyshev.interpolate(function, degree, domain=[0, 1])
    return tuple(map(float, series.convert(kind=Polynomial, domain=[-1, 1]).coef))


A0, A1, A2, A3, A4, A5, A6, A7 = _fit(lambda square: 2 * np.arctan(np.sqrt(square)) / np.sqrt(square), 7)
E0, E1, E2, E3, E4 = _fit(lambda fraction: 0.5**fraction, 4)


@inlined
def double_arctan(t: Lanes) -> Lanes:
    """2 arctan t for t within ±1, within 5e-7 rad. As tan(a/2) = sin a / (1 + cos a), that spans a half turn."""
    s = t * t
    return t * (A0 + s * (A1 + s * (A2 + s * (A3 + s * (A4 + s * (A5 + s * (A6 + s * A7)))))))


@inlined
def halved(times: Lanes) -> Lanes:
    """2^−times for times within ±126, within 4e-6 of itself."""
    whole = floor(times)
    f = times - whole
    return power_of_half(whole) * (E0 + f * (E1 + f * (E2 + f * (E3 + f * E4))))
