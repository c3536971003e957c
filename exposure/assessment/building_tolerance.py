"""A building's tolerance: how far its quotient or its worst case may move before the building must be assessed again.

An assessment grants the tolerance, and each later change to a site in reach uses some of it up. The changes of sites
out of reach move only the worst case, and have an allowance of their own: the drift.
"""

import math
from dataclasses import replace

import numpy as np

from exposure.antennas.beams import Source
from exposure.assessment.buildings import Exposure
from exposure.assessment.change_bounds import BuildingExtents, SiteChange, source_changes
from exposure.assessment.emitters import Emitter
from exposure.assessment.worst_case.buildings import DISTANT_DRIFT, WorstCase
from exposure.kernels.building_search import at_most
from exposure.model.geodesy import Floats
from exposure.model.records import HEAD_HEIGHT_M
from exposure.regulations.rules import RuleSet

# A quotient is promised to within 0.02, and the search for the worst point has spent up to 0.01 of that.
_MOST_TOLERANCE = 0.008
# With less, a worst case of all but 1 would be worked out again for every change within 50 km.
_LEAST_DRIFT = 0.001


def tolerance_of(exposure: Exposure, rules: RuleSet, worst_case: WorstCase | None = None) -> float:
    """How far either figure may move anywhere on a building while both stay accurate and cross no threshold.

    A building with either figure over 1 has no tolerance, since which sites it counts against can turn on any change at
    all. Nor has one for which change bounds do not hold.
    """
    if exposure.quotient > 1 or (worst_case and (worst_case.value > 1 or worst_case.has_doubtful_height)):
        return 0.0
    thresholds = [1.0, rules.values.marginal_quotient.value]
    if exposure.short_of_far_zone:
        thresholds.append(rules.duties.near_zone_quotient.value)
    pairs = [(exposure.quotient, threshold) for threshold in thresholds]
    pairs += [(value, 1.0) for value in (exposure.roof_quotient, exposure.all_on_quotient) if value is not None]
    pairs += [(worst_case.value, 1.0)] if worst_case else []
    gaps = (max(value - threshold, threshold - at_most(value), 0.0) for value, threshold in pairs)
    return min(_MOST_TOLERANCE, *gaps)


def drift_allowed(worst_case: WorstCase, tolerance: float) -> float:
    """How far distant sites may move a worst case: within its margin, and not across 1 with the `tolerance` too."""
    return min(max(abs(worst_case.value - 1) - tolerance, _LEAST_DRIFT), DISTANT_DRIFT)


def parts_changed(old: Emitter, new: Emitter) -> tuple[float, float]:
    """The part of the new site's worst-case strength that has come, and the part of the old one's that has gone.

    Out of reach, the worst case can rise or fall by at most that part of all that the site can give there.
    """
    if old.has_doubtful_height or new.has_doubtful_height:
        # Which sources have the doubt does not show in their beams.
        return 1.0, 1.0
    risen, fallen = source_changes(old.worst_case, new.worst_case)
    return _part_of(new, risen), _part_of(old, fallen)


def _part_of(emitter: Emitter, sources: list[Source]) -> float:
    """The part of the emitter's field that these of its worst-case sources can give, at peak gain."""
    if not sources:
        return 0.0
    # Only in the far field are strengths at 1 m in the same ratio at every distance.
    if any(source.beam.propagation is not None for source in emitter.sources):
        return 1.0
    return math.fsum(s.quotient for s in sources) / math.fsum(s.quotient for s in emitter.worst_case.sources)


def tolerance_used(
    old: Emitter | None, new: Emitter | None, extents: BuildingExtents, rules: RuleSet, is_level: bool
) -> Floats:
    """How much of each building's tolerance a site's change uses up. `is_level` says that there is no terrain.

    That is the larger figure's change bound, taken up to head height over the roof. It is infinite where the change may
    alter more of the result than its figures, such as the sites in reach or the methods.
    """
    if old is None or new is None or not _differ_only_in_beams(old, new):
        return np.full(len(extents.latitude), 0.0 if old is new else math.inf)
    change = SiteChange(old, new, extents)
    used: Floats = change.bounds(rules, is_level, above_roof_m=HEAD_HEIGHT_M).max(axis=0)
    np.maximum(used, change.bounds(rules, is_level, worst_case=True).max(axis=0), out=used)
    used[change.crosses_reach] = math.inf
    # A source that comes or goes can alter who stands on a building, and whose far zone the building lies short of.
    for source in _without_strengths(old) ^ _without_strengths(new):
        used[change.within(source.far_zone_m, source.beam) & change.stays_in_reach] = math.inf
    return used


def _differ_only_in_beams(old: Emitter, new: Emitter) -> bool:
    """Whether both have only far-field sources that are on, and agree in all else that a building's result records."""

    def traits(emitter: Emitter) -> object:
        has_elevation = {source.beam.ground_elevation_m is not None for source in emitter.sources}
        return emitter.background, emitter.methods, has_elevation, emitter.has_doubtful_height, _doubted(emitter)

    sources = (*old.sources, *new.sources)
    return traits(old) == traits(new) and all(s.beam.propagation is None and not s.idle for s in sources)


def _doubted(emitter: Emitter) -> tuple[bool, bool, bool]:
    """Whether any of the site's antennas leaves in doubt its tilt, its side lobes, and its vertical width."""
    pairs = [(allowance, source.beam.vertical) for source in emitter.sources for allowance, _ in source.allowances]
    return (
        any(allowance.tilt_range_deg for allowance, _ in pairs),
        any(allowance.vertical.cap_db != typical.cap_db for allowance, typical in pairs),
        any(allowance.vertical.curvature_db_deg2 != typical.curvature_db_deg2 for allowance, typical in pairs),
    )


def _without_strengths(emitter: Emitter) -> set[Source]:
    """The emitter's sources with their strengths set to zero, so that a change of power alone leaves them equal."""
    return {replace(source, quotient=0.0, flux_uw_cm2=0.0, allowances=()) for source in emitter.sources}
