"""What a site plan shows, and at which scale (Belarus, instruction 225-1208, appendix 1, items 24 and 26)."""

from collections.abc import Sequence
from itertools import compress

import numpy as np
import shapely

from exposure.assessment.buildings import plan_of
from exposure.model.geodesy import Frame
from exposure.model.records import HEAD_HEIGHT_M, Building, Footprint

SHEET_MM = 170.0
APPENDIX_SCALES = (500, 1000, 2000, 3000, 4000, 5000)
_SMALLER_SCALES = (10_000, 25_000, 50_000, 100_000, 200_000, 500_000, 1_000_000)
# The first line of buildings is looked for this far out, and no sheet that shows only it reaches past the second.
FIRST_LINE_M, SURROUNDINGS_M = 150.0, 400.0


def scale_for(radius_m: float) -> int:
    """The largest standard scale at which a circle fits on the sheet."""
    scales = (*APPENDIX_SCALES, *_SMALLER_SCALES)
    return next((scale for scale in scales if half_width_m(scale) >= radius_m), scales[-1])


def half_width_m(scale: int) -> float:
    return SHEET_MM / 2 * scale / 1000


def plans_within(buildings: Sequence[Building], centre: Frame, half_m: float) -> list[tuple[Building, Footprint]]:
    """The buildings in a square, each with its footprint in metres, nearest first."""
    footprints = np.array([building.footprint for building in buildings], object)
    near = compress(buildings, shapely.intersects(shapely.box(*centre.bounds(half_m)), footprints))
    plans = [(building, plan_of(building.footprint, centre)) for building in near]
    return sorted(plans, key=lambda pair: (pair[1].distance(shapely.Point(0, 0)), pair[0].code))


def first_line(plans: Sequence[tuple[Building, Footprint]]) -> set[str]:
    """The building under the site, and each that is the first one met on some bearing. Open areas hide nothing."""
    origin, bearings = shapely.Point(0, 0), np.radians(np.arange(720) / 2)
    ends = FIRST_LINE_M * np.column_stack([np.sin(bearings), np.cos(bearings)])
    rays = np.asarray(shapely.linestrings(np.stack([np.zeros_like(ends), ends], axis=1)))
    found, is_clear = set(), np.ones(len(rays), np.bool_)
    for building, plan in plans:
        met = is_clear & shapely.intersects(plan, rays)
        if met.any():
            found.add(building.code)
        is_open = building.stated_height_m is not None and building.stated_height_m < HEAD_HEIGHT_M
        if building.status == "existing" and not is_open and not plan.intersects(origin):
            is_clear &= ~met
    return found
