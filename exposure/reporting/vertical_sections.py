"""The field in a vertical plane along one bearing: a grid of quotients, the limit's isoline and the buildings."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import contourpy
import numpy as np
import shapely

from exposure.antennas.relevance_radius import distance_to
from exposure.assessment.buildings import judged_height_m, plan_of
from exposure.assessment.calculation import Calculation
from exposure.assessment.emitters import Emitter, emitter_of
from exposure.assessment.scene import Scene, scene_of
from exposure.kernels import memory_layout as at
from exposure.kernels.building_search import shares_at_points
from exposure.kernels.far_field import at_points
from exposure.model.errors import Refused
from exposure.model.geodesy import Floats, Frame
from exposure.model.records import Antenna, Site
from exposure.model.roles import MAIN_CAUSE_FRACTION, ROUNDING_FACTOR
from exposure.planning.proposals import antenna_named

# An emitter with this reach is counted at every distance that a section or a table shows.
UNLIMITED_REACH_M = 1e6
_GRID_COLUMNS, _GRID_ROWS = 161, 121
_MIN_LENGTH_M = 20.0
_LEAST_QUOTIENT = 1e-12
# A section's length, over the greatest distance at which the field can exceed the limit.
_LENGTH_FACTOR = 1.25


@dataclass(frozen=True)
class SectionBuilding:
    """A building where the section's plane passes through it, between two distances from the antenna."""

    building: str
    from_m: float
    to_m: float
    height_m: float
    status: str


@dataclass(frozen=True)
class VerticalSection:
    """The field in a vertical plane through an antenna.

    Distances are from the antenna, and negative behind it. Heights are above the ground. `quotients` has a row for
    each height, and `isolines` are lines of [distance, height] on which the quotient is 1. `zone_edges` are such lines
    around the site's own zone, which is the part of the excess where it is a main cause.
    """

    site: str
    antenna: str
    antenna_height_m: float
    bearing_deg: float
    distances_m: list[float]
    heights_m: list[float]
    quotients: list[list[float]]
    isolines: list[list[list[float]]]
    buildings: list[SectionBuilding]
    zone_edges: list[list[list[float]]] = field(default_factory=list, kw_only=True)


def single_antenna_emitter(calculation: Calculation, site: Site, antenna: Antenna) -> Emitter:
    """An emitter of this antenna alone: on the air whatever its status, with no background and no end to its reach."""
    lone_site = replace(site, antennas=(replace(antenna, status="active"),), background=None)
    emitter = emitter_of(lone_site, calculation.rules, calculation.reference_data)
    assert emitter is not None
    if emitter.problems:
        raise Refused(f"site {site.code}, {emitter.problems[0]}")
    # The rule for radio centres would leave out a weak set even when it is the only one.
    sources = tuple(replace(source, idle=False) for source in emitter.sources)
    return replace(emitter, sources=sources, reach_m=UNLIMITED_REACH_M)


def levels_along(
    calculation: Calculation,
    emitters: Sequence[Emitter],
    origin: Frame,
    bearing_deg: float,
    distances_m: Floats,
    heights_m: Floats,
) -> Floats:
    """The emitters' summed field along a bearing, as an array of [height, distance, (quotient, flux in µW/cm²)].

    Heights are above the ground. Each emitter counts only within its reach, and nothing shields.
    """
    scene = scene_of(emitters, origin, calculation.rules)
    levels = np.zeros((len(heights_m), len(distances_m), 2))
    for group in _column_groups(calculation, scene, bearing_deg, distances_m, heights_m):
        levels[:, group.columns] = at_points(group.blocks, scene.table, group.points).reshape(len(heights_m), -1, 2)
        levels[:, group.columns, 0] += group.background
    return levels


class _ColumnGroup(NamedTuple):
    """Distances with the same emitters in reach and the same ground elevation, which share one call of a kernel."""

    columns: list[int]
    blocks: at.Blocks
    points: Floats
    background: float


def _column_groups(
    calculation: Calculation, scene: Scene, bearing_deg: float, distances_m: Floats, heights_m: Floats
) -> Iterator[_ColumnGroup]:
    """The points along a bearing from the scene's origin, in groups, each with the sources that count there."""
    bearing = math.radians(bearing_deg)
    east, north = distances_m * math.sin(bearing), distances_m * math.cos(bearing)
    grounds_m = calculation.terrain.elevations_m(*scene.frame.place(east, north))
    x, y, reach_m, background = scene.reaches.T
    in_reach = np.hypot(east[:, None] - x, north[:, None] - y) <= reach_m
    groups: dict[tuple[bytes, float | None], list[int]] = {}
    for column, ground_m in enumerate(grounds_m.tolist()):
        key = in_reach[column].tobytes(), None if math.isnan(ground_m) else ground_m
        groups.setdefault(key, []).append(column)
    for (_, ground_m), columns in groups.items():
        rows, counted = scene.seen_from(ground_m), in_reach[columns[0]]
        rows = rows[counted[scene.site_of_source] & (rows[:, at.IDLE] == 0)]
        points = np.stack(np.broadcast_arrays(east[columns], north[columns], heights_m[:, None]), axis=-1)
        yield _ColumnGroup(columns, at.to_blocks(rows), points.reshape(-1, 3), background[counted].max(initial=0))


