"""Reads a logged level, in whichever unit the meter was set to, as a field in V/m."""

import math
import re
from typing import NamedTuple

from exposure.regulations.rules import V2_M2_PER_UW_CM2
from readers.files.messages import Message

_LEVEL = re.compile(r"([<>]?) ?(\d{1,7}(?:[.,]\d{0,20})?(?:[eE][-+]?\d\d?)?)", re.ASCII)
# Far over any probe's range, in any of the units.
_MAX_LEVEL = 1e7


class Unit(NamedTuple):
    """A meter's unit, as so many of one that a protocol may have."""

    name: str
    factor: float = 1

    def to_v_m(self, level: float) -> float:
        """The field that this level is, or that a plane wave of this power flux density has."""
        if self.name == "V/m":
            return level * self.factor
        return math.sqrt(level * self.factor * (100 if self.name == "W/m2" else 1) * V2_M2_PER_UW_CM2)


V_M = Unit("V/m")
_UNITS = {
    "v/m": V_M,
    "mv/m": Unit("V/m", 1e-3),
    "kv/m": Unit("V/m", 1e3),
    "w/m2": Unit("W/m2"),
    "mw/m2": Unit("W/m2", 1e-3),
    "uw/m2": Unit("W/m2", 1e-6),
    "uw/cm2": Unit("uW/cm2"),
    "mw/cm2": Unit("uW/cm2", 1e3),
}
KNOWN_UNITS = Message("V/m, W/m2, mW/cm2 or uW/cm2")


def parse_unit(text: str) -> Unit | None:
    """The unit that the text names, or None if it is none of the electric field or the power flux density."""
    return _UNITS.get(text.lower().translate(str.maketrans("µμ²", "uu2", "^ â")))


def parse_level(text: str, unit: Unit = V_M) -> float | None:
    """The least field, in V/m, that a cell shows: 0 for `<0.2`, and 200 for `>200`. None if it is no level."""
    if not (match := _LEVEL.fullmatch(text.strip())) or (level := float(match[2].replace(",", "."))) > _MAX_LEVEL:
        return None
    return 0.0 if match[1] == "<" else unit.to_v_m(level)
