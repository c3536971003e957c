"""How far a building's field may move before its result must be worked out again, and how far a change moves it."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np
import shapely
from numpy.typing import NDArray

from exposure.antennas.beams import Source
from exposure.assessment.buildings import Exposure
from exposure.assessment.emitters import Emitter
from exposure.assessment.scene import scene_of
from exposure.assessment.zone_polygons import Shapes
from exposure.kernels import memory_layout as at
from exposure.kernels.building_search import at_most
from exposure.kernels.far_field import total, weighted_total
from exposure.kernels.field_bounds import bound
from exposure.kernels.jit import compiled
from exposure.kernels.memory_layout import Blocks, Singles
from exposure.model.geodesy import Floats
from exposure.model.records import HEAD_HEIGHT_M
from exposure.regulations.rules import RuleSet

# The search for the worst point has spent up to 0.01 of the promised 0.02.
_MOST_LEEWAY = 0.008
# Distances are taken in the site's plane here and in the tile's there, and the two differ by less than this share.
_DOUBT = 1e-4
_ANY_HEIGHT_M = 2e4


@dataclass(frozen=True)
class BuildingExtents:
    """Buildings, each within `radius_m` of a position. `footprints` gives the shapes at some places in the arrays."""

    latitude: Floats
    longitude: Floats
    radius_m: Floats
    height_m: Floats
    footprints: Callable[[NDArray[np.intp]], Shapes]


def tolerance_of(exposure: Exposure, rules: RuleSet) -> float:
    """While the field moves less than this everywhere, the values keep their accuracy and none crosses a threshold.

    Over the limit there is none, since who is responsible can turn on any change at all.
    """
    if exposure.quotient > 1:
        return 0.0
    thresholds = [1.0, rules.values.marginal_quotient.value]
    if exposure.short_of_far_zone:
        thresholds.append(rules.duties.near_zone_quotient.value)
    pairs = [(exposure.quotient, threshold) for threshold in thresholds]
    pairs += [(value, 1.0) for value in (exposure.roof_quotient, exposure.all_on_quotient) if value is not None]
    gaps = (max(value - threshold, threshold - at_most(value), 0.0) for value, threshold in pairs)
    return min(_MOST_LEEWAY, *gaps)


def drift(old: Emitter | None, new: Emitter | None, extents: BuildingExtents, rules: RuleSet, is_level: bool) -> Floats:
    """The most that the field can move anywhere on each building; infinite where more than its size may change."""
    if old is None or new is None or not _are_comparable(old, new):
        return np.full(len(extents.latitude), 0.0 if old is new else math.inf)
    east, north, _ = new.centre.locate(extents.latitude, extents.longitude)
    result = np.zeros(len(east))
    if changes := list(changes_between(old, new)):
        difference = replace(new, sources=tuple(source for source, _, _ in changes))
        scene = scene_of([difference], new.centre, rules)
        # The flux is not wanted here, so its row says which sources have risen.
        scene.rows[:, at.FLUX_PER_QUOTIENT] = [has_risen for _, has_risen, _ in changes]
        is_level &= bool(np.isnan(scene.grounds_m).all())
        tops_m = np.maximum(extents.height_m, HEAD_HEIGHT_M) + HEAD_HEIGHT_M
        spans_m = (np.zeros_like(tops_m), tops_m) if is_level else (tops_m - _ANY_HEIGHT_M, tops_m + _ANY_HEIGHT_M)
        halves_m = extents.radius_m + _DOUBT * (extents.radius_m + np.hypot(east, north))
        result = _most_of_either(
            at.to_blocks(scene.rows), scene.table, np.column_stack([east, north, halves_m, *spans_m])
        )
        # A source that comes or goes can alter who stands on a building, and whose far zone it lies short of.
        for x, y, far_m in scene.rows[[is_odd for _, _, is_odd in changes]][:, [at.EAST, at.NORTH, at.FAR_ZONE]]:
            result[np.hypot(east - x, north - y) <= halves_m + far_m] = math.inf
    if (old.centre, old.reach_m) != (new.centre, new.reach_m):
        before, after = _reached(old, extents), _reached(new, extents)
        result[(before != after) | (after == 0)] = math.inf
        result[(before < 0) & (after < 0)] = 0
    return result


def _are_comparable(old: Emitter, new: Emitter) -> bool:
    def traits(emitter: Emitter) -> object:
        kinds = {(source.idle, source.beam.ground_elevation_m is None) for source in emitter.sources}
        return emitter.background, emitter.methods, kinds

    return traits(old) == traits(new) and all(
        s.beam.propagation is None and not s.idle for s in (*old.sources, *new.sources)
    )


def changes_between(old: Emitter, new: Emitter) -> Iterator[tuple[Source, bool, bool]]:
    """Each source as strong as its change; whether it has risen; and whether only one side has it."""
    sides: dict[Source, list[float]] = defaultdict(list)
    for sign, emitter in ((-1, old), (1, new)):
        for source in emitter.sources:
            sides[replace(source, quotient=0.0, flux_uw_cm2=0.0)].append(sign * source.quotient)
    for source, parts in sides.items():
        if (change := sum(parts)) or len(parts) == 1:
            yield replace(source, quotient=abs(change)), change > 0, len(parts) == 1


@compiled
def _most_of_either(s: Blocks, table: Singles, boxes: Floats) -> Floats:
    """Of the rises together and the falls together, in boxes of east, north, half a side, bottom and top."""
    result = np.empty(len(boxes))
    for i in range(len(boxes)):
        east, north, half, bottom, top = boxes[i, 0], boxes[i, 1], boxes[i, 2], boxes[i, 3], boxes[i, 4]
        cell = east, north, (top + bottom) / 2, half, 0.0, 0.0, half, (top - bottom) / 2
        bound(s, range(len(s)), table, cell, (bottom, top))
        risen = weighted_total(s, at.HIGH, at.FLUX_PER_QUOTIENT)
        result[i] = max(risen, total(s, at.HIGH) - risen)
    return result


def _reached(emitter: Emitter, extents: BuildingExtents) -> Floats:
    """1 for a building in reach, −1 for one out of it, and 0 where that is too close to call."""
    east, north, _ = emitter.centre.locate(extents.latitude, extents.longitude)
    inside_m, doubt_m = emitter.reach_m - np.hypot(east, north), _DOUBT * emitter.reach_m
    astride = np.flatnonzero(np.abs(inside_m) <= extents.radius_m + 2 * doubt_m)
    if len(astride):
        plans = shapely.transform(extents.footprints(astride), emitter.centre.corners_in_metres)
        # The engine repairs a shape that crosses itself, and so may measure another.
        distances_m = shapely.distance(plans, shapely.Point(0, 0))
        inside_m[astride] = np.where(shapely.is_valid(plans), emitter.reach_m - distances_m, 0)
    return np.asarray(np.sign(inside_m) * (np.abs(inside_m) > doubt_m))
