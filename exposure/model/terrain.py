"""Terrain: the elevation of the ground above sea level, from imported grids."""

import hashlib
import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import shapely
from numpy.typing import ArrayLike, NDArray

from exposure.model import surface_models
from exposure.model.geodesy import Bounds, Floats, Frame
from exposure.model.records import Site

_DEGREE_M = 111_000
# Under a mast or a point, a roof is known by walls this high, within this distance.
_LEAST_WALL_M, _FARTHEST_WALL_M = 5.0, 60.0


@dataclass(frozen=True, eq=False)
class Patch:
    """One rectangle of elevations, at evenly spaced nodes in rows from south to north. NaN is unknown.

    The outermost nodes lie on the bounds, which are in degrees.
    """

    name: str
    bounds: Bounds
    elevations_m: NDArray[np.float32]

    @property
    def step_deg(self) -> float:
        """The distance between rows, in degrees of latitude."""
        return (self.bounds[3] - self.bounds[1]) / (len(self.elevations_m) - 1)

    @cached_property
    def digest(self) -> str:
        """A fingerprint of the name, the bounds and the elevations."""
        return hashlib.sha256(repr((self.name, self.bounds)).encode() + self.elevations_m.tobytes()).hexdigest()[:32]

    def at(self, latitude: Floats, longitude: Floats) -> Floats:
        """The elevation in metres at each position within the bounds, bilinear between the nodes."""
        (west, south, east, north), (rows, columns) = self.bounds, self.elevations_m.shape
        y, x = (latitude - south) / (north - south) * (rows - 1), (longitude - west) / (east - west) * (columns - 1)
        row, column = np.clip(y.astype(int), 0, rows - 2), np.clip(x.astype(int), 0, columns - 2)
        up, along, grid = y - row, x - column, self.elevations_m
        lower = grid[row, column] * (1 - along) + grid[row, column + 1] * along
        upper = grid[row + 1, column] * (1 - along) + grid[row + 1, column + 1] * along
        return np.asarray(lower * (1 - up) + upper * up)


class Terrain:
    """The ground as a set of patches. Where they overlap, the finest that knows the elevation gives it."""

    def __init__(self, patches: Iterable[Patch] = ()) -> None:
        self.patches = sorted(patches, key=lambda patch: (round(patch.step_deg, 12), patch.name, patch.bounds))
        self._tree = shapely.STRtree([shapely.box(*patch.bounds) for patch in self.patches])
        self.may_show_roofs = bool(self.patches) and self.patches[0].step_deg * _DEGREE_M <= surface_models.COARSEST_M

    def within(self, bounds: Bounds) -> list[Patch]:
        """The patches that touch a box in degrees, finest first."""
        return [self.patches[index] for index in sorted(self._tree.query(shapely.box(*bounds)).tolist())]

    def elevations_m(self, latitude: ArrayLike, longitude: ArrayLike) -> Floats:
        """The elevation at each position. It is NaN where there is no data, which is never the same as sea level."""
        y, x = np.atleast_1d(np.asarray(latitude, float), (np.asarray(longitude, float) + 180) % 360 - 180)
        result = np.full(len(y), np.nan)
        for patch in self.within((x.min(), y.min(), x.max(), y.max())) if self.patches and len(y) else ():
            west, south, east, north = patch.bounds
            unfilled = np.flatnonzero(np.isnan(result) & (south <= y) & (y <= north) & (west <= x) & (x <= east))
            result[unfilled] = patch.at(y[unfilled], x[unfilled])
        return result

    def elevation_m(self, latitude: float, longitude: float) -> float | None:
        """The elevation at one position, to a millimetre; None where there is no data."""
        if not self.patches:
            return None
        elevation_m = float(self.elevations_m(latitude, longitude)[0])
        return None if np.isnan(elevation_m) else round(elevation_m, 3)

    def walls_around(self, centre: Frame, lengths_m: ArrayLike, least_m: float) -> surface_models.Walls | None:
        """The walls of `least_m` or higher that lead down from a position, within a length on each bearing; or None."""
        if not self.may_show_roofs:
            return None
        latitude, longitude = centre.latitude, (centre.longitude + 180) % 360 - 180
        steps_m = [patch.step_deg * _DEGREE_M for patch in self.within((longitude, latitude) * 2)]
        if not steps_m or steps_m[0] > surface_models.COARSEST_M:
            return None
        step_m = max(round(steps_m[0], 1), 1.0)
        north_deg, east_deg = (
            np.multiply.outer(surface_models.DIRECTIONS.T[::-1], surface_models.distances_m(lengths_m, step_m))
            / _DEGREE_M
        )
        longitudes = longitude + east_deg.ravel() / math.cos(math.radians(latitude))
        profiles_m = self.elevations_m(latitude + north_deg.ravel(), longitudes).reshape(north_deg.shape)
        return surface_models.walls_in(profiles_m, step_m, lengths_m, least_m)

    def foot_of_roof_m(self, latitude: float, longitude: float) -> float | None:
        """The lowest ground around a position at which the terrain seems to have a roof; None at any other."""
        walls = self.walls_around(Frame(latitude, longitude), _FARTHEST_WALL_M, _LEAST_WALL_M)
        return round(walls.foot_m, 3) if walls and walls.on_both_sides else None

    def with_ground_elevations(self, site: Site) -> Site:
        """The site with an elevation for each antenna that states none, where the terrain has one.

        On what seems to be a roof the elevation stays unknown, so that the worst case allows for any.
        """
        if not self.patches:
            return site
        places = {(a.latitude, a.longitude) for a in site.antennas if a.ground_elevation_m is None}
        elevations_m = {p: self.elevation_m(*p) if self.foot_of_roof_m(*p) is None else None for p in places}
        antennas = (
            replace(a, ground_elevation_m=elevations_m[a.latitude, a.longitude]) if a.ground_elevation_m is None else a
            for a in site.antennas
        )
        return replace(site, antennas=tuple(antennas))


# With no elevations, everything stands on one level.
LEVEL_GROUND = Terrain()
