"""Terrain from GeoTIFF or SRTM tiles, as patches in degrees."""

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
from readers.files.encoding import head
from readers.files.errors import BadFile, Fault, Report

MOST_PIXELS = 60_000_000
_PATCH_STEPS = 128
_FILLED_PIXELS = 3
_METRES = {"": 1.0, "m": 1.0, "metre": 1.0, "meter": 1.0, "metres": 1.0, "meters": 1.0}
_METRES |= {"ft": 0.3048, "foot": 0.3048, "feet": 0.3048, "us survey foot": 1200 / 3937}
Grid = NDArray[np.float32]


def read_terrain(paths: Iterable[Path], report: Report) -> list[Patch]:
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
    grid, west, south, step_x, step_y = _nodes(path, report)
    for row in range(0, len(grid) - 1, _PATCH_STEPS):
        for column in range(0, grid.shape[1] - 1, _PATCH_STEPS):
            part = grid[row : row + _PATCH_STEPS + 1, column : column + _PATCH_STEPS + 1]
            if not np.isnan(part).all():
                xs = west + step_x * column, west + step_x * (column + part.shape[1] - 1)
                ys = south + step_y * row, south + step_y * (row + part.shape[0] - 1)
                yield Patch(path.name, (xs[0], ys[0], xs[1], ys[1]), np.ascontiguousarray(part))


def _nodes(path: Path, report: Report) -> tuple[Grid, float, float, float, float]:
    """Elevations in rows from the south, the first one's longitude and latitude, and the steps between them."""
    # The driver is named, since some of GDAL's other formats can point at further files or at the network.
    driver = "GTiff" if head(path)[:2] in (b"II", b"MM") else "SRTMHGT"
    try:
        with ExitStack() as stack, warnings.catch_warnings(action="ignore"):
            stack.enter_context(rasterio.Env(GDAL_DISABLE_READDIR_ON_OPEN="EMPTY_DIR"))
            tile = raster = stack.enter_context(rasterio.open(path.resolve(), driver=driver))
            _check(tile, str(path))
            turn = tile.transform
            if tile.crs.to_epsg() != 4326 or turn.b or turn.d or turn.a < 0 or turn.e > 0:
                options = {"crs": "EPSG:4326", "resampling": Resampling.bilinear, "dtype": "float32", "nodata": np.nan}
                raster = stack.enter_context(WarpedVRT(tile, **options))
            grid = raster.read(1, masked=True, out_dtype="float32").filled(np.nan)[::-1]
            grid = (grid * tile.scales[0] + tile.offsets[0]) * _METRES[(tile.units[0] or "").lower()]
            step_x, step_y = raster.transform.a, -raster.transform.e
            west, south = raster.bounds.left + step_x / 2, raster.bounds.bottom + step_y / 2
    except rasterio.errors.RasterioError:
        cause = "is neither a sound GeoTIFF nor an SRTM tile with a name such as N50E006.hgt"
        raise BadFile(Fault(str(path), cause)) from None
    grid = _without_small_voids(grid, str(path), report)
    if driver == "SRTMHGT":
        return grid, west, south, step_x, step_y
    # SRTM tiles share their edge nodes. Others stop half a pixel short, which would leave a void along every seam.
    return np.pad(grid, 1, mode="edge"), west - step_x, south - step_y, step_x, step_y


def _check(tile: Any, file: str) -> None:
    for is_faulty, cause in (
        (tile.crs is None, "names no coordinate system"),
        (tile.count != 1, f"has {tile.count} bands, so it is a picture and not a model of elevation"),
        (tile.width * tile.height > MOST_PIXELS, f"has more than {MOST_PIXELS:,} pixels, which is the limit; split it"),
        ((tile.units[0] or "").lower() not in _METRES, f"has elevations in {tile.units[0]!r}, not in metres or feet"),
    ):
        if is_faulty:
            raise BadFile(Fault(file, cause))


def _without_small_voids(grid: Grid, file: str, report: Report) -> Grid:
    # A value such as −9999 is a void even where the file does not say so.
    span = ANTENNA_RANGES["ground_elevation_m"]
    known = (span.low <= grid) & (grid <= span.high)
    if not known.any():
        raise BadFile(Fault(file, f"has no elevation {span} m"))
    if known.all():
        return grid
    grid = fillnodata(np.where(known, grid, np.float32("nan")), known, max_search_distance=_FILLED_PIXELS)
    left = int(np.isnan(grid).sum())
    cause = f"void pixels: {(~known).sum() - left:,} filled from their neighbours, and {left:,} left unknown"
    report.warnings.append(Fault(file, cause))
    return grid
