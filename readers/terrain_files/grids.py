"""Lays a tile's elevations out on a north-up grid in WGS 84 degrees, and cuts that into patches."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from pyproj import CRS
from rasterio.transform import Affine
from scipy import ndimage

from exposure.model.geodesy import Floats
from exposure.model.terrain import Patch
from readers.files.messages import Message
from readers.tabular.positions import SystemArea
from readers.terrain_files.voids import Elevations
from readers.values.coordinates import WGS84, is_projected, transformer_to_wgs84

# A patch is this many grid steps on a side, and shares its edge nodes with the next.
_PATCH_STEPS = 128
# Where a node lies on the tile is worked out exactly this often, in degrees, and is linear in between.
_EXACT_EVERY_DEG = 0.002
# A tile's edge values reach this many pixels past their centres, so that no void is left along a seam.
_EDGE_PIXELS = 2
# No tile that is rightly placed has pixels outside these sizes, or this many times as many nodes as pixels.
_PIXEL_DEG, _MAX_GROWTH = (1e-8, 1.0), 6
_DEGREE_M = 111_000


@dataclass(frozen=True)
class Grid:
    """Nodes in rows from the south: the south-west one, and the steps east and north, in degrees."""

    west: float
    south: float
    step_x: float
    step_y: float
    shape: tuple[int, int]

    @property
    def step_m(self) -> float:
        """Roughly the distance between rows."""
        return self.step_y * _DEGREE_M


@dataclass(frozen=True)
class Placement:
    """Where a tile of some `shape` lies: `transform` leads from the corners of its pixels to the coordinate `system`.

    A tile that `shares_edges` with its neighbours, as SRTM's do, is not extended to meet them.
    """

    system: str
    transform: Affine
    shape: tuple[int, int]
    shares_edges: bool

    @property
    def _is_in_degrees(self) -> bool:
        """Whether the pixels are already the nodes of a grid such as ours."""
        a, b, _, d, e, _ = self.transform[:6]
        return a > 0 > e and not (b or d) and CRS(self.system).equals(WGS84, ignore_axis_order=True)

    def grid(self) -> Grid:
        """The grid that holds the tile with nodes as close as its pixels. Raises ValueError with the cause."""
        self._check_system()
        (rows, columns), edge = self.shape, int(not self.shares_edges)
        if self._is_in_degrees:
            step_x, step_y = self.transform.a, -self.transform.e
            west, south = self.transform * (0.5 - edge, rows - 0.5 + edge)
            counts = np.array([rows, columns]) + 2.0 * edge
        else:
            x, y = np.meshgrid(np.linspace(0.5, columns - 0.5, 21), np.linspace(0.5, rows - 0.5, 21))
            longitude, latitude = self._degrees(x, y)
            # The steps are the size of the middle pixel, however the tile is turned.
            middle_x, middle_y = self._degrees(x[10, 10] + np.array([0, 1, 0]), y[10, 10] + np.array([0, 0, 1]))
            step_x, step_y = (float(np.hypot(*(middle[1:] - middle[0]))) for middle in (middle_x, middle_y))
            west, south = float(longitude.min()) - step_x, float(latitude.min()) - step_y
            counts = np.ceil(np.array([np.ptp(latitude), np.ptp(longitude)]) / (step_y, step_x) - 1e-6) + 3
        north, east = (south, west) + (counts - 1) * (step_y, step_x)
        is_sized = all(_PIXEL_DEG[0] <= step <= _PIXEL_DEG[1] for step in (step_x, step_y))
        is_on_map = -91 <= south < north <= 91 and -361 <= west < east <= min(361, west + 363)
        if not (is_sized and is_on_map and counts.prod() <= _MAX_GROWTH * (rows + 9) * (columns + 9)):
            raise ValueError(Message("does not lie on the map in its coordinate system; set `crs` in a mapping"))
        return Grid(west, south, step_x, step_y, (int(counts[0]), int(counts[1])))

    def patches(self, name: str, elevations: Elevations, grid: Grid) -> Iterator[Patch]:
        """The tile on its grid, with longitudes from −180° to 180°. A patch that is all void is left out."""
        nodes = np.pad(elevations[::-1], int(not self.shares_edges), mode="edge") if self._is_in_degrees else None
        for row in range(0, grid.shape[0] - 1, _PATCH_STEPS):
            rows = np.arange(row, min(row + _PATCH_STEPS + 1, grid.shape[0]))
            for columns, turn_deg in _column_ranges(grid):
                longitudes, latitudes = grid.west + grid.step_x * columns, grid.south + grid.step_y * rows
                part = (
                    self._sample(elevations, longitudes, latitudes) if nodes is None else nodes[np.ix_(rows, columns)]
                )
                if not np.isnan(part).all():
                    bounds = longitudes[0] + turn_deg, latitudes[0], longitudes[-1] + turn_deg, latitudes[-1]
                    west, south, east, north = map(float, bounds)
                    yield Patch(name, (west, south, east, north), part)

    def _check_system(self) -> None:
        """Raises ValueError if the system is unknown, its datum cannot be shifted, or it is not used at the tile."""
        east, north = self.transform * (self.shape[1] / 2, self.shape[0] / 2)
        if not is_projected(self.system) and 180 < east <= 360:
            east -= 360
        place = transformer_to_wgs84(self.system).transform(east, north)
        if objection := SystemArea(self.system).objection(east, north, *place):
            raise ValueError(objection)

    def _degrees(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        """The longitudes and latitudes of places on the tile. Longitudes run on past ±180°, in one piece."""
        longitude, latitude = transformer_to_wgs84(self.system).transform(*(self.transform * (x, y)))
        middle = longitude.flat[longitude.size // 2]
        return middle + (longitude - middle + 180) % 360 - 180, latitude

    def _sample(self, elevations: Elevations, longitudes: Floats, latitudes: Floats) -> Elevations:
        """The elevations at the nodes of one patch, bilinear between the pixels."""
        exact_x, exact_y = (
            np.linspace(axis[0], axis[-1], min(2 + int(np.ptp(axis) / _EXACT_EVERY_DEG), len(axis)))
            for axis in (longitudes, latitudes)
        )
        exact = np.meshgrid((exact_x + 180) % 360 - 180, exact_y)
        x, y = transformer_to_wgs84(self.system).transform(exact[0], exact[1], direction="INVERSE")
        if not is_projected(self.system):
            middle = (self.transform * (self.shape[1] / 2, self.shape[0] / 2))[0]
            x = middle + (x - middle + 180) % 360 - 180
        zoom = len(latitudes) / len(exact_y), len(longitudes) / len(exact_x)
        column, row = (ndimage.zoom(axis - 0.5, zoom, order=1, mode="nearest") for axis in ~self.transform * (x, y))
        places = np.nan_to_num([row, column], nan=-np.inf)
        nearest = np.clip(places, 0, np.reshape(self.shape, (2, 1, 1)) - 1)
        part = ndimage.map_coordinates(elevations, nearest, order=1, mode="nearest")
        return np.where((np.abs(places - nearest) <= _EDGE_PIXELS).all(axis=0), part, np.float32("nan"))


def _column_ranges(grid: Grid) -> Iterator[tuple[np.typing.NDArray[np.intp], float]]:
    """The columns of each patch in a row, and the whole turns that bring its longitudes within ±180°."""
    for turn_deg in (0.0, -360.0, 360.0):
        west, east = ((limit - turn_deg - grid.west) / grid.step_x for limit in (-180, 180))
        first, last = max(math.floor(west + 1e-6), 0), min(math.ceil(east - 1e-6), grid.shape[1] - 1)
        for column in range(first, last, _PATCH_STEPS):
            yield np.arange(column, min(column + _PATCH_STEPS, last) + 1), turn_deg
