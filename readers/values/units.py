"""The units in which a file may give a column, and their conversions to ours.

Our unit for a column is the ending of its name: `power_w` is in watts.
"""

from collections.abc import Callable

Conversion = Callable[[float], float]

# The gain of a half-wave dipole over an isotropic antenna, in dB: dBi = dBd + 2.15.
DBI_OVER_DBD = 2.15


def _linear(factor: float, offset: float = 0) -> Conversion:
    # Rounding makes 1.8 GHz exactly 1800 MHz.
    return lambda value: float(f"{value * factor + offset:.14g}")


def _from_decibels(reference_w: float) -> Conversion:
    """From decibels over `reference_w` to watts. The cap avoids an overflow, and leaves the value out of range."""
    return lambda value: _linear(reference_w)(10 ** (min(value, 1000) / 10))


# For each of our units, the spellings of each unit that converts to it.
# Milliwatts and megawatts are left out: they differ only in letter case.
_SPELLINGS: dict[str, dict[str, Conversion]] = {
    "w": {
        "w watt watts вт ватт": float,
        "kw квт": _linear(1e3),
        "dbm дбм дбмвт": _from_decibels(1e-3),
        "dbw дбвт": _from_decibels(1),
    },
    "dbi": {"dbi дби дбі db дб": float, "dbd дбд": _linear(1, DBI_OVER_DBD)},
    "db": {"db дб": float},
    "mhz": {"mhz мгц": float, "hz гц": _linear(1e-6), "khz кгц": _linear(1e-3), "ghz ггц": _linear(1e3)},
    "hz": {"hz гц": float, "khz кгц": _linear(1e3)},
    "us": {"us µs μs мкс": float, "ms мс": _linear(1e3), "ns нс": _linear(1e-3)},
    "m": {"m м metres meters": float, "cm см": _linear(0.01), "mm мм": _linear(1e-3), "ft feet ' ′": _linear(0.3048)},
    "deg": {"deg degrees ° º град градусы градуси": float},
    "fraction": {"%": _linear(0.01)},
}
_UNITS = {
    our_unit: {spelling: convert for spellings, convert in conversions.items() for spelling in spellings.split()}
    for our_unit, conversions in _SPELLINGS.items()
}
# The columns whose names do not end in their unit.
_UNSUFFIXED = {"latitude": "deg", "longitude": "deg", "duty": "fraction", "efficiency": "fraction"}
ALL_SPELLINGS = frozenset(spelling for conversions in _UNITS.values() for spelling in conversions)


def conversions_for(column: str) -> dict[str, Conversion]:
    """The conversion to our unit from each unit that a column may come in, by lower-case spelling. It may be empty."""
    # These are V/m, A/m and S/m, and not metres.
    if column.endswith(("_v_m", "_a_m", "_s_m")):
        return {}
    return _UNITS.get(_our_unit(column), {})


def names_for(column: str) -> str:
    """The units that a column may come in, as a list for a message: "w, kw, dbm, dbw", or "none"."""
    if not conversions_for(column):
        return "none"
    return ", ".join(spellings.split()[0] for spellings in _SPELLINGS[_our_unit(column)])


def _our_unit(column: str) -> str:
    return _UNSUFFIXED.get(column) or column.rpartition("_")[2]
