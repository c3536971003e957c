"""Takes buildings' heights from the Z of their shapes, where that is not an elevation."""

from collections.abc import Iterable

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from readers.files.errors import Fault, Report
from readers.files.messages import Message
from readers.tabular.gis_files import Layer
from readers.tabular.map_formats.features import DRAWN_HEIGHT
from readers.tabular.mappings import FileMapping

# Under this, a building would count as open ground.
_LOWEST = 2
# A map in which nothing is lower than this holds elevations.
_HIGHEST_LOWEST = 50
# In a map of this many buildings, some neighbours differ by a storey, as the ground between them seldom does.
_MANY = 10
_STEP, _SHARE_OF_STEPS = 2.5, 0.1


def z_heights(layer: Layer, mapping: FileMapping, report: Report, has_other_figures: bool) -> dict[int, float]:
    """The height of each feature whose Z gives one, by its index, in the unit of the file's heights.

    A body is as tall as it is drawn. A level outline may be at its roof's height, or at any elevation. So it counts
    only if the mapping's `heights` says what it is, or if it looks like a height and the file has no other figures.
    """
    if mapping.height_base:
        return {index: z.high for index, z in layer.z_ranges.items() if z.high >= _LOWEST}
    bodies = _body_heights(layer)
    outlines = {index: z.high for index, z in layer.z_ranges.items() if not z.is_body and (z.low or z.high)}
    if not outlines or has_other_figures or DRAWN_HEIGHT in mapping.ignore:
        return bodies
    if are_heights := _look_like_heights(layer, outlines):
        cause = Message(
            'has no heights but Z, which is taken as the height above the ground; if it is not, set heights = "sea" '
            'or ignore = ["drawn height"] in a mapping'
        )
    else:
        cause = Message(
            "has a Z that looks like an elevation, so it is not used; if it is the top of each building, set heights = "
            '"ground" or "sea" in a mapping'
        )
    report.warnings.append(Fault(layer.file, cause, mapping_key="heights"))
    return bodies | {index: z for index, z in outlines.items() if are_heights and z >= _LOWEST}


def _body_heights(layer: Layer) -> dict[int, float]:
    """The height of each body's top over its base, or over that of the lowest body that it stands on."""
    if not (indexes := [index for index, z in layer.z_ranges.items() if z.is_body]):
        return {}
    hulls = shapely.convex_hull(_shapes(layer, indexes))
    lows, highs = np.array([layer.z_ranges[index][:2] for index in indexes]).T
    upper, lower = shapely.STRtree(hulls).query(shapely.centroid(hulls), "intersects")
    np.minimum.at(lows, upper, lows[lower])
    return dict(zip(indexes, np.round(highs - lows, 3).tolist(), strict=True))


def _shapes(layer: Layer, indexes: Iterable[int]) -> list[BaseGeometry | None]:
    return [None if isinstance(shape := layer.shapes[index], str) else shape for index in indexes]


def _look_like_heights(layer: Layer, outlines: dict[int, float]) -> bool:
    levels = np.array(list(outlines.values()))
    sloping = sum(layer.z_ranges[index].low != z for index, z in outlines.items())
    if layer.has_vertical_datum or not 0 < levels.min() <= _HIGHEST_LOWEST or sloping > len(outlines) / 2:
        return False
    if len(outlines) < _MANY:
        return True
    centres = shapely.centroid(_shapes(layer, outlines))
    own, nearest = shapely.STRtree(centres).query_nearest(centres, exclusive=True, all_matches=False)
    return bool((np.abs(levels[own] - levels[nearest]) >= _STEP).sum() > _SHARE_OF_STEPS * len(own))
