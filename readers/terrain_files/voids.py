"""Finds the pixels of a tile that hold no elevation, whether or not the tile says so, and fills the small holes."""

from collections.abc import Callable, Collection

import numpy as np
from numpy.typing import NDArray
from rasterio.fill import fillnodata
from scipy import ndimage

from exposure.model.value_ranges import ANTENNA_RANGES
from readers.files.messages import Message

# Metres. NaN is a void.
Elevations = NDArray[np.float32]
Flags = NDArray[np.bool_]

RANGE_M = ANTENNA_RANGES["ground_elevation_m"]
# What programs put where they have no data, and that could also be an elevation in metres or feet.
FILL_VALUES = (0.0, -1.0, -99.0, -100.0, -999.0, 9999.0)
# A void pixel is filled in if it is within this many pixels of a known one.
_FILLED_PIXELS = 3
# The ground is cut off where it steps by this much, and by this many times its next step.
_CUT_M, _CUT_FACTOR = 5.0, 3.0
# No roof or summit stands this far over all the rest of a tile.
_HIGHEST_STEP_M = 500.0


def outliers(grid: Elevations, raw: Elevations) -> list[float]:
    """The file's own values for the least and the greatest elevation, if they stand so far apart as to be voids."""
    low, high = np.nanmin(grid), np.nanmax(grid)
    next_low, next_high = grid.min(where=grid > low, initial=high), grid.max(where=grid < high, initial=low)
    apart = [low] if low < 0 and next_low - low > _CUT_M else []
    # Of only two values, the lower may be the void.
    if high - next_high > _HIGHEST_STEP_M and (next_high > low or low > 0):
        apart.append(high)
    # They are rounded as a mapping would name them.
    return [float(f"{raw[grid == value][0]:g}") for value in apart]


def mask_fill(grid: Elevations, is_fill: Flags, pixel_m: float) -> Flags:
    """Makes a void of each stretch of `is_fill` at which the ground is cut off. Flags those on the tile's edge.

    Real ground, such as a coast, comes down to that level along most of the stretch.
    """
    labels, count = ndimage.label(is_fill)
    edges, cuts, cliffs = np.zeros((3, count + 1))
    for turns in range(4):
        stretch, heights = np.rot90(labels, turns), np.rot90(grid, turns)
        rows, columns = np.nonzero((stretch[:, :-2] > 0) & (stretch[:, 1:-1] == 0) & ~np.isnan(heights[:, 1:-1]))
        step_m, next_m = (np.abs(heights[rows, columns + n + 1] - heights[rows, columns + n]) for n in (0, 1))
        is_cut = (step_m > _CUT_M) & ~(step_m < _CUT_FACTOR * next_m)
        for total, flags in ((edges, None), (cuts, is_cut), (cliffs, is_cut & (step_m > pixel_m / 2))):
            total += np.bincount(stretch[rows, columns], flags, count + 1)
    is_void = (cuts > 0.9 * edges) | (cliffs > edges / 3)
    grid[is_void[labels]] = np.nan
    is_on_edge = np.zeros(count + 1, bool)
    is_on_edge[np.concatenate([labels[0], labels[-1], labels[:, 0], labels[:, -1]])] = True
    return np.asarray((is_void & is_on_edge)[labels])


def without_small_voids(
    grid: Elevations, raw: Elevations, fill_values: Collection[float], pixel_m: float, warn: Callable[[str], None]
) -> Elevations:
    """The grid with its small voids filled in from their neighbours, and with NaN in the rest.

    `raw` has the file's own values, in which each of `fill_values` may stand for a void.
    """
    is_border = np.zeros(grid.shape, bool)
    for value in fill_values:
        if (is_fill := (raw == value) & ~np.isnan(grid)).any():
            is_border |= mask_fill(grid, is_fill, pixel_m)
            if count := int(np.isnan(grid[is_fill]).sum()):
                cause = Message(
                    "{count:,} pixels of exactly {value} end in a cliff, so they are taken as voids; if they are "
                    'ground, say so in a mapping: replace.ground_elevation_m = {{ "{value}" = "{value}" }}',
                    count=count,
                    value=f"{value:g}",
                )
                warn(cause)
    known = ~np.isnan(grid)
    if not (count := int((~known & ~is_border).sum())):
        return grid
    grid = fillnodata(grid, known, max_search_distance=_FILLED_PIXELS)
    # What lies beyond a border is for another tile to say.
    grid[is_border] = np.nan
    unknown = int((np.isnan(grid) & ~is_border).sum())
    cause = Message(
        "void pixels: {filled:,} filled from their neighbours, and {unknown:,} left unknown",
        filled=count - unknown,
        unknown=unknown,
    )
    warn(cause)
    return grid
