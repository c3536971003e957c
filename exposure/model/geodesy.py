"""Conversions between WGS 84 degrees and metres east and north of a place, and the tiles of the map.

The engine works in metres on a local plane, a `Frame`, with no curvature of the earth. Bearings are in degrees
clockwise from north. Shapes and arrays of corners have the longitude first, as GeoJSON does; separate arguments have
the latitude first.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
import shapely
from numpy.typing import ArrayLike, NDArray
from pyproj import Geod

Floats = NDArray[np.float64]
Shape = TypeVar("Shape", bound=shapely.Geometry)
# West, south, east and north.
Bounds = tuple[float, float, float, float]

_WGS84 = Geod(ellps="WGS84")
_SHORTEST_DEGREE_M = 110_574.0
_TILES_PER_DEGREE = 400
_TILE_COLUMNS = 360 * _TILES_PER_DEGREE + 1


def _cubic_terms(points: Floats) -> Floats:
    """The nine terms of a cubic in x and y that has no constant, with one row for each point."""
    x, y = points.T
    xx, yy = x * x, y * y
    return np.array([x, y, xx, x * y, yy, xx * x, xx * y, x * yy, yy * y]).T


# The points through which `many_in_degrees` fits its cubic, and the matrix that does so by least squares.
_NODES = np.array([(x, y) for x in np.linspace(-1, 1, 5) for y in np.linspace(-1, 1, 5)])
_FIT = np.linalg.pinv(_cubic_terms(_NODES))


@dataclass(frozen=True)
class Frame:
    """A local azimuthal equidistant plane, in metres: distance and bearing from its origin are true."""

    latitude: float
    longitude: float

    def locate(self, latitude: ArrayLike, longitude: ArrayLike) -> tuple[Floats, Floats, Floats]:
        """For each position: metres east, metres north, and the degrees to add to a true bearing to get the plane's."""
        latitudes, longitudes = np.atleast_1d(np.asarray(latitude, float), np.asarray(longitude, float))
        outward_deg, return_deg, distance_m = _WGS84.inv(*self._origins(len(latitudes)), longitudes, latitudes)
        turn_deg = (np.asarray(outward_deg) - return_deg) % 360 - 180
        return distance_m * np.sin(np.radians(outward_deg)), distance_m * np.cos(np.radians(outward_deg)), turn_deg

    def to_metres(self, shape: Shape) -> Shape:
        """A shape in degrees as one in this plane."""
        return shapely.transform(shape, self.corners_in_metres)

    def corners_in_metres(self, degrees: Floats) -> Floats:
        """Rows of longitude and latitude as rows of metres east and north."""
        return np.column_stack(self.locate(degrees[:, 1], degrees[:, 0])[:2])

    def to_degrees(self, shape: Shape) -> Shape:
        """A shape in this plane as one in degrees."""
        return shapely.transform(shape, self.corners_in_degrees)

    def corners_in_degrees(self, metres: Floats) -> Floats:
        """Rows of metres east and north as rows of longitude and latitude."""
        return np.column_stack(self.place(metres[:, 0], metres[:, 1])[::-1])

    def many_in_degrees(self, metres: Floats) -> Floats:
        """What `corners_in_degrees` gives, to a tenth of a millimetre, and faster for thousands of corners.

        A cubic is fitted through a few exact points. Where it fits badly, as near a pole, every corner is done exactly.
        """
        scale_m = np.abs(metres).max(initial=1)
        exact = self.corners_in_degrees(_NODES * scale_m) - (self.longitude, self.latitude)
        weights = _FIT @ exact
        if np.abs(_cubic_terms(_NODES) @ weights - exact).max() > 3e-10:
            return self.corners_in_degrees(metres)
        return np.asarray(
            np.einsum("ij,jk->ik", _cubic_terms(metres / scale_m), weights) + np.array([self.longitude, self.latitude])
        )

    def place(self, east_m: ArrayLike, north_m: ArrayLike) -> tuple[Floats, Floats]:
        """The latitudes and longitudes of points in this plane; the inverse of `locate`.

        Longitudes run on past ±180, so that a shape stays in one piece.
        """
        east, north = np.atleast_1d(np.asarray(east_m, float), np.asarray(north_m, float))
        bearing = np.degrees(np.arctan2(east, north))
        longitude, latitude, _ = _WGS84.fwd(*self._origins(len(east)), bearing, np.hypot(east, north))
        return np.atleast_1d(latitude), self.longitude + (np.atleast_1d(longitude) - self.longitude + 180) % 360 - 180

    def bounds(self, radius_m: float) -> Bounds:
        """West, south, east and north in degrees of a box around a circle about the origin.

        The box takes in every longitude if the circle crosses the antimeridian or a pole.
        """
        half_height_deg = radius_m / _SHORTEST_DEGREE_M
        south, north = max(self.latitude - half_height_deg, -90), min(self.latitude + half_height_deg, 90)
        half_width_deg = half_height_deg / max(math.cos(math.radians(max(-south, north))), 1e-12)
        if abs(self.longitude) + half_width_deg > 180:
            return -180, south, 180, north
        return self.longitude - half_width_deg, south, self.longitude + half_width_deg, north

    def _origins(self, count: int) -> tuple[Floats, Floats]:
        return np.full(count, self.longitude), np.full(count, self.latitude)


