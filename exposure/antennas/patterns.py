"""Radiation patterns as two cuts of loss against angle, and the reference data in which antennas look them up."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from exposure.antennas.nec_decks import Deck
from exposure.model.errors import Incomputable
from exposure.model.terrain import LEVEL_GROUND, Terrain

# A file name's ending. The registry's SQL uses the same expression to find a pattern's stem.
ENDING = r"\.[A-Za-z][A-Za-z0-9]{0,4}$"
_STEPS_PER_DEGREE = (1, 2, 4, 10, 20, 50, 100)
File = TypeVar("File")


@dataclass(frozen=True, eq=False)
class Cut:
    """A pattern in one plane: loss in positive dB, linear between the angles, which rise from 0° to under 360°."""

    angles_deg: tuple[float, ...]
    losses_db: tuple[float, ...]

    def loss_db(self, angle_deg: NDArray[np.float64]) -> NDArray[np.float64]:
        """The loss at each angle, which may be negative or past 360."""
        return np.interp(angle_deg, self.angles_deg, self.losses_db, period=360)

    @cached_property
    def steps_per_degree(self) -> int:
        """The coarsest even grid that has a node at every angle, so that resampling changes nothing; at most 100."""
        angles = np.array(self.angles_deg)
        fitting = (n for n in _STEPS_PER_DEGREE if np.abs(angles * n - np.rint(angles * n)).max() < 1e-6)
        return next(fitting, _STEPS_PER_DEGREE[-1])


@dataclass(frozen=True, eq=False)
class Pattern:
    """A pattern file's contents.

    Horizontal angles run clockwise from the azimuth. Vertical ones run downward from the horizon: 90 is straight down.
    """

    name: str
    gain_dbi: float | None
    horizontal: Cut
    vertical: Cut


class ReferenceData:
    """What antennas' rows refer to: pattern files, NEC decks and the terrain.

    A file is found by its name, with or without the ending.
    """

    def __init__(
        self, patterns: Iterable[Pattern] = (), decks: Iterable[Deck] = (), terrain: Terrain = LEVEL_GROUND
    ) -> None:
        self.terrain = terrain
        self.patterns = {pattern.name: pattern for pattern in patterns}
        self.decks = {deck.name: deck for deck in decks}

    def find(self, name: str) -> Pattern:
        """The pattern of this name. Raises `Incomputable` if there is none, or more than one."""
        return _find(name, self.patterns, "pattern", "pattern files")

    def find_deck(self, name: str) -> Deck:
        """The NEC deck of this name. Raises `Incomputable` if there is none, more than one, or a faulty one."""
        deck = _find(name, self.decks, "wire_model", "NEC decks")
        if deck.fault:
            raise Incomputable(f"wire_model {name!r}: {deck.fault}")
        return deck


def _find(name: str, files: dict[str, File], column: str, kind: str) -> File:
    """The file with this name, or else the only one with this stem. `column` and `kind` word the error."""
    if name in files:
        return files[name]
    matches = sorted(other for other in files if other.startswith(name) and stem(other) == name)
    if not matches:
        raise Incomputable(f"{column} {name!r} is not among the {kind}")
    if len(matches) > 1:
        raise Incomputable(f"{column} {name!r} could be {' or '.join(matches)}; give the ending")
    return files[matches[0]]


def stem(name: str) -> str:
    """A file's name without its ending."""
    return re.sub(ENDING, "", name)
