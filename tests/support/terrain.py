"""Writes tiles of terrain about the reference position."""

import numpy as np
import rasterio
from rasterio.transform import from_origin

PLANE = "+proj=aeqd +lat_0=53.9 +lon_0=27.56 +datum=WGS84"


def write_tiff(path, elevations, crs, transform, unit=None, dtype="float32", **options):
    shape = {"height": elevations.shape[0], "width": elevations.shape[1], "count": 1, "dtype": dtype}
    with rasterio.open(path, "w", driver="GTiff", crs=crs, transform=transform, **shape, **options) as tile:
        tile.write(elevations.astype(dtype), 1)
        if unit:
            tile.units = [unit]
    return path


def write_ground(path, elevation, box=(-100, -100, 100, 100), pixel_m=2, **options):
    """`elevation` takes arrays of metres east and north of the reference position, which the `box` is in too."""
    west, south, east, north = box
    x, y = np.meshgrid(np.arange(west, east, pixel_m) + pixel_m / 2, np.arange(north, south, -pixel_m) - pixel_m / 2)
    return write_tiff(path, elevation(x, y) + 0 * x, PLANE, from_origin(west, north, pixel_m, pixel_m), **options)


def within(box, x, y):
    west, south, east, north = box
    return (west < x) & (x < east) & (south < y) & (y < north)
