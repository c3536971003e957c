"""The field along a bearing: a vertical section with the limit's isoline, and levels by distance."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import contourpy
import numpy as np
import shapely

from exposure.antennas.relevance_radius import distance_to
from exposure.assessment.buildings import judged_height_m, plan_of
from exposure.assessment.calculation import Calculation
from exposure.assessment.emitters import Emitter, emitter_of
from exposure.assessment.scene import scene_of
from exposure.kernels import memory_layout as at
from exposure.kernels.far_field import at_points
from exposure.model.errors import Refused
from exposure.model.geodesy import Floats, Frame
from exposure.model.records import Antenna, Site
from exposure.planning.proposals import antenna_named

Json = dict[str, Any]
_COLUMNS, _ROWS = 161, 121
_LEAST_LENGTH_M = 20.0
EVERYWHERE_M = 1e6
# A section runs on this far past the last place that is over the limit.
_ROOM = 1.25


def alone(calculation: Calculation, site: Site, antenna: Antenna) -> Emitter:
    """The antenna by itself and on the air, with no background."""
    one = replace(site, antennas=(replace(antenna, status="active"),), background=None)
    emitter = emitter_of(one, calculation.rules, calculation.reference_data)
    assert emitter is not None
    if emitter.problems:
        raise Refused(f"site {site.code}, {emitter.problems[0]}")
    # The rule for radio centres would leave out a weak set even when it is the only one.
    sources = tuple(replace(source, idle=False) for source in emitter.sources)
    return replace(emitter, sources=sources, reach_m=EVERYWHERE_M)


def levels_along(
    calculation: Calculation,
    emitters: Sequence[Emitter],
    origin: Frame,
    bearing_deg: float,
    distances_m: Floats,
    heights_m: Floats,
) -> Floats:
    """The quotient and the flux density, by height above the ground and then by distance. Each site counts in reach."""
    scene, bearing = scene_of(emitters, origin, calculation.rules), math.radians(bearing_deg)
    east, north = distances_m * math.sin(bearing), distances_m * math.cos(bearing)
    grounds_m = calculation.terrain.elevations_m(*origin.place(east, north))
    x, y, reach_m, background = scene.reaches.T
    in_reach = np.hypot(east[:, None] - x, north[:, None] - y) <= reach_m
    alike: dict[tuple[bytes, float | None], list[int]] = {}
    for column, ground_m in enumerate(grounds_m.tolist()):
        alike.setdefault((in_reach[column].tobytes(), None if math.isnan(ground_m) else ground_m), []).append(column)
    result = np.zeros((len(heights_m), len(distances_m), 2))
    for (_, ground), columns in alike.items():
        rows = scene.seen_from(ground)
        rows = rows[in_reach[columns[0]][scene.site_of_source] & (rows[:, at.IDLE] == 0)]
        points = np.stack(np.broadcast_arrays(east[columns], north[columns], heights_m[:, None]), axis=-1)
        found = at_points(at.to_blocks(rows), scene.table, points.reshape(-1, 3))
        result[:, columns] = found.reshape(len(heights_m), len(columns), 2)
    result[:, :, 0] += (in_reach * background).max(axis=1, initial=0)
    return result


def vertical_section(
    calculation: Calculation,
    site_code: str,
    antenna_code: str,
    *,
    only_this: bool = False,
    bearing_deg: float | None = None,
    length_m: float | None = None,
) -> Json:
    """Along an antenna's azimuth: the sum of all sites in reach, or with `only_this` that antenna's own field.

    Distances are from the antenna, and negative behind it. Heights are above the ground. `quotients` has a row for
    each height, and `isolines` are lines of [distance, height] on which the quotient is 1.
    """
    site = calculation.sites[site_code]
    antenna = antenna_named(site, antenna_code)
    own, origin = alone(calculation, site, antenna), Frame(antenna.latitude, antenna.longitude)
    bearing_deg = antenna.azimuth_deg or 0.0 if bearing_deg is None else bearing_deg
    whole = own if only_this else calculation.emitters.get(site_code, own)
    length_m = length_m or max(_ROOM * distance_to(1, whole.sources), _LEAST_LENGTH_M)
    emitters = [own] if only_this else calculation.index.reaching(origin, length_m)
    buildings = _cut_buildings(calculation, origin, bearing_deg, -length_m / 5, length_m)
    tallest_m = max([antenna.height_m, *(building["height_m"] for building in buildings)])
    rise_m = length_m * math.sin(math.radians(max(-antenna.downtilt_deg, 0)))
    top_m = max(1.1 * tallest_m, antenna.height_m + rise_m + max(10, min(length_m / 6, antenna.height_m)))
    distances_m = np.union1d(np.linspace(-length_m / 5, length_m, _COLUMNS), [0])
    heights_m = np.union1d(np.linspace(0, top_m, _ROWS), [antenna.height_m])
    quotients = levels_along(calculation, emitters, origin, bearing_deg, distances_m, heights_m)[:, :, 0]
    # The field falls as a power of distance, so its logarithm is what interpolates well.
    lines = contourpy.contour_generator(distances_m, heights_m, np.log(np.maximum(quotients, 1e-12))).lines(0)
    return {
        "site": site_code,
        "antenna": antenna_code,
        "antenna_height_m": antenna.height_m,
        "bearing_deg": bearing_deg,
        "distances_m": distances_m.tolist(),
        "heights_m": heights_m.tolist(),
        "quotients": quotients.tolist(),
        "isolines": [np.asarray(line).round(2).tolist() for line in lines],
        "buildings": buildings,
    }


def _cut_buildings(
    calculation: Calculation, origin: Frame, bearing_deg: float, start_m: float, end_m: float
) -> list[Json]:
    way = np.array([math.sin(math.radians(bearing_deg)), math.cos(math.radians(bearing_deg))])
    line = shapely.LineString([start_m * way, end_m * way])
    track = origin.to_degrees(shapely.segmentize(line, 200))
    shapely.prepare(track)
    crossed = shapely.intersects(track, np.array([building.footprint for building in calculation.buildings], object))
    found = []
    for building in (calculation.buildings[position] for position in np.flatnonzero(crossed).tolist()):
        for piece in shapely.get_parts(plan_of(building.footprint, origin).intersection(line)):
            if piece.length > 0:
                along = shapely.get_coordinates(piece) @ way
                found.append(
                    {"building": building.code, "from_m": float(along.min()), "to_m": float(along.max())}
                    | {"height_m": judged_height_m(building, calculation.rules), "status": building.status}
                )
    return sorted(found, key=lambda cut: cut["from_m"])
