"""Coverage: the land where the buildings on file are all there is. Only a site inside it can be compliant.

It is the declared polygons, and the land within MARGIN_M of each existing building that touches none of them. A
building inside a polygon gives no margin, since its map is known to end at that polygon's edge. A building that an
import skipped leaves a hole, whether or not the land is declared.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import compress
from typing import Protocol

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from exposure.assessment.emitters import Emitter
from exposure.model.geodesy import Bounds, Floats, Frame
from exposure.model.records import Building, Zone

# How far coverage runs from a building, and a hole from a skipped one. `coverage_margin_m()` is the same in SQL.
MARGIN_M = 150.0
# A mast is taken as a disc of this radius, so that all the land in question has an area.
_MAST_RADIUS_M = 0.05
# A smaller gap is rounding, as along the seam of two polygons.
_SLIVER_M2 = 1e-4


@dataclass(frozen=True)
class SiteCoverage:
    """Whether a site's masts and zones all lie within coverage, and whether it is a hole that keeps them out."""

    is_covered: bool
    is_near_hole: bool = False

    def has_building_data(self, open_country: bool | None) -> bool:
        """Whether no building can be missing. Open country needs no coverage, but a skipped building belies it."""
        return self.is_covered or (bool(open_country) and not self.is_near_hole)


class CoverageSource(Protocol):
    """Finds what coverage is made of, by place. Shapes are valid and in degrees. Each method may give a few more."""

    def declared_in(self, bounds: Bounds) -> Sequence[BaseGeometry]:
        """The declared polygons that touch a box."""

    def holes_in(self, bounds: Bounds) -> Sequence[BaseGeometry]:
        """The places where skipped buildings may stand that touch a box."""

    def buildings_near(self, place: Frame) -> Iterator[Sequence[Building]]:
        """The existing buildings within MARGIN_M of a place, a few at a time, since the first usually suffice."""


