"""Change bounds: the most that a change to a site can move the quotient anywhere on a building.

A bound takes far less time than an assessment, so it tells which buildings need none. Routing compares it with a
building's tolerance (`building_tolerance`), and planning with the building's distance from the limit. The bound is
our own and follows no standard. It may be too high, or infinite, but it is never too low.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import shapely
from numpy.typing import NDArray

from exposure.antennas.beams import Beam, Source
from exposure.assessment.emitters import Emitter
from exposure.assessment.scene import scene_of
from exposure.assessment.zone_polygons import Shapes
from exposure.kernels import memory_layout as layout
from exposure.kernels.field_bounds import most_in_boxes
from exposure.model.geodesy import Floats, Frame
from exposure.model.records import HEAD_HEIGHT_M, Building
from exposure.regulations.rules import RuleSet

Positions = NDArray[np.intp]
Flags = NDArray[np.bool_]

_LONGEST_DEGREE_M = 111_700.0
# A bound measures distances in the site's frame, and an assessment in the tile's. They differ by less than this share.
_FRAME_ERROR = 1e-4
# Where the ground is not level, a building may stand up to this far above or below an antenna.
_ANY_HEIGHT_M = 2e4


@dataclass(frozen=True)
class BuildingExtents:
    """Buildings as upright cylinders: each lies within `radius_m` of its position, and is `height_m` tall.

    `footprints` gives the exact shapes, in degrees, at some positions in the arrays. Only the buildings on the edge of
    a reach are asked for, so a caller can load them on demand.
    """

    latitude: Floats
    longitude: Floats
    radius_m: Floats
    height_m: Floats
    footprints: Callable[[Positions], Shapes]


class SiteChange:
    """One site's change from `old` to `new`, as it bears on some buildings. None is a site with nothing on the air.

    `stays_in_reach` flags each building that is in reach before and after, or lies on the edge of a reach that has not
    moved. `crosses_reach` flags each that may come into reach or leave it. The rest are out of reach at both times.
    """

    def __init__(self, old: Emitter | None, new: Emitter | None, extents: BuildingExtents) -> None:
        self.old, self.new, self.extents = old, new, extents
        centres = dict.fromkeys(emitter.centre for emitter in (new, old) if emitter)
        self._places_m = {centre: centre.locate(extents.latitude, extents.longitude)[:2] for centre in centres}
        if old and new and (old.centre, old.reach_m) == (new.centre, new.reach_m):
            self.stays_in_reach = self._depth_in_reach_m(new) + extents.radius_m >= -2 * _FRAME_ERROR * new.reach_m
            self._maybe_before = self._maybe_after = self.stays_in_reach
        else:
            (surely_before, self._maybe_before), (surely_after, self._maybe_after) = map(self._in_reach, (old, new))
            self.stays_in_reach = surely_before & surely_after
        self.crosses_reach = (self._maybe_before | self._maybe_after) & ~self.stays_in_reach

    def bounds(self, rules: RuleSet, is_level: bool, above_roof_m: float = 0.0, worst_case: bool = False) -> Floats:
        """Two rows with an entry for each building: the most that the quotient can rise, and the most that it can fall.

        They hold from the ground to `above_roof_m` over the roof. `is_level` says that there is no terrain; a source
        that has a ground elevation is never taken as level. With `worst_case` they are for that figure, but do not hold
        where the height of a source over the building is in doubt.
        """
        bounds = np.zeros((2, len(self.stays_in_reach)))
        tops_m = np.maximum(self.extents.height_m, HEAD_HEIGHT_M) + above_roof_m
        # A building that comes into reach gains the whole site, and one that leaves it loses the whole site.
        for old, new, flags in (
            (self.old, self.new, self.stays_in_reach),
            (None, self.new, self.crosses_reach & self._maybe_after),
            (self.old, None, self.crosses_reach & self._maybe_before),
        ):
            if worst_case:
                old, new = old and old.worst_case, new and new.worst_case
            if (emitter := new or old) and flags.any():
                bounds[:, flags] += self._most_given(emitter, source_changes(old, new), flags, tops_m, rules, is_level)
                rise = (new.background if new else 0) - (old.background if old else 0)
                bounds[0 if rise > 0 else 1, flags] += abs(rise)
        return bounds

    def within(self, distance_m: float, beam: Beam) -> Flags:
        """Flags each building that may come within a level distance of one of the site's antennas."""
        centre, (east, north) = next(iter(self._places_m.items()))
        x, y, _ = centre.locate(beam.latitude, beam.longitude)
        return np.asarray(np.hypot(east - x, north - y) <= self._radii_m(centre) + distance_m)

    def _radii_m(self, centre: Frame) -> Floats:
        """The buildings' radii, widened by what their places in this frame may be out by."""
        radius_m = self.extents.radius_m
        return np.asarray(radius_m + _FRAME_ERROR * (radius_m + np.hypot(*self._places_m[centre])))

    def _most_given(
        self,
        emitter: Emitter,
        groups: tuple[Sequence[Source], Sequence[Source]],
        flags: Flags,
        tops_m: Floats,
        rules: RuleSet,
        is_level: bool,
    ) -> Floats | float:
        """The most that each of two groups of a site's sources can give on each of the flagged buildings."""
        beams = [source.beam for group in groups for source in group]
        if not beams:
            return 0.0
        if any(beam.propagation is not None for beam in beams):
            return math.inf
        scene = scene_of([replace(emitter, sources=tuple(group)) for group in groups], emitter.centre, rules)
        if is_level and all(beam.ground_elevation_m is None for beam in beams):
            spans_m = np.zeros_like(tops_m), tops_m
        else:
            spans_m = tops_m - _ANY_HEIGHT_M, tops_m + _ANY_HEIGHT_M
        boxes = np.column_stack([*self._places_m[emitter.centre], self._radii_m(emitter.centre), *spans_m])
        return most_in_boxes(layout.to_blocks(scene.rows), scene.table, boxes[flags])

    def _depth_in_reach_m(self, emitter: Emitter) -> Floats:
        """How far inside the reach each building's position lies; negative outside."""
        return np.asarray(emitter.reach_m - np.hypot(*self._places_m[emitter.centre]))

    def _in_reach(self, emitter: Emitter | None) -> tuple[Flags, Flags]:
        """Flags the buildings that are surely in the emitter's reach, and then those that may be."""
        if emitter is None:
            nowhere = np.zeros(len(self.extents.radius_m), bool)
            return nowhere, nowhere
        depth_m, error_m = self._depth_in_reach_m(emitter), _FRAME_ERROR * emitter.reach_m
        on_edge = np.flatnonzero(np.abs(depth_m) <= self.extents.radius_m + 2 * error_m)
        if len(on_edge):
            plans = shapely.transform(self.extents.footprints(on_edge), emitter.centre.corners_in_metres)
            distances_m = shapely.distance(plans, shapely.Point(0, 0))
            # An assessment repairs a footprint that crosses itself, and so may measure another shape.
            depth_m[on_edge] = np.where(shapely.is_valid(plans), emitter.reach_m - distances_m, 0)
        return depth_m > error_m, depth_m >= -error_m


