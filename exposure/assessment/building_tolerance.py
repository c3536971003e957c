"""A building's tolerance: how far its quotient may move before the building must be assessed again.

An assessment grants the tolerance, and each later change to a site in reach uses some of it up.
"""

import math
from dataclasses import replace

import numpy as np

from exposure.antennas.beams import Source
from exposure.assessment.buildings import Exposure
from exposure.assessment.change_bounds import BuildingExtents, SiteChange
from exposure.assessment.emitters import Emitter
from exposure.kernels.building_search import at_most
from exposure.model.geodesy import Floats
from exposure.model.records import HEAD_HEIGHT_M
from exposure.regulations.rules import RuleSet

# A quotient is promised to within 0.02, and the search for the worst point has spent up to 0.01 of that.
_MOST_TOLERANCE = 0.008


def tolerance_of(exposure: Exposure, rules: RuleSet) -> float:
    """How far the quotient may move anywhere on a building while its figures stay accurate and cross no threshold.

    A building over the limit has no tolerance, since who is responsible there can turn on any change at all.
    """
    if exposure.quotient > 1:
        return 0.0
    thresholds = [1.0, rules.values.marginal_quotient.value]
    if exposure.short_of_far_zone:
        thresholds.append(rules.duties.near_zone_quotient.value)
    pairs = [(exposure.quotient, threshold) for threshold in thresholds]
    pairs += [(value, 1.0) for value in (exposure.roof_quotient, exposure.all_on_quotient) if value is not None]
    gaps = (max(value - threshold, threshold - at_most(value), 0.0) for value, threshold in pairs)
    return min(_MOST_TOLERANCE, *gaps)


def tolerance_used(
    old: Emitter | None, new: Emitter | None, extents: BuildingExtents, rules: RuleSet, is_level: bool
) -> Floats:
    """How much of each building's tolerance a site's change uses up. `is_level` says that there is no terrain.

    That is the change bound, taken up to head height over the roof. It is infinite where the change may alter more of
    the result than its quotients, such as the sites in reach or the methods.
    """
    if old is None or new is None or not _differ_only_in_beams(old, new):
        return np.full(len(extents.latitude), 0.0 if old is new else math.inf)
    change = SiteChange(old, new, extents)
    used: Floats = change.bounds(rules, is_level, above_roof_m=HEAD_HEIGHT_M).max(axis=0)
    used[change.crosses_reach] = math.inf
    # A source that comes or goes can alter who stands on a building, and whose far zone the building lies short of.
    for source in _without_strengths(old) ^ _without_strengths(new):
        used[change.within(source.far_zone_m, source.beam) & change.stays_in_reach] = math.inf
    return used


def _differ_only_in_beams(old: Emitter, new: Emitter) -> bool:
    """Whether both have only far-field sources that are on, and agree in all else that a building's result records."""

    def traits(emitter: Emitter) -> object:
        return emitter.background, emitter.methods, {s.beam.ground_elevation_m is None for s in emitter.sources}

    sources = (*old.sources, *new.sources)
    return traits(old) == traits(new) and all(s.beam.propagation is None and not s.idle for s in sources)


def _without_strengths(emitter: Emitter) -> set[Source]:
    """The emitter's sources with their strengths set to zero, so that a change of power alone leaves them equal."""
    return {replace(source, quotient=0.0, flux_uw_cm2=0.0) for source in emitter.sources}
