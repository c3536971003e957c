"""Between WGS 84 degrees and metres east and north of a place."""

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
Bounds = tuple[float, float, float, float]

_WGS84 = Geod(ellps="WGS84")
_SHORTEST_DEGREE_M = 110_574.0
_TILES_PER_DEGREE = 400
_TILE_COLUMNS = 360 * _TILES_PER_DEGREE + 1


def _cubic_terms(points: Floats) -> Floats:
    x, y = points.T
    xx, yy = x * x, y * y
    return np.array([x, y, xx, x * y, yy, xx * x, xx * y, x * yy, yy * y]).T


_NODES = np.array([(x, y) for x in np.linspace(-1, 1, 5) for y in np.linspace(-1, 1, 5)])
_FIT = np.linalg.pinv(_cubic_terms(_NODES))


@dataclass(frozen=True)
class Frame:
    """An azimuthal equidistant plane: distance and bearing from its origin are true."""

    latitude: float
    longitude: float

    def locate(self, latitude: ArrayLike, longitude: ArrayLike) -> tuple[Floats, Floats, Floats]:
        """Metres east, metres north, and the degrees to add to a true bearing there to get one in this plane."""
        latitudes, longitudes = np.atleast_1d(np.asarray(latitude, float), np.asarray(longitude, float))
        out, back, distance = _WGS84.inv(*self._origins(len(latitudes)), longitudes, latitudes)
        turn = (np.asarray(out) - back) % 360 - 180
        return distance * np.sin(np.radians(out)), distance * np.cos(np.radians(out)), turn

    def to_metres(self, shape: Shape) -> Shape:
        return shapely.transform(shape, self.corners_in_metres)

    def corners_in_metres(self, degrees: Floats) -> Floats:
        return np.column_stack(self.locate(degrees[:, 1], degrees[:, 0])[:2])

    def to_degrees(self, shape: Shape) -> Shape:
        return shapely.transform(shape, self.corners_in_degrees)

    def corners_in_degrees(self, metres: Floats) -> Floats:
        return np.column_stack(self.place(metres[:, 0], metres[:, 1])[::-1])

    def many_in_degrees(self, metres: Floats) -> Floats:
        """As `corners_in_degrees`, to a tenth of a millimetre. A cubic through a few geodesics serves for thousands."""
        scale_m = np.abs(metres).max(initial=1)
        exact = self.corners_in_degrees(_NODES * scale_m) - (self.longitude, self.latitude)
        weights = _FIT @ exact
        if np.abs(_cubic_terms(_NODES) @ weights - exact).max() > 3e-10:
            return self.corners_in_degrees(metres)
        return np.asarray(
            np.einsum("ij,jk->ik", _cubic_terms(metres / scale_m), weights) + np.array([self.longitude, self.latitude])
        )

    def place(self, east_m: ArrayLike, north_m: ArrayLike) -> tuple[Floats, Floats]:
        """Latitudes and longitudes. Longitudes run on past ±180 so that a shape stays in one piece."""
        east, north = np.atleast_1d(np.asarray(east_m, float), np.asarray(north_m, float))
        bearing = np.degrees(np.arctan2(east, north))
        longitude, latitude, _ = _WGS84.fwd(*self._origins(len(east)), bearing, np.hypot(east, north))
        return np.atleast_1d(latitude), self.longitude + (np.atleast_1d(longitude) - self.longitude + 180) % 360 - 180

    def bounds(self, radius_m: float) -> Bounds:
        """West, south, east and north of a circle; every longitude if it crosses the antimeridian or a pole."""
        rise = radius_m / _SHORTEST_DEGREE_M
        south, north = max(self.latitude - rise, -90), min(self.latitude + rise, 90)
        run = rise / max(math.cos(math.radians(max(-south, north))), 1e-12)
        if abs(self.longitude) + run > 180:
            return -180, south, 180, north
        return self.longitude - run, south, self.longitude + run, north

    def _origins(self, count: int) -> tuple[Floats, Floats]:
        return np.full(count, self.longitude), np.full(count, self.latitude)


def enclose(latitude: ArrayLike, longitude: ArrayLike) -> tuple[Frame, float]:
    """The middle of some positions, and the distance in metres to the farthest of them."""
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
    xy = shapely.get_coordinates(shape)
    return enclose(xy[:, 1], xy[:, 0])


def tile_of(latitude: float, longitude: float) -> int:
    """The number of the square, 1/400 degree a side, whose contents are worked out together."""
    return int((latitude + 90) * _TILES_PER_DEGREE) * _TILE_COLUMNS + int((longitude + 180) * _TILES_PER_DEGREE)


def tile_frame(tile: int) -> Frame:
    row, column = divmod(tile, _TILE_COLUMNS)
    return Frame(min((row + 0.5) / _TILES_PER_DEGREE - 90, 90), (column + 0.5) / _TILES_PER_DEGREE - 180)