def distance_m(latitude: float, longitude: float, other_latitude: float, other_longitude: float) -> float:
    """The distance along the ground between two positions."""
    return float(_WGS84.inv(longitude, latitude, other_longitude, other_latitude)[2])


def earth_centred_m(latitude: ArrayLike, longitude: ArrayLike) -> Floats:
    """Positions on the ellipsoid as rows of x, y and z in metres from the earth's centre."""
    phi, lam = np.radians(latitude), np.radians(longitude)
    normal_m = _WGS84.a / np.sqrt(1 - _WGS84.es * np.sin(phi) ** 2)
    level_m = normal_m * np.cos(phi)
    return np.array([level_m * np.cos(lam), level_m * np.sin(lam), normal_m * (1 - _WGS84.es) * np.sin(phi)]).T


def enclose(latitude: ArrayLike, longitude: ArrayLike) -> tuple[Frame, float]:
    """A circle around some positions: a frame at their middle, and the distance in metres to the farthest of them."""
    latitudes, longitudes = np.asarray(latitude, float), np.asarray(longitude, float)
    west = longitudes.min()
    if west == longitudes.max() and latitudes.min() == latitudes.max():
        return Frame(float(latitudes[0]), float(west)), 0.0
    offsets = (longitudes - west + 180) % 360 - 180
    middle = (west + (offsets.min() + offsets.max()) / 2 + 180) % 360 - 180
    frame = Frame(float(latitudes.min() + latitudes.max()) / 2, float(middle))
    east, north, _ = frame.locate(latitudes, longitudes)
    return frame, float(np.hypot(east, north).max())


def enclose_shape(shape: shapely.Geometry | Sequence[shapely.Geometry]) -> tuple[Frame, float]:
    """A circle around one or more shapes in degrees: a frame at their middle, and its radius in metres."""
    xy = shapely.get_coordinates(shape)
    return enclose(xy[:, 1], xy[:, 0])


def tile_of(latitude: float, longitude: float) -> int:
    """The number of a position's tile: the square, 1/400 degree a side, whose buildings are assessed together."""
    return int((latitude + 90) * _TILES_PER_DEGREE) * _TILE_COLUMNS + int((longitude + 180) * _TILES_PER_DEGREE)


def tile_frame(tile: int) -> Frame:
    """The frame whose origin is the middle of a tile."""
    row, column = divmod(tile, _TILE_COLUMNS)
    return Frame(min((row + 0.5) / _TILES_PER_DEGREE - 90, 90), (column + 0.5) / _TILES_PER_DEGREE - 180)
