"""How a figure is rounded for people, so that it stays on its own side of the limit.

Every quotient, share, worst case and level that is shown as text is rounded here. Programs get figures unrounded.
"""

import math
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Context, Decimal

from exposure.model.doubts import ACCURATE_FROM

# The significant digits of a figure that would otherwise read as the limit itself.
_DIGITS_AT_LIMIT = 4
# It has room for the digits of any float.
_CONTEXT = Context(prec=400)


def rounded(value: float, places: int = 2, limit: float = 1) -> Decimal:
    """The value to so many decimal places, unless that would put it on the limit or beyond it.

    Then it has four digits or more, and is rounded away from the limit if need be: 1.0003 is 1.001, 1.004 is 1.004 and
    0.9997 is 0.999.
    """
    exact, edge = Decimal(repr(float(value))), Decimal(repr(float(limit)))
    if not exact.is_finite():
        return exact
    finer = max(places, _DIGITS_AT_LIMIT - 1 - edge.adjusted())
    for nearest in (_to_places(exact, places), _to_places(exact, finer)):
        if nearest.compare(edge) == exact.compare(edge):
            return nearest
    return _to_places(exact, finer, ROUND_CEILING if exact > edge else ROUND_FLOOR)


def figure(value: float, places: int = 2, limit: float = 1) -> str:
    """The text of `rounded`, such as "0.35"."""
    return f"{rounded(value, places, limit):zf}"


def significant_figure(value: float, digits: int = 3, limit: float = 1) -> str:
    """As `figure`, but to so many significant digits, with no exponent and no zeros at the end of its decimals."""
    places = digits - 1 - math.floor(math.log10(abs(value))) if value and math.isfinite(value) else 0
    return f"{rounded(value, places, limit).normalize(_CONTEXT):zf}"


def worst_case_figure(value: float, places: int = 2) -> str:
    """A building's or a storey's worst case. One that is only an upper bound is rounded up, and reads "≤ 0.35"."""
    if value >= ACCURATE_FROM:
        return figure(value, places)
    return f"≤\xa0{_to_places(Decimal(repr(float(value))), places, ROUND_CEILING):f}"


def _to_places(value: Decimal, places: int, rounding: str = ROUND_HALF_EVEN) -> Decimal:
    return value.quantize(Decimal(1).scaleb(-places), rounding, _CONTEXT)
