"""Radiation patterns as two cuts of loss against angle."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from exposure.errors import Incomputable, suggestion

# The same expression finds a pattern's stem in SQL.
ENDING = r"\.[A-Za-z][A-Za-z0-9]{0,4}$"
_STEPS_PER_DEGREE = (1, 2, 4, 10, 20, 50, 100)


@dataclass(frozen=True, eq=False)
class Cut:
    """Loss in positive dB, linear between the angles. Angles rise from 0 to under 360 degrees."""

    angles_deg: tuple[float, ...]
    losses_db: tuple[float, ...]

    def loss_db(self, angle_deg: NDArray[np.float64]) -> NDArray[np.float64]:
        return np.interp(angle_deg, self.angles_deg, self.losses_db, period=360)

    @cached_property
    def steps_per_degree(self) -> int:
        """The coarsest even grid that has a node at every angle, so that resampling changes nothing."""
        angles = np.array(self.angles_deg)
        fitting = (n for n in _STEPS_PER_DEGREE if np.abs(angles * n - np.rint(angles * n)).max() < 1e-6)
        return next(fitting, _STEPS_PER_DEGREE[-1])


@dataclass(frozen=True, eq=False)
class Pattern:
    """Horizontal angles run clockwise from the azimuth. Vertical ones run downward: 90 is straight down."""

    name: str
    gain_dbi: float | None
    horizontal: Cut
    vertical: Cut


class Shelf:
    """Patterns, found by file name with or without its ending."""

    def __init__(self, patterns: Iterable[Pattern] = ()) -> None:
        self._by_name = {pattern.name: pattern for pattern in patterns}
        self._by_stem: dict[str, list[Pattern]] = {}
        for pattern in self._by_name.values():
            self._by_stem.setdefault(stem(pattern.name), []).append(pattern)

    def find(self, name: str) -> Pattern:
        if name in self._by_name:
            return self._by_name[name]
        matches = self._by_stem.get(name, [])
        if not matches:
            raise Incomputable(f"pattern {name!r} is not among the pattern files{suggestion(name, self._by_name)}")
        if len(matches) > 1:
            names = " or ".join(sorted(match.name for match in matches))
            raise Incomputable(f"pattern {name!r} could be {names}; give the ending")
        return matches[0]


def stem(name: str) -> str:
    return re.sub(ENDING, "", name)