def _main_cause_ratios(
    calculation: Calculation,
    emitters: Sequence[Emitter],
    origin: Frame,
    bearing_deg: float,
    distances_m: Floats,
    heights_m: Floats,
) -> Floats:
    """The first emitter's share over what makes it a main cause (see `model.roles`), by height and distance."""
    scene = scene_of(emitters, origin, calculation.rules)
    ratios = np.zeros((len(heights_m), len(distances_m)))
    for group in _column_groups(calculation, scene, bearing_deg, distances_m, heights_m):
        shares = shares_at_points(group.blocks, scene.table, group.points, len(emitters))
        rival = shares[:, 1:].max(axis=1, initial=_LEAST_QUOTIENT) * ROUNDING_FACTOR
        to_be_responsible = np.minimum(rival, calculation.rules.values.responsible_share.value)
        needed = np.maximum(to_be_responsible, np.minimum(MAIN_CAUSE_FRACTION * rival, 1))
        ratios[:, group.columns] = (shares[:, 0] / needed).reshape(len(heights_m), -1)
    return ratios


def _lines_at_one(distances_m: Floats, heights_m: Floats, values: Floats) -> list[list[list[float]]]:
    """The lines of [distance, height] on which the values are 1."""
    # The field falls as a power of distance, so its logarithm is what interpolates well.
    lines = contourpy.contour_generator(distances_m, heights_m, np.log(np.maximum(values, _LEAST_QUOTIENT))).lines(0)
    return [np.asarray(line).round(2).tolist() for line in lines]


def vertical_section(
    calculation: Calculation,
    site_code: str,
    antenna_code: str,
    *,
    only_this: bool = False,
    bearing_deg: float | None = None,
    length_m: float | None = None,
) -> VerticalSection:
    """The section through an antenna of the sum of all sites in reach, or with `only_this` of that antenna's field.

    By default it runs along the antenna's azimuth, to a little past the last place that the site can put over the
    limit. It also runs a fifth of that length behind the antenna.
    """
    site = calculation.sites[site_code]
    antenna = antenna_named(site, antenna_code)
    lone_emitter = single_antenna_emitter(calculation, site, antenna)
    origin = Frame(antenna.latitude, antenna.longitude)
    bearing_deg = antenna.azimuth_deg or 0.0 if bearing_deg is None else bearing_deg
    subject = lone_emitter if only_this else calculation.emitters.get(site_code, lone_emitter)
    length_m = length_m or max(_LENGTH_FACTOR * distance_to(1, subject.sources), _MIN_LENGTH_M)
    emitters = [lone_emitter] if only_this else calculation.index.reaching(origin, length_m)
    buildings = _crossed_buildings(calculation, origin, bearing_deg, -length_m / 5, length_m)
    tallest_m = max([antenna.height_m, *(building.height_m for building in buildings)])
    # A beam that is tilted upward must stay in the picture to its far end.
    rise_m = length_m * math.sin(math.radians(max(-(antenna.downtilt_deg or 0), 0)))
    top_m = max(1.1 * tallest_m, antenna.height_m + rise_m + max(10, min(length_m / 6, antenna.height_m)))
    distances_m = np.union1d(np.linspace(-length_m / 5, length_m, _GRID_COLUMNS), [0])
    heights_m = np.union1d(np.linspace(0, top_m, _GRID_ROWS), [antenna.height_m])
    quotients = levels_along(calculation, emitters, origin, bearing_deg, distances_m, heights_m)[:, :, 0]
    in_zone = np.zeros_like(quotients)
    if subject in emitters:
        site_first = [subject, *(other for other in emitters if other is not subject)]
        ratios = _main_cause_ratios(calculation, site_first, origin, bearing_deg, distances_m, heights_m)
        is_main_throughout = (ratios[quotients > 1] >= 1).all()
        in_zone = quotients if is_main_throughout else np.minimum(quotients, ratios)
    return VerticalSection(
        site=site_code,
        antenna=antenna_code,
        antenna_height_m=antenna.height_m,
        bearing_deg=bearing_deg,
        distances_m=distances_m.tolist(),
        heights_m=heights_m.tolist(),
        quotients=quotients.tolist(),
        isolines=_lines_at_one(distances_m, heights_m, quotients),
        buildings=buildings,
        zone_edges=_lines_at_one(distances_m, heights_m, in_zone),
    )


def _crossed_buildings(
    calculation: Calculation, origin: Frame, bearing_deg: float, start_m: float, end_m: float
) -> list[SectionBuilding]:
    """Each stretch of the section that lies inside a footprint, in order of distance."""
    direction = np.array([math.sin(math.radians(bearing_deg)), math.cos(math.radians(bearing_deg))])
    line = shapely.LineString([start_m * direction, end_m * direction])
    # A line that is straight in metres is curved in degrees.
    track = origin.to_degrees(shapely.segmentize(line, 200))
    shapely.prepare(track)
    crossed = shapely.intersects(track, np.array([building.footprint for building in calculation.buildings], object))
    stretches = []
    for building in (calculation.buildings[position] for position in np.flatnonzero(crossed).tolist()):
        for piece in shapely.get_parts(plan_of(building.footprint, origin).intersection(line)):
            if piece.length > 0:
                along_m = shapely.get_coordinates(piece) @ direction
                from_m, to_m = float(along_m.min()), float(along_m.max())
                height_m = judged_height_m(building, calculation.rules)
                stretches.append(SectionBuilding(building.code, from_m, to_m, height_m, building.status))
    return sorted(stretches, key=lambda stretch: stretch.from_m)