class Coverage:
    """Declared polygons, buildings, and the `holes` where skipped buildings may stand, all in degrees.

    If these are only a part of a register, `rest` finds the remainder. A building here takes the place of the one with
    its code there, even if it is planned or demolished. With nothing given, no land is covered.
    """

    def __init__(
        self,
        declared: Iterable[BaseGeometry] = (),
        buildings: Iterable[Building] = (),
        holes: Iterable[BaseGeometry] = (),
        rest: CoverageSource | None = None,
    ) -> None:
        self._declared, self._holes = shapely.STRtree(list(declared)), shapely.STRtree(list(holes))
        self._buildings, self._rest = list(buildings), rest

    def with_buildings(self, buildings: Iterable[Building]) -> "Coverage":
        """This coverage with more buildings, each in place of any that has its code."""
        return Coverage(buildings=buildings, rest=self)

    def of_site(self, emitter: Emitter, zones: Callable[[], Iterable[Zone]]) -> SiteCoverage:
        """Whether the site's masts and zones lie within coverage. `zones` is called only if they matter.

        A hole counts within MARGIN_M of those, and also wherever the site could be responsible. The skipped building
        may be taller than the zones were drawn, or have a worst case over the limit outside them.
        """
        plane = _Plane(emitter.centre, emitter.zone_radius_m + 2 * MARGIN_M)
        places = [(source.beam.longitude, source.beam.latitude) for source in emitter.sources]
        points = shapely.multipoints(places or [(emitter.centre.longitude, emitter.centre.latitude)])
        masts = plane.in_metres(points).buffer(_MAST_RADIUS_M, quad_segs=2)

        @cache
        def land() -> BaseGeometry:
            shapes = [plane.in_metres(zone.shape) for zone in zones()]
            return shapely.union_all([masts, *shapely.make_valid(shapes)])

        holes = plane.clipped(self.holes_in(plane.bounds))
        if shapely.dwithin(holes, shapely.Point(0, 0), emitter.responsible_radius_m) or (
            not holes.is_empty and shapely.dwithin(holes, land(), MARGIN_M)
        ):
            return SiteCoverage(False, is_near_hole=True)
        declared = plane.clipped(self.declared_in(plane.bounds))
        if declared.covers(shapely.Point(0, 0).buffer(emitter.zone_radius_m + MARGIN_M)):
            return SiteCoverage(True)
        gap, margins = self._uncovered(masts - declared, plane)
        if gap.is_empty:
            gap, _ = self._uncovered(land() - declared - margins, plane)
        return SiteCoverage(gap.is_empty)

    def land_around(self, centre: Frame, radius_m: float) -> BaseGeometry:
        """The covered land, in degrees, in the square that runs `radius_m` each way from a place. It is for maps.

        Only this coverage's own buildings count, and not those of its `rest`.
        """
        plane = _Plane(centre, radius_m + MARGIN_M)
        near = [self._existing[i] for i in self._building_tree.query(shapely.box(*plane.bounds))]
        # One building in each square of 100 m gives most of the land. Then only those near its edge can add to it.
        footprints = np.array([plane.in_metres(building.footprint) for building in near], object)
        sample = np.unique(shapely.bounds(footprints)[:, :2] // 100, axis=0, return_index=True)[1]
        margins = shapely.union_all(self._margins([near[i] for i in sample], plane))
        shapely.prepare(core := margins.buffer(-MARGIN_M))
        at_edge = list(compress(near, ~shapely.contains(core, footprints)))
        margins = shapely.union_all([margins, *self._margins(at_edge, plane)])
        covered = plane.clipped(self.declared_in(plane.bounds)) | margins
        covered -= plane.clipped(self.holes_in(plane.bounds)).buffer(MARGIN_M)
        return plane.in_degrees(_without_slivers(covered & shapely.box(-radius_m, -radius_m, radius_m, radius_m)))

    def declared_in(self, bounds: Bounds) -> Sequence[BaseGeometry]:
        """The declared polygons that may touch a box."""
        return [*_in_box(self._declared, bounds), *(self._rest.declared_in(bounds) if self._rest else ())]

    def holes_in(self, bounds: Bounds) -> Sequence[BaseGeometry]:
        """The holes that may touch a box."""
        return [*_in_box(self._holes, bounds), *(self._rest.holes_in(bounds) if self._rest else ())]

    def buildings_near(self, place: Frame) -> Iterator[Sequence[Building]]:
        """The existing buildings that may be within MARGIN_M of a place: the nearest, and then the others."""
        positions = self._building_tree.query(shapely.box(*place.bounds(MARGIN_M)))
        apart = shapely.distance(
            self._building_tree.geometries[positions], shapely.Point(place.longitude, place.latitude)
        )
        near = [self._existing[i] for i in positions[np.argsort(apart)]]
        yield from (near[:1], near[1:])
        for buildings in self._rest.buildings_near(place) if self._rest else ():
            yield [building for building in buildings if building.code not in self._codes]

    def _uncovered(self, land: BaseGeometry, plane: "_Plane") -> tuple[BaseGeometry, BaseGeometry]:
        """What is left of some land, in metres, once buildings' margins are taken off; and those margins.

        It picks a point that is left, and takes off the margins of the buildings near it. It stops at the first point
        that none covers, so a town costs a few buildings and not thousands, and what is left may be too much.
        """
        gap, taken = _without_slivers(land), list[BaseGeometry]()
        while not gap.is_empty:
            point = max(gap.geoms, key=lambda part: part.area).representative_point()
            for buildings in self.buildings_near(plane.place_of(point)):
                margins = shapely.union_all(self._margins(buildings, plane))
                # A margin that was taken off before can leave no more than a sliver, so this always gains ground.
                if margins.intersects(point):
                    taken.append(margins)
                    break
            else:
                break
            gap = _without_slivers(gap - margins)
        return gap, shapely.union_all(taken)

    def _margins(self, buildings: Sequence[Building], plane: "_Plane") -> list[BaseGeometry]:
        """The land within MARGIN_M of each building that touches no declared polygon, in metres."""
        if not (footprints := [building.footprint for building in buildings]):
            return []
        west, south, east, north = shapely.total_bounds(footprints)
        declared = shapely.STRtree(self.declared_in((west, south, east, north)))
        inside = set(declared.query(footprints, "intersects")[0])
        plans = [plane.in_metres(footprint) for i, footprint in enumerate(footprints) if i not in inside]
        return [plan.buffer(MARGIN_M) for plan in shapely.make_valid(plans)]

    @cached_property
    def _existing(self) -> list[Building]:
        return [building for building in self._buildings if building.status == "existing"]

    @cached_property
    def _building_tree(self) -> shapely.STRtree:
        return shapely.STRtree([building.footprint for building in self._existing])

    @cached_property
    def _codes(self) -> set[str]:
        return {building.code for building in self._buildings}


NO_COVERAGE = Coverage()


def zones_in_plan(zones: Iterable[Zone], top_m: float) -> list[Zone]:
    """Those of a site's zones, drawn up to `top_m`, that between them take in the land under all."""
    return [zone for zone in zones if zone.kind == "restriction_boundary" or zone.height_m > top_m]


class _Plane:
    """A square about a place, in metres east and north, with degrees merely scaled.

    Unlike in a `Frame`, a long edge that is straight on the map stays straight, so that polygons which meet still do.
    """

    def __init__(self, centre: Frame, radius_m: float) -> None:
        self.bounds, self._radius_m = centre.bounds(radius_m), radius_m
        self._origin = np.array([centre.longitude, centre.latitude])
        step = np.array([1e-4, -1e-4 if centre.latitude > 0 else 1e-4])
        east_m, north_m, _ = centre.locate(centre.latitude + step[1], centre.longitude + step[0])
        self._m_per_deg: Floats = np.array([east_m[0], north_m[0]]) / step

    def in_metres(self, shape: BaseGeometry) -> BaseGeometry:
        """A small shape nearby, which may lie across the antimeridian."""
        return shapely.transform(shape, lambda xy: ((xy - self._origin + 180) % 360 - 180) * self._m_per_deg)

    def in_degrees(self, shape: BaseGeometry) -> BaseGeometry:
        return shapely.transform(shape, lambda xy: xy / self._m_per_deg + self._origin)

    def place_of(self, point: shapely.Point) -> Frame:
        longitude, latitude = np.array([point.x, point.y]) / self._m_per_deg + self._origin
        return Frame(float(np.clip(latitude, -90, 90)), float((longitude + 180) % 360 - 180))

    def clipped(self, shapes: Sequence[BaseGeometry]) -> BaseGeometry:
        """The part within the square of some shapes of any size, as one shape in metres."""
        if not shapes:
            return shapely.MultiPolygon()
        half = np.minimum(self._radius_m / self._m_per_deg, 179)
        origins = [self._origin + np.array([turn, 0]) for turn in (-360, 0, 360)]
        parts = [shapely.intersection(shapes, shapely.box(*(origin - half), *(origin + half))) for origin in origins]
        # They are joined in degrees, where the pieces of one polygon meet exactly.
        joined = [self.in_metres(shapely.union_all(each)) for each in parts]
        return _without_slivers(shapely.union_all(shapely.make_valid(joined)))


def _in_box(tree: shapely.STRtree, bounds: Bounds) -> list[BaseGeometry]:
    return list(tree.geometries[tree.query(shapely.box(*bounds))])


def _without_slivers(shape: BaseGeometry) -> shapely.MultiPolygon:
    parts = shapely.get_parts(shapely.get_parts(shape))
    return shapely.MultiPolygon([part for part in parts if part.area > _SLIVER_M2])
