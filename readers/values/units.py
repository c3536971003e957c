"""The units in which a file may give a column, and their conversions to ours.

Our unit for a column is the ending of its name: `power_w` is in watts.
"""

import math
from collections.abc import Callable
from operator import neg

Conversion = Callable[[float], float]

# The gain of a half-wave dipole over an isotropic antenna, in dB: dBi = dBd + 2.15.
DBI_OVER_DBD = 2.15


def _linear(factor: float, offset: float = 0) -> Conversion:
    # Rounding makes 1.8 GHz exactly 1800 MHz.
    return lambda value: float(f"{value * factor + offset:.14g}")


def _from_decibels(reference_w: float) -> Conversion:
    """From decibels over `reference_w` to watts. The cap avoids an overflow, and leaves the value out of range."""
    return lambda value: _linear(reference_w)(10 ** (min(value, 1000) / 10))


def _to_decibels(ratio: float) -> float:
    return round(10 * math.log10(ratio), 12) if ratio > 0 else -math.inf


_DEGREES = "deg degree degrees ° º град гр градус градусы градусов градусах градуси градусів"
# For each of our units, the spellings of each unit that converts to it.
_SPELLINGS: dict[str, dict[str, Conversion]] = {
    "w": {
        "w watt watts вт ватт ваттах": float,
        "kw kilowatt kilowatts quilowatts квт киловатт киловатты киловаттах кіловат кіловатах": _linear(1e3),
        "dbm dbmw дбм дбмвт": _from_decibels(1e-3),
        "dbw дбвт": _from_decibels(1),
        "dbk dbkw дбквт": _from_decibels(1e3),
        "MW megawatt megawatts МВт мегаватт мегаваттах": _linear(1e6),
        "mW milliwatt milliwatts мВт милливатт": _linear(1e-3),
    },
    "dbi": {
        "dbi дби дбі db дб": float,
        "dbd дбд": _linear(1, DBI_OVER_DBD),
        "times linear раз разы разах рази разів": _to_decibels,
    },
    "db": {"db дб": float},
    "mhz": {"mhz мгц": float, "hz гц": _linear(1e-6), "khz кгц": _linear(1e-3), "ghz ггц": _linear(1e3)},
    "hz": {"hz гц": float, "khz кгц": _linear(1e3)},
    "us": {"us µs μs мкс": float, "ms мс": _linear(1e3), "ns нс": _linear(1e-3)},
    "m": {
        "m м metre metres meter meters метр метры метров метрах метри метрів": float,
        "cm см": _linear(0.01),
        "mm мм": _linear(1e-3),
        "ft feet foot fuß fuss pieds pies pés ' ′ фут футы футов футах": _linear(0.3048),
        "km км": _linear(1e3),
        "inch inches": _linear(0.0254),
    },
    "deg": {_DEGREES: float, "rad radian radians рад": _linear(180 / math.pi)},
    # A side of the globe is treated as a unit, since it is stated in the same places.
    "latitude": {f"{_DEGREES} d": float, "north n сш пнш": _linear(1), "south s юш пдш южная південна": neg},
    "longitude": {f"{_DEGREES} d": float, "east e вд схд": _linear(1), "west w зд зхд западная західна": neg},
    "fraction": {"% percent": _linear(0.01)},
    "carriers": {"pcs шт штук": float},
}
_UNITS = {
    our_unit: {spelling: convert for spellings, convert in conversions.items() for spelling in spellings.split()}
    for our_unit, conversions in _SPELLINGS.items()
}
# The columns whose names do not end in their unit.
_UNSUFFIXED = {"duty": "fraction", "efficiency": "fraction"}
ALL_SPELLINGS = frozenset(spelling for conversions in _UNITS.values() for spelling in conversions)
# What `spelling_of` gives where the letter case does not tell megawatts from milliwatts.
MEGA_OR_MILLI = ("mw", "мвт")


def spelling_of(unit: str) -> str:
    """A unit as `conversions_for` spells it. That is in lower case, but for megawatts and milliwatts."""
    return unit if unit in ALL_SPELLINGS else unit.lower()


def conversions_for(column: str) -> dict[str, Conversion]:
    """The conversion to our unit from each unit that a column may come in, by its spelling. It may be empty."""
    # These are V/m, A/m and S/m, and not metres.
    if column.endswith(("_v_m", "_a_m", "_s_m")):
        return {}
    return _UNITS.get(_our_unit(column), {})


def names_for(column: str) -> str:
    """The units that a column may come in, as a list for a message: "mhz, hz, khz, ghz", or "none"."""
    if not conversions_for(column):
        return "none"
    return ", ".join(spellings.split()[0] for spellings in _SPELLINGS[_our_unit(column)])


def is_vague(column: str, unit: str) -> bool:
    """Whether the unit leaves room for another: a gain in "dB" may be in dBd, and a position in degrees may be west."""
    if column in ("latitude", "longitude"):
        return conversions_for(column).get(unit) is float
    return _our_unit(column) == "dbi" and unit in ("db", "дб")


def is_in_decibels(unit: str | None) -> bool:
    """Whether the unit is one of the logarithmic ones, such as dBm or dBi."""
    return unit is not None and unit.startswith(("db", "дб"))


def agree(column: str, first: str, second: str) -> bool:
    """Whether two statements of a column's unit can both be true."""
    conversions = conversions_for(column)
    return conversions[first] is conversions[second] or is_vague(column, first) or is_vague(column, second)


def _our_unit(column: str) -> str:
    return _UNSUFFIXED.get(column) or column.rpartition("_")[2]
