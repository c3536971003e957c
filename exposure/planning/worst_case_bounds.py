"""Tells which buildings' worst cases a change to some sites may take across 1, without assessing them."""

import math
from collections.abc import Sequence

import numpy as np

from exposure.assessment.calculation import Calculation
from exposure.assessment.change_bounds import BuildingIndex, Flags
from exposure.assessment.emitters import Emitter
from exposure.assessment.worst_case.buildings import MARGIN
from exposure.assessment.worst_case.distant_sites import peak_beyond_reach
from exposure.model.geodesy import Floats

# A stored worst case may have drifted by its margin. As much again is left for the search's accuracy, and again for a
# site that comes into reach or leaves it.
NEAR_ONE = 1 - 3 * MARGIN
# Out of its reach, a changed site is followed until it can give only this. The worst case's margin covers the rest.
LEAST_DISTANT_EFFECT = 0.001

# A site's emitter before and after a change. None is a site with nothing on the air.
EmitterChange = tuple[Emitter | None, Emitter | None]


def may_be_unproven(
    calculation: Calculation, index: BuildingIndex, changes: Sequence[EmitterChange], stored: Sequence[float]
) -> Flags:
    """Flags the buildings at which the changes may alter whether, or for which sites, compliance is proven.

    Those are the ones in reach whose worst case may be over 1 before or after, and the ones out of reach that may cross
    1. `index` is of the calculation's buildings, and `stored` has their worst cases before: infinity where unknown.
    """
    emitters = [emitter for change in changes for emitter in change if emitter]
    if not emitters or not calculation.buildings:
        return np.zeros(len(stored), bool)
    distant = sum(
        peak_beyond_reach(e.reach_m, e.spread_m, index.distances_m(e.centre), calculation.rules) for e in emitters
    )
    may_cross = (np.abs(np.subtract(stored, 1)) <= distant) & (distant >= LEAST_DISTANT_EFFECT)
    may_be_over = worst_case_rises(calculation, index, changes) + stored >= NEAR_ONE
    return np.where(index.reached_by(emitters), may_be_over, may_cross)


def worst_case_rises(calculation: Calculation, index: BuildingIndex, changes: Sequence[EmitterChange]) -> Floats:
    """The most that the changes can raise the worst case of each of the calculation's buildings that is in reach."""
    is_level = not calculation.terrain.patches
    has_ground = np.array([building.ground_elevation_m is not None for building in calculation.buildings], bool)
    rises = index.change_bounds(changes, calculation.rules, is_level, worst_case=True)
    for old, new in changes:
        # A change bound does not hold where a source's height over the building may be in doubt.
        if new and (in_doubt := has_ground | (not is_level or any(map(_may_be_at_any_height, (old, new))))).any():
            in_doubt &= index.reached_by([new])
            rises[in_doubt] += _peak(new, index.distances_m(new.centre)[in_doubt])
    return rises


def _may_be_at_any_height(emitter: Emitter | None) -> bool:
    """Whether the site's own rows can put its height over a building in doubt."""
    return emitter is not None and (
        emitter.has_doubtful_height or any(source.beam.ground_elevation_m is not None for source in emitter.sources)
    )


def _peak(emitter: Emitter, distances_m: Floats) -> Floats:
    """The most that the site can give at level distances from its centre, with no pattern loss and at any height."""
    sources = emitter.worst_case.sources
    if any(source.beam.propagation is not None for source in sources):
        return np.full(len(distances_m), math.inf)
    extent_m = emitter.spread_m + max((source.beam.length_m / 2 for source in sources), default=0.0)
    gaps_m: Floats = np.maximum(distances_m - extent_m, 1)
    return math.fsum(source.quotient for source in sources) / gaps_m**2
