"""The units that a column may come in. Our own is the ending of the column's name."""

from collections.abc import Callable

Conversion = Callable[[float], float]

DBI_OVER_DBD = 2.15


def _times(factor: float, offset: float = 0) -> Conversion:
    # Rounding makes 1.8 GHz exactly 1800 MHz.
    return lambda value: float(f"{value * factor + offset:.14g}")


def _decibels(reference_w: float) -> Conversion:
    return lambda value: _times(reference_w)(10 ** (min(value, 1000) / 10))


# Milliwatts and megawatts are left out: they differ only in letter case.
_SPELLINGS: dict[str, dict[str, Conversion]] = {
    "w": {
        "w watt watts вт ватт": float,
        "kw квт": _times(1e3),
        "dbm дбм дбмвт": _decibels(1e-3),
        "dbw дбвт": _decibels(1),
    },
    "dbi": {"dbi дби дбі db дб": float, "dbd дбд": _times(1, DBI_OVER_DBD)},
    "db": {"db дб": float},
    "mhz": {"mhz мгц": float, "hz гц": _times(1e-6), "khz кгц": _times(1e-3), "ghz ггц": _times(1e3)},
    "hz": {"hz гц": float, "khz кгц": _times(1e3)},
    "us": {"us µs μs мкс": float, "ms мс": _times(1e3), "ns нс": _times(1e-3)},
    "m": {"m м metres meters": float, "cm см": _times(0.01), "mm мм": _times(1e-3), "ft feet ' ′": _times(0.3048)},
    "deg": {"deg degrees ° º град градусы градуси": float},
    "fraction": {"%": _times(0.01)},
}
_UNITS = {
    ours: {spelling: convert for spellings, convert in known.items() for spelling in spellings.split()}
    for ours, known in _SPELLINGS.items()
}
_UNSUFFIXED = {"latitude": "deg", "longitude": "deg", "duty": "fraction", "efficiency": "fraction"}
ALL = frozenset(spelling for known in _UNITS.values() for spelling in known)


def of(column: str) -> dict[str, Conversion]:
    """By spelling, in lower case. Empty for a column that has no unit."""
    if column.endswith(("_v_m", "_a_m", "_s_m")):
        return {}
    return _UNITS.get(_UNSUFFIXED.get(column) or column.rpartition("_")[2], {})


def names(column: str) -> str:
    ours = _UNSUFFIXED.get(column) or column.rpartition("_")[2]
    return ", ".join(spellings.split()[0] for spellings in _SPELLINGS[ours]) if of(column) else "none"