def source_changes(old: Emitter | None, new: Emitter | None) -> tuple[list[Source], list[Source]]:
    """The beams that have grown stronger and those that have grown weaker, each as a source as strong as its change.

    A beam that is turned or moved is one that has gone and another that has come. Idle sources count as off.
    """
    terms: dict[Beam, list[float]] = defaultdict(list)
    for sign, emitter in ((-1, old), (1, new)):
        for source in emitter.sources if emitter else ():
            terms[source.beam].append(0 if source.idle else sign * source.quotient)
    risen: list[Source] = []
    fallen: list[Source] = []
    for beam, quotients in terms.items():
        if change := math.fsum(quotients):
            source = Source(beam, flux_uw_cm2=0.0, quotient=abs(change), method="", far_zone_m=0.0)
            (risen if change > 0 else fallen).append(source)
    return risen, fallen


class BuildingIndex:
    """A list of buildings, indexed by place. Each result has one entry for each building, in the list's order."""

    def __init__(self, buildings: Sequence[Building]) -> None:
        self._footprints = np.array([building.footprint for building in buildings], object)
        west, south, east, north = shapely.bounds(self._footprints).reshape(-1, 4).T
        self._latitudes, self._longitudes = (south + north) / 2, (west + east) / 2
        widest = np.cos(np.radians(np.minimum(np.abs(south), np.abs(north))))
        self._radii_m = np.hypot(north - south, (east - west) * widest) / 2 * _LONGEST_DEGREE_M
        self._stated_heights_m = np.array([building.stated_height_m for building in buildings], float)
        self._tree = shapely.STRtree(self._footprints)

    def reached_by(self, emitters: Iterable[Emitter | None]) -> Flags:
        """Flags each building in reach of any of the emitters, and perhaps a few that just miss it."""
        reached = np.zeros(len(self._radii_m), bool)
        for emitter in filter(None, emitters):
            near = self._around([emitter])
            middle_m = np.hypot(*emitter.centre.locate(self._latitudes[near], self._longitudes[near])[:2])
            reached[near[middle_m - self._radii_m[near] <= emitter.reach_m]] = True
        return reached

    def distances_m(self, centre: Frame) -> Floats:
        """The level distance from a place to each building. It may be too short, but is never too long."""
        middle_m = np.hypot(*centre.locate(self._latitudes, self._longitudes)[:2])
        distances_m: Floats = np.maximum(middle_m * (1 - _FRAME_ERROR) - self._radii_m, 0)
        return distances_m

    def change_bounds(
        self,
        changes: Iterable[tuple[Emitter | None, Emitter | None]],
        rules: RuleSet,
        is_level: bool = True,
        worst_case: bool = False,
    ) -> Floats:
        """The most that each building's quotient can move when all of these sites go from old to new together.

        `is_level` and `worst_case` are as for `SiteChange.bounds`.
        """
        bounds = np.zeros((2, len(self._radii_m)))
        for old, new in changes:
            near = self._around(filter(None, (old, new)))
            if len(near):
                change = SiteChange(old, new, self._extents(near, rules))
                bounds[:, near] += change.bounds(rules, is_level, worst_case=worst_case)
        return np.asarray(bounds.max(axis=0))

    def _around(self, emitters: Iterable[Emitter]) -> Positions:
        """The buildings that touch a box around any of the emitters' reaches."""
        boxes = np.array([shapely.box(*emitter.centre.bounds(emitter.reach_m)) for emitter in emitters], object)
        return np.unique(self._tree.query(boxes)[1])

    def _extents(self, positions: Positions, rules: RuleSet) -> BuildingExtents:
        """The extents of some of the buildings, at the heights at which they are judged."""
        return BuildingExtents(
            self._latitudes[positions],
            self._longitudes[positions],
            self._radii_m[positions],
            np.nan_to_num(self._stated_heights_m[positions], nan=rules.values.unknown_height_m.value),
            self._footprints[positions].__getitem__,
        )
