"""Reads terrain from GeoTIFF files and SRTM tiles, as patches of elevations on a grid in WGS 84 degrees."""

import warnings
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
from numpy.typing import NDArray
from rasterio.enums import Resampling
from rasterio.fill import fillnodata
from rasterio.vrt import WarpedVRT

from exposure.model.terrain import Patch
from exposure.model.value_ranges import ANTENNA_RANGES
from readers.files.errors import BadFile, Fault, Report
from readers.files.size_checks import read_head

MAX_PIXELS = 60_000_000
# A patch is this many grid steps on a side, and shares its edge nodes with the next.
_PATCH_STEPS = 128
# A void pixel is filled in if it is within this many pixels of a known one.
_FILLED_PIXELS = 3
_METRES_PER_UNIT = {"": 1.0, "m": 1.0, "metre": 1.0, "meter": 1.0, "metres": 1.0, "meters": 1.0}
_METRES_PER_UNIT |= {"ft": 0.3048, "foot": 0.3048, "feet": 0.3048, "us survey foot": 1200 / 3937}
# Metres, in rows from the south. NaN is a void.
Elevations = NDArray[np.float32]


def read_terrain(paths: Iterable[Path], report: Report) -> list[Patch]:
    """The patches of all these files, each named as its file is. A patch that is all void is left out."""
    patches: list[Patch] = []
    names = set()
    for path in paths:
        if path.name in names:
            report.faults.append(Fault(str(path), "has the same name as another of the terrain files"))
        names.add(path.name)
        try:
            patches.extend(_patches(path, report))
        except BadFile as error:
            report.faults.extend(error.faults)
    report.raise_faults()
    return patches


def _patches(path: Path, report: Report) -> Iterator[Patch]:
    grid, west, south, step_x_deg, step_y_deg = _read_nodes(path, report)
    for row in range(0, len(grid) - 1, _PATCH_STEPS):
        for column in range(0, grid.shape[1] - 1, _PATCH_STEPS):
            part = grid[row : row + _PATCH_STEPS + 1, column : column + _PATCH_STEPS + 1]
            if not np.isnan(part).all():
                xs = west + step_x_deg * column, west + step_x_deg * (column + part.shape[1] - 1)
                ys = south + step_y_deg * row, south + step_y_deg * (row + part.shape[0] - 1)
                yield Patch(path.name, (xs[0], ys[0], xs[1], ys[1]), np.ascontiguousarray(part))


def _read_nodes(path: Path, report: Report) -> tuple[Elevations, float, float, float, float]:
    """A file's elevations, the south-west node's longitude and latitude, and the steps east and north in degrees."""
    # The driver is named, since some of GDAL's other formats can point at further files or at the network.
    driver = "GTiff" if read_head(path)[:2] in (b"II", b"MM") else "SRTMHGT"
    try:
        with ExitStack() as stack, warnings.catch_warnings(action="ignore"):
            stack.enter_context(rasterio.Env(GDAL_DISABLE_READDIR_ON_OPEN="EMPTY_DIR"))
            tile = raster = stack.enter_context(rasterio.open(path.resolve(), driver=driver))
            _check_raster(tile, str(path))
            affine = tile.transform
            # Anything but a north-up grid in WGS 84 degrees is resampled into one.
            if tile.crs.to_epsg() != 4326 or affine.b or affine.d or affine.a < 0 or affine.e > 0:
                options = {"crs": "EPSG:4326", "resampling": Resampling.bilinear, "dtype": "float32", "nodata": np.nan}
                raster = stack.enter_context(WarpedVRT(tile, **options))
            grid = raster.read(1, masked=True, out_dtype="float32").filled(np.nan)[::-1]
            grid = (grid * tile.scales[0] + tile.offsets[0]) * _METRES_PER_UNIT[(tile.units[0] or "").lower()]
            step_x_deg, step_y_deg = raster.transform.a, -raster.transform.e
            west, south = raster.bounds.left + step_x_deg / 2, raster.bounds.bottom + step_y_deg / 2
    except rasterio.errors.RasterioError:
        cause = "is neither a sound GeoTIFF nor an SRTM tile with a name such as N50E006.hgt"
        raise BadFile(Fault(str(path), cause)) from None
    grid = _without_small_voids(grid, str(path), report)
    if driver == "SRTMHGT":
        return grid, west, south, step_x_deg, step_y_deg
    # SRTM tiles share their edge nodes. Others stop half a pixel short, which would leave a void along every seam.
    return np.pad(grid, 1, mode="edge"), west - step_x_deg, south - step_y_deg, step_x_deg, step_y_deg


def _check_raster(tile: Any, file: str) -> None:
    """Raises `BadFile` unless an open rasterio dataset is an elevation model that we can read."""
    unit = tile.units[0]
    for is_faulty, cause in (
        (tile.crs is None, "names no coordinate system"),
        (tile.count != 1, f"has {tile.count} bands, so it is a picture and not a model of elevation"),
        (tile.width * tile.height > MAX_PIXELS, f"has more than {MAX_PIXELS:,} pixels, which is the limit; split it"),
        ((unit or "").lower() not in _METRES_PER_UNIT, f"has elevations in {unit!r}, not in metres or feet"),
    ):
        if is_faulty:
            raise BadFile(Fault(file, cause))


def _without_small_voids(grid: Elevations, file: str, report: Report) -> Elevations:
    """The grid with its small voids filled in from their neighbours, and with NaN in the rest."""
    # A value such as −9999 is a void even where the file does not say so.
    value_range = ANTENNA_RANGES["ground_elevation_m"]
    known = (value_range.low <= grid) & (grid <= value_range.high)
    if not known.any():
        raise BadFile(Fault(file, f"has no elevation {value_range} m"))
    if known.all():
        return grid
    grid = fillnodata(np.where(known, grid, np.float32("nan")), known, max_search_distance=_FILLED_PIXELS)
    unfilled = int(np.isnan(grid).sum())
    cause = f"void pixels: {(~known).sum() - unfilled:,} filled from their neighbours, and {unfilled:,} left unknown"
    report.warnings.append(Fault(file, cause))
    return grid
