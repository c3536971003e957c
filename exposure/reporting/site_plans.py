"""What a site plan shows, and at which scale (Belarus, instruction 225-1208, appendix 1, items 24 and 26).

Places on a plan are in metres east and north of the site's centre. A scale of 1:2000 is the number 2000.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import compress

import numpy as np
import shapely

from exposure.antennas.relevance_radius import distance_to
from exposure.assessment.buildings import plan_of
from exposure.assessment.emitters import Emitter
from exposure.model.geodesy import Frame
from exposure.model.records import HEAD_HEIGHT_M, STOREY_M, Building, Footprint, Site
from exposure.reporting.measured_figures import MeasuredFigure
from exposure.reporting.zone_plans import GeoJsonPolygons

# The side of the printed plan, which is square.
SHEET_MM = 170.0
APPENDIX_SCALES = (500, 1000, 2000, 3000, 4000, 5000)
_SMALLER_SCALES = (10_000, 25_000, 50_000, 100_000, 200_000, 500_000, 1_000_000)
# The first line of buildings is looked for this far from the site.
FIRST_LINE_M = 150.0
# No sheet whose scale is set by the first line shows anything farther from the site than this.
SURROUNDINGS_M = 400.0
# The farthest violation for which the sheet grows. It then has 1:3000, and its corners are within the surroundings.
MOST_SHOWN_M = 240.0
ORIGIN = shapely.Point(0, 0)

# A building, with its footprint in metres.
PlacedBuilding = tuple[Building, Footprint]


@dataclass(frozen=True)
class PlanBuilding:
    """A building on the sheet. Its fields from `number` on are None unless it is in the dossier's list of buildings."""

    shape: GeoJsonPolygons
    storeys: int | None
    planned: bool
    number: int | None
    violation: bool | None
    unproven: bool | None = None
    measured: MeasuredFigure | None = None


@dataclass(frozen=True)
class PlanPlace:
    """A reading over the limit where the register has no building."""

    east_m: float
    north_m: float
    quotient: float


@dataclass(frozen=True)
class PlanAntenna:
    """The mark of all the antennas that have one place and one azimuth."""

    east_m: float
    north_m: float
    azimuth_deg: float | None


@dataclass(frozen=True)
class SitePlan:
    """The scale of the sheet, the buildings that lie on it, and the site's antennas."""

    scale: int
    buildings: list[PlanBuilding]
    antennas: list[PlanAntenna]
    places: list[PlanPlace] = field(default_factory=list)


def scale_for(radius_m: float) -> int:
    """The largest standard scale at which a circle fits on the sheet."""
    scales = (*APPENDIX_SCALES, *_SMALLER_SCALES)
    return next((scale for scale in scales if half_width_m(scale) >= radius_m), scales[-1])


def scale_for_site(emitter: Emitter, first_line_buildings: Sequence[PlacedBuilding], also_m: float = 0) -> int:
    """The largest standard scale that shows, with a margin, the site's own zone and the front of its first line.

    It shows the land within `also_m` too.
    """
    zone_radius_m = distance_to(1, emitter.sources) + emitter.spread_m
    farthest_m = max((footprint.distance(ORIGIN) for _, footprint in first_line_buildings), default=0)
    return scale_for(max(1.1 * zone_radius_m, max(farthest_m, also_m) + 15))


def half_width_m(scale: int) -> float:
    """The distance on the ground from the middle of the sheet to its edge."""
    return SHEET_MM / 2 * scale / 1000


def buildings_within(buildings: Sequence[Building], centre: Frame, half_side_m: float) -> list[PlacedBuilding]:
    """The buildings that touch a square about the centre, each with its footprint in metres, nearest first."""
    footprints = np.array([building.footprint for building in buildings], object)
    near = compress(buildings, shapely.intersects(shapely.box(*centre.bounds(half_side_m)), footprints))
    placed = [(building, plan_of(building.footprint, centre)) for building in near]
    return sorted(placed, key=lambda pair: (pair[1].distance(ORIGIN), pair[0].code))


def first_line(buildings: Sequence[PlacedBuilding]) -> set[str]:
    """The codes of the first line: the building under the site, and each that is the first one met on some bearing.

    The buildings must come nearest first. An open area or a planned building hides nothing behind it.
    """
    bearings = np.radians(np.arange(720) / 2)
    ends = FIRST_LINE_M * np.column_stack([np.sin(bearings), np.cos(bearings)])
    rays = np.asarray(shapely.linestrings(np.stack([np.zeros_like(ends), ends], axis=1)))
    codes, is_unblocked = set(), np.ones(len(rays), np.bool_)
    for building, footprint in buildings:
        hits = is_unblocked & shapely.intersects(footprint, rays)
        if hits.any():
            codes.add(building.code)
        is_open_area = building.stated_height_m is not None and building.stated_height_m < HEAD_HEIGHT_M
        if building.status == "existing" and not is_open_area and not footprint.intersects(ORIGIN):
            is_unblocked &= ~hits
    return codes


def storey_count(building: Building) -> int | None:
    """The number of storeys as stated, or else from the height at 3 m each. None if neither is on file."""
    if building.floors is not None or building.height_m is None:
        return building.floors
    return math.floor(building.height_m / STOREY_M + 0.5)


def plan_antennas(site: Site, centre: Frame) -> list[PlanAntenna]:
    """One mark for each different place and azimuth among the site's antennas."""
    # They are sorted as text because an azimuth may be None.
    marks = sorted({(antenna.latitude, antenna.longitude, antenna.azimuth_deg) for antenna in site.antennas}, key=str)
    latitudes, longitudes, azimuths_deg = zip(*marks, strict=True)
    east_m, north_m, _ = centre.locate(latitudes, longitudes)
    return [PlanAntenna(*mark) for mark in zip(east_m.tolist(), north_m.tolist(), azimuths_deg, strict=True)]
